//! What only WebAssembly has.

mod data;
mod externs;
mod imports;
mod wasi;

use std::ffi::c_int;

pub(crate) use externs::Externs;
use tierce_vm::wasm::ValType;

use crate::error::{Failure, Outcome};

/// The types of values, in the order of their codes in the header, which start at 1.
const TYPES: [ValType; 7] = {
    use ValType::*;
    [I32, I64, F32, F64, FuncRef, ExternRef, ExnRef]
};

const NO_MAX: i64 = -1;

fn type_code(ty: ValType) -> c_int {
    TYPES.iter().position(|&known| known == ty).map_or(0, |index| index as c_int + 1)
}

fn type_of(code: c_int) -> Outcome<ValType> {
    TYPES
        .get((code as usize).wrapping_sub(1))
        .copied()
        .ok_or_else(|| Failure::usage("there is no such type of value"))
}
