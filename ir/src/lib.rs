//! Tierce's IR: its data, meaning, verifier, readers and printer.
//!
//! A [`Program`] holds [`Function`]s: basic blocks of typed three-address instructions over mutable
//! registers. [`read`] makes one from text, and a [`Builder`] without. [`print`](mod@print) writes it as text, and
//! [`eval`] is the reference for what it does.
//!
//! What this documentation shows is stable. It describes *source form*, in which every access does its own
//! checks. The optimiser has further operations, types and fields, which are hidden and may change. So a
//! `match` on an [`Op`], [`UnOp`], [`BinOp`], [`Cmp`], [`Check`], [`ByteFormat`] or [`Type`] needs a `_` arm, and a struct
//! pattern needs `..`.

#![forbid(unsafe_code)]
// A new operation or type must fail to compile at every place that has to decide something about it.
#![deny(clippy::wildcard_enum_match_arm, clippy::match_wildcard_for_single_variants)]

#[cfg(not(tierce_without = "bril"))]
#[allow(
    clippy::wildcard_enum_match_arm,
    reason = "a front end matches on its own syntax, and its output is verified"
)]
mod bril;
mod builder;
mod byte_format;
mod cfg;
mod checks;
mod deferred;
mod diagnostic;
mod dominators;
mod effects;
pub mod eval;
mod fuel;
mod function;
mod handle;
mod inst;
pub mod limits;
mod linear;
mod literal;
pub mod meaning;
mod op;
mod operator;
mod outcome;
mod pass_choice;
mod position;
pub mod print;
mod profile;
mod program;
mod read;
mod source;
mod statement;
#[allow(
    clippy::wildcard_enum_match_arm,
    reason = "a front end matches on its own syntax, and its output is verified"
)]
mod tir;
mod trap;
mod types;
mod vector;
mod verify;
mod view;
mod wanted;
mod width;

pub use builder::{Body, Builder, FieldId, Initial, Label};
pub use byte_format::ByteFormat;
pub use cfg::Cfg;
pub use diagnostic::{Diagnostic, Diagnostics};
pub use function::{BasicBlock, BlockId, Edge, Flow, Function, RegInfo, Terminator};
pub use inst::{Inst, Operand, Operands, Reg};
pub use literal::LiteralId;
pub use op::{Callee, Check, FloatStyle, Op, Space};
pub use operator::{BinOp, Cmp, UnOp};
pub use position::{FileId, Loc, Pos, SourceFile};
pub use program::{FuncId, Global, GlobalId, LockId, Program, TextId};
pub use read::{ReadOptions, read};
pub use source::Language;
pub use statement::Point;
pub use trap::TrapKind;
pub use types::{BlockType, Field, SigId, Signature, Struct, StructId, Type, Types};
pub use verify::{VerifyError, verify};

/// For Tierce's other crates alone. Like all that is `#[doc(hidden)]`, it may change in any release.
///
/// Most of it serves *expanded form*, which the optimiser and the code generator work on. `expand_checks` gives each
/// check an instruction of its own and marks the access as `proven`. Inside the optimiser, edges may also carry
/// simultaneous assignments, `Edge::moves`, which do the work of phi functions. An `i32` is held as the
/// `int` of the same value, so expanded form may read one wherever an `int` is wanted.
#[doc(hidden)]
pub mod internal {
    pub use crate::byte_format::LinearAccess;
    pub use crate::checks::expand_checks;
    pub use crate::deferred::{Declarations, Deferred, Translator};
    pub use crate::diagnostic::shortened;
    pub use crate::dominators::Dominators;
    pub use crate::effects::{Captures, Effects, Guard, OpKind, Reads, Traps};
    pub use crate::fuel::meter_fuel;
    pub use crate::linear::GUARD_BYTES;
    pub use crate::literal::{Constant, Literal};
    pub use crate::meaning::arithmetic::{CANONICAL_NAN, CANONICAL_NAN_32};
    pub use crate::meaning::ranges::{cell_range, copy_ranges};
    pub use crate::meaning::text::{write_char, write_float, write_int, write_rounded};
    pub use crate::operator::Never;
    pub use crate::pass_choice::{PassChoice, UnknownPass};
    pub use crate::position::{InlineSite, InlinedFrame};
    pub use crate::profile::{FunctionProfile, NoProfile, Profile};
    pub use crate::read::{ExternalReaders, Reader, read_any};
    pub use crate::statement::Statement;
    pub use crate::vector::{Lanes, VectorOp};
    pub use crate::verify::{verify_deferred, verify_expanded};
    pub use crate::view::{Address, CallTarget, CallView, CheckView, FlowView, OpView, VectorView};
    pub use crate::width::{SLOT_BYTES, Width};
}
use internal::*;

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
