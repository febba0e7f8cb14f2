//! The ways in which a call can fail.

use crate::errno::Errno;

/// Why a function does not return to the guest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    /// The guest called `proc_exit` with this status.
    Exit(i32),
    /// The [`Stop`](crate::Stop) ended a wait.
    Stopped,
    /// The guest named bytes that are not all inside its memory.
    OutOfBounds {
        /// The first of them.
        address: u32,
        /// How many there are.
        length: u64,
    },
    /// The guest gave a pointer that does not suit its type.
    Misaligned {
        /// The pointer.
        address: u32,
        /// What it must be a multiple of.
        alignment: u32,
    },
}

pub(crate) enum Failure {
    Errno(Errno),
    Halt(Halt),
}

pub(crate) type Result<T = (), E = Failure> = std::result::Result<T, E>;

impl<E: Into<Errno>> From<E> for Failure {
    fn from(error: E) -> Self {
        Self::Errno(error.into())
    }
}

impl From<Halt> for Failure {
    fn from(halt: Halt) -> Self {
        Self::Halt(halt)
    }
}

/// Fails with this number unless the condition holds.
pub(crate) fn require(condition: bool, errno: Errno) -> Result {
    if condition { Ok(()) } else { Err(errno.into()) }
}
