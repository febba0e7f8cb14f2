//! Terms: the small core that the passes rewrite. Patterns are flat, and every binder is unique.

mod print;

use cranelift_entity::packed_option::ReservedValue;
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};
use tierce_ir::{BinOp, Loc};

use crate::analysis::Slot;
use crate::deep;
use crate::fault::Fault;
use crate::names::{Names, Tag, Var};
use crate::syntax::{Head, ListOp};

pub(crate) use print::print;

#[derive(Debug)]
pub(crate) struct Term {
    pub(crate) kind: Box<Kind>,
    pub(crate) loc: Loc,
    /// Where the latest flow analysis keeps its facts about this term.
    pub(crate) slot: Slot,
}

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Int(i64),
    Var(Var),
    Con(Tag, Vec<Term>),
    Fn(Var, Term),
    App(Term, Term),
    Prim(BinOp, Term, Term),
    Let(Var, Term, Term),
    LetRec(Vec<(Var, Term)>, Term),
    Case(Case),
    /// A built-in function with all its arguments. These are expanded into loops after the passes.
    List(ListOp, Vec<Term>),
    /// A thunk. Only after the passes is laziness spelt out with this and `Force`, in an eager term.
    Delay(Term),
    /// A variable's value, after running the thunk that it may hold.
    Force(Var),
}

/// Evaluates its subject, and chooses by the outermost part.
#[derive(Clone, Debug)]
pub(crate) struct Case {
    pub(crate) subject: Term,
    /// No two have the same head.
    pub(crate) arms: Vec<Arm>,
    pub(crate) default: Result<Term, Fault>,
}

#[derive(Clone, Debug)]
pub(crate) struct Arm {
    pub(crate) head: Head,
    pub(crate) fields: Vec<Var>,
    pub(crate) body: Term,
}

/// A `let` or a `let rec` without its body.
pub(crate) enum Binding {
    Let(Var, Term),
    Rec(Vec<(Var, Term)>),
}

impl Binding {
    pub(crate) fn around(self, body: Term) -> Term {
        let loc = body.loc;
        match self {
            Self::Let(var, value) => Kind::Let(var, value, body).at(loc),
            Self::Rec(group) => Kind::LetRec(group, body).at(loc),
        }
    }
}

/// `body` inside these bindings, of which the first is the outermost.
pub(crate) fn nest(bindings: Vec<Binding>, body: Term) -> Term {
    bindings.into_iter().rev().fold(body, |body, binding| binding.around(body))
}

impl Kind {
    pub(crate) fn at(self, loc: Loc) -> Term {
        Term { kind: Box::new(self), loc, slot: Slot::reserved_value() }
    }
}

impl Case {
    pub(crate) fn bodies(&self) -> impl DoubleEndedIterator<Item = &Term> {
        self.arms.iter().map(|arm| &arm.body).chain(&self.default)
    }

    pub(crate) fn bodies_mut(&mut self) -> impl Iterator<Item = &mut Term> {
        self.arms.iter_mut().map(|arm| &mut arm.body).chain(&mut self.default)
    }
}

impl Clone for Term {
    fn clone(&self) -> Self {
        Self { kind: deep(|| self.kind.clone()), ..*self }
    }
}

impl Drop for Term {
    fn drop(&mut self) {
        if !matches!(*self.kind, Kind::Int(_) | Kind::Var(_)) {
            deep(|| *self.kind = Kind::Int(0));
        }
    }
}

/// Making terms.
impl Term {
    pub(crate) fn var(var: Var, loc: Loc) -> Self {
        Kind::Var(var).at(loc)
    }

    /// An integer, or a constructor without fields.
    pub(crate) fn constant(head: Head, loc: Loc) -> Self {
        match head {
            Head::Int(value) => Kind::Int(value).at(loc),
            Head::Con(tag) => Kind::Con(tag, Vec::new()).at(loc),
        }
    }

    pub(crate) fn function(params: &[Var], body: Self, loc: Loc) -> Self {
        params.iter().rev().fold(body, |body, &param| Kind::Fn(param, body).at(loc))
    }

    pub(crate) fn apply(self, args: impl IntoIterator<Item = Self>, loc: Loc) -> Self {
        args.into_iter().fold(self, |function, arg| Kind::App(function, arg).at(loc))
    }

    pub(crate) fn branch(condition: Self, yes: Self, no: Self, loc: Loc) -> Self {
        let arm = |tag, body| Arm { head: Head::Con(tag), fields: Vec::new(), body };
        let arms = vec![arm(Tag::TRUE, yes), arm(Tag::FALSE, no)];
        Kind::Case(Case { subject: condition, arms, default: Err(Fault::NotTruth) }).at(loc)
    }

    /// A copy with binders of its own.
    pub(crate) fn duplicate(&self, names: &mut Names) -> Self {
        self.renamed(FxHashMap::default(), names)
    }

    /// A copy with binders of its own, and other names for these free variables.
    pub(crate) fn renamed(&self, mut renaming: FxHashMap<Var, Var>, names: &mut Names) -> Self {
        let mut copy = self.clone();
        let mut pending = vec![&mut copy];
        while let Some(term) = pending.pop() {
            let binders: SmallVec<[&mut Var; 2]> = match &mut *term.kind {
                Kind::Var(var) | Kind::Force(var) => {
                    *var = renaming.get(var).copied().unwrap_or(*var);
                    continue;
                }
                Kind::Fn(var, _) | Kind::Let(var, ..) => smallvec![var],
                Kind::LetRec(group, _) => group.iter_mut().map(|(var, _)| var).collect(),
                Kind::Case(case) => case.arms.iter_mut().flat_map(|arm| &mut arm.fields).collect(),
                _ => SmallVec::new(),
            };
            for binder in binders {
                let fresh = names.fresh_like(*binder);
                renaming.insert(std::mem::replace(binder, fresh), fresh);
            }
            pending.extend(term.children_mut());
        }
        copy
    }
}

/// The direct parts of a term, in the order in which they are written.
macro_rules! children {
    ($kind:expr, $iter:ident, $($borrow:tt)+) => {
        match $kind {
            Kind::Int(_) | Kind::Var(_) | Kind::Force(_) => SmallVec::new(),
            Kind::Con(_, parts) | Kind::List(_, parts) => parts.$iter().collect(),
            Kind::Fn(_, body) | Kind::Delay(body) => smallvec![body],
            Kind::App(a, b) | Kind::Prim(_, a, b) | Kind::Let(_, a, b) => smallvec![a, b],
            Kind::LetRec(group, body) => group.$iter().map(|(_, value)| value).chain([body]).collect(),
            Kind::Case(Case { subject, arms, default }) => {
                [subject].into_iter().chain(arms.$iter().map(|arm| $($borrow)+ arm.body)).chain(default).collect()
            }
        }
    };
}

/// Taking terms apart.
impl Term {
    pub(crate) fn into_kind(mut self) -> Kind {
        std::mem::replace(&mut self.kind, Kind::Int(0))
    }

    /// Moves the term out, and leaves a placeholder.
    pub(crate) fn take(&mut self) -> Self {
        std::mem::replace(self, Kind::Int(0).at(self.loc))
    }

    pub(crate) fn children(&self) -> SmallVec<[&Self; 3]> {
        children!(&*self.kind, iter, &)
    }

    pub(crate) fn children_mut(&mut self) -> SmallVec<[&mut Self; 3]> {
        children!(&mut *self.kind, iter_mut, &mut)
    }

    /// The term and all within it, each before its parts.
    pub(crate) fn subterms(&self) -> impl Iterator<Item = &Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            pending.pop().inspect(|term| pending.extend(term.children().into_iter().rev()))
        })
    }

    /// Calls `rewrite` on the term and all within it, each after its parts.
    pub(crate) fn rewrite_upwards(&mut self, rewrite: &mut impl FnMut(&mut Self)) {
        deep(|| self.children_mut().into_iter().for_each(|child| child.rewrite_upwards(rewrite)));
        rewrite(self);
    }

    /// The number of subterms, if it is at most `limit`.
    pub(crate) fn size_within(&self, limit: usize) -> Option<usize> {
        Some(self.subterms().take(limit + 1).count()).filter(|&size| size <= limit)
    }

    /// The variable that it reads.
    pub(crate) fn variable(&self) -> Option<Var> {
        if let Kind::Var(var) | Kind::Force(var) = *self.kind { Some(var) } else { None }
    }

    /// Its value, if it is an integer or a constructor without fields.
    pub(crate) fn as_constant(&self) -> Option<Head> {
        match &*self.kind {
            Kind::Int(value) => Some(Head::Int(*value)),
            Kind::Con(tag, fields) if fields.is_empty() => Some(Head::Con(*tag)),
            _ => None,
        }
    }

    /// Whether a copy of it costs nothing.
    pub(crate) fn is_atom(&self) -> bool {
        matches!(*self.kind, Kind::Var(_)) || self.as_constant().is_some()
    }

    pub(crate) fn is_function(&self) -> bool {
        matches!(*self.kind, Kind::Fn(..))
    }

    /// The parameters of `fn a. fn b. ...`, and the body under them all.
    pub(crate) fn lambda(&self) -> (Vec<Var>, &Self) {
        let (mut params, mut body) = (Vec::new(), self);
        while let Kind::Fn(param, inner) = &*body.kind {
            params.push(*param);
            body = inner;
        }
        (params, body)
    }

    pub(crate) fn into_lambda(mut self) -> (Vec<Var>, Self) {
        let mut params = Vec::new();
        while let Kind::Fn(param, inner) = &mut *self.kind {
            params.push(*param);
            self = inner.take();
        }
        (params, self)
    }

    /// The `f` of `f a b ...`, and the arguments.
    pub(crate) fn spine(&self) -> (&Self, Vec<Argument<'_>>) {
        let (mut head, mut args) = (self, Vec::new());
        while let Kind::App(function, value) = &*head.kind {
            args.push(Argument { value, call: head });
            head = function;
        }
        args.reverse();
        (head, args)
    }

    /// The same, with the position of each application.
    pub(crate) fn into_spine(mut self) -> (Self, Vec<(Self, Loc)>) {
        let mut args = Vec::new();
        while let Kind::App(function, value) = &mut *self.kind {
            args.push((value.take(), self.loc));
            self = function.take();
        }
        args.reverse();
        (self, args)
    }

    /// Undoes [`into_spine`](Self::into_spine).
    pub(crate) fn with_spine(self, args: impl IntoIterator<Item = (Self, Loc)>) -> Self {
        args.into_iter().fold(self, |function, (arg, loc)| Kind::App(function, arg).at(loc))
    }

    /// The parts that give the term's value, once its bindings and its choices are made.
    pub(crate) fn results(&self) -> Vec<&Self> {
        let (mut results, mut pending) = (Vec::new(), vec![self]);
        while let Some(term) = pending.pop() {
            match &*term.kind {
                Kind::Let(.., body) | Kind::LetRec(_, body) => pending.push(body),
                Kind::Case(case) => pending.extend(case.bodies().rev()),
                _ => results.push(term),
            }
        }
        results
    }

    /// Moves the bindings at its top to `bindings`, and gives what is under them.
    pub(crate) fn peel(mut self, bindings: &mut Vec<Binding>) -> Self {
        loop {
            let (binding, body) = match &mut *self.kind {
                Kind::Let(var, value, body) => (Binding::Let(*var, value.take()), body.take()),
                Kind::LetRec(group, body) => (Binding::Rec(std::mem::take(group)), body.take()),
                _ => return self,
            };
            bindings.push(binding);
            self = body;
        }
    }
}

/// One argument of a curried call.
#[derive(Clone, Copy)]
pub(crate) struct Argument<'t> {
    pub(crate) value: &'t Term,
    /// The application that supplies it.
    pub(crate) call: &'t Term,
}
