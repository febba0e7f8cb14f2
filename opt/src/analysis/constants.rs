//! Conditional constant propagation. An edge that cannot be taken contributes nothing, and where `x == c` holds, `x` is
//! known. The result of an operation that [`Known::evaluate`] does not list is unknown, which is always safe.

use tierce_ir::internal::{Address, FlowView, OpView};
use tierce_ir::{
    BinOp, BlockId, Cmp, Function, GlobalId, Inst, Operand, Program, Reg, Space, Terminator, Type, meaning,
};

use super::accesses::IndirectAccess;
use super::call_graph::{CallGraph, CallSite, catches};
use super::condition::Condition;
use super::sorted_map::SortedMap;
use super::tracked::Tracked;
use crate::dataflow::{Analysis, At, Direction, Lattice};

/// Something that holds a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Variable {
    Reg(Reg),
    Global(GlobalId),
    /// The function's result with this index, once it has returned. After a call, a further result of the callee.
    Result(u16),
}

/// The variables that hold a known constant.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Known {
    pub(crate) values: SortedMap<Variable, Operand>,
    /// After a call that does not return.
    is_bottom: bool,
}

impl Lattice for Known {
    fn join(&mut self, other: &Self) -> bool {
        self.values.retain(|variable, value| other.values.get(variable) == Some(value))
    }

    fn is_bottom(&self) -> bool {
        self.is_bottom
    }
}

impl FromIterator<(Variable, Operand)> for Known {
    fn from_iter<I: IntoIterator<Item = (Variable, Operand)>>(values: I) -> Self {
        Self { values: values.into_iter().collect(), is_bottom: false }
    }
}

impl Known {
    /// What holds when an instance is new. A global that starts as a block is no constant.
    pub(crate) fn at_start(program: &Program) -> Self {
        let constants = program.globals.iter().filter(|(_, global)| global.literal.is_none());
        constants.map(|(id, global)| (Variable::Global(id), global.init)).collect()
    }

    pub(crate) fn get(&self, variable: Variable) -> Option<Operand> {
        self.values.get(variable).copied()
    }

    /// The constant that an operand holds.
    pub(crate) fn constant(&self, operand: Operand) -> Option<Operand> {
        operand.reg().map_or(operand.bits().map(|_| operand), |reg| self.get(Variable::Reg(reg)))
    }

    /// The constant that an operand holds, or else the operand.
    pub(crate) fn resolve(&self, operand: Operand) -> Operand {
        self.constant(operand).unwrap_or(operand)
    }

    fn forget_results(&mut self) {
        self.values.retain(|variable, _| !matches!(variable, Variable::Result(_)));
    }

    pub(crate) fn globals(&self) -> impl Iterator<Item = (Variable, Operand)> {
        let values = self.values.iter().map(|(variable, &value)| (variable, value));
        values.filter(|(variable, _)| matches!(variable, Variable::Global(_)))
    }

    /// An instruction's result, if that is a constant.
    pub(crate) fn evaluate(&self, inst: &Inst) -> Option<Operand> {
        match inst.view() {
            OpView::Copy(value) => self.constant(value),
            OpView::Select { condition, if_true, if_false } => match self.bits(condition) {
                Some(bits) => self.constant(if bits != 0 { if_true } else { if_false }),
                None => self.constant(if_true).filter(|&value| Some(value) == self.constant(if_false)),
            },
            OpView::Load(Address::Global(global)) => self.get(Variable::Global(global)),
            OpView::CallResult(index) => self.get(Variable::Result(index)),
            OpView::Unary(op, a) => Some(Operand::number(op.types().1, meaning::unary(op, self.bits(a)?))),
            OpView::Binary(BinOp::Mul | BinOp::And | BinOp::Mul32 | BinOp::And32, a, b)
                if [self.bits(a), self.bits(b)].contains(&Some(0)) =>
            {
                Some(0.into())
            }
            OpView::Binary(op, a, b) => {
                Some(Operand::number(op.types().1, meaning::binary(op, self.bits(a)?, self.bits(b)?)?))
            }
            _ => None,
        }
    }

    fn bits(&self, operand: Operand) -> Option<u64> {
        self.constant(operand)?.bits()
    }

    /// The only edge that a branch or switch can take, if that is known.
    pub(crate) fn decide(&self, end: &Terminator) -> Option<usize> {
        match end.view() {
            FlowView::Branch(cmp, a, b) => {
                Some(usize::from(!meaning::compare(cmp, self.bits(a)?, self.bits(b)?)))
            }
            FlowView::Switch { value, cases } => {
                Some(cases.binary_search(&(self.bits(value)? as i64)).unwrap_or(cases.len()))
            }
            FlowView::Jump | FlowView::Return(_) | FlowView::TailCall(_) | FlowView::Unreachable => None,
        }
    }
}

/// What an analysis of the whole program knows of calls.
pub(crate) trait Callees {
    /// The globals and the results after a call or a fork, or `None` if the callee never returns.
    fn enter(&self, at: At, site: &CallSite<'_>, before: &Known) -> Option<Known>;
}

/// The dataflow problem for one function.
pub(crate) struct Constants<'a> {
    pub(crate) func: &'a Function,
    pub(crate) tracked: &'a Tracked,
    pub(crate) graph: &'a CallGraph,
    /// What is known of the parameters and the globals at the entry.
    pub(crate) entry: Known,
    /// Without this, a call gives an unknown result, and the globals that it may write become unknown.
    pub(crate) callees: Option<&'a dyn Callees>,
}

impl<'a> Constants<'a> {
    /// For any caller.
    pub(crate) fn new(func: &'a Function, tracked: &'a Tracked, graph: &'a CallGraph) -> Self {
        Self { func, tracked, graph, entry: Known::default(), callees: None }
    }

    /// Moves past a call, and gives its first result.
    fn call(&self, at: At, site: &CallSite<'_>, fact: &mut Known) -> Option<Operand> {
        fact.forget_results();
        let returned = self.callees.map(|callees| callees.enter(at, site, fact));
        // What holds when the callee returns need not hold when it throws.
        let may_catch = || self.graph.may_throw(site.callee) && catches(&self.func.blocks[at.0], at.1);
        let Some(after) = returned.filter(|_| !may_catch()) else {
            let is_clobbered = |variable| matches!(variable, Variable::Global(global) if self.graph.writes(site.callee, Space::Global(global)));
            fact.values.retain(|variable, _| !is_clobbered(variable));
            return None;
        };
        fact.is_bottom = after.is_none();
        let after = after?;
        fact.values = fact.values.merged(&after.values, |variable, before, after| match variable {
            Variable::Global(_) => after.copied(),
            Variable::Result(index) => after.copied().filter(|_| index > 0 && !site.is_fork),
            Variable::Reg(_) => before.copied(),
        });
        after.get(Variable::Result(0))
    }
}

impl Analysis for Constants<'_> {
    type Fact = Known;
    const DIRECTION: Direction = Direction::Forward;

    fn boundary(&self) -> Known {
        let zeros = self
            .tracked
            .zeroed(self.func)
            .map(|reg| (Variable::Reg(reg), Operand::zero(self.func.regs[reg].ty)));
        self.entry.values.iter().map(|(variable, &value)| (variable, value)).chain(zeros).collect()
    }

    fn instruction(&self, at: At, inst: &Inst, fact: &mut Known) {
        if fact.is_bottom {
            return;
        }
        let value =
            CallSite::of(inst).and_then(|site| self.call(at, &site, fact)).or_else(|| fact.evaluate(inst));
        if IndirectAccess::of(inst) == IndirectAccess::Any {
            // A thread that never ends does not stop the one that forks it.
            fact.is_bottom = false;
            fact.values.retain(|variable, _| !matches!(variable, Variable::Global(_)));
        }
        if let Some(Space::Global(global)) = inst.written_space() {
            let stored = inst.stored_value().and_then(|stored| fact.constant(stored));
            fact.values.set(Variable::Global(global), stored);
        }
        if let Some(dst) = inst.dst {
            fact.values.set(Variable::Reg(dst), value);
        }
    }

    fn terminator(&self, block: BlockId, end: &Terminator, fact: &mut Known) {
        if fact.is_bottom {
            return;
        }
        let at = (block, self.func.blocks[block].insts.len());
        fact.forget_results();
        match end.view() {
            FlowView::TailCall(call) => {
                let first = self.call(at, &CallSite::new(call, end.pos), fact);
                fact.values.set(Variable::Result(0), first);
            }
            FlowView::Return(values) => {
                for (index, &value) in (0..).zip(values) {
                    fact.values.set(Variable::Result(index), fact.constant(value));
                }
            }
            FlowView::Jump | FlowView::Branch(..) | FlowView::Switch { .. } | FlowView::Unreachable => {}
        }
    }

    fn edge(&self, block: BlockId, end: &Terminator, edge: usize, fact: &mut Known) -> bool {
        if fact.decide(end).is_some_and(|taken| taken != edge) {
            return false;
        }
        let code = &self.func.blocks[block];
        for condition in Condition::along(code, edge).into_iter().flat_map(|test| test.unfolded(&code.insts))
        {
            let [a, b] = condition.args.map(|arg| fact.resolve(arg));
            if let (Some(Cmp::Eq), [Operand::Reg(reg), value] | [value, Operand::Reg(reg)]) =
                (condition.true_comparison(), [a, b])
            {
                let (ty, constant) = (self.func.regs[reg].ty, fact.constant(value));
                // An `i32` may be compared with an `int` that it cannot equal.
                if ty == Type::I32 && constant.is_some_and(|constant| !constant.is_narrow_constant(ty)) {
                    return false;
                }
                fact.values.set(Variable::Reg(reg), constant);
            }
        }
        let target = end.edges[edge].target;
        fact.values.retain(|variable, _| !matches!(variable, Variable::Reg(reg) if !self.tracked.keeps(self.func, target, reg)));
        fact.values.keep_last(self.tracked.limit);
        true
    }
}
