//! The language's own traps.

/// Why evaluation cannot go on. Division by zero and the limits are the IR's traps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    NoMatch,
    NotTruth,
    NotList,
    NotInteger,
    NotFunction,
    /// A lazy value was needed to compute itself.
    Circular,
}

impl Fault {
    pub(crate) fn message(self) -> &'static str {
        match self {
            Self::NoMatch => "match failed: no pattern fits the value",
            Self::NotTruth => "match failed: the condition is neither True nor False",
            Self::NotList => "match failed: the value is not a list",
            Self::NotInteger => "an operand is not an integer",
            Self::NotFunction => "the value that is applied is not a function",
            Self::Circular => "a value depends on itself",
        }
    }
}
