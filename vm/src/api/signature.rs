//! Converting a procedure's parameters and result, as tuples of guest types. The public traits are sealed.

#![expect(private_bounds, reason = "what a conversion does is no part of the API")]

use tierce_ir::Type;

use super::convert::{GuestType, IntoGuest};
use crate::Result;
use crate::exec::VmThread;

/// A procedure's parameters: a tuple of up to 12 [`GuestType`]s, or one by itself.
pub trait Params: Described + 'static {}

/// Arguments for the parameters `P`.
pub trait Args<P>: Spill {}

/// A procedure's result: a [`GuestType`], or `()` for none.
pub trait Returned: LiftResult + 'static {}

pub(super) trait Described {
    fn fit(types: &[Type]) -> bool;

    fn describe_each() -> Vec<String>;
}

pub(super) trait Spill {
    /// Leaves the arguments in the spill area, where the collector sees them.
    ///
    /// # Safety
    /// As for [`Lower::lower`], for each of a procedure's parameters.
    unsafe fn spill(self, thread: &mut VmThread, types: &[Type]) -> Result<()>;
}

pub(super) trait LiftResult: Sized {
    fn fits_result(ty: Option<Type>) -> bool;

    /// The end of a procedure type.
    fn describe_result() -> String;

    /// # Safety
    /// As for [`Lift::lift`].
    unsafe fn lift_result(thread: &VmThread, bits: u64, ty: Option<Type>) -> Result<Self>;
}

/// A procedure type, as the language would spell it.
pub(super) fn spell<P: Params, R: Returned>() -> String {
    format!("fn({}){}", P::describe_each().join(", "), R::describe_result())
}

impl Returned for () {}
impl LiftResult for () {
    fn fits_result(ty: Option<Type>) -> bool {
        ty.is_none()
    }

    fn describe_result() -> String {
        String::new()
    }

    #[inline]
    unsafe fn lift_result(_: &VmThread, _: u64, _: Option<Type>) -> Result<Self> {
        Ok(())
    }
}

impl<T: GuestType> Returned for T {}
impl<T: GuestType> LiftResult for T {
    fn fits_result(ty: Option<Type>) -> bool {
        ty.is_some_and(T::fits)
    }

    fn describe_result() -> String {
        format!(" -> {}", T::describe())
    }

    #[inline]
    unsafe fn lift_result(thread: &VmThread, bits: u64, ty: Option<Type>) -> Result<Self> {
        // SAFETY: a type that fits is there.
        unsafe { T::lift(thread, bits, ty.unwrap_unchecked()) }
    }
}

impl<T: GuestType> Params for T {}
impl<T: GuestType> Described for T {
    fn fit(types: &[Type]) -> bool {
        <(T,)>::fit(types)
    }

    fn describe_each() -> Vec<String> {
        <(T,)>::describe_each()
    }
}

impl<A: IntoGuest> Args<A::As> for A {}
impl<A: IntoGuest> Spill for A {
    #[inline]
    unsafe fn spill(self, thread: &mut VmThread, types: &[Type]) -> Result<()> {
        // SAFETY: as the caller promises.
        unsafe { (self,).spill(thread, types) }
    }
}

/// Hands `$then` every list of up to 12 names and their positions.
macro_rules! arities {
    ($then:ident) => {
        arities!($then [] A0 0 A1 1 A2 2 A3 3 A4 4 A5 5 A6 6 A7 7 A8 8 A9 9 A10 10 A11 11);
    };
    ($then:ident [$($done:tt)*]) => {
        $then!($($done)*);
    };
    ($then:ident [$($done:tt)*] $name:ident $at:tt $($rest:tt)*) => {
        $then!($($done)*);
        arities!($then [$($done)* $name $at] $($rest)*);
    };
}

macro_rules! tuple {
    ($($name:ident $at:tt)*) => {
        impl<$($name: GuestType),*> Params for ($($name,)*) {}
        impl<$($name: GuestType),*> Described for ($($name,)*) {
            fn fit(types: &[Type]) -> bool {
                let tests: &[fn(Type) -> bool] = &[$($name::fits),*];
                types.len() == tests.len() && tests.iter().zip(types).all(|(fits, &ty)| fits(ty))
            }

            fn describe_each() -> Vec<String> {
                vec![$($name::describe()),*]
            }
        }

        impl<$($name: IntoGuest),*> Args<($($name::As,)*)> for ($($name,)*) {}
        impl<$($name: IntoGuest),*> Spill for ($($name,)*) {
            #[inline]
            unsafe fn spill(self, _thread: &mut VmThread, _types: &[Type]) -> Result<()> {
                // SAFETY: there is a type for each, and the spill area has room for any procedure's arguments.
                $(unsafe { *_thread.spill().add($at) = self.$at.lower(_thread, *_types.get_unchecked($at))? };)*
                Ok(())
            }
        }
    };
}
arities!(tuple);
pub(super) use arities;
