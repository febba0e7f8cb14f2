//! Fuel, time, heap, stack and threads.

use std::time::Duration;

use tierce_vm::InterruptHandle;

use crate::error::{Failure, Status};
use crate::handle::Handle;
use crate::{Out, write_out};

/// Zero is no limit.
pub(crate) fn time_limit(microseconds: u64) -> Option<Duration> {
    (microseconds != 0).then(|| Duration::from_micros(microseconds))
}

#[unsafe(no_mangle)]
extern "C" fn tierce_set_fuel(instance: Handle, units: u64) -> Status {
    instance.with(|store| Ok(store.set_fuel(units)?))
}

#[unsafe(no_mangle)]
extern "C" fn tierce_get_fuel(instance: Handle, units: Out<'_, u64>) -> Status {
    instance.with(|store| {
        write_out(units, store.fuel().ok_or_else(|| Failure::usage("the module does not meter fuel"))?)
    })
}

#[unsafe(no_mangle)]
extern "C" fn tierce_set_timeout(instance: Handle, microseconds: u64) -> Status {
    instance.with(|store| Ok(store.set_timeout(time_limit(microseconds))?))
}

#[unsafe(no_mangle)]
extern "C" fn tierce_set_max_heap(instance: Handle, bytes: usize) -> Status {
    instance.with(|store| {
        store.set_max_heap(bytes);
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn tierce_set_max_stack(instance: Handle, bytes: usize) -> Status {
    instance.with(|store| {
        store.set_max_stack(bytes);
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn tierce_set_max_threads(instance: Handle, count: usize) -> Status {
    instance.with(|store| {
        store.set_max_threads(count);
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn tierce_interrupt_new(instance: Handle, interrupt: Out<'_, Box<InterruptHandle>>) -> Status {
    instance.with(|store| write_out(interrupt, store.interrupt_handle()?.into()))
}

#[unsafe(no_mangle)]
extern "C" fn tierce_interrupt_raise(interrupt: Option<&InterruptHandle>) {
    interrupt.into_iter().for_each(InterruptHandle::interrupt);
}

#[unsafe(no_mangle)]
extern "C" fn tierce_clear_interrupt(instance: Handle) -> Status {
    instance.with(|store| {
        store.clear_interrupt();
        Ok(())
    })
}
