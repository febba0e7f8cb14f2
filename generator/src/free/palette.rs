//! The kinds of statement and expression that a part of a program may use.
//!
//! A loop that holds a little of everything is left alone by most passes. So each program leaves out some kinds,
//! and many loops keep only a few.

use super::types::Ty;
use crate::Random;

/// The parts of the language that a program uses, besides its reference types.
#[derive(Clone, Copy)]
pub(super) struct Features {
    /// How many of every eight numbers have 32 bits.
    pub(super) narrowness: usize,
    pub(super) threads: bool,
    pub(super) host: bool,
    pub(super) exceptions: bool,
    pub(super) several_results: bool,
    pub(super) literals: bool,
    /// The [operations that have no text](crate::library).
    pub(super) builder: bool,
    /// Those of them that show a NaN's bits.
    pub(super) raw: bool,
    /// `#line`.
    pub(super) lines: bool,
}

impl Features {
    pub(super) fn new(random: &mut Random) -> Self {
        let builder = random.below(3) == 0;
        Self {
            narrowness: random.pick(&[0, 0, 4, 4, 7]),
            threads: random.below(12) == 0,
            host: random.below(4) == 0,
            exceptions: random.below(5) < 2,
            several_results: random.below(5) < 2,
            literals: random.below(3) == 0,
            builder,
            raw: builder && random.below(3) > 0,
            lines: random.below(8) == 0,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Statement {
    /// To a variable that holds a number.
    Assign,
    /// To a cell that moves with the loops.
    Stream,
    /// To any place, of any type.
    Store,
    /// To a variable that holds a reference.
    Point,
    Simultaneous,
    If,
    Switch,
    Loop,
    Label,
    Goto,
    /// `break`, `continue` or `return`.
    Leave,
    Call,
    Print,
    Builtin,
    Try,
    Throw,
    /// A branch on the type of an `any`.
    Dispatch,
    /// Makes a block of constants, and uses it.
    Literal,
    /// Accesses of several widths to the same bytes.
    Overlap,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Expression {
    /// `+`, `-` or `*`.
    Ring,
    Binary,
    Divide,
    Unary,
    Compare,
    Choose,
    Convert,
    Stream,
    Load,
    Call,
    /// One that the procedure has computed before.
    Again,
    /// One that reads a block of constants.
    Literal,
}

#[derive(Clone)]
pub(super) struct Palette {
    /// A kind stands here once for each share of the choices.
    pub(super) statements: Vec<Statement>,
    pub(super) expressions: Vec<Expression>,
}

impl Palette {
    pub(super) fn new(random: &mut Random, features: Features, references: &[Ty]) -> Self {
        use {Expression as E, Statement as S};
        #[rustfmt::skip]
        let statements = [
            (S::Assign, 4), (S::Stream, 4), (S::Store, 2), (S::Point, 1), (S::Simultaneous, 1), (S::If, 2), (S::Switch, 1),
            (S::Loop, 3), (S::Label, 1), (S::Goto, 1), (S::Leave, 1), (S::Call, 1), (S::Print, 1), (S::Builtin, 1),
        ];
        #[rustfmt::skip]
        let expressions = [
            (E::Ring, 4), (E::Binary, 3), (E::Divide, 1), (E::Unary, 2), (E::Compare, 1), (E::Choose, 1), (E::Convert, 2),
            (E::Stream, 4), (E::Load, 2), (E::Call, 1), (E::Again, 1),
        ];
        let mut palette =
            Self { statements: vary(random, &statements), expressions: vary(random, &expressions) };
        palette.statements.extend([S::Assign, S::Loop]);
        palette.expressions.push(E::Ring);
        for (is_used, kinds) in [
            (features.exceptions, &[S::Try, S::Try, S::Try, S::Throw, S::Call][..]),
            (features.several_results, &[S::Call; 3]),
            (features.literals, &[S::Literal; 3]),
            (references.contains(&Ty::Any), &[S::Dispatch; 2]),
            (references.contains(&Ty::Bytes), &[S::Overlap]),
        ] {
            palette.statements.extend(kinds.iter().filter(|_| is_used));
        }
        palette.expressions.extend(features.literals.then_some(E::Literal));
        palette.expressions.extend([E::Convert; 3].iter().filter(|_| features.builder));
        palette
    }

    /// A few of its kinds, and those of numeric code.
    pub(super) fn narrowed(&self, random: &mut Random) -> Self {
        let mut statements = vec![random.pick(&[Statement::Stream, Statement::Stream, Statement::Assign])];
        statements.extend((0..random.below(3)).map(|_| random.pick(&[Statement::Stream, Statement::Assign])));
        statements.extend((0..random.below(2)).map(|_| random.pick(&self.statements)));
        statements.extend((random.below(4) == 0).then_some(Statement::If));
        let mut expressions = vec![Expression::Ring];
        expressions.extend((0..random.below(4)).map(|_| Expression::Stream));
        expressions.extend((0..random.below(3)).map(|_| random.pick(&self.expressions)));
        Self { statements, expressions }
    }
}

/// Leaves out some kinds, and makes others much more common.
fn vary<T: Copy>(random: &mut Random, shares: &[(T, usize)]) -> Vec<T> {
    let repeated = |&(kind, share): &(T, usize)| vec![kind; share * random.pick(&[0, 0, 1, 1, 1, 4])];
    shares.iter().flat_map(repeated).collect()
}
