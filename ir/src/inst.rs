//! Instructions and their operands.

use smallvec::SmallVec;

use crate::handle::{BodyStamp, by_index};
use crate::{FuncId, Op, Pos, TextId, Type};

/// A mutable, typed register. It holds its zero value when the function is entered.
#[derive(Clone, Copy)]
pub struct Reg {
    index: u32,
    pub(crate) stamp: BodyStamp,
}

by_index!(Reg, "r");

// The stamp fits in padding, so it makes neither an operand nor a destination larger.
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
    /// An integer. Where an `i32` is wanted, it lies in that type's range.
    Int(i64),
    /// A float, by its bits, so that operands compare and hash exactly. Where a [`Program`](crate::Program) wants an
    /// `f32`, they are the 32 bits of one.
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
            Type::Float | Type::F32 => Self::Float(0),
            Type::Block(_) | Type::Struct(_) | Type::Func(_) | Type::Any => Self::Null(ty),
            Type::Int | Type::I32 | Type::Byte | Type::Vector(_) => Self::Int(0),
        }
    }

    /// The number of this type with these bits.
    #[doc(hidden)]
    pub fn number(ty: Type, bits: u64) -> Self {
        match ty {
            Type::Float | Type::F32 => Self::Float(bits),
            Type::Int | Type::I32 | Type::Byte | Type::Vector(_) => Self::Int(bits as i64),
            Type::Block(_) | Type::Struct(_) | Type::Func(_) | Type::Any => Self::Int(bits as i64),
        }
    }

    /// Whether it is a constant that can stand for a value of `ty`, which is `i32` or `f32`. Such a constant gets its
    /// type from its use.
    #[doc(hidden)]
    #[inline]
    pub fn is_narrow_constant(self, ty: Type) -> bool {
        match (self, ty) {
            (Self::Int(value), Type::I32) => i32::try_from(value).is_ok(),
            (Self::Float(bits), Type::F32) => u32::try_from(bits).is_ok(),
            _ => false,
        }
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
    /// Whether its [`Guard`](crate::Guard) is known to hold here, so that the instruction does not check it. It has no
    /// meaning on an instruction without a guard.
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
}
