//! Calls of procedures, and returns from them.

use smallvec::SmallVec;

use super::Lowering;
use super::builtins::builtin;
use crate::tir::ast::{Expr, ExprKind};
use crate::tir::value::Value;
use crate::tir::{Result, fail};
use crate::{Callee, Diagnostic, Flow, Loc, Op, Operand, Reg, Terminator, Type, limits};

pub(super) type ResultTypes = SmallVec<[Type; 2]>;

/// A call whose arguments have been evaluated.
pub(super) struct Call {
    pub callee: Callee,
    pub args: Vec<Operand>,
    pub results: ResultTypes,
    loc: Loc,
}

fn describe(callee: &Expr<'_>) -> String {
    callee.name().map_or("this procedure".into(), |name| format!("`{}`", name.text))
}

/// The count and the noun, as in "2 results".
fn counted(count: usize, noun: &str) -> String {
    match count {
        0 => format!("no {noun}"),
        1 => format!("1 {noun}"),
        _ => format!("{count} {noun}s"),
    }
}

/// The error for a call that has `found` results, where `wanted` are needed.
fn wrong_result_count<T>(callee: &Expr<'_>, found: usize, wanted: usize) -> Result<T> {
    let needed = match (found, wanted) {
        (0, 1) => "a value is".into(),
        (_, 1) => "one value is".into(),
        _ => format!("{wanted} values are"),
    };
    let cause = format!("{} has {}, but {needed} needed here", describe(callee), counted(found, "result"));
    let help = (found > 1).then(|| {
        let places = ["a", "b", "c", "..."][..found.min(4)].join(", ");
        let name = callee.name().map_or("f", |name| name.text);
        format!("give each result a place, in a statement of its own: `{places} = {name}(...);`")
    });
    Err(Diagnostic::new(callee.loc, cause).with_help(help))
}

pub(super) fn arity(callee: &Expr<'_>, args: &[Expr<'_>], wanted: usize) -> Result<()> {
    if args.len() == wanted {
        return Ok(());
    }
    let plural = if wanted == 1 { "" } else { "s" };
    let cause = format!("{} takes {wanted} argument{plural}, but is given {}", describe(callee), args.len());
    let error = Diagnostic::new(callee.loc, cause);
    Err(if args.len() > wanted { error.miscount() } else { error })
}

impl<'s> Lowering<'_, 's> {
    pub(super) fn call_for_value(
        &mut self,
        callee: &Expr<'s>,
        args: &[Expr<'s>],
        hint: Option<Type>,
        into: Option<Reg>,
    ) -> Result<Value> {
        match self.free_name(callee).and_then(builtin) {
            Some(builtin) => {
                let value = self.builtin_call(builtin, callee, args, hint, into)?;
                value.map_or_else(|| wrong_result_count(callee, 0, 1), Ok)
            }
            None => self.call_for_values(callee, args, &[into]).map(|values| values[0]),
        }
    }

    /// A call with a result for each of `into`. Each is computed in its register where that saves a copy.
    pub(super) fn call_for_values(
        &mut self,
        callee: &Expr<'s>,
        args: &[Expr<'s>],
        into: &[Option<Reg>],
    ) -> Result<SmallVec<[Value; 2]>> {
        if let Some(builtin) = self.free_name(callee).and_then(builtin) {
            let value = self.builtin_call(builtin, callee, args, None, None)?;
            return wrong_result_count(callee, value.iter().len(), into.len());
        }
        let call = self.procedure_call(callee, args)?;
        if call.results.len() != into.len() {
            return wrong_result_count(callee, call.results.len(), into.len());
        }
        Ok(self.emit_call(&call, into))
    }

    pub(super) fn call_for_effect(&mut self, callee: &Expr<'s>, args: &[Expr<'s>]) -> Result<()> {
        match self.free_name(callee).and_then(builtin) {
            Some(builtin) => self.builtin_call(builtin, callee, args, None, None).map(drop),
            None => self.procedure_call(callee, args).map(|call| _ = self.emit_call(&call, &[])),
        }
    }

    /// Makes the call, and gives as many of its results as `into` has elements.
    fn emit_call(&mut self, call: &Call, into: &[Option<Reg>]) -> SmallVec<[Value; 2]> {
        // A call that throws gives zeros, and the `catch` must still see the old values of the locals.
        let is_caught = self.handler.is_some();
        let values: SmallVec<[_; 2]> = std::iter::zip(&call.results, into)
            .map(|(&ty, into)| Value::new(self.destination(ty, into.filter(|_| !is_caught)), ty))
            .collect();
        let mut dsts = values.iter().map(|value| value.operand.reg());
        self.emit(Op::Call(call.callee), dsts.next().flatten(), &call.args, call.loc);
        dsts.zip(1..).for_each(|(dst, index)| self.emit(Op::CallResult(index), dst, &[], call.loc));
        self.catch_from_call(call.loc);
        values
    }

    pub(super) fn arguments(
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

    pub(super) fn procedure_call(&mut self, callee: &Expr<'s>, args: &[Expr<'s>]) -> Result<Call> {
        if self.free_name(callee).and_then(builtin).is_some() {
            return fail(callee.loc, format!("expected a procedure, but {} is a built-in", describe(callee)));
        }
        let value = self.value(callee)?;
        let Type::Func(sig) = value.ty else {
            return self.scope.mismatch("a procedure to call", value.ty, callee.loc);
        };
        let signature = self.scope.program.types.signature(sig);
        let (params, results) = (signature.params.clone(), signature.results().collect());
        arity(callee, args, params.len())?;
        let (target, before) = match value.operand {
            Operand::Func(id) => (Callee::Direct(id), Vec::new()),
            operand => (Callee::Indirect(sig), vec![operand]),
        };
        Ok(Call { callee: target, args: self.arguments(before, args, &params)?, results, loc: callee.loc })
    }

    pub(super) fn return_values(&mut self, values: &[Expr<'s>], loc: Loc) -> Result<()> {
        let (name, wanted) = (&self.func.name, self.results.len());
        let only = if let [value] = values { Some(&value.kind) } else { None };
        match only {
            Some(ExprKind::Call(callee, args)) if self.free_name(callee).is_none() => {
                self.return_call(callee, args, loc)?
            }
            Some(ExprKind::Choice(parts)) => {
                let arms = [1, 2].map(|arm| (self.new_block(), &parts[arm..=arm]));
                self.branch(&parts[0], arms[0].0, arms[1].0)?;
                for (block, arm) in arms {
                    self.enter(block, loc);
                    self.return_values(arm, loc)?;
                }
            }
            _ if values.len() == wanted => {
                let values = self.arguments(Vec::new(), values, &self.results.clone())?;
                self.end(Terminator::exit(Flow::Return, &values, loc.into()));
            }
            _ if wanted == 0 => {
                return self.value(&values[0]).and_then(|_| self.unwanted_value(values[0].loc));
            }
            _ if values.is_empty() && wanted == 1 => {
                return fail(loc, format!("`return` needs a value, as `{name}` has a result"));
            }
            _ => {
                let (has, given) = (counted(wanted, "result"), counted(values.len(), "value"));
                let error =
                    Diagnostic::new(loc, format!("`{name}` has {has}, but this `return` gives {given}"));
                return Err(if values.len() > wanted { error.miscount() } else { error });
            }
        }
        Ok(())
    }

    /// `return f(..);` is a tail call, unless this procedure must stay to catch an exception or to convert a result.
    fn return_call(&mut self, callee: &Expr<'s>, args: &[Expr<'s>], loc: Loc) -> Result<()> {
        let call = self.procedure_call(callee, args)?;
        match (call.results.len(), self.results.len()) {
            (1.., 0) => return self.unwanted_value(callee.loc),
            (found, wanted) if found != wanted => {
                let help = format!("`{}` has {}", self.func.name, counted(wanted, "result"));
                return wrong_result_count(callee, found, wanted).map_err(|error| error.with_help(help));
            }
            _ => {}
        }
        if call.results == self.results && self.handler.is_none() {
            self.end(Terminator::exit(Flow::TailCall(call.callee), &call.args, call.loc.into()));
            return Ok(());
        }
        self.scope.forwarded_results += call.results.len().saturating_sub(1);
        limits::FORWARDED_RESULTS.admit_at(self.scope.forwarded_results, loc)?;
        let values = self.emit_call(&call, &vec![None; call.results.len()]);
        let pairs = values.into_iter().zip(self.results.clone());
        let values: Vec<_> =
            pairs.map(|(value, ty)| self.convert(value, ty, None, call.loc)).collect::<Result<_>>()?;
        self.end(Terminator::exit(Flow::Return, &values, loc.into()));
        Ok(())
    }

    fn unwanted_value(&self, loc: Loc) -> Result<()> {
        fail(
            loc,
            format!("cannot return a value, as `{}` has no result; declare one with `-> T`", self.func.name),
        )
    }
}
