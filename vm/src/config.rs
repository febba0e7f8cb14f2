//! How a module is run.

use std::fmt;
use std::sync::Arc;

use crate::Compilation;

/// A way to run code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Tier {
    /// Bytecode.
    Interpreter,
    /// Native code straight from Cranelift.
    Baseline,
    /// Native code that went through the optimiser.
    Optimised,
}

impl fmt::Display for Tier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Interpreter => "interp",
            Self::Baseline => "baseline",
            Self::Optimised => "opt",
        })
    }
}

type Observer = Arc<dyn Fn(&Compilation) + Send + Sync>;

/// A module's settings. By default, code starts in the interpreter and moves up as it gets hot.
#[derive(Clone)]
#[non_exhaustive]
pub struct Config {
    /// Run all code in this tier alone.
    pub tier: Option<Tier>,
    /// Tier up whenever a counter reaches this, and wait for the compiler, which makes runs repeatable.
    pub hot: Option<u32>,
    /// The optimised tier's passes.
    pub optimizer: tierce_opt::Options,
    /// The most bytes of blocks and structs in one instance.
    pub max_heap: usize,
    /// The most bytes of interpreted frames, and again of native ones, in one instance.
    pub max_stack: usize,
    /// Called after each compilation, on the compiler's thread.
    pub on_compile: Option<Observer>,
}

impl Default for Config {
    fn default() -> Self {
        let optimizer = tierce_opt::Options::default();
        Self { tier: None, hot: None, optimizer, max_heap: 4 << 30, max_stack: 256 << 20, on_compile: None }
    }
}
