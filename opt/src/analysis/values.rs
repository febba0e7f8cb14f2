//! Available values: which operand holds an expression's result, and which checks have passed, on every path.
//!
//! A fact ends when an operand, its holder or the cell that it reads may be written. An operation that is not listed in
//! [`facts_after`] gives no fact, which is always safe.

use cranelift_entity::SecondaryMap;
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};
use tierce_ir::internal::{OpView, Reads};
use tierce_ir::{
    BlockId, ByteFormat, Check, Cmp, Function, Inst, Op, Operand, Operands, Program, Space, Terminator,
};

use super::accesses::{depends_on_memory, extent};
use super::expressions::{Expression, computes, expression};
use super::facts::Facts;
use super::memory::Memory;
use crate::dataflow::{Analysis, At, Direction, Intersection};

/// The most holders of one expression that are tracked.
const MAX_HOLDERS: usize = 32;

/// What an operation is known to do.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Outcome {
    /// It gives the value that this operand holds.
    Gives(Operand),
    /// It is a check, and passes.
    Passes,
}

type Value = (Expression, Outcome);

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
                let made = facts_after(inst, program)
                    .into_iter()
                    .filter_map(|value| Some(this.intern(func, value)? as u32))
                    .collect();
                this.made_by_inst[block].push(made);
            }
            this.made_by_edge[block] =
                fact_on_edge(&code.end).and_then(|(edge, value)| Some((edge, this.intern(func, value)?)));
        }
        this.facts.are_affordable(func).then_some(this)
    }

    fn intern(&mut self, func: &Function, value: Value) -> Option<usize> {
        let holders = self.by_expression.entry(value.0.clone()).or_default();
        if let Some(&id) = holders.iter().find(|&&id| self.facts.key(id).1 == value.1) {
            return Some(id);
        }
        if holders.len() >= MAX_HOLDERS {
            return None;
        }
        let ((op, args), outcome) = value.clone();
        let holder = match outcome {
            Outcome::Gives(holder) => Some(holder),
            Outcome::Passes => None,
        };
        let space = match op.effects().reads {
            Reads::Nothing => None,
            Reads::Loaded(space) => Some(space),
            Reads::Length if !depends_on_memory(op) => None,
            Reads::Length => match args[..] {
                [block] => block.reg().and_then(|reg| func.regs[reg].ty.block()).map(Space::Length),
                _ => return None,
            },
            // No one address stands for these cells, so the fact is not tracked.
            Reads::Range(_) | Reads::Strings => return None,
        };
        let cells = match op {
            Op::LoadBytes(_) => extent(&Inst::new(op, None, &args, func.loc.into())),
            _ => args.clone(),
        };
        holders.push(self.facts.intern(
            value,
            args.iter().copied().chain(holder),
            space.map(|space| (space, &cells[..])),
        ));
        holders.last().copied()
    }

    /// The operation's outcome, by the earliest fact about it in `holding`.
    pub(crate) fn find(&self, op: Op, args: &[Operand], holding: &FixedBitSet) -> Option<Outcome> {
        let holders = self.by_expression.get(&expression(op, args))?;
        holders.iter().find(|&&id| holding[id]).map(|&id| self.facts.key(id).1)
    }
}

fn facts_after(inst: &Inst, program: &Program) -> SmallVec<[Value; 3]> {
    let result = inst.dst.map(Operand::Reg);
    let loads =
        |space, address: &[Operand], value| (expression(Op::Load(space), address), Outcome::Gives(value));
    match (inst.view(), result) {
        (_, Some(result)) if inst.args.contains(&result) => smallvec![],
        (_, Some(result)) if computes(inst) => {
            smallvec![(expression(inst.op, &inst.args), Outcome::Gives(result))]
        }
        (OpView::Check(_), _) => smallvec![(expression(inst.op, &inst.args), Outcome::Passes)],
        // A narrow cell gives back only the low bits of what was stored.
        (OpView::Store(address, value), _)
            if program.cell_type(address.space()).truncation_mask().is_none() =>
        {
            smallvec![loads(address.space(), inst.common_address(), value)]
        }
        (
            OpView::StoreBytes {
                format: format @ (ByteFormat::I32 | ByteFormat::I64 | ByteFormat::F32 | ByteFormat::F64),
                address,
                value,
            },
            _,
        ) => {
            let address: Operands = address.object().into_iter().chain(address.index()).collect();
            smallvec![(expression(Op::LoadBytes(format), &address), Outcome::Gives(value))]
        }
        (OpView::NewBlock { ty, length } | OpView::FrameBlock { ty, length }, Some(block)) => {
            smallvec![
                passes(Check::Null, block),
                passes(Check::Live, block),
                loads(Space::Length(ty), &[block], length)
            ]
        }
        (OpView::NewStruct { ty, fields } | OpView::FrameStruct { ty, fields }, Some(object)) => {
            let fields =
                (0..).zip(fields).map(|(index, &value)| loads(Space::Field(ty, index), &[object], value));
            fields.chain([passes(Check::Null, object)]).collect()
        }
        _ => smallvec![],
    }
}

fn passes(check: Check, subject: Operand) -> Value {
    (expression(Op::Check(check), &[subject]), Outcome::Passes)
}

/// A test against `null` or 0 does the work of a check, on the edge where the two differ.
fn fact_on_edge(end: &Terminator) -> Option<(usize, Value)> {
    let (cmp @ (Cmp::Eq | Cmp::Ne), a, b) = end.comparison()? else { return None };
    let value = match (a, b) {
        (tested, Operand::Null(_)) | (Operand::Null(_), tested) => passes(Check::Null, tested),
        (tested, Operand::Int(0)) => passes(Check::Divisor, tested),
        _ => return None,
    };
    Some((usize::from(cmp == Cmp::Eq), value))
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
