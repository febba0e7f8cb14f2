//! Branches: the guard decides those that lead to a loop, and the others become selects.

use std::collections::BTreeSet;

use tierce_ir::{BinOp, BlockId, Cmp, Flow, Inst, Op, Operand, Type};

use super::{EXITS, Reader};
use crate::loops::counted::{Obstacle, Step};
use crate::loops::nest::Loop;

impl Reader<'_, '_> {
    pub(super) fn leads_to(&self, block: BlockId, lp: &Loop) -> bool {
        self.facts.nest.dominators.dominates(block, lp.preheader)
    }

    /// Has the guard make sure that the end of `block` leads toward a loop, and gives the next block.
    pub(super) fn toward(&mut self, block: BlockId, lp: &Loop) -> Result<BlockId, Obstacle> {
        let end = self.func().blocks[block].end.clone();
        let arrives =
            |to| self.facts.loops.ahead(self.func(), to).is_some_and(|ahead| ahead.header == lp.header);
        let edge =
            end.targets().position(|to| self.leads_to(to, lp)).or_else(|| end.targets().position(arrives));
        let edge = edge.filter(|_| self.waiting.is_none()).ok_or(EXITS)?;
        match end.flow {
            Flow::Jump => {}
            Flow::Branch(cmp) => {
                let [a, b] = [0, 1].map(|side| self.known(self.value(end.args[side])));
                let cmp = if edge == 0 { Some(cmp) } else { cmp.negated() };
                let (cmp, (a, b)) =
                    cmp.zip(a.ok().zip(b.ok())).ok_or("a loop runs under a changing condition")?;
                self.region.guard.require(cmp, a, b);
            }
            _ => return Err("it has a switch"),
        }
        Ok(end.edges[edge].target)
    }

    /// The first block that all paths from `block` reach, unless one leaves the loop or goes round.
    pub(super) fn join(&self, lp: &Loop, block: BlockId) -> Option<BlockId> {
        let cfg = &self.facts.nest.cfg;
        let (mut open, mut next) = (BTreeSet::new(), block);
        loop {
            for target in self.func().blocks[next].end.targets() {
                (lp.blocks.contains(&target) && !cfg.is_back_edge(next, target)).then_some(())?;
                open.insert((cfg.rank(target), target));
            }
            next = open.pop_first()?.1;
            if open.is_empty() {
                return Some(next);
            }
        }
    }

    /// Reads both arms of the branch that ends `block`, and gives their join.
    pub(super) fn branch(&mut self, lp: &Loop, block: BlockId) -> Result<BlockId, Obstacle> {
        let join = self.join(lp, block).ok_or(EXITS)?;
        let end = self.func().blocks[block].end.clone();
        let cmp = match end.flow {
            Flow::Jump => return Ok(join),
            Flow::Branch(cmp) => cmp,
            _ => return Err("it has a switch"),
        };
        let [yes, no] = [0, 1].map(|edge| end.edges[edge].weight as f32);
        self.region.branches += 1;
        let is_on_counters = end
            .args
            .iter()
            .all(|&arg| self.region.form(self.value(arg)).is_some() || !self.region.varies(self.value(arg)));
        if !is_on_counters {
            self.region.mispredictions += if yes + no == 0.0 { 0.25 } else { yes.min(no) / (yes + no) };
        }
        let was_steered = self.is_steered;
        self.is_steered |= is_on_counters;
        let holds = self.compute(
            Op::Binary(BinOp::Cmp(cmp)),
            &[0, 1].map(|side| self.value(end.args[side])),
            Type::Int,
        );
        let (before, outer) = (self.values.clone(), self.waiting.take());
        let mut arm = |edge: usize| {
            self.waiting = Some(outer.clone().unwrap_or_default());
            self.walk(lp, end.edges[edge].target, join)?;
            let stores =
                self.waiting.take().unwrap_or_default().split_off(outer.as_ref().map_or(0, Vec::len));
            Ok::<_, Obstacle>((std::mem::replace(&mut self.values, before.clone()), stores))
        };
        let ((yes, yes_stores), (no, mut no_stores)) = (arm(0)?, arm(1)?);
        self.waiting = outer;
        let assigned: BTreeSet<_> = yes.keys().chain(no.keys()).copied().collect();
        for reg in assigned.into_iter().filter(|&reg| self.facts.liveness.is_live_in(join, reg)) {
            let [yes, no] = [&yes, &no].map(|arm| arm.get(&reg).copied().unwrap_or(reg.into()));
            let value = self.select(holds, yes, no, self.region.type_of(reg));
            self.values.insert(reg, value);
        }
        for store in yes_stores {
            let other = no_stores.iter().position(|other| self.is_same_cell(&store, other));
            let other = other.map(|at| no_stores.remove(at));
            self.join_stores(holds, Some(store), other)?;
        }
        no_stores.into_iter().try_for_each(|store| self.join_stores(holds, None, Some(store)))?;
        self.is_steered = was_steered;
        Ok(join)
    }

    fn is_same_cell(&self, a: &Inst, b: &Inst) -> bool {
        let is_same = |(&a, &b): (&Operand, &Operand)| {
            a == b || self.region.form(a).is_some_and(|a| Some(a) == self.region.form(b))
        };
        a.op == b.op && a.common_address().iter().zip(b.common_address()).all(is_same)
    }

    /// One store for those of two arms. An arm without one stores what the cell holds.
    fn join_stores(&mut self, holds: Operand, yes: Option<Inst>, no: Option<Inst>) -> Result<(), Obstacle> {
        let Some(mut store @ Inst { op: Op::Store(space), .. }) = yes.clone().or(no.clone()) else {
            return Ok(());
        };
        let (at, ty) = (space.address_len(), self.facts.cx.program.cell_type(space).widened());
        let mut stored = |arm: Option<Inst>| match arm {
            Some(store) => Ok(store.args[at]),
            None if self.facts.cx.graph.has_threads => {
                Err("it stores under a condition, and other threads could tell")
            }
            None => {
                self.make_safe(space, &store.args[..at])?;
                Ok(self.emit(Inst::proven(Op::Load(space), None, &store.args[..at], store.pos), ty))
            }
        };
        let (yes, no) = (stored(yes)?, stored(no)?);
        store.args[at] = self.select(holds, yes, no, ty);
        self.store(store)
    }

    pub(super) fn store(&mut self, store: Inst) -> Result<(), Obstacle> {
        match &mut self.waiting {
            Some(waiting) if waiting.iter().any(|other| other.op == store.op) => {
                return Err("an arm has two stores");
            }
            Some(waiting) => waiting.push(store),
            None => self.body.push(Step::Inst(store)),
        }
        Ok(())
    }

    /// Shapes a select so that a sum or a maximum under a condition shows as one.
    pub(super) fn select(&mut self, holds: Operand, yes: Operand, no: Operand, ty: Type) -> Operand {
        let definition = |operand: Operand| {
            let inst = self.definitions.get(&operand.reg()?)?;
            Some((inst.op, *inst.args.first()?, *inst.args.get(1)?))
        };
        let addend = |sum, base| match definition(sum)? {
            (Op::Binary(BinOp::Add), a, b) if base == a || base == b => Some(if base == a { b } else { a }),
            _ => None,
        };
        let extreme = match definition(holds) {
            Some((Op::Binary(BinOp::Cmp(cmp)), a, b)) if [[a, b], [b, a]].contains(&[yes, no]) => {
                match if a == yes { cmp } else { cmp.swapped() } {
                    Cmp::Lt | Cmp::Le => Some(BinOp::Min),
                    Cmp::Gt | Cmp::Ge => Some(BinOp::Max),
                    _ => None,
                }
            }
            _ => None,
        };
        let (base, yes, no) = match (extreme, addend(yes, no), addend(no, yes)) {
            _ if yes == no => return yes,
            (Some(op), ..) => return self.compute(Op::Binary(op), &[yes, no], ty),
            (_, Some(addend), _) => (no, addend, 0.into()),
            (_, _, Some(addend)) => (yes, 0.into(), addend),
            _ => return self.compute(Op::Select, &[holds, yes, no], ty),
        };
        let addend = self.compute(Op::Select, &[holds, yes, no], ty);
        self.compute(Op::Binary(BinOp::Add), &[base, addend], ty)
    }
}
