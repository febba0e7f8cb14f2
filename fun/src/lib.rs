//! A small, pure, untyped functional language (`.tfn`), eager or lazy, compiled onto Tierce.
//!
//! It is also the worked example of a front end: all its IR comes from [`tierce_ir::Builder`], and from
//! there on it is an ordinary program for every tier.
//!
//! ```
//! use tierce_fun::{Options, Program};
//!
//! let source = b"fn n. foldl (+) 0 (map (fn x. x * n) [1, 2, 3])";
//! let program = Program::read("sum.tfn", source, &Options::default())?;
//! assert_eq!(program.evaluate(&[10], 1000).output, "60\n");
//! let ir = program.to_ir(Some(1))?;
//! assert!(ir.function_named("main").is_some());
//! # Ok::<(), tierce_ir::Diagnostics>(())
//! ```
//!
//! A program goes through these modules in turn:
//!
//! | Module | Job |
//! |---|---|
//! | `syntax` | text to a tree whose names are bound; `reference` runs this tree |
//! | `desugar` | the tree to a small `term`, with matches as decision trees |
//! | `passes` | terms to better terms, with `lists` for the loops of the built-ins |
//! | `lazy` | call by need to explicit thunks, and as few as can be |
//! | `translate` | terms to IR, with the representations that `analysis` finds |

#![forbid(unsafe_code)]

mod analysis;
mod desugar;
mod fault;
mod graph;
mod lazy;
mod lists;
mod names;
mod options;
mod passes;
mod program;
mod reference;
mod stack;
mod syntax;
mod term;
mod translate;

pub use options::{Options, Order, passes};
pub use program::{Program, Remark, detect};
pub use reference::{Outcome, Stop};
use stack::deep;
#[doc(inline)]
pub use tierce_ir::internal::UnknownPass;
