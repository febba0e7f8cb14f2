//! From blocks to a [`Region`], by running them on symbolic values.

mod branches;
mod checks;

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::{BinOp, BlockId, Cmp, Function, Inst, Op, Operand, Reg, Space, Type};

use super::shape::{LoopIndex, Shape};
use super::{Carried, Counted, Obstacle, Region, Step};
use crate::analysis::memory::Memory;
use crate::guard::Affine;
use crate::nest::{Loop, Nest};
use crate::polynomial::Polynomial;
use crate::{Context, Liveness};

/// The most instructions and blocks that are read, those shared by two arms counting twice.
const MAX_STEPS: usize = 400;

const EXITS: Obstacle = "it has another way out than its test";
const UNCOUNTED: Obstacle = "its number of iterations is not known before it starts";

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

    /// Reads a loop from its preheader on, and gives the block after it.
    fn counted(&mut self, lp: &Loop) -> Result<BlockId, Obstacle> {
        let (cmp, a, b) = lp.repeats_while(self.func()).ok_or(UNCOUNTED)?;
        let (index, liveness) = (self.atom(Type::Int), &self.facts.liveness);
        let assigned: BTreeSet<_> = lp.insts(self.func()).filter_map(|inst| inst.dst).collect();
        let mut carried = Vec::new();
        for &source in assigned.iter().filter(|&&reg| liveness.is_live_in(lp.header, reg)) {
            let first = self.facts.nest.constant_on_entry(self.func(), lp, source);
            let first = first.map_or(self.value(source.into()), Operand::Int);
            let reg = self.atom(self.region.type_of(source));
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
        let region = &mut self.region;
        let mut counters = Vec::new();
        let mut code = Vec::new();
        let mut closed = Vec::new();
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

    fn instructions(&mut self, block: BlockId) -> Result<(), Obstacle> {
        let insts = self.func().blocks[block].insts.clone();
        self.room = self.room.checked_sub(insts.len() + 1).ok_or("it is too large")?;
        for written in insts {
            admit(self.func(), &written)?;
            let mut inst = written.clone();
            inst.args.iter_mut().for_each(|arg| *arg = self.value(*arg));
            match (inst.op, inst.dst) {
                (Op::Check(check), _) => self.check(check, &inst.args)?,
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
}
