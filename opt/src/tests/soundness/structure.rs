//! Dominators, trip counts and the effects of calls.

use cranelift_entity::EntityRef;
use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::internal::Dominators;
use tierce_ir::{BlockId, Callee, Cfg, FuncId, Inst};

use super::{each_program, inst, watch};
use crate::analysis::loops::Loops;
use crate::dataflow::Solver;
use crate::loops::induction::Inductions;

#[test]
fn dominators_trip_counts_and_effects() {
    each_program(|program, graph, checked| {
        let shape = |func| {
            let cfg = Cfg::new(func);
            let (dominators, loops) = (Dominators::new(&cfg), Loops::of(&cfg));
            let inductions = Inductions::new(func, &cfg, &dominators, &loops, |_| true, Solver::Worklist);
            let trips: FxHashMap<_, _> = loops
                .headers()
                .iter()
                .filter_map(|&header| Some((header, inductions.of(header).trips?)))
                .collect();
            (dominators, loops, trips)
        };
        let (shapes, mut stack): (Vec<_>, Vec<FuncId>) =
            (program.functions.values().map(shape).collect(), Vec::new());
        // The blocks that have run, and how often each running loop has come to its header.
        watch(program, |view, (seen, rounds): &mut (FxHashSet<BlockId>, FxHashMap<BlockId, u64>)| {
            let (func, (block, index)) = (view.function(), view.position());
            stack.truncate(view.depth() - 1);
            stack.push(func.origin);
            for &caller in &stack {
                assert!(
                    inst(view)
                        .and_then(Inst::written_space)
                        .is_none_or(|space| graph.writes(Callee::Direct(caller), space))
                );
                assert!(
                    inst(view)
                        .and_then(Inst::loaded_space)
                        .is_none_or(|space| graph.reads(Callee::Direct(caller), space))
                );
            }
            let ((dominators, loops, trips), 0) = (&shapes[func.origin.index()], index) else { return };
            assert!(dominators.parent(block).is_none_or(|parent| seen.contains(&parent)));
            seen.insert(block);
            for (header, count) in rounds.extract_if(|&header, _| !loops.contains(header, block)) {
                // A test in the header runs once more than the body.
                let (trips, is_exact) = trips[&header];
                assert!(
                    count <= trips + 1 && (!is_exact || count >= trips),
                    "{count} rounds for {trips} trips"
                );
                *checked += 1;
            }
            if trips.contains_key(&block) {
                *rounds.entry(block).or_default() += 1;
            }
        });
    });
}
