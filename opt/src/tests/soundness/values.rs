//! Constants and intervals.

use rustc_hash::FxHashMap;
use tierce_ir::{Cfg, Program, Reg, Space, Type};

use super::{Claims, each_program, is_same, watch};
use crate::analysis::constants::{Constants, Known, Variable};
use crate::analysis::copy_constants::CopyConstants;
use crate::analysis::intervals::Intervals;
use crate::analysis::ip_constants::{IpConstants, Method};
use crate::analysis::tracked::Tracked;
use crate::analysis::types::{Claim, Kinds, NULL, Types};
use crate::dataflow::Solver;
use crate::tests::optimized;

fn constants_hold(program: &Program, claims: &Claims<Known>, checked: &mut usize) {
    watch(program, |view, ()| {
        for (variable, &constant) in claims.at(view).values.iter() {
            let value = match variable {
                Variable::Reg(reg) => view.value(reg.into()),
                Variable::Global(global) => view.load(Space::Global(global), &[]).unwrap(),
                // The register that gets a further result is checked at the next step.
                Variable::Result(1..) => continue,
                Variable::Result(0) => unreachable!("it has not returned"),
            };
            assert!(
                is_same(view, program.type_of(view.function(), constant), value, constant),
                "{variable:?} is {value}, not {constant:?}"
            );
            *checked += 1;
        }
    });
}

#[test]
fn constants_within_and_across_procedures() {
    each_program(|program, graph, checked| {
        let within = Claims::of(program, |claims, func, cfg| {
            claims.solve(&Constants::new(func, &Tracked::named(func, cfg), graph), func, cfg)
        });
        constants_hold(program, &within, checked);
        let main = program.function_named("main").unwrap();
        for call_strings in [None, Some(0), Some(2)] {
            let method = Method {
                call_strings,
                solver: Solver::Worklist,
                tracking: Tracked::named,
                budget: usize::MAX,
            };
            let mut claims = Claims(FxHashMap::default());
            IpConstants::new(program, graph, main, method)
                .unwrap()
                .each_context(|problem, solution| claims.add(problem, problem.func, solution, Known::clone));
            constants_hold(program, &claims, checked);
        }
        let copies =
            CopyConstants::new(program, graph, Solver::Worklist, Tracked::named, usize::MAX).unwrap();
        let entries = copies.entries(program, graph, main);
        let copied = Claims::of(program, |claims, func, _| {
            let (problem, solution) = copies.of(program, func.origin).unwrap();
            entries[func.origin]
                .iter()
                .for_each(|entry| claims.add(&problem, func, solution, |effect| effect.applied_to(entry)));
        });
        constants_hold(program, &copied, checked);
    });
}

#[test]
fn types_of_references_in_both_forms() {
    each_program(|source, _, checked| {
        for program in [source, &optimized(source, &["inline", "copy-prop"])] {
            let claims = Claims::of(program, |claims, func, cfg| {
                claims.solve(&Types::new(func, &Tracked::named(func, cfg)), func, cfg)
            });
            let tracked: Vec<_> =
                program.functions.values().map(|func| Tracked::live(func, &Cfg::new(func))).collect();
            let problems: Vec<_> = program
                .functions
                .values()
                .zip(&tracked)
                .map(|(func, tracked)| Types::new(func, tracked))
                .collect();
            watch(program, |view, ()| {
                let types = &problems[view.function().origin.as_u32() as usize];
                let is_among = |subject, kinds: Kinds| match view.type_of(view.value(subject)) {
                    None => kinds & NULL != 0,
                    Some(ty) => {
                        types.kind(ty).map_or(types.members(kinds).is_none(), |kind| kinds & kind != 0)
                    }
                };
                for (reg, claim) in claims.at(view).0.iter() {
                    let value = view.value(reg.into());
                    let holds = match *claim {
                        Claim::Refers(known) => is_among(reg.into(), known.kinds),
                        Claim::Tests(test) => is_among(test.subject, test.kinds) == (value != 0),
                        Claim::Equals(number) => value == number as u64,
                    };
                    assert!(holds, "{reg} is {value}, against {claim:?}");
                    *checked += usize::from(view.function().regs[reg].ty == Type::Any);
                }
            });
        }
    });
}

#[test]
fn intervals_from_every_solver_and_in_both_forms() {
    each_program(|source, graph, checked| {
        let inverted = optimized(source, &["inline", "loop-invert", "cse"]);
        for (program, solver) in [
            (source, Solver::Naive),
            (source, Solver::RoundRobin),
            (source, Solver::Worklist),
            (&inverted, Solver::Worklist),
        ] {
            let claims = Claims::of(program, |claims, func, cfg| {
                let tracked = Tracked::named(func, cfg);
                let problem = Intervals::new(program, func, cfg, &tracked, graph);
                let mut sweeps = 0..5000;
                let solution = solver.solve_while(&problem, func, cfg, |_| sweeps.next().is_some());
                claims.add(&problem, func, &solution.expect("widening comes to rest"), Clone::clone);
            });
            watch(program, |view, ()| {
                let number = |reg: Reg| match view.function().regs[reg].ty {
                    Type::Block(block) => {
                        view.load(Space::Length(block), &[view.value(reg.into())]).unwrap_or(0) as i64
                    }
                    _ => view.value(reg.into()) as i64,
                };
                let bounds = claims.at(view);
                bounds.ranges.iter().for_each(|(reg, range)| {
                    assert!(range.contains(number(reg)), "{reg} is {}, not in {range:?}", number(reg))
                });
                bounds.gaps.iter().for_each(|((a, b), &gap)| {
                    assert!(i128::from(number(a)) - i128::from(number(b)) <= gap.into(), "{a} - {b} > {gap}")
                });
                *checked += bounds.gaps.len();
            });
        }
    });
}
