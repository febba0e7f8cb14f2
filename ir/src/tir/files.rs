//! The files of a program: those that it imports, and those that its `#line`s name.

use cranelift_entity::PrimaryMap;
use rustc_hash::FxHashMap;

use super::lexer::{self, Kind};
use super::{Result, fail};
use crate::source::imports::Importer;
use crate::{FileId, Language, ReadOptions, SourceFile};

/// Every file that a position may point into.
pub(super) struct Files<'o> {
    /// The texts of the sources are kept elsewhere while tokens borrow them.
    pub table: PrimaryMap<FileId, SourceFile>,
    origins: FxHashMap<String, FileId>,
    options: &'o ReadOptions,
}

impl<'o> Files<'o> {
    pub(super) fn new(options: &'o ReadOptions) -> Self {
        Self { table: PrimaryMap::new(), origins: FxHashMap::default(), options }
    }

    /// Adds to `sources` the text of `main` and of all that it imports. Each file is read once, so imports may form
    /// cycles.
    pub(super) fn load(&mut self, main: SourceFile, sources: &mut Vec<(FileId, String)>) -> Result<()> {
        let mut importer = Importer::new(&main, self.options);
        sources.push(self.add(main));
        let mut next = 0;
        while let Some((id, text)) = sources.get(next) {
            let (id, mut imports) = (*id, Vec::new());
            next += 1;
            // The parser needs the names of all the files' structs, so imports are found before it runs.
            if may_import(text) {
                for pair in lexer::tokens(text, id, self)?.windows(2) {
                    if pair[0].text == "import" && pair[1].kind == Kind::Text {
                        imports.push((pair[1].file_name()?, pair[1].loc));
                    }
                }
            }
            for (name, loc) in imports {
                if Language::of_name(&name).is_some_and(|language| language != Language::Tir) {
                    return fail(loc, format!("cannot import `{name}`: it is in another language"));
                }
                let (_, file) = importer.import(&name, &self.table[id].name, loc)?;
                sources.extend(file.map(|file| self.add(file)));
            }
        }
        Ok(())
    }

    fn add(&mut self, SourceFile { name, text }: SourceFile) -> (FileId, String) {
        (self.table.push(SourceFile::new(name, "")), text)
    }

    /// The file that a `#line` names. It has a text only if the host supplied one, because a program must not be able
    /// to make us read a file just by naming it.
    pub(super) fn origin(&mut self, name: String) -> FileId {
        *self.origins.entry(name).or_insert_with_key(|name| {
            let supplied = self.options.files.iter().rfind(|file| file.name == *name);
            self.table.push(supplied.cloned().unwrap_or_else(|| SourceFile::new(name, "")))
        })
    }
}

/// Whether `import` stands anywhere before a string or a comment. Most files need not be lexed twice.
fn may_import(text: &str) -> bool {
    text.split("import").skip(1).any(|rest| rest.trim_ascii_start().starts_with(['"', '/']))
}
