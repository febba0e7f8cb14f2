//! Tierce's WebAssembly front end. It is not stable: embed modules through `tierce-vm`.
//!
//! [`read`] validates a module, and gives a [`Program`] whose bodies are deferred: each function is translated to the
//! IR at its first call. The program's [`Module`] tells the runtime what to link and initialise, and its [`Symbols`]
//! say where in the program each thing lives.

#![forbid(unsafe_code)]

mod constant;
mod decode;
mod demangle;
mod func_ref;
mod lines;
mod mnemonic;
mod module;
mod refusal;
mod symbols;
#[cfg(test)]
mod tests;
mod text;
mod translate;
mod types;

use std::sync::{Arc, OnceLock};

use tierce_ir::{Diagnostics, Loc, Program, SourceFile};

pub use constant::{ConstExpr, Source};
pub use decode::MAX_MODULE_BYTES;
pub use demangle::demangle;
pub use func_ref::FuncRef;
pub use lines::SourcePlace;
pub use module::{Contents, Data, Element, Export, ExternKind, Global, Import, Mode, Module};
pub use symbols::{GlobalPlace, Intrinsic, Symbols};
pub use types::{ExternType, FuncType, GlobalType, Limits, PAGE_BYTES, TableType, ValType};

/// What every binary module and component starts with.
pub const MAGIC: &[u8] = b"\0asm";

/// Reads a module in the binary or the text format. `name` is what messages call it.
pub fn read(name: &str, source: Vec<u8>) -> Result<Program, Diagnostics> {
    // Text is accepted under any name, but a damaged `.wasm` file should not be reported as bad text.
    let is_text = matches!(source.trim_ascii_start().first(), Some(b'(' | b';'));
    if source.starts_with(MAGIC) || (name.ends_with(".wasm") && !is_text) {
        read_binary(name, source)
    } else {
        text::read(name, &source)
    }
}

/// Reads a module in the binary format.
pub fn read_binary(name: &str, bytes: Vec<u8>) -> Result<Program, Diagnostics> {
    load(name, bytes, |refusal, bytes| {
        Diagnostics::new(vec![SourceFile::new(name, "")], vec![refusal.explain(bytes, None)])
    })
}

fn load(
    name: &str,
    bytes: Vec<u8>,
    refuse: impl FnOnce(refusal::Refusal, &[u8]) -> Diagnostics,
) -> Result<Program, Diagnostics> {
    let (contents, names) = decode::decode(&bytes).map_err(|refusal| refuse(refusal, &bytes))?;
    let (symbols, declarations) = symbols::declare(SourceFile::new(name, ""), &contents, &names);
    let catches = contents.may_catch;
    Ok(declarations.finish(Arc::new(Module { bytes, contents, symbols, lines: OnceLock::new() }), catches))
}

/// The position of the byte at this offset in a module. It has a line and no column.
fn loc_at(offset: u64) -> Loc {
    Loc { line: offset as u32, ..Loc::UNKNOWN }
}
