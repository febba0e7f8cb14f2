//! How a Rust closure becomes a host function.

#![expect(private_bounds, reason = "how a closure is wrapped is no part of the API")]

use tierce_ir::{Signature, Type};

use super::signature::{LiftResult, arities, spell};
use crate::runtime::{HostCode, Machine};
use crate::{GuestType, HostError, IntoGuest, Params, Result, Returned, Store};

#[derive(Clone)]
pub(super) struct Definition {
    pub(super) spelling: String,
    /// Whether it can stand for a procedure of this type. Without a test, the spellings must agree.
    pub(super) fits: Option<fn(&Signature) -> bool>,
    pub(super) code: HostCode,
}

impl Definition {
    fn typed<P: Params, R: HostResult>(code: HostCode) -> Self {
        let fits = |types: &Signature| P::fit(&types.params) && R::As::fits_result(types.result);
        Self { spelling: spell::<P, R::As>(), fits: Some(fits), code }
    }
}

/// A closure that can be a host function: it takes up to 12 [`GuestType`]s, after a `&mut Store<T>` if it
/// likes, and gives a [`HostResult`]. `Shape` only tells these cases apart.
pub trait HostFn<T, Shape>: Define<T, Shape> {}

/// What a host function gives: `()`, an [`IntoGuest`] value, or a `Result` of either.
///
/// An error ends the guest's call with a trap of the kind `Host`, and [`Error::host_error`](crate::Error::host_error) gives it back.
/// But a trap that the function passes on, from a call or an access of its own, goes on as it is.
pub trait HostResult: Answer {}

pub(super) trait Define<T, Shape> {
    fn define(self) -> Definition;
}

trait Answer {
    type As: Returned;

    /// # Safety
    /// `ty` fits, and the machine is waiting for the host function that gave this.
    unsafe fn answer(self, machine: &mut Machine, ty: Option<Type>) -> Result<u64, HostError>;
}

impl HostResult for () {}
impl Answer for () {
    type As = ();

    #[inline]
    unsafe fn answer(self, _: &mut Machine, _: Option<Type>) -> Result<u64, HostError> {
        Ok(0)
    }
}

impl<V: IntoGuest> HostResult for V {}
impl<V: IntoGuest> Answer for V {
    type As = V::As;

    #[inline]
    unsafe fn answer(self, machine: &mut Machine, ty: Option<Type>) -> Result<u64, HostError> {
        // SAFETY: a type that fits is there, and this is the running call's own stack.
        Ok(unsafe { self.lower(machine, ty.unwrap_unchecked()) }?)
    }
}

impl<R: HostResult, E: Into<HostError>> HostResult for Result<R, E> {}
impl<R: HostResult, E: Into<HostError>> Answer for Result<R, E> {
    type As = R::As;

    #[inline]
    unsafe fn answer(self, machine: &mut Machine, ty: Option<Type>) -> Result<u64, HostError> {
        // SAFETY: as the caller promises.
        unsafe { self.map_err(Into::into)?.answer(machine, ty) }
    }
}

macro_rules! host_fn {
    ($($name:ident $at:tt)*) => {
        impl<T: 'static, F, R: HostResult, $($name: GuestType),*> HostFn<T, fn(&mut Store<T>, ($($name,)*)) -> R> for F
        where F: Fn(&mut Store<T>, $($name),*) -> R + Send + Sync + 'static {}

        impl<T: 'static, F, R: HostResult, $($name: GuestType),*> Define<T, fn(&mut Store<T>, ($($name,)*)) -> R> for F
        where F: Fn(&mut Store<T>, $($name),*) -> R + Send + Sync + 'static {
            fn define(self) -> Definition {
                // SAFETY: a linker for `T` gives this only to machines with such data, and where the types fit.
                Definition::typed::<($($name,)*), R>(HostCode::new(true, move |machine: &mut Machine, types: &Signature, _args: *const u64| unsafe {
                    let _values = ($($name::lift(machine, *_args.add($at), *types.params.get_unchecked($at))?,)*);
                    self(&mut *Store::around(machine), $(_values.$at),*).answer(machine, types.result)
                }))
            }
        }

        impl<T: 'static, F, R: HostResult, $($name: GuestType),*> HostFn<T, (($($name,)*), R)> for F
        where F: Fn($($name),*) -> R + Send + Sync + 'static {}

        impl<T: 'static, F, R: HostResult, $($name: GuestType),*> Define<T, (($($name,)*), R)> for F
        where F: Fn($($name),*) -> R + Send + Sync + 'static {
            fn define(self) -> Definition {
                // SAFETY: a linker gives this only to machines where the types fit.
                Definition::typed::<($($name,)*), R>(HostCode::new(false, move |machine: &mut Machine, types: &Signature, _args: *const u64| unsafe {
                    let _values = ($($name::lift(machine, *_args.add($at), *types.params.get_unchecked($at))?,)*);
                    machine.aside(|| self($(_values.$at),*)).answer(machine, types.result)
                }))
            }
        }
    };
}
arities!(host_fn);
