//! Tierce's native code generator, on Cranelift.
//!
//! [`tierce_abi`] fixes how native code and the runtime lay out data and call each other. [`Compiler`] turns a
//! function in expanded IR into [`Code`]. This crate serves `tierce-vm` alone: all of it may change in any
//! release.

// A new operation or type must fail to compile wherever code is generated for it.
#![deny(clippy::wildcard_enum_match_arm, clippy::match_wildcard_for_single_variants)]
#![cfg_attr(
    not(feature = "cranelift"),
    expect(dead_code, reason = "only the compiler reads some of a request")
)]

mod code;
mod request;

#[cfg(feature = "cranelift")]
mod compiler;
#[cfg(feature = "cranelift")]
mod conventions;
#[cfg(feature = "cranelift")]
mod memory;
#[cfg(feature = "cranelift")]
mod stubs;
#[cfg(feature = "cranelift")]
mod translate;

#[cfg(not(feature = "cranelift"))]
#[path = "no_compiler.rs"]
mod compiler;
#[cfg(not(feature = "cranelift"))]
#[path = "no_memory.rs"]
mod memory;

#[cfg(all(test, feature = "arm64"))]
mod aarch64_tests;

pub use code::{Code, Origin};
pub use compiler::Compiler;
pub use request::{CompileError, Linkage, Listing, Polling, Probes, Request, Runtime, Stubs};
