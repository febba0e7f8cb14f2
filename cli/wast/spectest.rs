//! The module `spectest`, which every script may import from.

use tierce_vm::wasm::{GlobalType, Limits, TableType, ValType};
use tierce_vm::{Linker, Value};

/// Its functions print nothing, so that the output has only the counts.
pub(super) fn linker() -> Linker {
    let mut linker = Linker::new();
    for (name, params) in [
        ("print", ""),
        ("print_i32", "i32"),
        ("print_i64", "i64"),
        ("print_f32", "f32"),
        ("print_f64", "f64"),
        ("print_i32_f32", "i32, f32"),
        ("print_f64_f64", "f64, f64"),
    ] {
        linker.wasm_dynamic_func("spectest", name, &format!("fn({params})"), |_, _| Ok(None));
    }
    for (ty, value) in [
        (ValType::I32, Value::I32(666)),
        (ValType::I64, Value::Int(666)),
        (ValType::F32, Value::F32(666.6)),
        (ValType::F64, Value::Float(666.6)),
    ] {
        linker.wasm_global(
            "spectest",
            &format!("global_{ty}"),
            GlobalType { value: ty, is_mutable: false },
            value,
        );
    }
    let table = TableType { element: ValType::FuncRef, limits: Limits { min: 10, max: Some(20) } };
    linker.wasm_table("spectest", "table", table);
    linker.wasm_memory("spectest", "memory", Limits { min: 1, max: Some(2) });
    linker
}
