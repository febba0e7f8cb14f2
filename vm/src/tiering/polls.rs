//! Polls that cost a hot loop next to nothing.
//!
//! In optimised code a poll is a call, which a no-op stands in for until some instance is to stop. Code is never
//! written while it may run: a copy that differs only in those instructions is mapped over it in one step.
//! Meanwhile the module's other instances make the calls too, find no request, and go on.

use std::ops::Range;

use parking_lot::Mutex;
use tierce_jit::Code;

use crate::platform;

/// Each piece of code takes some microseconds to switch, so a module's later ones poll inline.
const MOST_SWITCHED: usize = 64;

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
    is_polling: bool,
}

impl Polls {
    pub(super) fn has_room(&self) -> bool {
        platform::CAN_REPLACE_CODE && self.0.lock().codes.len() < MOST_SWITCHED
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
            is_polling: true,
        });
        state.settle();
    }

    /// Counts calls that are to stop, or that have. False if the system refused a switch, which can be tried again.
    pub(crate) fn add_stopping(&self, calls: isize) -> bool {
        let mut state = self.0.lock();
        state.stopping = state.stopping.wrapping_add_signed(calls);
        state.settle()
    }
}

impl State {
    fn settle(&mut self) -> bool {
        let wanted = self.stopping > 0;
        for code in self.codes.iter_mut().filter(|code| code.is_polling != wanted) {
            let mut image = code.image.clone();
            if !wanted {
                code.calls.iter().for_each(|call| image[call.clone()].copy_from_slice(&platform::NO_CALL));
            }
            // SAFETY: the code has its pages to itself, and both forms have their instructions in the same places.
            if unsafe { platform::replace_code(code.start, &image) }.is_ok() {
                code.is_polling = wanted;
            }
        }
        self.codes.iter().all(|code| code.is_polling == wanted)
    }
}
