//! A trap on its way to the host.
//!
//! Code that fails puts the cause in its thread's [`PendingTrap`] and returns [`Trapped`]. Each run of the interpreter
//! or of native code that the trap leaves adds its frames. The call from the host then takes the error out.

use std::any::Any;

use tierce_abi::{BlockHeader, LINEAR_MEMORY_TAG};
use tierce_ir::{FuncId, Loc, Program, TrapKind};

use super::cells;
use crate::error::{Error, Frame, Trap};

/// How many frames of a call stack are kept.
const MAX_FRAMES: usize = 64;

/// Says that the thread has a [`PendingTrap`]. It has no size, so results stay in registers.
pub(crate) struct Trapped;

/// What ends a call early.
pub(crate) enum Failure {
    Error(Error),
    /// A panic of the host's code. It is resumed once the guest's frames are gone.
    Panic(Box<dyn Any + Send>),
}

impl Failure {
    pub(crate) fn is_panic(&self) -> bool {
        matches!(self, Self::Panic(_))
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

#[derive(Default)]
pub(crate) struct PendingTrap {
    failure: Option<Failure>,
    frames: Vec<(FuncId, Loc)>,
    omitted: usize,
}

impl PendingTrap {
    /// Whether it holds a trap and nothing of the host's, so that dropping it runs none of the host's code.
    pub(super) fn is_plain_trap(&self) -> bool {
        matches!(&self.failure, Some(Failure::Error(Error::Trap(trap))) if trap.host.is_none())
    }

    pub(crate) fn is_panic(&self) -> bool {
        self.failure.as_ref().is_some_and(Failure::is_panic)
    }

    pub(crate) fn is_out_of_memory(&self) -> bool {
        matches!(&self.failure, Some(Failure::Error(error)) if error.trap_kind() == Some(TrapKind::OutOfMemory))
    }

    #[cold]
    pub(crate) fn fail(&mut self, failure: impl Into<Failure>) -> Trapped {
        *self = Self { failure: Some(failure.into()), ..Self::default() };
        Trapped
    }

    #[cold]
    #[inline(never)]
    pub(crate) fn trap(&mut self, kind: TrapKind) -> Trapped {
        self.trap_with(kind, String::new())
    }

    pub(crate) fn trap_with(&mut self, kind: TrapKind, detail: String) -> Trapped {
        self.fail(Error::Trap(Trap::new(kind, detail)))
    }

    /// Traps for an index that failed its check: the block is null, freed or too short.
    ///
    /// # Safety
    /// `block` is a block or null.
    #[cold]
    #[inline(never)]
    pub(crate) unsafe fn bad_index(&mut self, index: u64, block: u64) -> Trapped {
        // SAFETY: as the caller promises.
        match unsafe { cells::extent(block) } {
            // A fault in a guard region does not tell the index, and the trap must be the same either way.
            // SAFETY: it is a block.
            Ok(_) if unsafe { (*(block as *const BlockHeader)).tag } == LINEAR_MEMORY_TAG => {
                self.trap(TrapKind::OutOfBounds)
            }
            Ok((_, length)) => {
                self.trap_with(TrapKind::OutOfBounds, format!("index {}, length {length}", index as i64))
            }
            Err(kind) => self.trap(kind),
        }
    }

    /// The same for an access to several cells. As in native code, the last is checked first.
    ///
    /// # Safety
    /// `block` is a block or null.
    #[cold]
    #[inline(never)]
    pub(crate) unsafe fn bad_indices(&mut self, first: u64, last: u64, block: u64) -> Trapped {
        // SAFETY: as the caller promises.
        unsafe {
            let has_last = cells::extent(block).is_ok_and(|(_, length)| last < length as u64);
            self.bad_index(if has_last { first } else { last }, block)
        }
    }

    /// Traps for an index outside `M`.
    #[cold]
    #[inline(never)]
    pub(crate) fn bad_address(&mut self, index: u64, cells: usize) -> Trapped {
        self.trap_with(TrapKind::OutOfBounds, format!("address {}, M has {cells} cells", index as i64))
    }

    pub(crate) fn add_frame(&mut self, func: FuncId, loc: Loc) {
        if self.frames.len() < MAX_FRAMES {
            self.frames.push((func, loc));
        } else {
            self.omitted += 1;
        }
    }

    #[inline]
    pub(crate) fn add_frames(&mut self, frames: &[(FuncId, Loc)]) {
        if self.frames.len() < MAX_FRAMES {
            frames.iter().for_each(|&(func, loc)| self.add_frame(func, loc));
        } else {
            self.omitted += frames.len();
        }
    }

    /// What was thrown, if the failure is an uncaught exception.
    #[cfg(feature = "wasm")]
    pub(crate) fn thrown(&self) -> Option<&crate::root::Thrown> {
        let Some(Failure::Error(Error::Trap(trap))) = &self.failure else { return None };
        trap.thrown.as_ref()
    }

    /// Puts the frames so far into the error. They are this program's, and later ones may be another's.
    #[cold]
    pub(crate) fn name_frames(&mut self, program: &Program) {
        let omitted = std::mem::take(&mut self.omitted);
        let mut frames = self.frames.drain(..).map(|(func, loc)| frame(program, func, loc));
        match &mut self.failure {
            // A trap from an inner call has that call's frames already.
            Some(Failure::Error(Error::Trap(trap))) => {
                let room = MAX_FRAMES.saturating_sub(trap.frames.len());
                trap.omitted = trap.omitted.saturating_add(omitted + frames.len().saturating_sub(room));
                trap.frames.extend(frames.take(room));
            }
            Some(Failure::Error(Error::Usage(cause))) if let Some(at) = frames.next() => {
                *cause = format!("{at}: {cause}")
            }
            _ => {}
        }
    }

    /// Returns the pending error, or resumes the pending panic.
    #[cold]
    pub(crate) fn take_error(&mut self, program: &Program) -> Error {
        self.name_frames(program);
        match std::mem::take(self).failure.expect("`Trapped` comes only with a failure") {
            Failure::Panic(payload) => std::panic::resume_unwind(payload),
            Failure::Error(error) => error,
        }
    }
}

fn frame(program: &Program, func: FuncId, Loc { file, line, column }: Loc) -> Frame {
    let (name, file) = (&program.functions[func].name, &*program.files[file].name);
    #[cfg(feature = "wasm")]
    if let Some(module) = tierce_wasm::Module::of(program) {
        let place = module.source_place(line).unwrap_or(tierce_wasm::SourcePlace { file, line, column });
        return Frame {
            procedure: tierce_wasm::demangle(name).into(),
            file: place.file.into(),
            line: place.line,
            column: place.column,
            offset: Some(line),
        };
    }
    Frame { procedure: name.clone(), file: file.into(), line, column, offset: None }
}
