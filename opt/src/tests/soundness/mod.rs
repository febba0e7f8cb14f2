//! What an analysis claims at a point holds whenever the reference evaluator gets there.

mod expressions;
mod pointers;
mod registers;
mod structure;
mod values;

use rustc_hash::FxHashMap;
use tierce_ir::eval::{Evaluator, View};
use tierce_ir::{BlockId, Cfg, FuncId, Function, Inst, Operand, Program, Type, meaning};

use super::{generated, generated_freely};
use crate::analysis::call_graph::CallGraph;
use crate::dataflow::{Analysis, At, Lattice, Solution, join_into, solve};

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
        solution.each_step(analysis, func, |at, fact| {
            join_into(self.0.entry((func.origin, at)).or_default(), convert(fact));
        });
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
    let programs = generated(SEEDS).chain(generated_freely(SEEDS as usize));
    programs.for_each(|program| test(&program, &CallGraph::new(&program), &mut checked));
    assert!(checked > 20, "only {checked} claims");
}

fn is_same(view: &View<'_>, ty: Type, a: u64, b: Operand) -> bool {
    let to_bits = if ty == Type::F32 { tierce_ir::UnOp::ToBits32 } else { tierce_ir::UnOp::ToBits };
    let canonical = |bits| if ty.is_float() { meaning::unary(to_bits, bits) } else { bits };
    canonical(a) == canonical(view.value(b))
}
