//! The places where native code calls the runtime.

use smallvec::SmallVec;
use tierce_ir::{BlockId, FuncId, Loc, Op, TextId, TrapKind, Type};

/// The source-level frames that one native frame stands for, innermost first.
pub type Frames = SmallVec<[(FuncId, Loc); 2]>;

/// One call of the runtime. Its operands are in the spill area.
#[derive(Debug)]
pub struct Site {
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
    /// The stack limit is passed, or there is a request to stop. Returns after a safepoint, or with a lower limit.
    Stop,
    /// The fuel ran out. Returns once the unit that is owed has been paid.
    Refuel,
    /// Call an `extern`.
    Host(FuncId),
    /// A countdown ran out at a procedure's entry or at a loop header. Gives the code to continue in, for
    /// a loop that has some, else 0.
    Tick(FuncId, BlockId),
    /// Write operands of these types; `print` if the flag is set. A text takes no spill slot's value.
    Write(bool, Box<[Written]>),
    /// Make a string.
    NewString(TextId),
    /// Carry out an operation. `NewStruct` gives the memory only.
    Perform(Op),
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
    /// What has the runtime carry out `inst`, an instruction of `func`.
    pub fn of(program: &tierce_ir::Program, func: &tierce_ir::Function, inst: &tierce_ir::Inst) -> Self {
        use tierce_ir::Operand;
        match (inst.op, &inst.args[..]) {
            (Op::Write { line }, args) => {
                let written = args.iter().map(|&arg| match arg {
                    Operand::Text(text) => Written::Text(text),
                    _ => Written::Value(program.type_of(func, arg)),
                });
                Self::Write(line, written.collect())
            }
            (Op::NewString, &[Operand::Text(text)]) => Self::NewString(text),
            (op, _) => Self::Perform(op),
        }
    }
}
