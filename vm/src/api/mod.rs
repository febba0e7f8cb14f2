//! The embedding API.

mod capture;
mod convert;
mod data;
mod exception;
mod func;
mod guest_types;
mod host_fn;
mod host_object;
mod instance;
mod linker;
mod module;
mod narrow;
mod params;
mod results;
mod resumable;
mod store;
#[cfg(test)]
mod tests;
mod value;

pub use capture::Capture;
pub use convert::{GuestType, IntoGuest, Number};
pub use func::{Func, TypedFunc};
pub use host_fn::HostFn;
pub use instance::Instance;
pub use linker::Linker;
pub use module::{Engine, Module};
pub use narrow::{F32, I32};
pub use params::{Args, Params};
pub use results::{HostResult, Returned};
pub use resumable::{Progress, Suspended};
pub use store::{HeapStats, InterruptHandle, Store};
pub use value::{Ref, Value};

/// Whether two types are spelt the same, spaces aside.
fn spelt_alike(a: &str, b: &str) -> bool {
    a.split_whitespace().flat_map(str::chars).eq(b.split_whitespace().flat_map(str::chars))
}
