//! Gives each of an inner loop's float constants a register, which the preheader sets. The code generator
//! would otherwise build the constant again at each use. Only operands change, and each keeps its value and the width
//! that its use gives it.

use cranelift_entity::EntityRef;
use tierce_ir::{BasicBlock, BinOp, Flow, Function, Inst, Op, Operand, Program, Reg, Type};

use crate::loops::nest::Loop;

const MAX_FLOAT_CONSTANTS: usize = 6;

pub(super) fn hoist_float_constants(program: &Program, func: &mut Function, lp: &Loop) {
    // Each constant with its type, and the register that will be added for it.
    let mut hoisted = Vec::<((Operand, Type), Reg)>::new();
    for &block in &lp.blocks {
        let BasicBlock { insts, end, .. } = &func.blocks[block];
        let is_constant = |operand: &Operand| matches!(operand, Operand::Float(_));
        if !insts.iter().flat_map(|inst| &inst.args).chain(&end.args).any(is_constant) {
            continue;
        }
        let compared = if let Flow::Branch(cmp) = end.flow { Some(BinOp::Cmp(cmp).types().0) } else { None };
        let types: Vec<_> =
            insts.iter().map(|inst| float_type(program, func, inst)).chain([compared]).collect();
        let BasicBlock { insts, end, .. } = &mut func.blocks[block];
        for (args, ty) in insts.iter_mut().map(|inst| &mut inst.args).chain([&mut end.args]).zip(types) {
            for arg in args.iter_mut().filter(|arg| is_constant(arg)) {
                let Some(ty) = ty.or((!arg.is_narrow_constant(Type::F32)).then_some(Type::Float)) else {
                    continue;
                };
                if hoisted.len() < MAX_FLOAT_CONSTANTS && hoisted.iter().all(|other| other.0 != (*arg, ty)) {
                    hoisted.push(((*arg, ty), Reg::new(func.regs.len() + hoisted.len())));
                }
                *arg =
                    hoisted.iter().find(|other| other.0 == (*arg, ty)).map_or(*arg, |other| other.1.into());
            }
        }
    }
    for ((constant, ty), _) in hoisted {
        let (reg, preheader) = (func.temporary(ty), &mut func.blocks[lp.preheader]);
        preheader.insts.push(Inst::new(Op::Copy, Some(reg), &[constant], preheader.end.pos));
    }
}

/// The type of the floats among the instruction's operands. For an operation that is not listed, only a constant
/// that cannot be an `f32` is hoisted.
fn float_type(program: &Program, func: &Function, inst: &Inst) -> Option<Type> {
    match inst.op {
        Op::Copy | Op::Select => Some(func.regs[inst.dst?].ty),
        Op::Unary(op) => Some(op.types().0),
        Op::Binary(op) => Some(op.types().0),
        Op::Store(space) => Some(program.cell_type(space)),
        Op::StoreBytes(format) => Some(format.value_type()),
        Op::Vector(lanes, _) => Some(lanes.scalar()),
        _ => None,
    }
}
