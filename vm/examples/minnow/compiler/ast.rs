//! The syntax tree. A position also serves to identify a name or a function.

use tierce_vm::ir::Loc;

#[derive(Clone, Copy)]
pub(super) struct Name<'s> {
    pub(super) text: &'s str,
    pub(super) loc: Loc,
}

pub(super) struct Function<'s> {
    /// One without a name is called `fun`.
    pub(super) name: Name<'s>,
    pub(super) params: Vec<Name<'s>>,
    pub(super) body: Vec<Stmt<'s>>,
}

pub(super) struct Expr<'s> {
    pub(super) kind: ExprKind<'s>,
    /// Where a fault in it is reported: at its operator, if it has one.
    pub(super) loc: Loc,
}

pub(super) enum ExprKind<'s> {
    Number(f64),
    String(&'s str),
    Bool(bool),
    Nil,
    Variable(Name<'s>),
    List(Vec<Expr<'s>>),
    Function(Function<'s>),
    /// `-`, `!`, `len`, `floor` or `sqrt`.
    Unary(&'s str, Box<Expr<'s>>),
    Binary(&'s str, Box<[Expr<'s>; 2]>),
    Index(Box<[Expr<'s>; 2]>),
    Call(Box<Expr<'s>>, Vec<Expr<'s>>),
}

pub(super) struct Stmt<'s> {
    pub(super) kind: StmtKind<'s>,
    pub(super) loc: Loc,
}

pub(super) enum StmtKind<'s> {
    Expr(Expr<'s>),
    Var(Name<'s>, Expr<'s>),
    Fun(Function<'s>),
    Assign(Name<'s>, Expr<'s>),
    /// The list and the index, then the value.
    SetIndex(Box<[Expr<'s>; 2]>, Expr<'s>),
    Push(Box<[Expr<'s>; 2]>),
    Print(Vec<Expr<'s>>),
    Block(Vec<Stmt<'s>>),
    If(Expr<'s>, Vec<Stmt<'s>>, Vec<Stmt<'s>>),
    While(Expr<'s>, Vec<Stmt<'s>>),
    Return(Expr<'s>),
    Throw(Expr<'s>),
    Try(Vec<Stmt<'s>>, Name<'s>, Vec<Stmt<'s>>),
}
