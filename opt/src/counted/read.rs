//! From blocks to a [`Region`], by running them on symbolic values.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::{BinOp, BlockId, Check, Cmp, Flow, Function, Inst, Op, Operand, Reg, Space, Type};

use super::shape::{LoopIndex, Shape};
use super::{Carried, Counted, Obstacle, Region, Step};
use crate::analysis::memory::Memory;
use crate::guard::{Affine, Guard};
use crate::nest::{Loop, Nest};
use crate::polynomial::Polynomial;
use crate::{Context, Liveness};

/// The most instructions and blocks that are read, those shared by two arms counting twice.
const MAX_STEPS: usize = 400;

const EXITS: Obstacle = "it has another way out than its test";
const UNCOUNTED: Obstacle = "its number of iterations is not known before it starts";
const CHECKS: Obstacle = "a check cannot be made before it starts";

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
    let (loops, after, outputs, branches, is_doubtful, varying, forms) = Default::default();
    let (guard, exit, header) = (Guard::new(func, pos), first.header, first.header);
    let region =
        Region { guard, loops, after, outputs, exit, header, pos, branches, is_doubtful, varying, forms };
    let (values, body, waiting, is_steered, definitions, ranges, indices) = Default::default();
    let mut reader = Reader {
        facts,
        region,
        values,
        body,
        waiting,
        is_steered,
        definitions,
        stores,
        ranges,
        indices,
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

    /// Reads a loop from its preheader on, and gives the block after it.
    fn counted(&mut self, lp: &Loop) -> Result<BlockId, Obstacle> {
        let (cmp, a, b) = lp.repeats_while(self.func()).ok_or(UNCOUNTED)?;
        let (index, liveness) = (self.atom(Type::Int), &self.facts.liveness);
        let assigned: BTreeSet<_> = lp.insts(self.func()).filter_map(|inst| inst.dst).collect();
        let mut carried = Vec::new();
        for &source in assigned.iter().filter(|&&reg| liveness.is_live_in(lp.header, reg)) {
            let first = self.facts.nest.constant_on_entry(self.func(), lp, source);
            let (first, reg) = (
                first.map_or(self.value(source.into()), Operand::Int),
                self.atom(self.region.type_of(source)),
            );
            self.values.insert(source, reg.into());
            carried.push(Carried { source, reg, first, next: first });
        }
        let before = std::mem::take(&mut self.body);
        self.walk(lp, lp.header, lp.latches[0])?;
        self.instructions(lp.latches[0])?;
        // The next iteration's values are assigned one by one, so none may be a carried register itself.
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

        let last = self.region.form(last).ok_or(UNCOUNTED)?;
        for &source in assigned.iter().filter(|&&reg| liveness.is_live_in(exit, reg)) {
            if let Some(form) = self.region.form(self.value(source.into())) {
                let form = form.with(index, &last).ok_or("a value after it is too intricate")?;
                let value = form.compute(|op, a, b| self.compute(Op::Binary(op), &[a, b], Type::Int));
                self.values.insert(source, value);
            }
        }
        Ok(exit)
    }

    /// A register of which nothing is known but that it is itself.
    fn atom(&mut self, ty: Type) -> Reg {
        let reg = self.region.fresh(ty);
        self.region.forms.extend((ty == Type::Int).then(|| (reg, reg.into())));
        reg
    }

    /// Takes the counters out of `carried`, and gives them with the code that computes them from the index.
    fn close_counters(&mut self, index: Reg, carried: &mut Vec<Carried>) -> (Vec<(Reg, Reg)>, Vec<Step>) {
        let (region, mut counters, mut code, mut closed) =
            (&mut self.region, Vec::new(), Vec::new(), Vec::new());
        carried.retain(|&Carried { source, reg, first, next }| {
            let step =
                region.form(next).map(|next| next.minus(&reg.into())).filter(|step| region.is_known(step));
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
                form.regs().all(|other| other != reg)
                    || value.as_ref().and_then(|value| form.with(reg, value)).map(|new| *form = new).is_some()
            });
        }
        (counters, code)
    }

    /// Reads from the start of `block` to the start of `end`, inside `lp`.
    fn walk(&mut self, lp: &Loop, mut block: BlockId, end: BlockId) -> Result<(), Obstacle> {
        let inner = lp.blocks.iter().find_map(|&block| self.facts.loops.entered_from(block));
        while block != end {
            self.instructions(block)?;
            let is_before = |inner: &&Loop| self.facts.nest.dominators.dominates(block, inner.preheader);
            let next = match inner.filter(is_before) {
                Some(inner) if block == inner.preheader && self.waiting.is_none() => self.counted(inner)?,
                Some(inner) if self.join(lp, block).is_none_or(|join| !self.leads_to(join, inner)) => {
                    self.toward(block, inner)?
                }
                _ => self.branch(lp, block)?,
            };
            if !lp.blocks.contains(&next) || self.facts.nest.cfg.is_cycle_head(next) {
                return Err(EXITS);
            }
            block = next;
        }
        Ok(())
    }

    fn leads_to(&self, block: BlockId, lp: &Loop) -> bool {
        self.facts.nest.dominators.dominates(block, lp.preheader)
    }

    /// Has the guard make sure that the end of `block` leads toward a loop, and gives the next block.
    fn toward(&mut self, block: BlockId, lp: &Loop) -> Result<BlockId, Obstacle> {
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
    fn join(&self, lp: &Loop, block: BlockId) -> Option<BlockId> {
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
    fn branch(&mut self, lp: &Loop, block: BlockId) -> Result<BlockId, Obstacle> {
        let (join, end) = (self.join(lp, block).ok_or(EXITS)?, self.func().blocks[block].end.clone());
        let cmp = match end.flow {
            Flow::Jump => return Ok(join),
            Flow::Branch(cmp) => cmp,
            _ => return Err("it has a switch"),
        };
        let [yes, no] = [0, 1].map(|edge| end.edges[edge].weight as f32);
        self.region.branches.0 += 1;
        let is_on_counters = end
            .args
            .iter()
            .all(|&arg| self.region.form(self.value(arg)).is_some() || !self.region.varies(self.value(arg)));
        if !is_on_counters {
            self.region.branches.1 += if yes + no == 0.0 { 0.25 } else { yes.min(no) / (yes + no) };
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

    fn store(&mut self, store: Inst) -> Result<(), Obstacle> {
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
    fn select(&mut self, holds: Operand, yes: Operand, no: Operand, ty: Type) -> Operand {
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

    fn instructions(&mut self, block: BlockId) -> Result<(), Obstacle> {
        let insts = self.func().blocks[block].insts.clone();
        self.room = self.room.checked_sub(insts.len() + 1).ok_or("it is too large")?;
        for written in insts {
            admit(self.func(), &written)?;
            let mut inst = written.clone();
            inst.args.iter_mut().for_each(|arg| *arg = self.value(*arg));
            match (inst.op, inst.dst) {
                (Op::Check(check), _) => self.check(check, &inst.args, &written)?,
                (_, None) => self.store(inst)?,
                (_, Some(dst)) => {
                    let value = self.result(inst, &written, self.region.type_of(dst))?;
                    self.values.insert(dst, value);
                }
            }
        }
        Ok(())
    }

    fn result(&mut self, inst: Inst, written: &Inst, ty: Type) -> Result<Operand, Obstacle> {
        let is_fixed = inst.args.iter().all(|&arg| !self.region.varies(arg));
        Ok(match inst.op {
            Op::Copy => inst.args[0],
            Op::Select => self.select(inst.args[0], inst.args[1], inst.args[2], ty),
            Op::Load(space) if is_fixed && self.is_steady(space, &written.args) => {
                self.load_in_guard(space, &inst.args, ty)?
            }
            Op::Load(space) => {
                if let Some(waiting) = &self.waiting {
                    if waiting.iter().any(|store| store.op == Op::Store(space)) {
                        return Err("an arm loads after it stores");
                    }
                    self.make_safe(space, &inst.args)?;
                }
                self.emit(inst, ty)
            }
            _ if inst.is_valid_anywhere() => self.compute(inst.op, &inst.args, ty),
            _ if is_fixed || self.waiting.is_some() => {
                let divisor = self.known(inst.args[1])?;
                self.region.guard.require(Cmp::Ne, divisor, 0.into());
                self.compute(inst.op, &inst.args, ty)
            }
            _ => self.emit(inst, ty),
        })
    }

    /// Whether none of the loops writes the cell. Code between loops has no stores, or the region is refused.
    fn is_steady(&self, space: Space, as_written: &[Operand]) -> bool {
        !self.stores.iter().any(|store| self.facts.memory.may_write(store, space, as_written))
    }

    fn compute(&mut self, op: Op, args: &[Operand], ty: Type) -> Operand {
        if args.iter().any(|&arg| self.region.varies(arg)) {
            return self.emit(Inst::proven(op, None, args, self.region.pos), ty);
        }
        let form = Polynomial::of(op, args, |arg| self.region.form(arg));
        if let Some(constant) = form.as_ref().and_then(Polynomial::int) {
            return constant.into();
        }
        let value = self.region.guard.compute(op, args, ty);
        self.region.forms.extend(value.reg().zip(form));
        value
    }

    fn emit(&mut self, mut inst: Inst, ty: Type) -> Operand {
        let dst = self.region.fresh(ty);
        inst.dst = Some(dst);
        let form = Polynomial::of(inst.op, &inst.args, |arg| self.region.form(arg));
        self.region.forms.extend(form.map(|form| (dst, form)));
        self.definitions.insert(dst, inst.clone());
        self.body.push(Step::Inst(inst));
        dst.into()
    }

    fn known(&self, operand: Operand) -> Result<Operand, Obstacle> {
        if self.region.varies(operand) { Err(CHECKS) } else { Ok(operand) }
    }

    fn require_not_null(&mut self, reference: Operand) -> Result<(), Obstacle> {
        let ty = self.region.type_of(self.known(reference)?.reg().ok_or(CHECKS)?);
        self.region.guard.require(Cmp::Ne, reference, Operand::Null(ty));
        Ok(())
    }

    /// Makes sure of an address's object, and gives its index with the length that it must lie below.
    fn range(&mut self, space: Space, address: &[Operand]) -> Result<Option<[Operand; 2]>, Obstacle> {
        Ok(match space {
            Space::Global(_) => None,
            Space::Memory => Some([address[0], (self.facts.cx.program.memory_cells as i64).into()]),
            Space::Field(..) | Space::Length(_) => self.require_not_null(address[0]).map(|()| None)?,
            Space::Cell(block) => {
                Some([address[1], self.load_in_guard(Space::Length(block), &address[..1], Type::Int)?])
            }
        })
    }

    fn load_in_guard(&mut self, space: Space, address: &[Operand], ty: Type) -> Result<Operand, Obstacle> {
        if let Some([index, length]) = self.range(space, address)? {
            self.region.guard.require(Cmp::ULt, index, length);
        }
        Ok(self.region.guard.compute(Op::Load(space), address, ty))
    }

    /// An access under a condition is about to run in every iteration.
    fn make_safe(&mut self, space: Space, address: &[Operand]) -> Result<(), Obstacle> {
        let range = self.range(space, address)?;
        self.ranges.extend(range);
        self.region.is_doubtful |= self.is_steered;
        Ok(())
    }

    fn check(&mut self, check: Check, args: &[Operand], written: &Inst) -> Result<(), Obstacle> {
        self.region.is_doubtful |=
            self.is_steered || (self.waiting.is_some() && matches!(check, Check::Divisor | Check::Assert));
        let tested = match check {
            Check::Null => return self.require_not_null(args[0]),
            Check::Index | Check::Address => {
                let length =
                    args.get(1).copied().unwrap_or((self.facts.cx.program.memory_cells as i64).into());
                self.ranges.push([args[0], self.known(length)?]);
                return Ok(());
            }
            Check::Divisor | Check::Assert => self.known(args[0])?,
            Check::Live => {
                let Type::Block(block) = self.facts.cx.program.type_of(self.func(), written.args[0]) else {
                    return Err(CHECKS);
                };
                self.load_in_guard(Space::Length(block), args, Type::Int)?
            }
        };
        self.region.guard.require(Cmp::Ne, tested, 0.into());
        Ok(())
    }

    /// Has the guard test each index at its extremes. Those that differ by a constant share one test.
    fn guard_ranges(&mut self) -> Result<(), Obstacle> {
        let (indices, lasts): (Vec<_>, Vec<_>) = self.indices.iter().copied().unzip();
        let mut spans = BTreeMap::new();
        for &[index, length] in &self.ranges {
            let (strides, base) = self.region.affine(index, &indices).ok_or(CHECKS)?;
            let (base, offset) = base.split_constant();
            let span = spans.entry((length, strides, base)).or_insert([offset; 2]);
            *span = [span[0].min(offset), span[1].max(offset)];
        }
        for ((length, strides, base), [low, high]) in spans {
            let guard = &mut self.region.guard;
            let moves: Vec<_> =
                strides.iter().map(|stride| guard.polynomial(stride)).zip(lasts.iter().copied()).collect();
            let low_end = guard.polynomial(&base.plus(&low.into()));
            let width = i32::try_from(high.abs_diff(low)).map_err(|_| CHECKS)?;
            guard.require_range(low_end, width.into(), &moves, length);
        }
        Ok(())
    }
}
