//! The condition that holds along an edge. If a branch tests the result of a comparison, that comparison is known too.

use tierce_ir::internal::FlowView;
use tierce_ir::{BasicBlock, BinOp, Cmp, Inst, Op, Operand, UnOp};

/// How many instructions back to look for the comparison that set a flag.
const WINDOW: usize = 16;

/// That `a cmp b` comes out as `holds`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Condition {
    pub(crate) cmp: Cmp,
    pub(crate) args: [Operand; 2],
    pub(crate) holds: bool,
}

impl Condition {
    /// What holds along a branch's edge, or a case's.
    pub(crate) fn along(code: &BasicBlock, edge: usize) -> Option<Self> {
        match code.end.view() {
            FlowView::Branch(cmp, a, b) => Some(Self { cmp, args: [a, b], holds: edge == 0 }),
            FlowView::Switch { value, cases } => {
                Some(Self { cmp: Cmp::Eq, args: [value, (*cases.get(edge)?).into()], holds: true })
            }
            FlowView::Jump | FlowView::Return(_) | FlowView::TailCall(_) | FlowView::Unreachable => None,
        }
    }

    /// This condition, and then those that it implies: if it tests a flag that one of `insts` set by a comparison, the
    /// outcome of that comparison, and so on. The condition is tested just after `insts`.
    pub(crate) fn unfolded(self, insts: &[Inst]) -> impl Iterator<Item = Self> {
        let insts = &insts[insts.len().saturating_sub(WINDOW)..];
        std::iter::successors(Some(self), |outer| {
            let (Cmp::Eq | Cmp::Ne, [Operand::Reg(flag), Operand::Int(0)]) = (outer.cmp, outer.args) else {
                return None;
            };
            let mut at = insts.iter().rposition(|inst| inst.dst == Some(flag))?;
            // A flag may have been made an `i32` on the way.
            if insts[at].op == Op::Unary(UnOp::Wrap) {
                let wide = insts[at].uses().next()?;
                at = insts[..at].iter().rposition(|inst| inst.dst == Some(wide))?;
            }
            let (BinOp::Cmp(cmp), a, b) = insts[at].binary()? else { return None };
            let is_current =
                insts[at..].iter().filter_map(|inst| inst.dst).all(|dst| ![a, b].contains(&dst.into()));
            is_current.then_some(Self { cmp, args: [a, b], holds: outer.holds == (outer.cmp == Cmp::Ne) })
        })
    }

    /// The comparison of `args` that is true, if there is one.
    pub(crate) fn true_comparison(self) -> Option<Cmp> {
        if self.holds { Some(self.cmp) } else { self.cmp.negated() }
    }
}
