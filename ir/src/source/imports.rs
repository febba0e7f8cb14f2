//! Finds and reads the files that a program imports, as far as the host allows.

use std::collections::HashMap;
use std::path::{Component, Path, PathBuf};
use std::{fs, io};

use crate::limits::SOURCE_BYTES;
use crate::{Diagnostic, Loc, ReadOptions, SourceFile};

/// What tells one file from another, however an import spells it.
#[derive(PartialEq, Eq, Hash)]
enum Identity {
    /// The plain name of a file in memory.
    Supplied(PathBuf),
    /// A canonical path.
    Stored(PathBuf),
}

pub(crate) struct Importer<'o> {
    options: &'o ReadOptions,
    main: String,
    /// The number of each file that has been read. The main file is 0.
    seen: HashMap<Identity, usize>,
    count: usize,
    size: usize,
}

impl<'o> Importer<'o> {
    pub(crate) fn new(main: &SourceFile, options: &'o ReadOptions) -> Self {
        Self { options, main: main.name.clone(), seen: HashMap::new(), count: 1, size: main.text.len() }
    }

    /// The number of the file that `importer` calls `name`, and the file itself if this is its first import.
    pub(crate) fn import(
        &mut self,
        name: &str,
        importer: &str,
        loc: Loc,
    ) -> Result<(usize, Option<SourceFile>), Diagnostic> {
        let options = self.options;
        if self.seen.is_empty() {
            let main = Path::new(&self.main);
            self.seen.insert(Identity::Supplied(plain(main)), 0);
            let stored = options.imports.then(|| main.canonicalize().ok()).flatten();
            self.seen.extend(stored.map(|path| (Identity::Stored(path), 0)));
        }
        let beside = Path::new(importer).parent().unwrap_or(Path::new("")).join(name);
        let supplied = [&beside, Path::new(name)]
            .map(plain)
            .into_iter()
            .find_map(|wanted| options.files.iter().rfind(|file| plain(Path::new(&file.name)) == wanted));
        let path = match supplied {
            Some(file) => PathBuf::from(&file.name),
            None if options.imports => locate(name, beside, &options.import_paths),
            None if plain(&beside) == plain(Path::new(&self.main)) => return Ok((0, None)),
            None => return Err(self.refusal(name, loc)),
        };
        let unreadable = |cause: io::Error| {
            let help = (cause.kind() == io::ErrorKind::NotFound).then(|| searched(&options.import_paths));
            Diagnostic::new(loc, format!("cannot import `{}`: {cause}", path.display())).with_help(help)
        };
        let identity = match supplied {
            Some(_) => Identity::Supplied(plain(&path)),
            None => Identity::Stored(path.canonicalize().map_err(unreadable)?),
        };
        let number = *self.seen.entry(identity).or_insert(self.count);
        if number < self.count {
            return Ok((number, None));
        }
        let bytes = match supplied {
            Some(file) => file.text.clone().into_bytes(),
            None => read_regular(&path).map_err(unreadable)?,
        };
        (self.count, self.size) = (self.count + 1, self.size + bytes.len());
        SOURCE_BYTES.admit_at(self.size, loc)?;
        let decoded = SourceFile::decode(&path.display().to_string(), &bytes);
        Ok((number, Some(decoded.map_err(|error| unreadable(io::Error::other(error)))?)))
    }

    fn refusal(&self, name: &str, loc: Loc) -> Diagnostic {
        let names: Vec<_> = self.options.files.iter().map(|file| format!("`{}`", file.name)).collect();
        if names.is_empty() {
            return Diagnostic::new(loc, "imports are not allowed here");
        }
        Diagnostic::new(loc, format!("cannot import `{name}`: the host does not allow it"))
            .with_help(format!("the host supplies {}", names.join(", ")))
    }
}

/// The path without its `.`s, and without each `..` that follows a folder.
fn plain(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for part in path.components().filter(|part| *part != Component::CurDir) {
        if part == Component::ParentDir && plain.file_name().is_some() {
            plain.pop();
        } else {
            plain.push(part);
        }
    }
    plain
}

/// Looks for the file beside the importer, and then in each of the `folders`.
fn locate(name: &str, beside: PathBuf, folders: &[PathBuf]) -> PathBuf {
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
