//! The widths of numbers. An `i32` may stand for an `int` but not the reverse, and a constant has the width of its use.
//! So two operands with equal bits need not be able to replace each other.

use cranelift_entity::PrimaryMap;
use tierce_ir::{Function, Inst, Op, Operand, Program, Reg, RegInfo, Type};

/// Whether the operand may be read where a value of this type is wanted, given that it has the right bits.
pub(crate) fn can_stand_for(regs: &PrimaryMap<Reg, RegInfo>, operand: Operand, wanted: Type) -> bool {
    match operand.reg().map(|reg| regs[reg].ty) {
        Some(ty) => ty == wanted || (ty, wanted) == (Type::I32, Type::Int),
        None => !matches!(wanted, Type::I32 | Type::F32) || operand.is_narrow_constant(wanted),
    }
}

/// The type of what the instruction gives. It is `i32` also where the destination is an `int`.
pub(crate) fn result_type(program: &Program, func: &Function, inst: &Inst) -> Option<Type> {
    let declared = func.regs[inst.dst?].ty;
    let is_narrow = |operand| can_stand_for(&func.regs, operand, Type::I32);
    Some(match inst.op {
        _ if declared != Type::Int => declared,
        Op::Unary(op) => op.types().1,
        Op::Binary(op) => op.types().1,
        Op::Load(space) => program.cell_type(space).widened(),
        Op::LoadBytes(format) => format.value_type(),
        Op::Select if !has_no_width(inst) && inst.args[1..].iter().copied().all(is_narrow) => Type::I32,
        _ => declared,
    })
}

/// Whether it selects between constants, so that only its destination tells its width.
pub(crate) fn has_no_width(inst: &Inst) -> bool {
    inst.op == Op::Select
        && inst.args[1..].iter().all(|value| matches!(value, Operand::Int(_) | Operand::Float(_)))
}
