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
mod visit;
#[cfg(feature = "wasi")]
mod wasi;
#[cfg(feature = "wasm")]
pub mod wasm;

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
pub use visit::InstanceId;
#[cfg(feature = "wasi")]
pub use wasi::Wasi;

/// Whether two types are spelt the same, spaces aside.
fn spelt_alike(a: &str, b: &str) -> bool {
    a.split_whitespace().flat_map(str::chars).eq(b.split_whitespace().flat_map(str::chars))
}

/// A type that is spelt in Tierce IR's words, in those of the program's own language.
fn respell(program: &tierce_ir::Program, spelling: String) -> String {
    if program.deferred.is_none() {
        return spelling;
    }
    let pieces = spelling.split_inclusive(|letter: char| !letter.is_alphanumeric());
    let respelt = pieces.flat_map(|piece| {
        let (word, rest) =
            piece.split_at(piece.trim_end_matches(|letter: char| !letter.is_alphanumeric()).len());
        let others = [("int", "i64"), ("float", "f64"), ("any", "externref")];
        [others.iter().find(|&&(own, _)| own == word).map_or(word, |&(_, other)| other), rest]
    });
    respelt.collect()
}
