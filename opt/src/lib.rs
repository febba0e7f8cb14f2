//! Tierce's dataflow and loop optimiser.

#![forbid(unsafe_code)]

mod analysis;
mod cleanup;
mod dataflow;
mod options;
mod passes;
mod pipeline;

pub use analysis::liveness::Liveness;
pub use options::{Options, UnknownPass, passes};
pub use pipeline::Optimizer;

use analysis::effects::Effects;
use passes::Context;
