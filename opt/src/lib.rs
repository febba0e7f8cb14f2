//! Tierce's dataflow and loop optimiser.

#![forbid(unsafe_code)]

mod analysis;
mod cleanup;
mod dataflow;
mod loops;
mod nest;
mod options;
mod osr;
mod passes;
mod pipeline;

pub use analysis::liveness::Liveness;
pub use loops::Loops;
pub use options::{Options, UnknownPass, passes};
pub use osr::{enclosing_headers, loop_entry};
pub use pipeline::Optimizer;

use analysis::effects::Effects;
use passes::Context;
