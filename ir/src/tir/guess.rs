//! The type that an expression has if it is well typed, found without lowering it. A local needs it before its first
//! assignment is lowered, and a literal before the operand on its right is.

use rustc_hash::FxHashMap;

use super::ast::{Expr, ExprKind};
use super::lower::builtins::{BlockOp, Builtin, builtin};
use super::scope::{Scope, Symbol};
use super::value::Number;
use super::{Result, fail};
use crate::{BinOp, BlockType, Loc, Op, Reg, Type};

/// How deep `[[..]]` literals may make a type, across assignments.
const MAX_LITERAL_DEPTH: usize = 256;

#[derive(Clone, Copy)]
pub(super) struct Guess {
    pub ty: Type,
    /// Whether only literals decide it, so that a context may still make it narrow.
    pub is_loose: bool,
}

fn firm(ty: Type) -> Option<Guess> {
    Some(Guess { ty, is_loose: false })
}

/// What a local is first assigned: an expression's result of this index.
pub(super) type FirstValue<'a, 's> = (&'a Expr<'s>, usize);

#[derive(Clone, Copy)]
pub(super) enum Local<'a, 's> {
    Typed(Reg, Type),
    Untyped(FirstValue<'a, 's>),
    /// Its type is being inferred. Until then, only what its literals say can help to infer another's.
    Visited(Option<Guess>),
}

#[derive(Default)]
pub(super) struct Locals<'a, 's> {
    pub table: FxHashMap<&'s str, Local<'a, 's>>,
    /// The untyped locals that guesses have met.
    pub dependencies: Vec<&'s str>,
}

pub(super) struct Guesser<'g, 'a, 's> {
    scope: &'g mut Scope<'s>,
    locals: &'g mut Locals<'a, 's>,
}

impl<'s> Scope<'s> {
    pub(super) fn guesser<'g, 'a>(&'g mut self, locals: &'g mut Locals<'a, 's>) -> Guesser<'g, 'a, 's> {
        Guesser { scope: self, locals }
    }

    /// The name that `expr` is, if the program gives it no meaning.
    pub(super) fn free_name(&self, expr: &Expr<'s>, locals: &Locals<'_, 's>) -> Option<&'s str> {
        let name = expr.name()?.text;
        (!locals.table.contains_key(name) && !self.symbols.contains_key(name)).then_some(name)
    }
}

/// The type whose bits `to_bits` or `from_bits` exchanges for those of `ty`.
pub(super) fn counterpart(ty: Type) -> Option<Type> {
    match ty {
        Type::Int => Some(Type::Float),
        Type::Float => Some(Type::Int),
        Type::I32 => Some(Type::F32),
        Type::F32 => Some(Type::I32),
        _ => None,
    }
}

fn is_same_kind(a: Type, b: Type) -> bool {
    (a.is_integer() && b.is_integer()) || (a.is_float() && b.is_float())
}

impl<'s> Guesser<'_, '_, 's> {
    /// The hint for the literals in operands of one type. Another operand gives them their width, or else the context.
    ///
    /// Inner operators inherit the hint, so each expression is looked at only once.
    pub(super) fn settle<'e>(
        &mut self,
        exprs: impl IntoIterator<Item = &'e Expr<'s>>,
        context: Option<Type>,
    ) -> Option<Type>
    where
        's: 'e,
    {
        if !self.scope.has_narrow_numbers || context.is_some_and(Type::is_nullable) {
            return context;
        }
        match (self.common(exprs), context) {
            (Some(guess), Some(wanted)) if !guess.is_loose && is_same_kind(guess.ty, wanted) => {
                Some(guess.ty)
            }
            (Some(guess), None) if !guess.ty.is_nullable() => Some(guess.ty),
            _ => context,
        }
    }

    /// The type of expressions that must all have the same. Structs and blocks go with an `any`.
    pub(super) fn common<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr<'s>>) -> Option<Guess>
    where
        's: 'e,
    {
        let mut best: Option<Guess> = None;
        for guess in exprs.into_iter().filter_map(|expr| self.guess(expr)) {
            if guess.ty == Type::Any || best.is_none_or(|best| best.is_loose && !guess.is_loose) {
                best = Some(guess);
            }
            if !guess.is_loose && !guess.ty.is_object() {
                break;
            }
        }
        best
    }

    /// The type of `[a, b, ..]` where the context wants `hint`.
    pub(super) fn literal_block(
        &mut self,
        elements: &[Expr<'s>],
        hint: Option<Type>,
        loc: Loc,
    ) -> Result<BlockType> {
        match hint {
            Some(Type::Block(block)) => Ok(block),
            _ if elements.is_empty() => fail(loc, "cannot tell the type of `[]`; write `new<T>(0)`"),
            _ => {
                let cell = self.common(elements).map_or(Type::Int, |guess| guess.ty);
                self.block_of(cell, loc)
            }
        }
    }

    fn block_of(&mut self, cell: Type, loc: Loc) -> Result<BlockType> {
        let types = &mut self.scope.program.types;
        let inner = |ty: &Type| ty.block().map(|block| types.cell(block));
        if std::iter::successors(Some(cell), inner).nth(MAX_LITERAL_DEPTH).is_some() {
            return fail(
                loc,
                format!("this type is nested too deeply: the limit is {MAX_LITERAL_DEPTH} levels"),
            );
        }
        Ok(types.block_of(cell))
    }

    pub(super) fn first_value(&mut self, (expr, index): FirstValue<'_, 's>) -> Option<Guess> {
        match &expr.kind {
            ExprKind::Call(callee, _) if index > 0 => self.result(callee, index),
            _ => self.guess(expr),
        }
    }

    /// The untyped locals on the way are noted as dependencies.
    pub(super) fn guess(&mut self, expr: &Expr<'s>) -> Option<Guess> {
        match &expr.kind {
            ExprKind::Number(number) => self.number(*number),
            ExprKind::Text(_) => firm(Type::BYTES),
            ExprKind::Null => None,
            ExprKind::Name(name) => self.name(name.text),
            ExprKind::Unary("-", operand) => self.guess(operand),
            ExprKind::Unary("~", operand) => self.of_kind(Type::Int, [&**operand]),
            ExprKind::Chain(first, rest) if !matches!(rest[0].0.op, BinOp::Cmp(_)) => {
                self.common([&**first].into_iter().chain(rest.iter().map(|term| &term.1)))
            }
            ExprKind::Unary(..) | ExprKind::Chain(..) | ExprKind::Logic { .. } | ExprKind::Is(..) => {
                firm(Type::Int)
            }
            ExprKind::As(_, ty) => firm(self.scope.resolve(ty).ok()?),
            ExprKind::Choice(parts) => self.common(&parts[1..]),
            ExprKind::Call(callee, args) => match self.scope.free_name(callee, self.locals).and_then(builtin)
            {
                Some(builtin) => self.builtin(builtin, args),
                None => self.result(callee, 0),
            },
            ExprKind::Index(base, _) if self.scope.free_name(base, self.locals) == Some("M") => {
                firm(Type::Int)
            }
            ExprKind::Index(base, _) => {
                let block = self.guess(base)?.ty.block()?;
                firm(self.scope.program.types.cell(block).widened())
            }
            ExprKind::Field(base, name) => match self.guess(base)?.ty {
                Type::Struct(id) => {
                    firm(self.scope.program.types.field(id, self.scope.field_index(id, name.text)?))
                }
                _ => None,
            },
            ExprKind::NewBlock(cell, _) => firm(Type::Block(self.scope.block_of(cell.as_ref()).ok()?)),
            ExprKind::Elements(elements) => {
                let cell = self.common(elements)?;
                Some(Guess { ty: Type::Block(self.block_of(cell.ty, expr.loc).ok()?), ..cell })
            }
            ExprKind::NewStruct(name, _) => firm(Type::Struct(self.scope.struct_named(*name).ok()?)),
        }
    }

    /// In a program without narrow numbers, a literal has only one type that it can take.
    fn loose(&self, ty: Type) -> Option<Guess> {
        Some(Guess { ty, is_loose: self.scope.has_narrow_numbers })
    }

    fn number(&self, number: Number) -> Option<Guess> {
        match number {
            Number::Integer { .. } => self.loose(Type::Int),
            Number::Float(..) => self.loose(Type::Float),
            Number::Typed(value) => firm(value.ty),
        }
    }

    fn name(&mut self, name: &'s str) -> Option<Guess> {
        match self.locals.table.get(name) {
            Some(&Local::Typed(_, ty)) => firm(ty),
            Some(&Local::Visited(guess)) => guess,
            Some(Local::Untyped(_)) => {
                self.locals.dependencies.push(name);
                None
            }
            None => match self.scope.symbol(name)? {
                Symbol::Const(number) => self.number(number),
                Symbol::Global(id) => firm(self.scope.program.globals[id].ty),
                Symbol::Func(id) => firm(Type::Func(self.scope.program.functions[id].sig)),
                Symbol::Pending | Symbol::Lock(_) => None,
            },
        }
    }

    /// The type of operands that must be `wide` or its narrow form.
    fn of_kind<'e>(&mut self, wide: Type, exprs: impl IntoIterator<Item = &'e Expr<'s>>) -> Option<Guess>
    where
        's: 'e,
    {
        let found = if self.scope.has_narrow_numbers { self.common(exprs) } else { None };
        found.filter(|guess| is_same_kind(guess.ty, wide)).or(self.loose(wide))
    }

    fn result(&mut self, callee: &Expr<'s>, index: usize) -> Option<Guess> {
        let Type::Func(sig) = self.guess(callee)?.ty else { return None };
        firm(self.scope.program.types.signature(sig).results().nth(index)?)
    }

    fn builtin(&mut self, builtin: Builtin, args: &[Expr<'s>]) -> Option<Guess> {
        match builtin {
            Builtin::Fixed(_, _, result) => firm(result?),
            Builtin::Load(format) => firm(format.value_type()),
            Builtin::Convert(ty) => firm(ty),
            Builtin::OnIntegers(Op::Binary(BinOp::Cmp(_))) => firm(Type::Int),
            Builtin::OnIntegers(_) => self.of_kind(Type::Int, args),
            Builtin::OnFloats(_) => self.of_kind(Type::Float, args),
            Builtin::OnNumbers(..) => self.common(args),
            Builtin::Bits(op) => {
                let arg = self.of_kind(op.types().0, args)?;
                Some(Guess { ty: counterpart(arg.ty)?, ..arg })
            }
            Builtin::OnBlock(BlockOp::Resize, _) => self.guess(args.first()?),
            _ => firm(Type::Int),
        }
    }
}
