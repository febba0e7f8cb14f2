//! Host functions.

use tierce_vm::{HostError, Value};

use crate::error::{Failure, Status, catch_panic};
use crate::instance::{Data, Env, Handle};
use crate::value::CValue;
use crate::{Name, non_null};

pub(crate) type Linker = tierce_vm::Linker<Data>;

type HostFunc = unsafe extern "C" fn(Env, Handle, *const CValue, usize, *mut CValue) -> *mut Failure;

fn call(func: HostFunc, env: Env, instance: Handle, args: &[Value]) -> Result<Option<Value>, HostError> {
    let mut args: Vec<_> = args.iter().map(|arg| CValue::new(Some(arg.clone()))).collect();
    let mut result = CValue::new(None);
    // SAFETY: the header's contract for a host function.
    let status = unsafe { func(env, instance, args.as_ptr(), args.len(), &mut result) };
    let outcome = Failure::returned(status).and_then(|()| result.get());
    if !args.iter().any(|arg| arg.shares_handle(&result)) {
        result.release();
    }
    args.iter_mut().for_each(CValue::release);
    outcome.map_err(|mut failure| failure.take_cause())
}

/// Checks the arguments that both kinds of host function have, and hands them to `add`.
fn define(
    linker: Option<&mut Linker>,
    name: Name,
    signature: Name,
    func: Option<HostFunc>,
    add: impl FnOnce(&mut Linker, &str, &str, HostFunc),
) -> Status {
    catch_panic(|| {
        add(non_null(linker)?, name.get()?, signature.get()?, non_null(func)?);
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn tierce_linker_new() -> Box<Linker> {
    Box::default()
}

#[unsafe(no_mangle)]
extern "C" fn tierce_linker_func(
    linker: Option<&mut Linker>,
    name: Name,
    signature: Name,
    func: Option<HostFunc>,
    env: Env,
) -> Status {
    define(linker, name, signature, func, |linker, name, signature, func| {
        linker.dynamic_func(name, signature, move |store, args| call(func, env, Handle::lend(store), args));
    })
}

#[unsafe(no_mangle)]
extern "C" fn tierce_linker_parallel_func(
    linker: Option<&mut Linker>,
    name: Name,
    signature: Name,
    func: Option<HostFunc>,
    env: Env,
) -> Status {
    define(linker, name, signature, func, |linker, name, signature, func| {
        linker.parallel_func(name, signature, move |args| call(func, env, Handle::NULL, args));
    })
}
