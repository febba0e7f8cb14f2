//! What a build without Cranelift has in its place: a compiler that cannot be made.

use crate::{Code, CompileError, Linkage, Listing, Request, Runtime, Stubs};

/// There is no value of this type.
pub enum Compiler {}

impl Compiler {
    /// Always fails.
    pub fn new() -> Result<Self, CompileError> {
        Err(CompileError::from_cause("this build has no compiler: the `jit` feature is off"))
    }

    /// Cannot be called.
    pub fn compile(&mut self, _: Linkage<'_>, _: Request<'_>) -> Result<Code, CompileError> {
        match *self {}
    }

    /// Cannot be called.
    pub fn list(&mut self, _: Linkage<'_>, _: Request<'_>, _: Listing) -> Result<String, CompileError> {
        match *self {}
    }
}

impl Stubs {
    /// Cannot be called.
    pub fn new(compiler: &mut Compiler, _: Runtime) -> Result<Self, CompileError> {
        match *compiler {}
    }
}
