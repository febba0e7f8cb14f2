//! Calls of guest code.

use tierce_vm::{Func, Progress, Value};

use crate::error::{Outcome, Status};
use crate::instance::Handle;
use crate::value::CValue;
use crate::{Name, Out, array, non_null};

pub(crate) type Suspended = tierce_vm::Suspended<Option<Value>>;

/// # Safety
/// As for [`array`].
unsafe fn arguments(args: *const CValue, count: usize) -> Outcome<Vec<Value>> {
    // SAFETY: as the caller promises.
    unsafe { array(args, count) }?.iter().map(CValue::require).collect()
}

/// # Safety
/// `result` is null or writable. It is not a `&mut`, because it may be one of the arguments.
unsafe fn write_result(result: *mut CValue, value: Option<Value>) {
    if !result.is_null() {
        // SAFETY: as the caller promises.
        unsafe { result.write(CValue::new(value)) }
    }
}

/// # Safety
/// As for [`write_result`].
unsafe fn write_progress(result: *mut CValue, progress: Progress<Option<Value>>) -> Option<Box<Suspended>> {
    match progress {
        // SAFETY: as the caller promises.
        Progress::Done(value) => unsafe { write_result(result, value) },
        Progress::Suspended(call) => return Some(call.into()),
    }
    None
}

#[unsafe(no_mangle)]
unsafe extern "C" fn tierce_call(
    instance: Handle,
    name: Name,
    args: *const CValue,
    count: usize,
    result: *mut CValue,
) -> Status {
    // SAFETY: as the header demands.
    instance.with(|store| unsafe {
        write_result(result, store.call(name.get()?, &arguments(args, count)?)?);
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn tierce_call_func(
    instance: Handle,
    func: Option<&Func>,
    args: *const CValue,
    count: usize,
    result: *mut CValue,
) -> Status {
    // SAFETY: as the header demands.
    instance.with(|store| unsafe {
        write_result(result, non_null(func)?.call(store, &arguments(args, count)?)?);
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn tierce_start(
    instance: Handle,
    func: Option<&Func>,
    args: *const CValue,
    count: usize,
    result: *mut CValue,
    suspended: Out<'_, Option<Box<Suspended>>>,
) -> Status {
    // SAFETY: as the header demands.
    instance.with(|store| unsafe {
        non_null(suspended)?
            .write(write_progress(result, non_null(func)?.start(store, &arguments(args, count)?)?));
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn tierce_resume(
    instance: Handle,
    fuel: u64,
    result: *mut CValue,
    suspended: Option<&mut Option<Box<Suspended>>>,
) -> Status {
    instance.with(|store| {
        let suspended = non_null(suspended)?;
        let progress = non_null(suspended.take())?.resume(store, fuel)?;
        // SAFETY: as the header demands.
        *suspended = unsafe { write_progress(result, progress) };
        Ok(())
    })
}
