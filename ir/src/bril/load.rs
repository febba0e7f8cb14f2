//! Parses a file and everything that it imports. Each file is read once, so imports may form cycles.

use cranelift_entity::{EntityRef, PrimaryMap};

use super::syntax::{Module, Result};
use crate::source::imports::Importer;
use crate::{FileId, Language, ReadOptions, SourceFile};

pub(super) struct Loaded {
    pub module: Module,
    /// For each import, the index of its file.
    pub imported: Vec<usize>,
}

pub(super) fn load(files: &mut PrimaryMap<FileId, SourceFile>, options: &ReadOptions) -> Result<Vec<Loaded>> {
    let (mut loaded, mut importer) = (Vec::new(), Importer::new(&files[FileId::new(0)], options));
    let mut found = vec![FileId::new(0)];
    while let Some(&id) = found.get(loaded.len()) {
        let (module, origins) = match files[id].language() {
            Language::BrilJson => super::json::parse(&files[id], id, files.next_key())?,
            _ => (super::text::parse(&files[id].text, id)?, Vec::new()),
        };
        for origin in origins {
            files.push(origin);
        }
        let mut imported = Vec::new();
        for name in module.imports.iter().map(|import| &import.path) {
            let (number, file) = importer.import(&name.text, &files[id].name, name.loc)?;
            found.extend(file.map(|file| files.push(file)));
            imported.push(number);
        }
        loaded.push(Loaded { module, imported });
    }
    Ok(loaded)
}
