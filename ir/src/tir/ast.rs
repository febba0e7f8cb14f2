//! The syntax tree. Operator and `else if` chains are flat, so only real nesting makes it deep.

use super::lexer::Token;
use super::value::Number;
use crate::{BinOp, Loc};

pub(super) type Name<'s> = Token<'s>;

pub(super) enum TypeExpr<'s> {
    Named(Name<'s>),
    Block(Box<Self>),
    /// The parameters and the results.
    Func(Vec<Self>, Vec<Self>),
}

pub(super) enum Item<'s> {
    Const(Expr<'s>),
    Global(Option<TypeExpr<'s>>, Option<Expr<'s>>),
    Struct(Vec<(Name<'s>, TypeExpr<'s>)>),
    Lock,
    Func(Procedure<'s>),
}

pub(super) struct Procedure<'s> {
    pub params: Vec<(Name<'s>, Option<TypeExpr<'s>>)>,
    pub results: Vec<TypeExpr<'s>>,
    /// The statements and the closing brace, unless it is an `extern`.
    pub body: Option<(Vec<Stmt<'s>>, Loc)>,
}

pub(super) struct Stmt<'s> {
    pub kind: StmtKind<'s>,
    pub loc: Loc,
}

pub(super) enum StmtKind<'s> {
    Block(Vec<Stmt<'s>>),
    Declare(Name<'s>, TypeExpr<'s>, Option<Expr<'s>>),
    /// A value for each place, or else one call with a result for each.
    Assign(Vec<Expr<'s>>, Vec<Expr<'s>>),
    /// `place op= value`; `++` and `--` have no value.
    Update(Expr<'s>, Operator<'s>, Option<Expr<'s>>),
    Call(Box<Expr<'s>>, Vec<Expr<'s>>),
    Fork(Box<Expr<'s>>, Vec<Expr<'s>>),
    /// The conditional arms, and the last `else`.
    If(Vec<(Expr<'s>, Vec<Stmt<'s>>)>, Vec<Stmt<'s>>),
    Loop {
        test: Option<Expr<'s>>,
        test_first: bool,
        body: Vec<Stmt<'s>>,
        step: Vec<Stmt<'s>>,
    },
    /// The `default` arm has no cases.
    Switch(Expr<'s>, Vec<(Vec<Expr<'s>>, Vec<Stmt<'s>>)>),
    Break,
    Continue,
    Label(Name<'s>),
    Goto(Name<'s>),
    Return(Vec<Expr<'s>>),
    Try {
        body: Vec<Stmt<'s>>,
        exception: Option<Name<'s>>,
        handler: Vec<Stmt<'s>>,
    },
    /// `throw (e);` can also be read as the call that comes second. It is that call if the program has a `throw`.
    Throw(Expr<'s>, Option<Box<Stmt<'s>>>),
    Join,
}

/// A binary operator, and what it does to integers.
#[derive(Clone, Copy)]
pub(super) struct Operator<'s> {
    pub op: BinOp,
    pub token: Token<'s>,
}

pub(super) struct Expr<'s> {
    pub kind: ExprKind<'s>,
    pub loc: Loc,
}

pub(super) enum ExprKind<'s> {
    Number(Number),
    Text(Vec<u8>),
    Null,
    Name(Name<'s>),
    /// `-`, `~` or `!`.
    Unary(&'s str, Box<Expr<'s>>),
    /// Operators of one precedence, grouped to the left.
    Chain(Box<Expr<'s>>, Vec<(Operator<'s>, Expr<'s>)>),
    /// `&&` if `all`, else `||`.
    Logic {
        all: bool,
        terms: Vec<Expr<'s>>,
    },
    Choice(Box<[Expr<'s>; 3]>),
    Call(Box<Expr<'s>>, Vec<Expr<'s>>),
    Index(Box<Expr<'s>>, Box<Expr<'s>>),
    Field(Box<Expr<'s>>, Name<'s>),
    Is(Box<Expr<'s>>, TypeExpr<'s>),
    As(Box<Expr<'s>>, TypeExpr<'s>),
    NewBlock(Option<TypeExpr<'s>>, Box<Expr<'s>>),
    Elements(Vec<Expr<'s>>),
    NewStruct(Name<'s>, Vec<(Name<'s>, Expr<'s>)>),
}

impl<'s> Expr<'s> {
    pub(super) fn name(&self) -> Option<Name<'s>> {
        if let ExprKind::Name(name) = self.kind { Some(name) } else { None }
    }
}

/// Every statement, nested ones too, in text order.
pub(super) fn flatten<'a, 's>(stmts: &'a [Stmt<'s>], all: &mut Vec<&'a StmtKind<'s>>) {
    for stmt in stmts {
        all.push(&stmt.kind);
        match &stmt.kind {
            StmtKind::Block(body) => flatten(body, all),
            StmtKind::If(arms, otherwise) => {
                arms.iter().map(|arm| &arm.1).chain([otherwise]).for_each(|body| flatten(body, all))
            }
            StmtKind::Loop { body, step, .. } => [step, body].into_iter().for_each(|body| flatten(body, all)),
            StmtKind::Switch(_, arms) => arms.iter().for_each(|arm| flatten(&arm.1, all)),
            StmtKind::Try { body, handler, .. } => {
                [body, handler].into_iter().for_each(|body| flatten(body, all))
            }
            _ => {}
        }
    }
}
