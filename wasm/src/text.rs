//! The text format.

use std::path::Path;

use tierce_ir::{Diagnostic, Diagnostics, Loc, SourceFile};
use wast::core::{EncodeOptions, GenerateDwarf};
use wast::lexer::Lexer;
use wast::parser::{self, ParseBuffer};

/// The binary form of a text module. It has DWARF, so that a trap can name a line of the text.
pub(crate) fn assemble(name: &str, source: &[u8]) -> Result<Vec<u8>, Diagnostics> {
    let file = SourceFile::decode(name, source)?;
    encode(&file).map_err(|error| {
        let loc = Loc::START.after(file.text.get(..error.span().offset()).unwrap_or_default());
        Diagnostics::new(vec![file.clone()], vec![Diagnostic::new(loc, error.message())])
    })
}

fn encode(file: &SourceFile) -> Result<Vec<u8>, wast::Error> {
    let mut lexer = Lexer::new(&file.text);
    // The specification allows any character in a name.
    lexer.allow_confusing_unicode(true);
    let mut buffer = ParseBuffer::new_with_lexer(lexer)?;
    buffer.track_instr_spans(true);
    let mut options = EncodeOptions::new();
    options.dwarf(Path::new(&file.name), &file.text, GenerateDwarf::Lines);
    options.encode_wat(&mut parser::parse(&buffer)?)
}
