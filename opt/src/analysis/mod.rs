//! Facts about programs, for the passes, the tiers and the reports.

pub(crate) mod accesses;
pub(crate) mod alias;
pub(crate) mod call_graph;
pub(crate) mod condition;
pub(crate) mod constants;
pub(crate) mod copies;
pub(crate) mod copy_constants;
pub(crate) mod delayable;
pub(crate) mod escape;
pub(crate) mod expressions;
pub(crate) mod frequency;
pub(crate) mod interference;
pub(crate) mod intervals;
pub(crate) mod ip_constants;
pub(crate) mod liveness;
pub(crate) mod loops;
pub(crate) mod memory;
pub(crate) mod offsets;
pub(crate) mod parallel;
pub(crate) mod points_to;
pub(crate) mod reaching;
pub(crate) mod tracked;
pub(crate) mod types;
pub(crate) mod values;
pub(crate) mod widths;

mod facts;
pub(crate) mod sorted_map;
