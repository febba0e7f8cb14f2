//! Converting a procedure's results. The first travels by itself, and each other in the spill slot of its index. The
//! public traits are sealed.

#![expect(private_bounds, reason = "what a conversion does is no part of the API")]

use tierce_ir::{Signature, Type, Types};

use super::convert::{GuestType, IntoGuest, Lift, Lower};
use super::params::{Described, Spill, arities};
use crate::exec::VmThread;
use crate::{HostError, Params, Result, Value};

/// A procedure's results: `()` for none, a [`GuestType`] for one, or a tuple of up to 12.
#[diagnostic::on_unimplemented(
    note = "a guest's numbers are `i64`, `f64`, `tierce_vm::I32` and `tierce_vm::F32`; `GuestType` lists all the types"
)]
pub trait Returned: LiftResult + 'static {}

/// What a host function gives: `()`, an [`IntoGuest`] value, a tuple of up to 12, or a `Result` of one of those.
///
/// An error ends the guest's call with a trap of the kind `Host`, and [`Error::host_error`](crate::Error::host_error)
/// gives it back. But a trap that the function passes on, from a call or an access of its own, keeps its kind and its
/// frames. If that is an [uncaught exception](crate::Error::throw), the guest can catch it.
#[diagnostic::on_unimplemented(
    note = "a guest's numbers are `i64`, `f64`, `tierce_vm::I32` and `tierce_vm::F32`; `GuestType` lists all the types"
)]
pub trait HostResult: LowerResult {}

pub(super) trait LiftResult: Sized {
    fn fits_results(signature: &Signature, types: &Types) -> bool;

    /// The end of a procedure type.
    fn describe_results() -> String;

    /// # Safety
    /// A procedure with this signature, which fits, has just returned `first`.
    unsafe fn lift_results(thread: &VmThread, first: u64, signature: &Signature) -> Result<Self>;
}

pub(super) trait LowerResult {
    type As: Returned;

    /// Returns the first result, and spills the others.
    ///
    /// # Safety
    /// The signature fits, and the thread is waiting for the host function that gave this.
    unsafe fn lower_results(self, thread: &mut VmThread, signature: &Signature) -> Result<u64, HostError>;
}

/// Whether a procedure with this signature takes `P` and gives `R`.
pub(super) fn fits<P: Params, R: Returned>(signature: &Signature, types: &Types) -> bool {
    P::fit(&signature.params, types) && R::fits_results(signature, types)
}

/// A procedure type, as the language would spell it.
pub(super) fn spell<P: Params, R: Returned>() -> String {
    format!("fn({}){}", P::describe_each().join(", "), R::describe_results())
}

/// The bits and the type of each result.
///
/// # Safety
/// A procedure with this signature has just returned `first`, and no guest code runs while the iterator is in use.
#[inline]
unsafe fn each_result(
    thread: &VmThread,
    first: u64,
    signature: &Signature,
) -> impl Iterator<Item = (u64, Type)> {
    // SAFETY: the spill area has room for any procedure's results.
    let bits = move |index| if index == 0 { first } else { unsafe { *thread.spill().add(index) } };
    signature.results().enumerate().map(move |(index, ty)| (bits(index), ty))
}

/// Lifts whatever results there are.
///
/// # Safety
/// A procedure with this signature has just returned `first`.
pub(super) unsafe fn lift_dynamic(
    thread: &VmThread,
    first: u64,
    signature: &Signature,
) -> Result<Option<Value>> {
    // SAFETY: as the caller promises, and a `Value` fits every type.
    let mut values =
        unsafe { each_result(thread, first, signature).map(|(bits, ty)| Value::lift(thread, bits, ty)) };
    match signature.result_count() {
        0 | 1 => values.next().transpose(),
        _ => values.collect::<Result<_>>().map(|values| Some(Value::Tuple(values))),
    }
}

/// Like [`LowerResult::lower_results`], but checks the results against the signature.
///
/// # Safety
/// The thread is waiting for a host function with this signature.
pub(super) unsafe fn lower_dynamic(
    thread: &mut VmThread,
    given: Option<Value>,
    signature: &Signature,
) -> Result<u64, HostError> {
    let values = match &given {
        Some(Value::Tuple(values)) => values,
        single => single.as_slice(),
    };
    match (values.len(), signature.result_count()) {
        (given, wanted) if given == wanted => {}
        (0, _) => return Err("it gave no result".into()),
        (_, 0) => return Err("it gave a result, but its type has none".into()),
        (given, wanted) => return Err(format!("results wanted: {wanted}, given: {given}").into()),
    }
    // SAFETY: a `Value` checks its type, and the spill area has room for any procedure's results. There the collector
    // sees each of them while the next is made.
    unsafe {
        *thread.spill() = 0;
        for (index, (value, ty)) in values.iter().zip(signature.results()).enumerate() {
            *thread.spill().add(index) = value.lower(thread, ty)?;
        }
        Ok(*thread.spill())
    }
}

impl<T: GuestType> Returned for T {}
impl<T: GuestType> LiftResult for T {
    fn fits_results(signature: &Signature, types: &Types) -> bool {
        <(T,)>::fits_results(signature, types)
    }

    fn describe_results() -> String {
        <(T,)>::describe_results()
    }

    #[inline]
    unsafe fn lift_results(thread: &VmThread, first: u64, signature: &Signature) -> Result<Self> {
        // SAFETY: a type that fits is there.
        unsafe { T::lift(thread, first, signature.result.unwrap_unchecked()) }
    }
}

impl<V: IntoGuest> HostResult for V {}
impl<V: IntoGuest> LowerResult for V {
    type As = V::As;

    #[inline]
    unsafe fn lower_results(self, thread: &mut VmThread, signature: &Signature) -> Result<u64, HostError> {
        // SAFETY: a type that fits is there, and this is the running call's own stack.
        Ok(unsafe { self.lower(thread, signature.result.unwrap_unchecked()) }?)
    }
}

impl<R: HostResult, E: Into<HostError>> HostResult for Result<R, E> {}
impl<R: HostResult, E: Into<HostError>> LowerResult for Result<R, E> {
    type As = R::As;

    #[inline]
    unsafe fn lower_results(self, thread: &mut VmThread, signature: &Signature) -> Result<u64, HostError> {
        // SAFETY: as the caller promises.
        unsafe { self.map_err(Into::into)?.lower_results(thread, signature) }
    }
}

macro_rules! tuple {
    ($($name:ident $at:tt)*) => {
        impl<$($name: GuestType),*> Returned for ($($name,)*) {}
        impl<$($name: GuestType),*> LiftResult for ($($name,)*) {
            fn fits_results(signature: &Signature, types: &Types) -> bool {
                Self::fit(&signature.results().collect::<Vec<_>>(), types)
            }

            fn describe_results() -> String {
                match &Self::describe_each()[..] {
                    [] => String::new(),
                    [one] => format!(" -> {one}"),
                    several => format!(" -> ({})", several.join(", ")),
                }
            }

            #[inline]
            unsafe fn lift_results(thread: &VmThread, first: u64, signature: &Signature) -> Result<Self> {
                // SAFETY: as the caller promises, so there is a result that fits for each.
                unsafe {
                    let mut _results = each_result(thread, first, signature);
                    Ok(($(_results.next().map(|(bits, ty)| $name::lift(thread, bits, ty)).unwrap_unchecked()?,)*))
                }
            }
        }

        impl<$($name: IntoGuest),*> HostResult for ($($name,)*) {}
        impl<$($name: IntoGuest),*> LowerResult for ($($name,)*) {
            type As = ($($name::As,)*);

            #[inline]
            unsafe fn lower_results(self, thread: &mut VmThread, signature: &Signature) -> Result<u64, HostError> {
                // SAFETY: the types fit, and this is the running call's own stack. The spill area is never empty.
                unsafe {
                    self.spill(thread, signature.results())?;
                    Ok(if size_of::<Self>() == 0 { 0 } else { *thread.spill() })
                }
            }
        }
    };
}
arities!(tuple);
