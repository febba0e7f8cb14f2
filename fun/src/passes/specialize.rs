//! `specialize`: gives a call of a recursive function a copy of its own, with the function that it is passed
//! built in.
//!
//! A parameter is *static* if every recursive call passes it on unchanged. Then it has one value throughout,
//! which the copy can take from a binding around it. Only a `fn` or the name of one is built in: that is a
//! value, so evaluating it early changes nothing. An argument that grows from call to call is not static, and
//! the calls within a function are never specialised for itself, so a copy never leads to further copies.

use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::Loc;

use super::PassContext;
use crate::deep;
use crate::names::Var;
use crate::term::{Binding, Kind, Term, nest};

/// The largest group of functions that is copied.
const MAX_SIZE: usize = 600;

pub(super) fn run(term: &mut Term, cx: &mut PassContext<'_>) {
    Specializer {
        cx,
        groups: Default::default(),
        members: Default::default(),
        functions: Default::default(),
    }
    .term(term);
}

/// Functions that call each other. A static parameter has the same place in all of them.
struct Group {
    functions: Vec<(Var, Term)>,
    statics: Vec<usize>,
    size: usize,
}

struct Specializer<'a, 'n> {
    cx: &'a mut PassContext<'n>,
    groups: Vec<Group>,
    members: FxHashMap<Var, usize>,
    /// The variables that are bound to a `fn`.
    functions: FxHashSet<Var>,
}

impl Specializer<'_, '_> {
    fn term(&mut self, term: &mut Term) {
        deep(|| match &mut *term.kind {
            Kind::LetRec(group, body) => {
                self.functions
                    .extend(group.iter().filter(|(_, value)| value.is_function()).map(|(var, _)| var));
                group.iter_mut().for_each(|(_, value)| self.term(value));
                if let Some(candidate) = Group::new(group) {
                    self.members.extend(group.iter().map(|&(var, _)| (var, self.groups.len())));
                    self.groups.push(candidate);
                }
                self.term(body);
            }
            Kind::App(..) => {
                let (mut head, mut args) = term.take().into_spine();
                self.term(&mut head);
                args.iter_mut().for_each(|(arg, _)| self.term(arg));
                *term = self.call(head, args);
            }
            kind => {
                if let Kind::Let(var, value, _) = kind {
                    self.functions.extend(value.is_function().then_some(*var));
                }
                term.children_mut().into_iter().for_each(|part| self.term(part));
            }
        })
    }

    fn call(&mut self, head: Term, args: Vec<(Term, Loc)>) -> Term {
        let Some((callee, group)) =
            head.variable().and_then(|var| Some((var, &self.groups[*self.members.get(&var)?])))
        else {
            return head.with_spine(args);
        };
        let is_known =
            |arg: &Term| arg.is_function() || arg.variable().is_some_and(|var| self.functions.contains(&var));
        let chosen =
            group.statics.iter().copied().filter(|&at| args.get(at).is_some_and(|(arg, _)| is_known(arg)));
        // A copy with no parameter left would not be a function.
        let least = group.functions.iter().map(|(_, function)| function.lambda().0.len()).min().unwrap_or(1);
        let chosen: Vec<_> = chosen.take(least - 1).collect();
        if chosen.is_empty() || !self.cx.spend(group.size) {
            return head.with_spine(args);
        }
        let names = &mut *self.cx.names;
        let params = group.functions[0].1.lambda().0;
        let fixed: Vec<_> = chosen.iter().map(|&at| names.fresh_like(params[at])).collect();
        let mut renaming: FxHashMap<_, _> =
            group.functions.iter().map(|&(var, _)| (var, names.fresh_like(var))).collect();
        for (_, function) in &group.functions {
            let params = function.lambda().0;
            renaming.extend(chosen.iter().map(|&at| params[at]).zip(fixed.iter().copied()));
        }
        let copies = group.functions.iter().map(|(var, function)| {
            let copy = group.without(function, &chosen).renamed(renaming.clone(), names);
            (renaming[var], copy)
        });
        let copies = Binding::Rec(copies.collect());
        let (built_in, passed) = split(args, &chosen);
        let params: Vec<_> = fixed.iter().map(|&param| format!("`{}`", names.vars[param])).collect();
        let text = format!("specialized `{}` for its argument {}", names.vars[callee], params.join(" and "));
        self.cx.note_change(head.loc, text);
        let bindings = fixed.into_iter().zip(built_in).map(|(var, (arg, _))| Binding::Let(var, arg));
        nest(bindings.chain([copies]).collect(), Term::var(renaming[&callee], head.loc).with_spine(passed))
    }
}

/// The items at the `chosen` places, and the others.
fn split<T>(items: Vec<T>, chosen: &[usize]) -> (Vec<T>, Vec<T>) {
    let mut places = 0..;
    items.into_iter().partition(|_| places.next().is_some_and(|at| chosen.contains(&at)))
}

impl Group {
    fn new(functions: &[(Var, Term)]) -> Option<Self> {
        let size = functions
            .iter()
            .try_fold(0, |size, (_, function)| Some(size + function.size_within(MAX_SIZE - size)?))?;
        let least = functions.iter().map(|(_, function)| function.lambda().0.len()).min()?;
        let mut statics: Vec<_> = (0..least).collect();
        for (_, function) in functions {
            let (params, body) = function.lambda();
            let mut pending = vec![body];
            while let Some(term) = pending.pop() {
                let (head, args) = term.spine();
                if functions.iter().any(|&(var, _)| head.variable() == Some(var)) {
                    statics.retain(|&at| {
                        args.get(at).is_some_and(|arg| arg.value.variable() == Some(params[at]))
                    });
                }
                pending.extend(args.iter().map(|arg| arg.value).chain(head.children()));
            }
        }
        (!statics.is_empty()).then(|| Self { functions: functions.to_vec(), statics, size })
    }

    /// One of the functions, with these parameters left out of it and of its recursive calls.
    fn without(&self, function: &Term, chosen: &[usize]) -> Term {
        let (params, mut body) = function.clone().into_lambda();
        self.shorten_calls(&mut body, chosen);
        Term::function(&split(params, chosen).1, body, function.loc)
    }

    fn shorten_calls(&self, term: &mut Term, chosen: &[usize]) {
        let (mut head, mut args) = term.take().into_spine();
        if self.functions.iter().any(|&(var, _)| head.variable() == Some(var)) {
            args = split(args, chosen).1;
        }
        let parts = args.iter_mut().map(|(arg, _)| arg).chain(head.children_mut());
        parts.for_each(|part| deep(|| self.shorten_calls(part, chosen)));
        *term = head.with_spine(args);
    }
}
