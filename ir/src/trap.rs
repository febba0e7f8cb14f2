//! The ways in which a run can end early.

use std::fmt;

/// Why a program trapped. It displays as the words that the language reference gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TrapKind {
    /// An integer `/` or `%` by zero.
    DivisionByZero,
    /// An index outside a block or `M`.
    OutOfBounds,
    /// A use of `null`.
    NullReference,
    /// A use of a block after `free`.
    UseAfterFree,
    /// `new` with a length below zero.
    NegativeLength,
    /// `assert(0)`.
    AssertionFailed,
    /// Acquiring a lock that the thread holds, or releasing one that it does not.
    LockMisuse,
    /// Threads wait for each other, so that none of them can go on.
    Deadlock,
    /// The stack limit.
    StackOverflow,
    /// The heap limit, or memory that the system refused.
    OutOfMemory,
    /// The fuel limit.
    OutOfFuel,
    /// The time limit.
    TimedOut,
    /// The host asked the program to stop.
    Interrupted,
    /// The thread limit.
    TooManyThreads,
    /// A host function returned an error.
    Host,
    /// The program's output could not be written, or its input read.
    Io,
    /// In the checked mode, a check that the optimiser proved needless has failed. It is a fault of Tierce's.
    WrongProof,
    /// `as` met a reference of another type.
    WrongType,
    /// Nothing caught a `throw`.
    UncaughtException,
    /// A checked division or conversion has a result that its type cannot hold.
    IntegerOverflow,
    /// A checked conversion of NaN to an integer.
    InvalidConversion,
    /// WebAssembly's `unreachable`.
    Unreachable,
    /// An index outside a WebAssembly table.
    TableOutOfBounds,
    /// `call_indirect` found `null` in the table.
    UninitializedElement,
    /// `call_indirect` found a function of another type.
    IndirectCallType,
    /// A call of a WebAssembly function whose IR would be too large.
    FunctionTooLarge,
}

impl TrapKind {
    /// Whether [`Op::Require`](crate::Op::Require) may raise it. The others promise the host that a limit was
    /// reached, or come with more to tell.
    pub(crate) fn can_be_required(self) -> bool {
        use TrapKind::*;
        match self {
            DivisionByZero | OutOfBounds | NullReference | UseAfterFree | NegativeLength
            | AssertionFailed => true,
            WrongType | IntegerOverflow | InvalidConversion | Unreachable | TableOutOfBounds => true,
            UninitializedElement | IndirectCallType | FunctionTooLarge => true,
            LockMisuse | Deadlock | StackOverflow | OutOfMemory | OutOfFuel | TimedOut | Interrupted => false,
            TooManyThreads | Host | Io | WrongProof | UncaughtException => false,
        }
    }
}

impl fmt::Display for TrapKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::DivisionByZero => "division by zero",
            Self::OutOfBounds => "out of bounds",
            Self::NullReference => "null reference",
            Self::UseAfterFree => "use after free",
            Self::NegativeLength => "negative length",
            Self::AssertionFailed => "assertion failed",
            Self::LockMisuse => "lock misuse",
            Self::Deadlock => "deadlock",
            Self::StackOverflow => "stack overflow",
            Self::OutOfMemory => "out of memory",
            Self::OutOfFuel => "out of fuel",
            Self::TimedOut => "timed out",
            Self::Interrupted => "interrupted",
            Self::TooManyThreads => "too many threads",
            Self::Host => "host function failed",
            Self::Io => "input or output failed",
            Self::WrongProof => "INTERNAL ERROR: a check that the optimiser removed has failed",
            Self::WrongType => "wrong type",
            Self::UncaughtException => "uncaught exception",
            Self::IntegerOverflow => "integer overflow",
            Self::InvalidConversion => "invalid conversion to integer",
            Self::Unreachable => "unreachable executed",
            Self::TableOutOfBounds => "out of bounds table access",
            Self::UninitializedElement => "uninitialized element",
            Self::IndirectCallType => "indirect call type mismatch",
            Self::FunctionTooLarge => "function too large",
        })
    }
}
