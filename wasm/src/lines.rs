//! The place in the source that each byte of code came from, by a module's DWARF.
//!
//! Only the line programs are read, one after the other, which takes linear time. A custom section cannot make a module
//! invalid, so a malformed program is left out.

use gimli::{
    AttributeValue, ColumnType, DebugLine, DebugLineOffset, DebugLineStr, DebugStr, EndianSlice,
    LineProgramHeader, LittleEndian,
};
use rustc_hash::FxHashMap;
use wasmparser::{Parser, Payload};

use crate::Module;

type Slice<'a> = EndianSlice<'a, LittleEndian>;

const ADDRESS_BYTES: u8 = 4;
/// The most bytes of file names that are read. Any number of files may share one long string.
const NAMES_BUDGET: usize = 16 << 20;
const LONGEST_PATH: usize = 4096;

/// A place in one of the files that a module was compiled from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SourcePlace<'a> {
    /// The file's path, as the compiler knew it.
    pub file: &'a str,
    /// Counted from 1.
    pub line: u32,
    /// Counted from 1, which also stands for the whole line.
    pub column: u32,
}

impl Module {
    /// Where the code at this offset came from, if the module says. The first request reads its DWARF.
    pub fn source_place(&self, offset: u32) -> Option<SourcePlace<'_>> {
        self.lines.get_or_init(|| Lines::read(&self.bytes)).place(offset)
    }

    /// The first place that is known in the body that starts at this offset.
    pub fn first_source_place(&self, start: u32) -> Option<SourcePlace<'_>> {
        let body = self.bodies.binary_search_by_key(&(start as usize), |body| body.start).ok()?;
        let lines = self.lines.get_or_init(|| Lines::read(&self.bytes));
        let later = lines.rows[lines.rows.partition_point(|row| row.offset < start)..].iter();
        let mut within = later.take_while(|row| (row.offset as usize) < self.bodies[body].end);
        within.find_map(|row| lines.place_of(row))
    }
}

/// A place that holds from an offset in the module up to that of the next row. Line 0 is no place.
struct Row {
    offset: u32,
    file: u32,
    line: u32,
    column: u32,
}

#[derive(Default)]
pub(crate) struct Lines {
    /// In the order of their offsets.
    rows: Vec<Row>,
    files: Vec<String>,
    /// What has been spent of [`NAMES_BUDGET`].
    name_bytes: usize,
}

#[derive(Default)]
struct Sections<'a> {
    /// Where the code section's contents start and end. DWARF's addresses count from their start.
    code: (u64, u64),
    /// The length of the count of bodies, with which those contents start.
    count_bytes: u64,
    programs: &'a [u8],
    strings: &'a [u8],
    line_strings: &'a [u8],
}

impl<'a> Sections<'a> {
    fn find(module: &'a [u8]) -> Self {
        let mut sections = Self::default();
        for payload in Parser::new(0).parse_all(module).map_while(Result::ok) {
            match payload {
                Payload::CodeSectionStart { unchecked_range: range, size, .. } => {
                    sections.code = (range.start, range.end);
                    sections.count_bytes = (range.end - range.start).saturating_sub(size.into());
                }
                Payload::CustomSection(section) => match section.name() {
                    ".debug_line" => sections.programs = section.data(),
                    ".debug_str" => sections.strings = section.data(),
                    ".debug_line_str" => sections.line_strings = section.data(),
                    _ => {}
                },
                _ => {}
            }
        }
        sections
    }

    fn string(&self, value: AttributeValue<Slice<'a>>) -> Option<&'a [u8]> {
        let found = match value {
            AttributeValue::String(text) => Ok(text),
            AttributeValue::DebugStrRef(at) => DebugStr::new(self.strings, LittleEndian).get_str(at),
            AttributeValue::DebugLineStrRef(at) => {
                DebugLineStr::new(self.line_strings, LittleEndian).get_str(at)
            }
            _ => return None,
        };
        found.ok().map(|text| text.slice())
    }
}

impl Lines {
    /// The module need not be valid.
    pub(crate) fn read(module: &[u8]) -> Self {
        let (sections, mut lines, mut next) = (Sections::find(module), Self::default(), 0);
        let programs = DebugLine::new(sections.programs, LittleEndian);
        while let Ok(program) = programs.program(DebugLineOffset(next), ADDRESS_BYTES, None, None) {
            next +=
                usize::from(program.header().format().initial_length_size()) + program.header().unit_length();
            let known = lines.rows.len();
            if lines.add(program, &sections).is_none() {
                lines.rows.truncate(known);
            }
        }
        // One sequence may start where another ends. Of the rows at one offset, the last counts.
        lines.rows.sort_by_key(|row| (row.offset, row.file != u32::MAX));
        // The text format's assembler counts its addresses from after the count of bodies. Its last sequence then ends
        // short by just that much.
        if lines
            .rows
            .last()
            .is_some_and(|last| u64::from(last.offset) + sections.count_bytes == sections.code.1)
        {
            lines.rows.iter_mut().for_each(|row| row.offset += sections.count_bytes as u32);
        }
        lines
    }

    /// Gives `None` if the program is malformed. A row in a file that is not listed has no place.
    fn add<'a>(
        &mut self,
        program: gimli::IncompleteLineProgram<Slice<'a>>,
        sections: &Sections<'a>,
    ) -> Option<()> {
        let (mut rows, mut files, mut sequence) = (program.rows(), FxHashMap::default(), Vec::<Row>::new());
        let (start, end) = sections.code;
        while let Some((header, row)) = rows.next_row().ok()? {
            let offset = row.address().saturating_add(start).min(u32::MAX.into()) as u32;
            if row.end_sequence() {
                // The linker gives the code that it has dropped the address 0, or one that is too large.
                let is_kept = sequence.first().is_some_and(|first| u64::from(first.offset) > start);
                if is_kept && u64::from(offset) <= end {
                    self.rows.extend(sequence.drain(..).filter(|row| row.offset < offset));
                    self.rows.push(Row { offset, file: u32::MAX, line: 0, column: 0 });
                }
                sequence.clear();
                continue;
            }
            let index = row.file_index();
            let file = *files.entry(index).or_insert_with(|| self.add_file(header, index, sections));
            let column = if let ColumnType::Column(column) = row.column() { column.get() } else { 1 };
            let line = file.and(row.line()).and_then(|line| line.get().try_into().ok()).unwrap_or(0);
            sequence.push(Row {
                offset,
                file: file.unwrap_or(0),
                line,
                column: column.try_into().unwrap_or(1),
            });
        }
        Some(())
    }

    fn add_file<'a>(
        &mut self,
        header: &LineProgramHeader<Slice<'a>>,
        index: u64,
        sections: &Sections<'a>,
    ) -> Option<u32> {
        let mut text = |value| {
            let bytes = (self.name_bytes < NAMES_BUDGET).then(|| sections.string(value))?;
            // The search for the end of a string that has none reads its whole section.
            self.name_bytes +=
                bytes.map_or(sections.strings.len() + sections.line_strings.len(), <[u8]>::len);
            bytes.filter(|bytes| bytes.len() <= LONGEST_PATH).map(String::from_utf8_lossy)
        };
        let file = header.file(index)?;
        let name = text(file.path_name())?;
        let folder = file.directory(header).and_then(text).filter(|folder| !matches!(&**folder, "" | "."));
        self.files.push(match folder {
            Some(folder) if !name.starts_with('/') => format!("{}/{name}", folder.trim_end_matches('/')),
            _ => name.into(),
        });
        Some(self.files.len() as u32 - 1)
    }

    pub(crate) fn place(&self, offset: u32) -> Option<SourcePlace<'_>> {
        self.place_of(self.rows[..self.rows.partition_point(|row| row.offset <= offset)].last()?)
    }

    fn place_of(&self, &Row { file, line, column, .. }: &Row) -> Option<SourcePlace<'_>> {
        (line > 0).then(|| SourcePlace { file: &self.files[file as usize], line, column })
    }
}
