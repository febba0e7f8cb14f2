//! The types of free programs, and the globals that hold an object of each.

use crate::calls::Parameter;

/// The cells of a long block, and of a short one.
pub(super) const LONG: usize = 128;
pub(super) const SHORT: usize = 4;

pub(super) const STRUCTS: &str = "struct Leaf { v: int, f: float }
struct Node { key: int, leaf: Leaf, next: Node, cells: [int] }
";

/// A type, with the length that its blocks usually have.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ty {
    Int,
    Float,
    Ints,
    Floats,
    Bytes,
    /// A short `[int]`, which may leave the heap.
    Tuple,
    Text,
    Rows,
    Leaf,
    Node,
    Nodes,
    Hook,
}

/// Each field's struct, name and type.
pub(super) const FIELDS: &[(Ty, &str, Ty)] = &[
    (Ty::Leaf, "v", Ty::Int),
    (Ty::Leaf, "f", Ty::Float),
    (Ty::Node, "key", Ty::Int),
    (Ty::Node, "leaf", Ty::Leaf),
    (Ty::Node, "next", Ty::Node),
    (Ty::Node, "cells", Ty::Ints),
];

impl Ty {
    /// Sets of reference types that a program has or lacks together. Each has the types that its objects hold.
    pub(super) const FAMILIES: &[&[Self]] = &[
        &[Self::Floats],
        &[Self::Bytes],
        &[Self::Tuple],
        &[Self::Text],
        &[Self::Rows],
        &[Self::Leaf],
        &[Self::Leaf, Self::Node],
        &[Self::Leaf, Self::Node, Self::Nodes],
        &[Self::Hook],
    ];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Int => "int",
            Self::Float => "float",
            Self::Ints | Self::Tuple => "[int]",
            Self::Floats => "[float]",
            Self::Bytes | Self::Text => "[byte]",
            Self::Rows => "[[int]]",
            Self::Leaf => "Leaf",
            Self::Node => "Node",
            Self::Nodes => "[Node]",
            Self::Hook => "fn(int) -> int",
        }
    }

    pub(super) fn is_number(self) -> bool {
        matches!(self, Self::Int | Self::Float)
    }

    /// For a block: the type that its cells load as, and its usual length.
    pub(super) fn cells(self) -> Option<(Self, usize)> {
        match self {
            Self::Ints | Self::Bytes => Some((Self::Int, LONG)),
            Self::Floats => Some((Self::Float, LONG)),
            Self::Tuple | Self::Text => Some((Self::Int, SHORT)),
            Self::Rows => Some((Self::Ints, SHORT)),
            Self::Nodes => Some((Self::Node, SHORT)),
            Self::Int | Self::Float | Self::Leaf | Self::Node | Self::Hook => None,
        }
    }

    /// The globals of this type, each with the value that `setup` gives it. Each value names only earlier types.
    pub(super) fn globals(self) -> (&'static [&'static str], &'static [&'static str]) {
        match self {
            Self::Int => (&["g0", "g1"], &["3", "-7"]),
            Self::Float => (&["real"], &["0.5"]),
            Self::Ints => (&["ints0", "ints1"], &["new(128)", "new(128)"]),
            Self::Floats => (&["floats0", "floats1"], &["new<float>(128)", "new<float>(128)"]),
            Self::Bytes => (&["bytes0", "bytes1"], &["new<byte>(128)", "new<byte>(128)"]),
            Self::Tuple => (&["tuple"], &["[4, -1, 0, 9]"]),
            Self::Text => (&["text"], &["\"text\""]),
            Self::Rows => (&["rows"], &["[ints0, ints1, ints0, ints1]"]),
            Self::Leaf => (&["leaf"], &["new Leaf { v: 2, f: 1.5 }"]),
            Self::Node => (
                &["node0", "node1"],
                &[
                    "new Node { key: 1, leaf, cells: ints0 }",
                    "new Node { key: 5, leaf, next: node0, cells: ints1 }; node0.next = node1",
                ],
            ),
            Self::Nodes => (&["nodes"], &["[node0, node1, node1, node0]"]),
            Self::Hook => (&["hook"], &["f0"]),
        }
    }

    pub(super) fn parameter(self) -> Parameter {
        match self {
            Self::Int => Parameter::Int,
            Self::Float => Parameter::Float,
            Self::Ints | Self::Tuple => Parameter::Reference(self.globals().0, &["short", "freed"]),
            _ => Parameter::Reference(self.globals().0, &[]),
        }
    }
}
