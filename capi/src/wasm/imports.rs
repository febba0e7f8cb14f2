//! Supplying the imports that are not functions.

use std::ffi::c_int;

use tierce_vm::wasm::{GlobalType, Limits, TableType, ValType};

use super::{NO_MAX, type_of};
use crate::error::{Failure, Outcome, Status, catch_panic};
use crate::linker::Linker;
use crate::value::CValue;
use crate::{Name, array, non_null};

fn limits(min: i64, max: i64) -> Outcome<Limits> {
    let size = |size: i64| {
        u32::try_from(size).map_err(|_| Failure::usage(&format!("{size} is no size of a memory or a table")))
    };
    Ok(Limits { min: size(min)?, max: (max != NO_MAX).then(|| size(max)).transpose()? })
}

#[unsafe(no_mangle)]
extern "C" fn tierce_linker_wasm_memory(
    linker: Option<&mut Linker>,
    module: Name,
    name: Name,
    min: i64,
    max: i64,
) -> Status {
    catch_panic(|| {
        non_null(linker)?.wasm_memory(module.get()?, name.get()?, limits(min, max)?);
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn tierce_linker_wasm_table(
    linker: Option<&mut Linker>,
    module: Name,
    name: Name,
    ty: c_int,
    min: i64,
    max: i64,
) -> Status {
    catch_panic(|| {
        let element = type_of(ty)?;
        if !matches!(element, ValType::FuncRef | ValType::ExternRef | ValType::ExnRef) {
            return Err(Failure::usage(&format!("a table holds references, not `{element}`")));
        }
        non_null(linker)?.wasm_table(
            module.get()?,
            name.get()?,
            TableType { element, limits: limits(min, max)? },
        );
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn tierce_linker_wasm_global(
    linker: Option<&mut Linker>,
    module: Name,
    name: Name,
    ty: c_int,
    is_mutable: bool,
    value: Option<&CValue>,
) -> Status {
    catch_panic(|| {
        let ty = GlobalType { value: type_of(ty)?, is_mutable };
        non_null(linker)?.wasm_global(module.get()?, name.get()?, ty, non_null(value)?.require()?);
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn tierce_linker_wasm_tag(
    linker: Option<&mut Linker>,
    module: Name,
    name: Name,
    types: *const c_int,
    count: usize,
) -> Status {
    catch_panic(|| {
        // SAFETY: as the header demands.
        let types =
            unsafe { array(types, count) }?.iter().copied().map(type_of).collect::<Outcome<Vec<_>>>()?;
        non_null(linker)?.wasm_tag(module.get()?, name.get()?, &types);
        Ok(())
    })
}
