//! What an analysis claims at a point holds whenever the reference evaluator gets there.

use cranelift_entity::EntityRef;
use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::eval::{Evaluator, View};
use tierce_ir::internal::Dominators;
use tierce_ir::{
    BlockId, Callee, Cfg, FuncId, Function, Inst, Op, Operand, Point, Program, Reg, Space, Type, meaning,
};

use super::{generated, optimized};
use crate::analysis::alias::Aliases;
use crate::analysis::call_graph::CallGraph;
use crate::analysis::constants::{Constants, Known, Variable};
use crate::analysis::copies::Copies;
use crate::analysis::copy_constants::CopyConstants;
use crate::analysis::delayable::Delayable;
use crate::analysis::escape::{Escape, escapes};
use crate::analysis::expressions::{Available, Expressions, VeryBusy};
use crate::analysis::induction::Inductions;
use crate::analysis::intervals::Intervals;
use crate::analysis::ip_constants::{IpConstants, Method};
use crate::analysis::liveness::Live;
use crate::analysis::memory::Memory;
use crate::analysis::points_to::PointsTo;
use crate::analysis::points_to::constraints::{Constraints, Holder};
use crate::analysis::points_to::flow::{FlowSensitive, Target};
use crate::analysis::reaching::Reaching;
use crate::analysis::tracked::Tracked;
use crate::dataflow::{Analysis, At, Lattice, Solution, Solver, join_into, solve};
use crate::{Interference, Liveness, Loops};

const SEEDS: u64 = 60;
const MAX_STEPS: usize = 4000;

/// Shows `check` each step of `main`, with a state that each activation has for itself.
fn watch<S: Default>(program: &Program, mut check: impl FnMut(&View<'_>, &mut S)) {
    let (mut states, mut steps) = (Vec::<S>::new(), 0..MAX_STEPS);
    Evaluator::new(program, b"input").call(program.function_named("main").unwrap(), &[], |view| {
        states.truncate(view.depth() - usize::from(view.position() == (BlockId::ENTRY, 0)));
        states.resize_with(view.depth(), S::default);
        check(view, states.last_mut().unwrap());
        steps.next().is_some()
    });
}

fn inst<'v>(view: &'v View<'_>) -> Option<&'v Inst> {
    view.function().blocks[view.position().0].insts.get(view.position().1)
}

/// The fact before each instruction and terminator that is reached.
struct Claims<F>(FxHashMap<(FuncId, At), Option<F>>);

impl<F: Lattice> Claims<F> {
    fn of(program: &Program, mut solve: impl FnMut(&mut Self, &Function, &Cfg)) -> Self {
        let mut claims = Self(FxHashMap::default());
        program.functions.values().for_each(|func| solve(&mut claims, func, &Cfg::new(func)));
        claims
    }

    fn add<A: Analysis>(
        &mut self,
        analysis: &A,
        func: &Function,
        solution: &Solution<A::Fact>,
        convert: impl Fn(&A::Fact) -> F,
    ) {
        for block in func.blocks.keys() {
            solution.replay(analysis, func, block, |point, fact| {
                if let Point::Before(_, index) = point {
                    join_into(self.0.entry((func.origin, (block, index))).or_default(), convert(fact));
                }
            });
        }
    }

    fn solve(&mut self, analysis: &impl Analysis<Fact = F>, func: &Function, cfg: &Cfg) {
        self.add(analysis, func, &solve(analysis, func, cfg), F::clone);
    }

    fn at(&self, view: &View<'_>) -> &F {
        self.0
            .get(&(view.function().origin, view.position()))
            .and_then(Option::as_ref)
            .expect("it is reachable")
    }
}

/// Runs a test on each program, and makes sure that it had something to check.
fn each_program(mut test: impl FnMut(&Program, &CallGraph, &mut usize)) {
    let mut checked = 0;
    generated(SEEDS).for_each(|program| test(&program, &CallGraph::new(&program), &mut checked));
    assert!(checked > 20, "only {checked} claims");
}

fn is_same(view: &View<'_>, ty: Type, a: u64, b: Operand) -> bool {
    let canonical =
        |bits| if ty == Type::Float { meaning::unary(tierce_ir::UnOp::ToBits, bits) } else { bits };
    canonical(a) == canonical(view.value(b))
}

fn constants_hold(program: &Program, claims: &Claims<Known>, checked: &mut usize) {
    watch(program, |view, ()| {
        for (variable, &constant) in claims.at(view).values.iter() {
            let value = match variable {
                Variable::Reg(reg) => view.value(reg.into()),
                Variable::Global(global) => view.load(Space::Global(global), &[]).unwrap(),
                Variable::Result => unreachable!("it has not returned"),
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
                let (problem, mut sweeps) = (Intervals::new(program, func, cfg, &tracked, graph), 0..5000);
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

/// What an instruction would give now, unless it would trap.
fn evaluate(view: &View<'_>, inst: &Inst) -> Option<u64> {
    let args: Vec<_> = inst.args.iter().map(|&arg| view.value(arg)).collect();
    match inst.op {
        Op::Copy => Some(args[0]),
        Op::Unary(op) => Some(meaning::unary(op, args[0])),
        Op::Binary(op) => meaning::binary(op, args[0], args[1]),
        Op::Load(space) => view.load(space, &args),
        _ => unreachable!("no generated program has {inst:?}"),
    }
}

#[test]
fn available_and_very_busy_expressions() {
    each_program(|program, graph, checked| {
        let memories: Vec<_> =
            program.functions.values().map(|func| Memory::new(program, graph, func)).collect();
        let all: Vec<_> = program
            .functions
            .values()
            .zip(&memories)
            .map(|(func, memory)| Expressions::new(func, memory, |_, _, _| true))
            .collect();
        let available = Claims::of(program, |claims, func, cfg| {
            claims.solve(&Available(&all[func.origin.index()]), func, cfg)
        });
        let busy = Claims::of(program, |claims, func, cfg| {
            claims.solve(&VeryBusy::new(&all[func.origin.index()], cfg), func, cfg)
        });
        // The value that each expression had last, and the value that each must have next.
        watch(program, |view, (last, next): &mut (FxHashMap<usize, u64>, FxHashMap<usize, u64>)| {
            let expressions = &all[view.function().origin.index()];
            let now = |id: usize| {
                evaluate(view, &expressions.examples[id])
                    .map(|bits| if f64::from_bits(bits).is_nan() { 0 } else { bits })
            };
            for id in available.at(view).ones() {
                assert_eq!(now(id).unwrap_or(last[&id]), last[&id], "{:?}", expressions.examples[id]);
                *checked += 1;
            }
            busy.at(view).ones().for_each(|id| {
                next.extend(now(id).filter(|_| !next.contains_key(&id)).map(|value| (id, value)))
            });
            if let Some(id) = inst(view).and_then(|_| expressions.at(view.position())) {
                let Some(value) = now(id) else { return };
                assert_eq!(next.remove(&id), Some(value));
                last.insert(id, value);
            }
            assert!(
                inst(view).is_some()
                    || !view.function().blocks[view.position().0].end.edges.is_empty()
                    || next.is_empty()
            );
        });
    });
}

#[test]
fn copies_and_delayable_assignments() {
    each_program(|program, graph, checked| {
        let copies: Vec<_> = program.functions.values().map(Copies::new).collect();
        let copied =
            Claims::of(program, |claims, func, cfg| claims.solve(&copies[func.origin.index()], func, cfg));
        let mut examples = Vec::new();
        let delayed = Claims::of(program, |claims, func, cfg| {
            let memory = Memory::new(program, graph, func);
            let problem = Delayable::new(func, cfg, &memory, |_| true);
            claims.solve(&problem, func, cfg);
            examples.push(problem.examples);
        });
        watch(program, |view, ()| {
            let func = view.function();
            for &(target, source) in
                copied.at(view).ones().map(|id| copies[func.origin.index()].facts.key(id))
            {
                assert_eq!(view.value(target.into()), view.value(source.into()));
                *checked += 1;
            }
            for example in delayed.at(view).ones().map(|id| &examples[func.origin.index()][id]) {
                let target = example.dst.unwrap();
                assert!(is_same(view, func.regs[target].ty, evaluate(view, example).unwrap(), target.into()));
            }
        });
    });
}

#[test]
fn liveness_reaching_definitions_and_colours() {
    /// For each register: where it was assigned, and whether it has been called dead, or truly dead, since.
    type Shadow = (FxHashMap<Reg, At>, [FxHashSet<Reg>; 2], FxHashMap<usize, u64>);
    each_program(|program, _, checked| {
        let live = [Live::new, Live::truly]
            .map(|problem| Claims::of(program, |claims, func, cfg| claims.solve(&problem(func), func, cfg)));
        let problems: Vec<_> = program.functions.values().map(|func| Reaching::new(func, |_| true)).collect();
        let reaching =
            Claims::of(program, |claims, func, cfg| claims.solve(&problems[func.origin.index()], func, cfg));
        let colour = |func| {
            Interference::new(
                func,
                &Cfg::new(func),
                &Liveness::new(func, &Cfg::new(func)),
                |_| true,
                usize::MAX,
            )
            .unwrap()
            .colour()
        };
        let colourings: Vec<_> = program.functions.values().map(colour).collect();
        watch(program, |view, (assigned, dead, slots): &mut Shadow| {
            let (func, (block, _)) = (view.function(), view.position());
            slots.clear();
            for reg in live[0].at(view).ones().map(Reg::new) {
                let value = view.value(reg.into());
                assert_eq!(
                    *slots.entry(colourings[func.origin.index()].of(reg).unwrap()).or_insert(value),
                    value
                );
            }
            let named = func.regs.keys().filter(|&reg| func.regs[reg].name.is_some());
            named.for_each(|reg| {
                (0..2)
                    .filter(|&kind| !live[kind].at(view)[reg.index()])
                    .for_each(|kind| _ = dead[kind].insert(reg))
            });
            let uses: Vec<_> =
                inst(view).map_or(func.blocks[block].end.uses().collect(), |inst| inst.uses().collect());
            for reg in &uses {
                let definition = problems[func.origin.index()]
                    .definitions
                    .binary_search(&(*reg, assigned.get(reg).copied()));
                assert!(reaching.at(view)[definition.unwrap()] && !dead[0].contains(reg));
                *checked += 1;
            }
            // What is computed from a truly dead value must never matter.
            let is_faint = uses.iter().any(|reg| dead[1].contains(reg));
            assert!(!is_faint || inst(view).is_some_and(Inst::is_removable));
            if let Some(dst) = inst(view).and_then(|inst| inst.dst) {
                assigned.insert(dst, view.position());
                dead.iter_mut().for_each(|dead| _ = dead.remove(&dst));
                dead[1].extend(is_faint.then_some(dst));
            }
        });
    });
}

#[test]
fn points_to_sets_alias_classes_and_escapes() {
    each_program(|program, graph, checked| {
        let whole = || Constraints::of_program(program, graph, program.function_named("main"));
        let (anywhere, aliases) = (PointsTo::new(whole(), usize::MAX).ok().unwrap(), Aliases::new(whole()));
        let claims = Claims::of(program, |claims, func, cfg| {
            claims.solve(
                &FlowSensitive { func, tracked: &Tracked::named(func, cfg), anywhere: &anywhere },
                func,
                cfg,
            )
        });
        let own: Vec<_> = program
            .functions
            .values()
            .map(|func| {
                PointsTo::new(Constraints::of_function(program, graph, func), usize::MAX).ok().unwrap()
            })
            .collect();
        let reach: Vec<_> = own.iter().map(escapes).collect();
        // References count up from 1, so this lists where each was made, how deep, and its first holder's class.
        let mut made = vec![None];
        watch(program, |view, latest: &mut FxHashMap<At, u64>| {
            let (func, Some(inst)) = (view.function(), inst(view)) else { return };
            for reg in inst.uses().filter(|&reg| func.regs[reg].ty.is_heap_reference()) {
                let (value, targets, holder) =
                    (view.value(reg.into()), claims.at(view).of(reg.into()), Holder::Reg(func.origin, reg));
                let Some((maker, at, depth, class)) = made[value as usize] else {
                    assert!(targets.contains(&Target::Null));
                    continue;
                };
                let site = anywhere.constraints.site_at(maker, at).unwrap();
                assert!(
                    targets.contains(&Target::Any(site))
                        || (targets.contains(&Target::Latest(site)) && latest[&at] == value)
                );
                assert!(anywhere.sites(holder).any(|other| other == site) && aliases.class(holder) == class);
                let least = if view.depth() < depth {
                    Escape::Escapes
                } else if view.depth() > depth {
                    Escape::Lent
                } else {
                    Escape::None
                };
                assert!(
                    reach[FuncId::index(maker)][own[maker.index()].constraints.site_at(maker, at).unwrap()]
                        >= least
                );
                *checked += 1;
            }
            if let Some(dst) = inst.dst.filter(|_| inst.allocates()) {
                latest.insert(view.position(), made.len() as u64);
                made.push(Some((
                    func.origin,
                    view.position(),
                    view.depth(),
                    aliases.class(Holder::Reg(func.origin, dst)),
                )));
            }
        });
    });
}

#[test]
fn dominators_trip_counts_and_effects() {
    each_program(|program, graph, checked| {
        let shape = |func| {
            let (cfg, reaching) = (Cfg::new(func), Reaching::new(func, |_| true));
            let (dominators, loops, solution) =
                (Dominators::new(&cfg), Loops::of(&cfg), solve(&reaching, func, &cfg));
            let inductions = Inductions {
                func,
                cfg: &cfg,
                dominators: &dominators,
                loops: &loops,
                reaching: &reaching,
                solution: &solution,
            };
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
