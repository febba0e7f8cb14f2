//! Places: variables, cells and fields.

use super::Lowering;
use super::builtins::{BUILTINS, builtin};
use crate::diagnostic::suggest;
use crate::tir::ast::{Expr, ExprKind, Name};
use crate::tir::scope::{Symbol, unknown};
use crate::tir::value::Value;
use crate::tir::{Result, fail, habits};
use crate::{BinOp, Loc, Op, Operand, Operands, Reg, Space, Type};

/// Something that can be assigned to, with its operands evaluated.
pub(super) enum Place {
    Local(Reg),
    Cell(Space, Operands),
}

impl<'s> Lowering<'_, 's> {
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
                        let own = self.locals.table.keys().chain(self.scope.symbols.keys()).copied();
                        let error = unknown("name", *name, own);
                        let built_in = || suggest(text, BUILTINS.iter().map(|row| row.0));
                        let help = habits::name(text).or(error.help.clone()).or_else(built_in);
                        Err(error.with_help(help))
                    }
                }
            }
            ExprKind::Index(base, index) if self.free_name(base) == Some("M") => {
                cell(Space::Memory, &[self.typed(index, Type::Int)?])
            }
            ExprKind::Index(base, index) => {
                let (base, block) = self.block(base, None)?;
                cell(Space::Cell(block), &[base, self.typed(index, Type::Int)?])
            }
            ExprKind::Field(owner, name) => {
                let base = self.value(owner)?;
                match base.ty {
                    Type::Struct(id) => cell(Space::Field(id, self.scope.field(id, *name)?), &[base.operand]),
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

    pub(super) fn block(
        &mut self,
        expr: &Expr<'s>,
        hint: Option<Type>,
    ) -> Result<(Operand, crate::BlockType)> {
        let Value { operand: value, ty } = self.lower(expr, hint, None)?;
        match ty {
            Type::Block(block) => Ok((value, block)),
            other => {
                let is_param =
                    other == Type::Int && self.func.params.iter().any(|&param| value == param.into());
                let help = match other {
                    Type::Any => Some("say which block the `any` holds, as in `(x as [int])[0]`".to_owned()),
                    _ => is_param
                        .then(|| "a parameter without a type is an `int`: declare `p: [int]`".to_owned()),
                };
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

    pub(super) fn load(&mut self, place: &Place, into: Option<Reg>, loc: Loc) -> Value {
        match place {
            Place::Local(reg) => Value::new(*reg, self.place_type(place)),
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
