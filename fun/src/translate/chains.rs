//! Tail calls modulo constructors: `x # f y` in `f` runs as a loop.
//!
//! The cell is made first, with a hole for its last field, and what the function would have returned fills
//! the hole. So `map`, `filter` and producers written by hand build a list of any length in one frame. No
//! program can see a cell before its hole is filled.

use rustc_hash::FxHashSet;
use tierce_ir::{FuncId, Operand, Reg};

use super::Emitter;
use super::layout::{Repr, Variant};
use super::values::Value;
use crate::analysis::{FnId, Slot};
use crate::deep;
use crate::names::Tag;
use crate::term::{Kind, Term};

/// The cells that a function has made so far. Both ends are `null` until there is one.
pub(super) struct Chain {
    tag: Tag,
    repr: Repr,
    /// The slots of the constructors that add to it.
    links: FxHashSet<Slot>,
    first: Reg,
    last: Reg,
}

#[derive(Default)]
struct Search {
    tag: Option<Tag>,
    links: FxHashSet<Slot>,
    has_end: bool,
}

impl Emitter<'_, '_> {
    pub(super) fn start_chain(&mut self, function: FnId, body: &Term) {
        let mut search = Search::default();
        let repr = self.t.repr(self.t.flow.functions[function].result);
        self.recurses(function, body, &mut search);
        // Recursion with no way out should reach the stack limit soon, not fill the heap first.
        if let (Some(tag), true) = (search.tag, search.has_end) {
            let ty = self.ty(repr);
            let (first, last) = (self.b.local("first", ty), self.b.local("last", ty));
            self.chain = Some(Chain { tag, repr, links: search.links, first, last });
        }
    }

    /// Whether some result of the term is a call of the function, perhaps under links.
    fn recurses(&self, function: FnId, term: &Term, search: &mut Search) -> bool {
        let (flow, joins) = (self.t.flow, &self.t.closures.joins);
        let mut any = |terms: Vec<&Term>| {
            terms.into_iter().filter(|term| deep(|| self.recurses(function, term, search))).count() > 0
        };
        match &*term.kind {
            Kind::Let(var, value, body) => {
                any(joins.contains(var).then(|| value.lambda().1).into_iter().chain([body]).collect())
            }
            Kind::LetRec(group, body) => any(group
                .iter()
                .filter(|(var, _)| joins.contains(var))
                .map(|(_, value)| value.lambda().1)
                .chain([body])
                .collect()),
            Kind::Case(case) => any(case.bodies().collect()),
            Kind::Con(tag, fields) if !fields.is_empty() => {
                let hole = flow.class(term.slot).fields[tag][fields.len() - 1];
                let is_link = any(vec![&fields[fields.len() - 1]])
                    && [hole, flow.functions[function].result]
                        .iter()
                        .all(|&slot| self.t.repr(slot) == self.t.repr(term.slot))
                    && *search.tag.get_or_insert(*tag) == *tag;
                search.links.extend(is_link.then_some(term.slot));
                is_link
            }
            _ => {
                let (head, args) = term.spine();
                let is_own =
                    matches!(flow.known_call(head, &args), Some((callee, _, [])) if callee == function);
                search.has_end |= !is_own;
                is_own
            }
        }
    }

    pub(super) fn is_link(&self, term: &Term) -> bool {
        self.chain.as_ref().is_some_and(|chain| chain.links.contains(&term.slot))
    }

    /// Adds a cell with these fields and a hole.
    pub(super) fn link(&mut self, fields: &[Value]) {
        let Some(Chain { tag, repr, first, last, .. }) = self.chain else { return };
        let cell = self.allocate(repr, Variant::Con(tag), fields);
        self.fill_hole(cell, |this| this.b.assign(first, cell.operand));
        self.b.assign(last, cell.operand);
    }

    /// What the function returns, when `value` is its result at the end of the chain.
    pub(super) fn close_chain(&mut self, value: Value) -> Operand {
        let Some(Chain { first, .. }) = self.chain else { return value.operand };
        self.fill_hole(value, |this| this.b.ret(value.operand));
        first.into()
    }

    fn fill_hole(&mut self, value: Value, if_empty: impl FnOnce(&mut Self)) {
        let Some(Chain { tag, repr, last, .. }) = self.chain else { return };
        let empty = self.b.label();
        let linked = self.b.label();
        let done = self.b.label();
        self.if_null(repr.holding(last), empty, linked);
        self.b.place(linked);
        self.store(repr.holding(last), Variant::Con(tag), self.t.names.arity(tag) - 1, value);
        self.b.jump(done);
        self.b.place(empty);
        if_empty(self);
        self.b.place(done);
    }

    /// Makes a tail call unless there is a hole to fill afterwards, and tells whether that is certain.
    pub(super) fn tail_call(&mut self, callee: FuncId, args: &[Operand]) -> bool {
        let Some(Chain { repr, last, .. }) = self.chain else {
            self.b.tail_call(callee, args);
            return true;
        };
        let (empty, linked) = (self.b.label(), self.b.label());
        self.if_null(repr.holding(last), empty, linked);
        self.b.place(empty);
        self.b.tail_call(callee, args);
        self.b.place(linked);
        false
    }
}
