//! The text of the files that a program's `#line`s or a module's DWARF name.

use std::fs::File;
use std::path::Path;

use tierce_ir::limits::SOURCE_BYTES;
use tierce_ir::{Program, SourceFile};

/// Gives each file that has no text that of the file of its name, beside `main` or from the current folder.
///
/// A page gets passed on, and any program can name any file. So only files within the folder of `main` are read, and no
/// hidden ones.
pub(super) fn add_texts(program: &mut Program, main: &Path) {
    let Ok(folder) = Path::new(".").join(main).with_file_name(".").canonicalize() else { return };
    let mut room = SOURCE_BYTES.most;
    // A module's first file is its binary form.
    let files = program.files.values_mut().skip(program.deferred.is_some().into());
    for file in files.filter(|file| file.text.is_empty()) {
        let paths = [folder.join(&file.name), file.name.clone().into()];
        let Some(text) = paths.iter().find_map(|path| read_within(path, &folder)) else { continue };
        let Some(left) = room.checked_sub(text.len()) else { return };
        (file.text, room) = (text, left);
    }
}

fn read_within(path: &Path, folder: &Path) -> Option<String> {
    let path = path.canonicalize().ok().filter(|path| path.is_file())?;
    if path.strip_prefix(folder).ok()?.iter().any(|part| part.as_encoded_bytes().starts_with(b".")) {
        return None;
    }
    let bytes = File::open(&path).and_then(SourceFile::bytes_of).ok()?;
    SourceFile::decode(&path.to_string_lossy(), &bytes).ok().map(|file| file.text)
}
