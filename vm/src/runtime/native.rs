//! Crossing between Rust and native code.

use tierce_ir::{FuncId, TrapKind};
use tierce_jit::Runtime;
use tierce_jit::abi::Context;

use super::{Machine, Trapped};
use crate::interp::{self, Exit};
use crate::{platform, tiering};

pub(crate) const RUNTIME: Runtime = Runtime { serve, interpret };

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
                while let Some(frames) = installed.frames_at(*frame.add(1)) {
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
        machine.perform(&site.action, machine.spill()).unwrap_or_else(|Trapped| {
            site.frames.iter().for_each(|&(func, loc)| machine.add_frame(func, loc));
            machine.abandon(frame)
        })
    }
}

unsafe extern "C" fn interpret(context: *mut Context, frame: usize) -> u64 {
    // SAFETY: native code has set the callee, and the stub has spilled its arguments. The machine keeps the
    // module alive. Nothing here has a destructor.
    unsafe {
        let machine = &mut *(*context).owner.cast::<Machine>();
        let callee = FuncId::from_value((*context).callee).expect("null is checked before a call");
        let outcome = match frame < (*context).stack_limit {
            true => Err(machine.trap(TrapKind::StackOverflow)),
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
