//! Turns nested patterns into a tree of flat cases, which tests no part of a value twice.
//!
//! The next test is always the leftmost one of the first row that can still match. So a lazy value is forced
//! exactly when trying the patterns one by one would force it. An arm that several leaves reach becomes a
//! local function. A tree can be exponential in its patterns; past a budget, they are tried one by one.

use rustc_hash::FxHashMap;
use tierce_ir::Loc;

use super::Desugarer;
use crate::fault::Fault;
use crate::names::Var;
use crate::syntax::{ExprId, Head, Pattern, PatternId};
use crate::term::{Arm, Binding, Case, Kind, Term, nest};
use crate::{Order, deep};

/// The budget for building a tree, in rows, for each arm and each variable of a match.
const WORK_PER_PATTERN: usize = 64;

#[derive(Clone)]
struct Row {
    /// What is left to test, the next one last.
    tests: Vec<(Var, PatternId)>,
    /// The part of the subject that each of the pattern's variables stands for.
    bound: Vec<(Var, Var)>,
    /// `None` for a row that is known to fail, but must first force what it tests before that point.
    arm: Option<usize>,
}

enum Decision {
    Fail,
    Arm(usize, FxHashMap<Var, Var>),
    Test(Var, Vec<(Head, Vec<Var>, Decision)>, Box<Decision>),
}

/// An arm's body, and how leaves reach it.
enum Target {
    Only(Term),
    Shared(Var, Vec<Var>),
}

impl Desugarer<'_> {
    pub(super) fn matching(&mut self, subject: ExprId, arms: &[(PatternId, ExprId)], loc: Loc) -> Term {
        let mut bindings = Vec::new();
        let subject = self.name("subject", subject, &mut bindings);
        let rows = arms.iter().enumerate().map(|(arm, &(pattern, _))| {
            let mut row = Row { tests: Vec::new(), bound: Vec::new(), arm: Some(arm) };
            self.insert(&mut row, 0, &[subject], &[pattern]);
            row
        });
        let rows: Vec<_> = rows.collect();
        let size: usize = arms.iter().map(|&(pattern, _)| 4 + self.tree.bound_by(pattern).len()).sum();
        let mut leaves = vec![0; arms.len()];
        let trees = match self.decide(rows.clone(), &mut leaves, &mut (WORK_PER_PATTERN * size)) {
            Some(tree) => vec![tree],
            None => {
                leaves.fill(0);
                rows.into_iter()
                    .filter_map(|row| self.decide(vec![row], &mut leaves, &mut { usize::MAX }))
                    .collect()
            }
        };
        let targets = arms.iter().zip(leaves).map(|(&(pattern, body), leaves)| {
            let body = self.term(body);
            if leaves <= 1 {
                return Target::Only(body);
            }
            let (arm, vars) = (self.names.fresh("arm"), self.tree.bound_by(pattern));
            let vars: Vec<_> = vars.into_iter().filter(|&var| &*self.names.vars[var] != "_").collect();
            bindings.push(Binding::Let(arm, self.continuation(&vars, body, loc)));
            Target::Shared(arm, vars)
        });
        let mut targets: Vec<_> = targets.collect();
        let mut trees = trees.into_iter().rev();
        let last = trees.next().and_then(|tree| self.emit(tree, &mut targets, None, loc));
        let first = trees.fold(last.expect("a match has an arm"), |later, tree| {
            let next = self.names.fresh("next");
            bindings.push(Binding::Let(next, self.continuation(&[], later, loc)));
            self.emit(tree, &mut targets, Some(next), loc).expect("failure has somewhere to go")
        });
        nest(bindings, first)
    }

    /// Inserts the patterns for these parts at index `at` of a row's tests, so that they are tested from left to right.
    fn insert(&self, row: &mut Row, at: usize, parts: &[Var], patterns: &[PatternId]) {
        let tests = parts.iter().zip(patterns).rev().filter_map(|(&part, &pattern)| {
            let Pattern::Var(var) = self.tree.patterns[pattern] else { return Some((part, pattern)) };
            row.bound.push((var, part));
            None
        });
        row.tests.splice(at..at, tests);
    }

    /// Builds the tree, and counts each arm's `leaves`. Gives `None` when the budget runs out.
    fn decide(&mut self, mut rows: Vec<Row>, leaves: &mut [usize], work: &mut usize) -> Option<Decision> {
        rows.retain(|row| row.arm.is_some() || !row.tests.is_empty());
        let Some(first) = rows.first() else { return Some(Decision::Fail) };
        let Some(&(part, _)) = first.tests.last() else {
            leaves[first.arm?] += 1;
            return Some(Decision::Arm(first.arm?, first.bound.iter().copied().collect()));
        };
        let tree = self.tree;
        let test_of = |row: &Row| {
            let at = row.tests.iter().rposition(|&(tested, _)| tested == part)?;
            let Pattern::Test(head, fields) = &tree.patterns[row.tests[at].1] else { return None };
            Some((at, *head, fields))
        };
        let mut branches = Vec::new();
        let mut branch_of = FxHashMap::default();
        let mut others = Vec::new();
        for (_, head, fields) in rows.iter().filter_map(test_of) {
            branch_of.entry(head).or_insert_with(|| {
                let fields = fields.iter().map(|&field| self.field_variable(field));
                branches.push((head, fields.collect::<Vec<_>>(), Vec::new()));
                branches.len() - 1
            });
        }
        for mut row in rows {
            let test = test_of(&row).map(|(at, head, patterns)| (at, branch_of[&head], patterns));
            let elsewhere = match test {
                None => Some(row.clone()),
                Some((at, ..)) if self.order == Order::Lazy && at + 1 < row.tests.len() => {
                    Some(Row { tests: row.tests[at + 1..].to_vec(), bound: Vec::new(), arm: None })
                }
                Some(_) => None,
            };
            *work = work.checked_sub(1)?;
            if let Some(copy) = elsewhere {
                *work = work.checked_sub(branches.len() * (1 + copy.tests.len() + copy.bound.len()))?;
                let unfit = branches
                    .iter_mut()
                    .enumerate()
                    .filter(|(index, _)| test.is_none_or(|test| test.1 != *index));
                unfit.for_each(|(_, (.., rows))| rows.push(copy.clone()));
                others.push(copy);
            }
            if let Some((at, branch, patterns)) = test {
                row.tests.remove(at);
                self.insert(&mut row, at, &branches[branch].1, patterns);
                branches[branch].2.push(row);
            }
        }
        let mut decide = |rows| deep(|| self.decide(rows, leaves, work));
        let branches = branches.into_iter().map(|(head, fields, rows)| Some((head, fields, decide(rows)?)));
        Some(Decision::Test(part, branches.collect::<Option<_>>()?, Box::new(decide(others)?)))
    }

    fn field_variable(&mut self, pattern: PatternId) -> Var {
        match self.tree.patterns[pattern] {
            Pattern::Var(var) => self.names.fresh_like(var),
            _ => self.names.fresh("part"),
        }
    }

    /// A function of these variables, or of a dummy if there are none.
    fn continuation(&mut self, params: &[Var], body: Term, loc: Loc) -> Term {
        match params {
            [] => Kind::Fn(self.names.fresh("_"), body).at(loc),
            _ => Term::function(params, body, loc),
        }
    }

    /// `None` if the match fails here, with no `next` row to try.
    fn emit(
        &mut self,
        mut tree: Decision,
        targets: &mut [Target],
        next: Option<Var>,
        loc: Loc,
    ) -> Option<Term> {
        let resume = |function, mut args: Vec<Term>| {
            args.extend(args.is_empty().then(|| Kind::Int(0).at(loc)));
            Term::var(function, loc).apply(args, loc)
        };
        match &mut tree {
            Decision::Fail => next.map(|next| resume(next, Vec::new())),
            Decision::Arm(arm, bound) => Some(match &mut targets[*arm] {
                Target::Shared(arm, vars) => {
                    resume(*arm, vars.iter().map(|var| Term::var(bound[var], loc)).collect())
                }
                Target::Only(body) => {
                    let used = bound.iter().filter(|(var, _)| &*self.names.vars[**var] != "_");
                    nest(
                        used.map(|(&var, &part)| Binding::Let(var, Term::var(part, loc))).collect(),
                        body.take(),
                    )
                }
            }),
            Decision::Test(part, branches, others) => deep(|| {
                let others = std::mem::replace(&mut **others, Decision::Fail);
                let default = self.emit(others, targets, next, loc).ok_or(Fault::NoMatch);
                let mut arms = Vec::new();
                for (head, fields, tree) in branches.drain(..) {
                    let body = self.emit(tree, targets, next, loc).unwrap_or_else(|| failure(loc));
                    arms.push(Arm { head, fields, body });
                }
                Some(Kind::Case(Case { subject: Term::var(*part, loc), arms, default }).at(loc))
            }),
        }
    }
}

/// A match that fails.
fn failure(loc: Loc) -> Term {
    let arms = vec![Arm { head: Head::Int(1), fields: Vec::new(), body: Kind::Int(0).at(loc) }];
    Kind::Case(Case { subject: Kind::Int(0).at(loc), arms, default: Err(Fault::NoMatch) }).at(loc)
}

impl Drop for Decision {
    fn drop(&mut self) {
        if let Self::Test(_, branches, others) = self {
            deep(|| {
                branches.clear();
                **others = Self::Fail;
            });
        }
    }
}
