//! Loop fission: splits a loop in two, so that the stores that need no loop-carried value can be vectorised.
//!
//! Each part computes all the values that it needs itself. One part runs completely before the other. So
//! wherever accesses of the two parts conflict on a cell, the first part's access must also have come first
//! in the original.

use tierce_ir::{Function, Inst, Operand};

use super::vectorize;
use crate::context::PassContext;
use crate::loops::counted::dependence::{DEPENDS, LoopAccess, pairs};
use crate::loops::counted::{self, Counted, Obstacle, Pattern, Region, Renaming, Rewrite, Step};

/// A shorter loop would gain less than it costs to start a second one.
const MIN_TRIPS: u64 = 48;

pub(crate) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    cx.may_reorder()
        && counted::transform(func, cx, Pattern::WithStore, Some("loop not split"), |region| {
            split(region, cx)
        })
}

/// Some of a loop's stores and results, with all that they need.
struct Part {
    counted: Counted,
    accesses: Vec<LoopAccess>,
    /// The index of each access in the body of the whole loop.
    places: Vec<usize>,
}

impl Part {
    fn new(region: &Region<'_>, whole: &Counted, stores: &[usize], results: &[Operand]) -> Self {
        let insts = whole.insts();
        let needed =
            whole.slice(stores.iter().flat_map(|&at| insts[at].args.clone()).chain(results.iter().copied()));
        let mut places: Vec<_> = (0..insts.len()).collect();
        places.retain(|at| insts[*at].dst.map_or(stores.contains(at), |dst| needed.contains(&dst)));
        let mut counted = Counted {
            body: places.iter().map(|&at| Step::Inst(insts[at].clone())).collect(),
            ..whole.clone()
        };
        counted.carried.retain(|carried| needed.contains(&carried.reg));
        places.retain(|&at| insts[at].accessed_space().is_some());
        Self { accesses: LoopAccess::all(region, &counted.insts(), &[&counted]), counted, places }
    }

    /// Requires that all of this part may run before all of the other.
    fn precede(&self, other: &Self, region: &mut Region<'_>) -> Result<(), Obstacle> {
        for (a, b) in pairs(&self.accesses, &other.accesses, |a, b| self.places[a] < other.places[b])? {
            region.require_forward(a, b, i64::MAX)?;
        }
        for (a, b) in pairs(&self.accesses, &other.accesses, |a, b| self.places[a] > other.places[b])? {
            region.require_apart(a, b)?;
        }
        Ok(())
    }
}

fn split(region: &mut Region<'_>, cx: &PassContext<'_>) -> Result<Rewrite, Obstacle> {
    let mut whole = region.loops.remove(0);
    region.prune(&mut whole);
    let results: Vec<_> =
        region.outputs.iter().map(|&(_, value)| value).filter(|&value| region.varies(value)).collect();
    let insts: Vec<&Inst> = whole.insts();
    let stores = (0..insts.len()).filter(|&at| insts[at].dst.is_none());
    let (mut parallel, mut serial): (Vec<_>, Vec<_>) = stores.partition(|&at| {
        let part = Part::new(region, &whole, &[at], &[]);
        part.counted.carried.is_empty() && (cx.is_forced || vectorize::pays(region, cx, &part.counted))
    });
    if cx.is_forced && serial.is_empty() && parallel.len() > 1 {
        serial = parallel.split_off(1);
    }
    if parallel.is_empty() || (serial.is_empty() && results.is_empty()) {
        return Err(counted::NO_REMARK);
    }
    let [parallel, serial] = [(&parallel, &[][..]), (&serial, &results)]
        .map(|(stores, results)| Part::new(region, &whole, stores, results));
    if !cx.is_forced {
        if whole.is_shorter_than(MIN_TRIPS) || vectorize::pays(region, cx, &whole) {
            return Err(counted::NO_REMARK);
        } else if !vectorize::pays_for_a_loop(region, cx, &parallel.counted) {
            return Err("vectors would not earn a second loop");
        }
    }
    for [first, second] in [[&parallel, &serial], [&serial, &parallel]] {
        if region.attempt(|region| first.precede(second, region)) {
            // Both parts may compute the same value. The parallel one gets new registers, so that it
            // overwrites no result.
            let own = Renaming::default().copy(region, &parallel.counted.body);
            let made = |part: &Part| Counted {
                body: if std::ptr::eq(part, &parallel) { own.clone() } else { part.counted.body.clone() },
                ..part.counted.clone()
            };
            region.loops = vec![made(first), made(second)];
            return Ok(Rewrite::Complete("loop split in two"));
        }
    }
    Err(DEPENDS)
}
