//! Gives each of an inner loop's float constants a register, which the preheader sets. The code generator
//! would otherwise build the constant again at each use. Only operands change, and each keeps its value.

use tierce_ir::{Function, Inst, Op, Operand, Type};

use crate::loops::nest::Loop;

const MAX_FLOAT_CONSTANTS: usize = 6;

pub(super) fn hoist_float_constants(func: &mut Function, lp: &Loop) {
    let mut constants = Vec::new();
    for &block in &lp.blocks {
        for operand in func.blocks[block].operands_mut() {
            if matches!(operand, Operand::Float(_)) && !constants.contains(operand) {
                constants.push(*operand);
            }
            constants.truncate(MAX_FLOAT_CONSTANTS);
        }
    }
    for constant in constants {
        let reg = func.temporary(Type::Float);
        let preheader = &mut func.blocks[lp.preheader];
        preheader.insts.push(Inst::new(Op::Copy, Some(reg), &[constant], preheader.end.pos));
        for &block in &lp.blocks {
            let uses = func.blocks[block].operands_mut().filter(|operand| **operand == constant);
            uses.for_each(|operand| *operand = reg.into());
        }
    }
}
