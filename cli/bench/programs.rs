//! Which programs the words of a command line name.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use tierce_ir::{Language, SourceFile};
use walkdir::{DirEntry, WalkDir};

use crate::Failure;

pub(super) fn language(path: &Path) -> Option<Language> {
    Language::of_name(&path.to_string_lossy())
}

/// The programs, and the arguments that follow them.
pub(super) fn split(words: &[OsString]) -> (&[OsString], &[OsString]) {
    let is_program = |word: &&OsString| Path::new(word).is_dir() || language(word.as_ref()).is_some();
    words.split_at(1 + words[1..].iter().take_while(is_program).count())
}

/// Each file, and for each folder the programs at any depth in it, by name.
pub(super) fn expand(words: &[OsString]) -> Result<Vec<PathBuf>, Failure> {
    let mut files = Vec::new();
    for path in words.iter().map(Path::new) {
        files.extend(if path.is_dir() { programs_in(path)? } else { vec![path.into()] });
    }
    Ok(files)
}

fn programs_in(folder: &Path) -> Result<Vec<PathBuf>, Failure> {
    let is_shown =
        |entry: &DirEntry| entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".");
    let mut files = Vec::new();
    for entry in WalkDir::new(folder).sort_by_file_name().into_iter().filter_entry(is_shown) {
        let path = entry.map_err(Failure::usage)?.into_path();
        if path.is_file()
            && language(&path).is_some_and(|language| language != Language::BrilJson || is_bril(&path))
        {
            files.push(path);
        }
    }
    if files.is_empty() {
        return Err(Failure::usage(format!(
            "{} holds no .tir, .bril, .json, .tfn, .wasm or .wat program",
            folder.display()
        )));
    }
    Ok(files)
}

/// A folder may hold other JSON, such as earlier results. A file that cannot be read counts as Bril, so that its
/// error is reported.
fn is_bril(path: &Path) -> bool {
    let bytes = std::fs::File::open(path).and_then(SourceFile::bytes_of).ok();
    let file = bytes.and_then(|bytes| SourceFile::decode("", &bytes).ok());
    file.is_none_or(|file| file.text.contains("\"functions\""))
}
