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
mod memory;
mod profile;

use tierce_ir::{BinOp, Cmp, UnOp};

use super::{Entry, VmThread};
use crate::bytecode::{HEADER_SLOTS, Instr, Slot};
use crate::module::Procedure;
use crate::runtime::Trapped;
use crate::runtime::cells::Reference;
use calls::Frame;

/// How an activation ends, unless it traps.
pub(super) enum Exit {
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

impl<const MAY_RACE: bool> Interpreter<'_, MAY_RACE> {
    #[inline(always)]
    unsafe fn execute(&mut self) -> Result<Exit, Trapped> {
        use Instr::*;
        loop {
            // SAFETY: see the top of this file.
            unsafe {
                let instr = &*self.ip;
                self.ip = self.ip.add(1);
                match *instr {
                    Add { d, a, b } => self.binary(BinOp::Add, d, self.get(a), self.get(b))?,
                    AddK { d, a, k } => self.binary(BinOp::Add, d, self.get(a), k)?,
                    Sub { d, a, b } => self.binary(BinOp::Sub, d, self.get(a), self.get(b))?,
                    SubK { d, a, k } => self.binary(BinOp::Sub, d, self.get(a), k)?,
                    Mul { d, a, b } => self.binary(BinOp::Mul, d, self.get(a), self.get(b))?,
                    MulK { d, a, k } => self.binary(BinOp::Mul, d, self.get(a), k)?,
                    Div { d, a, b } => self.binary(BinOp::Div, d, self.get(a), self.get(b))?,
                    DivK { d, a, k } => self.binary(BinOp::Div, d, self.get(a), k)?,
                    Rem { d, a, b } => self.binary(BinOp::Rem, d, self.get(a), self.get(b))?,
                    RemK { d, a, k } => self.binary(BinOp::Rem, d, self.get(a), k)?,
                    And { d, a, b } => self.binary(BinOp::And, d, self.get(a), self.get(b))?,
                    AndK { d, a, k } => self.binary(BinOp::And, d, self.get(a), k)?,
                    Or { d, a, b } => self.binary(BinOp::Or, d, self.get(a), self.get(b))?,
                    OrK { d, a, k } => self.binary(BinOp::Or, d, self.get(a), k)?,
                    Xor { d, a, b } => self.binary(BinOp::Xor, d, self.get(a), self.get(b))?,
                    XorK { d, a, k } => self.binary(BinOp::Xor, d, self.get(a), k)?,
                    Shl { d, a, b } => self.binary(BinOp::Shl, d, self.get(a), self.get(b))?,
                    ShlK { d, a, k } => self.binary(BinOp::Shl, d, self.get(a), k)?,
                    Shr { d, a, b } => self.binary(BinOp::Shr, d, self.get(a), self.get(b))?,
                    ShrK { d, a, k } => self.binary(BinOp::Shr, d, self.get(a), k)?,
                    UShr { d, a, b } => self.binary(BinOp::UShr, d, self.get(a), self.get(b))?,
                    UShrK { d, a, k } => self.binary(BinOp::UShr, d, self.get(a), k)?,
                    Min { d, a, b } => self.binary(BinOp::Min, d, self.get(a), self.get(b))?,
                    MinK { d, a, k } => self.binary(BinOp::Min, d, self.get(a), k)?,
                    Max { d, a, b } => self.binary(BinOp::Max, d, self.get(a), self.get(b))?,
                    MaxK { d, a, k } => self.binary(BinOp::Max, d, self.get(a), k)?,
                    FAdd { d, a, b } => self.binary(BinOp::FAdd, d, self.get(a), self.get(b))?,
                    FAddK { d, a, k } => self.binary(BinOp::FAdd, d, self.get(a), k)?,
                    FSub { d, a, b } => self.binary(BinOp::FSub, d, self.get(a), self.get(b))?,
                    FSubK { d, a, k } => self.binary(BinOp::FSub, d, self.get(a), k)?,
                    FMul { d, a, b } => self.binary(BinOp::FMul, d, self.get(a), self.get(b))?,
                    FMulK { d, a, k } => self.binary(BinOp::FMul, d, self.get(a), k)?,
                    FDiv { d, a, b } => self.binary(BinOp::FDiv, d, self.get(a), self.get(b))?,
                    FDivK { d, a, k } => self.binary(BinOp::FDiv, d, self.get(a), k)?,
                    KSub { d, a, k } => self.binary(BinOp::Sub, d, k, self.get(a))?,
                    KFSub { d, a, k } => self.binary(BinOp::FSub, d, k, self.get(a))?,
                    KFDiv { d, a, k } => self.binary(BinOp::FDiv, d, k, self.get(a))?,
                    OtherBinary { d, a, b, op } => self.binary(op, d, self.get(a), self.get(b))?,
                    MulAdd { d, a, b, c } => self.fused(BinOp::Mul, BinOp::Add, [d, a, b, c])?,
                    FMulAdd { d, a, b, c } => self.fused(BinOp::FMul, BinOp::FAdd, [d, a, b, c])?,
                    FMulSub { d, a, b, c } => self.fused(BinOp::FMul, BinOp::FSub, [d, a, b, c])?,
                    AddAdd { d, a, b, c } => self.fused(BinOp::Add, BinOp::Add, [d, a, b, c])?,

                    Neg { d, a } => self.unary(UnOp::Neg, d, a),
                    Not { d, a } => self.unary(UnOp::Not, d, a),
                    Abs { d, a } => self.unary(UnOp::Abs, d, a),
                    FNeg { d, a } => self.unary(UnOp::FNeg, d, a),
                    FAbs { d, a } => self.unary(UnOp::FAbs, d, a),
                    Sqrt { d, a } => self.unary(UnOp::Sqrt, d, a),
                    Floor { d, a } => self.unary(UnOp::Floor, d, a),
                    ToInt { d, a } => self.unary(UnOp::ToInt, d, a),
                    ToFloat { d, a } => self.unary(UnOp::ToFloat, d, a),
                    OtherUnary { d, a, op } => self.unary(op, d, a),

                    Compare { d, a, b, cmp } => self.compare(cmp, d, a, b),
                    IfEq { a, to, b } => self.jump_if(Cmp::Eq, self.get(a), self.get(b), to),
                    IfEqK { a, to, k } => self.jump_if(Cmp::Eq, self.get(a), k, to),
                    IfNe { a, to, b } => self.jump_if(Cmp::Ne, self.get(a), self.get(b), to),
                    IfNeK { a, to, k } => self.jump_if(Cmp::Ne, self.get(a), k, to),
                    IfLt { a, to, b } => self.jump_if(Cmp::Lt, self.get(a), self.get(b), to),
                    IfLtK { a, to, k } => self.jump_if(Cmp::Lt, self.get(a), k, to),
                    IfLe { a, to, b } => self.jump_if(Cmp::Le, self.get(a), self.get(b), to),
                    IfLeK { a, to, k } => self.jump_if(Cmp::Le, self.get(a), k, to),
                    IfGt { a, to, b } => self.jump_if(Cmp::Gt, self.get(a), self.get(b), to),
                    IfGtK { a, to, k } => self.jump_if(Cmp::Gt, self.get(a), k, to),
                    IfGe { a, to, b } => self.jump_if(Cmp::Ge, self.get(a), self.get(b), to),
                    IfGeK { a, to, k } => self.jump_if(Cmp::Ge, self.get(a), k, to),
                    IfFEq { a, to, b } => self.jump_if(Cmp::FEq, self.get(a), self.get(b), to),
                    IfFEqK { a, to, k } => self.jump_if(Cmp::FEq, self.get(a), k, to),
                    IfFNe { a, to, b } => self.jump_if(Cmp::FNe, self.get(a), self.get(b), to),
                    IfFNeK { a, to, k } => self.jump_if(Cmp::FNe, self.get(a), k, to),
                    IfFLt { a, to, b } => self.jump_if(Cmp::FLt, self.get(a), self.get(b), to),
                    IfFLtK { a, to, k } => self.jump_if(Cmp::FLt, self.get(a), k, to),
                    IfFLe { a, to, b } => self.jump_if(Cmp::FLe, self.get(a), self.get(b), to),
                    IfFLeK { a, to, k } => self.jump_if(Cmp::FLe, self.get(a), k, to),
                    IfFGt { a, to, b } => self.jump_if(Cmp::FGt, self.get(a), self.get(b), to),
                    IfFGtK { a, to, k } => self.jump_if(Cmp::FGt, self.get(a), k, to),
                    IfFGe { a, to, b } => self.jump_if(Cmp::FGe, self.get(a), self.get(b), to),
                    IfFGeK { a, to, k } => self.jump_if(Cmp::FGe, self.get(a), k, to),
                    UnlessFLt { a, to, b } => self.jump_unless(Cmp::FLt, self.get(a), self.get(b), to),
                    UnlessFLtK { a, to, k } => self.jump_unless(Cmp::FLt, self.get(a), k, to),
                    UnlessFLe { a, to, b } => self.jump_unless(Cmp::FLe, self.get(a), self.get(b), to),
                    UnlessFLeK { a, to, k } => self.jump_unless(Cmp::FLe, self.get(a), k, to),
                    UnlessFGt { a, to, b } => self.jump_unless(Cmp::FGt, self.get(a), self.get(b), to),
                    UnlessFGtK { a, to, k } => self.jump_unless(Cmp::FGt, self.get(a), k, to),
                    UnlessFGe { a, to, b } => self.jump_unless(Cmp::FGe, self.get(a), self.get(b), to),
                    UnlessFGeK { a, to, k } => self.jump_unless(Cmp::FGe, self.get(a), k, to),
                    StepLt { a, to, by, b } => self.jump_if(Cmp::Lt, self.step(a, by), self.get(b), to),
                    StepLtK { a, to, by, k } => self.jump_if(Cmp::Lt, self.step(a, by), k as u64, to),
                    StepLe { a, to, by, b } => self.jump_if(Cmp::Le, self.step(a, by), self.get(b), to),
                    StepLeK { a, to, by, k } => self.jump_if(Cmp::Le, self.step(a, by), k as u64, to),
                    StepGe { a, to, by, b } => self.jump_if(Cmp::Ge, self.step(a, by), self.get(b), to),
                    StepGeK { a, to, by, k } => self.jump_if(Cmp::Ge, self.step(a, by), k as u64, to),

                    Move { d, a } => self.set(d, self.get(a)),
                    Const { d, k } => self.set(d, k),
                    Select { d, a, b, c } => {
                        self.set(d, if self.get(a) != 0 { self.get(b) } else { self.get(c) })
                    }

                    Load { d, a, b, k } => self.load_cell::<u64>(d, a, self.sum(b, k))?,
                    LoadSum { d, a, b, c } => self.load_cell::<u64>(d, a, self.sum(b, self.get(c)))?,
                    LoadAt { d, a, k } => self.load_cell::<u64>(d, a, k)?,
                    LoadByte { d, a, b, k } => self.load_cell::<u8>(d, a, self.sum(b, k))?,
                    Store { a, b, c, k } => self.store_cell(a, self.sum(b, k), self.get(c))?,
                    StoreK { a, b, k } => self.store_cell(a, self.get(b), k)?,
                    StoreByte { a, b, c, k } => self.store_cell(a, self.sum(b, k), self.get(c) as u8)?,
                    StoreByteK { a, b, k } => self.store_cell(a, self.get(b), k as u8)?,
                    StoreRef { a, b, c, k } => self.store_cell(a, self.sum(b, k), Reference(self.get(c)))?,
                    StoreNull { a, b } => self.store_cell(a, self.get(b), Reference(0))?,
                    LoadMemory { d, a, k } => self.load_memory(d, self.sum(a, k))?,
                    LoadMemorySum { d, a, b } => self.load_memory(d, self.sum(a, self.get(b)))?,
                    StoreMemory { a, c, k } => self.store_memory(self.sum(a, k), c)?,
                    LoadField { d, a, field } => self.load_field(d, a, field)?,
                    StoreField { a, c, field } => Self::store(self.field(a, field)?, self.get(c)),
                    StoreFieldRef { a, c, field } => {
                        Self::store(self.field(a, field)?, Reference(self.get(c)))
                    }
                    LoadGlobal { d, global } => self.load(d, self.global(global)),
                    StoreGlobal { c, global } => Self::store(self.global(global), self.get(c)),
                    StoreGlobalRef { c, global } => Self::store(self.global(global), Reference(self.get(c))),
                    Length { d, a } => self.length(d, a)?,
                    NewBlock { d, a, cell } => self.new_block(d, cell, a)?,
                    NewStruct { d, a, fields, id } => self.new_struct(d, id, a, fields)?,

                    RuntimeCall { d, a, action } => self.runtime_call(d, action, a)?,
                    CallHost { d, a, id } => self.call_host(d, id, a)?,
                    Fuel => self.take_fuel()?,
                    Poll => self.poll()?,
                    Jump { to } => self.jump(to),
                    Switch { a, switch } => self.switch(switch, a),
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

                    CountJump { to, counter } => self.count_and_jump(&*counter, to),
                    Sign { a, signs } => profile::record_sign(&*signs, self.get(a)),
                    Vote { a, vote } => profile::vote(&*vote, self.get(a)),
                    Tick { block, countdown } => {
                        if let Some(exit) = self.tick(block, countdown)? {
                            return Ok(exit);
                        }
                    }
                }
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
        unsafe { *self.fp.slot(slot) = value }
    }

    #[inline(always)]
    unsafe fn jump(&mut self, distance: i32) {
        // SAFETY: the jump stays inside the bytecode.
        self.ip = unsafe { self.ip.byte_offset(distance as isize) };
    }

    #[inline(always)]
    unsafe fn switch(&mut self, switch: u32, value: Slot) {
        // SAFETY: the instruction is followed by a jump for each edge.
        self.ip =
            unsafe { self.ip.add(self.fp.bytecode().switches[switch as usize].edge(self.get(value) as i64)) };
    }

    /// Tells the thread where this frame ends, before the runtime may collect or start another activation. It saves
    /// `ip` too, for the profiler.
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
