//! Bril's operations, and the operands that each takes.

use super::literal::Literal;
use super::syntax::{Instr, Result, Ty, fail, unknown, unknown_type};
use crate::{BinOp, Cmp, Op, UnOp};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Opcode {
    /// One IR operation, with the type of its operands and of its result.
    Scalar(Op, Ty, Ty),
    Const,
    Not,
    Id,
    Get,
    Set,
    Undef,
    Phi,
    Alloc,
    PtrAdd,
    Load,
    Store,
    Free,
    Nop,
    Print,
    Call,
    Jmp,
    Br,
    Ret,
    Speculate,
    Commit,
    Guard,
}

/// A name, its meaning, and its number of arguments if that is fixed.
type Row = (&'static str, Opcode, Option<usize>);

const fn binary(name: &'static str, op: BinOp, ty: Ty) -> Row {
    (name, Opcode::Scalar(Op::Binary(op), ty, ty), Some(2))
}

const fn test(name: &'static str, cmp: Cmp, ty: Ty) -> Row {
    (name, Opcode::Scalar(Op::Binary(BinOp::Cmp(cmp)), ty, Ty::Bool), Some(2))
}

const OPCODES: &[Row] = &[
    ("const", Opcode::Const, Some(0)),
    ("id", Opcode::Id, Some(1)),
    ("not", Opcode::Not, Some(1)),
    ("get", Opcode::Get, Some(0)),
    ("set", Opcode::Set, Some(2)),
    ("undef", Opcode::Undef, Some(0)),
    ("phi", Opcode::Phi, None),
    ("alloc", Opcode::Alloc, Some(1)),
    ("ptradd", Opcode::PtrAdd, Some(2)),
    ("load", Opcode::Load, Some(1)),
    ("store", Opcode::Store, Some(2)),
    ("free", Opcode::Free, Some(1)),
    ("nop", Opcode::Nop, Some(0)),
    ("print", Opcode::Print, None),
    ("call", Opcode::Call, None),
    ("jmp", Opcode::Jmp, Some(0)),
    ("br", Opcode::Br, Some(1)),
    ("ret", Opcode::Ret, None),
    ("speculate", Opcode::Speculate, Some(0)),
    ("commit", Opcode::Commit, Some(0)),
    ("guard", Opcode::Guard, Some(1)),
    binary("add", BinOp::Add, Ty::Int),
    binary("sub", BinOp::Sub, Ty::Int),
    binary("mul", BinOp::Mul, Ty::Int),
    binary("div", BinOp::Div, Ty::Int),
    binary("and", BinOp::And, Ty::Bool),
    binary("or", BinOp::Or, Ty::Bool),
    binary("fadd", BinOp::FAdd, Ty::Float),
    binary("fsub", BinOp::FSub, Ty::Float),
    binary("fmul", BinOp::FMul, Ty::Float),
    binary("fdiv", BinOp::FDiv, Ty::Float),
    test("eq", Cmp::Eq, Ty::Int),
    test("lt", Cmp::Lt, Ty::Int),
    test("le", Cmp::Le, Ty::Int),
    test("gt", Cmp::Gt, Ty::Int),
    test("ge", Cmp::Ge, Ty::Int),
    test("feq", Cmp::FEq, Ty::Float),
    test("flt", Cmp::FLt, Ty::Float),
    test("fle", Cmp::FLe, Ty::Float),
    test("fgt", Cmp::FGt, Ty::Float),
    test("fge", Cmp::FGe, Ty::Float),
    test("ceq", Cmp::Eq, Ty::Char),
    test("clt", Cmp::Lt, Ty::Char),
    test("cle", Cmp::Le, Ty::Char),
    test("cgt", Cmp::Gt, Ty::Char),
    test("cge", Cmp::Ge, Ty::Char),
    ("char2int", Opcode::Scalar(Op::Copy, Ty::Char, Ty::Int), Some(1)),
    ("int2char", Opcode::Scalar(Op::Copy, Ty::Int, Ty::Char), Some(1)),
    ("float2bits", Opcode::Scalar(Op::Unary(UnOp::ToBits), Ty::Float, Ty::Int), Some(1)),
    ("bits2float", Opcode::Scalar(Op::Unary(UnOp::FromBits), Ty::Int, Ty::Float), Some(1)),
];

impl Opcode {
    pub(super) fn ends_block(self) -> bool {
        matches!(self, Self::Jmp | Self::Br | Self::Ret)
    }

    fn gives_value(self) -> bool {
        use Opcode::*;
        matches!(self, Scalar(..) | Const | Not | Id | Get | Undef | Phi | Alloc | PtrAdd | Load)
    }

    /// An instruction's operation, if it has the right number of results, arguments, labels and functions.
    pub(super) fn of(instr: &Instr) -> Result<Self> {
        let (name, loc) = (instr.op.text.as_str(), instr.op.loc);
        let Some(&(_, opcode, args)) = OPCODES.iter().find(|row| row.0 == name) else {
            return Err(unknown("operation", &instr.op, OPCODES.iter().map(|row| row.0)));
        };
        let (labels, funcs) = match opcode {
            Self::Jmp | Self::Guard => (1, 0),
            Self::Phi => (instr.args.len(), 0),
            Self::Br => (2, 0),
            Self::Call => (0, 1),
            _ => (0, 0),
        };
        let args = args.unwrap_or(instr.args.len());
        for (what, wanted, given) in [
            ("argument", args, &instr.args),
            ("label", labels, &instr.labels),
            ("function", funcs, &instr.funcs),
        ] {
            if given.len() != wanted {
                return fail(loc, format!("`{name}` takes {wanted} {what}(s), not {}", given.len()));
            }
        }
        match (&instr.dest, &instr.ty) {
            (Some(dest), _) if !opcode.gives_value() && opcode != Self::Call => {
                fail(dest.loc, format!("`{name}` gives no value"))
            }
            (None, _) if opcode.gives_value() => {
                fail(loc, format!("`{name}` needs a variable for its result"))
            }
            (_, Some(Err(name))) if opcode.depends_on_declared_type(instr) => Err(unknown_type(name)),
            _ => Ok(opcode),
        }
    }

    /// Whether the declared type of the result changes what the instruction does.
    fn depends_on_declared_type(self, instr: &Instr) -> bool {
        matches!(self, Self::Alloc | Self::Call) || instr.value.as_ref().is_some_and(Literal::is_number)
    }
}
