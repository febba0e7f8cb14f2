//! Available and very busy expressions. An expression is an operation with its operands as written, and may be a load.

use cranelift_entity::SecondaryMap;
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use tierce_ir::internal::OpKind;
use tierce_ir::{BlockId, Cfg, Function, Inst, Op, Operand, Operands, Terminator};

use super::accesses::{extent, reads_only_by_loading};
use super::facts::Facts;
use super::memory::Memory;
use crate::dataflow::{Analysis, At, Direction, Intersection};

/// An operation, with commutative operands in canonical order.
pub(crate) type Expression = (Op, Operands);

pub(crate) fn expression(op: Op, args: &[Operand]) -> Expression {
    let mut args = Operands::from_slice(args);
    if matches!(op, Op::Binary(op) if op.is_commutative()) {
        args.sort_unstable();
    }
    (op, args)
}

/// Whether the instruction counts as an expression: its result depends only on its operands and the cell that it
/// loads. Copies and vectors are left out, and to leave out an operation is always safe.
pub(crate) fn computes(inst: &Inst) -> bool {
    matches!(
        inst.op,
        Op::Unary(_)
            | Op::Binary(_)
            | Op::Select
            | Op::Load(_)
            | Op::LoadBytes(_)
            | Op::ToAny
            | Op::Is(_)
            | Op::As(_)
    ) && inst.kind() == OpKind::Compute
        && reads_only_by_loading(inst.op)
}

/// How often a function computes each expression.
pub(crate) fn occurrences(func: &Function) -> FxHashMap<Expression, u32> {
    let mut counts = FxHashMap::default();
    func.insts()
        .filter(|inst| computes(inst))
        .for_each(|inst| *counts.entry(expression(inst.op, &inst.args)).or_default() += 1);
    counts
}

/// Some of a function's expressions, numbered.
pub(crate) struct Expressions<'a> {
    memory: &'a Memory<'a>,
    facts: Facts<Expression>,
    /// The first instruction that computes each.
    pub(crate) examples: Vec<Inst>,
    numbers: SecondaryMap<BlockId, Vec<Option<u32>>>,
}

impl<'a> Expressions<'a> {
    /// Numbers each expression for which `is_wanted` accepts at least one instruction.
    pub(crate) fn new(
        func: &Function,
        memory: &'a Memory<'a>,
        is_wanted: impl Fn(BlockId, &Inst, &Expression) -> bool,
    ) -> Self {
        let mut this =
            Self { memory, facts: Facts::new(), examples: Vec::new(), numbers: SecondaryMap::new() };
        for (block, code) in &func.blocks {
            for inst in code.insts.iter().filter(|inst| computes(inst)) {
                let key = expression(inst.op, &inst.args);
                let cells = extent(inst);
                let cell = inst.loaded_space().map(|space| (space, &cells[..]));
                if is_wanted(block, inst, &key)
                    && this.facts.intern(key, inst.args.iter().copied(), cell) == this.examples.len()
                {
                    this.examples.push(inst.clone());
                }
            }
        }
        for (block, code) in &func.blocks {
            let number = |inst: &Inst| {
                let id = if computes(inst) { this.facts.id(&expression(inst.op, &inst.args)) } else { None };
                id.map(|id| id as u32)
            };
            this.numbers[block] = code.insts.iter().map(number).collect();
        }
        this
    }

    pub(crate) fn len(&self) -> usize {
        self.examples.len()
    }

    /// Whether there are any, and a pass can afford to solve for them.
    pub(crate) fn are_worth_solving(&self, func: &Function) -> bool {
        self.len() > 0 && self.facts.are_affordable(func)
    }

    /// The expression that an instruction computes.
    pub(crate) fn at(&self, (block, index): At) -> Option<usize> {
        self.numbers[block][index].map(|number| number as usize)
    }
}

/// Computed on every path to a point, with no operand or cell written since.
pub(crate) struct Available<'a>(pub(crate) &'a Expressions<'a>);

impl Analysis for Available<'_> {
    type Fact = Intersection;
    const DIRECTION: Direction = Direction::Forward;

    fn boundary(&self) -> Intersection {
        Intersection::empty(self.0.len())
    }

    fn instruction(&self, at: At, inst: &Inst, fact: &mut Intersection) {
        fact.extend(self.0.at(at));
        self.0.facts.kill(inst, self.0.memory, fact);
    }
}

/// Computed on every path from a point to an exit, before any operand or cell is written.
pub(crate) struct VeryBusy<'a> {
    expressions: &'a Expressions<'a>,
    cfg: &'a Cfg,
    /// The proven expressions. Any earlier trap or endless loop may be what makes one safe, so none is busy before those.
    guarded: FixedBitSet,
}

impl<'a> VeryBusy<'a> {
    pub(crate) fn new(expressions: &'a Expressions<'a>, cfg: &'a Cfg) -> Self {
        let is_guarded = |inst: &Inst| inst.proven && inst.needs_guard() && !inst.is_valid_anywhere();
        let guarded = (0..expressions.len()).filter(|&id| is_guarded(&expressions.examples[id])).collect();
        Self { expressions, cfg, guarded }
    }
}

impl Analysis for VeryBusy<'_> {
    type Fact = Intersection;
    const DIRECTION: Direction = Direction::Backward;

    fn boundary(&self) -> Intersection {
        Intersection::empty(self.expressions.len())
    }

    fn instruction(&self, at: At, inst: &Inst, fact: &mut Intersection) {
        self.expressions.facts.kill(inst, self.expressions.memory, fact);
        if inst.may_trap() {
            fact.difference_with(&self.guarded);
        }
        fact.extend(self.expressions.at(at));
    }

    fn edge(&self, block: BlockId, end: &Terminator, edge: usize, fact: &mut Intersection) -> bool {
        if self.cfg.is_back_edge(block, end.edges[edge].target) {
            fact.difference_with(&self.guarded);
        }
        true
    }
}
