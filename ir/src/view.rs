//! Typed views of operands. This is the one place that knows which operand stands at which position.
//!
//! - To handle every operation, match on [`Inst::view`] or [`Terminator::view`]. Each arm gets its operands by name.
//! - To look for one shape, ask for it: `copied`, `binary`, `divisor`, `check`, `address`, `address_operands`,
//!   `stored_value`, `call`; and of a terminator, `comparison` and `tail_call`. Each gives `None` for other shapes.
//! - To view something that stands for the operands, one for one (their values, or their nodes in a graph), use
//!   [`Op::view`], [`Check::view`], [`VectorOp::view`], [`Space::address`] or [`Callee::view`] on a slice of those.
//!
//! A view borrows or copies its operands and allocates nothing. It panics if an operand is missing, which the verifier
//! rules out.

use crate::{
    BinOp, BlockType, ByteFormat, Callee, Check, Cmp, FloatStyle, Flow, FuncId, GlobalId, Guard, Inst, Lanes,
    LinearAccess, LiteralId, LockId, Op, Operand, SigId, Space, StructId, Terminator, TrapKind, Type, UnOp,
    VectorOp,
};

/// An operation with its operands.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "each variant is described at the `Op` of the same name")]
pub enum OpView<'a, T = Operand> {
    Copy(T),
    Unary(UnOp, T),
    Binary(BinOp, T, T),
    Select { condition: T, if_true: T, if_false: T },
    Load(Address<T>),
    Store(Address<T>, T),
    LoadBytes { format: ByteFormat, address: Address<T> },
    StoreBytes { format: ByteFormat, address: Address<T>, value: T },
    LoadLinear { access: LinearAccess, memory: T, address: T },
    StoreLinear { access: LinearAccess, memory: T, address: T, value: T },
    AsProcedure(SigId, T),
    Vector(Lanes, VectorView<'a, T>),
    Check(CheckView<T>),
    NewBlock { ty: BlockType, length: T },
    NewStruct { ty: StructId, fields: &'a [T] },
    FrameBlock { ty: BlockType, length: T },
    FrameStruct { ty: StructId, fields: &'a [T] },
    NewString { text: T },
    SharedLiteral(LiteralId),
    Resize { ty: BlockType, block: T, length: T },
    CompareBytes(T, T),
    ToAny(T),
    Is(Type, T),
    As(Type, T),
    Free { ty: BlockType, block: T },
    Fill { ty: BlockType, block: T, from: T, to: T, value: T },
    CopyCells { ty: BlockType, dst: T, at: T, src: T, from: T, to: T },
    Call(CallView<'a, T>),
    CallResult(u16),
    Threw,
    Caught,
    Throw(T),
    Write { line: bool, values: &'a [T] },
    WriteChar(T),
    WriteFloat { style: FloatStyle, value: T, decimals: T },
    ReadByte,
    Fork(CallView<'a, T>),
    Join,
    Acquire(LockId),
    Release(LockId),
    Fuel,
}

/// A space, with the operands that pick a cell of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each variant is described at the `Space` of the same name")]
pub enum Address<T = Operand> {
    Global(GlobalId),
    Memory { index: T },
    Cell { ty: BlockType, block: T, index: T },
    Field { ty: StructId, object: T, field: u32 },
    Length { ty: BlockType, block: T },
}

/// A check with its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each variant is described at the `Check` or the `Op` of the same name")]
pub enum CheckView<T = Operand> {
    Null(T),
    Live(T),
    Index { index: T, length: T, block: T },
    Address(T),
    Divisor(T),
    Assert { condition: T, text: Option<T> },
    Require(TrapKind, T),
    Type(Type, T),
}

/// An operation on vectors, with its operands.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "each variant is described at the `VectorOp` of the same name")]
pub enum VectorView<'a, T = Operand> {
    Pack(&'a [T]),
    Lane(u8, T),
    Sum(T),
    Half(u8, T),
    Convert(T),
    Load(Address<T>),
    Store(Address<T>, T),
    Unary(UnOp, T),
    Binary(BinOp, T, T),
    Blend { mask: T, if_set: T, if_clear: T },
}

/// A call, a tail call or a fork.
#[derive(Clone, Copy, Debug)]
pub struct CallView<'a, T = Operand> {
    /// What it calls.
    pub target: CallTarget<T>,
    /// The arguments, without the procedure value.
    pub args: &'a [T],
}

/// What a call calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CallTarget<T = Operand> {
    /// A known procedure.
    Direct(FuncId),
    /// A procedure value of this type.
    Indirect(SigId, T),
}

/// A terminator with its operands.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "each variant is described at the `Flow` of the same name")]
pub enum FlowView<'a, T = Operand> {
    Jump,
    Branch(Cmp, T, T),
    Switch { value: T, cases: &'a [i64] },
    Return(&'a [T]),
    TailCall(CallView<'a, T>),
    Unreachable,
}

impl Op {
    /// Names its operands.
    #[doc(hidden)]
    #[inline(always)]
    pub fn view<T: Copy>(self, args: &[T]) -> OpView<'_, T> {
        match self {
            Self::Copy => OpView::Copy(args[0]),
            Self::Unary(op) => OpView::Unary(op, args[0]),
            Self::Binary(op) => OpView::Binary(op, args[0], args[1]),
            Self::Select => OpView::Select { condition: args[0], if_true: args[1], if_false: args[2] },
            Self::Load(space) => OpView::Load(space.address(args)),
            Self::Store(space) => OpView::Store(space.address(args), args[space.address_len()]),
            Self::LoadBytes(format) => {
                OpView::LoadBytes { format, address: Space::Cell(BlockType::BYTES).address(args) }
            }
            Self::StoreBytes(format) => OpView::StoreBytes {
                format,
                address: Space::Cell(BlockType::BYTES).address(args),
                value: args[2],
            },
            Self::LoadLinear(access) => OpView::LoadLinear { access, memory: args[0], address: args[1] },
            Self::StoreLinear(access) => {
                OpView::StoreLinear { access, memory: args[0], address: args[1], value: args[2] }
            }
            Self::AsProcedure(sig) => OpView::AsProcedure(sig, args[0]),
            Self::Vector(lanes, op) => OpView::Vector(lanes, op.view(args)),
            Self::Check(check) => OpView::Check(check.view(args)),
            Self::Require(kind) => OpView::Check(CheckView::Require(kind, args[0])),
            Self::CheckType(ty) => OpView::Check(CheckView::Type(ty, args[0])),
            Self::NewBlock(ty) => OpView::NewBlock { ty, length: args[0] },
            Self::NewStruct(ty) => OpView::NewStruct { ty, fields: args },
            Self::FrameBlock(ty) => OpView::FrameBlock { ty, length: args[0] },
            Self::FrameStruct(ty) => OpView::FrameStruct { ty, fields: args },
            Self::NewString => OpView::NewString { text: args[0] },
            Self::SharedLiteral(literal) => OpView::SharedLiteral(literal),
            Self::Resize(ty) => OpView::Resize { ty, block: args[0], length: args[1] },
            Self::CompareBytes => OpView::CompareBytes(args[0], args[1]),
            Self::ToAny => OpView::ToAny(args[0]),
            Self::Is(ty) => OpView::Is(ty, args[0]),
            Self::As(ty) => OpView::As(ty, args[0]),
            Self::Free(ty) => OpView::Free { ty, block: args[0] },
            Self::Fill(ty) => OpView::Fill { ty, block: args[0], from: args[1], to: args[2], value: args[3] },
            Self::CopyCells(ty) => {
                OpView::CopyCells { ty, dst: args[0], at: args[1], src: args[2], from: args[3], to: args[4] }
            }
            Self::Call(callee) => OpView::Call(callee.view(args)),
            Self::CallResult(index) => OpView::CallResult(index),
            Self::Threw => OpView::Threw,
            Self::Caught => OpView::Caught,
            Self::Throw => OpView::Throw(args[0]),
            Self::Write { line } => OpView::Write { line, values: args },
            Self::WriteChar => OpView::WriteChar(args[0]),
            Self::WriteFloat(style) => OpView::WriteFloat { style, value: args[0], decimals: args[1] },
            Self::ReadByte => OpView::ReadByte,
            Self::Fork(callee) => OpView::Fork(callee.view(args)),
            Self::Join => OpView::Join,
            Self::Acquire(lock) => OpView::Acquire(lock),
            Self::Release(lock) => OpView::Release(lock),
            Self::Fuel => OpView::Fuel,
        }
    }
}

impl Space {
    /// The address that `args` starts with.
    #[doc(hidden)]
    #[inline(always)]
    pub fn address<T: Copy>(self, args: &[T]) -> Address<T> {
        match self {
            Self::Global(global) => Address::Global(global),
            Self::Memory => Address::Memory { index: args[0] },
            Self::Cell(ty) => Address::Cell { ty, block: args[0], index: args[1] },
            Self::Field(ty, field) => Address::Field { ty, object: args[0], field },
            Self::Length(ty) => Address::Length { ty, block: args[0] },
        }
    }
}

impl<T: Copy> Address<T> {
    /// The space that it lies in.
    #[inline]
    pub fn space(self) -> Space {
        match self {
            Self::Global(global) => Space::Global(global),
            Self::Memory { .. } => Space::Memory,
            Self::Cell { ty, .. } => Space::Cell(ty),
            Self::Field { ty, field, .. } => Space::Field(ty, field),
            Self::Length { ty, .. } => Space::Length(ty),
        }
    }

    /// The block or struct that holds the cell.
    #[inline]
    pub fn object(self) -> Option<T> {
        match self {
            Self::Cell { block: object, .. }
            | Self::Field { object, .. }
            | Self::Length { block: object, .. } => Some(object),
            Self::Global(_) | Self::Memory { .. } => None,
        }
    }

    /// The cell's index in its block or in `M`.
    #[inline]
    pub fn index(self) -> Option<T> {
        match self {
            Self::Memory { index } | Self::Cell { index, .. } => Some(index),
            Self::Global(_) | Self::Field { .. } | Self::Length { .. } => None,
        }
    }
}

impl Check {
    /// Names its operands.
    #[doc(hidden)]
    #[inline(always)]
    pub fn view<T: Copy>(self, args: &[T]) -> CheckView<T> {
        match self {
            Self::Null => CheckView::Null(args[0]),
            Self::Live => CheckView::Live(args[0]),
            Self::Index => CheckView::Index { index: args[0], length: args[1], block: args[2] },
            Self::Address => CheckView::Address(args[0]),
            Self::Divisor => CheckView::Divisor(args[0]),
            Self::Assert => CheckView::Assert { condition: args[0], text: args.get(1).copied() },
        }
    }
}

impl<T: Copy> CheckView<T> {
    /// The value that it tests: the reference, the index, the divisor or the condition.
    #[inline]
    pub fn subject(self) -> T {
        match self {
            Self::Null(subject) | Self::Live(subject) | Self::Address(subject) | Self::Divisor(subject) => {
                subject
            }
            Self::Require(_, subject) | Self::Type(_, subject) => subject,
            Self::Index { index, .. } => index,
            Self::Assert { condition, .. } => condition,
        }
    }
}

impl VectorOp {
    /// Names its operands.
    #[inline(always)]
    pub fn view<T: Copy>(self, args: &[T]) -> VectorView<'_, T> {
        match self {
            Self::Pack => VectorView::Pack(args),
            Self::Lane(lane) => VectorView::Lane(lane, args[0]),
            Self::Sum => VectorView::Sum(args[0]),
            Self::Half(half) => VectorView::Half(half, args[0]),
            Self::Convert => VectorView::Convert(args[0]),
            Self::Load(space) => VectorView::Load(space.address(args)),
            Self::Store(space) => VectorView::Store(space.address(args), args[space.address_len()]),
            Self::Unary(op) => VectorView::Unary(op, args[0]),
            Self::Binary(op) => VectorView::Binary(op, args[0], args[1]),
            Self::Blend => VectorView::Blend { mask: args[0], if_set: args[1], if_clear: args[2] },
        }
    }
}

impl Callee {
    /// Separates the procedure value, if there is one, from the arguments.
    #[doc(hidden)]
    #[inline(always)]
    pub fn view<T: Copy>(self, args: &[T]) -> CallView<'_, T> {
        match self {
            Self::Direct(func) => CallView { target: CallTarget::Direct(func), args },
            Self::Indirect(sig) => CallView { target: CallTarget::Indirect(sig, args[0]), args: &args[1..] },
        }
    }
}

impl<T: Copy> CallView<'_, T> {
    /// What it calls, without the operand.
    #[inline]
    pub fn callee(self) -> Callee {
        match self.target {
            CallTarget::Direct(func) => Callee::Direct(func),
            CallTarget::Indirect(sig, _) => Callee::Indirect(sig),
        }
    }

    /// The procedure value of an indirect call.
    #[inline]
    pub fn procedure_value(self) -> Option<T> {
        match self.target {
            CallTarget::Direct(_) => None,
            CallTarget::Indirect(_, value) => Some(value),
        }
    }
}

impl Flow {
    /// Names its operands.
    #[doc(hidden)]
    #[inline(always)]
    pub fn view<'a, T: Copy>(&'a self, args: &'a [T]) -> FlowView<'a, T> {
        match self {
            Self::Jump => FlowView::Jump,
            Self::Branch(cmp) => FlowView::Branch(*cmp, args[0], args[1]),
            Self::Switch(cases) => FlowView::Switch { value: args[0], cases },
            Self::Return => FlowView::Return(args),
            Self::TailCall(callee) => FlowView::TailCall(callee.view(args)),
            Self::Unreachable => FlowView::Unreachable,
        }
    }
}

#[doc(hidden)]
impl Inst {
    /// Its operation, with the operands named.
    #[inline(always)]
    pub fn view(&self) -> OpView<'_> {
        self.op.view(&self.args)
    }

    /// The source of a `Copy`.
    #[inline]
    pub fn copied(&self) -> Option<Operand> {
        matches!(self.op, Op::Copy).then(|| self.args[0])
    }

    /// The operator and the operands of a `Binary`.
    #[inline]
    pub fn binary(&self) -> Option<(BinOp, Operand, Operand)> {
        let Op::Binary(op) = self.op else { return None };
        Some((op, self.args[0], self.args[1]))
    }

    /// The operand that must not be zero, if it divides.
    #[inline]
    pub fn divisor(&self) -> Option<Operand> {
        matches!(self.op.effects().guard, Guard::Divisor).then(|| self.args[1])
    }

    /// A `Check` with its operands.
    #[inline]
    pub fn check(&self) -> Option<CheckView> {
        if let OpView::Check(check) = self.view() { Some(check) } else { None }
    }

    /// A `Call` with its operands. A `Fork` is not one.
    #[inline]
    pub fn call(&self) -> Option<CallView<'_>> {
        let Op::Call(callee) = self.op else { return None };
        Some(callee.view(&self.args))
    }

    /// The address of a load or a store. For a vector, a `LoadBytes` or a `StoreBytes`, it is that of the first cell.
    #[inline]
    pub fn address(&self) -> Option<Address> {
        self.address_operands().map(|(space, operands)| space.address(operands))
    }

    /// The same as a space and a slice of operands, for comparing one address with another.
    #[inline]
    pub fn address_operands(&self) -> Option<(Space, &[Operand])> {
        let space = match self.op {
            Op::Load(space) | Op::Store(space) => space,
            Op::Vector(_, VectorOp::Load(space) | VectorOp::Store(space)) => space,
            Op::LoadBytes(_) | Op::StoreBytes(_) => Space::Cell(BlockType::BYTES),
            Op::Vector(_, VectorOp::Pack | VectorOp::Lane(_) | VectorOp::Sum) => return None,
            Op::Vector(_, VectorOp::Half(_) | VectorOp::Convert) => return None,
            Op::Vector(_, VectorOp::Unary(_) | VectorOp::Binary(_) | VectorOp::Blend) => return None,
            Op::Copy
            | Op::Unary(_)
            | Op::Binary(_)
            | Op::Select
            | Op::Check(_)
            | Op::Require(_)
            | Op::CheckType(_)
            | Op::Call(_)
            | Op::Fuel => {
                return None;
            }
            Op::NewBlock(_) | Op::NewStruct(_) | Op::FrameBlock(_) | Op::FrameStruct(_) => return None,
            Op::NewString | Op::Free(_) | Op::Fill(_) | Op::CopyCells(_) => return None,
            Op::SharedLiteral(_) | Op::Resize(_) | Op::CompareBytes => return None,
            Op::LoadLinear(_) | Op::StoreLinear(_) | Op::AsProcedure(_) => return None,
            Op::ToAny | Op::Is(_) | Op::As(_) => return None,
            Op::CallResult(_) | Op::Threw | Op::Caught | Op::Throw => return None,
            Op::Write { .. } | Op::WriteChar | Op::WriteFloat(_) | Op::ReadByte => return None,
            Op::Fork(_) | Op::Join | Op::Acquire(_) | Op::Release(_) => return None,
        };
        Some((space, &self.args[..space.address_len()]))
    }

    /// The value that a store puts at its [`address`](Self::address).
    #[inline]
    pub fn stored_value(&self) -> Option<Operand> {
        self.args.get(self.address_operands()?.1.len()).copied()
    }

    /// The same, to replace it.
    #[inline]
    pub fn stored_value_mut(&mut self) -> Option<&mut Operand> {
        let position = self.address_operands()?.1.len();
        self.args.get_mut(position)
    }

    /// The part of an address that all the cells it loads or writes have in common: the whole address for one cell,
    /// and the address without its index for several.
    pub fn common_address(&self) -> &[Operand] {
        let Some(space) = self.accessed_space() else { return &[] };
        let is_one_cell = matches!(self.op, Op::Load(_) | Op::Store(_) | Op::Free(_));
        &self.args[..space.address_len() - usize::from(!is_one_cell)]
    }
}

#[doc(hidden)]
impl Terminator {
    /// Its kind, with the operands named.
    #[inline(always)]
    pub fn view(&self) -> FlowView<'_> {
        self.flow.view(&self.args)
    }

    /// The comparison and the operands of a `Branch`.
    #[inline]
    pub fn comparison(&self) -> Option<(Cmp, Operand, Operand)> {
        let Flow::Branch(cmp) = self.flow else { return None };
        Some((cmp, self.args[0], self.args[1]))
    }

    /// A `TailCall` with its operands.
    #[inline]
    pub fn tail_call(&self) -> Option<CallView<'_>> {
        let Flow::TailCall(callee) = self.flow else { return None };
        Some(callee.view(&self.args))
    }
}
