//! Folds the tests, checks and branches on references whose outcome is known, and reads a converted reference in place of
//! its `any`. A check that is sure to fail stays.

use tierce_ir::internal::OpView;
use tierce_ir::{BinOp, Cfg, Cmp, Function, Inst, Op, Operand, Terminator, Type};

use super::typed_copies::TypedCopies;
use crate::analysis::tracked::Tracked;
use crate::analysis::types::{Claims, NULL, Types};
use crate::context::PassContext;
use crate::dataflow::{Analysis, solve_or_forget};
use crate::edit::copy;

pub(super) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    let cfg = Cfg::new(func);
    let tracked = Tracked::live(func, &cfg);
    let types = Types::new(func, &tracked);
    let solution = solve_or_forget(&types, func, &cfg);
    let mut folder = Folder { types: &types, copies: TypedCopies::new(func), cx };
    let mut folded = Vec::new();
    for &block in cfg.order() {
        let (Some(mut fact), code) = (solution.get(block).cloned(), &func.blocks[block]) else { continue };
        let mut insts = Vec::with_capacity(code.insts.len());
        for (index, inst) in code.insts.iter().enumerate() {
            insts.extend(folder.inst(inst, &fact));
            types.instruction((block, index), inst, &mut fact);
        }
        let end = folder.end(&code.end, &fact);
        if insts != code.insts || end != code.end {
            folded.push((block, insts, end));
        }
    }
    let (copies, changed) = (folder.copies, !folded.is_empty());
    for (block, insts, end) in folded {
        (func.blocks[block].insts, func.blocks[block].end) = (insts, end);
    }
    copies.assign(func);
    changed
}

struct Folder<'a> {
    types: &'a Types<'a>,
    copies: TypedCopies,
    cx: &'a PassContext<'a>,
}

impl Folder<'_> {
    /// What replaces an instruction.
    fn inst(&mut self, inst: &Inst, fact: &Claims) -> Option<Inst> {
        let (types, cx) = (self.types, self.cx);
        let Some(dst) = inst.dst else {
            let passes =
                types.requirement(inst, fact).and_then(|test| types.outcome(test, fact)) == Some(true);
            if passes && let Op::CheckType(ty) = inst.op {
                cx.did(inst.pos, |names| {
                    let (subject, ty) = (names.operand(inst.args[0]), cx.program.types.brief_name(ty));
                    format!("check removed: `{subject}` is always `{ty}` or null")
                });
            }
            return (!passes).then(|| inst.clone());
        };
        if let Some(holds) = types.result(inst, fact).and_then(|test| types.outcome(test, fact)) {
            cx.did(inst.pos, |names| format!("`{}` is always {}", names.expression(inst), i64::from(holds)));
            return Some(copy(dst, i64::from(holds).into(), inst.pos));
        }
        let compare =
            |cmp, args: [Operand; 2]| Inst::new(Op::Binary(BinOp::Cmp(cmp)), Some(dst), &args, inst.pos);
        let simpler = match inst.view() {
            OpView::As(ty, value) => self.typed(value, ty, fact).map(|typed| copy(dst, typed, inst.pos)),
            OpView::Is(ty, value) => match self.typed(value, ty, fact) {
                Some(typed) => Some(compare(Cmp::Ne, [typed, Operand::Null(ty)])),
                None => (types.only_type(types.reference(value, fact).kinds) == Some(ty))
                    .then(|| compare(Cmp::Ne, [value, Operand::Null(Type::Any)])),
            },
            OpView::Binary(BinOp::Cmp(cmp), a, b) => {
                self.null_test(a, b, fact).map(|args| compare(cmp, args))
            }
            _ => None,
        };
        Some(simpler.unwrap_or_else(|| inst.clone()))
    }

    fn end(&mut self, end: &Terminator, fact: &Claims) -> Terminator {
        if let Some(taken) = self.types.decide(end, fact) {
            self.cx.did(end.pos, |_| "removed a test that always goes one way".into());
            return Terminator::jump(end.edges[taken].clone(), end.pos);
        }
        let mut end = end.clone();
        if let Some(args) = end.comparison().and_then(|(_, a, b)| self.null_test(a, b, fact)) {
            end.args = args[..].into();
        }
        end
    }

    /// An operand that holds the `any` if that has this type, and otherwise null.
    fn typed(&mut self, value: Operand, ty: Type, fact: &Claims) -> Option<Operand> {
        match (self.types.reference(value, fact), value.reg()) {
            (known, Some(reg)) if known.kinds != NULL => {
                known.is_converted.then(|| self.copies.of(reg, ty))?.map(Operand::Reg)
            }
            _ => Some(Operand::Null(ty)),
        }
    }

    /// Other operands for a comparison of an `any` with null, which leave the `any` unused.
    fn null_test(&mut self, a: Operand, b: Operand, fact: &Claims) -> Option<[Operand; 2]> {
        let ((value, Operand::Null(Type::Any)) | (Operand::Null(Type::Any), value)) = (a, b) else {
            return None;
        };
        let ty = self.types.only_type(self.types.reference(value, fact).kinds)?;
        Some([self.typed(value, ty, fact)?, Operand::Null(ty)])
    }
}
