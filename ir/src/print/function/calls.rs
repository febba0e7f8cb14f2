//! A call and the instructions that read its outcomes, as one statement.

use rustc_hash::FxHashSet;

use super::{Local, Printer};
use crate::print::list;
use crate::{CallTarget, CallView, Callee, Inst, Op, OpKind, Operand, Type};

/// The locals that a call's statement has put its outcomes in, for the instructions that read them later.
pub(super) type Held = Vec<(Op, String, Type)>;

impl Printer<'_> {
    pub(super) fn call(&self, call: CallView<'_, &str>) -> String {
        let args = call.args.join(", ");
        match call.target {
            CallTarget::Direct(id) => format!("{}({args})", self.names.mention(&self.names.functions[id])),
            CallTarget::Indirect(_, procedure) => format!("{procedure}({args})"),
        }
    }

    /// Writes the call that `insts` starts with. Its outcomes go straight to their registers if they can, and then
    /// nothing is held.
    pub(super) fn call_statement(
        &mut self,
        callee: Callee,
        insts: &[&Inst],
        lines: &mut Vec<String>,
    ) -> Held {
        let (call, rest) = (insts[0], &insts[1..]);
        let signature = self.names.program.signature_of(callee).expect("the callee has been verified");
        let later = rest.iter().take_while(|inst| inst.kind() != OpKind::Call);
        let outcomes: Vec<_> = later.filter(|inst| inst.kind() == OpKind::Outcome).copied().collect();
        let reader = |op| outcomes.iter().find(|inst| inst.op == op).and_then(|inst| inst.dst);
        let catches = reader(Op::Threw).is_some();

        let (mut ops, mut dsts) = (FxHashSet::default(), FxHashSet::from_iter([call.dst]));
        let fits = |dst: Option<_>, index| {
            dst.is_none_or(|dst| signature.results().nth(index) == Some(self.type_of(dst)))
        };
        let is_direct = fits(call.dst, 0)
            && rest[..outcomes.len()].iter().all(|inst| {
                let is_plain = if let Op::CallResult(index) = inst.op {
                    fits(inst.dst, index.into())
                } else {
                    catches && inst.kind() == OpKind::Outcome
                };
                is_plain && ops.insert(inst.op) && dsts.insert(inst.dst)
            });

        let mut held = Held::new();
        let mut place = |this: &mut Self, op, ty| {
            let dst = if op == Op::CallResult(0) { call.dst } else { reader(op) };
            let name = this.local(dst.filter(|_| is_direct).map_or(Local::Outcome(op, ty), Local::Reg));
            held.extend((!is_direct).then(|| (op, name.clone(), ty)));
            name
        };
        let args = self.operands(call);
        let mut statement =
            self.call(callee.view(&args.iter().map(String::as_str).collect::<Vec<_>>())) + ";";
        let mut zeroing = String::new();
        if call.dst.is_some() || outcomes.iter().any(|inst| matches!(inst.op, Op::CallResult(_))) {
            let places =
                list((0..).zip(signature.results()).map(|(at, ty)| place(self, Op::CallResult(at), ty)));
            let zeros = signature.results().map(|ty| self.names.constant(Operand::zero(ty), Some(ty)));
            statement = format!("{places} = {statement}");
            zeroing = format!("{places} = {}; ", list(zeros));
        }
        if catches {
            let (threw, caught) = (place(self, Op::Threw, Type::Int), place(self, Op::Caught, Type::Any));
            let clearing = reader(Op::Caught).map(|_| format!(" {caught} = null;")).unwrap_or_default();
            lines.push(format!("try {{ {statement} {threw} = 0;{clearing} }}"));
            lines.push(format!("catch ({caught}) {{ {zeroing}{threw} = 1; }}"));
        } else {
            held.extend((!is_direct).then(|| (Op::Caught, "null".into(), Type::Any)));
            lines.push(statement);
        }
        lines.extend(self.outcome(&Inst { op: Op::CallResult(0), ..call.clone() }, &held));
        held
    }

    /// The statement that reads an outcome, unless the call's own has done so.
    pub(super) fn outcome(&mut self, inst: &Inst, held: &Held) -> Option<String> {
        let (_, name, ty) = held.iter().find(|outcome| outcome.0 == inst.op)?;
        Some(self.assignment(inst.dst?, name.clone(), Some(*ty)) + ";")
    }
}
