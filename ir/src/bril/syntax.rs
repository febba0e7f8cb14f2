//! A Bril file, as both the text and the JSON form give it.

use std::{cell::Cell, collections::HashMap, fmt};

use crate::{Diagnostic, FileId, FuncId, Loc, Operand};

pub(super) type Result<T> = std::result::Result<T, Diagnostic>;

/// Each level of `ptr` costs a register.
pub(super) const MAX_POINTER_DEPTH: u8 = 32;

pub(super) fn nested_too_deeply<T>(loc: Loc) -> Result<T> {
    fail(loc, format!("this pointer type is nested too deeply: the limit is {MAX_POINTER_DEPTH} levels"))
}

pub(super) fn fail<T>(loc: Loc, message: impl Into<String>) -> Result<T> {
    Err(Diagnostic::new(loc, message))
}

/// The error for a name that is none of the `known` ones.
pub(super) fn unknown<'a>(what: &str, name: &Name, known: impl Iterator<Item = &'a str>) -> Diagnostic {
    let help = crate::diagnostic::suggest(&name.text, known.take(500));
    Diagnostic::new(name.loc, format!("unknown {what} `{}`", name.text)).with_help(help)
}

#[derive(Clone)]
pub(super) struct Name {
    pub text: String,
    pub loc: Loc,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Ty {
    Int,
    Bool,
    Float,
    Char,
    /// So many levels of `ptr` around one of the others.
    Ptr(u8, &'static Ty),
}

impl Ty {
    pub(super) fn named(name: &Name) -> Result<Self> {
        Ok(match name.text.as_str() {
            "int" => Self::Int,
            "bool" => Self::Bool,
            "float" => Self::Float,
            "char" => Self::Char,
            "any" => return fail(name.loc, "Bril's dynamic types extension (`any`) is not supported"),
            "ptr" => return fail(name.loc, "`ptr` needs the type that it points to"),
            _ => return Err(unknown("type", name, ["int", "bool", "float", "char", "ptr"].into_iter())),
        })
    }

    pub(super) fn pointer(self, loc: Loc) -> Result<Self> {
        Ok(match self {
            Self::Int => Self::Ptr(1, &Self::Int),
            Self::Bool => Self::Ptr(1, &Self::Bool),
            Self::Float => Self::Ptr(1, &Self::Float),
            Self::Char => Self::Ptr(1, &Self::Char),
            Self::Ptr(MAX_POINTER_DEPTH, _) => return nested_too_deeply(loc),
            Self::Ptr(depth, base) => Self::Ptr(depth + 1, base),
        })
    }

    pub(super) fn pointee(self) -> Option<Self> {
        let Self::Ptr(depth, base) = self else { return None };
        Some(if depth == 1 { *base } else { Self::Ptr(depth - 1, base) })
    }
}

impl fmt::Display for Ty {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Int => f.write_str("int"),
            Self::Bool => f.write_str("bool"),
            Self::Float => f.write_str("float"),
            Self::Char => f.write_str("char"),
            Self::Ptr(depth, base) => {
                write!(f, "{}{base}{}", "ptr<".repeat(depth.into()), ">".repeat(depth.into()))
            }
        }
    }
}

pub(super) enum Literal {
    /// A number, `true` or `false`, as written: its type decides how it is read.
    Word(String),
    Char(char),
}

pub(super) struct Instr {
    pub loc: Loc,
    pub op: Name,
    pub dest: Option<Name>,
    pub ty: Option<Ty>,
    pub args: Vec<Name>,
    pub funcs: Vec<Name>,
    pub labels: Vec<Name>,
    pub value: Option<Literal>,
}

pub(super) enum Item {
    Label(Name),
    Instr(Box<Instr>),
}

pub(super) struct Func {
    pub name: Name,
    pub params: Vec<(Name, Ty)>,
    pub result: Option<Ty>,
    pub items: Vec<Item>,
}

pub(super) struct Import {
    pub path: Name,
    /// Each function's name there, and here.
    pub names: Vec<(Name, Name)>,
}

#[derive(Default)]
pub(super) struct Module {
    pub imports: Vec<Import>,
    pub funcs: Vec<Func>,
}

/// Finds the line and column of byte offsets, in time proportional to the distance from the last one.
pub(super) struct Locator<'a> {
    text: &'a str,
    last: Cell<(usize, Loc)>,
}

impl<'a> Locator<'a> {
    pub(super) fn new(text: &'a str, file: FileId) -> Self {
        Self { text, last: Cell::new((0, Loc { file, line: 1, column: 1 })) }
    }

    pub(super) fn at(&self, offset: usize) -> Loc {
        let (from, mut loc) = self.last.get();
        let between = &self.text[from.min(offset)..from.max(offset)];
        let lines = between.matches('\n').count() as u32;
        let step = |at: u32, by: u32| if offset < from { at - by } else { at + by };
        loc.line = step(loc.line, lines);
        loc.column = match lines {
            0 => step(loc.column, between.chars().count() as u32),
            _ => self.text[..offset].chars().rev().take_while(|&c| c != '\n').count() as u32 + 1,
        };
        self.last.set((offset, loc));
        loc
    }
}

/// The functions that a file can call.
pub(super) type Scope<'a> = HashMap<&'a str, (FuncId, &'a Func)>;

impl Literal {
    /// The type of a constant that declares none.
    pub(super) fn natural_type(&self) -> Ty {
        [Ty::Char, Ty::Bool, Ty::Int].into_iter().find(|&ty| self.constant(ty).is_some()).unwrap_or(Ty::Float)
    }

    pub(super) fn constant(&self, ty: Ty) -> Option<Operand> {
        match (self, ty) {
            (Self::Char(value), Ty::Char) => Some(Operand::Int(u32::from(*value).into())),
            (Self::Word(word), Ty::Bool) => word.parse::<bool>().ok().map(|value| Operand::Int(value.into())),
            (Self::Word(word), Ty::Float) => word.parse().ok().map(Operand::float),
            (Self::Word(word), Ty::Int) => {
                let unsigned = || word.parse().map(u64::cast_signed);
                word.parse().or_else(|_| unsigned()).ok().map(Operand::Int)
            }
            _ => None,
        }
    }
}
