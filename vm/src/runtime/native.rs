//! Crossing between Rust and native code.

use std::sync::atomic::Ordering::Relaxed;

use tierce_ir::FuncId;
use tierce_jit::abi::Context;
use tierce_jit::{Action, Runtime, Site};

use super::{Machine, Trapped};
use crate::interp::{self, Exit};
use crate::{platform, tiering};

pub(crate) const RUNTIME: Runtime = Runtime { serve, call_host, interpret };

impl Machine {
    /// # Safety
    /// `code` is this module's native code, and its arguments are in the spill area.
    #[inline]
    pub(crate) unsafe fn call_native(&mut self, code: usize) -> Result<u64, Trapped> {
        let context = self.context;
        // SAFETY: as the caller promises. Native code reaches the machine only through `owner`.
        let outcome = unsafe {
            let outer = std::mem::replace(&mut (*context).owner, std::ptr::from_mut(self).cast());
            let outcome = platform::enter(context, code, tiering::entry_stub());
            (*context).owner = outer;
            outcome
        };
        if outcome.trapped == 0 { Ok(outcome.value) } else { Err(Trapped) }
    }

    #[cold]
    #[inline(never)]
    unsafe fn abandon_at(&mut self, site: &Site, frame: usize) -> ! {
        site.frames.iter().for_each(|&(func, loc)| self.add_frame(func, loc));
        // SAFETY: the caller gives the frame of the native code that called it.
        unsafe { self.abandon(frame) }
    }

    /// Adds the native callers of `frame` to the trap's call stack, and leaves them all.
    #[cold]
    unsafe fn abandon(&mut self, frame: usize) -> ! {
        // SAFETY: native frames link by their frame pointers, down to the entry stub's, whose call is unknown
        // to `frames_at`. The block ends, dropping its guard, before the stack is cut.
        unsafe {
            {
                let module = self.module.clone();
                let installed = module.tiering.installed.read();
                let mut frame = frame as *const usize;
                // A deep stack is mostly one call over and over.
                let mut last = (0, None);
                loop {
                    if last.0 != *frame.add(1) {
                        last = (*frame.add(1), installed.frames_at(*frame.add(1)));
                    }
                    let Some(frames) = last.1 else { break };
                    frames.iter().for_each(|&(func, loc)| self.add_frame(func, loc));
                    frame = *frame as *const usize;
                }
            }
            platform::unwind(self.context)
        }
    }
}

unsafe extern "C" fn serve(context: *mut Context, frame: usize) -> u64 {
    // SAFETY: native code has set the site and spilled its operands. Nothing here has a destructor.
    unsafe {
        let (machine, site) = (&mut *(*context).owner.cast::<Machine>(), &*(*context).site);
        machine
            .perform(&site.action, machine.spill())
            .unwrap_or_else(|Trapped| machine.abandon_at(site, frame))
    }
}

unsafe extern "C" fn call_host(context: *mut Context, frame: usize) -> u64 {
    // SAFETY: as for `serve`, and native code comes here only with such a site.
    unsafe {
        let (machine, site) = (&mut *(*context).owner.cast::<Machine>(), &*(*context).site);
        let Action::Host(id) = site.action else { std::hint::unreachable_unchecked() };
        machine.call_host(id, (*context).spill).unwrap_or_else(|Trapped| machine.abandon_at(site, frame))
    }
}

unsafe extern "C" fn interpret(context: *mut Context, frame: usize) -> u64 {
    // SAFETY: native code has set the callee, and the stub has spilled its arguments. The machine keeps the
    // module alive. Nothing here has a destructor.
    unsafe {
        let machine = &mut *(*context).owner.cast::<Machine>();
        let callee = FuncId::from_value((*context).callee).expect("null is checked before a call");
        let outcome = match frame < (*context).stack_limit.load(Relaxed) {
            true => Err(machine.stopped()),
            false => interp::run(machine, (*std::sync::Arc::as_ptr(&machine.module)).procedure(callee)),
        };
        let (value, target) = match outcome {
            Ok(Exit::Return(value)) => (value, 0),
            Ok(Exit::TailCall(code)) => (0, code),
            Err(Trapped) => machine.abandon(frame),
        };
        (*context).tail_target = target;
        value
    }
}
