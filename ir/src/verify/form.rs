//! The rules that differ between the two forms. Every access checks itself in source form, and none does in expanded
//! form.

use super::{Verdict, Verifier, require};
use crate::{Check, Inst, Op, OpKind, Space};

impl Verifier<'_> {
    /// Only the optimiser may leave a check out.
    pub(super) fn form(&self, inst: &Inst, previous: Option<&Inst>) -> Verdict {
        self.position(inst.pos)?;
        if !self.is_source {
            return require(inst.proven || !inst.needs_guard(), "an access has not been expanded");
        }
        require(
            inst.kind() != OpKind::Outcome
                || previous.is_some_and(|previous| matches!(previous.kind(), OpKind::Call | OpKind::Outcome)),
            "it must stand directly after a call",
        )?;
        // The one proven access of source form reads the length of a block that was just checked for null.
        let is_checked_length = matches!(inst.op, Op::Load(Space::Length(_)))
            && previous.is_some_and(|check| check.op == Op::Check(Check::Null) && check.args == inst.args);
        let skips_check =
            inst.needs_guard() && (inst.proven || !inst.may_trap()) && !is_checked_length && !self.is_trusted;
        let is_for_deferred = matches!(inst.op, Op::LoadLinear(_) | Op::StoreLinear(_) | Op::AsProcedure(_));
        let is_allowed = inst.op.effects().in_source_form || (self.is_trusted && is_for_deferred);
        require(is_allowed && !skips_check, "source form has no unchecked operations")
    }
}
