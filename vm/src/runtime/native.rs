//! Crossing between Rust and native code.

use std::sync::atomic::Ordering::Relaxed;

use tierce_abi::RuntimeSite;
use tierce_abi::VmContext;
use tierce_ir::FuncId;
use tierce_jit::Runtime;

use super::{Machine, Trapped};
use crate::interp::{self, Exit};
use crate::platform;

pub(crate) const RUNTIME: Runtime = Runtime { entry: serve, interpret };

impl Machine {
    /// # Safety
    /// `code` is this module's native code, and its arguments are in the spill area.
    #[inline]
    pub(crate) unsafe fn call_native(&mut self, code: usize) -> Result<u64, Trapped> {
        // SAFETY: as the caller promises, and guest code runs on the guest's stack.
        unsafe { self.call_native_on(0, code) }
    }

    /// # Safety
    /// As for [`call_native`](Self::call_native), and `stack` is as [`platform::enter`] wants it.
    #[inline]
    pub(super) unsafe fn call_native_on(&mut self, stack: usize, code: usize) -> Result<u64, Trapped> {
        let context = self.context;
        // SAFETY: as the caller promises. Native code reaches the machine only through `owner`.
        let outcome = unsafe {
            (*context).thread = std::ptr::from_mut(self).cast();
            platform::enter(context, code, stack)
        };
        if outcome.trapped == 0 { Ok(outcome.value) } else { Err(Trapped) }
    }

    /// Has the baseline code that runs next go on at a loop header.
    ///
    /// # Safety
    /// That code is entered at once, can be entered there, and has the live registers in the spill area.
    pub(crate) unsafe fn resume_at(&mut self, header: tierce_ir::BlockId) {
        // SAFETY: the context lives as long as the machine, and only this thread uses the field.
        unsafe { (*self.context).loop_header = header.as_u32().into() };
    }

    #[cold]
    #[inline(never)]
    pub(super) unsafe fn abandon_site(&mut self, site: *const RuntimeSite, frame: usize) -> ! {
        // SAFETY: the caller gives the site and the frame of the native code that called it.
        unsafe {
            (*site).frames.iter().for_each(|&(func, loc)| self.add_frame(func, loc));
            self.abandon(frame)
        }
    }

    /// Adds the native callers of `frame` to the trap's call stack, and leaves them all.
    #[cold]
    unsafe fn abandon(&mut self, frame: usize) -> ! {
        // SAFETY: native frames link by their frame pointers, down to `enter`'s, whose call is unknown
        // to `frames_at`. The block ends, dropping its guard, before the stack is cut.
        unsafe {
            {
                let module = self.module.clone();
                let installed = module.tiering.installed.read();
                let mut frame = frame as *const usize;
                // A deep stack is mostly a few calls over and over.
                let mut known = [(0, None); 61];
                loop {
                    let address = *frame.add(1);
                    let call = &mut known[address % known.len()];
                    if call.0 != address {
                        *call = (address, installed.frames_at(address));
                    }
                    let Some(frames) = call.1 else { break };
                    self.add_frames(frames);
                    frame = *frame as *const usize;
                }
            }
            platform::unwind(self.context)
        }
    }
}

unsafe extern "C" fn serve(context: *mut VmContext, frame: usize) -> u64 {
    // SAFETY: native code has set the site and spilled its operands. Nothing here has a destructor.
    unsafe {
        let (machine, site) = (&mut *(*context).thread.cast::<Machine>(), &*(*context).site);
        let outcome = machine.perform(&site.action, machine.spill());
        // A recording's sampler tells from this whether the runtime is at work.
        (*context).site = std::ptr::null();
        outcome.unwrap_or_else(|Trapped| machine.abandon_site(site, frame))
    }
}

/// Ends the native code that made this frame by calling its poll.
pub(crate) unsafe extern "C" fn stop(context: *mut VmContext, frame: usize) -> ! {
    // SAFETY: native code is running. Nothing here has a destructor.
    unsafe {
        let machine = &mut *(*context).thread.cast::<Machine>();
        let Trapped = machine.stopped();
        machine.abandon(frame)
    }
}

unsafe extern "C" fn interpret(context: *mut VmContext, frame: usize) -> u64 {
    // SAFETY: native code has set the callee, and the stub has spilled its arguments. The machine keeps the
    // module alive. Nothing here has a destructor.
    unsafe {
        let machine = &mut *(*context).thread.cast::<Machine>();
        let callee = FuncId::from_value((*context).callee).expect("null is checked before a call");
        let callee = (*std::sync::Arc::as_ptr(&machine.module)).procedure(callee);
        let may_go_on =
            if frame < (*context).stack_limit.load(Relaxed) { machine.passed_limit() } else { Ok(()) };
        let outcome = may_go_on.and_then(|()| interp::run(machine, callee));
        let (value, target) = match outcome {
            Ok(Exit::Return(value)) => (value, 0),
            Ok(Exit::TailCall(code)) => (0, code),
            Err(Trapped) => machine.abandon(frame),
        };
        (*context).tail_target = target;
        value
    }
}
