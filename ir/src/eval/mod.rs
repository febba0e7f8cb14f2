//! The reference evaluator: slow and plain, so that the tiers and the passes have something to agree with.
//!
//! It runs both forms of the IR and checks everything, so it also detects a wrong proof by the optimiser.

mod frame;
mod state;
mod step;
mod threads;
mod vectors;
mod view;

use crate::{Callee, FuncId, Loc, Program, Space, TrapKind, Type};
use frame::Frame;
use state::State;
use step::step;
use threads::Threads;
pub use view::View;

/// Why a run gave no result.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// The program trapped.
    Trap(TrapKind),
    /// The optimiser claimed something that is not so.
    WrongProof,
    /// It called an `extern`.
    Unsupported,
}

/// What a run did.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// All that it wrote.
    pub output: Vec<u8>,
    /// The bits of its first result (0 if it has none), or why it stopped.
    pub result: Result<u64, Stop>,
    /// The bits of its results after the first.
    pub further_results: Vec<u64>,
    /// Where it stopped, innermost frame first.
    pub stack: Vec<(FuncId, Loc)>,
}

impl From<TrapKind> for Stop {
    fn from(kind: TrapKind) -> Self {
        Self::Trap(kind)
    }
}

/// A verified program's globals, memory and heap, which last from call to call.
pub struct Evaluator<'a> {
    program: &'a Program,
    state: State<'a>,
    seed: u64,
}

impl<'a> Evaluator<'a> {
    /// A fresh state, with this input.
    pub fn new(program: &'a Program, input: &'a [u8]) -> Self {
        Self { program, state: State::new(program, input), seed: 0 }
    }

    /// Makes threads take turns in the order of this seed.
    pub fn scheduled_by(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// As [`View::load`], between calls.
    pub fn load(&self, space: Space, address: &[u64]) -> Option<u64> {
        self.state.peek(space.address(address))
    }

    /// The type and the cells of the struct or block that a reference of this evaluator's names. A freed block has none.
    #[doc(hidden)]
    pub fn object(&self, reference: u64) -> (Type, &[u64]) {
        self.state.object(reference)
    }

    /// The address and the value of each cell of `M` that has been used, in no order.
    #[doc(hidden)]
    pub fn used_memory(&self) -> impl Iterator<Item = (u64, u64)> {
        self.state.memory.iter().map(|(&address, &value)| (address, value))
    }

    /// What was thrown, if the latest call ended as `uncaught exception`.
    #[doc(hidden)]
    pub fn uncaught(&self) -> Option<u64> {
        self.state.uncaught
    }

    /// Calls a procedure with the bits of numbers as arguments. `observe` sees every step before it
    /// is taken, and ends the run as interrupted by returning `false`.
    pub fn call(
        &mut self,
        func: FuncId,
        args: &[u64],
        mut observe: impl FnMut(&View<'_>) -> bool,
    ) -> Outcome {
        self.state.uncaught = None;
        let mut threads = Threads::new(self.seed);
        let mut thread = 0;
        let mut scratch = Vec::new();
        let results = Frame::new(self.program, Callee::Direct(func).view(args)).and_then(|first| {
            threads.start(first, None)?;
            let mut results = Vec::new();
            while let Some(next) = threads.choose(thread)? {
                thread = next;
                if !observe(&View { frames: &threads.all[thread].frames, state: &self.state, thread }) {
                    return Err(TrapKind::Interrupted.into());
                }
                let returned = step(self.program, &mut self.state, &mut threads, thread, &mut scratch)?;
                results = returned.filter(|_| thread == 0).unwrap_or(results);
            }
            // A procedure without a result may end in a tail call of one that has one.
            results.truncate(self.program.types.signature(self.program.functions[func].sig).result_count());
            Ok(results)
        });
        let further_results = results.iter().flatten().skip(1).copied().collect();
        let result = results.map(|results| results.first().copied().unwrap_or(0));
        let frames = threads.all.get(thread).into_iter().flat_map(|thread| &thread.frames);
        let stack = frames.rev().flat_map(|frame| frame.func.frames(frame.pos)).collect();
        Outcome { output: std::mem::take(&mut self.state.output), result, further_results, stack }
    }
}

/// One call in a fresh [`Evaluator`].
pub fn run(program: &Program, func: FuncId, args: &[u64], input: &[u8]) -> Outcome {
    Evaluator::new(program, input).call(func, args, |_| true)
}
