//! Calls of guest code.

use tierce_vm::{Func, Progress, Store, Value};

use crate::error::{Failure, Outcome, Status};
use crate::handle::{Data, Handle};
use crate::value::CValue;
use crate::{Name, Out, array, non_null};

/// `tierce_suspended`.
pub(crate) struct Suspended {
    call: tierce_vm::Suspended<Option<Value>>,
    func: Func,
}

/// # Safety
/// As for [`array`].
pub(crate) unsafe fn arguments(args: *const CValue, count: usize) -> Outcome<Vec<Value>> {
    // SAFETY: as the caller promises.
    unsafe { array(args, count) }?.iter().map(CValue::require).collect()
}

/// Where a call's results go. It is not a `&mut`, because it may overlap the arguments.
#[derive(Clone, Copy)]
struct Results {
    first: *mut CValue,
    capacity: usize,
}

impl Results {
    /// # Safety
    /// `first` is null, which discards the results, or that many values there can be written during the call.
    unsafe fn new(first: *mut CValue, capacity: usize) -> Self {
        Self { first, capacity }
    }

    fn check_room(self, func: &Func) -> Outcome {
        let (count, capacity) = (func.result_count(), self.capacity);
        if self.first.is_null() || count <= capacity {
            return Ok(());
        }
        let cause =
            format!("results of `{}`: {count}, room for: {capacity}; see tierce_call_results", func.name());
        Err(Failure::usage(&cause))
    }

    fn write(self, results: Option<Value>) {
        let (one, several) = match results {
            Some(Value::Tuple(several)) => (None, several),
            one => (one, Vec::new()),
        };
        let mut values = one.into_iter().chain(several);
        for index in (0..self.capacity).take_while(|_| !self.first.is_null()) {
            // SAFETY: by the contract of `new`.
            unsafe { self.first.add(index).write(CValue::new(values.next())) }
        }
    }

    fn call(self, store: &mut Store<Data>, func: &Func, args: &[Value]) -> Outcome {
        self.check_room(func)?;
        self.write(func.call(store, args)?);
        Ok(())
    }

    fn write_progress(self, func: Func, progress: Progress<Option<Value>>) -> Option<Box<Suspended>> {
        match progress {
            Progress::Done(results) => self.write(results),
            Progress::Suspended(call) => return Some(Suspended { call, func }.into()),
        }
        None
    }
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
        let (name, args) = (name.get()?, arguments(args, count)?);
        let func = store.func(name)?;
        Results::new(result, 1).call(store, &func, &args)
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
    unsafe { tierce_call_results(instance, func, args, count, result, 1) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn tierce_call_results(
    instance: Handle,
    func: Option<&Func>,
    args: *const CValue,
    count: usize,
    results: *mut CValue,
    capacity: usize,
) -> Status {
    // SAFETY: as the header demands.
    instance.with(|store| unsafe {
        Results::new(results, capacity).call(store, non_null(func)?, &arguments(args, count)?)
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
    unsafe { tierce_start_results(instance, func, args, count, result, 1, suspended) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn tierce_start_results(
    instance: Handle,
    func: Option<&Func>,
    args: *const CValue,
    count: usize,
    results: *mut CValue,
    capacity: usize,
    suspended: Out<'_, Option<Box<Suspended>>>,
) -> Status {
    instance.with(|store| {
        let (suspended, func) = (non_null(suspended)?, non_null(func)?);
        // SAFETY: as the header demands.
        let (args, results) = unsafe { (arguments(args, count)?, Results::new(results, capacity)) };
        results.check_room(func)?;
        suspended.write(results.write_progress(func.clone(), func.start(store, &args)?));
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
    // SAFETY: as the header demands.
    unsafe { tierce_resume_results(instance, fuel, result, 1, suspended) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn tierce_resume_results(
    instance: Handle,
    fuel: u64,
    results: *mut CValue,
    capacity: usize,
    suspended: Option<&mut Option<Box<Suspended>>>,
) -> Status {
    instance.with(|store| {
        // SAFETY: as the header demands.
        let (suspended, results) = (non_null(suspended)?, unsafe { Results::new(results, capacity) });
        results.check_room(&non_null(suspended.as_ref())?.func)?;
        let Suspended { call, func } = *non_null(suspended.take())?;
        *suspended = results.write_progress(func, call.resume(store, fuel)?);
        Ok(())
    })
}
