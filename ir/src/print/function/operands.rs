//! The text of operands. Unlike the IR, the language needs a narrow constant's type to show, and reads no `i32` as an
//! `int`.

use super::{Local, Printer};
use crate::{BinOp, Flow, Inst, Op, Operand, Reg, Terminator, Type};

impl Printer<'_> {
    /// An operand in a place that wants `ty`.
    pub(super) fn operand(&mut self, operand: Operand, ty: Option<Type>) -> String {
        match operand {
            Operand::Reg(reg) => converted(self.local(Local::Reg(reg)), Some(self.type_of(reg)), ty),
            Operand::Null(own) if ty != Some(own) => self.local(Local::Null(own)),
            Operand::Null(_) | Operand::Int(_) | Operand::Float(_) | Operand::Func(_) | Operand::Text(_) => {
                self.names.constant(operand, ty)
            }
        }
    }

    pub(super) fn operands(&mut self, inst: &Inst) -> Vec<String> {
        (0..inst.args.len()).map(|index| self.operand_of(inst, index)).collect()
    }

    pub(super) fn operand_of(&mut self, inst: &Inst, index: usize) -> String {
        self.argument(inst.op, &inst.args, index, inst.dst.map(|dst| self.type_of(dst)))
    }

    pub(super) fn final_operands(&mut self, end: &Terminator) -> Vec<String> {
        let operand = |(index, &arg): (usize, &Operand)| match &end.flow {
            Flow::Branch(cmp) => self.argument(Op::Binary(BinOp::Cmp(*cmp)), &end.args, index, None),
            Flow::Switch(cases) => {
                let is_wide = cases.iter().any(|&case| i32::try_from(case).is_err());
                self.operand(arg, is_wide.then_some(Type::Int))
            }
            Flow::Jump | Flow::Return | Flow::TailCall(_) | Flow::Unreachable => {
                self.operand(arg, self.names.program.wanted_by_end(self.func, &end.flow, index))
            }
        };
        end.args.iter().enumerate().map(operand).collect()
    }

    fn argument(&mut self, op: Op, args: &[Operand], index: usize, dst: Option<Type>) -> String {
        let ty = self.names.program.wanted_by(op, index, dst);
        if let Operand::Null(own) = args[index] {
            // A bare `null` needs a place, or a register to be compared with, to give it its type.
            let is_compared = matches!(op, Op::Binary(_)) && args.iter().any(|arg| arg.reg().is_some());
            let is_tested =
                matches!(op, Op::Is(_) | Op::As(_) | Op::Check(_) | Op::Require(_) | Op::CheckType(_));
            return self
                .operand(args[index], if is_compared { Some(own) } else { ty.filter(|_| !is_tested) });
        }
        if !matches!(op, Op::Unary(_) | Op::Binary(_)) {
            return self.operand(args[index], ty);
        }
        if ty.is_some() && args.iter().all(|arg| arg.reg().is_none()) {
            return self.names.lone_constant(args[index], ty);
        }
        // Integers are compared as `i32`s only if both can be.
        let is_narrow = |arg: &Operand| {
            arg.reg().map_or(arg.is_narrow_constant(Type::I32), |reg| self.type_of(reg) == Type::I32)
        };
        let ty = ty.or((!args.iter().all(is_narrow)).then_some(Type::Int));
        self.operand(args[index], ty)
    }

    /// The statement that puts a value of type `ty` into a register.
    pub(super) fn assignment(&mut self, dst: Reg, value: String, ty: Option<Type>) -> String {
        format!("{} = {}", self.local(Local::Reg(dst)), converted(value, ty, Some(self.type_of(dst))))
    }

    /// The type of what an instruction computes, where that may be narrower than its destination.
    pub(super) fn computed_type(&self, op: Op) -> Option<Type> {
        let program = self.names.program;
        #[expect(clippy::wildcard_enum_match_arm, reason = "at worst, the text does not read back")]
        match op {
            Op::Unary(op) => Some(op.types().1),
            Op::Binary(op) => Some(op.types().1),
            Op::Load(space) => Some(program.cell_type(space)),
            Op::LoadBytes(format) => Some(format.value_type()),
            Op::Vector(lanes, op) => op.result(lanes),
            _ => None,
        }
    }

    pub(super) fn type_of(&self, reg: Reg) -> Type {
        self.func.regs[reg].ty
    }
}

fn converted(value: String, found: Option<Type>, wanted: Option<Type>) -> String {
    if (found, wanted) == (Some(Type::I32), Some(Type::Int)) { format!("int({value})") } else { value }
}
