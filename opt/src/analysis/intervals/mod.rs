//! Interval analysis, sound under wrapping. It learns from conditions and from checks that have passed, and
//! relates an index to a register or a length.

mod bounds;
mod interval;

use std::cell::OnceCell;

use cranelift_entity::SecondaryMap;
use smallvec::{SmallVec, smallvec};
use tierce_ir::{
    BinOp, BlockId, Cfg, Check, Cmp, Flow, Function, Inst, Op, Operand, Program, Reg, Space, Terminator, Type,
};

use super::call_graph::CallGraph;
use super::condition::Condition;
use super::loops::LoopAssignments;
use super::tracked::Tracked;
use crate::dataflow::{Analysis, At, Direction, Lattice};
pub(crate) use bounds::Bounds;
pub(crate) use interval::{HUGE, Interval};

/// The operands that a result's difference from is known, each with the range of that difference.
type Links = SmallVec<[(Operand, Interval); 2]>;

const SAME: Interval = Interval::exactly(0);
const AT_MOST: Interval = Interval::new(i64::MIN, 0);

pub(crate) struct Intervals<'a> {
    program: &'a Program,
    func: &'a Function,
    cfg: &'a Cfg,
    tracked: &'a Tracked,
    graph: &'a CallGraph,
    /// The registers that each instruction is the last to need. Dropping them leaves room for what matters.
    dying: SecondaryMap<BlockId, Vec<SmallVec<[Reg; 2]>>>,
    assigned: OnceCell<LoopAssignments>,
    /// What is known of the parameters.
    arguments: Vec<(Reg, Interval)>,
}

impl<'a> Intervals<'a> {
    pub(crate) fn new(
        program: &'a Program,
        func: &'a Function,
        cfg: &'a Cfg,
        tracked: &'a Tracked,
        graph: &'a CallGraph,
    ) -> Self {
        let mut dying = SecondaryMap::<BlockId, Vec<_>>::new();
        for &block in cfg.order() {
            let mut live = tracked.liveness.before_end(func, block);
            for inst in func.blocks[block].insts.iter().rev() {
                let mentioned = inst.uses().chain(inst.dst);
                dying[block].push(
                    mentioned
                        .filter(|&reg| !live.contains(reg) && !tracked.always_keeps(func, reg))
                        .collect(),
                );
                live.step_back(inst);
            }
            dying[block].reverse();
        }
        Self { program, func, cfg, tracked, graph, dying, assigned: OnceCell::new(), arguments: Vec::new() }
    }

    /// For a call whose arguments are in these ranges.
    pub(crate) fn given(self, arguments: Vec<(Reg, Interval)>) -> Self {
        Self { arguments, ..self }
    }

    fn has_number(&self, reg: Reg) -> bool {
        matches!(self.func.regs[reg].ty, Type::Int | Type::Block(_))
    }

    /// The outcome of a comparison, if it is one of integers and is known.
    pub(crate) fn decide(&self, cmp: Cmp, args: &[Operand], fact: &Bounds) -> Option<bool> {
        (self.program.type_of(self.func, args[0]) == Type::Int).then(|| fact.decide(cmp, args[0], args[1]))?
    }

    /// Whether a check passes, if that is known.
    pub(crate) fn passes(&self, check: Check, args: &[Operand], fact: &Bounds) -> Option<bool> {
        let is_block = matches!(self.program.type_of(self.func, args[0]), Type::Block(_));
        match check {
            Check::Index => {
                // A length is never negative, though what showed that may have been forgotten.
                let sign = fact.decide(Cmp::Ge, args[0], 0.into());
                let below = fact.decide(Cmp::Lt, args[0], args[1]);
                if sign == Some(false) || below == Some(false) { Some(false) } else { sign.and(below) }
            }
            Check::Address => fact.decide(Cmp::ULt, args[0], self.program.memory_length()),
            Check::Divisor | Check::Assert => fact.decide(Cmp::Ne, args[0], 0.into()),
            Check::Null | Check::Live => (is_block && fact.range(args[0]).low > 0).then_some(true),
        }
    }

    /// Says whether the condition can hold.
    fn assume(&self, condition: Condition, earlier: &[Inst], fact: &mut Bounds) -> bool {
        condition.unfolded(earlier).all(|condition| {
            let ([a, b], Some(cmp)) = (condition.args, condition.true_comparison()) else { return true };
            let can_hold = self.decide(cmp, &[a, b], fact) != Some(false);
            if can_hold && self.program.type_of(self.func, a) == Type::Int {
                fact.assume(cmp, a, b);
            }
            can_hold
        })
    }

    /// Learns what must hold for the instruction not to trap.
    fn survive(&self, (block, index): At, inst: &Inst, fact: &mut Bounds) {
        let args = &inst.args[..];
        let mut index_into = |index, length| {
            fact.restrict(length, Interval::LENGTHS);
            fact.assume(Cmp::ULt, index, length);
        };
        match inst.op {
            Op::Check(Check::Index) => index_into(args[0], args[1]),
            Op::Check(Check::Address) => index_into(args[0], self.program.memory_length()),
            Op::Check(Check::Divisor | Check::Assert) => {
                let condition = Condition { cmp: Cmp::Ne, args: [args[0], 0.into()], holds: true };
                self.assume(condition, &self.func.blocks[block].insts[..index], fact);
            }
            Op::NewBlock(_) => fact.restrict(args[0], Interval::new(0, i64::MAX)),
            _ if inst.proven => {}
            Op::Load(Space::Cell(_)) | Op::Store(Space::Cell(_)) => index_into(args[1], args[0]),
            Op::Load(Space::Memory) | Op::Store(Space::Memory) => {
                index_into(args[0], self.program.memory_length())
            }
            Op::Binary(op) if op.divides() => fact.assume(Cmp::Ne, args[1], 0.into()),
            _ => {}
        }
    }

    /// The range of an instruction's result.
    pub(crate) fn evaluate(&self, inst: &Inst, fact: &Bounds) -> (Interval, Links) {
        let (args, range) = (&inst.args[..], |index: usize| fact.range(inst.args[index]));
        let alone = |range| (range, Links::new());
        match inst.op {
            Op::Copy => (range(0), smallvec![(args[0], SAME)]),
            Op::Load(Space::Length(block)) if inst.proven && self.graph.may_be_freed_meanwhile(block) => {
                alone(Interval::LENGTHS)
            }
            Op::Load(Space::Length(_)) | Op::NewBlock(_) | Op::FrameBlock(_) => {
                (range(0).meet(Interval::LENGTHS).unwrap_or(Interval::LENGTHS), smallvec![(args[0], SAME)])
            }
            Op::NewString if let Operand::Text(text) = args[0] => {
                alone(Interval::exactly(self.program.texts[text].len() as i64))
            }
            Op::Load(space) if self.program.cell_type(space) == Type::Byte => alone(Interval::new(0, 255)),
            Op::ReadByte => alone(Interval::new(-1, 255)),
            Op::Select => alone(
                fact.decide(Cmp::Ne, args[0], 0.into())
                    .map_or(range(1).hull(range(2)), |holds| range(if holds { 1 } else { 2 })),
            ),
            Op::Unary(op) => alone(Interval::unary(op, range(0))),
            Op::Binary(BinOp::Cmp(cmp)) => alone(
                self.decide(cmp, args, fact)
                    .map_or(Interval::new(0, 1), |holds| Interval::exactly(holds.into())),
            ),
            Op::Binary(op) => binary(op, args[0], args[1], fact),
            _ => alone(Interval::ALL),
        }
    }
}

fn binary(op: BinOp, a: Operand, b: Operand, fact: &Bounds) -> (Interval, Links) {
    let (x, y) = (fact.range(a), fact.range(b));
    let mut range = Interval::binary(op, x, y);
    let links = match op {
        BinOp::Add if x.corners(y, |x, y| x + y).is_some() => smallvec![(a, y), (b, x)],
        BinOp::Sub if let Some(difference) = Interval::spanning([-fact.gap(b, a), fact.gap(a, b)]) => {
            range = difference;
            smallvec![(a, Interval::unary(tierce_ir::UnOp::Neg, y))]
        }
        BinOp::Rem if y.low >= 0 => smallvec![(b, Interval::new(i64::MIN, -1))],
        BinOp::And => [(a, x), (b, y)]
            .into_iter()
            .filter(|side| side.1.low >= 0)
            .map(|side| (side.0, AT_MOST))
            .collect(),
        BinOp::Shr | BinOp::UShr if x.low >= 0 => smallvec![(a, AT_MOST)],
        BinOp::Div if x.low >= 0 && y.low > 0 => smallvec![(a, AT_MOST)],
        BinOp::Min => smallvec![(a, AT_MOST), (b, AT_MOST)],
        BinOp::Max => [a, b].into_iter().map(|side| (side, Interval::new(0, i64::MAX))).collect(),
        _ => Links::new(),
    };
    (range, links)
}

impl Analysis for Intervals<'_> {
    type Fact = Bounds;
    const DIRECTION: Direction = Direction::Forward;

    fn boundary(&self) -> Bounds {
        let zeroed = self.tracked.zeroed(self.func).filter(|&reg| self.has_number(reg));
        let given =
            self.arguments.iter().filter(|&&(reg, range)| self.has_number(reg) && range != Interval::ALL);
        Bounds { ranges: zeroed.map(|reg| (reg, SAME)).chain(given.copied()).collect(), ..Bounds::default() }
    }

    fn instruction(&self, at: At, inst: &Inst, fact: &mut Bounds) {
        self.survive(at, inst, fact);
        if matches!(inst.op, Op::Free(_) | Op::Call(_)) || inst.synchronises() {
            let may_be_freed = |reg| matches!(self.func.regs[reg].ty, Type::Block(block) if self.graph.may_write(inst, Space::Length(block)));
            fact.retain(|reg| !may_be_freed(reg));
        }
        if let Some(dst) = inst.dst.filter(|&dst| self.has_number(dst)) {
            let (range, links) = self.evaluate(inst, fact);
            fact.assign(dst, range, &links);
        }
        self.dying[at.0][at.1].iter().for_each(|&reg| fact.forget(reg));
    }

    fn edge(&self, block: BlockId, end: &Terminator, edge: usize, fact: &mut Bounds) -> bool {
        let code = &self.func.blocks[block];
        let can_be_taken = match (Condition::along(code, edge), &end.flow) {
            (Some(condition), _) => self.assume(condition, &code.insts, fact),
            (None, Flow::Switch(cases)) => {
                let range = fact.range(end.args[0]);
                cases.iter().filter(|&&case| range.contains(case)).count() as u64
                    <= range.high.abs_diff(range.low)
            }
            _ => true,
        };
        fact.retain(|reg| self.tracked.keeps(self.func, end.edges[edge].target, reg));
        fact.ranges.keep_last(self.tracked.limit);
        can_be_taken
    }

    fn narrow(&self, head: BlockId, entering: &mut Bounds, around: &Bounds) {
        let assigned = self.assigned.get_or_init(|| LoopAssignments::new(self.func, self.cfg));
        // A length may change without an assignment.
        let is_invariant =
            |reg: Reg| self.func.regs[reg].ty == Type::Int && assigned.is_invariant(self.cfg, head, reg);
        *entering = entering.merged(around, Interval::join, is_invariant);
    }
}
