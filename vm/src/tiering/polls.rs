//! Switched polls, which cost a hot loop next to nothing.
//!
//! In optimised code a poll is a call, and a no-op replaces it until some instance is to stop. Code is never
//! written while it may run: a copy that differs only in those instructions is mapped over it in one step.
//! Meanwhile the module's other instances make the calls too, find no request, and go on.
//!
//! The system may refuse executable memory at any time. So the calls are replaced only after the copy that restores
//! them has been made. If that fails, they stay.

use std::io;
use std::ops::Range;

use memmap2::{Mmap, MmapMut};
use tierce_jit::Code;

use crate::platform;
use crate::process::sync::Mutex;

/// Each piece of code takes some microseconds to switch, so a module's later ones poll inline.
const MAX_SWITCHED: usize = 64;

#[derive(Default)]
pub(crate) struct Polls(Mutex<State>);

#[derive(Default)]
struct State {
    /// How many running calls are to stop.
    stopping: usize,
    codes: Vec<Switched>,
}

/// Code that its module keeps mapped.
struct Switched {
    start: usize,
    /// The code as it was compiled, with its calls.
    image: Box<[u8]>,
    calls: Vec<Range<usize>>,
    /// An executable copy of the image, for as long as the code has no-ops in place of its calls.
    spare: Option<Mmap>,
}

impl Polls {
    pub(super) fn has_room(&self) -> bool {
        platform::CAN_REPLACE_CODE && self.0.lock().codes.len() < MAX_SWITCHED
    }

    /// Takes code that the module is about to install.
    pub(super) fn add(&self, code: &Code) {
        if code.polls().is_empty() {
            return;
        }
        let mut state = self.0.lock();
        state.codes.push(Switched {
            start: code.addresses().start,
            image: code.bytes().into(),
            calls: code.polls().to_vec(),
            spare: None,
        });
        state.switch_all();
    }

    /// Changes the number of calls that are to stop. Returns false if the system refused a switch, which can be tried
    /// again.
    pub(crate) fn add_stopping(&self, calls: isize) -> bool {
        let mut state = self.0.lock();
        state.stopping = state.stopping.wrapping_add_signed(calls);
        state.switch_all()
    }
}

impl State {
    fn switch_all(&mut self) -> bool {
        let switch = if self.stopping > 0 { Switched::start_polling } else { Switched::stop_polling };
        self.codes.iter_mut().map(switch).filter(Result::is_err).count() == 0
    }
}

impl Switched {
    fn start_polling(&mut self) -> io::Result<()> {
        if self.spare.is_some() {
            // SAFETY: the code has its pages to itself, and both forms have their instructions in the same places.
            unsafe { platform::replace_code(self.start, &mut self.spare) }
        } else {
            Ok(())
        }
    }

    fn stop_polling(&mut self) -> io::Result<()> {
        if self.spare.is_none() {
            let (spare, mut quiet) = (self.copy()?.make_exec()?, self.copy()?);
            self.calls.iter().for_each(|call| quiet[call.clone()].copy_from_slice(&platform::NO_CALL));
            // SAFETY: as in `start_polling`.
            unsafe { platform::replace_code(self.start, &mut Some(quiet.make_exec()?)) }?;
            self.spare = Some(spare);
        }
        Ok(())
    }

    fn copy(&self) -> io::Result<MmapMut> {
        let mut copy = MmapMut::map_anon(self.image.len())?;
        copy.copy_from_slice(&self.image);
        Ok(copy)
    }
}
