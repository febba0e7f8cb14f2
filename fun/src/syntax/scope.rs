//! Finds the binding of each name, and splits each `let rec` into the groups that are really recursive.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use tierce_ir::{Diagnostic, Loc};

use super::{Expr, ExprId, ListOp, Pattern, PatternId, Tree};
use crate::graph::components;
use crate::names::Var;
use crate::{Order, deep};

/// Each suggestion compares against every name in scope, so only the first errors get one.
const SUGGESTIONS: usize = 50;

pub(super) fn check(tree: Tree, order: Order) -> Result<Tree, Vec<Diagnostic>> {
    let mut scope = Scope {
        tree,
        order,
        visible: Default::default(),
        members: Default::default(),
        groups: Default::default(),
        errors: Default::default(),
    };
    scope.expr(scope.tree.root);
    if scope.errors.is_empty() { Ok(scope.tree) } else { Err(scope.errors) }
}

struct Scope {
    tree: Tree,
    order: Order,
    /// For each name its bindings, the innermost last.
    visible: FxHashMap<Arc<str>, Vec<Var>>,
    /// For the variables of the `let rec`s whose bindings are being checked: the group, and the place in it.
    members: FxHashMap<Var, (usize, usize)>,
    /// For each of those groups, which of its members each binding so far mentions.
    groups: Vec<Vec<Vec<usize>>>,
    errors: Vec<Diagnostic>,
}

impl Scope {
    fn expr(&mut self, id: ExprId) {
        let (expr, loc) = self.tree.exprs[id].clone();
        deep(|| match expr {
            Expr::Int(_) | Expr::Var(_) | Expr::Builtin(_) => {}
            Expr::Name(name) => self.tree.exprs[id].0 = self.resolve(&name, loc),
            Expr::Con(_, fields) => fields.into_iter().for_each(|field| self.expr(field)),
            Expr::App(a, b) | Expr::Prim(_, a, b) | Expr::Compose(a, b) => {
                [a, b].into_iter().for_each(|part| self.expr(part))
            }
            Expr::If(a, b, c) => [a, b, c].into_iter().for_each(|part| self.expr(part)),
            Expr::Fn(param, body) => self.with(&[param], |scope| scope.expr(body)),
            Expr::Let(var, value, body) => {
                self.expr(value);
                self.with(&[var], |scope| scope.expr(body));
            }
            Expr::LetRec(bindings, body) => {
                let vars: Vec<_> = bindings.iter().map(|&(var, _)| var).collect();
                self.with(&vars, |scope| {
                    let mentions = scope.group(&bindings);
                    scope.expr(body);
                    let nested = scope.split(&bindings, &mentions, body, loc);
                    scope.tree.exprs[id] = scope.tree.exprs[nested].clone();
                });
            }
            Expr::Match(subject, arms) => {
                self.expr(subject);
                for (pattern, body) in arms {
                    self.with(&self.tree.bound_by(pattern), |scope| scope.expr(body));
                }
            }
        })
    }

    fn with(&mut self, vars: &[Var], inside: impl FnOnce(&mut Self)) {
        for &var in vars {
            self.visible.entry(self.tree.names.vars[var].clone()).or_default().push(var);
        }
        inside(self);
        for &var in vars {
            self.visible.get_mut(&self.tree.names.vars[var]).map(Vec::pop);
        }
    }

    fn resolve(&mut self, name: &str, loc: Loc) -> Expr {
        if let Some(&var) = self.visible.get(name).and_then(|vars| vars.last()).filter(|_| name != "_") {
            if let Some(&(group, member)) = self.members.get(&var) {
                self.groups[group].last_mut().expect("a binding is being checked").push(member);
            }
            return Expr::Var(var);
        }
        if let Some(op) = ListOp::ALL.into_iter().find(|op| op.name() == name) {
            return Expr::Builtin(op);
        }
        let error = Diagnostic::new(loc, format!("unbound variable `{name}`"));
        self.errors.push(match name {
            "_" => error.with_help("`_` ignores a value; give it a name to use it".to_owned()),
            _ if self.errors.len() >= SUGGESTIONS => error,
            _ => {
                let bound = self.visible.iter().filter(|(_, vars)| !vars.is_empty()).map(|(name, _)| &**name);
                error.suggesting(name, bound.chain(ListOp::ALL.map(ListOp::name)).chain(["True", "False"]))
            }
        });
        Expr::Int(0)
    }

    /// Checks the bindings of a `let rec`, and gives those that each one mentions.
    fn group(&mut self, bindings: &[(Var, ExprId)]) -> Vec<Vec<usize>> {
        let group = self.groups.len();
        self.groups.push(Vec::new());
        self.members.extend(bindings.iter().enumerate().map(|(member, &(var, _))| (var, (group, member))));
        for &(_, value) in bindings {
            self.groups[group].push(Vec::new());
            self.expr(value);
        }
        bindings.iter().for_each(|(var, _)| _ = self.members.remove(var));
        self.groups.swap_remove(group)
    }

    fn split(
        &mut self,
        bindings: &[(Var, ExprId)],
        mentions: &[Vec<usize>],
        body: ExprId,
        loc: Loc,
    ) -> ExprId {
        components(mentions).into_iter().rev().fold(body, |body, component| {
            let expr = match component[..] {
                [only] if !mentions[only].contains(&only) => {
                    Expr::Let(bindings[only].0, bindings[only].1, body)
                }
                _ => Expr::LetRec(
                    component.iter().map(|&member| self.recursive(bindings[member])).collect(),
                    body,
                ),
            };
            self.tree.exprs.push((expr, loc))
        })
    }

    fn recursive(&mut self, (var, value): (Var, ExprId)) -> (Var, ExprId) {
        let (expr, loc) = &self.tree.exprs[value];
        if self.order == Order::Eager && !matches!(expr, Expr::Fn(..)) {
            let name = &self.tree.names.vars[var];
            let error =
                Diagnostic::new(*loc, format!("`{name}` is defined in terms of itself, but is no `fn`"));
            self.errors
                .push(error.with_help("only lazy evaluation (`--lazy`) has recursive values".to_owned()));
        }
        (var, value)
    }
}

impl Tree {
    /// The variables of a pattern.
    pub(crate) fn bound_by(&self, pattern: PatternId) -> Vec<Var> {
        let (mut vars, mut pending) = (Vec::new(), vec![pattern]);
        while let Some(pattern) = pending.pop() {
            match &self.patterns[pattern] {
                Pattern::Var(var) => vars.push(*var),
                Pattern::Test(_, fields) => pending.extend(fields.iter().rev()),
            }
        }
        vars
    }
}
