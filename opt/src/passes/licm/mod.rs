//! Loop-invariant code motion: moves what a loop computes the same way every time into its preheader.
//!
//! An instruction is invariant if the loop assigns none of its operands and writes no cell that it reads. One
//! that is valid for all operands may move from anywhere in the loop. A check, or an access that may be safe
//! only because of a check, moves only from the start of the header. There it would have run before any other
//! effect anyway.

mod float_constants;
mod lengths;

use rustc_hash::FxHashSet;
use tierce_ir::internal::{Address, CheckView, OpView, Reads};
use tierce_ir::{BinOp, Function, Inst, Op, Operand, Reg};

use crate::analysis::accesses::extent;
use crate::analysis::liveness::Liveness;
use crate::analysis::memory::Memory;
use crate::context::PassContext;
use crate::loops::nest::{Loop, Nest, inner_loops};
use float_constants::hoist_float_constants;

/// In a larger loop, values hoisted from conditional code would crowd the registers.
const MAX_SPECULATED_LOOP: usize = 120;

pub(crate) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    let changed = invariants(func, cx);
    crate::edit::cleanup::simplify_cfg(func);
    lengths::run(func, cx) || changed
}

pub(crate) fn invariants(func: &mut Function, cx: &PassContext<'_>) -> bool {
    Nest::transform(func, |func, nest| {
        let mut changed = false;
        // Hoisting makes a register live only within its loop, so this stays right for the loops to come.
        let (liveness, memory) = (Liveness::bounded(func, &nest.cfg), cx.memory(func));
        for lp in nest.loops() {
            hoist(func, cx, &memory, nest, &lp, &liveness);
            if lp.innermost && !lp.has_call(func) {
                hoist_float_constants(cx.program, func, &lp);
            }
            changed |= !func.blocks[lp.preheader].insts.is_empty();
        }
        changed
    })
}

fn hoist(
    func: &mut Function,
    cx: &PassContext<'_>,
    memory: &Memory<'_>,
    nest: &Nest,
    lp: &Loop,
    liveness: &Liveness,
) {
    let mut assigned = lp.assignments(func);
    let writers: Vec<_> = lp.insts(func).filter(|inst| !inst.is_pure_or_check()).cloned().collect();
    let feeds_arithmetic = used_besides_indexing(func, lp);
    let small = lp.insts(func).count() <= MAX_SPECULATED_LOOP;
    for &block in &lp.blocks {
        if !small && !nest.always_runs(lp, block) {
            continue;
        }
        let mut at_start = block == lp.header;
        for mut inst in std::mem::take(&mut func.blocks[block].insts) {
            let invariant = inst.is_pure_or_check()
                && inst.uses().all(|reg| !assigned.contains_key(&reg))
                && clobbering_write(func, memory, &inst, &writers).is_none();
            let movable = match inst.view() {
                OpView::Check(_) => at_start,
                // A constant offset is free in an address, whereas the hoisted sum would occupy a register.
                OpView::Binary(BinOp::Add, _, Operand::Int(_))
                    if inst.dst.is_some_and(|dst| !feeds_arithmetic.contains(&dst)) =>
                {
                    false
                }
                _ => inst.is_valid_anywhere() || (inst.is_pure() && at_start),
            };
            // The assignment itself can move if the register's old value is never read, in the loop or after
            // it.
            let moves_assignment =
                inst.dst.is_none_or(|dst| assigned[&dst] == 1 && !liveness.is_live_in(lp.header, dst));
            if !invariant || !movable || (inst.op == Op::Copy && !moves_assignment) {
                at_start &= inst.is_pure();
                func.blocks[block].insts.push(inst);
                continue;
            }
            match inst.view() {
                OpView::Copy(_)
                | OpView::Load(Address::Length { .. })
                | OpView::Check(CheckView::Null(_)) => {}
                OpView::Check(check) => cx.did(inst.pos, |names| {
                    format!("the check of `{}` moved out of the loop", names.operand(check.subject()))
                }),
                _ => cx.did(inst.pos, |names| format!("`{}` moved out of the loop", names.expression(&inst))),
            }
            if let Some(dst) = inst.dst {
                if moves_assignment {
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

/// The registers that the loop reads other than as an index. In an outer loop, being checked counts as use as
/// an index.
fn used_besides_indexing(func: &Function, lp: &Loop) -> FxHashSet<Reg> {
    let is_index = |inst: &Inst, at: usize| {
        inst.accessed_space().is_some_and(|space| at + 1 == space.address_len())
            || (!lp.innermost
                && at == 0
                && matches!(inst.op, Op::Check(_) | Op::Require(_) | Op::CheckType(_)))
    };
    let operands = lp.insts(func).flat_map(|inst| {
        inst.args
            .iter()
            .enumerate()
            .filter(move |&(at, _)| !is_index(inst, at))
            .filter_map(|(_, arg)| arg.reg())
    });
    operands.chain(lp.blocks.iter().flat_map(|&block| func.blocks[block].end.uses())).collect()
}

/// The first of `writers` that may change the cell that decides an instruction's result, or how it traps.
fn clobbering_write<'w>(
    func: &Function,
    memory: &Memory<'_>,
    inst: &Inst,
    writers: &'w [Inst],
) -> Option<&'w Inst> {
    let space = inst.read_space(func)?;
    let address = match inst.op.effects().reads {
        Reads::Nothing => return None,
        Reads::Loaded(_) => extent(inst),
        Reads::Length => [*inst.args.last()?][..].into(),
        Reads::Range(_) | Reads::Strings => {
            return writers.iter().find(|writer| memory.graph.may_write(writer, space));
        }
    };
    writers.iter().find(|writer| memory.may_write(writer, space, &address))
}

/// Remarks on why each load from an invariant address is still in an inner loop.
pub(crate) fn explain(func: &Function, cx: &PassContext<'_>) {
    let memory = cx.memory(func);
    for blocks in inner_loops(func) {
        let insts = || blocks.iter().flat_map(|&block| &func.blocks[block].insts);
        let assigned: FxHashSet<_> = insts().filter_map(|inst| inst.dst).collect();
        let writers: Vec<_> =
            insts().filter(|inst| !inst.is_pure_or_check()).take(MAX_SPECULATED_LOOP).cloned().collect();
        for inst in insts()
            .filter(|inst| inst.loaded_space().is_some() && inst.uses().all(|reg| !assigned.contains(&reg)))
        {
            let cause = match clobbering_write(func, &memory, inst, &writers) {
                Some(writer) => format!("line {} may change it", writer.pos.loc.line),
                None => "it is not sure to be safe before the loop".into(),
            };
            cx.missed(inst.pos, |names| {
                format!("`{}` is loaded in each iteration: {cause}", names.expression(inst))
            });
        }
    }
}
