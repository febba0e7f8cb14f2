//! Values whose type is known only at run time.

use std::fmt;
use std::sync::Arc;

use crate::root::Root;
use crate::{F32, Func, I32};

/// A block, a struct or a host object in one instance's heap. The object stays alive for as long as the host holds a
/// clone, and every other instance refuses it. Two are equal if they are the same object.
///
/// It knows the object's own type, also if the guest gave it as an `any`. So it needs no cast: it can be passed
/// wherever that type or `any` is wanted.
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
    /// A block, a struct or a host object.
    Ref(Ref),
    /// A procedure.
    Func(Func),
    /// The `null` of `any`, or of a block, struct or procedure type.
    Null,
    /// An `i32`.
    I32(i32),
    /// An `f32`.
    F32(f32),
    /// All the results of a procedure that has several. It is never an argument, a cell or a part of another tuple.
    Tuple(Vec<Value>),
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
from!(I32 => I32, F32 => F32, Ref => Ref, Func => Func);
