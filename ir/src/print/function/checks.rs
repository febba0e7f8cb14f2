//! Leaves out the checks that the next statement makes anyway when it is read back, and what only they need.

use cranelift_entity::SecondaryMap;

use crate::{Address, BasicBlock, BinOp, Check, CheckView, Function, Guard, Inst, Op, Operand, Reg, Space};

/// How often each register is read, other than as an index check's length, which the text leaves out.
pub(super) struct Reads(SecondaryMap<Reg, u32>);

impl Reads {
    pub(super) fn of(func: &Function) -> Self {
        let mut reads = SecondaryMap::new();
        for block in func.blocks.values() {
            let shown = block.insts.iter().flat_map(|inst| {
                // The length is the middle one of an index check's three operands.
                inst.args.iter().step_by(if inst.op == Op::Check(Check::Index) { 2 } else { 1 })
            });
            let moved = block.end.edges.iter().flat_map(|edge| &edge.moves).map(|(_, value)| value);
            let operands = shown.chain(&block.end.args).chain(moved);
            operands.filter_map(|operand| operand.reg()).for_each(|reg| reads[reg] += 1);
        }
        Self(reads)
    }

    /// The instructions to print, and for each whether it stands for a check as well.
    pub(super) fn shown<'a>(&self, block: &'a BasicBlock) -> (Vec<&'a Inst>, Vec<bool>) {
        let is_hidden = |inst: &Inst| {
            inst.is_pure()
                && matches!((inst.op, inst.dst), (Op::Load(Space::Length(_)), Some(dst)) if self.0[dst] == 0)
        };
        let (mut shown, mut is_checked) = (Vec::<&Inst>::new(), Vec::new());
        for inst in block.insts.iter().filter(|inst| !is_hidden(inst)) {
            let before = shown.len();
            while let count @ 1.. = self.implied(inst, &shown) {
                shown.truncate(shown.len() - count);
            }
            is_checked.truncate(shown.len());
            is_checked.push(shown.len() < before);
            shown.push(inst);
        }
        (shown, is_checked)
    }

    /// How many of the instructions just before `next` make up a check that it implies.
    fn implied(&self, next: &Inst, before: &[&Inst]) -> usize {
        let Some(check) = before.last().and_then(|inst| inst.check()) else { return 0 };
        if implies(next, check) {
            return 1;
        }
        let (Op::LoadBytes(format) | Op::StoreBytes(format)) = next.op else { return 0 };
        let CheckView::Index { index: last, block, .. } = check else { return 0 };
        let (first, distance) = (next.args[1], i64::from(format.bytes()) - 1);
        let computes_last = |inst: &Inst| {
            inst.binary() == Some((BinOp::Add, first, distance.into()))
                && inst.dst.is_some_and(|dst| last == dst.into() && self.0[dst] == 1)
        };
        match before {
            _ if block != next.args[0] => 0,
            [.., sum, _] if computes_last(sum) => 2,
            _ => usize::from(
                first.int().and_then(|first| first.checked_add(distance)).map(Operand::Int) == Some(last),
            ),
        }
    }
}

/// Whether `next`, read back as text, starts by making this very check.
fn implies(next: &Inst, check: CheckView) -> bool {
    match next.op.effects().guard {
        Guard::None => false,
        Guard::HasType(ty) => check == CheckView::Type(ty, next.args[0]),
        Guard::Divisor => next.divisor().map(CheckView::Divisor) == Some(check),
        Guard::NotNull => check == CheckView::Null(next.args[0]),
        Guard::CurrentLength => {
            matches!(next.check(), Some(CheckView::Index { block, .. }) if check == CheckView::Null(block))
        }
        // An access to a vector is printed as several accesses.
        Guard::Cells(..) if matches!(next.op, Op::Vector(..)) => false,
        Guard::Cells(..) => next.address().is_some_and(|address| match check {
            CheckView::Null(object) => address.object() == Some(object),
            CheckView::Address(index) => address == Address::Memory { index },
            CheckView::Index { index, block, .. } => {
                (address.object(), address.index()) == (Some(block), Some(index))
            }
            CheckView::Live(_) | CheckView::Divisor(_) | CheckView::Assert { .. } => false,
            CheckView::Require(..) | CheckView::Type(..) => false,
        }),
    }
}
