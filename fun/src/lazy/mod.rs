//! Spells out call by need, so that what follows sees only an eager term with thunks in it.
//!
//! First every argument, field and binding is delayed and every variable forced. Then a thunk is removed if it is
//! sure to be needed, or cheaper to run than to make. The flow analysis finds which places still meet a thunk, and
//! everywhere else a `Force` costs nothing.

mod deep_folds;
mod speculation;
mod strictness;

use crate::deep;
use crate::names::Names;
use crate::term::{Kind, Term};

pub(crate) fn make_explicit(term: &mut Term, names: &mut Names) {
    strict(term);
    strictness::run(term, names);
    speculation::run(term);
    deep_folds::run(term, names);
}

/// A term whose value is needed here.
fn strict(term: &mut Term) {
    deep(|| match &mut *term.kind {
        Kind::Var(var) => *term.kind = Kind::Force(*var),
        Kind::Con(_, fields) => fields.iter_mut().for_each(non_strict),
        Kind::App(needed, waiting) | Kind::Let(_, waiting, needed) => {
            strict(needed);
            non_strict(waiting);
        }
        Kind::LetRec(group, body) => {
            // A recursive value has to exist before its parts do, so it is a thunk whatever it is.
            for (_, value) in group {
                if value.is_function() { strict(value) } else { delay(value) }
            }
            strict(body);
        }
        _ => term.children_mut().into_iter().for_each(strict),
    })
}

/// A term whose value may never be needed.
fn non_strict(term: &mut Term) {
    match *term.kind {
        Kind::Var(_) => {}
        Kind::Int(_) | Kind::Con(..) | Kind::Fn(..) => strict(term),
        _ => delay(term),
    }
}

fn delay(term: &mut Term) {
    strict(term);
    *term = Kind::Delay(term.take()).at(term.loc);
}
