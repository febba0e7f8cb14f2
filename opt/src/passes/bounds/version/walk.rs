//! Writes the values of a loop's body as affine functions of the iteration number, and fills the guard on the way.
//!
//! `counted` reads loops in a like way, but only those that it can rewrite whole. This walk skips what it does not
//! understand, so it also serves a loop that calls, allocates, leaves early, or has some checks that must stay.

use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::{
    BasicBlock, BinOp, BlockId, Check, Cmp, Function, Inst, Op, Operand, Reg, Space, Type, UnOp,
};

use crate::Context;
use crate::analysis::intervals::Interval;
use crate::analysis::memory::Memory;
use crate::loops::guard::{Affine, Guard};
use crate::loops::nest::{Loop, Nest};
use crate::passes::bounds::decide::Ranges;

const MAX_SPAN: i64 = 1 << 24;

/// Why a check cannot fail in the fast copy.
pub(super) enum Proof {
    /// The guard has made it.
    Done,
    /// Provided that the guard finds this index below this length in every iteration.
    Range(Affine, Operand),
}

pub(super) struct Walk<'a> {
    cx: &'a Context<'a>,
    memory: &'a Memory<'a>,
    ranges: &'a Ranges,
    nest: &'a Nest,
    lp: &'a Loop,
    pub(super) guard: Guard<'a>,
    assigned: FxHashMap<Reg, usize>,
    /// The latest assignment to each register in this iteration: where it was, and what it gave.
    values: FxHashMap<Reg, (BlockId, Option<Affine>)>,
    /// The addresses, of cells and in `M`, that the guard has checked.
    in_range: FxHashSet<Vec<Operand>>,
    /// The blocks that run only under a condition on counters and invariants alone.
    steered: FxHashSet<BlockId>,
    /// For the sums made in this block: an invariant part, and the range of the rest.
    spans: FxHashMap<Reg, Option<(Operand, Interval)>>,
    block: BlockId,
}

/// What the fast copy can do without.
#[derive(Default)]
pub(super) struct Findings {
    /// Each check that can go, by its block's number in the loop and its index there.
    pub(super) checks: Vec<(usize, usize, Proof)>,
    /// How many loads the guard has taken over, and whether any is of more than a global.
    pub(super) loads: usize,
    pub(super) spares_guarded_load: bool,
}

impl<'a> Walk<'a> {
    pub(super) fn new(
        cx: &'a Context<'a>,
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
            steered: FxHashSet::default(),
            spans: FxHashMap::default(),
            block: lp.header,
        }
    }

    /// Goes over a copy of the loop's blocks, in which it replaces the loads that the guard takes over.
    pub(super) fn body(&mut self, body: &mut [BasicBlock]) -> Findings {
        self.find_counters();
        let (nest, lp) = (self.nest, self.lp);
        let mut found = Findings::default();
        for (number, (&block, code)) in lp.blocks.iter().zip(body).enumerate() {
            self.block = block;
            self.spans.clear();
            for (at, inst) in code.insts.iter_mut().enumerate() {
                if let Op::Check(check) = inst.op {
                    found.checks.extend(self.check(check, &inst.args).map(|proof| (number, at, proof)));
                }
                let Some(dst) = inst.dst else { continue };
                let value = self.evaluate(inst, dst);
                let span = self.sum_span(inst);
                self.spans.insert(dst, span);
                self.values.insert(dst, (block, value));
                if let (Op::Load(_), Some(value)) = (inst.op, value) {
                    found.loads += 1;
                    found.spares_guarded_load |= inst.needs_guard();
                    *inst = Inst::new(Op::Copy, Some(dst), &[value.base], inst.pos);
                }
            }
            let is_on_counters = code.end.args.iter().all(|&arg| self.value(arg).is_some());
            if is_on_counters && code.end.edges.len() > 1 || self.steered.contains(&block) {
                self.steered.extend(code.end.targets().filter(|&to| !nest.always_runs(lp, to)));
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

    fn evaluate(&mut self, inst: &Inst, dst: Reg) -> Option<Affine> {
        let args: Vec<_> = inst.args.iter().map(|&arg| self.value(arg)).collect::<Option<_>>()?;
        let ty = self.guard.func.regs[dst].ty;
        let fixed: Option<Vec<_>> = args.iter().map(|arg| arg.invariant()).collect();
        let mut both = |op, a: Affine, base, stride| {
            let base = self.guard.binary(op, a.base, base);
            let stride = self.guard.binary(op, a.stride, stride);
            Some(Affine { base, stride })
        };
        match (inst.op, &args[..]) {
            (Op::Copy, &[a]) => Some(a),
            (Op::Unary(UnOp::Neg), &[a]) => both(BinOp::Mul, a, (-1).into(), (-1).into()),
            (Op::Binary(op @ (BinOp::Add | BinOp::Sub)), &[a, b]) => both(op, a, b.base, b.stride),
            (Op::Binary(BinOp::Mul), &[a, b] | &[b, a]) if b.invariant().is_some() => {
                both(BinOp::Mul, a, b.base, b.base)
            }
            (Op::Binary(BinOp::Shl), &[a, b]) => {
                let factor = Operand::Int(1 << b.invariant()?.int().filter(|by| (0..63).contains(by))?);
                both(BinOp::Mul, a, factor, factor)
            }
            (Op::Load(space), _) => self.load(space, &inst.args, &fixed?, ty).map(Affine::fixed),
            _ if inst.is_pure() && !inst.needs_guard() => {
                Some(Affine::fixed(self.guard.compute(inst.op, &fixed?, ty)))
            }
            _ => None,
        }
    }

    /// Reads a cell in the guard, if that is safe and the loop leaves the cell alone.
    fn load(
        &mut self,
        space: Space,
        as_written: &[Operand],
        address: &[Operand],
        ty: Type,
    ) -> Option<Operand> {
        if self.lp.insts(self.guard.func).any(|inst| self.memory.may_write(inst, space, as_written)) {
            return None;
        }
        match space {
            Space::Global(_) => {}
            Space::Field(..) | Space::Length(_) => self.require_not_null(address[0])?,
            Space::Memory => _ = self.in_range.get(address)?,
            Space::Cell(block) => {
                self.in_range.get(address)?;
                // The check may use a length that is the block's only after some test in the body.
                let length = self.load(Space::Length(block), &as_written[..1], &address[..1], Type::Int)?;
                self.guard.require(Cmp::ULt, address[1], length);
            }
        }
        Some(self.guard.compute(Op::Load(space), address, ty))
    }

    fn require_not_null(&mut self, reference: Operand) -> Option<()> {
        let ty = self.guard.func.regs[reference.reg()?].ty;
        self.guard.require(Cmp::Ne, reference, Operand::Null(ty));
        Some(())
    }

    /// The length and the block that a check of an index or an address is about, if they are invariant.
    fn cells(&self, args: &[Operand]) -> Option<(Operand, Vec<Operand>)> {
        Some(match *args {
            [_, length, block] => (self.invariant(length)?, vec![self.invariant(block)?]),
            _ => (self.cx.program.memory_length(), Vec::new()),
        })
    }

    /// A range that starts at 0 is likely to be meant for a table of that size.
    fn narrow_range(&self, operand: Operand) -> Option<Interval> {
        self.ranges.get(&operand.reg()?).copied().filter(|range| range.low == 0 && range.high < MAX_SPAN)
    }

    fn sum_span(&self, inst: &Inst) -> Option<(Operand, Interval)> {
        let (Op::Binary(BinOp::Add), &[a, b]) = (inst.op, &inst.args[..]) else { return None };
        [(a, b), (b, a)]
            .into_iter()
            .find_map(|(base, rest)| self.invariant(base).zip(self.narrow_range(rest)))
    }

    /// For an index that is not affine.
    fn check_span(&mut self, check: Check, args: &[Operand]) -> Option<Proof> {
        (matches!(check, Check::Index | Check::Address) && !self.steered.contains(&self.block))
            .then_some(())?;
        let alone = self.narrow_range(args[0]).map(|range| (0.into(), range));
        let ((base, range), (length, _)) =
            alone.or(*self.spans.get(&args[0].reg()?).unwrap_or(&None)).zip(self.cells(args))?;
        self.guard.require_range(base, range.high, &[], length);
        Some(Proof::Done)
    }

    fn check(&mut self, check: Check, args: &[Operand]) -> Option<Proof> {
        let Some(first) = self.value(args[0]) else { return self.check_span(check, args) };
        match check {
            Check::Null => self.require_not_null(first.invariant()?)?,
            // A condition on the counters is often what keeps a check from failing; the guard would always fail.
            _ if self.steered.contains(&self.block) => return None,
            Check::Divisor | Check::Assert if !self.always_runs(self.block) => return None,
            Check::Divisor | Check::Assert => self.guard.require(Cmp::Ne, first.invariant()?, 0.into()),
            Check::Live => {
                let reference = first.invariant()?;
                let Type::Block(block) = self.guard.func.regs[reference.reg()?].ty else { return None };
                let length = self.load(Space::Length(block), args, &[reference], Type::Int)?;
                self.guard.require(Cmp::Ne, length, 0.into());
            }
            Check::Index | Check::Address => {
                let (length, mut address) = self.cells(args)?;
                let Some(index) = first.invariant() else { return Some(Proof::Range(first, length)) };
                self.guard.require(Cmp::ULt, index, length);
                address.push(index);
                self.in_range.insert(address);
            }
        }
        Some(Proof::Done)
    }
}
