//! What tells the two forms apart: source form checks every access, and expanded form none.

use super::{Verdict, Verifier, require};
use crate::{Check, Inst, Op, Space};

impl Verifier<'_> {
    /// Only the optimiser may leave a check out.
    pub(super) fn form(&self, inst: &Inst, previous: Option<&Inst>) -> Verdict {
        self.position(inst.pos)?;
        if !self.is_source {
            return require(inst.proven || !inst.needs_guard(), "an access has not been expanded");
        }
        require(
            match inst.op {
                Op::Check(Check::Live | Check::Index) | Op::FrameBlock(_) | Op::FrameStruct(_) => false,
                Op::StoreBytes(_) | Op::Vector(..) => false,
                Op::Load(Space::Length(_)) if inst.proven => previous
                    .is_some_and(|check| check.op == Op::Check(Check::Null) && check.args == inst.args),
                _ => !(inst.proven && inst.needs_guard()),
            },
            "source form has no unchecked operations",
        )
    }
}
