//! What the system has left for another thread. A thread that is refused memory as it starts aborts the process, so
//! a `fork` must fail well before that.

use std::io;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use memmap2::MmapMut;

use crate::platform;
use crate::process::sync::OnceLock;
use crate::runtime::stacks::{RESERVE, Stacks};

/// A thread has seven, with its guard pages. The rest are left to the heap, the code and the host.
const MAPPINGS_EACH: usize = 10;
/// The stack below the limit, in a program that has no host functions.
const SMALL_RESERVE: usize = 2 << 20;
/// The depth that a thread is sure of under a limit on memory or on address space.
const LEAST_DEPTH: usize = 256 << 10;
/// What a `fork` leaves free under a limit on address space.
const HEADROOM: usize = 128 << 20;

/// The forked threads of all instances.
static ALIVE: AtomicUsize = AtomicUsize::new(0);

/// The right to one of the process's threads.
pub(super) struct Permit(());

impl Permit {
    pub(super) fn take() -> io::Result<Self> {
        static MOST: OnceLock<usize> = OnceLock::new();
        let most = *MOST.get_or_init(|| platform::most_mappings().unwrap_or(usize::MAX) / MAPPINGS_EACH);
        let (others, permit) = (ALIVE.fetch_add(1, Relaxed), Self(()));
        if others < most { Ok(permit) } else { Err(io::Error::other("the process is short of mappings")) }
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        ALIVE.fetch_sub(1, Relaxed);
    }
}

/// How deep the `count`th forked thread may go within so many bytes: the more threads there are, the less.
pub(super) fn depth_within(limit: usize, count: usize) -> usize {
    (limit / 64 / count).max(LEAST_DEPTH)
}

/// Stacks for the `count`th forked thread of an instance. A limit on address space may make them less deep.
pub(super) fn stacks(depth: usize, count: usize, has_host: bool) -> io::Result<Stacks> {
    let reserve = if has_host { RESERVE } else { SMALL_RESERVE };
    let Some(limit) = platform::address_space() else { return Stacks::map(depth, reserve) };
    platform::share_malloc_arenas();
    let _kept_free = MmapMut::map_anon(HEADROOM)?;
    Stacks::map(depth.min(depth_within(limit, count)), reserve)
}
