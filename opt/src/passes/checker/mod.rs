//! Proves that a pass which only moves values has kept them: each use sees the value that it saw before.
//!
//! The function from before the pass and the one from after it run side by side on symbolic values. What is known at a
//! block's start is which registers, of either function, hold the same value on every path to it. That only shrinks as
//! paths join, so it reaches a fixed point. The checker takes nothing on trust from the pass. Liveness only tells it
//! what to forget, and a register that it has forgotten equals no other.
//!
//! The pass may rename registers, add and remove copies, reorder pure instructions within a block, and put blocks of
//! copies on edges. Each old block must keep its number.

mod symbolic;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

use cranelift_entity::{EntityRef, SecondaryMap};
use rustc_hash::FxHashMap;
use tierce_ir::{BlockId, Cfg, Edge, Flow, Function, Op, Operand, Reg};

use crate::analysis::liveness::Liveness;
use crate::context::PassContext;
use crate::passes::Pass;
use symbolic::{Registers, Value, Values};

/// The most live registers, summed over all visits of blocks and edges. A round may split only one class, so a proof can
/// take cubic time. One that needs more than this is given up.
const MAX_WORK: usize = 1 << 23;

/// Runs `transform`, and in the checked mode proves its result. A failed proof is a fault of the optimiser's, so it panics,
/// and the VM leaves the procedure in its tier.
pub(crate) fn checked(
    pass: Pass,
    func: &mut Function,
    cx: &PassContext<'_>,
    transform: impl FnOnce(&mut Function) -> bool,
) -> bool {
    let before = cx.is_checked.then(|| func.clone());
    let changed = transform(func);
    if let Some(Err(error)) = before.map(|before| check(&before, func)) {
        panic!("`{}` broke `{}`: {error}", pass.name(), func.name);
    }
    changed
}

/// For each live register of the two functions in turn, the position of the first that holds the same value.
type Classes = Vec<u32>;

/// The classes of these values.
fn classes<T: Eq + std::hash::Hash>(values: impl Iterator<Item = T>) -> Classes {
    let mut firsts = FxHashMap::default();
    values.zip(0..).map(|(value, position)| *firsts.entry(value).or_insert(position)).collect()
}

struct Checker<'a> {
    /// Before the pass, and after it. The other pairs are in the same order.
    funcs: [&'a Function; 2],
    liveness: [Liveness; 2],
    known: SecondaryMap<BlockId, Option<Classes>>,
}

fn check(before: &Function, after: &Function) -> Result<(), String> {
    if after.blocks.len() < before.blocks.len() || after.params.len() != before.params.len() {
        return Err("its blocks or parameters have changed".into());
    }
    let (funcs, cfg) = ([before, after], Cfg::new(before));
    let liveness = [Liveness::bounded(before, &cfg), Liveness::bounded(after, &Cfg::new(after))];
    let mut checker = Checker { funcs, liveness, known: SecondaryMap::new() };
    checker.enter();
    let mut work = BTreeSet::from([cfg.rank(BlockId::ENTRY)]);
    let mut spent = 0;
    while let Some(rank) = work.pop_first()
        && spent <= MAX_WORK
    {
        let block = cfg.order()[rank];
        spent += checker.live(block).count() * (1 + before.blocks[block].end.edges.len());
        let changed = checker.run(block).map_err(|error| format!("in {block}, {error}"))?;
        work.extend(changed.into_iter().map(|target| cfg.rank(target)));
    }
    Ok(())
}

impl Checker<'_> {
    /// The live registers at a block's start, each with the number of its function.
    fn live(&self, block: BlockId) -> impl Iterator<Item = (usize, Reg)> {
        (0..2).flat_map(move |side| self.liveness[side].live_in(block).map(move |reg| (side, reg)))
    }

    fn enter(&mut self) {
        let mut values = Values::default();
        let arguments: Vec<_> = self.funcs[0].params.iter().map(|_| values.unknown()).collect();
        let passed: [FxHashMap<_, _>; 2] =
            self.funcs.map(|func| func.params.iter().zip(&arguments).collect());
        let first = |(side, reg): (usize, Reg)| match (passed[side].get(&reg), &self.funcs[side].regs[reg]) {
            (Some(&&argument), _) => argument,
            // Nothing clears a slot in the frame.
            (None, info) if info.is_spilled => values.unknown(),
            (None, info) => values.constant(Operand::zero(info.ty)),
        };
        self.known[BlockId::ENTRY] = Some(classes(self.live(BlockId::ENTRY).map(first)));
    }

    /// Compares the two versions of a block. Gives the blocks of which less is known now.
    fn run(&mut self, block: BlockId) -> Result<Vec<BlockId>, String> {
        let (mut values, mut registers) = (Values::default(), [Registers::default(), Registers::default()]);
        let mut held = Vec::<Value>::new();
        for ((side, reg), &first) in self.live(block).zip(self.known[block].iter().flatten()) {
            let value = held.get(first as usize).copied().unwrap_or_else(|| values.unknown());
            registers[side].set(reg, value);
            held.push(value);
        }
        let [old, new] = self.funcs.map(|func| &func.blocks[block]);
        let expected = values.record(&old.insts, &mut registers[0]);
        values.replay(&new.insts, &mut registers[1], expected)?;
        if old.end.flow != new.end.flow
            || old.end.pos != new.end.pos
            || old.end.edges.len() != new.end.edges.len()
            || registers[0].read(&old.end.args, &mut values) != registers[1].read(&new.end.args, &mut values)
        {
            return Err("the terminator has changed, or sees another value".into());
        }

        let mut changed = Vec::new();
        for (old, new) in old.end.edges.iter().zip(&new.end.edges) {
            let mut arriving = registers.clone();
            if [0, 1].map(|side| self.follow(side, [old, new][side], &mut arriving[side], &mut values))
                != [Some(old.target); 2]
            {
                return Err(format!("the edge to {} leads elsewhere, or does more than copy", old.target));
            }
            let brought =
                self.live(old.target).map(|(side, reg)| arriving[side].get(reg.into(), &mut values));
            let joined = match &self.known[old.target] {
                Some(known) => classes(brought.zip(known)),
                None => classes(brought),
            };
            if self.known[old.target].as_ref() != Some(&joined) {
                self.known[old.target] = Some(joined);
                changed.push(old.target);
            }
        }
        Ok(changed)
    }

    /// Makes the copies on an edge and in a block that the pass put there. Gives the old block that it leads to.
    fn follow(
        &self,
        side: usize,
        edge: &Edge,
        registers: &mut Registers,
        values: &mut Values,
    ) -> Option<BlockId> {
        let is_old = |block: BlockId| block.index() < self.funcs[0].blocks.len();
        if !edge.moves.is_empty() {
            return None;
        } else if is_old(edge.target) {
            return Some(edge.target);
        }
        let between = &self.funcs[side].blocks[edge.target];
        if between.end.flow != Flow::Jump || between.insts.iter().any(|inst| inst.op != Op::Copy) {
            return None;
        }
        values.record(&between.insts, registers);
        let onward = &between.end.edges[0];
        (onward.moves.is_empty() && is_old(onward.target)).then_some(onward.target)
    }
}
