//! From blocks to a [`Region`], by running them on symbolic values.

mod branches;
mod checks;
mod instructions;
mod loops;

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::{BlockId, Function, Inst, Op, Operand, Reg, Type};

use super::shape::{LoopIndex, Shape};
use super::{Obstacle, Region, Step};
use crate::analysis::memory::Memory;
use crate::loops::nest::{Loop, Nest};
use crate::{Context, Liveness};

/// The most instructions and blocks that are read, those shared by two arms counting twice.
const MAX_STEPS: usize = 400;

const EXITS: Obstacle = "it has another way out than its test";

/// What is known of the function, as it was before any region changed.
pub(super) struct Facts<'a> {
    cx: &'a Context<'a>,
    nest: &'a Nest,
    loops: &'a LoopIndex,
    liveness: Liveness,
    memory: Memory<'a>,
}

impl<'a> Facts<'a> {
    pub(super) fn new(func: &Function, cx: &'a Context<'a>, nest: &'a Nest, loops: &'a LoopIndex) -> Self {
        Self { cx, nest, loops, liveness: Liveness::bounded(func, &nest.cfg), memory: cx.memory(func) }
    }
}

struct Reader<'a, 'f> {
    facts: &'a Facts<'a>,
    region: Region<'f>,
    /// The value of each register that has been assigned.
    values: BTreeMap<Reg, Operand>,
    body: Vec<Step>,
    /// In an arm of a branch, its stores, which wait for the join.
    waiting: Option<Vec<Inst>>,
    /// Whether it is in an arm that only the counters choose. Their values may be what keeps its indices in range.
    is_steered: bool,
    definitions: FxHashMap<Reg, Inst>,
    /// The stores of all the region's loops, as written.
    stores: Vec<Inst>,
    /// Indices that must lie below a length.
    ranges: Vec<[Operand; 2]>,
    /// Each loop's index, and its last value.
    indices: Vec<(Reg, Operand)>,
    room: usize,
}

/// Gives the region that starts at `first`, and its loops' blocks. `taken` are blocks that have changed.
pub(super) fn read<'f>(
    func: &'f mut Function,
    facts: &Facts<'_>,
    taken: &FxHashSet<BlockId>,
    first: &Loop,
    shape: Shape,
) -> Result<(Region<'f>, Vec<BlockId>), Obstacle> {
    let second = if shape == Shape::Pair { facts.loops.successor(func, first) } else { None };
    let blocks: Vec<_> = [first].into_iter().chain(second).flat_map(|lp| lp.blocks.clone()).collect();
    if second.is_some_and(|lp| taken.contains(&lp.header)) {
        return Err("the next loop has changed already");
    }
    let insts = || blocks.iter().flat_map(|&block| &func.blocks[block].insts);
    insts().try_for_each(|inst| admit(func, inst))?;
    let stores = insts().filter(|inst| inst.written_space().is_some()).cloned().collect();
    let pos = func.blocks[first.latches[0]].end.pos;
    let mut reader = Reader {
        facts,
        region: Region::new(func, first.header, pos),
        values: BTreeMap::new(),
        body: Vec::new(),
        waiting: None,
        is_steered: false,
        definitions: FxHashMap::default(),
        stores,
        ranges: Vec::new(),
        indices: Vec::new(),
        room: MAX_STEPS,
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
    region.outputs = values.into_iter().filter(|&(reg, _)| facts.liveness.is_live_in(exit, reg)).collect();
    for step in body {
        let Step::Loop(mut counted) = step else {
            return Err("code between the loops needs the first one's work");
        };
        if shape == Shape::Nest {
            region.prune(&mut counted);
        }
        region.loops.push(counted);
    }
    Ok((region, blocks))
}

fn admit(func: &Function, inst: &Inst) -> Result<(), Obstacle> {
    let is_vector = inst.dst.is_some_and(|dst| matches!(func.regs[dst].ty, Type::Vector(_)));
    match inst.op {
        _ if is_vector => Err("it has vectors already"),
        Op::Copy | Op::Unary(_) | Op::Binary(_) | Op::Select | Op::Load(_) | Op::Store(_) | Op::Check(_) => {
            Ok(())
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
