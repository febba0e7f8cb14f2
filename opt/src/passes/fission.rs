//! Splits a loop in two, so that the stores which need nothing from earlier iterations can use vectors.
//!
//! Each part computes what it needs by itself. No access of the part that runs second may come, in the
//! original order, before one of the first part that it meets.

use tierce_ir::{Function, Inst, Operand};

use super::vectorize;
use crate::Context;
use crate::loops::counted::dependence::{Access, DEPENDS, pairs};
use crate::loops::counted::{self, Counted, Done, Obstacle, Region, Renaming, Shape, Step};

/// A second loop must run this often to earn its own start.
const MIN_TRIPS: u64 = 48;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    cx.may_reorder()
        && counted::transform(func, cx, Shape::Storing, Some("loop not split"), |region| split(region, cx))
}

/// Some of a loop's stores and results, with all that they need.
struct Part {
    counted: Counted,
    accesses: Vec<Access>,
    /// Where each access was in the whole loop.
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
        Self { accesses: Access::all(region, &counted.insts(), &[&counted]), counted, places }
    }

    /// Makes sure that all of this part may run before all of the other.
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

fn split(region: &mut Region<'_>, cx: &Context<'_>) -> Result<Done, Obstacle> {
    let mut whole = region.loops.remove(0);
    region.prune(&mut whole);
    let results: Vec<_> =
        region.outputs.iter().map(|&(_, value)| value).filter(|&value| region.varies(value)).collect();
    let insts: Vec<&Inst> = whole.insts();
    let stores = (0..insts.len()).filter(|&at| insts[at].dst.is_none());
    let (mut free, mut bound): (Vec<_>, Vec<_>) = stores.partition(|&at| {
        let part = Part::new(region, &whole, &[at], &[]);
        part.counted.carried.is_empty() && (cx.is_forced || vectorize::pays(region, cx, &part.counted))
    });
    if cx.is_forced && bound.is_empty() && free.len() > 1 {
        bound = free.split_off(1);
    }
    if free.is_empty() || (bound.is_empty() && results.is_empty()) {
        return Err(counted::UNREMARKABLE);
    }
    let [free, bound] = [(&free, &[][..]), (&bound, &results)]
        .map(|(stores, results)| Part::new(region, &whole, stores, results));
    if !cx.is_forced {
        if whole.is_shorter_than(MIN_TRIPS) || vectorize::pays(region, cx, &whole) {
            return Err(counted::UNREMARKABLE);
        } else if !vectorize::pays_for_a_loop(region, cx, &free.counted) {
            return Err("vectors would not earn a second loop");
        }
    }
    for [first, second] in [[&free, &bound], [&bound, &free]] {
        if region.attempt(|region| first.precede(second, region)) {
            // The results must outlast the free part, which computes some of the same values.
            let own = Renaming::default().copy(region, &free.counted.body);
            let made = |part: &Part| Counted {
                body: if std::ptr::eq(part, &free) { own.clone() } else { part.counted.body.clone() },
                ..part.counted.clone()
            };
            region.loops = vec![made(first), made(second)];
            return Ok(Done::Replaced("loop split in two"));
        }
    }
    Err(DEPENDS)
}
