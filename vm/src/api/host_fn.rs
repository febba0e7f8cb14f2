//! How a Rust closure becomes a host function.

#![expect(private_bounds, reason = "how a closure is wrapped is no part of the API")]

use tierce_ir::{Signature, Type};

use super::signature::{LiftResult, arities, spell};
use crate::exec::{HostCode, VmThread};
use crate::{GuestType, HostError, IntoGuest, Params, Result, Returned, Store};

#[derive(Clone)]
pub(super) struct Definition {
    pub(super) spelling: String,
    /// Whether it can stand for a procedure of this type. If this is `None`, the types are compared as text.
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
/// An error ends the guest's call with a trap of the kind `Host`, and [`Error::host_error`](crate::Error::host_error)
/// gives it back. But a trap that the function passes on, from a call or an access of its own, keeps its kind and its
/// frames.
pub trait HostResult: LowerResult {}

pub(super) trait Define<T, Shape> {
    fn define(self) -> Definition;
}

trait LowerResult {
    type As: Returned;

    /// # Safety
    /// `ty` fits, and the thread is waiting for the host function that gave this.
    unsafe fn lower_result(self, thread: &mut VmThread, ty: Option<Type>) -> Result<u64, HostError>;
}

impl HostResult for () {}
impl LowerResult for () {
    type As = ();

    #[inline]
    unsafe fn lower_result(self, _: &mut VmThread, _: Option<Type>) -> Result<u64, HostError> {
        Ok(0)
    }
}

impl<V: IntoGuest> HostResult for V {}
impl<V: IntoGuest> LowerResult for V {
    type As = V::As;

    #[inline]
    unsafe fn lower_result(self, thread: &mut VmThread, ty: Option<Type>) -> Result<u64, HostError> {
        // SAFETY: a type that fits is there, and this is the running call's own stack.
        Ok(unsafe { self.lower(thread, ty.unwrap_unchecked()) }?)
    }
}

impl<R: HostResult, E: Into<HostError>> HostResult for Result<R, E> {}
impl<R: HostResult, E: Into<HostError>> LowerResult for Result<R, E> {
    type As = R::As;

    #[inline]
    unsafe fn lower_result(self, thread: &mut VmThread, ty: Option<Type>) -> Result<u64, HostError> {
        // SAFETY: as the caller promises.
        unsafe { self.map_err(Into::into)?.lower_result(thread, ty) }
    }
}

macro_rules! host_fn {
    ($($name:ident $at:tt)*) => {
        impl<T: 'static, F, R: HostResult, $($name: GuestType),*> HostFn<T, fn(&mut Store<T>, ($($name,)*)) -> R> for F
        where F: Fn(&mut Store<T>, $($name),*) -> R + Send + Sync + 'static {}

        impl<T: 'static, F, R: HostResult, $($name: GuestType),*> Define<T, fn(&mut Store<T>, ($($name,)*)) -> R> for F
        where F: Fn(&mut Store<T>, $($name),*) -> R + Send + Sync + 'static {
            fn define(self) -> Definition {
                // SAFETY: a linker for `T` gives this only to instances with such data, and where the types fit.
                Definition::typed::<($($name,)*), R>(HostCode::new(true, move |thread: &mut VmThread, types: &Signature, _args: *const u64| unsafe {
                    let _values = ($($name::lift(thread, *_args.add($at), *types.params.get_unchecked($at))?,)*);
                    self(&mut *Store::from_thread(thread), $(_values.$at),*).lower_result(thread, types.result)
                }))
            }
        }

        impl<T: 'static, F, R: HostResult, $($name: GuestType),*> HostFn<T, (($($name,)*), R)> for F
        where F: Fn($($name),*) -> R + Send + Sync + 'static {}

        impl<T: 'static, F, R: HostResult, $($name: GuestType),*> Define<T, (($($name,)*), R)> for F
        where F: Fn($($name),*) -> R + Send + Sync + 'static {
            fn define(self) -> Definition {
                // SAFETY: a linker gives this only to instances where the types fit.
                Definition::typed::<($($name,)*), R>(HostCode::new(false, move |thread: &mut VmThread, types: &Signature, _args: *const u64| unsafe {
                    let _values = ($($name::lift(thread, *_args.add($at), *types.params.get_unchecked($at))?,)*);
                    thread.blocking_region(|| self($(_values.$at),*)).lower_result(thread, types.result)
                }))
            }
        }
    };
}
arities!(host_fn);
