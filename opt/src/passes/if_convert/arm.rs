//! One arm of a short branch: what it may hold, and how it is run speculatively.

use tierce_ir::internal::{CheckView, OpView};
use tierce_ir::{BinOp, Function, Inst, Operand, Program, Reg, UnOp};

use super::{MAX_SELECTS, MAX_SPECULATED, has_conditional_move};

/// Whether the instruction is quick, and valid for all operands. An operation that is not listed keeps its
/// branch.
fn is_cheap(func: &Function, inst: &Inst) -> bool {
    use {BinOp::*, UnOp::*};
    let is_quick = match inst.view() {
        OpView::Copy(_) | OpView::Select { .. } => true,
        OpView::Unary(op, _) => matches!(
            op.wide().unwrap_or(op),
            Neg | Not | Abs | Clz | Ctz | Popcount | Bswap | Wrap | SignExtend | ZeroExtend
        ),
        OpView::Binary(op, _, second) => match op.wide().unwrap_or(op) {
            Add | Sub | Mul | And | Or | Xor | Shl | Shr | UShr | Rotl | Rotr | Min | Max | BinOp::Cmp(_) => {
                true
            }
            Div | Rem | UDiv | URem => second.bits().is_some_and(u64::is_power_of_two),
            _ => false,
        },
        _ => false,
    };
    is_quick && inst.dst.is_some_and(|dst| has_conditional_move(func.regs[dst].ty))
}

/// One side of a branch.
#[derive(Default)]
pub(super) struct Arm {
    pub(super) arithmetic: Vec<Inst>,
    /// Its store, with the number of arithmetic instructions that come before it.
    pub(super) store: Option<(usize, Inst)>,
    /// The index that it checks, and the length that the index must lie below.
    pub(super) index_check: Option<[Operand; 2]>,
}

/// The results of an arm that has run into fresh registers.
pub(super) struct Speculated {
    /// Each old destination with its replacement, in order.
    pub(super) renamed: Vec<(Reg, Reg)>,
    pub(super) stored: Option<Operand>,
}

impl Arm {
    pub(super) fn of(program: &Program, func: &Function, insts: &[Inst]) -> Option<Self> {
        let mut arm = Self::default();
        for inst in insts.iter().take(MAX_SPECULATED + MAX_SELECTS + 3) {
            let is_known = |operands: &[Operand]| {
                arm.arithmetic.iter().filter_map(|inst| inst.dst).all(|dst| !operands.contains(&dst.into()))
            };
            let may_check = |arm: &Self| arm.index_check.is_none() && is_known(&inst.args);
            match inst.view() {
                _ if is_cheap(func, inst) => arm.arithmetic.push(inst.clone()),
                OpView::Store(..) if arm.store.is_none() && is_known(inst.common_address()) => {
                    arm.store = Some((arm.arithmetic.len(), inst.clone()))
                }
                OpView::Check(CheckView::Index { index, length, .. }) if may_check(&arm) => {
                    arm.index_check = Some([index, length])
                }
                OpView::Check(CheckView::Address(index)) if may_check(&arm) => {
                    arm.index_check = Some([index, program.memory_length()])
                }
                _ => return None,
            }
        }
        let is_short = insts.len() <= MAX_SPECULATED + MAX_SELECTS + 2;
        (is_short && (arm.index_check.is_none() || arm.store.is_some())).then_some(arm)
    }

    /// Appends the arm's arithmetic to `out`, with fresh destinations.
    pub(super) fn speculate(mut self, func: &mut Function, out: &mut Vec<Inst>) -> Speculated {
        let mut renamed = Vec::new();
        for mut inst in self.arithmetic.drain(..) {
            inst.args.iter_mut().for_each(|arg| *arg = latest(&renamed, *arg));
            if let Some(dst) = &mut inst.dst {
                let fresh = func.temporary(func.regs[*dst].ty);
                renamed.push((std::mem::replace(dst, fresh), fresh));
            }
            out.push(inst);
        }
        let stored =
            self.store.and_then(|(before, store)| Some(latest(&renamed[..before], store.stored_value()?)));
        Speculated { renamed, stored }
    }
}

/// The register that last replaced the operand, or the operand itself.
pub(super) fn latest(renamed: &[(Reg, Reg)], operand: Operand) -> Operand {
    renamed.iter().rfind(|&&(old, _)| operand == old.into()).map_or(operand, |&(_, fresh)| fresh.into())
}
