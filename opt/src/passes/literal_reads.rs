//! Folds what is read from a shared literal: its length, its cells at constant indices, and whether it is null or freed.
//!
//! Nothing changes or frees such a block, or a block inside it. Nothing is known of the result of an operation that is not
//! listed here, which is always safe.

use tierce_ir::internal::{Address, CheckView, Constant, OpView};
use tierce_ir::{
    BinOp, BlockId, ByteFormat, Cfg, Function, Inst, LiteralId, Op, Operand, Program, Reg, Terminator,
};

use crate::analysis::sorted_map::SortedMap;
use crate::analysis::tracked::Tracked;
use crate::context::PassContext;
use crate::dataflow::{Analysis, At, Direction, Lattice, solve_or_forget};
use crate::edit::copy;

/// The most rows of a table that are compared, to learn about a row whose index is not known.
const MAX_ROWS: usize = 256;

/// What is known of a register that surely holds a shared literal.
#[derive(Clone, Copy, PartialEq)]
struct Shared {
    id: Option<LiteralId>,
    length: Option<usize>,
}

impl Shared {
    fn or(self, other: Self) -> Self {
        Self {
            id: self.id.filter(|_| self.id == other.id),
            length: self.length.filter(|_| self.length == other.length),
        }
    }
}

#[derive(Clone, Default, PartialEq)]
struct Holders(SortedMap<Reg, Shared>);

impl Holders {
    fn of(&self, operand: Operand) -> Option<Shared> {
        self.0.get(operand.reg()?).copied()
    }

    /// Other operands for a comparison of a literal with null: the two sides differ.
    fn null_test(&self, a: Operand, b: Operand) -> Option<[Operand; 2]> {
        let ((block, Operand::Null(_)) | (Operand::Null(_), block)) = (a, b) else { return None };
        self.of(block).map(|_| [1.into(), 0.into()])
    }
}

impl Lattice for Holders {
    fn join(&mut self, other: &Self) -> bool {
        let joined = self.0.merged(&other.0, |_, ours, theirs| Some(ours?.or(*theirs?)));
        std::mem::replace(&mut self.0, joined) != self.0
    }
}

struct Literals<'a> {
    program: &'a Program,
    func: &'a Function,
    tracked: &'a Tracked,
}

impl Literals<'_> {
    fn exactly(&self, id: LiteralId) -> Shared {
        Shared { id: Some(id), length: Some(self.program.literals[id].length(self.program)) }
    }

    fn cell(&self, block: Shared, index: i64) -> Option<Constant> {
        self.program.literals[block.id?].cell(self.program, index.try_into().ok()?)
    }

    /// What a load from a literal gives, if that is surely a literal.
    fn row(&self, table: Shared, index: Operand) -> Option<Shared> {
        let row = |index| match self.cell(table, index)? {
            Constant::Literal(id) => Some(self.exactly(id)),
            Constant::Value(_) => None,
        };
        let Some(index) = index.int() else {
            let rows = table.length.filter(|&rows| rows <= MAX_ROWS)?;
            return (1..rows as i64).try_fold(row(0)?, |known, index| Some(known.or(row(index)?)));
        };
        row(index)
    }

    fn number(&self, block: Shared, index: i64, format: ByteFormat) -> Option<Operand> {
        let bits = (0..format.bytes()).try_rfold(0, |bits, offset| {
            match self.cell(block, index.checked_add(offset.into())?)? {
                Constant::Value(byte) => Some(bits << 8 | byte.bits()?),
                Constant::Literal(_) => None,
            }
        })?;
        Some(Operand::number(format.value_type(), format.extend(bits)))
    }

    /// What replaces an instruction that has a result.
    fn fold(&self, inst: &Inst, fact: &Holders) -> Option<Inst> {
        let value = match inst.view() {
            OpView::Load(Address::Length { block, .. }) => Operand::Int(fact.of(block)?.length? as i64),
            OpView::Load(Address::Cell { block, index, .. }) => {
                match self.cell(fact.of(block)?, index.int()?)? {
                    Constant::Value(value) => value,
                    Constant::Literal(id) => {
                        return Some(Inst::new(Op::SharedLiteral(id), inst.dst, &[], inst.pos));
                    }
                }
            }
            OpView::LoadBytes { format, address } => {
                self.number(fact.of(address.object()?)?, address.index()?.int()?, format)?
            }
            OpView::Binary(BinOp::Cmp(_), a, b) => {
                return Some(Inst::new(inst.op, inst.dst, &fact.null_test(a, b)?, inst.pos));
            }
            _ => return None,
        };
        Some(copy(inst.dst?, value, inst.pos))
    }
}

impl Analysis for Literals<'_> {
    type Fact = Holders;
    const DIRECTION: Direction = Direction::Forward;

    fn boundary(&self) -> Holders {
        Holders::default()
    }

    fn instruction(&self, _: At, inst: &Inst, fact: &mut Holders) {
        let Some(dst) = inst.dst.filter(|&dst| self.func.regs[dst].ty.block().is_some()) else { return };
        let known = match inst.view() {
            OpView::SharedLiteral(id) => Some(self.exactly(id)),
            OpView::Copy(value) => fact.of(value),
            OpView::Select { if_true, if_false, .. } => {
                fact.of(if_true).zip(fact.of(if_false)).map(|(a, b)| a.or(b))
            }
            OpView::Load(Address::Cell { block, index, .. }) => {
                fact.of(block).and_then(|table| self.row(table, index))
            }
            _ => None,
        };
        fact.0.set(dst, known);
    }

    fn edge(&self, _: BlockId, end: &Terminator, edge: usize, fact: &mut Holders) -> bool {
        fact.0.retain(|reg, _| self.tracked.keeps(self.func, end.edges[edge].target, reg));
        fact.0.keep_last(self.tracked.limit);
        true
    }
}

pub(super) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    if cx.program.literals.is_empty() || !func.insts().any(|inst| matches!(inst.op, Op::SharedLiteral(_))) {
        return false;
    }
    let cfg = Cfg::new(func);
    let problem = Literals { program: cx.program, func, tracked: &Tracked::live(func, &cfg) };
    let (solution, mut folded) = (solve_or_forget(&problem, func, &cfg), Vec::new());
    for (block, code) in &func.blocks {
        let Some(mut fact) = solution.get(block).cloned() else { continue };
        let mut new = code.clone();
        new.insts.clear();
        for (index, inst) in code.insts.iter().enumerate() {
            match inst.check() {
                Some(CheckView::Null(literal) | CheckView::Live(literal)) if fact.of(literal).is_some() => {}
                _ => new.insts.push(problem.fold(inst, &fact).unwrap_or_else(|| inst.clone())),
            }
            problem.instruction((block, index), inst, &mut fact);
        }
        if let Some(args) = code.end.comparison().and_then(|(_, a, b)| fact.null_test(a, b)) {
            new.end.args = args[..].into();
        }
        folded.extend((new != *code).then_some((block, new)));
    }
    let changed = !folded.is_empty();
    folded.into_iter().for_each(|(block, code)| func.blocks[block] = code);
    changed
}
