//! One loop: its counters, its other loop-carried values, and its number of iterations.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use tierce_ir::{BinOp, BlockId, Inst, Op, Operand, Reg, Type, UnOp};

use super::{EXITS, Reader};
use crate::loops::affine::Affine;
use crate::loops::counted::{Carried, Counted, Obstacle, Region, Step};
use crate::loops::nest::Loop;

const UNCOUNTED: Obstacle = "its number of iterations is not known before it starts";

/// The invariant amount that an `i32` gains on its way from `reg` to `next`.
fn narrow_step(
    region: &Region<'_>,
    definitions: &FxHashMap<Reg, Inst>,
    reg: Reg,
    next: Operand,
) -> Option<Operand> {
    let step = match definitions.get(&next.reg()?)?.binary()? {
        (BinOp::Add32, a, b) | (BinOp::Add32, b, a) if a == reg.into() => b,
        (BinOp::Sub32, a, Operand::Int(by)) if a == reg.into() => Operand::Int(-by),
        _ => return None,
    };
    (!region.varies(step)).then_some(step)
}

impl Reader<'_, '_> {
    /// Reads a loop from its preheader on, and gives the block after it.
    pub(super) fn counted(&mut self, lp: &Loop) -> Result<BlockId, Obstacle> {
        let (cmp, a, b) = lp.repeats_while(self.func()).ok_or(UNCOUNTED)?;
        let (index, liveness) = (self.symbol(Type::Int), &self.analyses.liveness);
        let assigned: BTreeSet<_> = lp.insts(self.func()).filter_map(|inst| inst.dst).collect();
        let mut carried = Vec::new();
        for &source in assigned.iter().filter(|&&reg| liveness.is_live_in(lp.header, reg)) {
            let first = self.analyses.nest.constant_on_entry(self.func(), lp, source);
            let first = first.map_or(self.value(source.into()), Operand::Int);
            let reg = self.symbol(self.region.type_of(source));
            self.values.insert(source, reg.into());
            carried.push(Carried { source, reg, first, next: first });
        }
        let before = std::mem::take(&mut self.body);
        self.walk(lp, lp.header, lp.latches[0])?;
        self.instructions(lp.latches[0])?;
        // The carried registers are updated one after another, so no next value may itself be a carried
        // register.
        for &source in &assigned {
            let value = self.value(source.into());
            if carried.iter().any(|carried| value == carried.reg.into()) {
                let ty = self.region.type_of(source);
                let copy = self.emit(Inst::new(Op::Copy, None, &[value], self.region.pos), ty);
                self.values.insert(source, copy);
            }
        }
        carried.iter_mut().for_each(|carried| carried.next = self.value(carried.source.into()));
        let (counters, mut body) = self.close_counters(index, &mut carried);
        body.append(&mut std::mem::replace(&mut self.body, before));

        let [a, b] = [a, b].map(|side| {
            let (strides, base) = self.region.affine(self.value(side), &[index])?;
            Some(Affine {
                base: self.region.guard.polynomial(&base),
                stride: self.region.guard.polynomial(&strides[0]),
            })
        });
        let last =
            a.zip(b).and_then(|(a, b)| self.region.guard.last_iteration(cmp, a, b)).ok_or(UNCOUNTED)?;
        self.indices.push((index, last));
        let mut edges = self.func().blocks[lp.latches[0]].end.edges.clone();
        edges.sort_by_key(|edge| edge.target != lp.header);
        let (exit, weights) = (edges[1].target, [edges[0].weight, edges[1].weight]);
        let to = self.region.guard.binary(BinOp::Add, last, 1.into());
        self.body.push(Step::Loop(Counted {
            index,
            from: 0.into(),
            to,
            by: 1,
            last,
            carried,
            counters,
            body,
            weights,
        }));
        // The body's intermediate values do not outlast the loop, so `select` must not look through them from
        // here on.
        self.definitions.clear();

        let last = self.region.form(last).ok_or(UNCOUNTED)?;
        for &source in assigned.iter().filter(|&&reg| liveness.is_live_in(exit, reg)) {
            let form = self.region.form(self.value(source.into()));
            if let Some(form) = form.filter(|_| self.region.type_of(source) == Type::Int) {
                let form = form.with(index, &last).ok_or("a value after it is too intricate")?;
                let value = form.compute(|op, a, b| self.compute(Op::Binary(op), &[a, b], Type::Int));
                self.values.insert(source, value);
            }
        }
        Ok(exit)
    }

    /// A fresh register that stands for an unknown value. If it is an `int`, its form is just itself.
    fn symbol(&mut self, ty: Type) -> Reg {
        let reg = self.region.fresh(ty);
        self.region.forms.extend((ty == Type::Int).then(|| (reg, reg.into())));
        reg
    }

    /// Takes the counters out of `carried` and puts them in closed form, `first + index * step`. Gives them,
    /// with the code that computes them.
    fn close_counters(&mut self, index: Reg, carried: &mut Vec<Carried>) -> (Vec<(Reg, Reg)>, Vec<Step>) {
        let region = &mut self.region;
        let mut counters = Vec::new();
        let mut code = Vec::new();
        let mut closed = Vec::new();
        carried.retain(|&Carried { source, reg, first, next }| {
            if let Some(step) = narrow_step(region, &self.definitions, reg, next) {
                let distance = region.binary(&mut code, BinOp::Mul, index.into(), step);
                let wide = region.binary(&mut code, BinOp::Add, first, distance);
                if let Some(wide) = wide.reg().filter(|_| region.varies(wide)) {
                    code.push(Step::Inst(Inst::new(
                        Op::Unary(UnOp::Wrap),
                        Some(reg),
                        &[wide.into()],
                        region.pos,
                    )));
                    counters.push((source, wide));
                    return false;
                }
            }
            let step = region
                .form(next)
                .map(|next| next.minus(&reg.into()))
                .filter(|step| region.is_invariant(step));
            let form =
                step.as_ref().and_then(|step| Some(region.form(first)?.plus(&step.times(&index.into()))));
            closed.push((reg, form));
            let Some(step) = step else { return true };
            let step = region.guard.polynomial(&step);
            let distance = region.binary(&mut code, BinOp::Mul, index.into(), step);
            code.push(Step::Inst(Inst::new(
                Op::Binary(BinOp::Add),
                Some(reg),
                &[first, distance],
                region.pos,
            )));
            counters.push((source, reg));
            false
        });
        for (reg, value) in closed {
            region.forms.retain(|_, form| {
                if form.regs().all(|other| other != reg) {
                    return true;
                }
                let Some(new) = value.as_ref().and_then(|value| form.with(reg, value)) else { return false };
                *form = new;
                true
            });
        }
        (counters, code)
    }

    /// Reads from the start of `block` to the start of `end`, inside `lp`.
    pub(super) fn walk(&mut self, lp: &Loop, mut block: BlockId, end: BlockId) -> Result<(), Obstacle> {
        let inner = lp.blocks.iter().find_map(|&block| self.analyses.loops.entered_from(block));
        while block != end {
            self.instructions(block)?;
            let is_before = |inner: &&Loop| self.analyses.nest.dominators.dominates(block, inner.preheader);
            let next = match inner.filter(is_before) {
                Some(inner) if block == inner.preheader && self.pending_stores.is_none() => {
                    self.counted(inner)?
                }
                Some(inner) if self.join(lp, block).is_none_or(|join| !self.leads_to(join, inner)) => {
                    self.toward(block, inner)?
                }
                _ => self.branch(lp, block)?,
            };
            if !lp.blocks.contains(&next) || self.analyses.nest.cfg.is_cycle_head(next) {
                return Err(EXITS);
            }
            block = next;
        }
        Ok(())
    }
}
