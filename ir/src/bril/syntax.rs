//! A Bril file, as both the text and the JSON form give it.

use std::{cell::Cell, collections::HashMap, fmt};

use super::literal::Literal;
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
    /// A value that carries its type at run time.
    Any,
    /// So many levels of `ptr` around one of the above.
    Ptr(u8, &'static Ty),
    /// A pointer whose allocation says what it holds. No source spells it: see [`Pointers::Dynamic`].
    DynamicPtr,
}

/// How all the pointers of a program are laid out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pointers {
    /// Each pointer type has a layout of its own.
    Typed,
    /// All pointers share one layout, so that a pointer can be passed as `any` or as a pointer of another type.
    Dynamic,
}

impl Pointers {
    /// The type that values of the declared type have.
    pub(super) fn erase(self, ty: Ty) -> Ty {
        if self == Self::Dynamic && ty.is_pointer() { Ty::DynamicPtr } else { ty }
    }
}

/// A type as it is written, or the name in it that is no type. That is an error only where the type matters.
pub(super) type Annotation = std::result::Result<Ty, Box<Name>>;

pub(super) fn unknown_type(name: &Name) -> Diagnostic {
    match name.text.as_str() {
        "ptr" => Diagnostic::new(name.loc, "`ptr` needs the type that it points to"),
        _ => unknown("type", name, ["int", "bool", "float", "char", "any", "ptr"].into_iter()),
    }
}

/// The type of a parameter or a function's result.
pub(super) fn required(annotation: Annotation) -> Result<Ty> {
    annotation.map_err(|name| unknown_type(&name))
}

impl Ty {
    /// The type `name` inside `depth` levels of `ptr`.
    pub(super) fn written(name: Name, depth: u8) -> Annotation {
        let base = match name.text.as_str() {
            "int" => &Self::Int,
            "bool" => &Self::Bool,
            "float" => &Self::Float,
            "char" => &Self::Char,
            "any" => &Self::Any,
            _ => return Err(Box::new(name)),
        };
        Ok(if depth == 0 { *base } else { Self::Ptr(depth, base) })
    }

    pub(super) fn pointee(self) -> Option<Self> {
        match self {
            Self::Ptr(1, base) => Some(*base),
            Self::Ptr(depth, base) => Some(Self::Ptr(depth - 1, base)),
            Self::DynamicPtr => Some(Self::Any),
            _ => None,
        }
    }

    pub(super) fn is_pointer(self) -> bool {
        self.pointee().is_some()
    }

    pub(super) fn mentions_any(self) -> bool {
        matches!(self, Self::Any | Self::Ptr(_, Self::Any))
    }

    /// Whether the two are equal, but for places where one has `any`.
    pub(super) fn agrees_with(self, other: Self) -> bool {
        match (self.pointee(), other.pointee()) {
            (Some(ours), Some(theirs)) => ours.agrees_with(theirs),
            _ => self == other || self == Self::Any || other == Self::Any,
        }
    }
}

impl fmt::Display for Ty {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Int => f.write_str("int"),
            Self::Bool => f.write_str("bool"),
            Self::Float => f.write_str("float"),
            Self::Char => f.write_str("char"),
            Self::Any => f.write_str("any"),
            Self::DynamicPtr => f.write_str("ptr"),
            Self::Ptr(depth, base) => {
                write!(f, "{}{base}{}", "ptr<".repeat(depth.into()), ">".repeat(depth.into()))
            }
        }
    }
}

pub(super) struct Instr {
    /// The place that traps name.
    pub loc: Loc,
    pub op: Name,
    pub dest: Option<Name>,
    pub ty: Option<Annotation>,
    pub args: Vec<Name>,
    pub funcs: Vec<Name>,
    pub labels: Vec<Name>,
    pub value: Option<Literal>,
}

impl Instr {
    pub(super) fn declared(&self) -> Option<Ty> {
        self.ty.as_ref()?.as_ref().ok().copied()
    }

    /// The type and the value of a `const`.
    pub(super) fn constant(&self) -> Option<(Ty, Operand)> {
        self.value.as_ref()?.constant(self.declared())
    }

    /// The type that an `alloc` gives.
    pub(super) fn allocated(&self) -> Ty {
        self.declared().filter(|&ty| ty != Ty::Any).unwrap_or(Ty::Ptr(1, &Ty::Any))
    }

    /// The type that a `call` gives, if its function is declared to return `result`.
    pub(super) fn returned(&self, result: Ty) -> Ty {
        self.declared().filter(|_| result == Ty::Any).unwrap_or(result)
    }
}

pub(super) enum Item {
    Label(Name),
    Instr(Box<Instr>),
}

pub(super) struct Func {
    /// The place that traps name.
    pub loc: Loc,
    pub name: Name,
    pub params: Vec<(Name, Ty)>,
    pub result: Option<Ty>,
    pub items: Vec<Item>,
}

impl Func {
    pub(super) fn instrs(&self) -> impl Iterator<Item = &Instr> {
        self.items.iter().filter_map(|item| match item {
            Item::Label(_) => None,
            Item::Instr(instr) => Some(&**instr),
        })
    }
}

pub(super) struct Import {
    pub path: Name,
    /// Each function's name in the imported file, and its alias in this one.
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
