//! Frames, and the instructions that call and return. A method that may end the activation returns its [`Exit`].

use std::sync::atomic::Ordering::Acquire;

use tierce_ir::{FuncId, TrapKind};

use super::{Exit, Interpreter};
use crate::bytecode::{Bytecode, CallFields, HEADER_SLOTS, Instr, Slot};
use crate::exec::Entry;
use crate::module::Procedure;
use crate::runtime::Trapped;

/// The address of a frame's first slot. Its [`Header`] lies just below.
#[derive(Clone, Copy)]
pub(super) struct Frame(pub(super) *mut u64);

#[repr(C)]
struct Header {
    /// The instruction after the call, or null in the first frame of an activation.
    return_address: *const Instr,
    procedure: *const Procedure,
}

const _: () = assert!(size_of::<Header>() == size_of::<[u64; HEADER_SLOTS]>());

/// The unsafe methods are for a frame on the value stack. All but `write_header` need its header to be written.
impl Frame {
    #[inline(always)]
    pub(super) unsafe fn slot(self, slot: Slot) -> *mut u64 {
        // SAFETY: the stack has room for the whole frame.
        unsafe { self.0.add(slot.into()) }
    }

    #[inline(always)]
    unsafe fn header(self) -> *mut Header {
        // SAFETY: every frame has room for one.
        unsafe { self.0.cast::<Header>().sub(1) }
    }

    #[inline(always)]
    pub(super) unsafe fn write_header(self, return_address: *const Instr, procedure: &Procedure) {
        // SAFETY: every frame has room for one.
        unsafe { self.header().write(Header { return_address, procedure }) }
    }

    #[inline(always)]
    pub(super) unsafe fn procedure<'m>(self) -> &'m Procedure {
        // SAFETY: the thread keeps the module alive.
        unsafe { &*(*self.header()).procedure }
    }

    #[inline(always)]
    pub(super) unsafe fn bytecode<'m>(self) -> &'m Bytecode {
        // SAFETY: the header is written.
        unsafe { self.procedure() }.bytecode()
    }

    /// The return address and the caller's frame. For the first frame of an activation the address is null.
    #[inline(always)]
    pub(super) unsafe fn caller(self) -> (*const Instr, Self) {
        // SAFETY: a return address follows a call, which says where in the caller's frame this one starts.
        unsafe {
            let ip = (*self.header()).return_address;
            (ip, if ip.is_null() { self } else { Self(self.0.sub(call_before(ip).a.into())) })
        }
    }
}

#[inline(always)]
unsafe fn call_before<'m>(return_address: *const Instr) -> &'m CallFields {
    // SAFETY: the caller gives a return address, which follows a call.
    unsafe { &*return_address.sub(1).cast() }
}

impl<const MAY_RACE: bool> Interpreter<'_, MAY_RACE> {
    /// The procedure whose value is in a slot.
    #[inline(always)]
    pub(super) unsafe fn indirect_callee<'m>(&mut self, slot: Slot) -> Result<&'m Procedure, Trapped> {
        // SAFETY: the slot is the running instruction's, and the thread keeps the module alive.
        unsafe {
            match FuncId::from_value(self.get(slot)) {
                Some(id) => Ok(&*std::ptr::from_ref(self.thread.module.procedure(id))),
                None => Err(self.thread.pending.trap(TrapKind::NullReference)),
            }
        }
    }

    /// Like the thread's `entry`, but with one load for a callee that is interpreted.
    #[inline(always)]
    fn entry(&mut self, callee: &Procedure) -> Result<Entry, Trapped> {
        let start = callee.interpreted.load(Acquire);
        if start.is_null() { self.thread.entry(callee) } else { Ok(Entry::Bytecode(start)) }
    }

    /// The arguments are in the slots from `args` on, which is where the callee's frame starts.
    #[inline(always)]
    pub(super) unsafe fn call(&mut self, d: Slot, args: Slot, callee: &Procedure) -> Result<(), Trapped> {
        // SAFETY: the arguments fit the callee. The stack has a whole frame to spare past its limit.
        unsafe {
            let frame = Frame(self.fp.slot(args));
            if frame.0 as usize > self.thread.stacks.value_limit() {
                self.thread.handle_value_limit(frame.0)?;
            }
            match self.entry(callee)? {
                Entry::Bytecode(start) => {
                    frame.write_header(self.ip, callee);
                    (self.ip, self.fp) = (start, frame);
                }
                Entry::Native(code) => {
                    self.thread.spill().copy_from_nonoverlapping(frame.0, callee.params);
                    self.thread.stacks.values_top = frame.0;
                    let result = self.thread.call_native(code)?;
                    self.end_foreign_call(d, result);
                }
            }
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) unsafe fn call_host(&mut self, d: Slot, id: FuncId, args: Slot) -> Result<(), Trapped> {
        // SAFETY: `id` is an `extern`, and its arguments are in the slots from `args` on.
        unsafe {
            self.sync_stack_top();
            let result = self.thread.call_host(id, self.fp.slot(args))?;
            self.end_foreign_call(d, result);
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) unsafe fn tail_call(
        &mut self,
        args: Slot,
        count: u16,
        callee: &Procedure,
    ) -> Result<Option<Exit>, Trapped> {
        // SAFETY: the `count` arguments fit the callee, and lie above the slots that they move to.
        unsafe {
            let args = self.fp.slot(args);
            match self.entry(callee)? {
                Entry::Bytecode(start) => {
                    for index in 0..usize::from(count) {
                        // Volatile, so that this short loop does not become a call of `memmove`.
                        self.fp.0.add(index).write_volatile(*args.add(index));
                    }
                    (self.ip, (*self.fp.header()).procedure) = (start, callee);
                    Ok(None)
                }
                Entry::Native(code) => {
                    self.thread.spill().copy_from_nonoverlapping(args, count.into());
                    self.continue_in_native_code(code)
                }
            }
        }
    }

    /// Pops this frame, and has native code compute its result from the arguments in the spill area.
    #[inline(always)]
    pub(super) unsafe fn continue_in_native_code(&mut self, code: usize) -> Result<Option<Exit>, Trapped> {
        // SAFETY: the caller has spilled what the code takes.
        unsafe {
            let (return_address, caller) = self.fp.caller();
            if return_address.is_null() {
                return Ok(Some(Exit::TailCall(code)));
            }
            self.thread.stacks.values_top = self.fp.header().cast();
            (self.ip, self.fp) = (return_address, caller);
            let result = self.thread.call_native(code)?;
            self.end_foreign_call(call_before(self.ip).d, result);
        }
        Ok(None)
    }

    #[inline(always)]
    pub(super) unsafe fn return_value(&mut self, value: u64) -> Option<Exit> {
        // SAFETY: the call that made this frame names a slot of its own frame for the result.
        unsafe {
            (self.ip, self.fp) = self.fp.caller();
            if self.ip.is_null() {
                return Some(Exit::Return(value));
            }
            self.set(call_before(self.ip).d, value);
        }
        None
    }
}
