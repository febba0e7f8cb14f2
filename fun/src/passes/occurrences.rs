//! Counts the uses of each variable, and drops the bindings that have none.

use cranelift_entity::SecondaryMap;

use super::PassContext;
use crate::names::Var;
use crate::term::{Kind, Term};
use crate::{Order, deep};

/// How much of a term is searched to show that it is a value.
const VALUE_SIZE: usize = 256;

#[derive(Clone, Copy, Default)]
pub(super) struct Uses {
    pub(super) count: usize,
    /// Whether one is inside a `fn` that the binding is outside of, and so may be reached many times.
    pub(super) is_repeated: bool,
    /// The number of `fn`s around the binding.
    depth: usize,
}

pub(super) fn count(term: &mut Term, cx: &mut PassContext<'_>) -> SecondaryMap<Var, Uses> {
    let mut uses = SecondaryMap::new();
    visit(term, 0, &mut uses, cx);
    uses
}

/// Whether eager evaluation of the term plainly does nothing but allocate.
pub(super) fn is_value(term: &Term) -> bool {
    let mut pending = vec![term];
    for _ in 0..VALUE_SIZE {
        match pending.pop().map(|term| &*term.kind) {
            None => return true,
            Some(Kind::Int(_) | Kind::Var(_) | Kind::Fn(..)) => {}
            Some(Kind::Con(_, fields)) => pending.extend(fields.iter().take(VALUE_SIZE)),
            Some(_) => break,
        }
    }
    false
}

/// A body is counted before its bindings, so that what only dead code uses is dead too.
fn visit(term: &mut Term, depth: usize, uses: &mut SecondaryMap<Var, Uses>, cx: &mut PassContext<'_>) {
    deep(|| {
        let is_dead = |(var, value): (&Var, &Term), uses: &SecondaryMap<Var, Uses>, order| {
            uses[*var].count == 0 && (order == Order::Lazy || is_value(value))
        };
        match &mut *term.kind {
            Kind::Var(var) => {
                uses[*var].count += 1;
                uses[*var].is_repeated |= depth > uses[*var].depth;
            }
            Kind::Fn(param, body) => {
                uses[*param].depth = depth + 1;
                visit(body, depth + 1, uses, cx);
            }
            Kind::Let(var, value, body) => {
                uses[*var].depth = depth;
                visit(body, depth, uses, cx);
                if !is_dead((var, value), uses, cx.order) {
                    return visit(value, depth, uses, cx);
                }
                cx.note_change(value.loc, format!("removed the unused `{}`", cx.names.vars[*var]));
                *term = body.take();
            }
            Kind::LetRec(group, body) => {
                visit(body, depth, uses, cx);
                if !group.iter().all(|(var, value)| is_dead((var, value), uses, cx.order)) {
                    return group.iter_mut().for_each(|(_, value)| visit(value, depth, uses, cx));
                }
                cx.note_change(group[0].1.loc, format!("removed the unused `{}`", cx.names.vars[group[0].0]));
                *term = body.take();
            }
            kind => {
                if let Kind::Case(case) = kind {
                    case.arms.iter().flat_map(|arm| &arm.fields).for_each(|&field| uses[field].depth = depth);
                }
                term.children_mut().into_iter().for_each(|part| visit(part, depth, uses, cx));
            }
        }
    })
}
