//! The interpreter's dispatch loop.
//!
//! **State.** An [`Interpreter`] is an instruction pointer, a frame pointer and the thread. Its methods are all inlined
//! into [`dispatch`], so those three stay in machine registers. While an instruction runs, `ip` already points at the
//! next one.
//!
//! **Frames** lie on the thread's value stack, as `bytecode` describes. A call between interpreted procedures only
//! writes a frame header and moves the two pointers, so the loop never recurses. A call of native code is a Rust call,
//! and if that code calls an interpreted procedure, it starts another *activation* of the loop. The first frame of an
//! activation has a null return address.
//!
//! **Safety.** The bytecode comes from a verified program. So its slots lie in the frame and hold values of the right
//! types, its jumps stay inside it, and a reference is null or an object. Every access to the heap is checked.
//!
//! **The stack top.** The thread's `values_top` is not kept up to date. It must be set before anything that may collect
//! or start another activation: by [`sync_stack_top`](Interpreter::sync_stack_top), or by a call of native code.
//!
//! **Traps.** An instruction that fails leaves the cause with the thread, and returns `Trapped`. [`unwind`] then adds
//! this activation's frames to the trap's call stack.
//!
//! **Threads.** The loop is compiled twice. With `MAY_RACE`, for programs that fork, each cell is accessed atomically.

mod arithmetic;
mod calls;
mod exceptions;
mod families;
mod formats;
mod memory;
mod profile;

use tierce_ir::{Type, meaning};

use super::{Entry, VmThread};
use crate::bytecode::{HEADER_SLOTS, Instr, Slot, with_families};
use crate::heap;
use crate::module::Procedure;
use crate::runtime::Trapped;
use crate::runtime::cells::Reference;
use calls::Frame;
use families::match_instruction;

/// How an activation ends, unless it traps.
pub(super) enum Exit {
    /// The first result. It means nothing if the context's `threw` flag is set.
    Return(u64),
    /// Its first frame continues in this native code, whose arguments are in the spill area. The activation's caller
    /// makes that call, or tail calls between the tiers would use up the stack.
    TailCall(usize),
}

/// Starts an activation, which runs `procedure` on the spill area's arguments.
///
/// # Safety
/// The arguments fit the procedure, and the caller is on the native stack of `thread`'s running call.
pub(super) unsafe fn run(thread: &mut VmThread, procedure: &Procedure) -> Result<Exit, Trapped> {
    let floor = thread.stacks.values_top;
    // SAFETY: the stack has a whole frame to spare past its limit, and the previous frame starts within the limit.
    let outcome = unsafe {
        let fp = Frame(floor.add(HEADER_SLOTS));
        if fp.0 as usize > thread.stacks.value_limit() {
            thread.handle_value_limit(fp.0)?;
        }
        match thread.entry(procedure)? {
            Entry::Native(code) => return Ok(Exit::TailCall(code)),
            Entry::Bytecode(ip) => {
                fp.0.copy_from_nonoverlapping(thread.spill(), procedure.params);
                fp.write_header(std::ptr::null(), procedure);
                if thread.has_threads() {
                    dispatch::<true>(thread, ip, fp)
                } else {
                    dispatch::<false>(thread, ip, fp)
                }
            }
        }
    };
    thread.stacks.values_top = floor;
    outcome
}

/// Its unsafe methods must be given the fields of the instruction that is running.
struct Interpreter<'t, const MAY_RACE: bool> {
    thread: &'t mut VmThread,
    ip: *const Instr,
    fp: Frame,
}

#[inline(never)]
unsafe fn dispatch<const MAY_RACE: bool>(
    thread: &mut VmThread,
    ip: *const Instr,
    fp: Frame,
) -> Result<Exit, Trapped> {
    let mut interpreter = Interpreter::<MAY_RACE> { thread, ip, fp };
    // SAFETY: the caller gives a new frame, and the start of its procedure's bytecode.
    unsafe {
        interpreter.execute().or_else(|Trapped| unwind(interpreter.thread, interpreter.ip, interpreter.fp))
    }
}

/// Adds this activation's frames to the trap's call stack. `ip` is past the instruction that trapped.
#[cold]
#[inline(never)]
unsafe fn unwind(thread: &mut VmThread, mut ip: *const Instr, mut fp: Frame) -> Result<Exit, Trapped> {
    while !ip.is_null() {
        // SAFETY: each header leads to the call that made the frame, or has no return address.
        unsafe {
            // An `extern` has no locations, and no frame in a call stack.
            if let Some(loc) = fp.bytecode().loc_before(ip as usize) {
                thread.pending.add_frame(fp.procedure().id, loc);
            }
            (ip, fp) = fp.caller();
        }
    }
    Err(Trapped)
}

/// Keeps the compiler from merging the code before it with another path's, which would cost a jump or a conditional move.
#[inline(always)]
fn keep_apart() {
    // SAFETY: the assembly is empty.
    unsafe { std::arch::asm!("", options(nomem, nostack, preserves_flags)) }
}

impl<const MAY_RACE: bool> Interpreter<'_, MAY_RACE> {
    #[inline(always)]
    unsafe fn execute(&mut self) -> Result<Exit, Trapped> {
        use Instr::*;
        loop {
            // SAFETY: see the top of this file.
            unsafe {
                let instr = &*self.ip;
                self.ip = self.ip.add(1);
                with_families!(match_instruction self, instr, {
                    OtherUnary { d, a, op } => self.set(d, arithmetic::other_unary(op, self.get(a))),
                    OtherBinary { d, a, b, op } => {
                        self.assign(d, arithmetic::other_binary(op, self.get(a), self.get(b)))?
                    }
                    Compare { d, a, b, cmp } => self.set(d, meaning::compare(cmp, self.get(a), self.get(b)).into()),
                    Move { d, a } => self.set(d, self.get(a)),
                    Const { d, k } => self.set(d, k),
                    // Volatile, so that this short loop does not become a call of `memset`.
                    Clear { from, to } => (from..to).for_each(|slot| self.fp.slot(slot).write_volatile(0)),
                    Select { d, a, b, c } => self.set(d, if self.get(a) != 0 { self.get(b) } else { self.get(c) }),

                    LoadMemory { d, a, k } => self.load_memory(d, self.sum(a, k))?,
                    LoadMemorySum { d, a, b } => self.load_memory(d, self.sum(a, self.get(b)))?,
                    StoreMemory { a, v, k } => self.store_memory(self.sum(a, k), v)?,
                    LoadField { d, a, field } => self.load_field(d, a, field)?,
                    StoreField { a, v, field } => Self::store(self.field(a, field)?, self.get(v)),
                    StoreFieldRef { a, v, field } => Self::store(self.field(a, field)?, Reference(self.get(v))),
                    LoadGlobal { d, global } => self.load(d, self.global(global)),
                    StoreGlobal { v, global } => Self::store(self.global(global), self.get(v)),
                    StoreGlobalRef { v, global } => Self::store(self.global(global), Reference(self.get(v))),
                    Length { d, a } => self.length(d, a)?,
                    NewBlock { d, a, ty } => self.new_block(d, ty, a)?,
                    NewStruct { d, a, fields, id } => self.new_struct(d, id, a, fields)?,
                    IsStruct { d, a, id } => self.set(d, heap::is_struct(self.get(a), id).into()),
                    IsBlock { d, a, ty } => self.set(d, heap::is_block(self.get(a), ty).into()),
                    AsStruct { d, a, id } => self.cast(d, a, Type::Struct(id), heap::is_struct(self.get(a), id))?,
                    AsBlock { d, a, ty } => self.cast(d, a, Type::Block(ty), heap::is_block(self.get(a), ty))?,

                    RuntimeCall { d, a, action } => self.runtime_call(d, action, a)?,
                    CallHost { d, a, id } => self.call_host(d, id, a)?,
                    Fuel => self.take_fuel()?,
                    Poll => self.poll()?,
                    Jump { to } => self.jump(to),
                    Switch { a, switch } => self.switch(switch, a),
                    DenseSwitch { a, count, first } => {
                        self.ip = self.ip.add(self.get(a).wrapping_sub(first as u64).min(count.into()) as usize)
                    }
                    Call { d, a, callee } => self.call(d, a, Procedure::from_callee(callee))?,
                    CallValue { d, a, b } => {
                        let callee = self.indirect_callee(b)?;
                        self.call(d, a, callee)?
                    }
                    TailCall { a, count, callee } => {
                        if let Some(exit) = self.tail_call(a, count, Procedure::from_callee(callee))? {
                            return Ok(exit);
                        }
                    }
                    TailCallValue { a, count, b } => {
                        let callee = self.indirect_callee(b)?;
                        if let Some(exit) = self.tail_call(a, count, callee)? {
                            return Ok(exit);
                        }
                    }
                    Return { a } => {
                        if let Some(exit) = self.return_value(self.get(a)) {
                            return Ok(exit);
                        }
                    }
                    SetResult { a, index } => *self.thread.spill().add(index.into()) = self.get(a),
                    GetResult { d, index } => self.set(d, *self.thread.spill().add(index.into())),
                    Try => self.thread.context.add_catchers(1),
                    EndTry { d, results, threw, caught } => self.end_try(d, results, threw, caught),
                    Throw { a } => self.throw(a)?,

                    CountJump { to, counter } => self.count_and_jump(&*counter, to),
                    Sign { a, signs } => profile::record_sign(&*signs, self.get(a)),
                    Vote { a, vote } => profile::vote(&*vote, self.get(a)),
                    Tick { block, countdown } => {
                        if let Some(exit) = self.tick(block, countdown)? {
                            return Ok(exit);
                        }
                    }
                })
            }
        }
    }

    #[inline(always)]
    unsafe fn get(&self, slot: Slot) -> u64 {
        // SAFETY: the slot lies in the frame.
        unsafe { *self.fp.slot(slot) }
    }

    #[inline(always)]
    unsafe fn set(&self, slot: Slot, value: u64) {
        // SAFETY: the slot lies in the frame.
        unsafe { *self.fp.slot(slot) = value };
        keep_apart();
    }

    #[inline(always)]
    unsafe fn jump(&mut self, distance: i32) {
        // SAFETY: the jump stays inside the bytecode.
        self.ip = unsafe { self.ip.byte_offset(distance as isize) };
    }

    #[inline(always)]
    unsafe fn switch(&mut self, switch: u32, value: Slot) {
        // SAFETY: the instruction is followed by a jump for each edge.
        unsafe {
            let cases = &self.fp.bytecode().switches[switch as usize];
            self.ip = self.ip.add(cases.binary_search(&(self.get(value) as i64)).unwrap_or(cases.len()));
        }
    }

    /// Tells the thread where this frame ends, before the runtime may collect or start another activation. It saves
    /// `ip` too.
    #[inline(always)]
    unsafe fn sync_stack_top(&mut self) {
        self.thread.saved_ip = self.ip;
        // SAFETY: the stack has room for the whole frame.
        self.thread.stacks.values_top = unsafe { self.fp.0.add(self.fp.bytecode().extent) };
    }

    #[inline(always)]
    unsafe fn runtime_call(&mut self, d: Slot, action: u32, operands: Slot) -> Result<(), Trapped> {
        // SAFETY: the action's operands are in the slots from `operands` on.
        unsafe {
            self.sync_stack_top();
            let action = &self.fp.bytecode().actions[action as usize];
            let result = self.thread.runtime_call(action, self.fp.slot(operands))?;
            self.set(d, result);
        }
        Ok(())
    }

    #[inline(always)]
    unsafe fn take_fuel(&mut self) -> Result<(), Trapped> {
        if self.thread.context.take_fuel() {
            return Ok(());
        }
        // SAFETY: an instruction is running.
        unsafe { self.sync_stack_top() };
        self.thread.refuel()
    }

    #[inline(always)]
    unsafe fn poll(&mut self) -> Result<(), Trapped> {
        if !self.thread.context.safepoint_requested() {
            return Ok(());
        }
        // SAFETY: an instruction is running.
        unsafe { self.sync_stack_top() };
        self.thread.handle_safepoint()
    }
}
