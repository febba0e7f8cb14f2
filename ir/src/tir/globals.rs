//! Globals, and what they start as.

use super::Result;
use super::ast::{Expr, ExprKind, Name, TypeExpr};
use super::guess::Locals;
use super::scope::{Scope, Symbol};
use crate::{Constant, Global, Literal, Operand, Type};

impl<'s> Scope<'s> {
    pub(super) fn declare_global(
        &mut self,
        name: Name<'s>,
        ty: Option<&TypeExpr<'s>>,
        init: Option<&Expr<'s>>,
    ) -> Result<()> {
        let declared = ty.map(|ty| self.resolve(ty)).transpose()?;
        let (first, ty) = match (init, declared.unwrap_or(Type::Int)) {
            (Some(init), _) => self.first_value(init, declared)?,
            (None, ty) => (Constant::Value(Operand::zero(ty)), ty),
        };
        let (init, literal) = match first {
            Constant::Value(value) => (value, None),
            Constant::Literal(id) => (Operand::Null(ty), Some(id)),
        };
        let id =
            self.program.globals.push(Global { name: name.text.into(), ty, init, literal, loc: name.loc });
        self.symbols.insert(name.text, Symbol::Global(id));
        Ok(())
    }

    /// What a global or one of its cells starts as, and the type of that place. It is `wanted`, if that is given.
    fn first_value(&mut self, expr: &Expr<'s>, wanted: Option<Type>) -> Result<(Constant, Type)> {
        let (first, ty) = match (&expr.kind, expr.name().and_then(|name| self.symbol(name.text))) {
            (ExprKind::Null, _) => {
                self.null(wanted, expr.loc).map(|null| (Constant::Value(null.operand), null.ty))?
            }
            (_, Some(Symbol::Func(id))) => {
                (Constant::Value(Operand::Func(id)), Type::Func(self.program.functions[id].sig))
            }
            (ExprKind::Text(bytes), _) => {
                let literal = Literal::String(self.text(bytes));
                (Constant::Literal(self.program.literals.push(literal)), Type::BYTES)
            }
            (ExprKind::Elements(elements), _) => {
                let block = self.guesser(&mut Locals::default()).literal_block(elements, wanted, expr.loc)?;
                let cell = self.program.types.cell(block);
                let cells =
                    elements.iter().map(|element| self.first_cell(element, cell)).collect::<Result<_>>()?;
                (
                    Constant::Literal(self.program.literals.push(Literal::Block(block, cells))),
                    Type::Block(block),
                )
            }
            (ExprKind::As(value, ty), _) if matches!(value.kind, ExprKind::Elements(_)) => {
                let ty = self.resolve(ty)?;
                self.first_value(value, Some(ty))?
            }
            (kind, _) => {
                let value = self.constant(expr, wanted).map_err(|error| {
                    match kind {
                    ExprKind::NewBlock(..) | ExprKind::NewStruct(..) => error.with_help(
                        "declare it with its type alone, as in `global p: [int];`, and assign to it in `main`"
                            .to_owned(),
                    ),
                    _ => error,
                }
                })?;
                (Constant::Value(value.operand), value.ty)
            }
        };
        let wanted = wanted.unwrap_or(ty);
        if !(wanted == Type::Any && ty.is_object()) {
            self.require(wanted, ty, expr.loc)?;
        }
        Ok((first, wanted))
    }

    fn first_cell(&mut self, expr: &Expr<'s>, cell: Type) -> Result<Constant> {
        Ok(match self.first_value(expr, Some(cell.widened()))?.0 {
            Constant::Value(Operand::Int(value)) if cell == Type::Byte => {
                Constant::Value((value & 0xff).into())
            }
            first => first,
        })
    }
}
