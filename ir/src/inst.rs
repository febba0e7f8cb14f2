//! Instructions and their operands.

use smallvec::SmallVec;

use crate::handle::{BodyStamp, by_index};
use crate::{BlockType, Callee, Check, FuncId, Op, Pos, Space, TextId, Type, VectorOp};

/// A mutable, typed register. It holds its zero value when the function is entered.
#[derive(Clone, Copy)]
pub struct Reg {
    index: u32,
    pub(crate) stamp: BodyStamp,
}

by_index!(Reg, "r");

// The stamp lies where an instruction's operands and its destination had room to spare.
const _: () = assert!(size_of::<Option<Reg>>() == 8 && size_of::<Operand>() == 16);

impl Reg {
    /// The register with this index.
    #[inline]
    pub fn from_u32(index: u32) -> Self {
        Self { index, stamp: BodyStamp::NONE }
    }

    /// Its index.
    #[inline]
    pub fn as_u32(self) -> u32 {
        self.index
    }

    pub(crate) fn stamped(self, stamp: BodyStamp) -> Self {
        Self { stamp, ..self }
    }
}

/// A register or a constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Operand {
    /// A register's value.
    Reg(Reg),
    /// An integer.
    Int(i64),
    /// A float, by its bits, so that operands compare and hash exactly.
    Float(u64),
    /// The `null` of a reference or procedure type.
    Null(Type),
    /// A procedure value.
    Func(FuncId),
    /// Literal bytes. Not a value: only `Write`, `NewString` and `Check::Assert` take one.
    Text(TextId),
}

/// An instruction's operands.
pub type Operands = SmallVec<[Operand; 3]>;

impl Operand {
    /// A float constant.
    pub fn float(value: f64) -> Self {
        Self::Float(value.to_bits())
    }

    /// The zero value of a type.
    pub fn zero(ty: Type) -> Self {
        match ty {
            Type::Float => Self::Float(0),
            _ if ty.is_nullable() => Self::Null(ty),
            _ => Self::Int(0),
        }
    }

    /// The constant of type `int` or `float` with these bits.
    #[doc(hidden)]
    pub fn number(ty: Type, bits: u64) -> Self {
        if ty == Type::Float { Self::Float(bits) } else { Self::Int(bits as i64) }
    }

    /// The register, if it is one.
    pub fn reg(self) -> Option<Reg> {
        if let Self::Reg(reg) = self { Some(reg) } else { None }
    }

    /// The same constant, or what `replace` gives for the register.
    #[doc(hidden)]
    pub fn map_reg<T: Into<Self>>(self, replace: impl FnOnce(Reg) -> T) -> Self {
        self.reg().map_or(self, |reg| replace(reg).into())
    }

    /// The integer, if it is one.
    pub fn int(self) -> Option<i64> {
        if let Self::Int(value) = self { Some(value) } else { None }
    }

    /// A constant as the 64 bits that every tier holds it in.
    pub fn bits(self) -> Option<u64> {
        match self {
            Self::Int(value) => Some(value as u64),
            Self::Float(bits) => Some(bits),
            Self::Null(_) => Some(0),
            Self::Func(func) => Some(func.value()),
            Self::Reg(_) | Self::Text(_) => None,
        }
    }
}

impl From<Reg> for Operand {
    fn from(reg: Reg) -> Self {
        Self::Reg(reg)
    }
}

impl From<i64> for Operand {
    fn from(value: i64) -> Self {
        Self::Int(value)
    }
}

/// One operation. It reads all its operands before it writes its destination.
#[derive(Clone, Debug, PartialEq)]
pub struct Inst {
    /// What it does.
    pub op: Op,
    /// Where the result goes. Every operation with a result has one, except that a call may drop it.
    pub dst: Option<Reg>,
    /// What it reads.
    pub args: Operands,
    /// Where it came from.
    pub pos: Pos,
    /// Whether the checks that [`needs_guard`](Self::needs_guard) speaks of are known to hold here, so
    /// that the instruction makes none. It has no meaning on other instructions.
    #[doc(hidden)]
    pub proven: bool,
}

impl Inst {
    /// An instruction that does its own checks.
    #[doc(hidden)]
    pub fn new(op: Op, dst: Option<Reg>, args: &[Operand], pos: Pos) -> Self {
        Self { op, dst, args: Operands::from_slice(args), pos, proven: false }
    }

    /// An instruction whose checks are known to hold.
    #[doc(hidden)]
    pub fn proven(op: Op, dst: Option<Reg>, args: &[Operand], pos: Pos) -> Self {
        Self { proven: true, ..Self::new(op, dst, args, pos) }
    }

    /// The registers that it reads.
    pub fn uses(&self) -> impl Iterator<Item = Reg> {
        self.args.iter().filter_map(|arg| arg.reg())
    }

    /// Whether it is valid only for some operands: in bounds, not null, a divisor that is not zero.
    ///
    /// A proven one may owe that to *any* check, branch, call or loop before it, so it can move down
    /// freely, but up only to a point where the condition is shown to hold.
    #[doc(hidden)]
    pub fn needs_guard(&self) -> bool {
        match self.op {
            Op::Binary(op) => op.divides(),
            Op::Load(space) | Op::Store(space) => !matches!(space, Space::Global(_)),
            Op::StoreBytes(_) | Op::Vector(_, VectorOp::Load(_) | VectorOp::Store(_)) => true,
            Op::Call(callee) => matches!(callee, Callee::Indirect(_)),
            Op::Check(check) => matches!(check, Check::Live | Check::Index),
            _ => false,
        }
    }

    /// Whether it [is pure](Self::is_pure) for all values of its registers, and so may move up past anything.
    #[doc(hidden)]
    pub fn is_valid_anywhere(&self) -> bool {
        self.is_pure() && (!self.needs_guard() || self.divides_safely())
    }

    /// Whether it divides by a constant that is not zero.
    #[doc(hidden)]
    pub fn divides_safely(&self) -> bool {
        matches!(self.op, Op::Binary(op) if op.divides())
            && self.args[1].int().is_some_and(|divisor| divisor != 0)
    }

    /// Whether it may end the run, the stack, heap and time limits aside.
    pub fn may_trap(&self) -> bool {
        match self.op {
            Op::Binary(_) | Op::Load(_) | Op::Store(_) => self.needs_guard() && !self.proven,
            Op::NewBlock(_) => self.args[0].int().is_none_or(|length| length < 0),
            Op::Copy | Op::Unary(_) | Op::Select | Op::StoreBytes(_) | Op::Vector(..) => false,
            Op::NewStruct(_) | Op::NewString | Op::FrameBlock(_) | Op::FrameStruct(_) => false,
            _ => true,
        }
    }

    /// Whether it only computes its result, from its operands and perhaps one space, and cannot trap.
    pub fn is_pure(&self) -> bool {
        match self.op {
            Op::Copy | Op::Unary(_) | Op::Select | Op::Binary(_) | Op::Load(_) => !self.may_trap(),
            Op::Vector(..) => self.dst.is_some(),
            _ => false,
        }
    }

    /// Whether it writes nothing, though it may be a check.
    #[doc(hidden)]
    pub fn is_pure_or_check(&self) -> bool {
        self.is_pure() || matches!(self.op, Op::Check(_))
    }

    /// Whether it only computes, checks or stores: it does not call, allocate, take fuel or use a stream.
    #[doc(hidden)]
    pub fn is_simple(&self) -> bool {
        self.is_pure_or_check() || self.is_plain_store()
    }

    /// Whether it can go when nothing reads its result.
    #[doc(hidden)]
    pub fn is_removable(&self) -> bool {
        self.is_pure() || (self.allocates() && !self.may_trap())
    }

    /// Whether its result is a fresh block or struct.
    #[doc(hidden)]
    pub fn allocates(&self) -> bool {
        matches!(
            self.op,
            Op::NewBlock(_) | Op::NewStruct(_) | Op::NewString | Op::FrameBlock(_) | Op::FrameStruct(_)
        )
    }

    /// Whether other threads' writes may become visible here, and this thread's to them.
    #[doc(hidden)]
    pub fn synchronises(&self) -> bool {
        matches!(self.op, Op::Fork(_) | Op::Join | Op::Acquire(_) | Op::Release(_))
    }

    /// The space that it writes directly. Calls and synchronisation may change others.
    pub fn written_space(&self) -> Option<Space> {
        match self.op {
            Op::Store(space) | Op::Vector(_, VectorOp::Store(space)) => Some(space),
            Op::StoreBytes(_) => Some(Space::Cell(BlockType::BYTES)),
            Op::Fill(block) | Op::CopyCells(block) => Some(Space::Cell(block)),
            Op::Free(block) => Some(Space::Length(block)),
            _ => None,
        }
    }

    /// Whether it stores at an address, and cannot trap.
    #[doc(hidden)]
    pub fn is_plain_store(&self) -> bool {
        self.written_space().is_some() && !self.may_trap()
    }

    /// The part of a load's or a store's address that all of its cells share: without the index if there are several.
    #[doc(hidden)]
    pub fn common_address(&self) -> &[Operand] {
        let length = self.accessed_space().map_or(0, Space::address_len);
        match self.op {
            Op::Load(_) | Op::Store(_) => &self.args[..length],
            Op::Free(_) => &self.args[..1],
            _ => &self.args[..length.saturating_sub(1)],
        }
    }

    /// The space that it loads from or writes.
    #[doc(hidden)]
    pub fn accessed_space(&self) -> Option<Space> {
        self.loaded_space().or(self.written_space())
    }

    /// The space that it loads its result from.
    pub fn loaded_space(&self) -> Option<Space> {
        match self.op {
            Op::Load(space) | Op::Vector(_, VectorOp::Load(space)) => Some(space),
            _ => None,
        }
    }
}
