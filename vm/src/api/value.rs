//! Values whose type is known only at run time.

use std::fmt;
use std::sync::Arc;

use crate::Func;
use crate::runtime::Root;

/// A block or a struct in one instance's heap. The object stays alive for as long as the host holds a clone,
/// and every other instance refuses it. Two are equal if they are the same object.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Ref(pub(super) Arc<Root>);

impl fmt::Debug for Ref {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Ref").field(&self.0.ty).finish()
    }
}

/// Any argument, result, global, cell or field.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// An `int`.
    Int(i64),
    /// A `float`.
    Float(f64),
    /// Contents for a new `[byte]`. It only goes in: a block comes out as a [`Ref`](Self::Ref).
    Bytes(Vec<u8>),
    /// A block or a struct.
    Ref(Ref),
    /// A procedure.
    Func(Func),
    /// The `null` of any block, struct or procedure type.
    Null,
}

macro_rules! from {
    ($($ty:ty => $variant:ident),*) => {$(
        impl From<$ty> for Value {
            fn from(value: $ty) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}
from!(i64 => Int, bool => Int, f64 => Float, &str => Bytes, String => Bytes, &[u8] => Bytes, Vec<u8> => Bytes);
from!(Ref => Ref, Func => Func);
