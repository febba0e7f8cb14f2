//! What each operation means, written once for the interpreter, the constant folder and the reference
//! evaluator. Values are 64 bits: an integer, a float's bits, or a reference that is 0 when null.

mod arithmetic;
mod ranges;
mod text;

pub use arithmetic::{CANONICAL_NAN, binary, compare, unary};
pub use ranges::{copy_ranges, range};
pub use text::{write_char, write_float, write_int, write_rounded};
