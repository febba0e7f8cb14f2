//! The text format.

use std::path::Path;

use tierce_ir::{Diagnostic, Diagnostics, Loc, Program, SourceFile};
use wasmparser::{FromReader, Parser, Payload, SectionLimited};
use wast::Wat;
use wast::core::{EncodeOptions, GenerateDwarf, Module, ModuleField, ModuleKind};
use wast::lexer::Lexer;
use wast::parser::{self, ParseBuffer};
use wast::token::Span;

use crate::lines::Lines;

/// For each instruction's row of DWARF, the assembler searches for the end of its line. So a text gets none if the
/// squares of its lines' lengths add up to more than this.
const MOST_SQUARED_LENGTH: u64 = 1 << 36;

/// Assembles and reads a module. It gets DWARF, so that a trap can name a line of the text.
pub(crate) fn read(name: &str, source: &[u8]) -> Result<Program, Diagnostics> {
    let file = SourceFile::decode(name, source)?;
    let refuse = |error| Diagnostics::new(vec![file.clone()], vec![error]);
    let loc_of = |span: Span| Loc::START.after(file.text.get(..span.offset()).unwrap_or_default());
    let bad_syntax = |error: wast::Error| refuse(Diagnostic::new(loc_of(error.span()), error.message()));

    let mut lexer = Lexer::new(&file.text);
    // The specification allows any character in a name.
    lexer.allow_confusing_unicode(true);
    let mut buffer = ParseBuffer::new_with_lexer(lexer).map_err(bad_syntax)?;
    buffer.track_instr_spans(true);
    let mut wat = parser::parse(&buffer).map_err(bad_syntax)?;
    let mut options = EncodeOptions::new();
    let squared_length: u64 = file.text.lines().map(|line| (line.len() as u64).pow(2)).sum();
    // DWARF ends a name with a NUL.
    if squared_length <= MOST_SQUARED_LENGTH && !name.contains('\0') {
        options.dwarf(Path::new(name), &file.text, GenerateDwarf::Lines);
    }
    let bytes = options.encode_wat(&mut wat).map_err(bad_syntax)?;

    crate::load(name, bytes, |refusal, bytes| {
        let instruction = |offset: u64| {
            let lines = Lines::read(bytes);
            lines.place(offset as u32).map(|place| Loc {
                line: place.line,
                column: place.column,
                ..Loc::START
            })
        };
        let place = |offset| instruction(offset).or_else(|| field_at(&wat, bytes, offset).map(loc_of));
        refuse(refusal.explain(bytes, Some(refusal.offset().and_then(place).unwrap_or(loc_of(wat.span())))))
    })
}

/// The field of the text that the byte at this offset was assembled from. Assembling has given each inline import,
/// export and type a field of its own, and each section keeps the order of its fields.
fn field_at(wat: &Wat<'_>, bytes: &[u8], offset: u64) -> Option<Span> {
    let Wat::Module(Module { kind: ModuleKind::Text(fields), .. }) = wat else { return None };
    let (mut section, mut index) = (0, 0);
    for payload in Parser::new(0).parse_all(bytes).map_while(Result::ok) {
        if let Some((id, range)) = payload.as_section() {
            if range.start > offset {
                break;
            }
            (section, index) = (id, 0);
        }
        index += match payload {
            Payload::TypeSection(items) => started(items, offset),
            Payload::ImportSection(items) => started(items, offset),
            Payload::FunctionSection(items) => started(items, offset),
            Payload::TableSection(items) => started(items, offset),
            Payload::MemorySection(items) => started(items, offset),
            Payload::TagSection(items) => started(items, offset),
            Payload::GlobalSection(items) => started(items, offset),
            Payload::ExportSection(items) => started(items, offset),
            Payload::ElementSection(items) => started(items, offset),
            Payload::DataSection(items) => started(items, offset),
            Payload::CodeSectionEntry(body) => usize::from(body.range().start <= offset),
            _ => 0,
        };
    }
    let spans = fields.iter().filter_map(|field| match (field, section) {
        (ModuleField::Type(field), 1) => Some(field.span),
        (ModuleField::Rec(field), 1) => Some(field.span),
        (ModuleField::Import(field), 2) => Some(field.span),
        (ModuleField::Func(field), 3 | 10) => Some(field.span),
        (ModuleField::Table(field), 4) => Some(field.span),
        (ModuleField::Memory(field), 5) => Some(field.span),
        (ModuleField::Global(field), 6) => Some(field.span),
        (ModuleField::Export(field), 7) => Some(field.span),
        (ModuleField::Start(field), 8) => Some(field.span()),
        (ModuleField::Elem(field), 9) => Some(field.span),
        (ModuleField::Data(field), 11) => Some(field.span),
        (ModuleField::Tag(field), 13) => Some(field.span),
        _ => None,
    });
    spans.take(index.max(1)).last()
}

/// How many of a section's items start at or before the offset.
fn started<'a, T: FromReader<'a>>(items: SectionLimited<'a, T>, offset: u64) -> usize {
    let mut items = items.into_iter();
    std::iter::from_fn(|| (items.original_position() <= offset).then(|| items.next()).flatten()).count()
}
