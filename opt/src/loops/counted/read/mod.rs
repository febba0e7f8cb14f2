//! From blocks to a [`Region`], by symbolic execution.
//!
//! The reader goes through each body once, keeping the current value of every register. Invariant values are
//! computed in the guard, and the others become steps of the tree. It refuses loops that hold anything it
//! cannot represent.

mod branches;
mod checks;
mod instructions;
mod loops;

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::{BlockId, Function, Inst, Op, Operand, Reg, Type};

use super::pattern::{LoopIndex, Pattern};
use super::{Obstacle, Region, Step};
use crate::analysis::liveness::Liveness;
use crate::analysis::memory::Memory;
use crate::context::PassContext;
use crate::loops::nest::{Loop, Nest};

/// The most instructions and blocks that are read, those shared by two arms counting twice.
const MAX_STEPS: usize = 400;

const CHECKS: Obstacle = "a check cannot be made before it starts";
const EXITS: Obstacle = "it has another way out than its test";

/// What is known of the function as it was before any region changed.
pub(super) struct Analyses<'a> {
    cx: &'a PassContext<'a>,
    nest: &'a Nest,
    loops: &'a LoopIndex,
    liveness: Liveness,
    memory: Memory<'a>,
}

impl<'a> Analyses<'a> {
    pub(super) fn new(
        func: &Function,
        cx: &'a PassContext<'a>,
        nest: &'a Nest,
        loops: &'a LoopIndex,
    ) -> Self {
        Self { cx, nest, loops, liveness: Liveness::bounded(func, &nest.cfg), memory: cx.memory(func) }
    }
}

struct Reader<'a, 'f> {
    analyses: &'a Analyses<'a>,
    region: Region<'f>,
    /// The value of each register that has been assigned.
    values: BTreeMap<Reg, Operand>,
    body: Vec<Step>,
    /// `Some` while an arm of a branch is being read. It holds the arm's stores, which are made at the join.
    pending_stores: Option<Vec<Inst>>,
    /// Whether the current arm is chosen by a condition on counters and invariants alone. That condition may
    /// be what keeps the arm's indices in range, and then a guard that tests them for all iterations fails.
    is_counter_dependent: bool,
    /// The instruction that assigns each varying register.
    definitions: FxHashMap<Reg, Inst>,
    /// The stores of all the region's loops, with their original operands.
    stores: Vec<Inst>,
    /// An index, the length that it must lie below, and how many cells from there on must too.
    ranges: Vec<([Operand; 2], i64)>,
    /// Each loop's index, and its last value.
    indices: Vec<(Reg, Operand)>,
    /// How much of [`MAX_STEPS`] is left.
    budget: usize,
}

/// Reads the region that starts at `first`, and also gives its loops' blocks. `taken` are the blocks that an
/// earlier region has changed.
pub(super) fn read<'f>(
    func: &'f mut Function,
    analyses: &Analyses<'_>,
    taken: &FxHashSet<BlockId>,
    first: &Loop,
    pattern: Pattern,
) -> Result<(Region<'f>, Vec<BlockId>), Obstacle> {
    let second = if pattern == Pattern::Pair { analyses.loops.successor(func, first) } else { None };
    let blocks: Vec<_> = [first].into_iter().chain(second).flat_map(|lp| lp.blocks.clone()).collect();
    if second.is_some_and(|lp| taken.contains(&lp.header)) {
        return Err("the next loop has changed already");
    }
    let insts = || blocks.iter().flat_map(|&block| &func.blocks[block].insts);
    insts().try_for_each(|inst| require_readable(func, inst))?;
    let stores = insts().filter(|inst| inst.written_space().is_some()).cloned().collect();
    let pos = func.blocks[first.latches[0]].end.pos;
    let mut reader = Reader {
        analyses,
        region: Region::new(func, first.header, pos),
        values: BTreeMap::new(),
        body: Vec::new(),
        pending_stores: None,
        is_counter_dependent: false,
        definitions: FxHashMap::default(),
        stores,
        ranges: Vec::new(),
        indices: Vec::new(),
        budget: MAX_STEPS,
    };
    let mut exit = reader.counted(first)?;
    if let Some(second) = second {
        while exit != second.preheader {
            if taken.contains(&exit) {
                return Err("the next loop has changed already");
            }
            reader.instructions(exit)?;
            exit = reader.toward(exit, second)?;
        }
        exit = reader.counted(second)?;
    }
    reader.guard_ranges()?;
    let Reader { mut region, values, body, .. } = reader;
    region.exit = exit;
    region.outputs = values.into_iter().filter(|&(reg, _)| analyses.liveness.is_live_in(exit, reg)).collect();
    for step in body {
        let Step::Loop(mut counted) = step else {
            return Err("code between the loops needs the first one's work");
        };
        if pattern == Pattern::Nest {
            region.prune(&mut counted);
        }
        region.loops.push(counted);
    }
    Ok((region, blocks))
}

/// Only checks, and the listed operations where their effects say that they cannot trap, may be in a region.
/// All the code that works on regions relies on this. An operation that is not listed keeps its loop as it
/// is.
fn require_readable(func: &Function, inst: &Inst) -> Result<(), Obstacle> {
    let is_vector = inst.dst.is_some_and(|dst| matches!(func.regs[dst].ty, Type::Vector(_)));
    match inst.op {
        _ if is_vector => Err("it has vectors already"),
        Op::Check(_) | Op::Require(_) | Op::CheckType(_) => Ok(()),
        Op::Copy
        | Op::Unary(_)
        | Op::Binary(_)
        | Op::Select
        | Op::Load(_)
        | Op::Store(_)
        | Op::LoadBytes(_)
        | Op::StoreBytes(_) => {
            if inst.is_simple() {
                Ok(())
            } else {
                Err(CHECKS)
            }
        }
        Op::Fuel => Err("it takes fuel"),
        _ => Err("it calls, allocates or writes output"),
    }
}

impl Reader<'_, '_> {
    fn func(&self) -> &Function {
        self.region.guard.func
    }

    fn value(&self, operand: Operand) -> Operand {
        operand.reg().and_then(|reg| self.values.get(&reg).copied()).unwrap_or(operand)
    }
}
