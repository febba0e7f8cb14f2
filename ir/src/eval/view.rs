//! What an observer of a run may look at.

use super::frame::Frame;
use super::state::State;
use crate::{BlockId, Function, Operand, Space, Type};

/// What an observer sees before each instruction and terminator.
pub struct View<'a> {
    pub(super) frames: &'a [Frame<'a>],
    pub(super) state: &'a State<'a>,
    pub(super) thread: usize,
}

impl View<'_> {
    fn frame(&self) -> &Frame<'_> {
        self.frames.last().expect("something is running")
    }

    /// The running procedure.
    pub fn function(&self) -> &Function {
        self.frame().func
    }

    /// The block, and the index of what is about to run in it: past the instructions, the terminator.
    pub fn position(&self) -> (BlockId, usize) {
        (self.frame().block, self.frame().next)
    }

    /// The running thread. They are numbered from 0 as they start.
    pub fn thread(&self) -> usize {
        self.thread
    }

    /// The number of its frames.
    pub fn depth(&self) -> usize {
        self.frames.len()
    }

    /// An operand's bits. Each allocation gives a reference that no other has had.
    pub fn value(&self, operand: Operand) -> u64 {
        self.frame().value(operand)
    }

    /// The type of the object that a reference names, unless it is `null`.
    #[doc(hidden)]
    pub fn type_of(&self, reference: u64) -> Option<Type> {
        (reference != 0).then(|| self.state.object(reference).0)
    }

    /// What a load would give, unless it would trap. A freed block has length 0.
    pub fn load(&self, space: Space, address: &[u64]) -> Option<u64> {
        self.state.peek(space.address(address))
    }
}
