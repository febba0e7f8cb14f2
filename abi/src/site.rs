//! The calls that native code and the interpreter make of the runtime.

use smallvec::SmallVec;
use tierce_ir::internal::OpView;
use tierce_ir::{BlockId, FuncId, Function, Inst, Loc, Op, Operand, Program, TextId, TrapKind, Type};

/// The source-level frames that one native frame stands for, innermost first.
pub type Frames = SmallVec<[(FuncId, Loc); 2]>;

/// One call of the runtime. Its operands are in the spill area.
#[derive(Debug)]
pub struct RuntimeSite {
    /// What is wanted.
    pub action: Action,
    /// Where in the program.
    pub frames: Frames,
}

/// What native code, or the interpreter, wants of the runtime.
#[derive(Clone, Debug)]
pub enum Action {
    /// Trap, perhaps with the program's own message.
    Trap(TrapKind, Option<TextId>),
    /// `[index, block]` failed its check.
    BadIndex,
    /// `[index]` is outside `M`.
    BadAddress,
    /// `[any]` is not null, and does not have this type.
    WrongType(Type),
    /// `[any]` was thrown, and no call is there to catch it.
    Uncaught,
    /// The stack limit is passed, or there is a request to stop. Returns after a safepoint, or with a lower limit.
    Stop,
    /// The fuel ran out. Returns once a unit has been taken.
    Refuel,
    /// Call an `extern`.
    Host(FuncId),
    /// A countdown ran out at a procedure's entry or at a loop header. Returns the address of the code in
    /// which a loop should continue, or 0.
    Tick(FuncId, BlockId),
    /// Write operands of these types; `print` if the flag is set. A text has a spill slot, whose value is ignored.
    Write(bool, Box<[Written]>),
    /// Make a string.
    NewString(TextId),
    /// Carry out an operation. For `NewStruct` it only allocates, and the caller writes the fields.
    SlowOp(Op),
}

/// One operand of `print` or `write`.
#[derive(Clone, Copy, Debug)]
pub enum Written {
    /// A value of this type.
    Value(Type),
    /// A literal.
    Text(TextId),
}

impl Action {
    /// The action that carries out `inst`, an instruction of `func`.
    pub fn of(program: &Program, func: &Function, inst: &Inst) -> Self {
        if let OpView::Write { line, values } = inst.view() {
            let written = values.iter().map(|&value| {
                if let Operand::Text(text) = value {
                    Written::Text(text)
                } else {
                    // In expanded form, an `i32` may stand for an `int`.
                    let ty = program.type_of(func, value);
                    Written::Value(if ty == Type::I32 { Type::Int } else { ty })
                }
            });
            Self::Write(line, written.collect())
        } else if let OpView::NewString { text: Operand::Text(text) } = inst.view() {
            Self::NewString(text)
        } else {
            Self::SlowOp(inst.op)
        }
    }
}
