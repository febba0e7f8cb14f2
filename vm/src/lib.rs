//! A sandboxed, tiered JIT virtual machine for Tierce IR.
//!
//! An [`Engine`] compiles a [`Module`] once. Each [`Instance`] of it has its own globals, `M` and heap, and gets
//! its host functions from a [`Linker`]. Code starts in an interpreter and turns native as it gets hot; the
//! limits of the [`Config`] hold in every tier.
//!
//! ```
//! use tierce_vm::{Engine, Instance};
//!
//! let module = Engine::default().compile("square.tir", "fn square(n) -> int { return n * n; }")?;
//! let square = module.typed_func::<i64, i64>("square")?;
//! let mut instance = Instance::new(&module)?;
//! assert_eq!(square.call(&mut instance, 12)?, 144);
//! # Ok::<(), tierce_vm::Error>(())
//! ```

// The modules form layers, and each uses only those before it: platform, process, config, root, error, heap,
// bytecode, module, tiering, runtime, exec, api, recording.
mod api;
mod bytecode;
mod config;
mod error;
mod exec;
mod heap;
mod module;
mod platform;
mod process;
#[doc(hidden)]
pub mod recording;
mod root;
mod runtime;
mod tiering;

pub use api::*;
pub use config::{Compilation, Config, Tier};
pub use error::{Error, Frame, HostError, Result, Trap};
#[doc(hidden)]
pub use process::sync::Mutex as ForkSafeMutex;
/// The IR, for a front end that makes programs without text.
pub use tierce_ir as ir;
pub use tierce_ir::TrapKind;
#[doc(inline)]
pub use tierce_jit::Listing;
/// The optimiser, for [`Config::optimizer`] and for analyses of a program.
pub use tierce_opt as opt;
