//! The reader of the text form: lexer, parser, then checking and lowering in one walk.

mod ast;
mod constants;
mod files;
mod globals;
mod guess;
mod habits;
mod lexer;
mod lower;
mod mistakes;
mod operators;
mod parser;
mod scope;
#[cfg(test)]
mod tests;
mod value;

use crate::{Diagnostic, Diagnostics, FileId, Loc, Program, ReadOptions, SourceFile, limits};
use files::Files;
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

/// Checks a `.tir` file with all that it imports, and lowers them to source form.
pub(crate) fn read(file: SourceFile, options: &ReadOptions) -> Result<Program, Diagnostics> {
    let (mut files, mut sources) = (Files::new(options), Vec::new());
    let loaded = files.load(file, &mut sources).map_err(|error| vec![error]);
    let program = loaded.and_then(|()| check(&sources, &mut files, options.statements));
    let mut files = files.table;
    sources.into_iter().for_each(|(id, text)| files[id].text = text);
    match program {
        Ok(program) => Ok(Program { files, ..program }),
        Err(errors) => Err(Diagnostics::new(files.into_iter().map(|(_, file)| file).collect(), errors)),
    }
}

fn check(
    sources: &[(FileId, String)],
    files: &mut Files<'_>,
    statements: bool,
) -> Result<Program, Vec<Diagnostic>> {
    let lexed = sources.iter().map(|(id, text)| lexer::tokens(text, *id, files));
    let lexed: Vec<_> = lexed.collect::<Result<_>>().map_err(|error| vec![error])?;
    let mut vocabulary = parser::Vocabulary::default();
    lexed.iter().for_each(|tokens| vocabulary.learn(tokens));
    let attempt = |max_depth| {
        let mut parser = parser::Parser::new(&vocabulary, max_depth);
        let (mut items, mut errors) = (Vec::new(), Vec::new());
        lexed.iter().for_each(|tokens| parser.items(tokens, &mut items, &mut errors));
        if !errors.is_empty() {
            return (Err(errors), parser.too_deep);
        }
        let scope = scope::Scope::new(parser.mistakes, vocabulary.has_narrow_numbers);
        (scope.check(&items, &files.table, statements), false)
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
}
