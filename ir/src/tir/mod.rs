//! The reader of the text form: lexer, parser, then checking and lowering in one walk.

mod ast;
mod constants;
mod habits;
mod lexer;
mod lower;
mod mistakes;
mod parser;
mod scope;
#[cfg(test)]
mod tests;

use crate::{Diagnostic, Diagnostics, Loc, Program, SourceFile, limits};
pub(crate) use lexer::{KEYWORDS, is_name, words};

type Result<T, E = Diagnostic> = std::result::Result<T, E>;

/// The nesting that any caller's stack has room for. In a build that is not optimised, a level takes 12 KB.
const SHALLOW: usize = if cfg!(debug_assertions) { 10 } else { 32 };
/// A program that nests deeper is read on a thread with this much stack.
const DEEP_STACK: usize = 128 << 20;

fn fail<T>(loc: Loc, message: impl Into<String>) -> Result<T> {
    Err(Diagnostic::new(loc, message))
}

/// The keywords, and the names of the built-ins.
pub(crate) fn reserved_words() -> impl Iterator<Item = &'static str> {
    lexer::KEYWORDS.into_iter().chain(lower::builtins::BUILTINS.iter().map(|&(name, _)| name))
}

/// Checks a `.tir` file and lowers it to source form.
pub(crate) fn read(file: SourceFile, statements: bool) -> Result<Program, Diagnostics> {
    let program = lexer::tokens(&file.text).map_err(|error| vec![error]).and_then(|tokens| {
        let attempt = |max_depth| {
            let mut parser = parser::Parser::new(&tokens, max_depth);
            let items = parser.items();
            let mistakes = std::mem::take(&mut parser.mistakes);
            (
                items.and_then(|items| scope::check(file.clone(), &items, mistakes, statements)),
                parser.too_deep,
            )
        };
        match attempt(SHALLOW) {
            (program, false) => program,
            (refusal, true) => std::thread::scope(|scope| {
                let thread = std::thread::Builder::new()
                    .stack_size(DEEP_STACK)
                    .spawn_scoped(scope, || attempt(limits::NESTING).0);
                thread.map_or(refusal, |thread| {
                    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                })
            }),
        }
    });
    program.map_err(|errors| Diagnostics::new(vec![file], errors))
}
