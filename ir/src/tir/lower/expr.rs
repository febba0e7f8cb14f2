//! Expressions and conditions. No expression assigns to a local, so a local's register can stand as
//! an operand; and a destination is written only after everything else has been read.

use super::Lowering;
use super::places::Place;
use crate::tir::ast::{Expr, ExprKind, Name, Operator, TypeExpr};
use crate::tir::scope::{Symbol, duplicate};
use crate::tir::value::{Value, fold_binary, fold_unary};
use crate::tir::{Result, fail, habits};
use crate::{BinOp, BlockId, Cmp, Loc, Op, Operand, Reg, Space, Terminator, Type, UnOp, limits};

impl<'s> Lowering<'_, 's> {
    pub(super) fn value(&mut self, expr: &Expr<'s>) -> Result<Value> {
        self.lower(expr, None, None)
    }

    pub(super) fn typed(&mut self, expr: &Expr<'s>, ty: Type) -> Result<Operand> {
        let hint = self.guesser().settle([expr], Some(ty));
        let value = self.lower(expr, hint, None)?;
        self.convert(value, ty, None, expr.loc)
    }

    /// A number of either width.
    pub(super) fn either(&mut self, expr: &Expr<'s>, wide: Type, narrow: Type) -> Result<Value> {
        let hint = self.guesser().settle([expr], Some(wide));
        let value = self.lower(expr, hint, None)?;
        if value.ty == narrow {
            Ok(value)
        } else {
            self.scope.require(wide, value.ty, expr.loc).map(|()| value)
        }
    }

    pub(super) fn integer(&mut self, expr: &Expr<'s>) -> Result<Value> {
        self.either(expr, Type::Int, Type::I32)
    }

    pub(super) fn assign(&mut self, dst: Reg, expr: &Expr<'s>) -> Result<()> {
        let ty = self.func.regs[dst].ty;
        let hint = self.guesser().settle([expr], Some(ty));
        self.assign_with(dst, expr, hint)
    }

    fn assign_with(&mut self, dst: Reg, expr: &Expr<'s>, hint: Option<Type>) -> Result<()> {
        let value = self.lower(expr, hint, Some(dst))?;
        let value = self.convert(value, self.func.regs[dst].ty, Some(dst), expr.loc)?;
        self.store(Place::Local(dst), value, expr.loc);
        Ok(())
    }

    /// The value as one of type `ty`. Only structs and blocks convert by themselves, and only to `any`.
    pub(super) fn convert(&mut self, value: Value, ty: Type, into: Option<Reg>, loc: Loc) -> Result<Operand> {
        if ty == Type::Any && value.ty.is_object() {
            return Ok(self.compute(Op::ToAny, &[value.operand], ty, into, loc).operand);
        }
        self.scope.require(ty, value.ty, loc).map(|()| value.operand)
    }

    /// `hint` types the literals, `null` among them. The result is computed in `into` where that saves a copy.
    pub(super) fn lower(&mut self, expr: &Expr<'s>, hint: Option<Type>, into: Option<Reg>) -> Result<Value> {
        let loc = expr.loc;
        match &expr.kind {
            ExprKind::Number(number) => number.value(hint, loc),
            ExprKind::Null => self.scope.null(hint, loc),
            ExprKind::Text(bytes) => {
                let text = Operand::Text(self.scope.text(bytes));
                Ok(self.compute(Op::NewString, &[text], Type::BYTES, into, loc))
            }
            ExprKind::Name(_) | ExprKind::Index(..) | ExprKind::Field(..) => {
                let name = expr.name().filter(|name| self.local(name.text).is_none());
                match name.and_then(|name| self.scope.symbol(name.text)) {
                    Some(Symbol::Const(number)) => number.value(hint, loc),
                    Some(Symbol::Func(id)) => {
                        Ok(Value::new(Operand::Func(id), Type::Func(self.scope.program.functions[id].sig)))
                    }
                    _ => self.place(expr).map(|place| self.load(&place, into, loc)),
                }
            }
            ExprKind::Unary("!", operand) => {
                let value = self.integer(operand)?;
                Ok(self.binary(BinOp::Cmp(Cmp::Eq), [value.operand, 0.into()], into, loc))
            }
            ExprKind::Unary(symbol, operand) => {
                let value = self.lower(operand, self.narrowing(hint), None)?;
                let op = self.scope.unary_op(symbol, value.ty, loc)?;
                Ok(self.unary(op, value.operand, into, loc))
            }
            ExprKind::Chain(left, rest) if matches!(rest[0].0.op, BinOp::Cmp(_)) => {
                let (op, args) = self.comparison(left, &rest[0])?;
                Ok(self.binary(op, args, into, rest[0].0.token.loc))
            }
            ExprKind::Chain(first, rest) => {
                let hint = self.narrowing(hint).or_else(|| self.guesser().settle([expr], None));
                let mut value = self.lower(first, hint, None)?;
                for (index, (operator, term)) in rest.iter().enumerate() {
                    let (op, args) = self.operation(value, *operator, term, value.ty)?;
                    value =
                        self.binary(op, args, into.filter(|_| index + 1 == rest.len()), operator.token.loc);
                }
                Ok(value)
            }
            ExprKind::Logic { .. } => {
                let [yes, no] = [1_i64, 0].map(|value| Expr { kind: ExprKind::Number(value.into()), loc });
                self.choice([expr, &yes, &no], Type::Int, into)
            }
            ExprKind::Choice(parts) => {
                let ty = hint.or_else(|| Some(self.guesser().guess(expr)?.ty)).unwrap_or(Type::Int);
                self.choice(parts.each_ref(), ty, into)
            }
            ExprKind::Call(callee, args) => self.call_for_value(callee, args, hint, into),
            ExprKind::Is(value, ty) => self.type_test("is", value, ty, into),
            ExprKind::As(value, ty) => self.type_test("as", value, ty, into),
            ExprKind::NewBlock(cell, length) => {
                let block = self.scope.block_of(cell.as_ref())?;
                let length = self.typed(length, Type::Int)?;
                Ok(self.compute(Op::NewBlock(block), &[length], Type::Block(block), into, loc))
            }
            ExprKind::Elements(elements) => self.elements(elements, hint, into, loc),
            ExprKind::NewStruct(name, fields) => self.new_struct(*name, fields, into, loc),
        }
    }

    /// The hint for the operand of an arithmetic operator, given that for its result.
    fn narrowing(&self, hint: Option<Type>) -> Option<Type> {
        hint.filter(|ty| self.scope.has_narrow_numbers && !ty.is_nullable())
    }

    fn comparison(
        &mut self,
        left: &Expr<'s>,
        (operator, right): &(Operator<'s>, Expr<'s>),
    ) -> Result<(BinOp, [Operand; 2])> {
        self.scope.mistakes.comparison(left, *operator, right);
        let hint = match (&left.kind, &right.kind) {
            (ExprKind::Null | ExprKind::Choice(_), _) | (_, ExprKind::Choice(_)) => {
                Some(self.guesser().common([left, right]).map_or(Type::BYTES, |guess| guess.ty))
            }
            _ => self.guesser().settle([left, right], None),
        };
        let a = self.lower(left, hint, None)?;
        self.operation(a, *operator, right, hint.filter(|&ty| ty == Type::Any).unwrap_or(a.ty))
    }

    /// Lowers the right operand, with this hint, and gives the operation and both operands.
    pub(super) fn operation(
        &mut self,
        a: Value,
        operator: Operator<'s>,
        right: &Expr<'s>,
        hint: Type,
    ) -> Result<(BinOp, [Operand; 2])> {
        let b = self.lower(right, Some(hint), None)?;
        let meets_any = |this: Value, other: Value| this.ty.is_object() && other.ty == Type::Any;
        if (meets_any(a, b) || meets_any(b, a)) && matches!(operator.op, BinOp::Cmp(Cmp::Eq | Cmp::Ne)) {
            let loc = operator.token.loc;
            return Ok((
                operator.op,
                [self.convert(a, Type::Any, None, loc)?, self.convert(b, Type::Any, None, loc)?],
            ));
        }
        Ok((self.scope.binary_op(operator, a.ty, b.ty)?, [a.operand, b.operand]))
    }

    pub(super) fn unary(&mut self, op: UnOp, arg: Operand, into: Option<Reg>, loc: Loc) -> Value {
        fold_unary(op, arg).unwrap_or_else(|| self.compute(Op::Unary(op), &[arg], op.types().1, into, loc))
    }

    pub(super) fn binary(&mut self, op: BinOp, args: [Operand; 2], into: Option<Reg>, loc: Loc) -> Value {
        fold_binary(op, args[0], args[1])
            .unwrap_or_else(|| self.compute(Op::Binary(op), &args, op.types().1, into, loc))
    }

    /// `value is ty` or `value as ty`.
    fn type_test(
        &mut self,
        word: &str,
        value: &Expr<'s>,
        ty: &TypeExpr<'s>,
        into: Option<Reg>,
    ) -> Result<Value> {
        let (ty, loc) = (self.scope.resolve(ty)?, value.loc);
        let op = match word {
            // A block literal takes the type that is asked for.
            "as" if ty == Type::Any
                || (ty.block().is_some() && matches!(value.kind, ExprKind::Elements(_))) =>
            {
                return self.typed(value, ty).map(|any| Value::new(any, ty));
            }
            _ if !ty.is_object() => {
                let name = self.scope.program.types.brief_name(ty);
                let cause = format!("`{word}` takes a struct or block type, not `{name}`");
                return fail(loc, cause).map_err(|error| error.with_help(habits::type_test(word, ty)));
            }
            "as" => Op::As(ty),
            _ => Op::Is(ty),
        };
        let any = self.typed(value, Type::Any)?;
        Ok(self.compute(op, &[any], if word == "as" { ty } else { Type::Int }, into, loc))
    }

    fn choice(&mut self, [test, yes, no]: [&Expr<'s>; 3], ty: Type, into: Option<Reg>) -> Result<Value> {
        let dst = self.destination(ty, into);
        let [if_yes, if_no, done] = [(); 3].map(|()| self.new_block());
        self.branch(test, if_yes, if_no)?;
        for (block, arm) in [(if_yes, yes), (if_no, no)] {
            self.enter(block, arm.loc);
            self.assign_with(dst, arm, Some(ty))?;
            self.jump(done, arm.loc);
        }
        self.enter(done, test.loc);
        Ok(Value::new(dst, ty))
    }

    fn elements(
        &mut self,
        elements: &[Expr<'s>],
        hint: Option<Type>,
        into: Option<Reg>,
        loc: Loc,
    ) -> Result<Value> {
        let block = self.guesser().literal_block(elements, hint, loc)?;
        let cell = self.scope.program.types.cell(block).widened();
        let values: Vec<_> =
            elements.iter().map(|element| self.typed(element, cell)).collect::<Result<_>>()?;
        let into = into.filter(|&reg| !values.contains(&reg.into()));
        let fresh =
            self.compute(Op::NewBlock(block), &[(values.len() as i64).into()], Type::Block(block), into, loc);
        for (index, value) in (0..).zip(values) {
            self.emit(Op::Store(Space::Cell(block)), None, &[fresh.operand, Operand::Int(index), value], loc);
        }
        Ok(fresh)
    }

    fn new_struct(
        &mut self,
        name: Name<'s>,
        fields: &[(Name<'s>, Expr<'s>)],
        into: Option<Reg>,
        loc: Loc,
    ) -> Result<Value> {
        let id = self.scope.struct_named(name)?;
        let mut given = vec![None; self.scope.program.types.structs[id].fields.len()];
        self.scope.initialised_fields += given.len();
        limits::INITIALISED_FIELDS.admit_at(self.scope.initialised_fields, loc)?;
        for (field, value) in fields {
            let index = self.scope.field(id, *field)?;
            if given[index as usize]
                .replace(self.typed(value, self.scope.program.types.field(id, index))?)
                .is_some()
            {
                return duplicate("field", *field);
            }
        }
        let fields = given.iter().zip(&self.scope.program.types.structs[id].fields);
        let values: Vec<_> = fields.map(|(value, field)| value.unwrap_or(Operand::zero(field.ty))).collect();
        Ok(self.compute(Op::NewStruct(id), &values, Type::Struct(id), into, loc))
    }

    /// Ends the current block by going to `yes` if `test` holds, else to `no`.
    pub(super) fn branch(&mut self, test: &Expr<'s>, yes: BlockId, no: BlockId) -> Result<()> {
        let (op, args) = match &test.kind {
            ExprKind::Unary("!", operand) => return self.branch(operand, no, yes),
            ExprKind::Logic { all, terms } => {
                for term in &terms[..terms.len() - 1] {
                    let next = self.new_block();
                    if *all { self.branch(term, next, no) } else { self.branch(term, yes, next) }?;
                    self.enter(next, term.loc);
                }
                return self.branch(&terms[terms.len() - 1], yes, no);
            }
            ExprKind::Chain(left, rest) if matches!(rest[0].0.op, BinOp::Cmp(_)) => {
                self.comparison(left, &rest[0])?
            }
            _ => (BinOp::Cmp(Cmp::Ne), [self.integer(test)?.operand, 0.into()]),
        };
        self.end(match (op, fold_binary(op, args[0], args[1]).map(|known| known.operand)) {
            (BinOp::Cmp(cmp), None) => Terminator::branch(cmp, args, yes, no, test.loc.into()),
            (_, known) => Terminator::jump(if known == Some(0.into()) { no } else { yes }, test.loc.into()),
        });
        Ok(())
    }
}
