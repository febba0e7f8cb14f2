//! Tierce's dataflow and loop optimiser.
//!
//! - [`Optimizer`] runs the passes that [`Options`] choose, and can [explain](Optimizer::explain_program) them.
//! - [`report::analyze`] gives what an analysis knows, in the user's names; [`warnings`] and [`races`]
//!   what looks wrong.
//! - [`dataflow`] is the framework that the analyses are built on, and that new ones can be.
//!
//! ```
//! use tierce_opt::report::{Query, analyze};
//!
//! let mut options = tierce_ir::ReadOptions::default();
//! options.statements = true;
//! let program = tierce_ir::read("a.tir", b"fn main(n) { x = 6; y = x * 7; }", &options)?;
//! let report = analyze(&program, "constants", &Query::default())?;
//! assert_eq!(report.functions[0].points[1].after, Some(vec!["x = 6".into(), "y = 42".into()]));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// From the ground up. Each module imports only those listed before it.
//
// dataflow   lattices, solvers, and the budgets that limit them
// edit       changes to the control-flow graph, and the clean-up after a pass
// explain    names and remarks for the user
// analysis   facts about a function or a program
// context    what a pass may know besides its function
// literals   the sharing of literals, before any tier runs
// loops      the tools that the loop passes share
// passes     the transformations
// pipeline   the order of the passes
// inspect    reports, warnings and races

#![forbid(unsafe_code)]

mod analysis;
mod context;
pub mod dataflow;
mod edit;
mod explain;
mod inspect;
mod literals;
mod loops;
mod passes;
mod pipeline;
#[cfg(test)]
mod tests;

pub use explain::remarks::Remark;
pub use inspect::races::{Access, Race, races};
pub use inspect::report;
pub use inspect::warnings::warnings;
pub use pipeline::Optimizer;
pub use pipeline::options::{Options, passes};
#[doc(inline)]
pub use tierce_ir::internal::UnknownPass;

/// For `tierce-vm` and the tests alone. Like all that is `#[doc(hidden)]`, it may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::analysis::interference::{Colouring, Interference};
    pub use crate::analysis::liveness::Liveness;
    pub use crate::dataflow::budget::with_short_budgets;
    pub use crate::literals::share_literals;
    pub use crate::loops::osr::{enclosing_headers, loop_entry};
    pub use crate::pipeline::history::History;
}
