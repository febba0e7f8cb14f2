//! Interval analysis, sound under wrapping. It learns from conditions and from checks that have passed, and
//! relates an index to a register or a length.
//!
//! An operation that is not listed here teaches nothing, and its result may be any value of its type. Whether it may
//! change a block's length follows from its declared effects.

mod bounds;
mod interval;

use std::cell::OnceCell;
use std::sync::Arc;

use cranelift_entity::{EntityRef, SecondaryMap};
use fixedbitset::FixedBitSet;
use smallvec::{SmallVec, smallvec};
use tierce_ir::internal::{Address, CheckView, FlowView, OpView};
use tierce_ir::{
    BinOp, BlockId, Cfg, Cmp, Function, Inst, Operand, Program, Reg, Space, Terminator, Type, UnOp,
};

use super::accesses::IndirectAccess;
use super::call_graph::CallGraph;
use super::condition::Condition;
use super::loops::LoopAssignments;
use super::tracked::Tracked;
use crate::dataflow::{Analysis, At, Direction};
pub(crate) use bounds::Bounds;
pub(crate) use interval::{HUGE, Interval};

/// Operands to which a result is related, each with the range of the result minus that operand.
type Links = SmallVec<[(Operand, Interval); 2]>;

const SAME: Interval = Interval::exactly(0);
const AT_MOST: Interval = Interval::new(i64::MIN, 0);

pub(crate) struct Intervals<'a> {
    program: &'a Program,
    func: &'a Function,
    cfg: &'a Cfg,
    tracked: &'a Tracked,
    graph: &'a CallGraph,
    /// The registers that each instruction is the last to need. Forgetting them leaves room for other gaps.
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
        matches!(self.func.regs[reg].ty, Type::Int | Type::I32 | Type::Block(_))
    }

    /// The outcome of a comparison, if it is one of integers and is known.
    pub(crate) fn decide(&self, cmp: Cmp, a: Operand, b: Operand, fact: &Bounds) -> Option<bool> {
        if self.program.type_of(self.func, a).is_integer() { fact.decide(cmp, a, b) } else { None }
    }

    /// Whether a check passes, if that is known.
    pub(crate) fn passes(&self, check: CheckView, fact: &Bounds) -> Option<bool> {
        match check {
            CheckView::Index { index, length, .. } => {
                // A length is never negative, though what showed that may have been forgotten.
                let sign = fact.decide(Cmp::Ge, index, 0.into());
                let below = fact.decide(Cmp::Lt, index, length);
                if sign == Some(false) || below == Some(false) { Some(false) } else { sign.and(below) }
            }
            CheckView::Address(index) => fact.decide(Cmp::ULt, index, self.program.memory_length()),
            CheckView::Type(..) => None,
            CheckView::Divisor(value)
            | CheckView::Require(_, value)
            | CheckView::Assert { condition: value, .. } => fact.decide(Cmp::Ne, value, 0.into()),
            CheckView::Null(object) | CheckView::Live(object) => {
                let is_block = self.program.type_of(self.func, object).block().is_some();
                (is_block && fact.range(object).low > 0).then_some(true)
            }
        }
    }

    /// Learns that the condition holds after the instructions `earlier`. Returns `false` if it cannot.
    fn assume(&self, condition: Condition, earlier: &[Inst], fact: &mut Bounds) -> bool {
        condition.unfolded(earlier).all(|condition| {
            let ([a, b], Some(cmp)) = (condition.args, condition.true_comparison()) else { return true };
            let can_hold = self.decide(cmp, a, b, fact) != Some(false);
            if can_hold && self.program.type_of(self.func, a).is_integer() {
                fact.assume(cmp, a, b);
            }
            can_hold
        })
    }

    /// Learns what must hold for the instruction not to trap.
    fn assume_no_trap(&self, (block, index): At, inst: &Inst, fact: &mut Bounds) {
        let mut index_into = |index, length| {
            fact.restrict(length, Interval::LENGTHS);
            fact.assume(Cmp::ULt, index, length);
        };
        match inst.view() {
            OpView::Check(CheckView::Index { index, length, .. }) => index_into(index, length),
            OpView::Check(CheckView::Address(index)) => index_into(index, self.program.memory_length()),
            OpView::Check(
                CheckView::Divisor(value)
                | CheckView::Require(_, value)
                | CheckView::Assert { condition: value, .. },
            ) => {
                let condition = Condition { cmp: Cmp::Ne, args: [value, 0.into()], holds: true };
                self.assume(condition, &self.func.blocks[block].insts[..index], fact);
            }
            OpView::NewBlock { length, .. } | OpView::Resize { length, .. } => {
                fact.restrict(length, Interval::new(0, i64::MAX))
            }
            _ if inst.proven => {}
            OpView::Load(address)
            | OpView::Store(address, _)
            | OpView::LoadBytes { address, .. }
            | OpView::StoreBytes { address, .. } => match address {
                Address::Cell { block, index, .. } => index_into(index, block),
                Address::Memory { index } => index_into(index, self.program.memory_length()),
                Address::Global(_) | Address::Field { .. } | Address::Length { .. } => {}
            },
            OpView::Binary(op, _, divisor) if op.divides() => fact.assume(Cmp::Ne, divisor, 0.into()),
            _ => {}
        }
    }

    /// The range of an instruction's result, and how the result relates to its operands.
    pub(crate) fn evaluate(&self, inst: &Inst, fact: &Bounds) -> (Interval, Links) {
        let range = match inst.view() {
            OpView::Copy(value) => return (fact.range(value), smallvec![(value, SAME)]),
            OpView::Load(Address::Length { ty, .. })
                if inst.proven && self.graph.may_be_freed_meanwhile(ty) =>
            {
                Interval::LENGTHS
            }
            // A block stands for its length.
            OpView::Load(Address::Length { block: length, .. })
            | OpView::NewBlock { length, .. }
            | OpView::Resize { length, .. }
            | OpView::FrameBlock { length, .. } => {
                let range = fact.range(length).meet(Interval::LENGTHS).unwrap_or(Interval::LENGTHS);
                return (range, smallvec![(length, SAME)]);
            }
            OpView::NewString { text: Operand::Text(text) } => {
                Interval::exactly(self.program.texts[text].len() as i64)
            }
            OpView::Load(address) => {
                let cell = self.program.cell_type(address.space());
                cell.truncation_mask().map_or(Interval::of_type(cell), |mask| Interval::new(0, mask))
            }
            OpView::LoadBytes { format, .. } => Interval::of_format(format),
            OpView::CompareBytes(..) => Interval::new(-1, 1),
            OpView::Is(..) | OpView::Threw => Interval::new(0, 1),
            OpView::ReadByte => Interval::new(-1, u8::MAX.into()),
            OpView::Select { condition, if_true, if_false } => {
                match fact.decide(Cmp::Ne, condition, 0.into()) {
                    Some(holds) => fact.range(if holds { if_true } else { if_false }),
                    None => fact.range(if_true).hull(fact.range(if_false)),
                }
            }
            OpView::Unary(op, a) => return unary(op, a, fact),
            OpView::Binary(BinOp::Cmp(cmp), a, b) => self
                .decide(cmp, a, b, fact)
                .map_or(Interval::new(0, 1), |holds| Interval::exactly(holds.into())),
            OpView::Binary(op, a, b) => return binary(op, a, b, fact),
            _ => Interval::ALL,
        };
        (range, Links::new())
    }
}

fn unary(op: UnOp, a: Operand, fact: &Bounds) -> (Interval, Links) {
    let x = fact.range(a);
    let links = match op {
        UnOp::SignExtend => smallvec![(a, SAME)],
        UnOp::ZeroExtend if x.low >= 0 => smallvec![(a, SAME)],
        UnOp::Wrap if x.is_within(Interval::I32) => smallvec![(a, SAME)],
        // The low bits of a length are at most that length, however long it is.
        UnOp::Wrap if x.low >= 0 => smallvec![(a, AT_MOST)],
        _ => Links::new(),
    };
    (Interval::unary(op, x), links)
}

fn binary(op: BinOp, a: Operand, b: Operand, fact: &Bounds) -> (Interval, Links) {
    let (x, y) = (fact.range(a), fact.range(b));
    let mut range = Interval::binary(op, x, y);
    let fits = |exact: &Interval| exact.is_within(Interval::of_type(op.types().1));
    let links = match op.wide().unwrap_or(op) {
        BinOp::Add if x.corners(y, |x, y| x + y).filter(fits).is_some() => smallvec![(a, y), (b, x)],
        BinOp::Sub
            if let Some(difference) = Interval::spanning([-fact.gap(b, a), fact.gap(a, b)]).filter(fits) =>
        {
            range = difference;
            smallvec![(a, Interval::unary(UnOp::Neg, y))]
        }
        BinOp::UDiv if x.low >= 0 => smallvec![(a, AT_MOST)],
        BinOp::UMulHi if y.low > 0 => smallvec![(b, Interval::new(i64::MIN, -1))],
        BinOp::Rem | BinOp::URem if y.low >= 0 => smallvec![(b, Interval::new(i64::MIN, -1))],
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
        let narrow = self.func.regs.iter().filter(|(_, info)| info.ty == Type::I32);
        let narrow: FixedBitSet = narrow.map(|(reg, _)| reg.index()).collect();
        Bounds {
            ranges: zeroed.map(|reg| (reg, SAME)).chain(given.copied()).collect(),
            narrow: (!narrow.is_empty()).then(|| Arc::new(narrow)),
            ..Bounds::default()
        }
    }

    fn instruction(&self, at: At, inst: &Inst, fact: &mut Bounds) {
        self.assume_no_trap(at, inst, fact);
        let frees = matches!(inst.written_space(), Some(Space::Length(_)));
        if frees || IndirectAccess::of(inst) != IndirectAccess::None {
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
        let can_be_taken = match (Condition::along(code, edge), end.view()) {
            (Some(condition), _) => self.assume(condition, &code.insts, fact),
            // The default edge can be taken unless the cases cover the whole range.
            (None, FlowView::Switch { value, cases }) => {
                let range = fact.range(value);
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
            |reg: Reg| self.func.regs[reg].ty.is_integer() && assigned.is_invariant(self.cfg, head, reg);
        *entering = entering.merged(around, false, is_invariant);
    }
}
