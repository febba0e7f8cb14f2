//! The typing of operators, and constant expressions.

use rustc_hash::{FxHashMap, FxHashSet};

use super::ast::{Expr, ExprKind, Item, Name, Operator};
use super::scope::{Scope, Symbol, unknown};
use super::{Result, fail, habits};
use crate::{BinOp, Cmp, Diagnostic, Loc, Operand, Type, UnOp, meaning};

/// A unary operation on a constant.
pub(super) fn fold_unary(op: UnOp, a: Operand) -> Option<Operand> {
    Some(Operand::number(op.types().1, meaning::unary(op, a.bits()?)))
}

/// A binary operation on constants, unless it traps.
pub(super) fn fold_binary(op: BinOp, a: Operand, b: Operand) -> Option<Operand> {
    Some(Operand::number(op.types().1, meaning::binary(op, a.bits()?, b.bits()?)?))
}

/// What an operator does to floats, given what it does to integers.
fn on_floats(op: BinOp) -> Option<BinOp> {
    Some(match op {
        BinOp::Add => BinOp::FAdd,
        BinOp::Sub => BinOp::FSub,
        BinOp::Mul => BinOp::FMul,
        BinOp::Div => BinOp::FDiv,
        BinOp::Cmp(Cmp::Eq) => BinOp::Cmp(Cmp::FEq),
        BinOp::Cmp(Cmp::Ne) => BinOp::Cmp(Cmp::FNe),
        BinOp::Cmp(Cmp::Lt) => BinOp::Cmp(Cmp::FLt),
        BinOp::Cmp(Cmp::Le) => BinOp::Cmp(Cmp::FLe),
        BinOp::Cmp(Cmp::Gt) => BinOp::Cmp(Cmp::FGt),
        BinOp::Cmp(Cmp::Ge) => BinOp::Cmp(Cmp::FGe),
        _ => return None,
    })
}

/// The names that a constant expression reads.
fn mentions<'s>(expr: &Expr<'s>, names: &mut Vec<Name<'s>>) {
    match &expr.kind {
        ExprKind::Name(name) => names.push(*name),
        ExprKind::Unary(_, operand) => mentions(operand, names),
        ExprKind::Chain(first, rest) => {
            mentions(first, names);
            rest.iter().for_each(|(_, term)| mentions(term, names));
        }
        ExprKind::Logic { terms, .. } => terms.iter().for_each(|term| mentions(term, names)),
        ExprKind::Choice(parts) => parts.iter().for_each(|part| mentions(part, names)),
        _ => {}
    }
}

impl<'s> Scope<'s> {
    /// What `-` or `~` does to this type.
    pub(super) fn unary_op(&self, symbol: &str, ty: Type, loc: Loc) -> Result<UnOp> {
        match (symbol, ty) {
            ("-", Type::Int) => Ok(UnOp::Neg),
            ("-", Type::Float) => Ok(UnOp::FNeg),
            ("-", _) => self.mismatch("`int` or `float`", ty, loc),
            _ => self.require(Type::Int, ty, loc).map(|()| UnOp::Not),
        }
    }

    /// What an operator does to these types.
    pub(super) fn binary_op(&self, Operator { op, token }: Operator<'_>, a: Type, b: Type) -> Result<BinOp> {
        let typed = match a {
            _ if a != b => None,
            Type::Int => Some(op),
            Type::Float => on_floats(op),
            Type::Block(_) | Type::Struct(_) | Type::Func(_) => {
                matches!(op, BinOp::Cmp(Cmp::Eq | Cmp::Ne)).then_some(op)
            }
            Type::Byte | Type::Vector(_) => None,
        };
        typed.ok_or_else(|| {
            let help = habits::operands(op, a, b);
            let (a, b) = (self.program.types.brief_name(a), self.program.types.brief_name(b));
            Diagnostic::new(
                token.loc,
                format!("type mismatch: `{}` cannot be applied to `{a}` and `{b}`", token.text),
            )
            .with_help(help)
        })
    }

    /// Evaluates every `const`, each after the ones that it reads.
    pub(super) fn evaluate_constants(&mut self, items: &[(Name<'s>, Item<'s>)]) -> Result<()> {
        let constants = items.iter().filter_map(|(name, item)| match item {
            Item::Const(expr) => Some((name.text, expr)),
            _ => None,
        });
        let mut waiting: FxHashMap<_, _> = constants.collect();
        let mut started = FxHashSet::default();
        let mut stack: Vec<_> = items.iter().rev().map(|(name, _)| (*name, false)).collect();
        while let Some((name, ready)) = stack.pop() {
            let Some(&expr) = waiting.get(name.text) else { continue };
            if ready {
                self.symbols.insert(name.text, Symbol::Const(self.constant(expr, true)?));
                waiting.remove(name.text);
            } else if started.insert(name.text) {
                let mut names = Vec::new();
                mentions(expr, &mut names);
                stack.push((name, true));
                stack.extend(names.into_iter().map(|name| (name, false)));
            } else {
                return fail(name.loc, format!("the constant `{}` depends on itself (a cycle)", name.text));
            }
        }
        Ok(())
    }

    /// A global's first value: a number, a procedure or `null`.
    pub(super) fn initial_value(&self, expr: &Expr<'s>, declared: Option<Type>) -> Result<Operand> {
        match (&expr.kind, expr.name().and_then(|name| self.symbol(name.text))) {
            (ExprKind::Null, _) => self.null(declared, expr.loc),
            (_, Some(Symbol::Func(id))) => Ok(Operand::Func(id)),
            (
                ExprKind::Text(_) | ExprKind::Elements(_) | ExprKind::NewBlock(..) | ExprKind::NewStruct(..),
                _,
            ) => {
                let help =
                    "declare it with its type alone, as in `global p: [int];`, and assign to it in `main`";
                self.constant(expr, true).map_err(|error| error.with_help(help.to_owned()))
            }
            _ => self.constant(expr, true),
        }
    }

    pub(super) fn null(&self, wanted: Option<Type>, loc: Loc) -> Result<Operand> {
        match wanted {
            Some(ty) if ty.is_nullable() => Ok(Operand::Null(ty)),
            Some(ty) => Err(Diagnostic::new(
                loc,
                format!("type mismatch: expected `{}`, found `null`", self.program.types.brief_name(ty)),
            )
            .with_help("a variable that starts as `null` needs a type, as in `x: T = null;`".to_owned())),
            None => fail(loc, "cannot tell the type of this `null`; declare one, as in `x: T = null;`"),
        }
    }

    pub(super) fn constant_type(&self, value: Operand) -> Type {
        match value {
            Operand::Float(_) => Type::Float,
            Operand::Null(ty) => ty,
            Operand::Func(id) => Type::Func(self.program.functions[id].sig),
            Operand::Int(_) => Type::Int,
            Operand::Reg(_) | Operand::Text(_) => unreachable!("no constant expression gives {value:?}"),
        }
    }

    /// The value of a `case`, where locals may hide constants.
    pub(super) fn case_value(&self, expr: &Expr<'s>, is_local: impl Fn(&str) -> bool) -> Result<i64> {
        let mut names = Vec::new();
        mentions(expr, &mut names);
        match names.iter().find(|name| is_local(name.text)) {
            Some(name) => fail(name.loc, format!("a case must be constant, but `{}` is a local", name.text)),
            None => self.integer(expr, true),
        }
    }

    fn integer(&self, expr: &Expr<'s>, live: bool) -> Result<i64> {
        self.constant(expr, live)?.int().map_or_else(|| self.mismatch("`int`", Type::Float, expr.loc), Ok)
    }

    /// Evaluates a constant expression. An operand that `&&`, `||` or `?:` skips is not `live`: its type is checked,
    /// but it may divide by zero.
    fn constant(&self, expr: &Expr<'s>, live: bool) -> Result<Operand> {
        const RULE: &str = "a constant may use only numbers, operators and other constants";
        Ok(match &expr.kind {
            ExprKind::Number(value) => *value,
            ExprKind::Name(name) => match self.symbol(name.text) {
                Some(Symbol::Const(value)) => value,
                Some(_) => return fail(name.loc, format!("`{}` is not a constant: {RULE}", name.text)),
                None => return Err(unknown("constant", *name, self.symbols.keys().copied())),
            },
            ExprKind::Unary("!", operand) => i64::from(self.integer(operand, live)? == 0).into(),
            ExprKind::Unary(symbol, operand) => {
                let value = self.constant(operand, live)?;
                fold_unary(self.unary_op(symbol, self.constant_type(value), expr.loc)?, value)
                    .unwrap_or(value)
            }
            ExprKind::Chain(first, rest) => {
                rest.iter().try_fold(self.constant(first, live)?, |a, (operator, term)| {
                    let b = self.constant(term, live)?;
                    let op = self.binary_op(*operator, self.constant_type(a), self.constant_type(b))?;
                    let value = fold_binary(op, a, b).or((!live).then_some(a));
                    value.ok_or_else(|| Diagnostic::new(operator.token.loc, "division by zero in a constant"))
                })?
            }
            ExprKind::Logic { all, terms } => {
                let mut undecided = true;
                for term in terms {
                    undecided &= (self.integer(term, live && undecided)? != 0) == *all;
                }
                i64::from(undecided == *all).into()
            }
            ExprKind::Choice(parts) => {
                let holds = self.integer(&parts[0], live)? != 0;
                let yes = self.constant(&parts[1], live && holds)?;
                let no = self.constant(&parts[2], live && !holds)?;
                self.require(self.constant_type(yes), self.constant_type(no), parts[2].loc)?;
                if holds { yes } else { no }
            }
            _ => return fail(expr.loc, format!("this is not constant: {RULE}")),
        })
    }
}
