//! Blocks whose cells are known before the program runs.

use crate::handle::declared;
use crate::{BlockType, Operand, Program, TextId};

declared!(
    /// A block whose cells are constants.
    LiteralId, "literal", "literal"
);

/// The contents of a block that a global starts as, or that code only reads.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Literal {
    /// A `[byte]`.
    String(TextId),
    /// Any block, with a constant for each cell.
    Block(BlockType, Vec<Constant>),
}

/// One cell of a [`Literal`].
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Constant {
    /// A number, a procedure or `null`. A cell of a `[byte]` is from 0 to 255.
    Value(Operand),
    /// A block. It comes earlier in the program's table, and no other cell or global names it. So the literals form a
    /// forest, and one pass over the table makes each of them once.
    Literal(LiteralId),
}

impl Literal {
    /// The block's type.
    pub fn ty(&self) -> BlockType {
        match *self {
            Self::String(_) => BlockType::BYTES,
            Self::Block(ty, _) => ty,
        }
    }

    /// The number of cells.
    pub fn length(&self, program: &Program) -> usize {
        match self {
            Self::String(text) => program.texts[*text].len(),
            Self::Block(_, cells) => cells.len(),
        }
    }

    /// The cell at an index, if there is one.
    pub fn cell(&self, program: &Program, index: usize) -> Option<Constant> {
        match self {
            Self::String(text) => {
                program.texts[*text].get(index).map(|&byte| Constant::Value(Operand::Int(byte.into())))
            }
            Self::Block(_, cells) => cells.get(index).copied(),
        }
    }
}
