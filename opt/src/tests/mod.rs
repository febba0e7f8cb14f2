//! Tests of the framework, the analyses and the passes.

mod counted_loops;
mod exceptions;
mod framework;
mod literals;
mod loop_passes;
mod memory_passes;
mod motion;
mod narrow_loops;
mod narrow_scalars;
mod races;
mod reports;
mod rewrites;
mod scalar_passes;
mod snapshot;
mod soundness;
mod threads;
mod type_tests;
mod wide_accesses;

use std::sync::Arc;

use tierce_ir::internal::verify_expanded;
use tierce_ir::{Cfg, Function, Inst, Program, ReadOptions, eval};

use crate::analysis::loops::Loops;
use crate::{Optimizer, Options};

fn read(source: &str) -> Program {
    tierce_ir::read("test.tir", source.as_bytes(), &ReadOptions::default()).unwrap()
}

fn generated(seeds: u64) -> impl Iterator<Item = Program> {
    (0..seeds).map(|seed| read(&tierce_generator::program(seed)))
}

/// Free programs that have a `main`, which may not end.
fn generated_freely(count: usize) -> impl Iterator<Item = Program> {
    let programs =
        (0..).map(|seed| tierce_generator::library::read(&tierce_generator::free::program(seed)).unwrap());
    programs.filter(|program| program.main().is_some()).take(count)
}

fn only(passes: &[&str]) -> Options {
    Options::default().only(passes).unwrap()
}

fn optimized(program: &Program, passes: &[&str]) -> Program {
    let optimized = Optimizer::new(Arc::new(program.clone()), only(passes)).optimize_program();
    optimized.functions.values().for_each(|func| verify_expanded(&optimized, func).unwrap());
    optimized
}

/// The procedure `f` after these passes, which must leave what `main` does as it was.
fn after(source: &str, passes: &[&str]) -> Function {
    let program = read_with_main(source);
    let result = optimized(&program, passes);
    assert_same_behaviour(&program, &result, source);
    result.functions[result.function_named("f").unwrap()].clone()
}

/// Adds an empty `main` if the program has none.
fn read_with_main(source: &str) -> Program {
    if source.contains("fn main") { read(source) } else { read(&format!("{source} fn main() {{}}")) }
}

/// The optimised program must verify, and its `main` must print, return and trap as the original's does.
fn assert_same_behaviour(original: &Program, optimized: &Program, source: &str) {
    optimized.functions.values().for_each(|func| verify_expanded(optimized, func).unwrap());
    let run = |program: &Program| eval::run(program, program.function_named("main").unwrap(), &[], &[]);
    assert_eq!(run(original), run(optimized), "{source}");
}

/// How many instructions of a kind are in loops.
fn in_loops(func: &Function, is_counted: impl Fn(&Inst) -> bool) -> usize {
    let loops = Loops::of(&Cfg::new(func));
    func.blocks
        .iter()
        .filter(|&(block, _)| loops.depth(block) > 0)
        .flat_map(|(_, code)| &code.insts)
        .filter(|inst| is_counted(inst))
        .count()
}
