//! The order of the passes, and the driver that runs them.

use std::sync::Arc;

use tierce_ir::{BlockId, Function, NoProfile, Profile, Program, expand_checks, verify_expanded};

use crate::cleanup::{compact_registers, simplify_cfg};
use crate::passes::PASSES;
use crate::{Context, Effects, Options};

/// Passes that run in order, again while any changes something, up to a number of rounds.
type Stage<'a> = (&'a [&'static str], usize);

const SCALAR: Stage = (&["const-prop", "cse", "copy-prop", "dead-assign"], 3);

const PIPELINE: &[Stage] = &[
    (&["tail-calls", "inline", "tail-calls"], 1),
    SCALAR,
    (&["loop-invert", "licm", "if-convert", "bounds"], 1),
    SCALAR,
    // Constant propagation would put the hoisted float constants back, so it does not run again.
    (&["licm", "dead-assign", "unroll", "schedule"], 1),
];

/// Optimises the procedures of one program, on any thread.
pub struct Optimizer {
    program: Arc<Program>,
    options: Options,
    effects: Effects,
}

impl Optimizer {
    /// Prepares for a verified program in source form.
    pub fn new(program: Arc<Program>, options: Options) -> Self {
        Self { effects: Effects::new(&program), program, options }
    }

    /// Takes a procedure or a loop-entry version, in source form with its weights set, to expanded form.
    pub fn optimize(&self, mut func: Function, profile: &dyn Profile) -> Function {
        if func.is_extern() {
            return func;
        }
        let starts_at_entry = has_same_start(&func, &self.program.functions[func.origin]);
        let cx = Context { program: &self.program, profile, effects: &self.effects, starts_at_entry };
        expand_checks(&mut func);
        simplify_cfg(&mut func);
        let chosen = self.options.sequence.as_deref().map(|names| [(names, 1)]);
        for &(names, rounds) in chosen.as_ref().map_or(PIPELINE, |stages| stages) {
            for _ in 0..rounds {
                let mut changed = false;
                for name in names {
                    changed |= self.run(name, &mut func, &cx);
                }
                if !changed {
                    break;
                }
            }
            compact_registers(&mut func);
        }
        func
    }

    /// The whole program optimised without a profile, in expanded form.
    pub fn optimize_program(&self) -> Program {
        let mut program = Program::clone(&self.program);
        for func in program.functions.values_mut() {
            *func = self.optimize(func.clone(), &NoProfile);
        }
        program
    }

    fn run(&self, name: &str, func: &mut Function, cx: &Context<'_>) -> bool {
        let pass = PASSES.iter().find(|pass| pass.name == name).expect("the pipeline names only passes");
        let changed = self.options.enables(name) && (pass.run)(func, cx);
        if changed {
            simplify_cfg(func);
            if cfg!(debug_assertions)
                && let Err(error) = verify_expanded(cx.program, func)
            {
                panic!("`{name}` broke `{}`: {error}", func.name);
            }
        }
        changed
    }
}

/// Whether `func` begins as its source does. A loop-entry version keeps the block numbers, and changes
/// the parameters and the entry block.
fn has_same_start(func: &Function, source: &Function) -> bool {
    let (ours, theirs) = (&func.blocks[BlockId::ENTRY], &source.blocks[BlockId::ENTRY]);
    func.params == source.params
        && ours.insts == theirs.insts
        && ours.end.flow == theirs.end.flow
        && ours.end.targets().eq(theirs.end.targets())
}
