//! Whether one folder lies inside another, whatever links their paths went through.

use std::io;
use std::path::PathBuf;

use cap_std::fs::Dir;
use rustix::fs::{AtFlags, Stat, fstat, statat};

/// A folder lies within itself.
pub(crate) fn lies_within(inner: &Dir, outer: &Dir) -> io::Result<bool> {
    let is_same = |a: &Stat, b: &Stat| (a.st_dev, a.st_ino) == (b.st_dev, b.st_ino);
    let (outer, mut here, mut way_up) = (fstat(outer)?, fstat(inner)?, PathBuf::new());
    while !is_same(&here, &outer) {
        way_up.push("..");
        match statat(inner, &way_up, AtFlags::empty()) {
            Ok(parent) if !is_same(&parent, &here) => here = parent,
            // No path leads down through a folder that this process may not search.
            Ok(_) | Err(rustix::io::Errno::ACCESS) => return Ok(false),
            Err(error) => return Err(error.into()),
        }
    }
    Ok(true)
}
