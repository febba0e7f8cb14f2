//! Values whose type is known only at run time.

use std::fmt;
use std::sync::Arc;

use crate::Func;
use crate::root::Root;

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

/// A guest's `i32`.
///
/// Rust's own `i32` does not stand for one, because Rust would then give that type to every literal without a suffix.
/// The `5` in `instance.set_global("n", 5)` is an `int`.
///
/// ```
/// # use tierce_vm::{Engine, I32, Linker};
/// let source = "extern fn twice(x: i32) -> i32; fn f(x: i32) -> i32 { return twice(x) + 1; }";
/// let module = Engine::default().compile("f.tir", source)?;
/// let mut instance = Linker::new().func("twice", |I32(x)| I32(2 * x)).instantiate(&module, ())?;
/// assert_eq!(module.typed_func::<I32, I32>("f")?.call(&mut instance, I32(20))?, I32(41));
/// # Ok::<(), tierce_vm::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct I32(pub i32);

impl From<i32> for I32 {
    fn from(value: i32) -> Self {
        Self(value)
    }
}

impl From<I32> for i32 {
    fn from(value: I32) -> Self {
        value.0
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
from!(I32 => I32, f32 => F32, Ref => Ref, Func => Func);
