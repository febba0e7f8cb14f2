//! The types of free programs, and the globals that hold an object of each.

use crate::calls::Parameter;

/// The cells of a long block, and of a short one.
pub(super) const LONG: usize = 128;
pub(super) const SHORT: usize = 4;

/// `Twin` has the layout of `Leaf`, so that only its type tells them apart.
pub(crate) const STRUCTS: &str = "struct Leaf { v: int, f: float }
struct Twin { v: int, f: float }
struct Node { key: int, leaf: Leaf, next: Node, cells: [int] }
struct Mixed { w: i32, s: f32, v: int, thing: any }
";

/// A type, with the length that its blocks usually have.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ty {
    Int,
    Float,
    I32,
    F32,
    /// A `float` that no arithmetic has made, so that all its bits are defined, even a NaN's.
    RawFloat,
    RawF32,
    Ints,
    Floats,
    Bytes,
    Words,
    Singles,
    RawFloats,
    RawSingles,
    /// A short `[int]`, which may leave the heap.
    Tuple,
    /// The same of `i32`s.
    Quad,
    Text,
    Rows,
    Leaf,
    Twin,
    Node,
    Nodes,
    Mixed,
    Any,
    Anys,
    Hook,
}

/// Each field's struct, name and type. Every struct has an `int`.
pub(super) const FIELDS: &[(Ty, &str, Ty)] = &[
    (Ty::Leaf, "v", Ty::Int),
    (Ty::Leaf, "f", Ty::Float),
    (Ty::Twin, "v", Ty::Int),
    (Ty::Twin, "f", Ty::Float),
    (Ty::Node, "key", Ty::Int),
    (Ty::Node, "leaf", Ty::Leaf),
    (Ty::Node, "next", Ty::Node),
    (Ty::Node, "cells", Ty::Ints),
    (Ty::Mixed, "w", Ty::I32),
    (Ty::Mixed, "s", Ty::F32),
    (Ty::Mixed, "v", Ty::Int),
    (Ty::Mixed, "thing", Ty::Any),
];

impl Ty {
    /// Sets of reference types that a program has or lacks together. Each has the types that its objects hold.
    pub(super) const FAMILIES: &[&[Self]] = &[
        &[Self::Floats],
        &[Self::Bytes],
        &[Self::Bytes],
        &[Self::Tuple],
        &[Self::Text],
        &[Self::Rows],
        &[Self::Leaf],
        &[Self::Leaf, Self::Node],
        &[Self::Leaf, Self::Node, Self::Nodes],
        &[Self::Leaf, Self::Twin, Self::Any],
        &[Self::Any, Self::Anys],
        &[Self::Hook],
    ];
    /// The same, for programs with 32-bit numbers.
    pub(super) const NARROW_FAMILIES: &[&[Self]] = &[
        &[Self::Words],
        &[Self::Words],
        &[Self::Words, Self::Singles],
        &[Self::Singles],
        &[Self::Quad],
        &[Self::Any, Self::Mixed],
    ];
    /// The same, for programs that can see a NaN's bits.
    pub(super) const RAW_FAMILIES: &[&[Self]] = &[&[Self::RawFloats], &[Self::RawSingles]];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Int => "int",
            Self::Float | Self::RawFloat => "float",
            Self::I32 => "i32",
            Self::F32 | Self::RawF32 => "f32",
            Self::Ints | Self::Tuple => "[int]",
            Self::Floats | Self::RawFloats => "[float]",
            Self::Bytes | Self::Text => "[byte]",
            Self::Words | Self::Quad => "[i32]",
            Self::Singles | Self::RawSingles => "[f32]",
            Self::Rows => "[[int]]",
            Self::Leaf => "Leaf",
            Self::Twin => "Twin",
            Self::Node => "Node",
            Self::Nodes => "[Node]",
            Self::Mixed => "Mixed",
            Self::Any => "any",
            Self::Anys => "[any]",
            Self::Hook => "fn(int) -> int",
        }
    }

    pub(super) fn is_integer(self) -> bool {
        matches!(self, Self::Int | Self::I32)
    }

    pub(super) fn is_raw(self) -> bool {
        matches!(self, Self::RawFloat | Self::RawF32)
    }

    pub(super) fn is_number(self) -> bool {
        self.is_integer() || self.is_raw() || matches!(self, Self::Float | Self::F32)
    }

    /// Whether an `any` may hold one. A cast could turn a block of raw floats into an ordinary one.
    pub(super) fn can_be_any(self) -> bool {
        !self.is_number() && !matches!(self, Self::Any | Self::Hook | Self::RawFloats | Self::RawSingles)
    }

    /// For a block: the type that its cells load as, and its usual length.
    pub(super) fn cells(self) -> Option<(Self, usize)> {
        match self {
            Self::Ints | Self::Bytes => Some((Self::Int, LONG)),
            Self::Floats => Some((Self::Float, LONG)),
            Self::Words => Some((Self::I32, LONG)),
            Self::Singles => Some((Self::F32, LONG)),
            Self::RawFloats => Some((Self::RawFloat, LONG)),
            Self::RawSingles => Some((Self::RawF32, LONG)),
            Self::Tuple | Self::Text => Some((Self::Int, SHORT)),
            Self::Quad => Some((Self::I32, SHORT)),
            Self::Rows => Some((Self::Ints, SHORT)),
            Self::Nodes => Some((Self::Node, SHORT)),
            Self::Anys => Some((Self::Any, SHORT)),
            Self::Int | Self::Float | Self::I32 | Self::F32 | Self::RawFloat | Self::RawF32 => None,
            Self::Leaf | Self::Twin | Self::Node | Self::Mixed | Self::Any | Self::Hook => None,
        }
    }

    /// The globals of this type, and their first values, which name only earlier types. A long block has none here.
    pub(super) fn globals(self) -> (&'static [&'static str], &'static [&'static str]) {
        match self {
            Self::Int => (&["g0", "g1"], &["3", "-7"]),
            Self::Float => (&["real"], &["0.5"]),
            Self::I32 => (&["word0", "word1"], &["5", "2147483640"]),
            Self::F32 => (&["single"], &["0.1"]),
            Self::RawFloat => (&["raw_real"], &["-2.5"]),
            Self::RawF32 => (&["raw_single"], &["1.5"]),
            Self::Ints => (&["ints0", "ints1"], &[]),
            Self::Floats => (&["floats0", "floats1"], &[]),
            Self::Bytes => (&["bytes0", "bytes1"], &[]),
            Self::Words => (&["words0", "words1"], &[]),
            Self::Singles => (&["singles0", "singles1"], &[]),
            Self::RawFloats => (&["raw_floats"], &[]),
            Self::RawSingles => (&["raw_singles"], &[]),
            Self::Tuple => (&["tuple"], &["[4, -1, 0, 9]"]),
            Self::Quad => (&["quad"], &["[-2147483648, 7, 4294967295, 0]"]),
            Self::Text => (&["text"], &["\"text\""]),
            Self::Rows => (&["rows"], &["[ints0, ints1, ints0, ints1]"]),
            Self::Leaf => (&["leaf"], &["new Leaf { v: 2, f: 1.5 }"]),
            Self::Twin => (&["twin"], &["new Twin { v: 8 }"]),
            Self::Node => (
                &["node0", "node1"],
                &[
                    "new Node { key: 1, leaf, cells: ints0 }",
                    "new Node { key: 5, leaf, next: node0, cells: ints1 }; node0.next = node1",
                ],
            ),
            Self::Nodes => (&["nodes"], &["[node0, node1, node1, node0]"]),
            Self::Mixed => (&["mixed"], &["new Mixed { w: -3, s: 2.5, thing: thing1 }"]),
            Self::Any => (&["thing0", "thing1"], &["ints1", "new Leaf { v: 6 }"]),
            Self::Anys => (&["things"], &["[thing1, ints0, null, \"text\"]"]),
            Self::Hook => (&["hook"], &["f0"]),
        }
    }

    pub(super) fn parameter(self) -> Parameter {
        match self {
            Self::Int => Parameter::Int,
            Self::I32 => Parameter::I32,
            Self::Float | Self::F32 | Self::RawFloat | Self::RawF32 => Parameter::Float,
            Self::Ints | Self::Tuple | Self::Any => {
                Parameter::Reference(self.globals().0, &["short", "freed"])
            }
            _ => Parameter::Reference(self.globals().0, &[]),
        }
    }
}

/// `a, b`, as the names of these types.
pub(super) fn names(types: &[Ty]) -> String {
    types.iter().map(|ty| ty.name()).collect::<Vec<_>>().join(", ")
}

/// An integer expression as one of the other width, or of the same.
pub(super) fn converted(value: &str, from: Ty, to: Ty) -> String {
    if from == to { value.into() } else { format!("{}({value})", to.name()) }
}
