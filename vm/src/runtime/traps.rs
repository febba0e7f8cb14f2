//! A trap on its way out. Each activation that it leaves adds its own frames.

use tierce_ir::{FuncId, Loc, TrapKind};
use tierce_jit::abi::BlockHeader;

use super::Machine;
use crate::{Error, Frame, Trap};

/// How many frames of a call stack are kept.
const MAX_FRAMES: usize = 64;

/// Says that the machine holds a pending error.
pub(crate) struct Trapped;

#[derive(Default)]
pub(super) struct Pending {
    error: Option<Error>,
    frames: Vec<(FuncId, Loc)>,
    omitted: usize,
}

impl Machine {
    #[cold]
    pub(super) fn fail(&mut self, error: Error) -> Trapped {
        self.pending = Pending { error: Some(error), ..Pending::default() };
        Trapped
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
        let detail = Some(detail).filter(|detail| !detail.is_empty());
        self.fail(Trap { kind, detail, frames: Vec::new(), omitted: 0 }.into())
    }

    /// # Safety
    /// `block` is a block.
    #[cold]
    #[inline(never)]
    pub(crate) unsafe fn bad_index(&mut self, index: u64, block: u64) -> Trapped {
        // SAFETY: as the caller promises.
        match unsafe { &*(block as *const BlockHeader) } {
            BlockHeader { freed: 0, length } => {
                self.trap_with(TrapKind::OutOfBounds, format!("index {}, length {length}", index as i64))
            }
            _ => self.trap(TrapKind::UseAfterFree),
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

    pub(crate) fn take_error(&mut self) -> Error {
        let Pending { error, frames, omitted } = std::mem::take(&mut self.pending);
        let program = &self.module.program;
        let mut frames = frames.into_iter().map(|(func, Loc { file, line, column })| Frame {
            procedure: program.functions[func].name.clone(),
            file: program.files[file].name.clone(),
            line,
            column,
        });
        match error.expect("`Trapped` comes only with an error") {
            Error::Trap(trap) => Trap { frames: frames.collect(), omitted, ..trap }.into(),
            Error::Usage(cause) => {
                Error::Usage(frames.next().map_or(cause.clone(), |at| format!("{at}: {cause}")))
            }
            error => error,
        }
    }
}
