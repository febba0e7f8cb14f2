//! Available facts: those made on every path to a point, with no register or cell of theirs written since.

use cranelift_entity::SecondaryMap;
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use tierce_ir::{BlockId, Check, Function, Inst, Op, Operand, Operands, Reg, Space, Terminator};

use crate::Effects;
use crate::dataflow::{Analysis, Direction};

/// The most steps that one sweep over a function may take.
const MAX_WORK: usize = 1 << 25;

/// That an operation on these operands gives `value`; or, for a check, that it passes.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Fact {
    expression: Expression,
    value: Option<Operand>,
}

type Expression = (Op, Operands);

fn expression(op: Op, args: &[Operand]) -> Expression {
    let mut args = Operands::from_slice(args);
    if matches!(op, Op::Binary(op) if op.is_commutative()) {
        args.sort_unstable();
    }
    (op, args)
}

impl Fact {
    pub(crate) fn new(op: Op, args: &[Operand], value: Option<Operand>) -> Self {
        Self { expression: expression(op, args), value }
    }
}

/// The problem, for one choice of facts.
pub(crate) struct Available<'a> {
    func: &'a Function,
    effects: &'a Effects,
    ids: FxHashMap<Fact, usize>,
    by_expression: FxHashMap<Expression, Vec<(usize, Option<Operand>)>>,
    by_register: SecondaryMap<Reg, Vec<usize>>,
    by_space: FxHashMap<Space, Vec<usize>>,
    made_by_inst: SecondaryMap<BlockId, Vec<SmallVec<[usize; 2]>>>,
    made_by_edge: FxHashMap<(BlockId, usize), usize>,
}

impl<'a> Available<'a> {
    /// Takes what holds after each instruction and along each edge. `None` if the function is too large.
    pub(crate) fn new(
        func: &'a Function,
        effects: &'a Effects,
        after: impl Fn(&Inst) -> Vec<Fact>,
        along: impl Fn(&Terminator) -> Option<(usize, Fact)>,
    ) -> Option<Self> {
        let (ids, by_expression, by_register, by_space, made_by_inst, made_by_edge) = Default::default();
        let mut this =
            Self { func, effects, ids, by_expression, by_register, by_space, made_by_inst, made_by_edge };
        for (block, code) in &func.blocks {
            for inst in &code.insts {
                let made = after(inst).into_iter().map(|fact| this.intern(fact)).collect();
                this.made_by_inst[block].push(made);
            }
            if let Some((edge, fact)) = along(&code.end) {
                let id = this.intern(fact);
                this.made_by_edge.insert((block, edge), id);
            }
        }
        let loads: usize = this.by_space.values().map(Vec::len).sum();
        let kills = |inst: &Inst| {
            inst.dst.map_or(0, |dst| this.by_register[dst].len()) + if is_quiet(inst) { 0 } else { loads }
        };
        let lookups: usize = this.by_expression.values().map(|facts| facts.len().pow(2)).sum();
        let work = func.insts().map(kills).sum::<usize>() + lookups + func.blocks.len() * this.ids.len() / 8;
        (work <= MAX_WORK).then_some(this)
    }

    fn intern(&mut self, fact: Fact) -> usize {
        let id = self.ids.len();
        *self.ids.entry(fact).or_insert_with_key(|Fact { expression, value }| {
            self.by_expression.entry(expression.clone()).or_default().push((id, *value));
            for reg in expression.1.iter().chain(value).filter_map(|operand| operand.reg()) {
                self.by_register[reg].push(id);
            }
            let space = match (expression.0, expression.1.first()) {
                (Op::Load(space), _) => Some(space),
                (Op::Check(Check::Live), Some(&Operand::Reg(reg))) => match self.func.regs[reg].ty {
                    tierce_ir::Type::Block(block) => Some(Space::Length(block)),
                    _ => None,
                },
                _ => None,
            };
            space.into_iter().for_each(|space| self.by_space.entry(space).or_default().push(id));
            id
        })
    }

    /// Moves `holding` past the block's instruction of this index.
    pub(crate) fn step(&self, block: BlockId, index: usize, holding: &mut FixedBitSet) {
        let inst = &self.func.blocks[block].insts[index];
        if !is_quiet(inst) {
            let written = self.by_space.iter().filter(|&(&space, _)| self.effects.may_write(inst, space));
            written.flat_map(|(_, facts)| facts).for_each(|&id| holding.remove(id));
        }
        inst.dst.iter().flat_map(|&dst| &self.by_register[dst]).for_each(|&id| holding.remove(id));
        self.made_by_inst[block][index].iter().for_each(|&id| holding.insert(id));
    }

    /// The value of the earliest fact in `holding` about this operation: `Some(None)` for a check.
    pub(crate) fn find(&self, op: Op, args: &[Operand], holding: &FixedBitSet) -> Option<Option<Operand>> {
        let facts = self.by_expression.get(&expression(op, args))?;
        facts.iter().find(|&&(id, _)| holding[id]).map(|&(_, value)| value)
    }
}

/// Whether it surely writes no cell.
fn is_quiet(inst: &Inst) -> bool {
    inst.is_pure() || matches!(inst.op, Op::Check(_))
}

impl Analysis for Available<'_> {
    type Fact = FixedBitSet;
    const DIRECTION: Direction = Direction::Forward;

    fn boundary(&self) -> FixedBitSet {
        FixedBitSet::with_capacity(self.ids.len())
    }

    fn join(&self, fact: &mut FixedBitSet, other: &FixedBitSet) -> bool {
        let shrinks = !fact.is_subset(other);
        fact.intersect_with(other);
        shrinks
    }

    fn transfer(&self, block: BlockId, fact: &mut FixedBitSet) {
        (0..self.func.blocks[block].insts.len()).for_each(|index| self.step(block, index, fact));
    }

    fn along_edge(&self, block: BlockId, edge: usize, fact: &FixedBitSet) -> Option<FixedBitSet> {
        let mut fact = fact.clone();
        fact.extend(self.made_by_edge.get(&(block, edge)).copied());
        Some(fact)
    }
}
