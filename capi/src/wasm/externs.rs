//! The lists of a module's imports and exports.

use std::ffi::{CString, c_char, c_int};

use tierce_vm::Module;
use tierce_vm::wasm::{ExternType, ValType};

use super::{NO_MAX, type_code};
use crate::error::{Status, c_string, catch_panic};
use crate::{Out, non_null, write_out};

/// `tierce_externs`.
pub(crate) struct Externs(Vec<Extern>);

/// `tierce_extern`, followed by what it points at, which C does not see. A new field for C goes before that.
#[repr(C)]
struct Extern {
    module: *const u8,
    name: *const u8,
    module_length: usize,
    name_length: usize,
    spelling: *const c_char,
    params: *const c_int,
    results: *const c_int,
    param_count: usize,
    result_count: usize,
    min: i64,
    max: i64,
    kind: c_int,
    value_type: c_int,
    is_mutable: bool,
    _owned: ([String; 2], CString, [Vec<c_int>; 2]),
}

impl Extern {
    fn new(module: &str, name: &str, ty: &ExternType) -> Self {
        let (kind, signature, limits, value) = match ty {
            ExternType::Func(signature) => (1, Some(signature), None, None),
            ExternType::Table(table) => (2, None, Some(table.limits), Some(table.element)),
            ExternType::Memory(limits) => (3, None, Some(*limits), None),
            ExternType::Global(global) => (4, None, None, Some(global.value)),
            ExternType::Tag(signature) => (5, Some(signature), None, None),
            _ => (0, None, None, None),
        };
        let codes = |types: &[ValType]| types.iter().copied().map(type_code).collect::<Vec<_>>();
        let types = signature.map_or_else(Default::default, |it| [codes(&it.params), codes(&it.results)]);
        let [params, results] =
            types.each_ref().map(|list| list.first().map_or(std::ptr::null(), |_| list.as_ptr()));
        let (names, spelling) = ([module, name].map(|name| format!("{name}\0")), c_string(&ty.to_string()));
        Self {
            module: names[0].as_ptr(),
            name: names[1].as_ptr(),
            module_length: module.len(),
            name_length: name.len(),
            spelling: spelling.as_ptr(),
            params,
            results,
            param_count: types[0].len(),
            result_count: types[1].len(),
            min: limits.map_or(0, |limits| limits.min.into()),
            max: limits.map_or(0, |limits| limits.max.map_or(NO_MAX, i64::from)),
            kind,
            value_type: value.map_or(0, type_code),
            is_mutable: matches!(ty, ExternType::Global(global) if global.is_mutable),
            _owned: (names, spelling, types),
        }
    }
}

#[unsafe(no_mangle)]
extern "C" fn tierce_module_imports(module: Option<&Module>, list: Out<'_, Box<Externs>>) -> Status {
    catch_panic(|| {
        let imports = non_null(module)?.imports().into_iter();
        write_out(list, Externs(imports.map(|it| Extern::new(&it.module, &it.name, &it.ty)).collect()).into())
    })
}

#[unsafe(no_mangle)]
extern "C" fn tierce_module_exports(module: Option<&Module>, list: Out<'_, Box<Externs>>) -> Status {
    catch_panic(|| {
        let exports = non_null(module)?.exports().into_iter();
        write_out(list, Externs(exports.map(|it| Extern::new("", &it.name, &it.ty)).collect()).into())
    })
}

#[unsafe(no_mangle)]
extern "C" fn tierce_externs_get(list: Option<&Externs>, index: usize) -> Option<&Extern> {
    list?.0.get(index)
}
