//! Expressions, conditions and places. No expression assigns to a local, so a local's register can stand as
//! an operand; and a destination is written only after everything else has been read.

use super::Lowering;
use super::builtins::{BUILTINS, builtin};
use crate::tir::ast::{Expr, ExprKind, Name, Operator};
use crate::tir::constants::{fold_binary, fold_unary};
use crate::tir::scope::{Symbol, duplicate, unknown};
use crate::tir::{Result, fail, habits};
use crate::{BinOp, BlockId, Cmp, Loc, Op, Operand, Operands, Reg, Space, Terminator, Type, limits};

/// Something that can be assigned to, with its operands evaluated.
pub(super) enum Place {
    Local(Reg),
    Cell(Space, Operands),
}

impl<'s> Lowering<'_, 's> {
    pub(super) fn value(&mut self, expr: &Expr<'s>) -> Result<Operand> {
        self.lower(expr, None, None)
    }

    pub(super) fn typed(&mut self, expr: &Expr<'s>, ty: Type) -> Result<Operand> {
        let value = self.lower(expr, Some(ty), None)?;
        self.scope.require(ty, self.type_of(value), expr.loc).map(|()| value)
    }

    pub(super) fn assign(&mut self, dst: Reg, expr: &Expr<'s>) -> Result<()> {
        let ty = self.func.regs[dst].ty;
        let value = self.lower(expr, Some(ty), Some(dst))?;
        self.scope.require(ty, self.type_of(value), expr.loc)?;
        self.store(Place::Local(dst), value, expr.loc);
        Ok(())
    }

    /// `hint` types a `null` or a block literal. The result is computed in `into` where that saves a copy.
    fn lower(&mut self, expr: &Expr<'s>, hint: Option<Type>, into: Option<Reg>) -> Result<Operand> {
        let loc = expr.loc;
        Ok(match &expr.kind {
            ExprKind::Number(value) => *value,
            ExprKind::Null => self.scope.null(hint, loc)?,
            ExprKind::Text(bytes) => {
                let text = self.scope.text(bytes);
                self.compute(Op::NewString, &[text], Type::BYTES, into, loc)
            }
            ExprKind::Name(_) | ExprKind::Index(..) | ExprKind::Field(..) => {
                let name = expr.name().filter(|name| self.local(name.text).is_none());
                match name.and_then(|name| self.scope.symbol(name.text)) {
                    Some(Symbol::Const(value)) => value,
                    Some(Symbol::Func(id)) => Operand::Func(id),
                    _ => self.place(expr).map(|place| self.load(&place, into, loc))?,
                }
            }
            ExprKind::Unary("!", operand) => {
                let value = self.typed(operand, Type::Int)?;
                self.binary(BinOp::Cmp(Cmp::Eq), [value, 0.into()], into, loc)
            }
            ExprKind::Unary(symbol, operand) => {
                let value = self.value(operand)?;
                let op = self.scope.unary_op(symbol, self.type_of(value), loc)?;
                fold_unary(op, value)
                    .unwrap_or_else(|| self.compute(Op::Unary(op), &[value], op.types().1, into, loc))
            }
            ExprKind::Chain(first, rest) => {
                let mut value = self.left_operand(first, &rest[0])?;
                for (index, (operator, term)) in rest.iter().enumerate() {
                    let (op, args) = self.operation(value, *operator, term)?;
                    value =
                        self.binary(op, args, into.filter(|_| index + 1 == rest.len()), operator.token.loc);
                }
                value
            }
            ExprKind::Logic { .. } => {
                let [yes, no] = [1, 0].map(|value| Expr { kind: ExprKind::Number(value.into()), loc });
                self.choice([expr, &yes, &no], Type::Int, into)?
            }
            ExprKind::Choice(parts) => {
                let ty = hint.or_else(|| self.guess(expr)).unwrap_or(Type::Int);
                self.choice(parts.each_ref(), ty, into)?
            }
            ExprKind::Call(callee, args) => self.call_for_value(callee, args, into)?,
            ExprKind::NewBlock(cell, length) => {
                let block = self.scope.block_of(cell.as_ref())?;
                let length = self.typed(length, Type::Int)?;
                self.compute(Op::NewBlock(block), &[length], Type::Block(block), into, loc)
            }
            ExprKind::Elements(elements) => self.elements(elements, hint, into, loc)?,
            ExprKind::NewStruct(name, fields) => self.new_struct(*name, fields, into, loc)?,
        })
    }

    fn left_operand(
        &mut self,
        left: &Expr<'s>,
        (operator, right): &(Operator<'s>, Expr<'s>),
    ) -> Result<Operand> {
        self.scope.mistakes.comparison(left, *operator, right);
        let hint = matches!(left.kind, ExprKind::Null).then(|| self.guess(right).unwrap_or(Type::BYTES));
        self.lower(left, hint, None)
    }

    pub(super) fn operation(
        &mut self,
        a: Operand,
        operator: Operator<'s>,
        right: &Expr<'s>,
    ) -> Result<(BinOp, [Operand; 2])> {
        let b = self.lower(right, Some(self.type_of(a)), None)?;
        Ok((self.scope.binary_op(operator, self.type_of(a), self.type_of(b))?, [a, b]))
    }

    pub(super) fn binary(&mut self, op: BinOp, args: [Operand; 2], into: Option<Reg>, loc: Loc) -> Operand {
        fold_binary(op, args[0], args[1])
            .unwrap_or_else(|| self.compute(Op::Binary(op), &args, op.types().1, into, loc))
    }

    fn choice(&mut self, [test, yes, no]: [&Expr<'s>; 3], ty: Type, into: Option<Reg>) -> Result<Operand> {
        let dst = self.destination(ty, into);
        let [if_yes, if_no, done] = [(); 3].map(|()| self.new_block());
        self.branch(test, if_yes, if_no)?;
        for (block, arm) in [(if_yes, yes), (if_no, no)] {
            self.enter(block, arm.loc);
            self.assign(dst, arm)?;
            self.jump(done, arm.loc);
        }
        self.enter(done, test.loc);
        Ok(dst.into())
    }

    fn elements(
        &mut self,
        elements: &[Expr<'s>],
        hint: Option<Type>,
        into: Option<Reg>,
        loc: Loc,
    ) -> Result<Operand> {
        let block = match hint {
            Some(Type::Block(block)) => block,
            _ if elements.is_empty() => return fail(loc, "cannot tell the type of `[]`; write `new<T>(0)`"),
            _ => {
                let cell = self.guess_any(elements).unwrap_or(Type::Int);
                self.literal_type(cell, loc)?
            }
        };
        let cell = self.scope.program.types.cell(block).widened();
        let values: Vec<_> =
            elements.iter().map(|element| self.typed(element, cell)).collect::<Result<_>>()?;
        let into = into.filter(|&reg| !values.contains(&reg.into()));
        let fresh =
            self.compute(Op::NewBlock(block), &[(values.len() as i64).into()], Type::Block(block), into, loc);
        for (index, value) in (0..).zip(values) {
            self.emit(Op::Store(Space::Cell(block)), None, &[fresh, Operand::Int(index), value], loc);
        }
        Ok(fresh)
    }

    fn new_struct(
        &mut self,
        name: Name<'s>,
        fields: &[(Name<'s>, Expr<'s>)],
        into: Option<Reg>,
        loc: Loc,
    ) -> Result<Operand> {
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
                let left = self.left_operand(left, &rest[0])?;
                self.operation(left, rest[0].0, &rest[0].1)?
            }
            _ => (BinOp::Cmp(Cmp::Ne), [self.typed(test, Type::Int)?, 0.into()]),
        };
        self.end(match (op, fold_binary(op, args[0], args[1])) {
            (BinOp::Cmp(cmp), None) => Terminator::branch(cmp, args, yes, no, test.loc.into()),
            (_, known) => Terminator::jump(if known == Some(0.into()) { no } else { yes }, test.loc.into()),
        });
        Ok(())
    }

    pub(super) fn place(&mut self, expr: &Expr<'s>) -> Result<Place> {
        let cell = |space, address: &[Operand]| Ok(Place::Cell(space, address.into()));
        match &expr.kind {
            ExprKind::Name(name @ Name { text, loc, .. }) => {
                match (self.local(text), self.scope.symbol(text)) {
                    (Some(reg), _) => Ok(Place::Local(reg)),
                    (_, Some(Symbol::Global(id))) => cell(Space::Global(id), &[]),
                    (_, Some(Symbol::Lock(_))) => {
                        fail(*loc, format!("the lock `{text}` can only be acquired and released"))
                    }
                    (_, Some(_)) => fail(*loc, format!("cannot assign to the constant `{text}`")),
                    _ if *text == "M" => fail(*loc, "`M` can only be indexed, as in `M[0]`"),
                    _ if builtin(text).is_some() => {
                        fail(*loc, format!("the built-in `{text}` can only be called"))
                    }
                    _ => {
                        let own = self.locals.keys().chain(self.scope.symbols.keys()).copied();
                        let error = unknown("name", *name, own.chain(BUILTINS.iter().map(|row| row.0)));
                        let help = habits::name(text).or(error.help.clone());
                        Err(error.with_help(help))
                    }
                }
            }
            ExprKind::Index(base, index) if self.free_name(base) == Some("M") => {
                cell(Space::Memory, &[self.typed(index, Type::Int)?])
            }
            ExprKind::Index(base, index) => {
                let (base, block) = self.block(base)?;
                cell(Space::Cell(block), &[base, self.typed(index, Type::Int)?])
            }
            ExprKind::Field(owner, name) => {
                let base = self.value(owner)?;
                match self.type_of(base) {
                    Type::Struct(id) => cell(Space::Field(id, self.scope.field(id, *name)?), &[base]),
                    other => {
                        let help = habits::member(owner.name().map(|owner| owner.text), other, name.text);
                        let wanted = format!("a struct with a field `{}`", name.text);
                        self.scope.mismatch(&wanted, other, expr.loc).map_err(|error| error.with_help(help))
                    }
                }
            }
            kind => {
                let is_pointer = matches!(kind, ExprKind::Chain(_, rest) if rest[0].0.op == BinOp::Mul);
                let help =
                    is_pointer.then(|| "there are no pointer types: write `s: [byte]` or `p: S`".to_owned());
                let cause = "cannot assign to this: expected a variable, a cell or a field";
                fail(expr.loc, cause).map_err(|error| error.with_help(help))
            }
        }
    }

    pub(super) fn block(&mut self, expr: &Expr<'s>) -> Result<(Operand, crate::BlockType)> {
        let value = self.value(expr)?;
        match self.type_of(value) {
            Type::Block(block) => Ok((value, block)),
            other => {
                let is_param =
                    other == Type::Int && self.func.params.iter().any(|&param| value == param.into());
                let help =
                    is_param.then(|| "a parameter without a type is an `int`: declare `p: [int]`".to_owned());
                self.scope.mismatch("a block", other, expr.loc).map_err(|error| error.with_help(help))
            }
        }
    }

    pub(super) fn place_type(&self, place: &Place) -> Type {
        match place {
            Place::Local(reg) => self.func.regs[*reg].ty,
            Place::Cell(space, _) => self.scope.program.cell_type(*space).widened(),
        }
    }

    pub(super) fn load(&mut self, place: &Place, into: Option<Reg>, loc: Loc) -> Operand {
        match place {
            Place::Local(reg) => (*reg).into(),
            Place::Cell(space, address) => {
                self.compute(Op::Load(*space), address, self.place_type(place), into, loc)
            }
        }
    }

    pub(super) fn store(&mut self, place: Place, value: Operand, loc: Loc) {
        match place {
            Place::Local(reg) if value == reg.into() => {}
            Place::Local(reg) => self.emit(Op::Copy, Some(reg), &[value], loc),
            Place::Cell(space, mut args) => {
                args.push(value);
                self.emit(Op::Store(space), None, &args, loc);
            }
        }
    }
}
