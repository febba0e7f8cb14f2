//! Runs a delayed term at once if that is cheap and cannot be noticed: it is small, calls nothing, cannot
//! trap, and forces only variables that never hold a thunk.
//!
//! The last condition is solved optimistically, since a counter such as `from (n + 1)` is free of thunks only
//! if its own next value is.

use cranelift_entity::EntitySet;

use crate::Order;
use crate::analysis::{Effect, Effects, Flow, Slot};
use crate::term::{Kind, Term};

/// The most subterms that are evaluated speculatively.
const CHEAP: usize = 24;

pub(super) fn run(term: &mut Term) {
    let flow = Flow::of_closed(term);
    let effects = Effects::new(term, &flow, Order::Lazy);
    let (mut spreads, mut pending) = (flow.moves.clone(), Vec::new());
    for part in term.subterms() {
        match &*part.kind {
            Kind::LetRec(group, _) => {
                pending.extend(
                    group.iter().filter(|(_, value)| !value.is_function()).map(|(_, value)| value.slot),
                );
            }
            Kind::Delay(body) => match forced_by_cheap(body, &flow, &effects) {
                Some(forced) => forced.into_iter().for_each(|slot| spreads[slot].push(part.slot)),
                None => pending.push(part.slot),
            },
            _ => {}
        }
    }
    let mut holds_thunk = EntitySet::new();
    while let Some(slot) = pending.pop() {
        if holds_thunk.insert(slot) {
            pending.extend(&spreads[slot]);
        }
    }
    term.rewrite_upwards(&mut |term| {
        if let Kind::Delay(body) = &mut *term.kind
            && !holds_thunk.contains(term.slot)
        {
            *term = body.take();
        }
    });
}

/// The slots that the term forces, if it is cheap and has no other effect.
fn forced_by_cheap(term: &Term, flow: &Flow, effects: &Effects<'_>) -> Option<Vec<Slot>> {
    let (mut forced, mut pending) = (Vec::new(), vec![term]);
    for _ in 0..=CHEAP {
        let Some(term) = pending.pop() else { return Some(forced) };
        match &*term.kind {
            Kind::Force(var) => forced.push(flow.vars[*var]),
            Kind::Fn(..) | Kind::Delay(_) => {}
            Kind::App(..) | Kind::LetRec(..) => return None,
            _ if effects.of_step(term) != Effect::TOTAL => return None,
            _ => pending.extend(term.children()),
        }
    }
    None
}
