//! The program as it is written: lexer, parser and scope check.

mod lexer;
mod parser;
mod scope;

use cranelift_entity::{PrimaryMap, entity_impl};
use tierce_ir::{BinOp, Cmp, Diagnostics, Loc, SourceFile};

use crate::Order;
use crate::names::{Names, Tag, Var};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ExprId(u32);
entity_impl!(ExprId);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct PatternId(u32);
entity_impl!(PatternId);

/// A program whose every variable is bound.
#[derive(Debug)]
pub(crate) struct Tree {
    pub(crate) names: Names,
    pub(crate) exprs: PrimaryMap<ExprId, (Expr, Loc)>,
    pub(crate) patterns: PrimaryMap<PatternId, Pattern>,
    pub(crate) root: ExprId,
}

#[derive(Clone, Debug)]
pub(crate) enum Expr {
    Int(i64),
    /// The scope check turns each into a `Var` or a `Builtin`.
    Name(Box<str>),
    Var(Var),
    Builtin(ListOp),
    Con(Tag, Vec<ExprId>),
    Fn(Var, ExprId),
    App(ExprId, ExprId),
    Prim(BinOp, ExprId, ExprId),
    /// `f o g`.
    Compose(ExprId, ExprId),
    If(ExprId, ExprId, ExprId),
    Let(Var, ExprId, ExprId),
    /// After the scope check, the bindings all depend on each other.
    LetRec(Vec<(Var, ExprId)>, ExprId),
    Match(ExprId, Vec<(PatternId, ExprId)>),
}

#[derive(Debug)]
pub(crate) enum Pattern {
    /// `_` is a variable that nothing can mention.
    Var(Var),
    Test(Head, Vec<PatternId>),
}

/// What a pattern asks of the outermost part of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Head {
    Int(i64),
    Con(Tag),
}

/// A built-in function. The list is its last argument, and a function its first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ListOp {
    Map,
    Filter,
    Foldl,
    Foldr,
}

impl ListOp {
    pub(crate) const ALL: [Self; 4] = [Self::Map, Self::Filter, Self::Foldl, Self::Foldr];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Map => "map",
            Self::Filter => "filter",
            Self::Foldl => "foldl",
            Self::Foldr => "foldr",
        }
    }

    pub(crate) fn is_fold(self) -> bool {
        matches!(self, Self::Foldl | Self::Foldr)
    }

    pub(crate) fn arity(self) -> usize {
        2 + usize::from(self.is_fold())
    }
}

/// The operators on integers.
pub(crate) const OPERATORS: [(&str, BinOp); 11] = [
    ("+", BinOp::Add),
    ("-", BinOp::Sub),
    ("*", BinOp::Mul),
    ("/", BinOp::Div),
    ("%", BinOp::Rem),
    ("==", BinOp::Cmp(Cmp::Eq)),
    ("!=", BinOp::Cmp(Cmp::Ne)),
    ("<", BinOp::Cmp(Cmp::Lt)),
    ("<=", BinOp::Cmp(Cmp::Le)),
    (">", BinOp::Cmp(Cmp::Gt)),
    (">=", BinOp::Cmp(Cmp::Ge)),
];

/// The integer or the truth value `a op b`, unless it divides by zero.
pub(crate) fn operate(op: BinOp, a: i64, b: i64) -> Option<Head> {
    let bits = tierce_ir::meaning::binary(op, a as u64, b as u64)?;
    Some(if matches!(op, BinOp::Cmp(_)) { Head::Con(Tag::truth(bits != 0)) } else { Head::Int(bits as i64) })
}

/// Parses a file and checks its scopes.
pub(crate) fn read(file: &SourceFile, order: Order) -> Result<Tree, Diagnostics> {
    let parsed = lexer::tokens(&file.text).and_then(|tokens| parser::parse(&tokens));
    let checked = parsed.map_err(|error| vec![error]).and_then(|tree| scope::check(tree, order));
    checked.map_err(|errors| Diagnostics::new(vec![file.clone()], errors))
}
