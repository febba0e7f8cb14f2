//! The reader of the text form: lexer, parser, then checking and lowering in one walk.

mod ast;
mod constants;
mod lexer;
mod lower;
mod parser;
mod scope;
#[cfg(test)]
mod tests;

use crate::{Diagnostic, Diagnostics, Loc, Program, SourceFile};

type Result<T, E = Diagnostic> = std::result::Result<T, E>;

/// The nesting that any caller's stack has room for.
const SHALLOW: usize = 64;
/// The nesting limit. Programs beyond `SHALLOW` are read on a thread with a stack of `DEEP_STACK` bytes.
const DEEP: usize = 4000;
const DEEP_STACK: usize = 128 << 20;

fn fail<T>(loc: Loc, message: impl Into<String>) -> Result<T> {
    Err(Diagnostic::new(loc, message))
}

/// The text of a source file, without its byte order mark.
pub(crate) fn decode(name: &str, source: &[u8]) -> Result<SourceFile, Diagnostics> {
    let source = source.strip_prefix("\u{feff}".as_bytes()).unwrap_or(source);
    let file = SourceFile { name: name.into(), text: String::from_utf8_lossy(source).into() };
    let Err(error) = str::from_utf8(source) else { return Ok(file) };
    let loc = lexer::after(lexer::start(), &file.text[..error.valid_up_to()]);
    Err(Diagnostics::new(vec![file], vec![Diagnostic::new(loc, "the file is not valid UTF-8")]))
}

/// Checks a `.tir` file and lowers it to source form.
pub(crate) fn read(file: SourceFile, statements: bool) -> Result<Program, Diagnostics> {
    let program = lexer::tokens(&file.text).map_err(|error| vec![error]).and_then(|tokens| {
        let attempt = |max_depth| {
            let mut parser = parser::Parser::new(&tokens, max_depth);
            (parser.items().and_then(|items| scope::check(file.clone(), &items, statements)), parser.too_deep)
        };
        match attempt(SHALLOW) {
            (program, false) => program,
            (refusal, true) => std::thread::scope(|scope| {
                let thread = std::thread::Builder::new()
                    .stack_size(DEEP_STACK)
                    .spawn_scoped(scope, || attempt(DEEP).0);
                thread.map_or(refusal, |thread| {
                    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                })
            }),
        }
    });
    program.map_err(|errors| Diagnostics::new(vec![file], errors))
}
