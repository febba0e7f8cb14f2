//! Crossing between Rust and native code.
//!
//! Rust calls native code through [`platform::enter`], which notes a landing place in the context. Native code calls
//! back through the [`ENTRY_POINTS`]. When one of those traps, it walks the native frames for the call stack, and then
//! cuts the stack back to the landing place. No destructor runs on that way, so these functions hold nothing that has
//! one.

use std::sync::atomic::Ordering::Relaxed;

use tierce_abi::{RuntimeSite, VmContext};
use tierce_ir::{FuncId, TrapKind};
use tierce_jit::Runtime;

use super::VmThread;
use super::interpreter::{self, Exit};
use crate::platform::{self, StopHandler};
use crate::runtime::Trapped;
use crate::tiering::EntryPoints;

pub(crate) const ENTRY_POINTS: EntryPoints = EntryPoints {
    runtime: Runtime { entry: runtime_entry, interpret },
    poll_thunk: platform::poll_thunk::<VmThread>,
    fault,
};

impl VmThread {
    /// # Safety
    /// `code` is this module's native code, and its arguments are in the spill area.
    #[inline]
    pub(super) unsafe fn call_native(&mut self, code: usize) -> Result<u64, Trapped> {
        // SAFETY: as the caller promises, and guest code runs on the guest's stack.
        unsafe { self.call_native_on(0, code) }
    }

    /// # Safety
    /// As for [`call_native`](Self::call_native), and `stack` is as [`platform::enter`] wants it.
    #[inline]
    pub(super) unsafe fn call_native_on(&mut self, stack: usize, code: usize) -> Result<u64, Trapped> {
        let context = self.context.as_ptr();
        // SAFETY: as the caller promises. Native code reaches the thread only through the context's `thread`.
        let outcome = unsafe {
            (*context).thread = std::ptr::from_mut(self).cast();
            platform::enter(context, code, stack)
        };
        if outcome.trapped == 0 { Ok(outcome.value) } else { Err(Trapped) }
    }

    /// Makes the baseline code that runs next start at a loop header.
    ///
    /// # Safety
    /// That code is entered at once, can be entered there, and has the live registers in the spill area.
    pub(super) unsafe fn set_loop_header(&mut self, header: tierce_ir::BlockId) {
        // SAFETY: the context lives as long as the thread, and only this thread uses the field.
        unsafe { (*self.context.as_ptr()).loop_header = header.as_u32().into() };
    }

    /// Like [`unwind_from`](Self::unwind_from), for a frame that has called the runtime from `site`.
    #[cold]
    #[inline(never)]
    pub(super) unsafe fn unwind_from_site(&mut self, site: *const RuntimeSite, frame: usize) -> ! {
        // SAFETY: the caller gives the site and the frame of the native code that called it.
        unsafe {
            (*site).frames.iter().for_each(|&(func, loc)| self.pending.add_frame(func, loc));
            self.unwind_from(frame)
        }
    }

    /// Adds the native callers of `frame` to the trap's call stack, and returns to the innermost `enter`.
    #[cold]
    unsafe fn unwind_from(&mut self, frame: usize) -> ! {
        // SAFETY: native frames link by their frame pointers, down to `enter`'s, whose call is unknown
        // to `frames_at`. The block ends, dropping its guard, before the stack is cut.
        unsafe {
            {
                let module = self.module.clone();
                let installed = module.installed.read();
                let mut frame = frame as *const usize;
                // A small cache of look-ups, because a deep stack is mostly a few calls over and over.
                let mut known = [(0, None); 61];
                loop {
                    let address = *frame.add(1);
                    let call = &mut known[address % known.len()];
                    if call.0 != address {
                        *call = (address, installed.frames_at(address));
                    }
                    let Some(frames) = call.1 else { break };
                    self.pending.add_frames(frames);
                    frame = *frame as *const usize;
                }
            }
            platform::unwind(self.context.as_ptr())
        }
    }
}

unsafe extern "C" fn runtime_entry(context: *mut VmContext, frame: usize) -> u64 {
    // SAFETY: native code has set the site and spilled its operands. Nothing here has a destructor.
    unsafe {
        let (thread, site) = (&mut *(*context).thread.cast::<VmThread>(), &*(*context).site);
        let outcome = thread.runtime_call(&site.action, thread.spill());
        // A recording's sampler tells from this whether the runtime is at work.
        (*context).site = std::ptr::null();
        outcome.unwrap_or_else(|Trapped| thread.unwind_from_site(site, frame))
    }
}

impl StopHandler for VmThread {
    unsafe extern "C" fn stop(context: *mut VmContext, frame: usize) -> ! {
        // SAFETY: native code is running. Nothing here has a destructor.
        unsafe {
            let thread = &mut *(*context).thread.cast::<Self>();
            let Trapped = thread.trap_for_stop();
            thread.unwind_from(frame)
        }
    }
}

/// Traps for the access to linear memory at `counter`, which has touched the guard region.
unsafe extern "C" fn fault(context: *mut VmContext, frame: usize, counter: usize) -> ! {
    // SAFETY: native code was running in this frame. The block ends, dropping its guard, before the stack is cut.
    unsafe {
        let thread = &mut *(*context).thread.cast::<VmThread>();
        let Trapped = thread.pending.trap(TrapKind::OutOfBounds);
        {
            let installed = thread.module.installed.read();
            installed.frames_of_access(counter).inspect(|frames| thread.pending.add_frames(frames));
        }
        thread.unwind_from(frame)
    }
}

/// Runs an interpreted procedure for a native caller.
unsafe extern "C" fn interpret(context: *mut VmContext, frame: usize) -> u64 {
    // SAFETY: native code has set the callee, and the stub has spilled its arguments. The thread keeps the
    // module alive. Nothing here has a destructor.
    unsafe {
        let thread = &mut *(*context).thread.cast::<VmThread>();
        let callee = FuncId::from_value((*context).callee).expect("null is checked before a call");
        let callee = (*std::sync::Arc::as_ptr(&thread.module)).procedure(callee);
        #[cfg(feature = "wasm")]
        thread.note_activation(frame);
        let checked =
            if frame < (*context).stack_limit.load(Relaxed) { thread.handle_stack_limit() } else { Ok(()) };
        let outcome = checked.and_then(|()| interpreter::run(thread, callee));
        let (value, target) = match outcome {
            Ok(Exit::Return(value)) => (value, 0),
            Ok(Exit::TailCall(code)) => (0, code),
            Err(Trapped) => thread.unwind_from(frame),
        };
        (*context).tail_target = target;
        value
    }
}
