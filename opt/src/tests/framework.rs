//! The lattice laws, monotone transfer functions, and agreement among the solvers.

use std::fmt::Debug;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tierce_generator::Random;
use tierce_ir::{BinOp, Cfg, Function, Program, UnOp, meaning};

use super::generated;
use crate::analysis::call_graph::CallGraph;
use crate::analysis::constants::Constants;
use crate::analysis::copies::Copies;
use crate::analysis::copy_constants::CopyConstants;
use crate::analysis::delayable::Delayable;
use crate::analysis::expressions::{Available, Expressions, VeryBusy};
use crate::analysis::intervals::Interval;
use crate::analysis::liveness::Live;
use crate::analysis::memory::Memory;
use crate::analysis::points_to::PointsTo;
use crate::analysis::points_to::constraints::Constraints;
use crate::analysis::points_to::flow::FlowSensitive;
use crate::analysis::reaching::Reaching;
use crate::analysis::tracked::Tracked;
use crate::analysis::values::Values;
use crate::dataflow::{Analysis, Bits, Composed, Lattice, Solver};

fn joined<F: Lattice>(a: &F, b: &F) -> F {
    let mut joined = a.clone();
    let changed = joined.join(b);
    assert_eq!(changed, joined != *a, "a join says whether it changed anything");
    joined
}

fn is_below<F: Lattice>(a: &F, b: &F) -> bool {
    a.is_bottom() || joined(b, a) == *b
}

fn obeys_the_laws<F: Lattice + Debug>(a: &F, b: &F, c: &F) {
    assert_eq!(joined(a, a), *a);
    assert_eq!(joined(a, b), joined(b, a));
    assert_eq!(joined(&joined(a, b), c), joined(a, &joined(b, c)));
    let mut widened = a.clone();
    widened.widen(b);
    assert!(is_below(a, &widened) && is_below(b, &widened));
}

/// Draws facts from all the sweeps of a solver, so that they are many and fit the function.
fn check<A: Analysis<Fact: Debug>>(analysis: &A, func: &Function, cfg: &Cfg) {
    let mut facts = Vec::new();
    let naive = Solver::Naive.solve_while(analysis, func, cfg, |sweep| {
        facts.extend(cfg.order().iter().filter_map(|&block| sweep.get(block)).cloned());
        true
    });
    let [naive, round_robin, worklist] = [
        naive.unwrap(),
        Solver::RoundRobin.solve(analysis, func, cfg),
        Solver::Worklist.solve(analysis, func, cfg),
    ];
    assert!(worklist.evaluations() <= round_robin.evaluations());
    let mut random = Random::new(facts.len() as u64);
    for (block, code) in &func.blocks {
        assert_eq!((naive.get(block), round_robin.get(block)), (worklist.get(block), worklist.get(block)));
        let [a, b, c] = [(); 3].map(|()| &facts[random.below(facts.len())]);
        obeys_the_laws(a, b, c);
        let (mut low, mut high) = (a.clone(), joined(a, b));
        analysis.block(block, code, &mut low);
        analysis.block(block, code, &mut high);
        assert!(is_below(&low, &high), "{code:?} takes {a:?} to {low:?}, but more to {high:?}");
        for edge in 0..code.end.edges.len() {
            let (mut low, mut high) = (a.clone(), joined(a, b));
            let is_taken = [&mut low, &mut high].map(|fact| analysis.edge(block, &code.end, edge, fact));
            assert!(!is_taken[0] || (is_taken[1] && is_below(&low, &high)));
        }
    }
}

fn check_composed<const MUST: bool>(analysis: impl Analysis<Fact = Bits<MUST>>, func: &Function, cfg: &Cfg) {
    let plain = Solver::Worklist.solve(&analysis, func, cfg);
    let composed = Composed::new(analysis, func);
    check(&composed, func, cfg);
    let solution = Solver::Worklist.solve(&composed, func, cfg);
    assert!(func.blocks.keys().all(|block| plain.get(block) == solution.get(block)));
}

fn each_function(mut test: impl FnMut(&Program, &CallGraph, &Function, &Cfg)) {
    for program in generated(40) {
        let graph = CallGraph::new(&program);
        program.functions.values().for_each(|func| test(&program, &graph, func, &Cfg::new(func)));
    }
}

#[test]
fn gen_kill_problems_are_monotone_and_solved_alike() {
    each_function(|program, graph, func, cfg| {
        let memory = Memory::new(program, graph, func);
        let expressions = Expressions::new(func, &memory, |_, _, _| true);
        check_composed(Available(&expressions), func, cfg);
        check_composed(VeryBusy::new(&expressions, cfg), func, cfg);
        check_composed(Values::new(program, func, &memory).unwrap(), func, cfg);
        check_composed(Live::new(func), func, cfg);
        check_composed(Reaching::new(func, |_| true), func, cfg);
        check_composed(Copies::new(func), func, cfg);
        check_composed(Delayable::new(func, cfg, &memory, |_| true), func, cfg);
    });
}

#[test]
fn other_finite_problems_are_monotone_and_solved_alike() {
    each_function(|program, graph, func, cfg| {
        let tracked = &Tracked::named(func, cfg);
        check(&Live::truly(func), func, cfg);
        check(&Constants::new(func, tracked, graph), func, cfg);
        let anywhere =
            &PointsTo::new(Constraints::of_function(program, graph, func), usize::MAX).ok().unwrap();
        check(&FlowSensitive { func, tracked, anywhere }, func, cfg);
    });
    for program in generated(20) {
        let solved = CopyConstants::new(
            &program,
            &CallGraph::new(&program),
            Solver::Worklist,
            Tracked::named,
            usize::MAX,
        )
        .unwrap();
        program
            .functions
            .iter()
            .for_each(|(id, func)| check(&solved.of(&program, id).unwrap().0, func, &Cfg::new(func)));
    }
}

fn integer() -> impl Strategy<Value = i64> {
    let near = |centre: i64| (-3..=3i64).prop_map(move |offset| centre.wrapping_add(offset));
    prop_oneof![-70..70i64, near(0), near(i64::MAX), near(1 << 32), near(-(1 << 62)), any::<i64>()]
}

/// A value, a range around it, and a range around that.
fn nested() -> impl Strategy<Value = (i64, Interval, Interval)> {
    (integer(), prop::array::uniform4(prop::option::of(integer()))).prop_map(|(value, ends)| {
        let around = |ends: &[Option<i64>]| {
            ends.iter()
                .flatten()
                .fold(Interval::exactly(value), |range, &end| range.hull(Interval::exactly(end)))
        };
        (value, around(&ends[..2]), around(&ends))
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 5000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn intervals_are_a_lattice_whose_widening_soon_rests(ranges in prop::collection::vec(nested(), 12)) {
        obeys_the_laws(&ranges[0].1, &ranges[1].1, &ranges[2].1);
        let mut widened = ranges[0].1;
        prop_assert!(ranges.iter().filter(|range| widened.widen(&range.1)).count() <= 5);
    }

    #[test]
    fn interval_arithmetic_is_sound_and_monotone((a, near_a, far_a) in nested(), (b, near_b, far_b) in nested()) {
        use BinOp::*;
        for op in [Add, Sub, Mul, Div, Rem, And, Or, Xor, Shl, Shr, UShr, Min, Max] {
            let Some(result) = meaning::binary(op, a as u64, b as u64) else { continue };
            let near = Interval::binary(op, near_a, near_b);
            prop_assert!(near.contains(result as i64), "{op:?} gives {near:?}");
            prop_assert!(is_below(&near, &Interval::binary(op, far_a, far_b)), "{op:?}");
        }
        for op in [UnOp::Neg, UnOp::Not, UnOp::Abs] {
            let near = Interval::unary(op, near_a);
            prop_assert!(near.contains(meaning::unary(op, a as u64) as i64) && is_below(&near, &Interval::unary(op, far_a)));
        }
    }
}
