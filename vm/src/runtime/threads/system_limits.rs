//! What the system has left for another thread. A thread that is refused memory as it starts aborts the process, so
//! a `fork` must fail well before that.

use std::io;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use memmap2::MmapMut;

use crate::platform;
use crate::process::sync::OnceLock;
use crate::runtime::stacks::{RESERVE, StackPair};

/// The mappings that are budgeted for each thread. It has seven, with its guard pages; the rest are left to the heap,
/// the code and the host.
const MAPPINGS_EACH: usize = 10;
/// The stack below the limit, in a program that has no host functions.
const SMALL_RESERVE: usize = 2 << 20;
/// The least stack depth that a thread gets under a limit on memory or on address space.
const MIN_DEPTH: usize = 256 << 10;
/// What a `fork` leaves free under a limit on address space.
const HEADROOM: usize = 128 << 20;

/// How many forked threads there are, in all instances.
static ALIVE: AtomicUsize = AtomicUsize::new(0);

/// Counts one forked thread against what the process can hold, until it is dropped.
pub(crate) struct ThreadPermit(());

impl ThreadPermit {
    pub(crate) fn take() -> io::Result<Self> {
        static LIMIT: OnceLock<usize> = OnceLock::new();
        let limit = *LIMIT.get_or_init(|| platform::max_mappings().unwrap_or(usize::MAX) / MAPPINGS_EACH);
        let (others, permit) = (ALIVE.fetch_add(1, Relaxed), Self(()));
        if others < limit { Ok(permit) } else { Err(io::Error::other("the process is short of mappings")) }
    }
}

impl Drop for ThreadPermit {
    fn drop(&mut self) {
        ALIVE.fetch_sub(1, Relaxed);
    }
}

/// The stack depth for the `count`th forked thread under a limit of so many bytes. Later threads get less.
pub(crate) fn depth_within(limit: usize, count: usize) -> usize {
    (limit / 64 / count).max(MIN_DEPTH)
}

/// Stacks for the `count`th forked thread of an instance. A limit on address space may make them less deep.
pub(crate) fn stacks(depth: usize, count: usize, has_host: bool) -> io::Result<StackPair> {
    let reserve = if has_host { RESERVE } else { SMALL_RESERVE };
    let Some(limit) = platform::address_space() else { return StackPair::map(depth, reserve) };
    platform::share_malloc_arenas();
    let _kept_free = MmapMut::map_anon(HEADROOM)?;
    StackPair::map(depth.min(depth_within(limit, count)), reserve)
}
