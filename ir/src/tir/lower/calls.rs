//! Calls of procedures and built-ins.

use super::Lowering;
use super::builtins::{BlockOp, Builtin, builtin};
use crate::Type::{Float, Int};
use crate::tir::ast::{Expr, ExprKind};
use crate::tir::scope::{Symbol, unknown};
use crate::tir::{Result, fail, habits};
use crate::{Callee, Check, Diagnostic, Inst, Op, Operand, Reg, Space, Type};

fn describe(callee: &Expr<'_>) -> String {
    callee.name().map_or("this procedure".into(), |name| format!("`{}`", name.text))
}

pub(super) fn no_result<T>(callee: &Expr<'_>) -> Result<T> {
    fail(callee.loc, format!("{} has no result, but a value is needed here", describe(callee)))
}

fn arity(callee: &Expr<'_>, args: &[Expr<'_>], wanted: usize) -> Result<()> {
    if args.len() == wanted {
        return Ok(());
    }
    let plural = if wanted == 1 { "" } else { "s" };
    let cause = format!("{} takes {wanted} argument{plural}, but is given {}", describe(callee), args.len());
    let error = Diagnostic::new(callee.loc, cause);
    Err(if args.len() > wanted { error.miscount() } else { error })
}

/// What to do, its operands, and the type of its result.
type Call<T> = (T, Vec<Operand>, Option<Type>);

impl<'s> Lowering<'_, 's> {
    pub(super) fn call_for_value(
        &mut self,
        callee: &Expr<'s>,
        args: &[Expr<'s>],
        into: Option<Reg>,
    ) -> Result<Operand> {
        let (mut inst, Some(ty)) = self.call(callee, args)? else { return no_result(callee) };
        if let Some(Builtin::OnBlock(BlockOp::CheckIndex, _)) = self.free_name(callee).and_then(builtin) {
            return no_result(callee);
        }
        let dst = *inst.dst.insert(self.destination(ty, into));
        self.push(inst);
        Ok(dst.into())
    }

    pub(super) fn call_for_effect(&mut self, callee: &Expr<'s>, args: &[Expr<'s>]) -> Result<()> {
        let (mut inst, result) = self.call(callee, args)?;
        inst.dst = result.filter(|_| !matches!(inst.op, Op::Call(_))).map(|ty| self.func.temporary(ty));
        self.push(inst);
        Ok(())
    }

    /// Evaluates the arguments, and gives the call's own instruction, without a destination.
    fn call(&mut self, callee: &Expr<'s>, args: &[Expr<'s>]) -> Result<(Inst, Option<Type>)> {
        let builtin = self.free_name(callee).and_then(builtin);
        let (op, args, result) = match builtin {
            Some(builtin) => self.builtin_call(builtin, callee, args)?,
            None => self
                .procedure_call(callee, args)
                .map(|(callee, args, result)| (Op::Call(callee), args, result))?,
        };
        let proven = matches!(builtin, Some(Builtin::OnBlock(BlockOp::RawLen, _)));
        Ok((Inst { proven, ..Inst::new(op, None, &args, callee.loc.into()) }, result))
    }

    fn arguments(
        &mut self,
        mut before: Vec<Operand>,
        args: &[Expr<'s>],
        types: &[Type],
    ) -> Result<Vec<Operand>> {
        for (arg, &ty) in args.iter().zip(types) {
            before.push(self.typed(arg, ty)?);
        }
        Ok(before)
    }

    pub(super) fn procedure_call(&mut self, callee: &Expr<'s>, args: &[Expr<'s>]) -> Result<Call<Callee>> {
        if self.free_name(callee).and_then(builtin).is_some() {
            return fail(callee.loc, format!("expected a procedure, but {} is a built-in", describe(callee)));
        }
        let value = self.value(callee)?;
        let Type::Func(sig) = self.type_of(value) else {
            return self.scope.mismatch("a procedure to call", self.type_of(value), callee.loc);
        };
        let signature = self.scope.program.types.signature(sig).clone();
        arity(callee, args, signature.params.len())?;
        let (target, before) = match value {
            Operand::Func(id) => (Callee::Direct(id), Vec::new()),
            _ => (Callee::Indirect(sig), vec![value]),
        };
        Ok((target, self.arguments(before, args, &signature.params)?, signature.result))
    }

    fn builtin_call(&mut self, builtin: Builtin, callee: &Expr<'s>, args: &[Expr<'s>]) -> Result<Call<Op>> {
        let wanted = match builtin {
            Builtin::Fixed(_, params, _) => params.len(),
            Builtin::Numeric(.., count) | Builtin::OnBlock(_, count) => count,
            Builtin::Write { .. } => args.len(),
            Builtin::Assert => args.len().clamp(1, 2),
            Builtin::Lock(_) | Builtin::CheckNull => 1,
        };
        arity(callee, args, wanted)?;
        Ok(match builtin {
            Builtin::Fixed(op, params, result) => (op, self.arguments(Vec::new(), args, params)?, result),
            Builtin::Numeric(on_ints, on_floats, _) => {
                let first = self.value(&args[0])?;
                let ty = self.type_of(first);
                let op = match ty {
                    Int => on_ints,
                    Float => on_floats,
                    Type::Byte | Type::Block(_) | Type::Struct(_) | Type::Func(_) | Type::Vector(_) => {
                        return self.scope.mismatch("`int` or `float`", ty, args[0].loc);
                    }
                };
                (op, self.arguments(vec![first], &args[1..], &[ty])?, Some(ty))
            }
            Builtin::Write { line } => {
                self.scope.mistakes.output(args);
                (Op::Write { line }, args.iter().map(|arg| self.printable(arg)).collect::<Result<_>>()?, None)
            }
            Builtin::Lock(op) => {
                let name = args[0].name().filter(|name| self.local(name.text).is_none());
                match name.map(|name| (name, self.scope.symbol(name.text))) {
                    Some((_, Some(Symbol::Lock(id)))) => (op(id), Vec::new(), None),
                    Some((name, None)) => {
                        return Err(unknown("lock", name, self.scope.symbols.keys().copied()));
                    }
                    _ => return fail(args[0].loc, "expected the name of a lock"),
                }
            }
            Builtin::Assert => {
                let mut operands = vec![self.typed(&args[0], Int)?];
                if let Some(message) = args.get(1) {
                    let ExprKind::Text(bytes) = &message.kind else {
                        return fail(message.loc, "expected a string literal");
                    };
                    operands.push(self.scope.text(bytes));
                }
                (Op::Check(Check::Assert), operands, None)
            }
            Builtin::CheckNull => {
                let value = self.value(&args[0])?;
                if !self.type_of(value).is_nullable() {
                    return self.scope.mismatch("a reference", self.type_of(value), args[0].loc);
                }
                (Op::Check(Check::Null), vec![value], None)
            }
            Builtin::OnBlock(op, _) => {
                let (first, block) = self.block(&args[0])?;
                let cell = self.scope.program.types.cell(block).widened();
                if let BlockOp::RawLen = op {
                    self.emit(Op::Check(Check::Null), None, &[first], callee.loc);
                }
                let (op, rest, result): (_, &[Type], _) = match op {
                    BlockOp::Len | BlockOp::RawLen => (Op::Load(Space::Length(block)), &[], Some(Int)),
                    BlockOp::Free => (Op::Free(block), &[], None),
                    BlockOp::Fill => (Op::Fill(block), &[Int, Int, cell], None),
                    BlockOp::Copy => (Op::CopyCells(block), &[Int, Type::Block(block), Int, Int], None),
                    BlockOp::CheckIndex => (Op::Load(Space::Cell(block)), &[Int], Some(cell)),
                };
                (op, self.arguments(vec![first], &args[1..], rest)?, result)
            }
        })
    }

    fn printable(&mut self, arg: &Expr<'s>) -> Result<Operand> {
        let value = match &arg.kind {
            ExprKind::Text(bytes) => self.scope.text(bytes),
            ExprKind::Null => Operand::Null(Type::BYTES),
            _ => self.value(arg)?,
        };
        match self.type_of(value) {
            Int | Float | Type::BYTES => Ok(value),
            other => self
                .scope
                .mismatch("an `int`, `float` or `[byte]` to print", other, arg.loc)
                .map_err(|error| error.with_help(habits::printing(other))),
        }
    }
}
