//! Converting a procedure's parameters, as tuples of guest types. The public traits are sealed.

#![expect(private_bounds, reason = "what a conversion does is no part of the API")]

use tierce_ir::{Type, Types};

use super::convert::{GuestType, IntoGuest};
use crate::Result;
use crate::exec::VmThread;

/// A procedure's parameters: a tuple of up to 12 [`GuestType`]s, or one by itself.
#[diagnostic::on_unimplemented(
    note = "a guest's numbers are `i64`, `f64`, `tierce_vm::I32` and `tierce_vm::F32`; `GuestType` lists all the types"
)]
pub trait Params: Described + 'static {}

/// Arguments for the parameters `P`.
#[diagnostic::on_unimplemented(
    note = "a guest's numbers are `i64`, `f64`, `tierce_vm::I32` and `tierce_vm::F32`; `GuestType` lists all the types"
)]
pub trait Args<P>: Spill {}

pub(super) trait Described {
    fn fit(list: &[Type], types: &Types) -> bool;

    fn describe_each() -> Vec<String>;
}

pub(super) trait Spill {
    /// Leaves the values in the spill area, where the collector sees them.
    ///
    /// # Safety
    /// As for [`Lower::lower`], for each of a procedure's parameters, or each of its results.
    unsafe fn spill(self, thread: &mut VmThread, types: impl Iterator<Item = Type>) -> Result<()>
    where
        Self: Sized;
}

// Users may name `dyn Args`.
const _: Option<&dyn Args<i64>> = None;

impl<T: GuestType> Params for T {}
impl<T: GuestType> Described for T {
    fn fit(list: &[Type], types: &Types) -> bool {
        <(T,)>::fit(list, types)
    }

    fn describe_each() -> Vec<String> {
        <(T,)>::describe_each()
    }
}

impl<A: IntoGuest> Args<A::As> for A {}
impl<A: IntoGuest> Spill for A {
    #[inline]
    unsafe fn spill(self, thread: &mut VmThread, types: impl Iterator<Item = Type>) -> Result<()> {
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
            fn fit(list: &[Type], types: &Types) -> bool {
                let tests: &[fn(Type, &Types) -> bool] = &[$($name::fits),*];
                list.len() == tests.len() && tests.iter().zip(list).all(|(fits, &ty)| fits(ty, types))
            }

            fn describe_each() -> Vec<String> {
                vec![$($name::describe()),*]
            }
        }

        impl<$($name: IntoGuest),*> Args<($($name::As,)*)> for ($($name,)*) {}
        impl<$($name: IntoGuest),*> Spill for ($($name,)*) {
            #[inline]
            unsafe fn spill(self, _thread: &mut VmThread, mut _types: impl Iterator<Item = Type>) -> Result<()> {
                // SAFETY: there is a type for each, and the spill area has room for any procedure's values.
                $(unsafe { *_thread.spill().add($at) = self.$at.lower(_thread, _types.next().unwrap_unchecked())? };)*
                Ok(())
            }
        }
    };
}
arities!(tuple);
pub(super) use arities;
