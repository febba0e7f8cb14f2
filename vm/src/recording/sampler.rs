//! Interrupts the running threads now and then, to see where they are.
//!
//! A thread's signal handler only copies its registers and the top of its stack. The sampling thread reads that:
//! native code shows in the program counter, a call of the runtime in the context's site, and the interpreter as a
//! pointer into bytecode, in a register that survives calls or else in the first frame that saved one. Before a
//! collection the interpreter stores that pointer in its thread.

use std::cell::Cell;
use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU64, AtomicUsize};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use super::journal::Entries;
use super::{Journal, Sample, Work};
use crate::module::{ModuleData, Phase, ThreadAddresses};
use crate::process::sync::Mutex;
use crate::{Tier, platform};

/// The pause between samples starts at this. Later it is a share of the time so far, so that an hour takes
/// only some ten thousand.
const SHORTEST_PAUSE: Duration = Duration::from_micros(100);
const PAUSES_SO_FAR: u32 = 1000;
/// Of more threads than this, only some are interrupted in each round.
const MAX_AT_ONCE: usize = 16;
/// The registers and stack words that are copied: enough to reach past the runtime's frames.
const WORDS: usize = 1024;

struct Thread {
    id: platform::ThreadId,
    /// When the call began.
    start: Instant,
    addresses: ThreadAddresses,
    phase: AtomicU8,
    /// While this is set, only the sampling thread uses `raw`. Otherwise only the signal handler does.
    has_sample: AtomicBool,
    raw: RawSample,
}

impl Thread {
    fn is_busy(&self) -> bool {
        [Phase::Running as u8, Phase::Collecting as u8].contains(&self.phase.load(Relaxed))
    }
}

/// What the signal handler copies.
struct RawSample {
    /// In nanoseconds: when it was taken, the thread's processor time then, and the part of that since the one before.
    at: AtomicU64,
    clock: AtomicU64,
    unsampled: AtomicU64,
    is_collecting: AtomicBool,
    counter: AtomicUsize,
    site: AtomicUsize,
    words: [AtomicUsize; WORDS],
    count: AtomicUsize,
}

#[derive(Default)]
pub(super) struct Threads(Mutex<Vec<Arc<Thread>>>);

thread_local! {
    static OWN: Cell<*const Thread> = const { Cell::new(std::ptr::null()) };
}

impl Threads {
    /// Has the calling thread sampled, until it calls [`remove_current`](Self::remove_current).
    pub(super) fn add_current(&self, start: Instant, addresses: ThreadAddresses) {
        let thread = Arc::new(Thread {
            id: platform::ThreadId::own(),
            start,
            addresses,
            phase: (Phase::Running as u8).into(),
            has_sample: false.into(),
            raw: RawSample {
                at: 0.into(),
                clock: platform::thread_nanoseconds().into(),
                unsampled: 0.into(),
                is_collecting: false.into(),
                counter: 0.into(),
                site: 0.into(),
                words: [const { AtomicUsize::new(0) }; WORDS],
                count: 0.into(),
            },
        });
        OWN.set(Arc::as_ptr(&thread));
        self.0.lock().push(thread);
    }

    pub(super) fn remove_current(&self) {
        let own = OWN.replace(std::ptr::null());
        self.0.lock().retain(|thread| Arc::as_ptr(thread) != own);
    }
}

/// Sets the calling thread's phase, and returns the one before.
pub(super) fn swap_phase(phase: u8) -> u8 {
    // SAFETY: `Threads` keeps the thread for as long as `OWN` points at it.
    unsafe { OWN.get().as_ref() }.map_or(phase, |thread| thread.phase.swap(phase, Relaxed))
}

/// Runs in a signal handler, so it takes no lock and allocates nothing.
fn take_sample(registers: &platform::Registers) {
    // SAFETY: `Threads` keeps the thread for as long as `OWN` points at it.
    let thread = unsafe { OWN.get().as_ref() };
    let Some(thread) = thread.filter(|thread| !thread.has_sample.load(Acquire)) else { return };
    let (raw, clock) = (&thread.raw, platform::thread_nanoseconds());
    raw.at.store(thread.start.elapsed().as_nanos() as u64, Relaxed);
    raw.unsampled.store(clock.saturating_sub(raw.clock.swap(clock, Relaxed)), Relaxed);
    let is_collecting = thread.phase.load(Relaxed) == Phase::Collecting as u8;
    raw.is_collecting.store(is_collecting, Relaxed);
    raw.counter.store(registers.counter, Relaxed);
    // SAFETY: the addresses are in the `VmThread` and its context, and a stack that is in use is mapped from its
    // pointer up.
    unsafe {
        raw.site.store(platform::any_word(thread.addresses.site), Relaxed);
        let [start, end] = thread.addresses.stack.map(|bound| platform::any_word(bound));
        let stack = if (start..end).contains(&registers.stack) { registers.stack & !7..end } else { 0..0 };
        // The collector's frames may hold stale pointers into bytecode, so there the saved one comes first.
        let saved_ip = is_collecting.then(|| platform::any_word(thread.addresses.saved_ip));
        let words = saved_ip
            .into_iter()
            .chain(registers.saved)
            .chain(stack.step_by(8).map(|at| platform::any_word(at)));
        let copied = raw.words.iter().zip(words).map(|(copy, word)| copy.store(word, Relaxed));
        raw.count.store(copied.count(), Relaxed);
    }
    thread.has_sample.store(true, Release);
}

impl RawSample {
    fn read(&self, module: &ModuleData, entries: &Entries) -> Sample {
        let in_runtime = || Some((Work::Runtime, entries.at_site(self.site.load(Relaxed))?));
        let interpreted = || {
            let mut words = self.words[..self.count.load(Relaxed)].iter();
            let place = words.find_map(|word| entries.in_bytecode(module, word.load(Relaxed)))?;
            Some((Work::Guest(Tier::Interpreter), place))
        };
        let native = entries.in_native_code(self.counter.load(Relaxed));
        let found =
            native.map(|(tier, place)| (Work::Guest(tier), place)).or_else(in_runtime).or_else(interpreted);
        let (work, place) = found.unzip();
        Sample {
            at: Duration::from_nanos(self.at.load(Relaxed)),
            weight: Duration::from_nanos(self.unsampled.load(Relaxed)),
            work: if self.is_collecting.load(Relaxed) {
                Work::Collector
            } else {
                work.unwrap_or(Work::Runtime)
            },
            place,
        }
    }
}

/// Reads the samples that have come in, and asks for the next.
fn take_round(module: &ModuleData, journal: &Journal, samples: &mut Vec<Sample>) {
    // No thread can end while this is held.
    let mut threads = journal.threads.0.lock();
    for thread in threads.iter().filter(|thread| thread.has_sample.load(Acquire)) {
        samples.extend(journal.entries.lock().as_ref().map(|entries| thread.raw.read(module, entries)));
        thread.has_sample.store(false, Release);
    }
    let mut passed = 0;
    for (index, thread) in threads.iter().enumerate().filter(|(_, thread)| thread.is_busy()).take(MAX_AT_ONCE)
    {
        // SAFETY: the thread is alive, and the handler is set.
        unsafe { thread.id.interrupt() };
        passed = index + 1;
    }
    threads.rotate_left(passed);
}

/// Samples the journal's threads for as long as `call` takes.
pub(super) fn sample<R>(module: &ModuleData, call: impl FnOnce() -> R) -> io::Result<(R, Vec<Sample>)> {
    platform::on_interruption(take_sample)?;
    let ((running, ended), (starting, started)) = (mpsc::channel::<()>(), mpsc::channel::<()>());
    let watch = move || {
        platform::prefer_short_time_slices();
        drop(starting);
        let mut samples = Vec::new();
        let pause = || {
            SHORTEST_PAUSE
                .max(Journal::of(module).map_or(Duration::ZERO, |journal| journal.now()) / PAUSES_SO_FAR)
        };
        while ended.recv_timeout(pause()) == Err(RecvTimeoutError::Timeout) {
            Journal::of(module).inspect(|journal| take_round(module, journal, &mut samples));
        }
        samples
    };
    std::thread::scope(|scope| {
        let sampler = std::thread::Builder::new().name("tierce-sampler".into()).spawn_scoped(scope, watch)?;
        // A new thread may not get to run for some milliseconds, which is all of a short call.
        _ = started.recv();
        let result = call();
        drop(running);
        Ok((result, sampler.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))))
    })
}
