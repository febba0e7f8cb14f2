//! Waiting in a way that the host can end.

use std::os::fd::AsFd;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};

use crate::halt::{Halt, Result};

/// How long a wait lasts before it asks again whether to stop. Asking takes no descriptor, thread or signal.
const SLICE: Duration = Duration::from_millis(10);
/// The longest wait that the system is asked for. Some systems refuse a much longer one.
const LONGEST: Duration = Duration::from_secs(3600);

/// Tells a function that waits when to give up.
#[derive(Clone, Copy)]
pub struct Stop<'s>(Option<&'s dyn Fn() -> bool>);

impl<'s> Stop<'s> {
    /// Nothing ends a wait, so functions simply block, which is cheaper.
    pub const NEVER: Self = Self(None);

    /// A wait ends as [`Halt::Stopped`] within 10 ms of `is_requested` turning true.
    pub fn when(is_requested: &'s dyn Fn() -> bool) -> Self {
        Self(Some(is_requested))
    }

    pub(crate) fn is_possible(self) -> bool {
        self.0.is_some()
    }

    pub(crate) fn check(self) -> Result {
        if self.0.is_some_and(|is_requested| is_requested()) { Err(Halt::Stopped.into()) } else { Ok(()) }
    }

    /// Waits for at most this long, and says whether any descriptor is ready. It may return early.
    pub(crate) fn poll(self, fds: &mut [PollFd], limit: Duration) -> Result<bool> {
        self.check()?;
        let limit = limit.min(if self.is_possible() { SLICE } else { LONGEST });
        let limit = Timespec { tv_sec: limit.as_secs().cast_signed(), tv_nsec: limit.subsec_nanos().into() };
        match poll(fds, Some(&limit)) {
            Err(rustix::io::Errno::INTR) => Ok(false),
            ready => Ok(ready? > 0),
        }
    }

    /// Waits until a descriptor is ready, or has failed.
    pub(crate) fn wait_for(self, fd: impl AsFd, event: PollFlags) -> Result {
        while !self.poll(&mut [PollFd::new(&fd, event)], Duration::MAX)? {}
        Ok(())
    }

    /// Pauses before another try at something that cannot be polled.
    pub(crate) fn pause(self) -> Result {
        self.poll(&mut [], SLICE).map(drop)
    }
}
