//! Proves that a function's calls of itself come to an end.
//!
//! It looks for one parameter that every such call moves the same way towards a value that makes no call.
//! Calls from inner functions and thunks are ignored here, because `effects` sees them as longer cycles.

use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::{BinOp, Cmp};

use super::{Flow, FnId};
use crate::names::{Tag, Var};
use crate::syntax::Head;
use crate::term::{Case, Kind, Term};
use crate::{Order, deep};

/// How many of the tests around a call are looked at, from the outermost.
const MAX_FACTS: usize = 32;

#[derive(Clone, Copy, PartialEq)]
enum Bound {
    Int(i64),
    Var(Var),
}

/// How a call moves a parameter.
#[derive(Clone, Copy, PartialEq)]
enum Progress {
    /// To a field of itself.
    Inwards,
    /// By an odd step, with no call made at this bound. An odd step wraps through every integer, so it reaches the
    /// bound.
    Steps(i64, Bound),
    /// Up (`true`) or down, and only from values where the step cannot wrap.
    Monotonic(bool),
    /// To a fraction of itself, from any value but 0.
    Shrinks,
}

pub(super) fn terminates(function: FnId, term: &Term, flow: &Flow, order: Order) -> bool {
    let (params, body) = term.lambda();
    let mut prover = Prover {
        function,
        params: &params,
        flow,
        order,
        facts: Default::default(),
        wholes: Default::default(),
        varying: Default::default(),
        common: None,
    };
    prover.term(body);
    let is_fixed =
        |progress| !matches!(progress, Progress::Steps(_, Bound::Var(var)) if prover.varying.contains(&var));
    prover.common.as_ref().is_none_or(|common| common.iter().any(|&(_, progress)| is_fixed(progress)))
}

struct Prover<'a> {
    function: FnId,
    params: &'a [Var],
    flow: &'a Flow,
    order: Order,
    /// What the tests around this point have shown.
    facts: Vec<(Var, Cmp, Bound)>,
    /// For a variable that holds a field, the outermost value that it is part of.
    wholes: FxHashMap<Var, Var>,
    /// The variables that can differ from one call to the next.
    varying: FxHashSet<Var>,
    /// The progress that every call so far makes.
    common: Option<Vec<(Var, Progress)>>,
}

fn bound(term: &Term) -> Option<Bound> {
    if let Kind::Int(value) = *term.kind { Some(Bound::Int(value)) } else { term.variable().map(Bound::Var) }
}

impl Prover<'_> {
    fn term(&mut self, term: &Term) {
        deep(|| match &*term.kind {
            Kind::Fn(..) | Kind::Delay(_) => {}
            Kind::Case(case) => self.case(case),
            Kind::App(..) => {
                let (head, args) = term.spine();
                if let Some((_, own, _)) =
                    self.flow.known_call(head, &args).filter(|call| call.0 == self.function)
                {
                    self.call(own.iter().map(|arg| arg.value));
                }
                args.iter().map(|arg| arg.value).chain([head]).for_each(|part| self.term(part));
            }
            kind => {
                match kind {
                    Kind::Let(var, value, _) => {
                        self.varying.insert(*var);
                        let whole = value.variable().and_then(|part| self.wholes.get(&part).copied());
                        self.wholes.extend(whole.map(|whole| (*var, whole)));
                    }
                    Kind::LetRec(group, _) => self.varying.extend(group.iter().map(|(var, _)| var)),
                    _ => {}
                }
                term.children().into_iter().for_each(|part| self.term(part));
            }
        })
    }

    fn case(&mut self, case: &Case) {
        self.term(&case.subject);
        let (known, subject) = (self.facts.len(), case.subject.variable());
        for arm in &case.arms {
            self.varying.extend(&arm.fields);
            if let Some(subject) = subject.filter(|_| self.order == Order::Eager) {
                let whole = self.wholes.get(&subject).copied().unwrap_or(subject);
                self.wholes.extend(arm.fields.iter().map(|&field| (field, whole)));
            }
            if let Head::Con(tag @ (Tag::TRUE | Tag::FALSE)) = arm.head {
                self.learn(&case.subject, tag == Tag::TRUE, 0);
            }
            self.term(&arm.body);
            self.facts.truncate(known);
        }
        if let Ok(default) = &case.default {
            self.facts.extend(case.arms.iter().take(MAX_FACTS).filter_map(|arm| match arm.head {
                Head::Int(value) => Some((subject?, Cmp::Ne, Bound::Int(value))),
                Head::Con(_) => None,
            }));
            self.term(default);
            self.facts.truncate(known);
        }
    }

    fn learn(&mut self, condition: &Term, holds: bool, depth: usize) {
        match &*condition.kind {
            &Kind::Prim(BinOp::Cmp(cmp), ref a, ref b) => {
                let Some(cmp) = (if holds { Some(cmp) } else { cmp.negated() }) else { return };
                let fact = |a: &Term, cmp, b| Some((a.variable()?, cmp, bound(b)?));
                self.facts.extend(fact(a, cmp, b).into_iter().chain(fact(b, cmp.swapped(), a)));
            }
            // `&&` that holds, or `||` that fails: one arm gives the opposite, so the other was taken.
            Kind::Case(Case { subject, arms, default: Err(_) }) if arms.len() == 2 && depth < 4 => {
                let opposite = Some(Head::Con(Tag::truth(!holds)));
                let Some(other) = arms.iter().position(|arm| arm.body.as_constant() == opposite) else {
                    return;
                };
                if let Head::Con(tag @ (Tag::TRUE | Tag::FALSE)) = arms[1 - other].head {
                    self.learn(subject, tag == Tag::TRUE, depth + 1);
                    self.learn(&arms[1 - other].body, holds, depth + 1);
                }
            }
            _ => {}
        }
    }

    fn call<'t>(&mut self, args: impl Iterator<Item = &'t Term>) {
        let mut made = Vec::new();
        for (&param, arg) in self.params.iter().zip(args) {
            let arg = if let Kind::Delay(body) = &*arg.kind { body } else { arg };
            if arg.variable() != Some(param) {
                self.varying.insert(param);
            }
            if arg.variable().is_some_and(|part| self.wholes.get(&part) == Some(&param)) {
                made.push((param, Progress::Inwards));
            }
            let Kind::Prim(op, a, b) = &*arg.kind else { continue };
            let (a, b) =
                if *op == BinOp::Add && bound(b) == Some(Bound::Var(param)) { (b, a) } else { (a, b) };
            let (true, Kind::Int(amount)) = (a.variable() == Some(param), &*b.kind) else { continue };
            for &(_, cmp, bound) in self.facts.iter().take(MAX_FACTS).filter(|fact| fact.0 == param) {
                made.extend(
                    progress(*op, *amount, cmp, bound)
                        .into_iter()
                        .flatten()
                        .map(|progress| (param, progress)),
                );
            }
        }
        made.truncate(MAX_FACTS);
        self.common.get_or_insert_with(|| made.clone()).retain(|progress| made.contains(progress));
    }
}

/// What passing `p op amount` for `p` achieves where `p cmp bound` holds.
fn progress(op: BinOp, amount: i64, cmp: Cmp, bound: Bound) -> [Option<Progress>; 2] {
    let limit = if let Bound::Int(limit) = bound { Some(limit) } else { None };
    let step = match op {
        BinOp::Add => amount,
        BinOp::Sub => amount.wrapping_neg(),
        _ => {
            let excludes_zero = limit.is_some_and(|limit| !tierce_ir::meaning::compare(cmp, 0, limit as u64));
            return [(op == BinOp::Div && amount >= 2 && excludes_zero).then_some(Progress::Shrinks), None];
        }
    };
    let approaches = if step > 0 {
        matches!(cmp, Cmp::Lt | Cmp::Le)
    } else {
        step < 0 && matches!(cmp, Cmp::Gt | Cmp::Ge)
    };
    let cannot_wrap = limit.is_some_and(|limit| limit.checked_add(step).is_some());
    [
        (step % 2 != 0 && matches!(cmp, Cmp::Lt | Cmp::Gt | Cmp::Ne)).then_some(Progress::Steps(step, bound)),
        (approaches && cannot_wrap).then_some(Progress::Monotonic(step > 0)),
    ]
}
