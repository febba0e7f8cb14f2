//! Host functions.

use std::ffi::c_void;

use tierce_vm::Value;

use crate::error::{Outcome, Status, attempt};
use crate::instance::{Data, Env, Handle};
use crate::value::CValue;
use crate::{Name, given};

pub(crate) type Linker = tierce_vm::Linker<Data>;

type HostFunc = unsafe extern "C" fn(Env, Handle, *const CValue, usize, *mut CValue) -> Status;

fn call(func: HostFunc, env: Env, instance: Handle, args: &[Value]) -> Outcome<Option<Value>> {
    let mut args: Vec<_> = args.iter().map(|arg| CValue::new(Some(arg.clone()))).collect();
    let mut result = CValue::new(None);
    // SAFETY: the header's contract for a host function.
    let status = unsafe { func(env, instance, args.as_ptr(), args.len(), &mut result) };
    let outcome = status.map_or_else(|| result.get(), Err);
    if !args.iter().any(|arg| arg.shares_handle(&result)) {
        result.release();
    }
    args.iter_mut().for_each(CValue::release);
    outcome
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
    env: *mut c_void,
) -> Status {
    attempt(|| {
        let (func, env) = (given(func)?, Env(env));
        given(linker)?.dynamic_func(name.get()?, signature.get()?, move |store, args| {
            call(func, env, Handle::lend(store), args).map_err(|failure| failure.cause)
        });
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn tierce_linker_parallel_func(
    linker: Option<&mut Linker>,
    name: Name,
    signature: Name,
    func: Option<HostFunc>,
    env: *mut c_void,
) -> Status {
    attempt(|| {
        let (func, env) = (given(func)?, Env(env));
        given(linker)?.parallel_func(name.get()?, signature.get()?, move |args| {
            call(func, env, Handle::NULL, args).map_err(|failure| failure.cause)
        });
        Ok(())
    })
}
