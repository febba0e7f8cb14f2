//! Moves what a loop computes the same way every time into its preheader.
//!
//! An instruction is invariant if the loop assigns none of its operands and writes no space that it reads.
//! One that is valid for all operands may move from anywhere. A check, or an access that may owe its
//! safety to one, moves only from the start of the header, where it was about to run anyway.

use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::{BinOp, Check, Function, Inst, Op, Operand, Reg, Space, Type};

use super::is_too_large;
use crate::nest::{Loop, Nest};
use crate::{Context, Liveness};

/// In a larger loop, values hoisted from conditional code would crowd the registers.
const MAX_SPECULATED_LOOP: usize = 120;
const MAX_FLOAT_CONSTANTS: usize = 6;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    if is_too_large(func) {
        return false;
    }
    let Some(nest) = Nest::prepare(func) else { return false };
    // Hoisting makes a register live only within its loop, so this stays right for the loops to come.
    let liveness = Liveness::new(func, &nest.cfg);
    for lp in nest.loops() {
        hoist(func, cx, &nest, &lp, &liveness.live_in(lp.header).collect());
        if lp.innermost && !lp.insts(func).any(|inst| matches!(inst.op, Op::Call(_))) {
            hoist_float_constants(func, &lp);
        }
    }
    true
}

fn hoist(func: &mut Function, cx: &Context<'_>, nest: &Nest, lp: &Loop, live: &FxHashSet<Reg>) {
    let mut assigned = lp.assignments(func);
    let mut written = FxHashMap::default();
    for space in lp.insts(func).filter_map(|inst| space_read(func, inst)) {
        written.entry(space).or_insert_with(|| lp.insts(func).any(|inst| cx.effects.may_write(inst, space)));
    }
    let small = lp.insts(func).count() <= MAX_SPECULATED_LOOP;
    for &block in &lp.blocks {
        if !small && !lp.latches.iter().all(|&latch| nest.dominators.dominates(block, latch)) {
            continue;
        }
        let mut at_start = block == lp.header;
        for mut inst in std::mem::take(&mut func.blocks[block].insts) {
            let invariant = inst.uses().all(|reg| !assigned.contains_key(&reg))
                && space_read(func, &inst).is_none_or(|space| !written[&space]);
            let movable = match inst.op {
                Op::Check(_) => at_start,
                Op::Binary(BinOp::Div | BinOp::Rem) if inst.args[1].int().is_some_and(|by| by > 0) => true,
                _ => inst.is_pure() && (at_start || !inst.needs_guard()),
            };
            // The old value of such a register is never read, in the loop or after it.
            let whole = inst.dst.is_none_or(|dst| assigned[&dst] == 1 && !live.contains(&dst));
            if !invariant || !movable || (inst.op == Op::Copy && !whole) {
                at_start &= inst.is_pure();
                func.blocks[block].insts.push(inst);
                continue;
            }
            if let Some(dst) = inst.dst {
                if whole {
                    assigned.remove(&dst);
                } else {
                    let value = func.temporary(func.regs[dst].ty);
                    func.blocks[block].insts.push(Inst::new(Op::Copy, Some(dst), &[value.into()], inst.pos));
                    inst.dst = Some(value);
                }
            }
            func.blocks[lp.preheader].insts.push(inst);
        }
    }
}

/// The space that decides an instruction's result, or how it traps.
fn space_read(func: &Function, inst: &Inst) -> Option<Space> {
    let Op::Check(Check::Live | Check::Index) = inst.op else { return inst.loaded_space() };
    let Type::Block(block) = func.regs[inst.args.last()?.reg()?].ty else { return None };
    Some(Space::Length(block))
}

/// The code generator makes a float constant anew at each use.
fn hoist_float_constants(func: &mut Function, lp: &Loop) {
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
