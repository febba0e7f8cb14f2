//! What each operation means, written once for the interpreter, the constant folder and the reference
//! evaluator. Values are 64 bits: an integer, a float's bits, or a reference that is 0 when null.

pub(crate) mod arithmetic;
pub(crate) mod ranges;
pub(crate) mod text;

pub use arithmetic::{binary, compare, unary};
