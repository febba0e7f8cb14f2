//! Parses a file and everything that it imports. Each file is read once, so imports may form cycles.

use std::path::{Path, PathBuf};
use std::{collections::HashMap, fs, io};

use cranelift_entity::{EntityRef, PrimaryMap};

use super::syntax::{Module, Result, fail};
use crate::limits::SOURCE_BYTES;
use crate::{Diagnostic, FileId, Language, ReadOptions, SourceFile};

pub(super) struct Loaded {
    pub module: Module,
    /// For each import, the index of its file.
    pub imported: Vec<usize>,
}

pub(super) fn load(files: &mut PrimaryMap<FileId, SourceFile>, options: &ReadOptions) -> Result<Vec<Loaded>> {
    let (mut loaded, mut seen) = (Vec::new(), HashMap::new());
    let mut size: usize = files.values().map(|file| file.text.len()).sum();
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
            if !options.imports {
                return fail(name.loc, "imports are not allowed here");
            }
            let importer = Path::new(&files[id].name);
            seen.extend(importer.canonicalize().map(|path| (path, loaded.len())));
            let path = locate(&name.text, importer, &options.import_paths);
            let unreadable = |cause: io::Error| {
                let help = (cause.kind() == io::ErrorKind::NotFound).then(|| searched(&options.import_paths));
                Diagnostic::new(name.loc, format!("cannot import `{}`: {cause}", path.display()))
                    .with_help(help)
            };
            let file = *seen.entry(path.canonicalize().map_err(unreadable)?).or_insert(found.len());
            if file == found.len() {
                let bytes = read_regular(&path).map_err(unreadable)?;
                size += bytes.len();
                SOURCE_BYTES.admit_at(size, name.loc)?;
                let decoded = SourceFile::decode(&path.display().to_string(), &bytes);
                found.push(files.push(decoded.map_err(|error| unreadable(io::Error::other(error)))?));
            }
            imported.push(file);
        }
        loaded.push(Loaded { module, imported });
    }
    Ok(loaded)
}

/// Looks for the file beside the importer, and then in each of the `folders`.
fn locate(name: &str, importer: &Path, folders: &[PathBuf]) -> PathBuf {
    let beside = importer.parent().unwrap_or(importer).join(name);
    if beside.exists() {
        return beside;
    }
    folders.iter().map(|folder| folder.join(name)).find(|path| path.exists()).unwrap_or(beside)
}

fn searched(folders: &[PathBuf]) -> String {
    let names: Vec<_> = folders.iter().map(|folder| format!("`{}`", folder.display())).collect();
    match names.is_empty() {
        true => "if it is in another folder, put that on the import path (`--import-path`)".into(),
        false => format!("it is not on the import path either: {}", names.join(", ")),
    }
}

/// A pipe or a device might never end.
fn read_regular(path: &Path) -> io::Result<Vec<u8>> {
    if !path.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    SourceFile::bytes_of(fs::File::open(path)?)
}
