//! The policy's decisions, with a row on each side of every threshold.

use super::*;
use Tier::{Baseline, Interpreter, Optimised};

const fn size(instructions: usize, calls: usize) -> CodeSize {
    CodeSize { instructions, calls }
}

#[test]
fn how_often_code_reports() {
    for (hot, tier, expected) in [
        (None, Interpreter, 500),
        (None, Baseline, 4000),
        (Some(7), Interpreter, 7),
        (Some(7), Baseline, 7),
        (Some(0), Interpreter, 1),
    ] {
        assert_eq!(period(hot, tier), expected, "{hot:?} {tier}");
    }
}

#[test]
fn when_a_module_is_warm() {
    for (heat, micros, expected) in [
        (29_999, 299, false),
        (30_000, 0, true),
        (3000, 299, false),
        (3000, 300, true),
        (2999, 1_000_000, false),
    ] {
        assert_eq!(is_warm(heat, || Duration::from_micros(micros)), expected, "{heat} {micros}");
    }
}

#[test]
fn what_an_entry_is_compiled_for() {
    type P = ProcedureSnapshot;
    let interpreted = P {
        is_eager: false,
        is_at_entry: true,
        heat: 500,
        calls: 500,
        size: size(200, 0),
        is_native: false,
        is_behind_backlog: false,
    };
    let native = P { is_native: true, ..interpreted };
    let leaf = P { size: size(60, 0), ..interpreted };
    for (procedure, expected) in [
        (interpreted, Some(Baseline)),
        (P { heat: 1_000_000, ..interpreted }, Some(Baseline)),
        (P { heat: 39_999, ..native }, None),
        (P { heat: 40_000, ..native }, Some(Optimised)),
        // A small leaf skips baseline code.
        (leaf, Some(Optimised)),
        (P { is_native: true, ..leaf }, Some(Optimised)),
        (P { size: size(61, 0), ..leaf }, Some(Baseline)),
        (P { size: size(10, 1), ..leaf }, Some(Baseline)),
        (P { is_behind_backlog: true, ..leaf }, Some(Baseline)),
        // A loop's report counts only once the procedure has been called again.
        (P { is_at_entry: false, calls: 1, ..leaf }, None),
        (P { is_at_entry: false, calls: 2, ..interpreted }, Some(Baseline)),
        (P { calls: 1, ..interpreted }, Some(Baseline)),
        // An eager module visits every tier.
        (P { is_eager: true, ..leaf }, Some(Baseline)),
        (P { is_eager: true, ..native }, Some(Optimised)),
    ] {
        assert_eq!(plan_entry(&procedure), expected, "{procedure:?}");
    }
}

#[test]
fn what_a_running_loop_does() {
    type L = LoopSnapshot;
    let native = L {
        is_eager: false,
        heat: 500,
        calls: 1,
        promoted_at: None,
        can_enter_baseline: false,
        has_baseline: true,
        has_optimised_entry: false,
        has_optimised_loop: false,
    };
    let interpreted = L { can_enter_baseline: true, has_baseline: false, ..native };
    let promoted = L { promoted_at: Some(40_000), ..native };
    let superseded = L { has_optimised_entry: true, calls: 1000, ..promoted };
    let request = |baseline, optimised| LoopPlan::Request { baseline, optimised };
    for (frame, expected) in [
        (interpreted, request(true, false)),
        (L { calls: 0, ..interpreted }, request(true, false)),
        (L { heat: 999, calls: 2, ..interpreted }, request(false, false)),
        (L { heat: 250_000, ..interpreted }, request(true, true)),
        (L { has_baseline: true, ..interpreted }, LoopPlan::Enter(Baseline)),
        (L { has_baseline: true, has_optimised_loop: true, ..interpreted }, LoopPlan::Enter(Optimised)),
        (L { has_optimised_loop: true, ..native }, LoopPlan::Enter(Optimised)),
        (L { heat: 499_999, calls: 2, ..native }, request(false, false)),
        (L { heat: 500_000, calls: 2, ..native }, request(false, true)),
        // Optimised code for the next call is on its way.
        (L { heat: 1_000_000, ..promoted }, request(false, false)),
        (L { heat: 1_000_001, ..promoted }, request(false, true)),
        // It has arrived, so all further heat is from old frames.
        (L { heat: 290_000, ..superseded }, request(false, false)),
        (L { heat: 290_001, ..superseded }, request(false, true)),
        (L { is_eager: true, ..interpreted }, request(false, true)),
        (L { is_eager: true, has_baseline: true, ..interpreted }, LoopPlan::Enter(Baseline)),
    ] {
        assert_eq!(plan_loop(&frame), expected, "{frame:?}");
    }
}

#[test]
fn which_enclosing_loop_is_entered() {
    let rows: [(&[u64], u64, Option<usize>); 6] = [
        (&[], 1000, None),
        (&[1], 1000, None),
        (&[100, 2], 499_999, Some(1)),
        (&[100, 2], 500_000, Some(0)),
        (&[100, 0, 50], 1000, Some(0)),
        (&[4], 1_000_000, None),
    ];
    for (visits, heat, expected) in rows {
        let enclosing = visits.iter().copied().enumerate();
        assert_eq!(outermost_frequent_loop(enclosing, heat), expected, "{visits:?} {heat}");
    }
}

#[test]
fn which_job_comes_first() {
    assert_eq!([Baseline, Optimised].map(|tier| cost(tier, size(100, 2))), [130, 470]);
    assert_eq!([true, false].map(|replaces_bytecode| priority(1000, replaces_bytecode, 100)), [2560, 320]);
    assert_eq!(priority(u64::MAX, true, 1), u64::MAX);
}

#[test]
fn a_large_deferred_procedure_must_do_work_in_step_with_its_size() {
    assert!(has_earned_next_tier(Tier::Interpreter, 0, 10));
    assert!(!has_earned_next_tier(Tier::Interpreter, 1_000_000, 5000));
    assert!(has_earned_next_tier(Tier::Interpreter, 10_000_000, 5000));
    assert!(!has_earned_next_tier(Tier::Baseline, 10_000_000, 5000));
    let weighings = |counters| (1..=100).filter(|report| should_weigh(500 * report, 500, counters)).count();
    assert_eq!((weighings(10), weighings(5000)), (100, 10));
}
