//! Labels that were meant as declarations: `x: i64 = 1;` is the label `x` and an assignment to a local `i64`.

use rustc_hash::FxHashSet;

use super::Lowering;
use crate::Diagnostic;
use crate::tir::ast::{Name, Stmt, StmtKind, flatten};
use crate::tir::habits;
use crate::tir::scope::Symbol;

/// The label and the name in each `label: name = value;` that no `goto` leads to.
fn lookalikes<'s>(body: &[Stmt<'s>]) -> Vec<(Name<'s>, Name<'s>)> {
    let mut all = Vec::new();
    flatten(body, &mut all);
    let targets =
        all.iter().filter_map(|stmt| if let StmtKind::Goto(name) = stmt { Some(name.text) } else { None });
    let targets: FxHashSet<_> = targets.collect();
    let pairs = all.windows(2).filter_map(|pair| match pair {
        [StmtKind::Label(label), StmtKind::Assign(places, _)] if places.len() == 1 => {
            Some((*label, places[0].name()?))
        }
        _ => None,
    });
    pairs.filter(|(label, ty)| label.loc.line == ty.loc.line && !targets.contains(label.text)).collect()
}

impl<'s> Lowering<'_, 's> {
    pub(super) fn warn_of_lookalikes(&mut self, body: &[Stmt<'s>]) {
        let found = if self.labels.is_empty() { Vec::new() } else { lookalikes(body) };
        if found.is_empty() {
            return;
        }
        let ends = self.func.blocks.values().flat_map(|block| block.end.uses());
        let uses = self.func.insts().flat_map(|inst| inst.uses()).chain(ends);
        let real: FxHashSet<_> = uses.chain(self.func.params.iter().copied()).collect();
        for (label, ty) in found {
            if self.scope.mistakes.is_full() || self.local(ty.text).is_none_or(|reg| real.contains(&reg)) {
                continue;
            }
            let is_variable = label.text != ty.text
                && (self.local(label.text).is_some()
                    || matches!(self.scope.symbol(label.text), Some(Symbol::Global(_))));
            // Many short names are spelt much like `int` by chance, so a similar spelling is no evidence.
            if is_variable || habits::type_name(ty.text).is_some() {
                let help = self.scope.type_advice(ty.text);
                let help = help.unwrap_or_else(|| {
                    "the types are `int`, `i32`, `float`, `f32`, `any`, `[T]`, `fn(..)` and structs".into()
                });
                let message =
                    format!("{}, and this assigns to a new local `{}`", misreading(label, ty), ty.text);
                self.scope.mistakes.warn(label.loc, message, help);
            }
        }
    }

    /// Explains an error by such a label, if the error is on its line or names it.
    pub(super) fn blame_lookalike(&self, body: &[Stmt<'s>], error: Diagnostic) -> Diagnostic {
        let is_named = |label: Name<'_>| error.message.split('`').nth(1) == Some(label.text);
        // The types go wrong on its own line, or later, where the variable is taken for an `int`.
        let is_near = |&&(label, ty): &&(Name<'_>, Name<'_>)| {
            let is_suspect =
                label.loc.line == error.loc.line || (error.help.is_none() && label.loc < error.loc);
            is_suspect && error.message.starts_with("type mismatch") && habits::type_name(ty.text).is_some()
        };
        let found = lookalikes(body);
        let named = found.iter().find(|&&(label, _)| is_named(label));
        let near = || found.iter().rfind(is_near);
        let Some(&(label, ty)) = named.or_else(near) else { return error };
        let advice = self.scope.type_advice(ty.text).map(|advice| format!("; {advice}")).unwrap_or_default();
        error.with_help(format!("on line {}, {}{advice}", label.loc.line, misreading(label, ty)))
    }
}

fn misreading(label: Name<'_>, ty: Name<'_>) -> String {
    format!("`{}` is not a type, so `{}:` is read as a label", ty.text, label.text)
}
