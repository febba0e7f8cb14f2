//! What the VM does during one call, for `tierce report`. It is no stable interface.
//!
//! Recording changes neither the bytecode nor the machine code. The `Journal` is the module's observer and takes
//! its events, a `sampler` interrupts the running threads to see where they are, and the optimiser's work is
//! [replayed](Compiled::history) afterward.

mod journal;
mod replay;
mod sampler;

use std::time::Duration;

use cranelift_entity::PrimaryMap;
use tierce_ir::internal::{FunctionProfile, Literal, Profile};
use tierce_ir::{BlockId, FuncId, Function, LiteralId, Loc};
pub use tierce_jit::Origin;
pub use tierce_opt::internal::History;

use crate::{Compilation, Error, Result, Store, Tier};
use journal::Journal;
use replay::Replay;

/// Every time in it counts from the start of the call.
#[derive(Default)]
pub struct Recording {
    pub length: Duration,
    /// Each procedure that was called, and when it first was.
    pub first_calls: Vec<(FuncId, Duration)>,
    /// What the interpreter and baseline code counted, for each procedure.
    pub profiles: Vec<Option<FunctionProfile>>,
    /// In the order in which they ended.
    pub compilations: Vec<Compiled>,
    pub replacements: Vec<Replacement>,
    pub collections: Spans,
    /// When the program waited for the compiler.
    pub waits: Spans,
    pub samples: Vec<Sample>,
    /// The program's literals, with those that were shared as it was loaded. Compiled procedures name these.
    pub literals: PrimaryMap<LiteralId, Literal>,
}

pub struct Compiled {
    pub func: FuncId,
    pub start: Duration,
    pub summary: Compilation,
    /// Empty if it failed.
    pub bytes: Vec<u8>,
    pub origins: Vec<Origin>,
    /// What went to the code generator, unless it failed before that.
    pub function: Option<Function>,
    replay: Option<Replay>,
}

impl Compiled {
    pub fn end(&self) -> Duration {
        self.start + self.summary.optimising + self.summary.generating
    }

    /// What the passes did, if they ran. This runs them again, on the same input and profile.
    pub fn history(&self) -> Option<History> {
        let history = self.replay.as_ref()?.history();
        debug_assert!(
            self.function.as_ref().is_none_or(|made| made.blocks.values().eq(history.result.blocks.values()))
        );
        Some(history)
    }
}

/// The on-stack replacements at one loop, from one tier to another.
pub struct Replacement {
    pub func: FuncId,
    pub line: u32,
    pub from: Tier,
    pub to: Tier,
    /// When the first frame moved, and how many moved in all.
    pub at: Duration,
    pub frames: u64,
}

/// One event that took time, or several in a row.
#[derive(Clone, Copy)]
pub struct Span {
    pub start: Duration,
    pub end: Duration,
    pub count: u64,
    /// The time that the events themselves took.
    pub busy: Duration,
}

/// Events of one kind. When they are very many, neighbours share a span.
#[derive(Default)]
pub struct Spans {
    pub all: Vec<Span>,
    /// How often the spans have been joined in pairs.
    halvings: u32,
}

impl Spans {
    const MOST: usize = 1024;

    pub fn count(&self) -> u64 {
        self.all.iter().map(|span| span.count).sum()
    }

    pub fn busy(&self) -> Duration {
        self.all.iter().map(|span| span.busy).sum()
    }

    fn add(&mut self, start: Duration, end: Duration) {
        let join =
            |a: Span, b: Span| Span { end: b.end, count: a.count + b.count, busy: a.busy + b.busy, ..a };
        let span = Span { start, end, count: 1, busy: end - start };
        match self.all.last_mut() {
            Some(last) if last.count < 1 << self.halvings => *last = join(*last, span),
            _ => self.all.push(span),
        }
        if self.all.len() > Self::MOST {
            self.all = self.all.chunks(2).filter_map(|pair| pair.iter().copied().reduce(join)).collect();
            self.halvings += 1;
        }
    }
}

/// Where one thread was at one moment.
pub struct Sample {
    pub at: Duration,
    /// The processor time that the thread has used since its last sample.
    pub weight: Duration,
    pub work: Work,
    /// `None` outside guest code, as when a thread starts.
    pub place: Option<Place>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Work {
    /// For the interpreter, this includes all that it calls except the collector.
    Guest(Tier),
    /// What native code leaves to the runtime, such as printing and some allocation.
    Runtime,
    Collector,
}

#[derive(Clone, Copy)]
pub struct Place {
    /// The procedure of the source, which may have been inlined.
    pub func: FuncId,
    pub loc: Loc,
    /// For native code, its index among the compilations.
    pub code: Option<usize>,
    /// An offset within the instruction, and its block, unless it had called the runtime.
    pub instruction: Option<(usize, BlockId)>,
}

/// Records `call`, which is to make the first call of its module. It takes over the process's `SIGPROF`.
pub fn record<T, R>(store: &mut Store<T>, call: impl FnOnce(&mut Store<T>) -> R) -> Result<(R, Recording)> {
    let module = store.thread.module.clone();
    if module.observer().is_some() {
        return Err(Error::usage("a module can be recorded only once"));
    }
    let (result, samples) = sampler::sample(&module, || {
        module.set_observer(|| Box::<Journal>::default());
        let _observed = module.observe_thread(store.thread.addresses());
        let result = call(store);
        (result, Journal::of(&module).map(Journal::close).unwrap_or_default())
    })?;
    let (result, mut recording) = result;
    recording.profiles = module.program.functions.keys().map(|func| module.function(func)).collect();
    recording.samples = samples;
    recording.literals = module.program.literals.clone();
    Ok((result, recording))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn very_many_events_keep_their_count_and_time_in_few_spans() {
        let mut spans = Spans::default();
        (0..100_000)
            .for_each(|at| spans.add(Duration::from_micros(10 * at), Duration::from_micros(10 * at + 3)));
        assert_eq!((spans.count(), spans.busy()), (100_000, Duration::from_millis(300)));
        assert!((Spans::MOST / 2..=Spans::MOST).contains(&spans.all.len()));
        assert!(spans.all.is_sorted_by(|a, b| a.end <= b.start));
    }
}
