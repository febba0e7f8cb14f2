//! The embedding API.

mod capture;
mod convert;
mod data;
mod func;
mod instance;
mod linker;
mod module;
mod resumable;
mod store;
mod value;

pub use capture::Capture;
pub use convert::{Args, GuestType, IntoGuest, Number, Params, Returned};
pub use func::{Func, TypedFunc};
pub use instance::Instance;
pub use linker::{HostFn, HostResult, Linker};
pub use module::{Engine, Module};
pub use resumable::{Progress, Suspended};
pub use store::{HeapStats, InterruptHandle, Store};
pub use value::{Ref, Value};

/// Whether two types are spelt the same, spaces aside.
fn spelt_alike(a: &str, b: &str) -> bool {
    a.split_whitespace().flat_map(str::chars).eq(b.split_whitespace().flat_map(str::chars))
}
