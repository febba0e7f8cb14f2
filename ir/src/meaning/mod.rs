//! What each operation means, written once for the interpreter, the constant folder and the reference
//! evaluator. Values are 64 bits: an integer, a float's bits, or a reference that is 0 when null. An `i32` is extended
//! by its sign, and an `f32`'s bits with zeros.

pub(crate) mod arithmetic;
pub(crate) mod ranges;
pub(crate) mod text;

pub use arithmetic::{binary, compare, unary};
