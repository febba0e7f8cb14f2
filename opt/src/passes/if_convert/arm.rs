//! One side of a short branch: what it may hold, and how it runs into fresh registers.

use tierce_ir::{BinOp, Check, Function, Inst, Op, Operand, Reg, Type, UnOp};

use super::{MAX_SELECTS, MAX_SPECULATED};

fn is_cheap(func: &Function, inst: &Inst) -> bool {
    use BinOp::*;
    let is_quick = match inst.op {
        Op::Copy | Op::Select | Op::Unary(UnOp::Neg | UnOp::Not | UnOp::Abs) => true,
        Op::Binary(Div | Rem) => inst.args[1].bits().is_some_and(u64::is_power_of_two),
        op => {
            matches!(op, Op::Binary(Add | Sub | Mul | And | Or | Xor | Shl | Shr | UShr | Min | Max | Cmp(_)))
        }
    };
    // The processor has no conditional move for floats.
    is_quick && inst.dst.is_some_and(|dst| !matches!(func.regs[dst].ty, Type::Float | Type::Vector(_)))
}

/// One side of a branch.
#[derive(Default)]
pub(super) struct Arm {
    pub(super) arithmetic: Vec<Inst>,
    /// With how much of the arithmetic comes before it.
    pub(super) store: Option<(usize, Inst)>,
    /// The check of the store's index.
    pub(super) check: Option<Inst>,
}

/// What an arm leaves once it has run into fresh registers.
pub(super) struct Speculated {
    /// Each old destination with its replacement, in order.
    pub(super) renamed: Vec<(Reg, Reg)>,
    pub(super) stored: Option<Operand>,
}

impl Arm {
    pub(super) fn of(func: &Function, insts: &[Inst]) -> Option<Self> {
        let mut arm = Self::default();
        for inst in insts.iter().take(MAX_SPECULATED + MAX_SELECTS + 3) {
            let is_known = |operands: &[Operand]| {
                arm.arithmetic.iter().filter_map(|inst| inst.dst).all(|dst| !operands.contains(&dst.into()))
            };
            match inst.op {
                _ if is_cheap(func, inst) => arm.arithmetic.push(inst.clone()),
                Op::Store(_) if arm.store.is_none() && is_known(inst.common_address()) => {
                    arm.store = Some((arm.arithmetic.len(), inst.clone()))
                }
                Op::Check(Check::Index | Check::Address) if arm.check.is_none() && is_known(&inst.args) => {
                    arm.check = Some(inst.clone())
                }
                _ => return None,
            }
        }
        (insts.len() <= MAX_SPECULATED + MAX_SELECTS + 2 && (arm.check.is_none() || arm.store.is_some()))
            .then_some(arm)
    }

    /// Appends the arm with fresh destinations.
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
            self.store.and_then(|(before, store)| Some(latest(&renamed[..before], *store.args.last()?)));
        Speculated { renamed, stored }
    }
}

pub(super) fn latest(renamed: &[(Reg, Reg)], operand: Operand) -> Operand {
    renamed.iter().rfind(|&&(old, _)| operand == old.into()).map_or(operand, |&(_, fresh)| fresh.into())
}
