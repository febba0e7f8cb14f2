//! Compiles Minnow to a Tierce program.

mod ast;
mod generate;
mod lexer;
mod parser;
mod resolver;
mod runtime;

use tierce_vm::ir::{Builder, Diagnostic, Diagnostics, Program, SourceFile};

type Result<T, E = Diagnostic> = std::result::Result<T, E>;

/// The program's `main` takes a `float`, which the script sees as `argument`.
pub(crate) fn compile(name: &str, source: &str) -> Result<Program, Diagnostics> {
    let located = |error| Diagnostics::new(vec![SourceFile::new(name, source)], vec![error]);
    let script = lexer::tokens(source).and_then(|tokens| parser::parse(&tokens)).map_err(located)?;
    let resolution = resolver::resolve(&script).map_err(located)?;
    let mut builder = Builder::new(name, source);
    generate::script(&mut builder, &script, &resolution);
    builder.finish()
}
