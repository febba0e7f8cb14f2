//! Finds files.

use std::path::{Path, PathBuf};

use walkdir::WalkDir;

/// Those at any depth that have one of the extensions, outside what Cargo and Git keep.
pub(crate) fn files(folder: impl AsRef<Path>, extensions: &[&str]) -> impl Iterator<Item = PathBuf> {
    let is_source = |entry: &walkdir::DirEntry| entry.file_name() != "target" && entry.file_name() != ".git";
    let paths =
        WalkDir::new(folder).into_iter().filter_entry(is_source).map(|entry| entry.unwrap().into_path());
    paths.filter(|path| extensions.iter().any(|extension| path.extension() == Some(extension.as_ref())))
}
