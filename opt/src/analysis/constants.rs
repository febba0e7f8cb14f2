//! Conditional constant propagation: edges that cannot be taken contribute nothing.

use rustc_hash::FxHashMap;
use tierce_ir::{BinOp, BlockId, Cmp, Flow, Function, Inst, Op, Operand, Reg, Terminator, meaning};

use crate::Liveness;
use crate::dataflow::{Analysis, Direction};

/// The registers that hold a known constant.
#[derive(Clone, Default)]
pub(crate) struct Known(FxHashMap<Reg, Operand>);

impl Known {
    /// The constant that an operand holds, or else the operand.
    pub(crate) fn resolve(&self, operand: Operand) -> Operand {
        operand.reg().and_then(|reg| self.0.get(&reg).copied()).unwrap_or(operand)
    }

    /// Moves past an instruction, and gives its result if that is a constant.
    pub(crate) fn step(&mut self, inst: &Inst) -> Option<Operand> {
        let (dst, value) = (inst.dst?, self.evaluate(inst).filter(|value| value.bits().is_some()));
        match value {
            Some(value) => self.0.insert(dst, value),
            None => self.0.remove(&dst),
        };
        value
    }

    fn evaluate(&self, inst: &Inst) -> Option<Operand> {
        let arg = |index: usize| self.resolve(inst.args[index]);
        Some(match inst.op {
            Op::Copy => arg(0),
            Op::Select => arg(if arg(0).int()? != 0 { 1 } else { 2 }),
            Op::Unary(op) => Operand::number(op.types().1, meaning::unary(op, arg(0).bits()?)),
            Op::Binary(BinOp::Mul | BinOp::And) if [arg(0), arg(1)].contains(&Operand::Int(0)) => {
                Operand::Int(0)
            }
            Op::Binary(op) => {
                Operand::number(op.types().1, meaning::binary(op, arg(0).bits()?, arg(1).bits()?)?)
            }
            _ => return None,
        })
    }

    /// The only edge that a branch or switch can take, if that is known.
    pub(crate) fn decide(&self, end: &Terminator) -> Option<usize> {
        let bits = |index: usize| self.resolve(end.args[index]).bits();
        match &end.flow {
            Flow::Branch(cmp) => Some(usize::from(!meaning::compare(*cmp, bits(0)?, bits(1)?))),
            Flow::Switch(cases) => Some(cases.binary_search(&(bits(0)? as i64)).unwrap_or(cases.len())),
            _ => None,
        }
    }
}

/// The problem. Only live registers are tracked between blocks, which keeps the facts small.
pub(crate) struct Constants<'a> {
    pub(crate) func: &'a Function,
    pub(crate) liveness: &'a Liveness,
}

/// The most constants that are tracked at the entry and along an edge.
const MAX_TRACKED: usize = 256;

impl Analysis for Constants<'_> {
    type Fact = Known;
    const DIRECTION: Direction = Direction::Forward;

    fn boundary(&self) -> Known {
        let zero = |reg| (reg, Operand::zero(self.func.regs[reg].ty));
        let mut known = Known(self.liveness.live_in(BlockId::ENTRY).take(MAX_TRACKED).map(zero).collect());
        self.func.params.iter().for_each(|param| _ = known.0.remove(param));
        known
    }

    fn join(&self, fact: &mut Known, other: &Known) -> bool {
        let before = fact.0.len();
        fact.0.retain(|reg, value| other.0.get(reg) == Some(value));
        fact.0.len() != before
    }

    fn transfer(&self, block: BlockId, fact: &mut Known) {
        self.func.blocks[block].insts.iter().for_each(|inst| _ = fact.step(inst));
    }

    fn along_edge(&self, block: BlockId, edge: usize, fact: &Known) -> Option<Known> {
        let end = &self.func.blocks[block].end;
        if fact.decide(end).is_some_and(|taken| taken != edge) {
            return None;
        }
        let is_live = |reg| self.liveness.is_live_in(end.edges[edge].target, reg);
        let live = fact.0.iter().map(|(&reg, &value)| (reg, value)).filter(|&(reg, _)| is_live(reg));
        let mut known = Known(live.take(MAX_TRACKED).collect());
        if let (Flow::Branch(Cmp::Eq), 0) | (Flow::Branch(Cmp::Ne), 1) = (&end.flow, edge)
            && let (Operand::Reg(reg), value @ Operand::Int(_)) = (end.args[0], fact.resolve(end.args[1]))
        {
            known.0.insert(reg, value);
        }
        Some(known)
    }
}
