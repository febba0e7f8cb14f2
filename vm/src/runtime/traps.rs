//! A trap on its way out. Each activation that it leaves adds its own frames.

use std::any::Any;

use tierce_ir::{FuncId, Loc, TrapKind};

use super::{Machine, cells};
use crate::{Error, Frame, Trap};

/// How many frames of a call stack are kept.
const MAX_FRAMES: usize = 64;

/// Says that the machine holds a pending error.
pub(crate) struct Trapped;

/// What ends a call early.
pub(crate) enum Failure {
    Error(Error),
    /// The host's own, which goes on once the guest's frames are gone.
    Panic(Box<dyn Any + Send>),
}

impl Failure {
    pub(super) fn is_panic(&self) -> bool {
        matches!(self, Self::Panic(_))
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

#[derive(Default)]
pub(super) struct Pending {
    failure: Option<Failure>,
    frames: Vec<(FuncId, Loc)>,
    omitted: usize,
}

impl Pending {
    /// Whether it holds a trap and nothing of the host's, so that dropping it runs none of the host's code.
    pub(super) fn is_plain_trap(&self) -> bool {
        matches!(&self.failure, Some(Failure::Error(Error::Trap(trap))) if trap.host.is_none())
    }

    pub(super) fn is_panic(&self) -> bool {
        self.failure.as_ref().is_some_and(Failure::is_panic)
    }

    pub(super) fn is_out_of_memory(&self) -> bool {
        matches!(&self.failure, Some(Failure::Error(error)) if error.trap_kind() == Some(TrapKind::OutOfMemory))
    }
}

impl Machine {
    #[cold]
    pub(crate) fn fail(&mut self, failure: impl Into<Failure>) -> Trapped {
        self.pending = Pending { failure: Some(failure.into()), ..Pending::default() };
        Trapped
    }

    /// Ends the run for a request to stop or, if there is none, for the stack limit.
    #[cold]
    #[inline(never)]
    pub(super) fn stopped(&mut self) -> Trapped {
        self.trap(self.control.deliver().unwrap_or(TrapKind::StackOverflow))
    }

    /// Ends the run over something that is not the program's fault.
    pub(super) fn refuse(&mut self, cause: String) -> Trapped {
        self.fail(Error::Usage(cause))
    }

    #[cold]
    #[inline(never)]
    pub(crate) fn trap(&mut self, kind: TrapKind) -> Trapped {
        self.trap_with(kind, String::new())
    }

    pub(super) fn trap_with(&mut self, kind: TrapKind, detail: String) -> Trapped {
        self.fail(Error::Trap(Trap::new(kind, detail)))
    }

    /// # Safety
    /// `block` is a block or null.
    #[cold]
    #[inline(never)]
    pub(crate) unsafe fn bad_index(&mut self, index: u64, block: u64) -> Trapped {
        // SAFETY: as the caller promises.
        match unsafe { cells::of::<u8>(block) } {
            Ok(cells) => self
                .trap_with(TrapKind::OutOfBounds, format!("index {}, length {}", index as i64, cells.len())),
            Err(kind) => self.trap(kind),
        }
    }

    #[cold]
    #[inline(never)]
    pub(crate) fn bad_address(&mut self, index: u64) -> Trapped {
        self.trap_with(
            TrapKind::OutOfBounds,
            format!("address {}, M has {} cells", index as i64, self.memory_cells),
        )
    }

    pub(crate) fn add_frame(&mut self, func: FuncId, loc: Loc) {
        if self.pending.frames.len() < MAX_FRAMES {
            self.pending.frames.push((func, loc));
        } else {
            self.pending.omitted += 1;
        }
    }

    #[inline]
    pub(super) fn add_frames(&mut self, frames: &[(FuncId, Loc)]) {
        if self.pending.frames.len() < MAX_FRAMES {
            frames.iter().for_each(|&(func, loc)| self.add_frame(func, loc));
        } else {
            self.pending.omitted += frames.len();
        }
    }

    /// Gives the pending error, or resumes the pending panic.
    #[cold]
    pub(crate) fn take_error(&mut self) -> Error {
        let Pending { failure, frames, omitted } = std::mem::take(&mut self.pending);
        let program = &self.module.program;
        let mut frames = frames.into_iter().map(|(func, Loc { file, line, column })| Frame {
            procedure: program.functions[func].name.clone(),
            file: program.files[file].name.clone(),
            line,
            column,
        });
        match failure.expect("`Trapped` comes only with a failure") {
            Failure::Panic(payload) => std::panic::resume_unwind(payload),
            // One that a host function passed on has the inner frames already.
            Failure::Error(Error::Trap(mut trap)) => {
                let room = MAX_FRAMES.saturating_sub(trap.frames.len());
                trap.omitted = trap.omitted.saturating_add(omitted + frames.len().saturating_sub(room));
                trap.frames.extend(frames.take(room));
                trap.into()
            }
            Failure::Error(Error::Usage(cause)) => {
                Error::Usage(frames.next().map_or(cause.clone(), |at| format!("{at}: {cause}")))
            }
            Failure::Error(error) => error,
        }
    }
}
