//! Calls of built-ins.

use super::Lowering;
use super::builtins::{BlockOp, Builtin};
use super::calls::arity;
use crate::Type::{F32, Float, I32, Int};
use crate::tir::ast::{Expr, ExprKind};
use crate::tir::guess::counterpart;
use crate::tir::operators::narrowed;
use crate::tir::scope::{Symbol, unknown};
use crate::tir::value::{Value, fold_unary};
use crate::tir::{Result, fail, habits};
use crate::{BinOp, ByteFormat, Check, Inst, Loc, Op, Operand, Reg, Space, Type, UnOp};

impl<'s> Lowering<'_, 's> {
    /// Gives the result, if there is one. `hint` and `into` are as for any expression.
    pub(super) fn builtin_call(
        &mut self,
        builtin: Builtin,
        callee: &Expr<'s>,
        args: &[Expr<'s>],
        hint: Option<Type>,
        into: Option<Reg>,
    ) -> Result<Option<Value>> {
        arity(callee, args, builtin.arity(args.len()))?;
        let loc = callee.loc;
        let (op, operands, result) = match builtin {
            Builtin::Fixed(op, params, result) => (op, self.arguments(Vec::new(), args, params)?, result),
            Builtin::OnIntegers(op) => {
                return self.arithmetic([Some(op), None], args, hint, into, loc).map(Some);
            }
            Builtin::OnFloats(op) => {
                return self.arithmetic([None, Some(op)], args, hint, into, loc).map(Some);
            }
            Builtin::OnNumbers(on_integers, on_floats) => {
                return self
                    .arithmetic([Some(on_integers), Some(on_floats)], args, hint, into, loc)
                    .map(Some);
            }
            Builtin::Bits(op) => {
                let ops = [Int, Float].map(|ty| (op.types().0 == ty).then_some(Op::Unary(op)));
                return self.arithmetic(ops, args, hint.and_then(counterpart), into, loc).map(Some);
            }
            Builtin::Convert(ty) => {
                let value = self.value(&args[0])?;
                let steps = self.scope.conversion(value.ty, ty, args[0].loc)?;
                let Some((&last, before)) = steps.split_last() else { return Ok(Some(value)) };
                let value =
                    before.iter().fold(value, |value, &op| self.change_type(op, value.operand, None, loc));
                return Ok(Some(self.change_type(last, value.operand, into, loc)));
            }
            Builtin::Unsigned => {
                let value = self.typed(&args[0], I32)?;
                return Ok(Some(self.change_type(UnOp::ZeroExtend, value, into, loc)));
            }
            Builtin::Load(format) => {
                let operands = self.arguments(Vec::new(), args, &[Type::BYTES, Int])?;
                (Op::LoadBytes(format), operands, Some(format.value_type()))
            }
            Builtin::Store(format) => {
                let mut operands =
                    self.arguments(Vec::new(), args, &[Type::BYTES, Int, format.value_type()])?;
                // Taking a float's bits makes a NaN canonical.
                let (to_bits, format) = match format {
                    ByteFormat::F32 => (Some(UnOp::ToBits32), ByteFormat::I32),
                    ByteFormat::F64 => (Some(UnOp::ToBits), ByteFormat::I64),
                    _ => (None, format),
                };
                if let Some(op) = to_bits {
                    operands[2] = self.unary(op, operands[2], None, loc).operand;
                }
                (Op::StoreBytes(format), operands, None)
            }
            Builtin::Write { line } => {
                self.scope.mistakes.output(args);
                (Op::Write { line }, args.iter().map(|arg| self.printable(arg)).collect::<Result<_>>()?, None)
            }
            Builtin::WriteFloat(style) => {
                let value = match self.either(&args[0], Float, F32)? {
                    Value { operand, ty: F32 } => self.unary(UnOp::Promote, operand, None, loc),
                    value => value,
                };
                (Op::WriteFloat(style), self.arguments(vec![value.operand], &args[1..], &[Int])?, None)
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
                let mut operands = vec![self.integer(&args[0])?.operand];
                if let Some(message) = args.get(1) {
                    let ExprKind::Text(bytes) = &message.kind else {
                        return fail(message.loc, "expected a string literal");
                    };
                    operands.push(Operand::Text(self.scope.text(bytes)));
                }
                (Op::Check(Check::Assert), operands, None)
            }
            Builtin::CheckDivisor => (Op::Check(Check::Divisor), vec![self.integer(&args[0])?.operand], None),
            Builtin::CheckNull => {
                let value = self.value(&args[0])?;
                if !value.ty.is_nullable() {
                    return self.scope.mismatch("a reference", value.ty, args[0].loc);
                }
                (Op::Check(Check::Null), vec![value.operand], None)
            }
            Builtin::OnBlock(op, _) => return self.on_block(op, args, hint, into, loc),
        };
        Ok(self.perform(op, &operands, result, into, loc))
    }

    fn perform(
        &mut self,
        op: Op,
        args: &[Operand],
        result: Option<Type>,
        into: Option<Reg>,
        loc: Loc,
    ) -> Option<Value> {
        if result.is_none() {
            self.emit(op, None, args, loc);
        }
        result.map(|ty| self.compute(op, args, ty, into, loc))
    }

    /// One step of a conversion. It is folded if it makes or takes a narrow constant, as `i32(1)` is how one is written.
    fn change_type(&mut self, op: UnOp, value: Operand, into: Option<Reg>, loc: Loc) -> Value {
        let folded = fold_unary(op, value).filter(|_| !matches!(op, UnOp::ToInt | UnOp::ToFloat));
        folded.unwrap_or_else(|| self.compute(Op::Unary(op), &[value], op.types().1, into, loc))
    }

    /// A built-in whose arguments have one type, of either width. The operations are those for 64 bits.
    fn arithmetic(
        &mut self,
        [on_integers, on_floats]: [Option<Op>; 2],
        args: &[Expr<'s>],
        hint: Option<Type>,
        into: Option<Reg>,
        loc: Loc,
    ) -> Result<Value> {
        let is_comparison = matches!(on_integers, Some(Op::Binary(BinOp::Cmp(_))));
        let takes = |ty: &Type| {
            if ty.is_integer() { on_integers.is_some() } else { ty.is_float() && on_floats.is_some() }
        };
        let hint = hint.filter(|ty| takes(ty) && !is_comparison);
        let hint = hint.or_else(|| self.guesser().settle(args, None));
        let first = self.lower(&args[0], hint, None)?;
        let wide = match (on_integers, on_floats) {
            (Some(op), _) if first.ty.is_integer() => op,
            (_, Some(op)) if first.ty.is_float() => op,
            (Some(op), None) => self.scope.require(Int, first.ty, args[0].loc).map(|()| op)?,
            (None, Some(op)) => self.scope.require(Float, first.ty, args[0].loc).map(|()| op)?,
            _ => return self.scope.mismatch("`int` or `float`", first.ty, args[0].loc),
        };
        let mut operands = vec![first.operand];
        for arg in &args[1..] {
            let value = self.lower(arg, Some(first.ty), None)?;
            operands.push(self.convert(value, first.ty, None, arg.loc)?);
        }
        let op = match wide {
            _ if matches!(first.ty, Int | Float) => Some(wide),
            Op::Unary(op) => op.narrow().map(Op::Unary),
            Op::Binary(op) => narrowed(op).map(Op::Binary),
            _ => None,
        };
        Ok(match op {
            Some(op @ Op::Unary(unary)) => self.compute(op, &operands, unary.types().1, into, loc),
            Some(op @ Op::Binary(binary)) => self.compute(op, &operands, binary.types().1, into, loc),
            // What has no operation for `f32`s is computed as a `float`, and rounded.
            _ => {
                operands.iter_mut().for_each(|arg| *arg = self.unary(UnOp::Promote, *arg, None, loc).operand);
                let result = self.compute(wide, &operands, Float, None, loc);
                self.unary(UnOp::Demote, result.operand, into, loc)
            }
        })
    }

    fn on_block(
        &mut self,
        op: BlockOp,
        args: &[Expr<'s>],
        hint: Option<Type>,
        into: Option<Reg>,
        loc: Loc,
    ) -> Result<Option<Value>> {
        let hint = hint.filter(|ty| matches!(op, BlockOp::Resize) && ty.block().is_some());
        let (first, block) = self.block(&args[0], hint)?;
        let cell = self.scope.program.types.cell(block).widened();
        let (op, rest, result): (_, &[Type], _) = match op {
            BlockOp::Len => (Op::Load(Space::Length(block)), &[], Some(Int)),
            BlockOp::Free => (Op::Free(block), &[], None),
            BlockOp::Fill => (Op::Fill(block), &[Int, Int, cell], None),
            BlockOp::Copy => (Op::CopyCells(block), &[Int, Type::Block(block), Int, Int], None),
            BlockOp::Resize => (Op::Resize(block), &[Int], Some(Type::Block(block))),
            BlockOp::RawLen => {
                self.emit(Op::Check(Check::Null), None, &[first], loc);
                let length = self.destination(Int, into);
                self.push(Inst::proven(Op::Load(Space::Length(block)), Some(length), &[first], loc.into()));
                return Ok(Some(Value::new(length, Int)));
            }
            BlockOp::CheckIndex => {
                let index = self.typed(&args[1], Int)?;
                self.compute(Op::Load(Space::Cell(block)), &[first, index], cell, None, loc);
                return Ok(None);
            }
        };
        let operands = self.arguments(vec![first], &args[1..], rest)?;
        Ok(self.perform(op, &operands, result, into, loc))
    }

    fn printable(&mut self, arg: &Expr<'s>) -> Result<Operand> {
        let Value { operand, ty } = match &arg.kind {
            ExprKind::Text(bytes) => return Ok(Operand::Text(self.scope.text(bytes))),
            ExprKind::Null => return Ok(Operand::Null(Type::BYTES)),
            _ => self.value(arg)?,
        };
        match ty {
            Int | Float | Type::BYTES => Ok(operand),
            I32 => Ok(self.unary(UnOp::SignExtend, operand, None, arg.loc).operand),
            F32 => Ok(self.unary(UnOp::Decimal, operand, None, arg.loc).operand),
            other => self
                .scope
                .mismatch("an `int`, `float` or `[byte]` to print", other, arg.loc)
                .map_err(|error| error.with_help(habits::printing(other))),
        }
    }
}
