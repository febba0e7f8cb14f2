//! The words whose meaning depends on the program's own names. `x: T = e;` is a declaration if `T` is a type, and else
//! a label and an assignment. A program may call a variable `i32`, `f32` or `any`, which then hides that type.

use rustc_hash::FxHashSet;

use super::Parser;
use crate::Loc;
use crate::tir::Result;
use crate::tir::ast::{Name, Stmt, StmtKind, TypeExpr, flatten};
use crate::tir::lexer::{Kind, Token};

/// A set of the types that a variable can hide.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Hidable(u8);

impl Hidable {
    fn of(name: &str) -> Self {
        Self(match name {
            "i32" => 1,
            "f32" => 2,
            "any" => 4,
            _ => 0,
        })
    }

    pub(super) fn insert(&mut self, name: &str) {
        self.0 |= Self::of(name).0;
    }

    fn contains(self, name: &str) -> bool {
        self.0 & Self::of(name).0 != 0
    }
}

/// What must be known of the whole program before any of it is parsed.
#[derive(Default)]
pub(in crate::tir) struct Vocabulary<'s> {
    structs: FxHashSet<&'s str>,
    globals: Hidable,
    /// Whether it names a type or a built-in that gives an `i32` or an `f32`.
    pub has_narrow_numbers: bool,
}

impl<'s> Vocabulary<'s> {
    pub(in crate::tir) fn learn(&mut self, tokens: &[Token<'s>]) {
        for pair in tokens.windows(2).filter(|pair| pair[1].kind == Kind::Name) {
            match pair[0].text {
                "struct" => _ = self.structs.insert(pair[1].text),
                "global" => self.globals.insert(pair[1].text),
                _ => {}
            }
            self.has_narrow_numbers |= matches!(pair[1].text, "i32" | "f32" | "load_i32" | "load_f32");
        }
    }
}

impl<'s> Parser<'_, 's> {
    pub(super) fn is_type_name(&self, name: &str) -> bool {
        matches!(name, "int" | "float" | "byte" | "i32" | "f32" | "any")
            || self.vocabulary.structs.contains(name)
    }

    /// Whether a name and a colon start a declaration here, and not a label.
    pub(super) fn at_declaration(&self) -> bool {
        let ty = self.peek(2).text;
        let is_hidden = || {
            (self.hidden.contains(ty) || self.vocabulary.globals.contains(ty))
                && !self.vocabulary.structs.contains(ty)
        };
        let is_named = || match self.peek(3).text {
            ";" => self.is_type_name(ty),
            "=" => self.is_type_name(ty) && !is_hidden(),
            _ => false,
        };
        self.peek(1).text == ":" && (matches!(ty, "[" | "fn") || is_named())
    }

    /// A procedure's body. If its locals turn out to hide a type, it is parsed again.
    pub(super) fn procedure_body(
        &mut self,
        params: &[(Name<'s>, Option<TypeExpr<'s>>)],
    ) -> Result<(Vec<Stmt<'s>>, Loc)> {
        let (start, warnings) = (self.at, self.mistakes.count());
        (self.hidden, self.variables, self.declared_types) = Default::default();
        let body = self.block()?;
        if self.declared_types == Hidable::default() {
            return Ok(body);
        }
        params.iter().for_each(|(name, _)| self.variables.insert(name.text));
        self.note_variables(&body.0);
        if self.variables.0 & self.declared_types.0 == 0 {
            return Ok(body);
        }
        (self.at, self.hidden) = (start, self.variables);
        self.mistakes.truncate(warnings);
        self.block()
    }

    /// Notes the variables that no expression shows.
    fn note_variables(&mut self, body: &[Stmt<'s>]) {
        let mut all = Vec::new();
        flatten(body, &mut all);
        let labels = all
            .iter()
            .filter_map(|stmt| if let StmtKind::Label(name) = stmt { Some(name.text) } else { None });
        let labels: FxHashSet<_> = labels.collect();
        let targets = all
            .iter()
            .filter_map(|stmt| if let StmtKind::Goto(name) = stmt { Some(name.text) } else { None });
        let missing: FxHashSet<_> = targets.filter(|name| !labels.contains(name)).collect();
        for stmt in all {
            match stmt {
                StmtKind::Declare(name, TypeExpr::Named(ty), Some(_)) if missing.contains(name.text) => {
                    self.variables.insert(ty.text)
                }
                StmtKind::Declare(name, ..) | StmtKind::Try { exception: Some(name), .. } => {
                    self.variables.insert(name.text)
                }
                // A conversion is of no use as a statement.
                StmtKind::Call(callee, _) | StmtKind::Fork(callee, _) => {
                    self.variables.insert(callee.name().map_or("", |name| name.text))
                }
                _ => {}
            }
        }
    }
}
