//! Branches. One that decides whether a loop of the region runs becomes a test in the guard. The others are
//! if-converted: both arms are read, and selects choose between their results.

use std::collections::BTreeSet;

use tierce_ir::internal::FlowView;
use tierce_ir::{BinOp, BlockId, Cmp, Inst, Op, Operand, Type};

use super::{EXITS, Reader};
use crate::loops::counted::{Obstacle, Step};
use crate::loops::nest::Loop;

const SWITCH: Obstacle = "it has a switch";

impl Reader<'_, '_> {
    pub(super) fn leads_to(&self, block: BlockId, lp: &Loop) -> bool {
        self.analyses.nest.dominators.dominates(block, lp.preheader)
    }

    /// Requires the terminator of `block` to take the edge that leads to the loop, and gives that edge's
    /// target.
    pub(super) fn toward(&mut self, block: BlockId, lp: &Loop) -> Result<BlockId, Obstacle> {
        let end = self.func().blocks[block].end.clone();
        let arrives =
            |to| self.analyses.loops.ahead(self.func(), to).is_some_and(|ahead| ahead.header == lp.header);
        let edge =
            end.targets().position(|to| self.leads_to(to, lp)).or_else(|| end.targets().position(arrives));
        let edge = edge.filter(|_| self.pending_stores.is_none()).ok_or(EXITS)?;
        match end.view() {
            FlowView::Jump => {}
            FlowView::Branch(cmp, a, b) => {
                let (a, b) = (self.value(a), self.value(b));
                let cmp = if edge == 0 { Some(cmp) } else { cmp.negated() };
                let is_invariant = !self.region.varies(a) && !self.region.varies(b);
                let cmp = cmp.filter(|_| is_invariant).ok_or("a loop runs under a changing condition")?;
                self.region.guard.require(cmp, a, b);
            }
            FlowView::Switch { .. } => return Err(SWITCH),
            FlowView::Return(_) | FlowView::TailCall(_) | FlowView::Unreachable => return Err(EXITS),
        }
        Ok(end.edges[edge].target)
    }

    /// The first block that all paths from `block` reach. `None` if a path leaves the loop or takes a back
    /// edge first.
    pub(super) fn join(&self, lp: &Loop, block: BlockId) -> Option<BlockId> {
        let cfg = &self.analyses.nest.cfg;
        let (mut open, mut next) = (BTreeSet::new(), block);
        loop {
            for target in self.func().blocks[next].end.targets() {
                if !lp.blocks.contains(&target) || cfg.is_back_edge(next, target) {
                    return None;
                }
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
        let (cmp, sides) = match end.view() {
            FlowView::Jump => return Ok(join),
            FlowView::Branch(cmp, a, b) => (cmp, [self.value(a), self.value(b)]),
            FlowView::Switch { .. } => return Err(SWITCH),
            FlowView::Return(_) | FlowView::TailCall(_) | FlowView::Unreachable => return Err(EXITS),
        };
        let [yes, no] = [0, 1].map(|edge| end.edges[edge].weight as f32);
        self.region.branches += 1;
        let is_on_counters =
            sides.iter().all(|&side| self.region.form(side).is_some() || !self.region.varies(side));
        if !is_on_counters {
            self.region.mispredictions += if yes + no == 0.0 { 0.25 } else { yes.min(no) / (yes + no) };
        }
        let was_counter_dependent = self.is_counter_dependent;
        self.is_counter_dependent |= is_on_counters;
        let holds = self.compute(Op::Binary(BinOp::Cmp(cmp)), &sides, Type::Int);
        let (before, outer) = (self.values.clone(), self.pending_stores.take());
        let mut arm = |edge: usize| {
            self.pending_stores = Some(outer.clone().unwrap_or_default());
            self.walk(lp, end.edges[edge].target, join)?;
            let stores =
                self.pending_stores.take().unwrap_or_default().split_off(outer.as_ref().map_or(0, Vec::len));
            Ok::<_, Obstacle>((std::mem::replace(&mut self.values, before.clone()), stores))
        };
        let ((yes, yes_stores), (no, mut no_stores)) = (arm(0)?, arm(1)?);
        self.pending_stores = outer;
        let assigned: BTreeSet<_> = yes.keys().chain(no.keys()).copied().collect();
        for reg in assigned.into_iter().filter(|&reg| self.analyses.liveness.is_live_in(join, reg)) {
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
        self.is_counter_dependent = was_counter_dependent;
        Ok(join)
    }

    fn is_same_cell(&self, a: &Inst, b: &Inst) -> bool {
        let is_same = |(&a, &b): (&Operand, &Operand)| {
            a == b || self.region.form(a).is_some_and(|a| Some(a) == self.region.form(b))
        };
        let addresses = a.address_operands().zip(b.address_operands());
        a.op == b.op && addresses.is_some_and(|((_, a), (_, b))| a.iter().zip(b).all(is_same))
    }

    /// Merges the two arms' stores to one cell into a store of a select. An arm that has no store writes back
    /// the value that the cell already holds.
    fn join_stores(&mut self, holds: Operand, yes: Option<Inst>, no: Option<Inst>) -> Result<(), Obstacle> {
        let Some(store) = yes.as_ref().or(no.as_ref()) else { return Ok(()) };
        let (space, address) = store.address_operands().expect("an arm's stores have addresses");
        let (load, ty) = match store.op {
            Op::StoreBytes(format) => (Op::LoadBytes(format), format.value_type()),
            _ => (Op::Load(space), self.analyses.cx.program.cell_type(space).widened()),
        };
        let mut stored = |arm: &Option<Inst>| match arm.as_ref().and_then(Inst::stored_value) {
            Some(value) => Ok(value),
            None if self.analyses.cx.graph.has_threads => {
                Err("it stores under a condition, and other threads could tell")
            }
            None => {
                self.require_valid(load, space.address(address))?;
                Ok(self.emit(Inst::proven(load, None, address, store.pos), ty))
            }
        };
        let (yes, no) = (stored(&yes)?, stored(&no)?);
        let value = self.select(holds, yes, no, ty);
        self.store(Inst { args: address.iter().copied().chain([value]).collect(), ..*store })
    }

    /// Appends a store to the body. In an arm of a branch, the store waits for the join.
    pub(super) fn store(&mut self, store: Inst) -> Result<(), Obstacle> {
        match &mut self.pending_stores {
            Some(pending_stores)
                if pending_stores.iter().any(|other| other.written_space() == store.written_space()) =>
            {
                return Err("an arm has two stores");
            }
            Some(pending_stores) => pending_stores.push(store),
            None => self.body.push(Step::Inst(store)),
        }
        Ok(())
    }

    /// Makes a select. A conditional minimum, maximum or addition is written as that operation, so that it
    /// can be recognised as a reduction.
    pub(super) fn select(&mut self, holds: Operand, yes: Operand, no: Operand, ty: Type) -> Operand {
        let definition = |operand: Operand| self.definitions.get(&operand.reg()?)?.binary();
        let addend = |sum, base| match definition(sum)? {
            (op @ (BinOp::Add | BinOp::Add32), a, b) if base == a || base == b => {
                Some((op, if base == a { b } else { a }))
            }
            _ => None,
        };
        let extreme = match definition(holds) {
            Some((BinOp::Cmp(cmp), a, b)) if [[a, b], [b, a]].contains(&[yes, no]) => {
                match if a == yes { cmp } else { cmp.swapped() } {
                    Cmp::Lt | Cmp::Le => Some(if ty == Type::I32 { BinOp::Min32 } else { BinOp::Min }),
                    Cmp::Gt | Cmp::Ge => Some(if ty == Type::I32 { BinOp::Max32 } else { BinOp::Max }),
                    _ => None,
                }
            }
            _ => None,
        };
        let (add, base, yes, no) = match (extreme, addend(yes, no), addend(no, yes)) {
            _ if yes == no => return yes,
            (Some(op), ..) => return self.compute(Op::Binary(op), &[yes, no], ty),
            (_, Some((add, addend)), _) => (add, no, addend, 0.into()),
            (_, _, Some((add, addend))) => (add, yes, 0.into(), addend),
            _ => return self.compute(Op::Select, &[holds, yes, no], ty),
        };
        let ty = add.types().1;
        let addend = self.compute(Op::Select, &[holds, yes, no], ty);
        self.compute(Op::Binary(add), &[base, addend], ty)
    }
}
