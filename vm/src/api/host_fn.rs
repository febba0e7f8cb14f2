//! How a Rust closure becomes a host function.

#![expect(private_bounds, reason = "how a closure is wrapped is no part of the API")]

use tierce_ir::{Signature, Types};

use super::convert::Lift;
use super::params::arities;
use super::results::{fits, lower_dynamic, spell};
use crate::exec::{HostCode, VmThread};
use crate::{GuestType, HostError, HostResult, Params, Result, Store, Value};

#[derive(Clone)]
pub(super) struct Definition {
    pub(super) spelling: String,
    /// Whether it can stand for a procedure of this type. If this is `None`, the types are compared as text.
    pub(super) fits: Option<fn(&Signature, &Types) -> bool>,
    pub(super) code: HostCode,
}

impl Definition {
    fn typed<P: Params, R: HostResult>(code: HostCode) -> Self {
        Self { spelling: spell::<P, R::As>(), fits: Some(fits::<P, R::As>), code }
    }

    pub(super) fn dynamic(
        signature: &str,
        takes_store: bool,
        func: impl Fn(&mut VmThread, &[Value]) -> Result<Option<Value>, HostError> + Send + Sync + 'static,
    ) -> Self {
        // SAFETY: the arguments have the signature's types, and a `Value` checks its own.
        let code = HostCode::new(
            takes_store,
            move |thread: &mut VmThread, types: &Signature, args: *const u64| unsafe {
                let args =
                    types.params.iter().enumerate().map(|(at, &ty)| Value::lift(thread, *args.add(at), ty));
                let args = args.collect::<Result<Vec<_>>>()?;
                let results = func(thread, &args)?;
                lower_dynamic(thread, results, types)
            },
        );
        Self { spelling: signature.into(), fits: None, code }
    }

    /// Only a linker for `T` may hold the result.
    pub(super) fn with_store<T>(
        signature: &str,
        func: impl Fn(&mut Store<T>, &[Value]) -> Result<Option<Value>, HostError> + Send + Sync + 'static,
    ) -> Self {
        Self::dynamic(signature, true, move |thread, args| {
            // SAFETY: a linker for `T` gives this only to instances with such data.
            func(unsafe { &mut *Store::from_thread(thread) }, args)
        })
    }
}

/// A closure that can be a host function: it takes up to 12 [`GuestType`]s, after a `&mut Store<T>` if it
/// likes, and gives a [`HostResult`]. `Shape` only tells these cases apart.
#[diagnostic::on_unimplemented(
    note = "a guest's numbers are `i64`, `f64`, `tierce_vm::I32` and `tierce_vm::F32`; `GuestType` lists all the types"
)]
pub trait HostFn<T, Shape>: Define<T, Shape> {}

pub(super) trait Define<T, Shape> {
    fn define(self) -> Definition;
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
                    self(&mut *Store::from_thread(thread), $(_values.$at),*).lower_results(thread, types)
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
                    thread.blocking_region(|| self($(_values.$at),*)).lower_results(thread, types)
                }))
            }
        }
    };
}
arities!(host_fn);
