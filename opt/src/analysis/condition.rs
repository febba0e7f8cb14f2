//! What a branch really tests, where it tests a flag that a comparison has just set.

use tierce_ir::{BasicBlock, BinOp, Cmp, Flow, Inst, Op, Operand};

/// How far back a flag's comparison is looked for.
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
        let args = &code.end.args;
        match &code.end.flow {
            &Flow::Branch(cmp) => Some(Self { cmp, args: [args[0], args[1]], holds: edge == 0 }),
            Flow::Switch(cases) => {
                Some(Self { cmp: Cmp::Eq, args: [args[0], (*cases.get(edge)?).into()], holds: true })
            }
            _ => None,
        }
    }

    /// This, then what it says of the comparisons behind it in `insts`, after which it is tested.
    pub(crate) fn unfolded(self, insts: &[Inst]) -> impl Iterator<Item = Self> {
        let insts = &insts[insts.len().saturating_sub(WINDOW)..];
        std::iter::successors(Some(self), |outer| {
            let (Cmp::Eq | Cmp::Ne, [Operand::Reg(flag), Operand::Int(0)]) = (outer.cmp, outer.args) else {
                return None;
            };
            let at = insts.iter().rposition(|inst| inst.dst == Some(flag))?;
            let (Op::Binary(BinOp::Cmp(cmp)), &[a, b]) = (insts[at].op, &insts[at].args[..]) else {
                return None;
            };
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
