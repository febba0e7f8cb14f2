//! What the verifier found, and the words for it.

use super::declarations::value_type;
use crate::{Callee, Flow, Op, Program, Space, Type};

/// Why code is not well formed. It is put into words only if it is reported.
#[derive(Clone, Copy)]
pub(super) enum Cause {
    Text(&'static str),
    /// The place of an operand from 0, the type that it should have, and the one that it has.
    Operand(u32, Type, Type),
    /// An operand that no one type describes: what it should be, and its type.
    Kind(Kind, Type),
    /// How many operands there should be, and how many there are.
    Count(u32, u32),
    /// The type of the result, and of the register that takes it.
    Destination(Option<Type>, Option<Type>),
    /// The result of a tail call's caller, and of its callee.
    TailResult(Option<Type>, Option<Type>),
}

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Reference,
    Block,
    Object,
    Writable,
}

impl From<&'static str> for Cause {
    fn from(text: &'static str) -> Self {
        Self::Text(text)
    }
}

impl Cause {
    pub(super) fn describe(self, program: &Program) -> String {
        let name =
            |ty: Option<Type>| ty.map_or("none".into(), |ty| format!("`{}`", program.types.brief_name(ty)));
        match self {
            Self::Text(text) => text.into(),
            Self::Operand(index, wanted, found) => format!(
                "operand {} has the wrong type: expected {}, found {}",
                index + 1,
                name(Some(wanted)),
                name(Some(found))
            ),
            Self::Kind(kind, found) => {
                let wanted = match kind {
                    Kind::Reference => "a reference",
                    Kind::Block => "a block",
                    Kind::Object => "a struct or a block",
                    Kind::Writable => "an `int`, a `float`, a `[byte]` or a text",
                };
                format!("an operand has the wrong type: expected {wanted}, found {}", name(Some(found)))
            }
            Self::Count(wanted, found) => {
                format!("the number of operands is wrong: expected {wanted}, found {found}")
            }
            Self::Destination(result, dst) => {
                format!(
                    "the destination does not fit: its type is {}, and the result's {}",
                    name(dst),
                    name(result)
                )
            }
            Self::TailResult(wanted, found) => {
                format!("the callee has another result: expected {}, found {}", name(wanted), name(found))
            }
        }
    }
}

/// Describes an operation in a front end's terms. Its ids may be invalid.
pub(super) fn operation(program: &Program, op: Op) -> String {
    let place = |space| match space {
        Space::Global(id) => program.globals.get(id).map(|global| format!("the global `{}`", global.name)),
        Space::Field(id, index) => program.types.structs.get(id).and_then(|owner| {
            Some(format!("the field `{}.{}`", owner.name, owner.fields.get(index as usize)?.name))
        }),
        Space::Memory => Some("`M`".into()),
        Space::Cell(_) => Some("a cell of a block".into()),
        Space::Length(_) => Some("a block's length".into()),
    };
    #[expect(clippy::wildcard_enum_match_arm, reason = "any other operation is shown by its name")]
    let words = match op {
        Op::Copy => Some("an assignment".into()),
        Op::Unary(op) => Some(format!("`{op:?}` (`{}`)", op.spell("a"))),
        Op::Binary(op) => Some(format!("`{op:?}` (`{}`)", op.spell("a", "b"))),
        Op::Load(space) => place(space).map(|place| format!("a load of {place}")),
        Op::Store(space) => place(space).map(|place| format!("a store to {place}")),
        Op::NewStruct(id) => program.types.structs.get(id).map(|made| format!("`new {}`", made.name)),
        Op::Is(ty) => value_type(program, ty).ok().map(|ty| format!("`is {}`", program.types.brief_name(ty))),
        Op::As(ty) => value_type(program, ty).ok().map(|ty| format!("`as {}`", program.types.brief_name(ty))),
        Op::LoadBytes(format) => Some(format!("a load of `{format:?}` from bytes")),
        Op::StoreBytes(format) => Some(format!("a store of `{format:?}` to bytes")),
        Op::CompareBytes => Some("`compare`".into()),
        Op::Resize(_) => Some("`resize`".into()),
        Op::ToAny => Some("a conversion to `any`".into()),
        Op::NewBlock(_) => Some("a new block".into()),
        Op::Call(target) => Some(format!("a call of {}", callee(program, target))),
        Op::Fork(target) => Some(format!("a fork of {}", callee(program, target))),
        Op::Write { line } => Some(if line { "`print`" } else { "`write`" }.into()),
        _ => None,
    };
    words.unwrap_or_else(|| format!("`{op:?}`"))
}

/// Describes a terminator in the same way.
pub(super) fn ending(program: &Program, flow: &Flow) -> String {
    match *flow {
        Flow::Jump => "a jump".into(),
        Flow::Branch(cmp) => format!("a branch on `{cmp:?}` (`{}`)", crate::BinOp::Cmp(cmp).spell("a", "b")),
        Flow::Switch(_) => "a switch".into(),
        Flow::Return => "a return".into(),
        Flow::TailCall(target) => format!("a tail call of {}", callee(program, target)),
        Flow::Unreachable => "an unreachable end".into(),
    }
}

fn callee(program: &Program, callee: Callee) -> String {
    match callee {
        Callee::Direct(id) => {
            program.functions.get(id).map_or(id.to_string(), |func| format!("`{}`", func.name))
        }
        Callee::Indirect(_) => "a procedure value".into(),
    }
}
