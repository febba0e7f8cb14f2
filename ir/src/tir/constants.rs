//! Constant expressions.

use rustc_hash::{FxHashMap, FxHashSet};

use super::ast::{Expr, ExprKind, Item, Name};
use super::guess::Locals;
use super::lower::builtins::{Builtin, builtin};
use super::scope::{Scope, Symbol, unknown};
use super::value::{Number, Value, fold_binary, fold_unary};
use super::{Result, fail};
use crate::{BinOp, Diagnostic, Operand, Type, UnOp};

const RULE: &str = "a constant may use only numbers, operators, conversions and other constants";

fn not_constant<T>(expr: &Expr<'_>) -> Result<T> {
    fail(expr.loc, format!("this is not constant: {RULE}"))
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
        ExprKind::Call(callee, args) => {
            [&**callee].into_iter().chain(args).for_each(|part| mentions(part, names))
        }
        _ => {}
    }
}

impl<'s> Scope<'s> {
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
                let number = self.named_constant(expr)?;
                self.symbols.insert(name.text, Symbol::Const(number));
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

    /// A `const` that is made of literals is computed in 64 bits, and then stands for a literal of that value.
    fn named_constant(&mut self, expr: &Expr<'s>) -> Result<Number> {
        let value = self.constant(expr, None)?;
        let is_loose = self.guesser(&mut Locals::default()).guess(expr).is_some_and(|guess| guess.is_loose);
        Ok(match value.operand {
            Operand::Int(value) if is_loose => value.into(),
            Operand::Float(bits) if is_loose => self.literal(expr).unwrap_or(f64::from_bits(bits).into()),
            _ => Number::Typed(value),
        })
    }

    /// The literal that `expr` is or names.
    fn literal(&self, expr: &Expr<'s>) -> Option<Number> {
        match (&expr.kind, expr.name().and_then(|name| self.symbol(name.text))) {
            (&ExprKind::Number(number), _) | (_, Some(Symbol::Const(number))) => Some(number),
            (ExprKind::Unary("-", operand), _) => self.literal(operand)?.negated(),
            _ => None,
        }
    }

    /// The value of a `case` of a `switch` on this type. Locals may hide constants.
    pub(super) fn case_value(&mut self, expr: &Expr<'s>, ty: Type, locals: &Locals<'_, 's>) -> Result<i64> {
        let mut names = Vec::new();
        mentions(expr, &mut names);
        if let Some(name) = names.iter().find(|name| locals.table.contains_key(name.text)) {
            return fail(name.loc, format!("a case must be constant, but `{}` is a local", name.text));
        }
        let value = self.constant(expr, Some(ty))?;
        self.require(ty, value.ty, expr.loc).map(|()| value.operand.int().unwrap_or_default())
    }

    /// The value of a constant expression whose context wants `hint`.
    pub(super) fn constant(&mut self, expr: &Expr<'s>, hint: Option<Type>) -> Result<Value> {
        let hint = self.guesser(&mut Locals::default()).settle([expr], hint);
        self.evaluate(expr, hint, true)
    }

    fn holds(&mut self, expr: &Expr<'s>, live: bool) -> Result<bool> {
        let hint = self.guesser(&mut Locals::default()).settle([expr], None);
        let value = self.evaluate(expr, hint, live)?;
        value.operand.int().map_or_else(|| self.mismatch("`int`", value.ty, expr.loc), |value| Ok(value != 0))
    }

    /// `hint` types the literals. An operand that `&&`, `||` or `?:` skips is not `live`: its type is checked, but it
    /// may divide by zero.
    fn evaluate(&mut self, expr: &Expr<'s>, hint: Option<Type>, live: bool) -> Result<Value> {
        Ok(match &expr.kind {
            ExprKind::Number(number) => number.value(hint, expr.loc)?,
            ExprKind::Name(name) => match self.symbol(name.text) {
                Some(Symbol::Const(number)) => number.value(hint, expr.loc)?,
                Some(_) => return fail(name.loc, format!("`{}` is not a constant: {RULE}", name.text)),
                None => return Err(unknown("constant", *name, self.symbols.keys().copied())),
            },
            ExprKind::Unary("!", operand) => Value::int(!self.holds(operand, live)?),
            ExprKind::Unary(symbol, operand) => {
                let value = self.evaluate(operand, hint, live)?;
                fold_unary(self.unary_op(symbol, value.ty, expr.loc)?, value.operand).unwrap_or(value)
            }
            ExprKind::Chain(first, rest) => {
                let hint = match &rest[0] {
                    (operator, second) if matches!(operator.op, BinOp::Cmp(_)) => {
                        self.guesser(&mut Locals::default()).settle([&**first, second], None)
                    }
                    _ => hint,
                };
                rest.iter().try_fold(self.evaluate(first, hint, live)?, |a, (operator, term)| {
                    let b = self.evaluate(term, Some(a.ty), live)?;
                    let op = self.binary_op(*operator, a.ty, b.ty)?;
                    let value = fold_binary(op, a.operand, b.operand).or((!live).then_some(a));
                    value.ok_or_else(|| Diagnostic::new(operator.token.loc, "division by zero in a constant"))
                })?
            }
            ExprKind::Logic { all, terms } => {
                let mut undecided = true;
                for term in terms {
                    undecided &= self.holds(term, live && undecided)? == *all;
                }
                Value::int(undecided == *all)
            }
            ExprKind::Choice(parts) => {
                let holds = self.holds(&parts[0], live)?;
                let yes = self.evaluate(&parts[1], hint, live && holds)?;
                let no = self.evaluate(&parts[2], hint, live && !holds)?;
                self.require(yes.ty, no.ty, parts[2].loc)?;
                if holds { yes } else { no }
            }
            ExprKind::Text(_) | ExprKind::Elements(_) => {
                let help = "a `global` can start as a string or a block literal".to_owned();
                return not_constant(expr).map_err(|error| error.with_help(help));
            }
            _ => self.evaluate_conversion(expr, live)?,
        })
    }

    /// Conversions are the only calls in a constant. They let it have a narrow type.
    fn evaluate_conversion(&mut self, expr: &Expr<'s>, live: bool) -> Result<Value> {
        let ExprKind::Call(callee, args) = &expr.kind else { return not_constant(expr) };
        let name = callee.name().filter(|name| !self.symbols.contains_key(name.text));
        let (value, steps) = match (name.and_then(|name| builtin(name.text)), &args[..]) {
            (Some(Builtin::Convert(to)), [arg]) => {
                let hint = self.guesser(&mut Locals::default()).settle([arg], None);
                let value = self.evaluate(arg, hint, live)?;
                (value, self.conversion(value.ty, to, arg.loc)?)
            }
            (Some(Builtin::Unsigned), [arg]) => {
                let value = self.evaluate(arg, Some(Type::I32), live)?;
                self.require(Type::I32, value.ty, arg.loc)?;
                (value, &[UnOp::ZeroExtend][..])
            }
            _ => return not_constant(expr),
        };
        Ok(steps.iter().fold(value, |value, &op| fold_unary(op, value.operand).unwrap_or(value)))
    }
}
