//! Parses a file and everything that it imports. Each file is read once, so imports may form cycles.

use std::{collections::HashMap, fs, io, path::Path};

use cranelift_entity::{EntityRef, PrimaryMap};

use super::syntax::{Module, Result, fail};
use crate::limits::SOURCE_BYTES;
use crate::{Diagnostic, FileId, Language, SourceFile};

pub(super) struct Loaded {
    pub module: Module,
    /// For each import, the index of its file.
    pub imported: Vec<usize>,
}

pub(super) fn load(files: &mut PrimaryMap<FileId, SourceFile>, imports: bool) -> Result<Vec<Loaded>> {
    let (mut loaded, mut seen) = (Vec::new(), HashMap::new());
    let mut size: usize = files.values().map(|file| file.text.len()).sum();
    while loaded.len() < files.len() {
        let (index, id) = (loaded.len(), FileId::new(loaded.len()));
        let json = files[id].language() == Language::BrilJson;
        let module = if json { super::json::parse } else { super::text::parse }(&files[id].text, id)?;
        let mut imported = Vec::new();
        for name in module.imports.iter().map(|import| &import.path) {
            if !imports {
                return fail(name.loc, "imports are not allowed here");
            }
            let importer = Path::new(&files[id].name);
            seen.extend(importer.canonicalize().map(|path| (path, index)));
            let path = importer.parent().unwrap_or(importer).join(&name.text);
            let unreadable =
                |cause| Diagnostic::new(name.loc, format!("cannot import `{}`: {cause}", path.display()));
            let file = *seen.entry(path.canonicalize().map_err(unreadable)?).or_insert(files.len());
            if file == files.len() {
                let bytes = read_regular(&path).map_err(unreadable)?;
                size += bytes.len();
                SOURCE_BYTES.admit_at(size, name.loc)?;
                let decoded = SourceFile::decode(&path.display().to_string(), &bytes);
                files.push(decoded.map_err(|error| unreadable(io::Error::other(error)))?);
            }
            imported.push(file);
        }
        loaded.push(Loaded { module, imported });
    }
    Ok(loaded)
}

/// A pipe or a device might never end.
fn read_regular(path: &Path) -> io::Result<Vec<u8>> {
    if !path.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    SourceFile::bytes_of(fs::File::open(path)?)
}
