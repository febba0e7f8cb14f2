//! Available values: which operand holds an expression's result, and which checks have passed, on every path.

use cranelift_entity::SecondaryMap;
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};
use tierce_ir::{BlockId, Check, Cmp, Flow, Function, Inst, Op, Operand, Program, Space, Terminator, Type};

use super::expressions::{Expression, computes, expression};
use super::facts::Facts;
use super::memory::Memory;
use crate::dataflow::{Analysis, At, Direction, Intersection};

/// The most holders of one expression that are tracked.
const MAX_HOLDERS: usize = 32;

/// That an operation gives this value; or, for a check, that it passes.
type Value = (Expression, Option<Operand>);

pub(crate) struct Values<'a> {
    memory: &'a Memory<'a>,
    facts: Facts<Value>,
    by_expression: FxHashMap<Expression, SmallVec<[usize; 2]>>,
    made_by_inst: SecondaryMap<BlockId, Vec<SmallVec<[u32; 2]>>>,
    made_by_edge: SecondaryMap<BlockId, Option<(usize, usize)>>,
}

impl<'a> Values<'a> {
    /// `None` if the function is too large.
    pub(crate) fn new(program: &Program, func: &Function, memory: &'a Memory<'a>) -> Option<Self> {
        let mut this = Self {
            memory,
            facts: Facts::new(),
            by_expression: Default::default(),
            made_by_inst: Default::default(),
            made_by_edge: Default::default(),
        };
        for (block, code) in &func.blocks {
            for inst in &code.insts {
                let made = after(inst, program)
                    .into_iter()
                    .filter_map(|value| Some(this.intern(func, value)? as u32))
                    .collect();
                this.made_by_inst[block].push(made);
            }
            this.made_by_edge[block] =
                along(&code.end).and_then(|(edge, value)| Some((edge, this.intern(func, value)?)));
        }
        this.facts.are_affordable(func).then_some(this)
    }

    fn intern(&mut self, func: &Function, value: Value) -> Option<usize> {
        let holders = self.by_expression.entry(value.0.clone()).or_default();
        if let Some(&id) = holders.iter().find(|&&id| self.facts.key(id).1 == value.1) {
            return Some(id);
        }
        (holders.len() < MAX_HOLDERS).then_some(())?;
        let ((op, args), holder) = value.clone();
        let space = match (op, args.first().and_then(|first| first.reg()).map(|reg| func.regs[reg].ty)) {
            (Op::Load(space), _) => Some(space),
            (Op::Check(Check::Live), Some(Type::Block(block))) => Some(Space::Length(block)),
            _ => None,
        };
        holders.push(self.facts.intern(
            value,
            args.iter().copied().chain(holder),
            space.map(|space| (space, &args[..])),
        ));
        holders.last().copied()
    }

    /// The earliest holder in `holding` of this operation's result: `Some(None)` for a check that has passed.
    pub(crate) fn find(&self, op: Op, args: &[Operand], holding: &FixedBitSet) -> Option<Option<Operand>> {
        let holders = self.by_expression.get(&expression(op, args))?;
        holders.iter().find(|&&id| holding[id]).map(|&id| self.facts.key(id).1)
    }
}

fn after(inst: &Inst, program: &Program) -> SmallVec<[Value; 3]> {
    let result = inst.dst.map(Operand::Reg);
    let passes = |check, block| (expression(Op::Check(check), &[block]), None);
    let loads = |space, address: &[Operand], value| (expression(Op::Load(space), address), Some(value));
    match (inst.op, result) {
        (_, Some(result)) if inst.args.contains(&result) => smallvec![],
        _ if computes(inst) || matches!(inst.op, Op::Check(_)) => {
            smallvec![(expression(inst.op, &inst.args), result)]
        }
        // A byte cell gives back only the low bits of what was stored.
        (Op::Store(space), _) if program.cell_type(space) != Type::Byte => {
            let (address, value) = inst.args.split_at(space.address_len());
            smallvec![loads(space, address, value[0])]
        }
        (Op::NewBlock(ty) | Op::FrameBlock(ty), Some(block)) => {
            smallvec![
                passes(Check::Null, block),
                passes(Check::Live, block),
                loads(Space::Length(ty), &[block], inst.args[0])
            ]
        }
        (Op::NewStruct(ty) | Op::FrameStruct(ty), Some(object)) => {
            let fields =
                (0..).zip(&inst.args).map(|(index, &value)| loads(Space::Field(ty, index), &[object], value));
            fields.chain([passes(Check::Null, object)]).collect()
        }
        _ => smallvec![],
    }
}

/// A test against `null` or 0 does the work of a check.
fn along(end: &Terminator) -> Option<(usize, Value)> {
    let Flow::Branch(cmp @ (Cmp::Eq | Cmp::Ne)) = end.flow else { return None };
    let (check, tested) = match end.args[..] {
        [tested, Operand::Null(_)] | [Operand::Null(_), tested] => (Check::Null, tested),
        [tested, Operand::Int(0)] => (Check::Divisor, tested),
        _ => return None,
    };
    Some((usize::from(cmp == Cmp::Eq), (expression(Op::Check(check), &[tested]), None)))
}

impl Analysis for Values<'_> {
    type Fact = Intersection;
    const DIRECTION: Direction = Direction::Forward;

    fn boundary(&self) -> Intersection {
        Intersection::empty(self.facts.len())
    }

    fn instruction(&self, (block, index): At, inst: &Inst, fact: &mut Intersection) {
        self.facts.kill(inst, self.memory, fact);
        fact.extend(self.made_by_inst[block][index].iter().map(|&id| id as usize));
    }

    fn edge(&self, block: BlockId, _: &Terminator, edge: usize, fact: &mut Intersection) -> bool {
        fact.extend(self.made_by_edge[block].filter(|made| made.0 == edge).map(|made| made.1));
        true
    }
}
