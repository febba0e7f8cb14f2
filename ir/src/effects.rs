//! What each operation does besides computing a value, declared once.
//!
//! [`Op::effects`] is the declaration. Its match has no wildcard, so a new operation does not compile until it has an
//! entry. The predicates on [`Inst`] below, the verifier's rules for the two forms, and
//! [`expand_checks`](crate::expand_checks) are all derived from it.
//!
//! Ask a predicate where one fits: `is_pure`, `may_trap`, `needs_guard`, `allocates`, `synchronises`, `read_space`,
//! `written_space`, `captured_operands`. Otherwise match on a field of `inst.op.effects()`. Those enums are small, so
//! such a match can be exhaustive without listing every operation. `effects` is always inlined, and the fields that
//! a caller does not read cost nothing.

use crate::{
    BinOp, BlockType, ByteFormat, Callee, Check, Function, Inst, Lanes, Op, Operand, Space, Type, UnOp,
    VectorOp,
};

/// All that a pass must know of an operation to move it, remove it, or move other code past it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Effects {
    /// What sort of work it does.
    pub kind: OpKind,
    /// The cells that it reads itself. A call or a synchronisation may read others.
    pub reads: Reads,
    /// The space that it writes itself. A call or a synchronisation may change others.
    pub writes: Option<Space>,
    /// What must hold of its operands.
    pub guard: Guard,
    /// When it may end the run, apart from the limits on stack, heap and time.
    pub traps: Traps,
    /// Where the references among its operands may end up.
    pub captures: Captures,
    /// Whether it may stand in source form. Every operation may stand in expanded form.
    pub in_source_form: bool,
}

/// The sort of work that an operation does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OpKind {
    /// Computes a result from its operands and from what it reads.
    Compute,
    /// Traps, or does nothing.
    Check,
    /// Changes cells of the space that it writes.
    Store,
    /// Gives a fresh block or struct.
    Allocate,
    /// Runs a procedure, which may do anything, and may end this one with an exception.
    Call,
    /// Reads a further result or the exception of the call before it, and so cannot leave that call.
    Outcome,
    /// Ends the procedure with an exception.
    Throw,
    /// Reads the input or writes the output.
    Stream,
    /// Makes other threads' writes visible to this thread, and its writes to them.
    Synchronise,
    /// Takes fuel.
    Fuel,
}

/// The cells that decide what an operation gives or writes, or whether a check passes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reads {
    /// None. The checks that an operation makes for itself do not count.
    Nothing,
    /// Its result, from the address that its operands give.
    Loaded(Space),
    /// A range of cells, which it copies.
    Range(Space),
    /// The length of the block that is its last operand.
    Length,
    /// The cells of each `[byte]` among its operands.
    Strings,
}

/// The condition that an operation needs of its operands, and that `Inst::proven` says is known to hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Guard {
    /// None, or only checks that it always makes itself.
    None,
    /// The second operand is not zero.
    Divisor,
    /// The first operand is not null.
    NotNull,
    /// This many cells exist, from the address on. The space is never a global.
    Cells(Space, u8),
    /// The first operand is null or has this type.
    HasType(Type),
    /// The second operand is the current length of the block that is the third.
    CurrentLength,
}

/// When an operation may trap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Traps {
    /// Never.
    Never,
    /// If its guard fails, and so never once it is proven.
    OnGuard,
    /// If its first operand, a length, is negative.
    OnNegativeLength,
    /// Whatever is known of its operands.
    Possibly,
}

/// Where an operation may put the references among its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Captures {
    /// Nowhere.
    Nothing,
    /// In its destination register.
    IntoResult,
    /// The last one, in the space that it writes.
    Last,
    /// All of them, in a new object, another thread or an exception.
    All,
    /// Wherever the callee puts its parameters.
    ByCallee,
}

impl Effects {
    /// An operation of this kind that touches no cell, cannot trap, and may stand in either form.
    #[inline(always)]
    const fn of(kind: OpKind) -> Self {
        Self {
            kind,
            reads: Reads::Nothing,
            writes: None,
            guard: Guard::None,
            traps: Traps::Never,
            captures: Captures::Nothing,
            in_source_form: true,
        }
    }

    /// The same, for an access to one cell that checks its address unless it is proven.
    #[inline(always)]
    fn at_address(self, space: Space) -> Self {
        match space {
            Space::Global(_) => self,
            Space::Memory | Space::Cell(_) | Space::Field(..) | Space::Length(_) => {
                Self { guard: Guard::Cells(space, 1), traps: Traps::OnGuard, ..self }
            }
        }
    }

    /// The same, for an access to several cells of a `[byte]`.
    #[inline(always)]
    fn at_bytes(self, format: ByteFormat) -> Self {
        Self { guard: Guard::Cells(BYTES, format.bytes()), traps: Traps::OnGuard, ..self }
    }

    /// The same, for an operation that only the optimiser makes.
    #[inline(always)]
    fn expanded_only(self) -> Self {
        Self { in_source_form: false, ..self }
    }
}

const BYTES: Space = Space::Cell(BlockType::BYTES);

const COMPUTE: Effects = Effects::of(OpKind::Compute);
const STORE: Effects = Effects::of(OpKind::Store);
const ALLOCATE: Effects = Effects::of(OpKind::Allocate);
const CHECK: Effects = Effects { traps: Traps::Possibly, ..Effects::of(OpKind::Check) };
const CHECKED_STORE: Effects = Effects { traps: Traps::Possibly, ..STORE };
const CALL: Effects =
    Effects { traps: Traps::Possibly, captures: Captures::ByCallee, ..Effects::of(OpKind::Call) };
const STREAM: Effects = Effects { traps: Traps::Possibly, ..Effects::of(OpKind::Stream) };
const SYNCHRONISE: Effects = Effects { traps: Traps::Possibly, ..Effects::of(OpKind::Synchronise) };

impl Op {
    /// What it reads, writes, needs and may trap on.
    #[doc(hidden)]
    #[inline(always)]
    pub fn effects(self) -> Effects {
        match self {
            Self::Copy | Self::Select | Self::ToAny => Effects { captures: Captures::IntoResult, ..COMPUTE },
            Self::Is(_) => COMPUTE,
            Self::As(ty) => Effects {
                guard: Guard::HasType(ty),
                traps: Traps::OnGuard,
                captures: Captures::IntoResult,
                ..COMPUTE
            },
            Self::Unary(op) => op.effects(),
            Self::Binary(op) => op.effects(),
            Self::Load(space) => Effects { reads: Reads::Loaded(space), ..COMPUTE }.at_address(space),
            Self::Store(space) => {
                Effects { writes: Some(space), captures: Captures::Last, ..STORE }.at_address(space)
            }
            Self::LoadBytes(format) => Effects { reads: Reads::Loaded(BYTES), ..COMPUTE }.at_bytes(format),
            Self::StoreBytes(format) => Effects { writes: Some(BYTES), ..STORE }.at_bytes(format),
            Self::LoadLinear(_) => {
                Effects { reads: Reads::Range(BYTES), traps: Traps::Possibly, ..COMPUTE }.expanded_only()
            }
            Self::StoreLinear(_) => Effects { writes: Some(BYTES), ..CHECKED_STORE }.expanded_only(),
            Self::AsProcedure(_) => COMPUTE.expanded_only(),
            Self::Vector(lanes, op) => op.effects(lanes).expanded_only(),
            Self::Check(check) => check.effects(),
            Self::Require(_) => CHECK,
            Self::CheckType(_) => CHECK.expanded_only(),
            Self::NewBlock(_) => Effects { traps: Traps::OnNegativeLength, ..ALLOCATE },
            Self::NewStruct(_) => Effects { captures: Captures::All, ..ALLOCATE },
            Self::FrameBlock(_) => ALLOCATE.expanded_only(),
            Self::FrameStruct(_) => Effects { captures: Captures::All, ..ALLOCATE }.expanded_only(),
            Self::NewString => ALLOCATE,
            Self::SharedLiteral(_) => COMPUTE.expanded_only(),
            Self::Resize(block) => {
                Effects { reads: Reads::Range(Space::Cell(block)), traps: Traps::Possibly, ..ALLOCATE }
            }
            Self::CompareBytes => Effects { reads: Reads::Strings, traps: Traps::Possibly, ..COMPUTE },
            Self::Free(block) => Effects { writes: Some(Space::Length(block)), ..CHECKED_STORE },
            Self::Fill(block) => {
                Effects { writes: Some(Space::Cell(block)), captures: Captures::Last, ..CHECKED_STORE }
            }
            Self::CopyCells(block) => {
                let space = Space::Cell(block);
                Effects { reads: Reads::Range(space), writes: Some(space), ..CHECKED_STORE }
            }
            Self::Call(Callee::Direct(_)) => CALL,
            Self::Call(Callee::Indirect(_)) => Effects { guard: Guard::NotNull, ..CALL },
            Self::CallResult(_) | Self::Threw | Self::Caught => Effects::of(OpKind::Outcome),
            Self::Throw => {
                Effects { traps: Traps::Possibly, captures: Captures::All, ..Effects::of(OpKind::Throw) }
            }
            Self::Write { .. } => Effects { reads: Reads::Strings, ..STREAM },
            Self::WriteChar | Self::WriteFloat(_) | Self::ReadByte => STREAM,
            Self::Fork(_) => Effects { captures: Captures::All, ..SYNCHRONISE },
            Self::Join | Self::Acquire(_) | Self::Release(_) => SYNCHRONISE,
            Self::Fuel => Effects { traps: Traps::Possibly, ..Effects::of(OpKind::Fuel) },
        }
    }
}

impl UnOp {
    #[inline(always)]
    fn effects(self) -> Effects {
        use UnOp::*;
        match self {
            Neg | Not | Abs | FNeg | FAbs | Sqrt | Floor | Ceil | Sin | Cos | Exp | Log => COMPUTE,
            ToInt | ToFloat | ToBits | FromBits | Clz | Ctz | Popcount | Bswap | Trunc | RoundEven | Tan => {
                COMPUTE
            }
            Neg32 | Not32 | Abs32 | Clz32 | Ctz32 | Popcount32 | Bswap32 | ToBits32 | FromBits32 => COMPUTE,
            FNeg32 | FAbs32 | Sqrt32 | Floor32 | Ceil32 | Trunc32 | RoundEven32 | RawBits | RawBits32 => {
                COMPUTE
            }
            Wrap | SignExtend | ZeroExtend | ToI32 | ToF32 | Demote | Promote | Decimal => COMPUTE,
            ToUnsigned | ToUnsigned32 | UnsignedToFloat | UnsignedToF32 => COMPUTE,
            Reserved(never) => never.unreachable(),
        }
    }
}

impl BinOp {
    #[inline(always)]
    fn effects(self) -> Effects {
        use BinOp::*;
        match self {
            Div | Rem | UDiv | URem | Div32 | Rem32 | UDiv32 | URem32 => {
                Effects { guard: Guard::Divisor, traps: Traps::OnGuard, ..COMPUTE }
            }
            Add | Sub | Mul | And | Or | Xor | Shl | Shr | UShr | Min | Max => COMPUTE,
            FAdd | FSub | FMul | FDiv | FMin | FMax | Pow | Cmp(_) => COMPUTE,
            Rotl | Rotr | MulHi | UMulHi | CopySign | Atan2 | FMod => COMPUTE,
            Add32 | Sub32 | Mul32 | And32 | Or32 | Xor32 | Shl32 | Shr32 | UShr32 | Rotl32 | Rotr32 => {
                COMPUTE
            }
            Min32 | Max32 | FAdd32 | FSub32 | FMul32 | FDiv32 | FMin32 | FMax32 => COMPUTE,
            Reserved(never) => never.unreachable(),
        }
    }

    /// Whether it needs a divisor that is not zero.
    #[doc(hidden)]
    #[inline(always)]
    pub fn divides(self) -> bool {
        matches!(self.effects().guard, Guard::Divisor)
    }
}

impl Check {
    #[inline(always)]
    fn effects(self) -> Effects {
        match self {
            Self::Null | Self::Address | Self::Divisor | Self::Assert => CHECK,
            Self::Live => Effects { reads: Reads::Length, guard: Guard::NotNull, ..CHECK }.expanded_only(),
            Self::Index => {
                Effects { reads: Reads::Length, guard: Guard::CurrentLength, ..CHECK }.expanded_only()
            }
        }
    }
}

impl VectorOp {
    /// None traps: an access is always proven, and [`exists`](Self::exists) allows no division of integers.
    #[inline(always)]
    fn effects(self, lanes: Lanes) -> Effects {
        let guard = |space| Guard::Cells(space, lanes.cells_in(space) as u8);
        match self {
            Self::Load(space) => Effects { reads: Reads::Loaded(space), guard: guard(space), ..COMPUTE },
            Self::Store(space) => Effects { writes: Some(space), guard: guard(space), ..STORE },
            Self::Half(_) | Self::Convert => COMPUTE,
            Self::Pack | Self::Lane(_) | Self::Sum | Self::Unary(_) | Self::Binary(_) | Self::Blend => {
                COMPUTE
            }
        }
    }
}

impl Inst {
    /// The sort of work that it does.
    #[doc(hidden)]
    #[inline]
    pub fn kind(&self) -> OpKind {
        self.op.effects().kind
    }

    /// Whether it is valid only for some operands: in bounds, not null, a divisor that is not zero.
    ///
    /// The proof of a proven one may rest on *any* check, branch, call or loop before it. So it can move down
    /// freely, but up only to a point where the condition is shown to hold.
    #[doc(hidden)]
    #[inline]
    pub fn needs_guard(&self) -> bool {
        !matches!(self.op.effects().guard, Guard::None)
    }

    /// Whether it [is pure](Self::is_pure) for all values of its registers, and so may move up past anything.
    #[doc(hidden)]
    pub fn is_valid_anywhere(&self) -> bool {
        self.is_pure() && (!self.needs_guard() || self.divides_safely())
    }

    /// Whether it divides by a constant that is not zero.
    #[doc(hidden)]
    #[inline]
    pub fn divides_safely(&self) -> bool {
        self.divisor().and_then(Operand::int).is_some_and(|divisor| divisor != 0)
    }

    /// Whether it may end the run, the stack, heap and time limits aside.
    #[inline]
    pub fn may_trap(&self) -> bool {
        match self.op.effects().traps {
            Traps::Never => false,
            Traps::OnGuard => !self.proven,
            Traps::OnNegativeLength => self.args[0].int().is_none_or(|length| length < 0),
            Traps::Possibly => true,
        }
    }

    /// Whether it only computes its result, from its operands and perhaps one space, and cannot trap.
    #[inline]
    pub fn is_pure(&self) -> bool {
        self.kind() == OpKind::Compute && !self.may_trap()
    }

    /// Whether it is pure or a check, and so writes nothing.
    #[doc(hidden)]
    pub fn is_pure_or_check(&self) -> bool {
        self.is_pure() || self.kind() == OpKind::Check
    }

    /// Whether it only computes, checks or stores: it does not call, allocate, take fuel or use a stream.
    #[doc(hidden)]
    pub fn is_simple(&self) -> bool {
        self.is_pure_or_check() || self.is_plain_store()
    }

    /// Whether it can be removed when nothing reads its result. `Threw` cannot, because it catches.
    #[doc(hidden)]
    pub fn is_removable(&self) -> bool {
        matches!(self.kind(), OpKind::Compute | OpKind::Allocate | OpKind::Outcome)
            && !self.may_trap()
            && !matches!(self.op, Op::Threw)
    }

    /// Whether its result is a fresh block or struct.
    #[doc(hidden)]
    #[inline]
    pub fn allocates(&self) -> bool {
        self.kind() == OpKind::Allocate
    }

    /// Whether other threads' writes may become visible here, and this thread's to them.
    #[doc(hidden)]
    #[inline]
    pub fn synchronises(&self) -> bool {
        self.kind() == OpKind::Synchronise
    }

    /// The space that it writes directly. Calls and synchronisation may change others.
    #[inline]
    pub fn written_space(&self) -> Option<Space> {
        self.op.effects().writes
    }

    /// Whether it stores at an address, and cannot trap.
    #[doc(hidden)]
    pub fn is_plain_store(&self) -> bool {
        self.kind() == OpKind::Store && !self.may_trap()
    }

    /// The space that it loads from or writes.
    #[doc(hidden)]
    pub fn accessed_space(&self) -> Option<Space> {
        self.loaded_space().or(self.written_space())
    }

    /// The space that it loads its result from.
    #[inline]
    pub fn loaded_space(&self) -> Option<Space> {
        match self.op.effects().reads {
            Reads::Loaded(space) => Some(space),
            Reads::Nothing | Reads::Range(_) | Reads::Length | Reads::Strings => None,
        }
    }

    /// The space whose cells decide what it gives or writes, or whether it passes as a check. It is an instruction of
    /// `func`. Calls and synchronisation may read others.
    #[doc(hidden)]
    #[inline]
    pub fn read_space(&self, func: &Function) -> Option<Space> {
        let type_of = |operand: &Operand| Some(func.regs[operand.reg()?].ty);
        match self.op.effects().reads {
            Reads::Nothing => None,
            Reads::Loaded(space) | Reads::Range(space) => Some(space),
            Reads::Length => type_of(self.args.last()?)?.block().map(Space::Length),
            Reads::Strings => {
                let has_string = self.args.iter().any(|arg| type_of(arg) == Some(Type::BYTES));
                has_string.then_some(BYTES)
            }
        }
    }

    /// The operands that it stores in an object or a global, throws, or hands to another thread. Those that flow into its result
    /// or to a callee are not among them: see [`Captures`].
    #[doc(hidden)]
    #[inline]
    pub fn captured_operands(&self) -> &[Operand] {
        match self.op.effects().captures {
            Captures::Nothing | Captures::IntoResult | Captures::ByCallee => &[],
            Captures::Last => &self.args[self.args.len() - 1..],
            Captures::All => &self.args,
        }
    }
}
