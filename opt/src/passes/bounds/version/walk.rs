//! Writes the values of a loop's body as affine functions of the iteration number, and fills the guard on the
//! way.
//!
//! `loops::counted` reads loops in a similar way, but only those that it can rewrite whole. This walk skips
//! what it does not understand, so it also serves a loop that calls, allocates, leaves early, or has some
//! checks that must stay.

use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::internal::{Address, CheckView, Reads};
use tierce_ir::{BasicBlock, BinOp, BlockId, Cmp, Function, Inst, Op, Operand, Reg, Space, Type};

use crate::analysis::intervals::Interval;
use crate::analysis::memory::Memory;
use crate::context::PassContext;
use crate::loops::affine::{Affine, Algebra, Arithmetic};
use crate::loops::guard::Guard;
use crate::loops::nest::{Loop, Nest};
use crate::passes::bounds::decide::Ranges;

/// The widest interval that is taken for the range of indices into a table.
const MAX_SPAN: i64 = 1 << 24;

/// Why a check cannot fail in the fast copy.
pub(super) enum Proof {
    /// The guard already has tests that imply it.
    Done,
    /// The guard must still test that this index is below this length in every iteration.
    Range(Affine, Operand),
}

pub(super) struct Walk<'a> {
    cx: &'a PassContext<'a>,
    memory: &'a Memory<'a>,
    ranges: &'a Ranges,
    nest: &'a Nest,
    lp: &'a Loop,
    pub(super) guard: Guard<'a>,
    assigned: FxHashMap<Reg, usize>,
    /// The latest assignment to each register in this iteration: its block, and the value if that is affine.
    values: FxHashMap<Reg, (BlockId, Option<Affine>)>,
    /// The addresses, of cells and in `M`, that the guard has checked.
    in_range: FxHashSet<Vec<Operand>>,
    /// The blocks that run only under a condition on counters and invariants alone.
    counter_dependent: FxHashSet<BlockId>,
    /// For each sum in this block of an invariant and a value in a small interval: the invariant and the
    /// interval.
    spans: FxHashMap<Reg, (Operand, Interval)>,
    /// The block that the walk has reached.
    block: BlockId,
}

/// What the fast copy can do without.
#[derive(Default)]
pub(super) struct Findings {
    /// Each check that can go, by its block's number in the loop and its index there.
    pub(super) checks: Vec<(usize, usize, Proof)>,
    /// How many loads have moved to the guard.
    pub(super) loads: usize,
    /// Whether any of them needs a check, as all but those of globals do.
    pub(super) hoists_checked_load: bool,
}

impl<'a> Walk<'a> {
    pub(super) fn new(
        cx: &'a PassContext<'a>,
        memory: &'a Memory<'a>,
        ranges: &'a Ranges,
        nest: &'a Nest,
        lp: &'a Loop,
        func: &'a mut Function,
    ) -> Self {
        let (assigned, pos) = (lp.assignments(func), func.blocks[lp.header].end.pos);
        Self {
            cx,
            memory,
            ranges,
            nest,
            lp,
            guard: Guard::new(func, pos),
            assigned,
            values: FxHashMap::default(),
            in_range: FxHashSet::default(),
            counter_dependent: FxHashSet::default(),
            spans: FxHashMap::default(),
            block: lp.header,
        }
    }

    /// Walks a copy of the loop's blocks. Each load that moves to the guard is replaced there by a `Copy`.
    pub(super) fn body(&mut self, body: &mut [BasicBlock]) -> Findings {
        self.find_counters();
        let (nest, lp) = (self.nest, self.lp);
        let mut found = Findings::default();
        for (number, (&block, code)) in lp.blocks.iter().zip(body).enumerate() {
            self.block = block;
            self.spans.clear();
            for (at, inst) in code.insts.iter_mut().enumerate() {
                if let Some(check) = inst.check() {
                    found.checks.extend(self.check(check).map(|proof| (number, at, proof)));
                }
                let Some(dst) = inst.dst else { continue };
                let value = self.evaluate(inst, dst);
                match self.sum_span(inst) {
                    Some(span) => self.spans.insert(dst, span),
                    None => self.spans.remove(&dst),
                };
                self.values.insert(dst, (block, value));
                if let (Op::Load(_), Some(value)) = (inst.op, value) {
                    found.loads += 1;
                    found.hoists_checked_load |= inst.needs_guard();
                    *inst = Inst::new(Op::Copy, Some(dst), &[value.base], inst.pos);
                }
            }
            let is_on_counters = code.end.args.iter().all(|&arg| self.value(arg).is_some());
            if is_on_counters && code.end.edges.len() > 1 || self.counter_dependent.contains(&block) {
                self.counter_dependent.extend(code.end.targets().filter(|&to| !nest.always_runs(lp, to)));
            }
        }
        found
    }

    /// The number of the last iteration, given the latch's test.
    pub(super) fn last_iteration(&mut self, (cmp, a, b): (Cmp, Operand, Operand)) -> Option<Operand> {
        self.block = self.lp.latches[0];
        let (a, b) = (self.value(a)?, self.value(b)?);
        self.guard.last_iteration(cmp, a, b)
    }

    fn always_runs(&self, block: BlockId) -> bool {
        self.nest.always_runs(self.lp, block)
    }

    /// Finds the registers that gain the same amount once in every iteration.
    fn find_counters(&mut self) {
        for (reg, ((block, _), stride)) in self.lp.counters(self.guard.func, &self.assigned) {
            if self.always_runs(block) {
                let start = self.nest.constant_on_entry(self.guard.func, self.lp, reg);
                let base = start.map_or(reg.into(), Operand::Int);
                self.values.insert(reg, (self.lp.header, Some(Affine { base, stride })));
            }
        }
    }

    fn value(&self, operand: Operand) -> Option<Affine> {
        let Some(reg) = operand.reg().filter(|reg| self.assigned.contains_key(reg)) else {
            return Some(Affine::fixed(operand));
        };
        let &(block, value) = self.values.get(&reg)?;
        let only = self.assigned[&reg] == 1 && self.nest.dominators.dominates(block, self.block);
        value.filter(|_| block == self.block || only)
    }

    fn invariant(&self, operand: Operand) -> Option<Operand> {
        self.value(operand)?.invariant()
    }

    /// The instruction's result, if it is affine.
    fn evaluate(&mut self, inst: &Inst, dst: Reg) -> Option<Affine> {
        if let Some(arithmetic) = Arithmetic::of(inst.op, &inst.args) {
            return arithmetic.evaluate(self);
        }
        let args: Vec<_> = inst.args.iter().map(|&arg| self.invariant(arg)).collect::<Option<_>>()?;
        let ty = self.guard.func.regs[dst].ty;
        let depends_only_on_operands =
            inst.is_pure() && !inst.needs_guard() && inst.op.effects().reads == Reads::Nothing;
        match inst.op {
            Op::Load(space) => self.load(space, &inst.args, &args, ty).map(Affine::fixed),
            _ if depends_only_on_operands => Some(Affine::fixed(self.guard.compute(inst.op, &args, ty))),
            _ => None,
        }
    }

    /// Loads a cell in the guard, if that is safe and the loop does not write the cell. `original` is the
    /// address as the loop has it, and `address` the same in values that the guard can read.
    fn load(&mut self, space: Space, original: &[Operand], address: &[Operand], ty: Type) -> Option<Operand> {
        if self.lp.insts(self.guard.func).any(|inst| self.memory.may_write(inst, space, original)) {
            return None;
        }
        match space.address(address) {
            Address::Global(_) => {}
            Address::Field { object, .. } | Address::Length { block: object, .. } => {
                self.require_not_null(object)?
            }
            Address::Memory { .. } | Address::Cell { .. } if !self.in_range.contains(address) => return None,
            Address::Memory { .. } => {}
            Address::Cell { ty, block, index } => {
                // The length in the index check may equal the block's only after some test in the body, so
                // test again.
                let original_block = space.address(original).object()?;
                let length = self.load(Space::Length(ty), &[original_block], &[block], Type::Int)?;
                self.guard.require(Cmp::ULt, index, length);
            }
        }
        Some(self.guard.compute(Op::Load(space), address, ty))
    }

    fn require_not_null(&mut self, reference: Operand) -> Option<()> {
        let ty = self.guard.func.regs[reference.reg()?].ty;
        self.guard.require(Cmp::Ne, reference, Operand::Null(ty));
        Some(())
    }

    /// The operand's interval, if it is small and starts at 0. Such a value is probably an index into a table
    /// of that size.
    fn narrow_range(&self, operand: Operand) -> Option<Interval> {
        self.ranges.get(&operand.reg()?).copied().filter(|range| range.low == 0 && range.high < MAX_SPAN)
    }

    fn sum_span(&self, inst: &Inst) -> Option<(Operand, Interval)> {
        let (BinOp::Add, a, b) = inst.binary()? else { return None };
        [(a, b), (b, a)]
            .into_iter()
            .find_map(|(base, rest)| self.invariant(base).zip(self.narrow_range(rest)))
    }

    /// Adds tests to the guard that imply the check, if it can.
    fn check(&mut self, check: CheckView) -> Option<Proof> {
        match check {
            CheckView::Null(reference) => self.require_not_null(self.invariant(reference)?)?,
            // A condition on the counters is often what keeps a check from failing. The guard would then
            // always fail.
            _ if self.counter_dependent.contains(&self.block) => return None,
            CheckView::Type(..) => return None,
            CheckView::Divisor(tested)
            | CheckView::Require(_, tested)
            | CheckView::Assert { condition: tested, .. } => {
                let tested = self.invariant(tested).filter(|_| self.always_runs(self.block))?;
                self.guard.require(Cmp::Ne, tested, 0.into());
            }
            CheckView::Live(original) => {
                let block = self.invariant(original)?;
                let ty = self.guard.func.regs[block.reg()?].ty.block()?;
                let length = self.load(Space::Length(ty), &[original], &[block], Type::Int)?;
                self.guard.require(Cmp::Ne, length, 0.into());
            }
            CheckView::Index { index, length, block } => {
                return self.check_index(index, self.invariant(length)?, Some(self.invariant(block)?));
            }
            CheckView::Address(index) => {
                return self.check_index(index, self.cx.program.memory_length(), None);
            }
        }
        Some(Proof::Done)
    }

    /// The same for an index into an invariant block, or into `M` if there is no block.
    fn check_index(&mut self, index: Operand, length: Operand, block: Option<Operand>) -> Option<Proof> {
        let Some(affine) = self.value(index) else {
            let own_range = self.narrow_range(index).map(|range| (0.into(), range));
            let (base, range) = own_range.or_else(|| self.spans.get(&index.reg()?).copied())?;
            self.guard.require_range(base, range.high, &[], length);
            return Some(Proof::Done);
        };
        let Some(index) = affine.invariant() else { return Some(Proof::Range(affine, length)) };
        self.guard.require(Cmp::ULt, index, length);
        self.in_range.insert(block.into_iter().chain([index]).collect());
        Some(Proof::Done)
    }

    /// Applies `op` to the two bases and to the two strides, in the guard.
    fn partwise(&mut self, op: BinOp, a: Affine, b: Affine) -> Affine {
        Affine {
            base: self.guard.binary(op, a.base, b.base),
            stride: self.guard.binary(op, a.stride, b.stride),
        }
    }
}

impl Algebra for Walk<'_> {
    type Form = Affine;

    fn form(&self, operand: Operand) -> Option<Affine> {
        self.value(operand)
    }

    /// Only counts that give a positive factor are followed.
    fn shift_count(&self, count: Operand) -> Option<i64> {
        self.invariant(count)?.int().filter(|count| (0..63).contains(count))
    }

    fn add(&mut self, a: Affine, b: Affine) -> Affine {
        self.partwise(BinOp::Add, a, b)
    }

    fn subtract(&mut self, a: Affine, b: Affine) -> Affine {
        self.partwise(BinOp::Sub, a, b)
    }

    fn multiply(&mut self, a: Affine, b: Affine) -> Option<Affine> {
        let (value, factor) = [(a, b), (b, a)].into_iter().find_map(|(a, b)| Some((a, b.invariant()?)))?;
        Some(self.partwise(BinOp::Mul, value, Affine { base: factor, stride: factor }))
    }
}
