//! The two ways to check an access to linear memory.
//!
//! With explicit checks, it expands into an ordinary check and a proven access. With a guard region it stays as it is,
//! and the processor's fault is its trap. Either way the memory is never null and never freed.

use crate::{
    BinOp, BlockType, ByteFormat, Check, Function, Inst, LinearAccess, Op, Operand, Space, Type, UnOp,
};

/// How far a guard region reaches past the 4 GiB that an address can name.
pub const GUARD_BYTES: u64 = 32 << 20;

impl LinearAccess {
    /// The distance from its address to its last byte.
    fn reach(self) -> u64 {
        u64::from(self.offset) + u64::from(self.format.bytes()) - 1
    }
}

/// Appends the expanded form of an access to linear memory.
pub(crate) fn expand(func: &mut Function, access: LinearAccess, inst: Inst, out: &mut Vec<Inst>) {
    if func.has_guard_region && access.reach() < GUARD_BYTES {
        return out.push(inst);
    }
    let (memory, address, pos) = (inst.args[0], inst.args[1], inst.pos);
    let mut compute = |op, args: &[Operand]| {
        let dst = func.temporary(Type::Int);
        out.push(Inst::proven(op, Some(dst), args, pos));
        Operand::Reg(dst)
    };
    let start = match address.int() {
        Some(constant) => Operand::Int((constant as u32).into()),
        None => compute(Op::Unary(UnOp::ZeroExtend), &[address]),
    };
    let mut plus = |distance: u64| match start.int() {
        Some(constant) => Operand::Int(constant + distance as i64),
        None if distance == 0 => start,
        None => compute(Op::Binary(BinOp::Add), &[start, Operand::Int(distance as i64)]),
    };
    let first = plus(access.offset.into());
    // No index is negative, so the first byte exists if the last does.
    let last = if access.format.bytes() == 1 { first } else { plus(access.reach()) };
    let length = compute(Op::Load(Space::Length(BlockType::BYTES)), &[memory]);
    out.push(Inst::proven(Op::Check(Check::Index), None, &[last, length, memory], pos));

    let (load, store) = match access.format == ByteFormat::U8 {
        true => (Op::Load(Space::Cell(BlockType::BYTES)), Op::Store(Space::Cell(BlockType::BYTES))),
        false => (Op::LoadBytes(access.format), Op::StoreBytes(access.format)),
    };
    match inst.dst {
        None => out.push(Inst::proven(store, None, &[memory, first, inst.args[2]], pos)),
        Some(dst) if func.regs[dst].ty == access.format.value_type() => {
            out.push(Inst::proven(load, Some(dst), &[memory, first], pos))
        }
        Some(dst) => {
            let loaded = func.temporary(access.format.value_type());
            let conversion = if func.regs[dst].ty == Type::I32 { UnOp::Wrap } else { UnOp::SignExtend };
            out.push(Inst::proven(load, Some(loaded), &[memory, first], pos));
            out.push(Inst::new(Op::Unary(conversion), Some(dst), &[loaded.into()], pos));
        }
    }
}
