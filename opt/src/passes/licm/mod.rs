//! Moves what a loop computes the same way every time into its preheader.
//!
//! An instruction is invariant if the loop assigns none of its operands and writes no space that it reads.
//! One that is valid for all operands may move from anywhere. A check, or an access that may owe its
//! safety to one, moves only from the start of the header, where it was about to run anyway.

mod float_constants;
mod lengths;

use rustc_hash::FxHashSet;
use tierce_ir::{BinOp, Function, Inst, Op, Reg, Space};

use crate::analysis::call_graph::read_space;
use crate::analysis::memory::Memory;
use crate::loops::nest::{Loop, Nest, inner_loops};
use crate::{Context, Liveness};
use float_constants::hoist_float_constants;

/// In a larger loop, values hoisted from conditional code would crowd the registers.
const MAX_SPECULATED_LOOP: usize = 120;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    let changed = invariants(func, cx);
    crate::cleanup::simplify_cfg(func);
    lengths::run(func, cx) || changed
}

pub(crate) fn invariants(func: &mut Function, cx: &Context<'_>) -> bool {
    Nest::transform(func, |func, nest| {
        let mut changed = false;
        // Hoisting makes a register live only within its loop, so this stays right for the loops to come.
        let (liveness, memory) = (Liveness::bounded(func, &nest.cfg), cx.memory(func));
        for lp in nest.loops() {
            hoist(func, cx, &memory, nest, &lp, &liveness);
            if lp.innermost && !lp.insts(func).any(|inst| matches!(inst.op, Op::Call(_))) {
                hoist_float_constants(func, &lp);
            }
            changed |= !func.blocks[lp.preheader].insts.is_empty();
        }
        changed
    })
}

fn hoist(
    func: &mut Function,
    cx: &Context<'_>,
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
                && spoiler(func, memory, &inst, &writers).is_none();
            let movable = match inst.op {
                Op::Check(_) => at_start,
                // An address takes in a constant for nothing; hoisted, the sum would take a register.
                Op::Binary(BinOp::Add)
                    if inst.args[1].int().is_some()
                        && inst.dst.is_some_and(|dst| !feeds_arithmetic.contains(&dst)) =>
                {
                    false
                }
                _ => inst.is_valid_anywhere() || (inst.is_pure() && at_start),
            };
            // The old value of such a register is never read, in the loop or after it.
            let whole =
                inst.dst.is_none_or(|dst| assigned[&dst] == 1 && !liveness.is_live_in(lp.header, dst));
            if !invariant || !movable || (inst.op == Op::Copy && !whole) {
                at_start &= inst.is_pure();
                func.blocks[block].insts.push(inst);
                continue;
            }
            match inst.op {
                Op::Copy | Op::Load(Space::Length(_)) | Op::Check(tierce_ir::Check::Null) => {}
                Op::Check(_) => cx.did(inst.pos, |names| {
                    format!("the check of `{}` moved out of the loop", names.operand(inst.args[0]))
                }),
                _ => cx.did(inst.pos, |names| format!("`{}` moved out of the loop", names.expression(&inst))),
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

/// The registers that the loop reads other than as an index. An outer loop's checks count as indexing.
fn used_besides_indexing(func: &Function, lp: &Loop) -> FxHashSet<Reg> {
    let is_index = |inst: &Inst, at: usize| {
        inst.accessed_space().is_some_and(|space| at + 1 == space.address_len())
            || (!lp.innermost && at == 0 && matches!(inst.op, Op::Check(_)))
    };
    let operands = lp.insts(func).flat_map(|inst| {
        (0..inst.args.len()).filter(move |&at| !is_index(inst, at)).filter_map(|at| inst.args[at].reg())
    });
    operands.chain(lp.blocks.iter().flat_map(|&block| func.blocks[block].end.uses())).collect()
}

/// The first of `writers` that may change the cell that decides an instruction's result, or how it traps.
fn spoiler<'w>(func: &Function, memory: &Memory<'_>, inst: &Inst, writers: &'w [Inst]) -> Option<&'w Inst> {
    let space = read_space(func, inst)?;
    let address =
        if let Op::Check(_) = inst.op { &inst.args[inst.args.len() - 1..] } else { inst.common_address() };
    writers.iter().find(|writer| memory.may_write(writer, space, address))
}

pub(crate) fn explain(func: &Function, cx: &Context<'_>) {
    let memory = cx.memory(func);
    for blocks in inner_loops(func) {
        let insts = || blocks.iter().flat_map(|&block| &func.blocks[block].insts);
        let assigned: FxHashSet<_> = insts().filter_map(|inst| inst.dst).collect();
        let writers: Vec<_> =
            insts().filter(|inst| !inst.is_pure_or_check()).take(MAX_SPECULATED_LOOP).cloned().collect();
        for inst in insts()
            .filter(|inst| inst.loaded_space().is_some() && inst.uses().all(|reg| !assigned.contains(&reg)))
        {
            let cause = match spoiler(func, &memory, inst, &writers) {
                Some(writer) => format!("line {} may change it", writer.pos.loc.line),
                None => "it is not sure to be safe before the loop".into(),
            };
            cx.missed(inst.pos, |names| {
                format!("`{}` is loaded in each iteration: {cause}", names.expression(inst))
            });
        }
    }
}
