//! Tests of the framework, the analyses and the passes.

mod counted_loops;
mod framework;
mod loop_passes;
mod memory_passes;
mod motion;
mod races;
mod reports;
mod rewrites;
mod scalar_passes;
mod soundness;
mod threads;

use std::sync::Arc;

use tierce_ir::internal::verify_expanded;
use tierce_ir::{Cfg, Function, Inst, Program, ReadOptions, eval};

use crate::{Loops, Optimizer, Options};

fn read(source: &str) -> Program {
    tierce_ir::read("test.tir", source.as_bytes(), &ReadOptions::default()).unwrap()
}

fn generated(seeds: u64) -> impl Iterator<Item = Program> {
    (0..seeds).map(|seed| read(&tierce_generator::program(seed)))
}

/// Free programs that have a `main`, which may not end.
fn generated_freely(count: usize) -> impl Iterator<Item = Program> {
    let programs = (0..).map(|seed| read(&tierce_generator::free::program(seed)));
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
    let source = if source.contains("fn main") { source.into() } else { format!("{source} fn main() {{}}") };
    let (program, name) = (read(&source), |program: &Program, name| program.function_named(name).unwrap());
    let result = optimized(&program, passes);
    let [before, now] =
        [&program, &result].map(|program| eval::run(program, name(program, "main"), &[], &[]));
    assert_eq!(before, now, "{source}");
    result.functions[name(&result, "f")].clone()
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
