//! The dispatch loop. It keeps its frames on the value stack and never recurses for a guest call.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Relaxed};

use tierce_abi::BLOCK_HEADER_BYTES;
use tierce_abi::{CALL_COUNT, SIGNS};
use tierce_ir::{BinOp, BlockId, Cmp, FuncId, TrapKind, UnOp, meaning};

use super::HEADER_SLOTS;
use super::bytecode::{Bytecode, CallFields, Instr, families};
use crate::heap::Wanted;
use crate::module::Procedure;
use crate::runtime::{Entry, Machine, Trapped, cells};

/// How an activation of the interpreter ends, traps aside.
pub(crate) enum Exit {
    Return(u64),
    /// Its first frame goes on in this native code, whose arguments are in the spill area. Calling that
    /// from here would let tail calls between the tiers use up the stack.
    TailCall(usize),
}

/// Runs `procedure` on the spill area's arguments.
///
/// # Safety
/// The arguments fit the procedure, and `machine` is in a call: its stacks are set, and this is the guest's.
pub(crate) unsafe fn run(machine: &mut Machine, procedure: &Procedure) -> Result<Exit, Trapped> {
    let floor = machine.values_top;
    // SAFETY: the stack has a whole frame to spare past its limit, which the previous frame is within.
    let outcome = unsafe {
        let fp = floor.add(HEADER_SLOTS);
        if fp as usize > machine.value_limit() {
            machine.passed_value_limit(fp)?;
        }
        match machine.entry(procedure)? {
            Entry::Native(code) => return Ok(Exit::TailCall(code)),
            Entry::Bytecode(ip) => {
                fp.copy_from_nonoverlapping(machine.spill(), procedure.params);
                fp.sub(2).cast::<[usize; 2]>().write([0, &raw const *procedure as usize]);
                if machine.has_threads() {
                    dispatch::<true>(machine, ip, fp)
                } else {
                    dispatch::<false>(machine, ip, fp)
                }
            }
        }
    };
    machine.values_top = floor;
    outcome
}

unsafe fn procedure_of<'a>(fp: *mut u64) -> (&'a Procedure, &'a Bytecode) {
    // SAFETY: the caller gives a frame, whose header names a procedure that has bytecode.
    let procedure = unsafe { &*(*fp.sub(1) as *const Procedure) };
    (procedure, procedure.bytecode())
}

/// Adds this activation's frames to the trap's call stack. `ip` is past the instruction that trapped.
#[cold]
#[inline(never)]
unsafe fn unwind(machine: &mut Machine, mut ip: *const Instr, mut fp: *mut u64) -> Result<Exit, Trapped> {
    // SAFETY: each header leads to the call that made the frame, or has no return address.
    unsafe {
        while !ip.is_null() {
            let (procedure, code) = procedure_of(fp);
            // An `extern` has no places, and no frame in a call stack.
            if let Some(&loc) = code.locs.get(ip.offset_from_unsigned(code.instrs.as_ptr()) - 1) {
                machine.add_frame(procedure.id, loc);
            }
            (ip, fp) = caller(fp);
        }
    }
    Err(Trapped)
}

/// The return address and frame of the caller; the address is null below the first frame.
#[inline(always)]
unsafe fn caller(fp: *mut u64) -> (*const Instr, *mut u64) {
    // SAFETY: the caller gives a frame, and a return address follows a call.
    unsafe {
        let ip = *fp.sub(2) as *const Instr;
        (ip, if ip.is_null() { fp } else { fp.sub((*ip.sub(1).cast::<CallFields>()).a.into()) })
    }
}

fn add(counter: &AtomicU32, amount: i32) -> i32 {
    // Not an atomic addition: a lost count is harmless, and a locked instruction is slow.
    let count = counter.load(Relaxed).wrapping_add_signed(amount);
    counter.store(count, Relaxed);
    count as i32
}

macro_rules! dispatch_loop {
    (
        binary: [$($binary:ident $binary_k:ident),*] reversed: [$($reversed:ident $k_reversed:ident),*]
        unary: [$($unary:ident),*] branch: [$($cmp:ident $sense:literal $branch:ident $branch_k:ident),*]
        step: [$($step_cmp:ident $_test:ident $_test_k:ident $step:ident $step_k:ident),*]
        product: [$($inner:ident $outer:ident $product:ident),*]
    ) => {
#[inline(never)]
unsafe fn dispatch<const MAY_RACE: bool>(m: &mut Machine, mut ip: *const Instr, mut fp: *mut u64) -> Result<Exit, Trapped> {
// SAFETY: the bytecode comes from a verified program, so its slots lie in the frame and hold values of the
// right types, its jumps stay inside it, and a reference is null or an object. Every access is checked.
unsafe {
    macro_rules! slot { ($slot:expr) => { *fp.add(usize::from($slot)) }; }
    macro_rules! attempt { ($result:expr) => {
        match $result { Ok(value) => value, Err(Trapped) => return unwind(m, ip, fp) }
    }; }
    macro_rules! fail { ($trap:expr) => {{ let Trapped = $trap; return unwind(m, ip, fp) }}; }
    macro_rules! compute { ($op:expr, $a:expr, $b:expr) => {
        match meaning::binary($op, $a, $b) { Some(value) => value, None => fail!(m.trap(TrapKind::DivisionByZero)) }
    }; }
    // The hint keeps this a branch: a conditional move would stall the next dispatch on the comparison.
    macro_rules! jump_if { ($condition:expr, $to:expr) => {
        if $condition { ip = ip.byte_offset($to as isize); std::arch::asm!("", options(nomem, nostack, preserves_flags)) }
    }; }
    // An atomic load cannot be folded into its user, which would cost a program without threads an instruction.
    macro_rules! load { ($cell:expr) => {{ let cell = $cell; if MAY_RACE { cells::load(cell) } else { *cell } }}; }
    macro_rules! store { ($cell:expr, $value:expr) => {{
        let (cell, value) = ($cell, $value);
        if MAY_RACE { cells::store(cell, value) } else { *cell = value }
    }}; }
    macro_rules! object { ($slot:expr) => {
        match slot!($slot) { 0 => fail!(m.trap(TrapKind::NullReference)), object => object as *mut u64 }
    }; }
    macro_rules! cell { ($ty:ty, $block:expr, $index:expr) => {{
        let (block, index): (*mut u64, u64) = (object!($block), $index);
        if index >= load!(block) { fail!(m.bad_index(index, block as u64)) }
        block.byte_add(BLOCK_HEADER_BYTES).cast::<$ty>().add(index as usize)
    }}; }
    macro_rules! memory { ($index:expr) => {{
        let index: u64 = $index;
        if index >= m.memory_cells { fail!(m.bad_address(index)) }
        m.memory.add(index as usize)
    }}; }
    macro_rules! value { ($slot:expr) => {
        match FuncId::from_value(slot!($slot)) {
            Some(id) => &raw const *m.module.procedure(id),
            None => fail!(m.trap(TrapKind::NullReference)),
        }
    }; }
    // Before the runtime may collect or interpret: tells it where this frame ends.
    macro_rules! publish { () => { m.values_top = fp.add(procedure_of(fp).1.extent) }; }
    macro_rules! finish { ($value:expr) => {{
        let value = $value;
        (ip, fp) = caller(fp);
        if ip.is_null() { return Ok(Exit::Return(value)) }
        slot!((*ip.sub(1).cast::<CallFields>()).d) = value;
    }}; }
    macro_rules! call { ($d:expr, $a:expr, $callee:expr) => {{
        let (callee, frame): (&Procedure, _) = (&*$callee, fp.add(usize::from($a)));
        if frame as usize > m.value_limit() { attempt!(m.passed_value_limit(frame)) }
        let start = callee.interpreted.load(Acquire);
        match if start.is_null() { attempt!(m.entry(callee)) } else { Entry::Bytecode(start) } {
            Entry::Bytecode(start) => {
                frame.sub(2).cast::<[usize; 2]>().write([ip as usize, &raw const *callee as usize]);
                (ip, fp) = (start, frame);
            }
            Entry::Native(code) => {
                m.spill().copy_from_nonoverlapping(frame, callee.params);
                m.values_top = frame;
                slot!($d) = attempt!(m.call_native(code));
            }
        }
    }}; }
    // Gives this frame up to native code, whose arguments are in the spill area.
    macro_rules! leave_for { ($code:expr) => {{
        let (below, frame) = caller(fp);
        if below.is_null() { return Ok(Exit::TailCall($code)) }
        m.values_top = fp.sub(HEADER_SLOTS);
        (ip, fp) = (below, frame);
        slot!((*ip.sub(1).cast::<CallFields>()).d) = attempt!(m.call_native($code));
    }}; }
    macro_rules! tail_call { ($a:expr, $count:expr, $callee:expr) => {{
        let (callee, args): (&Procedure, _) = (&*$callee, fp.add(usize::from($a)));
        let start = callee.interpreted.load(Acquire);
        match if start.is_null() { attempt!(m.entry(callee)) } else { Entry::Bytecode(start) } {
            Entry::Bytecode(start) => {
                (0..usize::from($count)).for_each(|index| fp.add(index).write_volatile(*args.add(index)));
                (ip, *fp.sub(1)) = (start, &raw const *callee as u64);
            }
            Entry::Native(code) => {
                m.spill().copy_from_nonoverlapping(args, $count.into());
                leave_for!(code)
            }
        }
    }}; }

    loop {
        let instr = &*ip;
        ip = ip.add(1);
        match *instr {
            $(Instr::$binary { d, a, b } => slot!(d) = compute!(BinOp::$binary, slot!(a), slot!(b)),
            Instr::$binary_k { d, a, k } => slot!(d) = compute!(BinOp::$binary, slot!(a), k),)*
            $(Instr::$k_reversed { d, a, k } => slot!(d) = compute!(BinOp::$reversed, k, slot!(a)),)*
            $(Instr::$unary { d, a } => slot!(d) = meaning::unary(UnOp::$unary, slot!(a)),)*
            $(Instr::$branch { a, to, b } => jump_if!(meaning::compare(Cmp::$cmp, slot!(a), slot!(b)) == $sense, to),
            Instr::$branch_k { a, to, k } => jump_if!(meaning::compare(Cmp::$cmp, slot!(a), k) == $sense, to),)*
            $(Instr::$step { a, to, by, b } => {
                let count = compute!(BinOp::Add, slot!(a), by as u64);
                slot!(a) = count;
                jump_if!(meaning::compare(Cmp::$step_cmp, count, slot!(b)), to)
            }
            Instr::$step_k { a, to, by, k } => {
                let count = compute!(BinOp::Add, slot!(a), by as u64);
                slot!(a) = count;
                jump_if!(meaning::compare(Cmp::$step_cmp, count, k as u64), to)
            })*
            $(Instr::$product { d, a, b, c } => {
                slot!(d) = compute!(BinOp::$outer, slot!(c), compute!(BinOp::$inner, slot!(a), slot!(b)))
            })*
            Instr::OtherUnary { d, a, op } => slot!(d) = meaning::unary(op, slot!(a)),
            Instr::OtherBinary { d, a, b, op } => slot!(d) = compute!(op, slot!(a), slot!(b)),
            Instr::Compare { d, a, b, cmp } => slot!(d) = meaning::compare(cmp, slot!(a), slot!(b)).into(),
            Instr::Move { d, a } => slot!(d) = slot!(a),
            Instr::Const { d, k } => slot!(d) = k,
            Instr::Select { d, a, b, c } => slot!(d) = if slot!(a) != 0 { slot!(b) } else { slot!(c) },
            Instr::Load { d, a, b, k } => slot!(d) = load!(cell!(u64, a, slot!(b).wrapping_add(k))),
            Instr::LoadSum { d, a, b, c } => slot!(d) = load!(cell!(u64, a, slot!(b).wrapping_add(slot!(c)))),
            Instr::LoadAt { d, a, k } => slot!(d) = load!(cell!(u64, a, k)),
            Instr::LoadByte { d, a, b, k } => slot!(d) = load!(cell!(u8, a, slot!(b).wrapping_add(k))).into(),
            Instr::Store { a, b, c, k } => store!(cell!(u64, a, slot!(b).wrapping_add(k)), slot!(c)),
            Instr::StoreK { a, b, k } => store!(cell!(u64, a, slot!(b)), k),
            Instr::StoreByte { a, b, c, k } => store!(cell!(u8, a, slot!(b).wrapping_add(k)), slot!(c) as u8),
            Instr::StoreByteK { a, b, k } => store!(cell!(u8, a, slot!(b)), k as u8),
            Instr::LoadMemory { d, a, k } => slot!(d) = load!(memory!(slot!(a).wrapping_add(k))),
            Instr::LoadMemorySum { d, a, b } => slot!(d) = load!(memory!(slot!(a).wrapping_add(slot!(b)))),
            Instr::StoreMemory { a, c, k } => store!(memory!(slot!(a).wrapping_add(k)), slot!(c)),
            Instr::LoadField { d, a, field } => slot!(d) = load!(object!(a).add(field as usize)),
            Instr::StoreField { a, c, field } => store!(object!(a).add(field as usize), slot!(c)),
            Instr::LoadGlobal { d, global } => slot!(d) = load!(m.globals.add(global as usize)),
            Instr::StoreGlobal { c, global } => store!(m.globals.add(global as usize), slot!(c)),
            Instr::Length { d, a } => match cells::of::<u8>(slot!(a)) {
                Ok(cells) => slot!(d) = cells.len() as u64,
                Err(kind) => fail!(m.trap(kind)),
            },
            Instr::NewBlock { d, a, cell } => {
                publish!();
                slot!(d) = attempt!(m.new_block(cell, slot!(a)));
            }
            Instr::NewStruct { d, a, fields, id } => {
                let wanted = Wanted::structure(id, fields.into());
                let object = match wanted.bump(m.runs()) {
                    Some(object) => object,
                    None => {
                        publish!();
                        attempt!(m.allocate(wanted))
                    }
                } as *mut u64;
                (0..fields).for_each(|field| object.add(field.into()).write_volatile(slot!(a + field)));
                if MAY_RACE { m.initialised() }
                slot!(d) = object as u64;
            }
            Instr::Perform { d, a, action } => {
                publish!();
                let action = &procedure_of(fp).1.actions[action as usize];
                slot!(d) = attempt!(m.perform(action, fp.add(a.into())));
            }
            Instr::Fuel => if !m.take_fuel() { publish!(); attempt!(m.refuel()) },
            Instr::Poll => if m.is_wanted() { publish!(); attempt!(m.heed()) },
            Instr::Jump { to } => ip = ip.byte_offset(to as isize),
            Instr::Switch { a, switch } => ip = ip.add(procedure_of(fp).1.switches[switch as usize].edge(slot!(a) as i64)),
            Instr::Call { d, a, callee } => call!(d, a, callee),
            Instr::CallValue { d, a, b } => call!(d, a, value!(b)),
            Instr::TailCall { a, count, callee } => tail_call!(a, count, callee),
            Instr::TailCallValue { a, count, b } => tail_call!(a, count, value!(b)),
            Instr::Return { a } => finish!(slot!(a)),
            Instr::CountJump { to, counter } => {
                add(&*counter, 1);
                ip = ip.byte_offset(to as isize);
            }
            Instr::Tick { block, countdown } => {
                if block == BlockId::ENTRY {
                    add(&*countdown.add(CALL_COUNT), 1);
                }
                if add(&*countdown, -1) < 0 && let Some(code) = tick(m, fp, block) {
                    leave_for!(code)
                }
            }
            Instr::Sign { a, signs } => (*signs).store((*signs).load(Relaxed) | SIGNS[(slot!(a) >> 63) as usize], Relaxed),
            Instr::Vote { a, vote } => {
                let [candidate, lead] = &*vote;
                if lead.load(Relaxed) == 0 {
                    candidate.store(slot!(a) as u32, Relaxed);
                }
                add(lead, if candidate.load(Relaxed) == slot!(a) as u32 { 1 } else { -1 });
            }
        }
    }
}
}
    };
}
families!(dispatch_loop);

/// Reports a countdown's end. Gives the code in which a loop goes on, with its arguments in the spill area.
#[cold]
#[inline(never)]
unsafe fn tick(machine: &mut Machine, fp: *mut u64, block: BlockId) -> Option<usize> {
    // SAFETY: the caller gives a frame, and the spill area has room for every register.
    unsafe {
        let (procedure, code) = procedure_of(fp);
        let entry = crate::tiering::tick(
            &machine.module,
            procedure.id,
            block,
            crate::Tier::Interpreter,
            machine.control.stop(),
        )?;
        for (index, &reg) in entry.live.iter().enumerate() {
            *machine.spill().add(index) = *fp.add(code.slots[reg].into());
        }
        if entry.resumes {
            machine.resume_at(block);
        }
        Some(entry.code)
    }
}
