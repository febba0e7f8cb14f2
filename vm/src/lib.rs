//! A sandboxed, tiered JIT virtual machine for Tierce IR.
//!
//! ```
//! use tierce_vm::{Config, Instance, Module, Value};
//!
//! let source = b"fn square(n) -> int { return n * n; }";
//! let program = tierce_ir::read("square.tir", source, &Default::default())?;
//! let module = Module::new(program, Config::default())?;
//! let mut instance = Instance::new(&module, std::io::empty(), std::io::stdout())?;
//! assert_eq!(instance.call("square", &[Value::Int(12)])?, Some(Value::Int(144)));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod config;
mod error;
mod heap;
mod instance;
mod interp;
mod module;
mod platform;
mod runtime;
mod tiering;

pub use config::{Config, Tier};
pub use error::{Error, Frame, Trap};
pub use instance::{Instance, Value};
pub use module::Module;
pub use tierce_ir::TrapKind;
pub use tierce_jit::Listing;
pub use tiering::Compilation;
