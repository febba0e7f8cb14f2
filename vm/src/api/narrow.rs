//! The wrappers that stand for a guest's 32-bit numbers.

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

/// A guest's `f32`. Like [`I32`], it is a wrapper so that a literal without a suffix has only one type that it can be.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct F32(pub f32);

macro_rules! conversions {
    ($($wrapper:ident: $number:ty),*) => {$(
        impl From<$number> for $wrapper {
            fn from(value: $number) -> Self {
                Self(value)
            }
        }

        impl From<$wrapper> for $number {
            fn from(value: $wrapper) -> Self {
                value.0
            }
        }
    )*};
}
conversions!(I32: i32, F32: f32);
