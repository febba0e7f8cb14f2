//! WASI preview 1, for any engine that can lend it a guest's memory.
//!
//! A [`Wasi`] holds what the host has granted, and what the guest has opened since. [`FUNCTIONS`] lists what a guest can
//! import. Where the specification is loose, the meaning is Wasmtime's.
//!
//! ```
//! use tierce_wasi::{FUNCTIONS, Stop, Wasi};
//!
//! let mut wasi = Wasi::new();
//! wasi.args(["greet", "world"]);
//! let sizes = FUNCTIONS.iter().find(|function| function.name == "args_sizes_get").unwrap();
//! let mut memory = [0; 8];
//! assert_eq!(sizes.call(&mut wasi, &mut memory, Stop::NEVER, &[0, 4]), Ok(0));
//! assert_eq!(memory, [2, 0, 0, 0, 12, 0, 0, 0]);
//! ```

#![forbid(unsafe_code)]

// Each module uses only those before it: errno, halt, memory, stop, layout, channel, stream, listing, descriptors,
// nesting, state, calls.
mod calls;
mod channel;
mod descriptors;
mod errno;
mod halt;
mod layout;
mod listing;
mod memory;
mod nesting;
mod state;
mod stop;
mod stream;
#[cfg(test)]
mod tests;

pub use calls::{FUNCTIONS, Function, MODULE};
pub use halt::Halt;
pub use state::Wasi;
pub use stop::Stop;
