//! Versions inner loops: a guard picks a copy without checks, or the original, which traps where it should.
//!
//! One walk over the body writes values as affine functions of the iteration number, which is exact in
//! wrapping arithmetic. The guard tests invariant references for null, reads the invariant cells that its
//! own tests have made safe, and tests each affine index in the first and last iteration; and one that
//! intervals keep within a constant distance of an invariant, at both ends. It has no effect and cannot trap.
//! The body must have one latch and no cycle inside it.

use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::{BinOp, BlockId, Check, Cmp, Function, Inst, Op, Operand, Reg, Space, Type, UnOp};

use super::decide::Ranges;
use crate::Context;
use crate::analysis::induction::step;
use crate::analysis::intervals::Interval;
use crate::analysis::memory::Memory;
use crate::edit::add_copies;
use crate::guard::{Affine, Guard};
use crate::nest::{Loop, Nest};

const MAX_SPAN: i64 = 1 << 24;
const MAX_BODY: usize = 300;
/// A shorter loop would not earn its guard back.
const MIN_TRIPS: u64 = 2;

pub(super) fn run(func: &mut Function, cx: &Context<'_>, ranges: &Ranges) -> bool {
    Nest::transform(func, |func, nest| {
        let mut changed = false;
        let memory = cx.memory(func);
        for lp in nest.loops().filter(|lp| lp.innermost && lp.latches.len() == 1) {
            let acyclic = !lp.blocks[1..].iter().any(|&block| nest.cfg.is_cycle_head(block));
            let hot = !func.blocks[lp.header].cold && !lp.is_shorter_than(func, MIN_TRIPS);
            if acyclic && hot && lp.insts(func).count() <= MAX_BODY {
                changed |= version(func, cx, &memory, ranges, nest, &lp);
            }
        }
        changed
    })
}

fn version(
    func: &mut Function,
    cx: &Context<'_>,
    memory: &Memory<'_>,
    ranges: &Ranges,
    nest: &Nest,
    lp: &Loop,
) -> bool {
    let mut body: Vec<_> = lp.blocks.iter().map(|&block| func.blocks[block].clone()).collect();
    let (assigned, test) = (lp.assignments(func), lp.repeats_while(func));
    let guard = Guard::new(func, body[0].end.pos);
    let (values, in_range, steered, spans) = Default::default();
    let mut walk = Walk {
        cx,
        memory,
        ranges,
        nest,
        lp,
        guard,
        assigned,
        values,
        in_range,
        steered,
        spans,
        block: lp.header,
    };
    walk.find_counters();

    // Each check that can go, by its place, with the range that the guard has yet to test for it.
    let mut checks = Vec::new();
    let (mut hoisted, mut loads) = (false, 0);
    for (number, (&block, code)) in lp.blocks.iter().zip(&mut body).enumerate() {
        walk.block = block;
        walk.spans.clear();
        for (at, inst) in code.insts.iter_mut().enumerate() {
            if let Op::Check(check) = inst.op {
                checks.extend(walk.check(check, &inst.args).map(|proof| (number, at, proof)));
            }
            let Some(dst) = inst.dst else { continue };
            let value = walk.evaluate(inst, dst);
            let span = walk.sum_span(inst);
            walk.spans.insert(dst, span);
            walk.values.insert(dst, (block, value));
            if let (Op::Load(_), Some(value)) = (inst.op, value) {
                (hoisted, loads) = (hoisted || inst.needs_guard(), loads + 1);
                *inst = Inst::new(Op::Copy, Some(dst), &[value.base], inst.pos);
            }
        }
        let is_on_counters = code.end.args.iter().all(|&arg| walk.value(arg).is_some());
        if is_on_counters && code.end.edges.len() > 1 || walk.steered.contains(&block) {
            walk.steered.extend(code.end.targets().filter(|&to| !nest.always_runs(lp, to)));
        }
    }
    walk.block = lp.latches[0];
    let test = test.filter(|_| checks.iter().any(|(.., proof)| matches!(proof, Proof::Range(..))));
    let last = test.and_then(|(cmp, a, b)| {
        let (a, b) = (walk.value(a)?, walk.value(b)?);
        walk.guard.last_iteration(cmp, a, b)
    });
    let mut guard = walk.guard;
    for (number, at, proof) in checks.into_iter().rev() {
        match (proof, last) {
            (Proof::Done, _) => {}
            (Proof::Range(index, length), Some(last)) => {
                guard.require_range(index.base, 0, &[(index.stride, last)], length)
            }
            (Proof::Range(..), None) => continue,
        }
        let check = body[number].insts.remove(at);
        if check.op != Op::Check(Check::Null) {
            cx.did(check.pos, |names| {
                format!("the check of `{}` is made once, before the loop", names.operand(check.args[0]))
            });
        }
        hoisted = true;
    }
    let spared =
        lp.insts(guard.func).count() - body.iter().map(|code| code.insts.len()).sum::<usize>() + loads;
    let pays = cx.is_forced || !lp.is_shorter_than(guard.func, (guard.size() / spared.max(1)) as u64);
    if !hoisted || !guard.can_hold() || !pays {
        return false;
    }
    let fast = add_copies(guard.func, &lp.blocks, body);
    guard.emit(lp.preheader, fast, lp.header);
    lp.blocks.iter().for_each(|&block| func.blocks[block].cold = true);
    true
}

/// Why a check cannot fail in the fast copy.
enum Proof {
    /// The guard has made it.
    Done,
    /// Provided that the guard finds this index below this length in every iteration.
    Range(Affine, Operand),
}

struct Walk<'a> {
    cx: &'a Context<'a>,
    memory: &'a Memory<'a>,
    ranges: &'a Ranges,
    nest: &'a Nest,
    lp: &'a Loop,
    guard: Guard<'a>,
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

impl Walk<'_> {
    fn always_runs(&self, block: BlockId) -> bool {
        self.nest.always_runs(self.lp, block)
    }

    /// Finds the registers that gain the same amount once in every iteration.
    fn find_counters(&mut self) {
        for &block in &self.lp.blocks {
            let insts = &self.guard.func.blocks[block].insts;
            for (at, inst) in insts.iter().enumerate() {
                let (Some(dst), Some(stride)) = (inst.dst, step(insts, at)) else { continue };
                let steady = stride.reg().is_none_or(|reg| !self.assigned.contains_key(&reg));
                if steady && self.assigned[&dst] == 1 && self.always_runs(block) {
                    let base = self
                        .nest
                        .constant_on_entry(self.guard.func, self.lp, dst)
                        .map_or(dst.into(), Operand::Int);
                    self.values.insert(dst, (self.lp.header, Some(Affine { base, stride })));
                }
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
            let (base, stride) =
                (self.guard.binary(op, a.base, base), self.guard.binary(op, a.stride, stride));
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
            Space::Cell(_) | Space::Memory => _ = self.in_range.get(address)?,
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
            _ => (Operand::Int(self.cx.program.memory_cells.try_into().ok()?), Vec::new()),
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
