//! What the passes did, and what they left undone.

use std::cell::{Cell, RefCell};

use tierce_ir::internal::shortened;
use tierce_ir::{Function, Loc, Pos, Program};

use crate::explain::names::{Names, Spellings};

/// A remark is cut after this many bytes. It may quote a name of any length, at each copy of a call.
const MAX_MESSAGE: usize = 1000;

/// What a pass says about one place in the source.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Remark {
    /// Where.
    pub loc: Loc,
    /// Whether it tells of something that was not done.
    pub is_missed: bool,
    /// The pass's name.
    pub pass: &'static str,
    /// What was done; or what was not, and why.
    pub message: String,
}

/// Collects remarks while the passes run.
#[derive(Default)]
pub(crate) struct Remarks {
    pass: Cell<&'static str>,
    spellings: Cell<Spellings>,
    made: RefCell<Vec<Remark>>,
}

impl Remarks {
    /// Says which pass is about to run, and on what.
    pub(crate) fn begin(&self, pass: &'static str, program: &Program, func: &Function) {
        self.pass.set(pass);
        self.spellings.set(Names::new(program, func).regs);
    }

    pub(crate) fn add(
        &self,
        program: &Program,
        pos: Pos,
        is_missed: bool,
        message: impl FnOnce(&Names<'_>) -> String,
    ) {
        let names = Names { program, regs: self.spellings.take() };
        let message = shortened(&message(&names), MAX_MESSAGE);
        self.spellings.set(names.regs);
        self.made.borrow_mut().push(Remark { loc: pos.loc, is_missed, pass: self.pass.get(), message });
    }

    /// In source order, each once.
    pub(crate) fn finish(self) -> Vec<Remark> {
        let mut remarks = self.made.into_inner();
        remarks.sort_unstable();
        remarks.dedup();
        remarks
    }
}
