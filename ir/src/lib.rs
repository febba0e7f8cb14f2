//! Tierce's IR: its data, meaning, verifier, readers and printer.
//!
//! A [`Program`] holds [`Function`]s: basic blocks of typed three-address instructions over mutable
//! registers. The one IR is used in two forms:
//!
//! - *Source form*, which readers produce and the interpreter runs. Every access does its
//!   own checks, and edges carry no assignments.
//! - *Expanded form*, which the optimiser and the code generator work on. [`expand_checks`] gives each
//!   check an instruction of its own and marks the access as [`proven`](Inst::proven). Its edges may carry
//!   simultaneous assignments, [`Edge::moves`], which do the work of phi functions.

#![forbid(unsafe_code)]

mod bril;
mod builder;
mod cfg;
mod checks;
mod diagnostic;
mod dominators;
pub mod eval;
mod fuel;
mod function;
mod inst;
pub mod limits;
pub mod meaning;
mod op;
mod position;
pub mod print;
mod profile;
mod program;
mod read;
mod source;
mod statement;
mod tir;
mod trap;
mod types;
mod vector;
mod verify;

pub use builder::{Body, Builder, FieldId, Label};
pub use cfg::Cfg;
pub use checks::expand_checks;
pub use diagnostic::{Diagnostic, Diagnostics};
pub use dominators::Dominators;
pub use fuel::meter_fuel;
pub use function::{BasicBlock, BlockId, Edge, Flow, Function, RegInfo, Terminator};
pub use inst::{Inst, Operand, Operands, Reg};
pub use op::{BinOp, Callee, Check, Cmp, FloatStyle, Op, Space, UnOp};
pub use position::{FileId, InlineSite, InlinedFrame, Loc, Pos, SourceFile};
pub use profile::{FunctionProfile, NoProfile, Profile};
pub use program::{DEFAULT_MEMORY_CELLS, FuncId, Global, GlobalId, LockId, Program, TextId};
pub use read::{ReadOptions, read};
pub use source::Language;
pub use statement::{Point, Statement};
pub use trap::TrapKind;
pub use types::{BlockType, Field, SigId, Signature, Struct, StructId, Type, Types};
pub use vector::{Lanes, VectorOp};
pub use verify::{VerifyError, verify, verify_expanded};

/// Declares a 32-bit index type for one kind of IR object.
macro_rules! entity {
    ($(#[$doc:meta])* $name:ident, $prefix:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(u32);
        cranelift_entity::entity_impl!($name, $prefix);
    };
}
pub(crate) use entity;
