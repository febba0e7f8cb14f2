//! The flags and records of WASI's binary interface.

use cap_std::fs::{Metadata, MetadataExt};
use rustix::fs::FileType;

use crate::errno::Errno;
use crate::halt::{Result, require};

/// Rights are reported, since C libraries read them. Only a file's `READ` and `WRITE` have an effect.
pub(crate) mod rights {
    pub(crate) const READ: u64 = 1 << 1;
    pub(crate) const WRITE: u64 = 1 << 6;
    const POLL: u64 = 1 << 27;
    const SET_SIZE: u64 = 1 << 22;
    const PATH_SET_SIZE: u64 = 1 << 19;
    /// From `fd_datasync` to `fd_allocate`.
    const CONTENTS: u64 = (1 << 9) - 1;
    /// From `path_create_directory` to `path_unlink_file`.
    const NAMES: u64 = (1 << 27) - (1 << 9);

    pub(crate) const DIRECTORY: u64 = NAMES & !(SET_SIZE | PATH_SET_SIZE);
    pub(crate) const IN_DIRECTORY: u64 = DIRECTORY | CONTENTS | SET_SIZE | POLL;
    pub(crate) const ALL: u64 = (1 << 30) - 1;
}

pub(crate) mod fdflags {
    pub(crate) const APPEND: u32 = 1;
    pub(crate) const DSYNC: u32 = 2;
    pub(crate) const NONBLOCK: u32 = 4;
    pub(crate) const RSYNC: u32 = 8;
    pub(crate) const SYNC: u32 = 16;
    pub(crate) const ANY_SYNC: u32 = DSYNC | RSYNC | SYNC;
    pub(crate) const ALL: u32 = APPEND | NONBLOCK | ANY_SYNC;
}

/// The first `N` bits of a set of flags, which must have no others.
pub(crate) fn flags<const N: usize>(bits: u32) -> Result<[bool; N]> {
    require(bits >> N == 0, Errno::Inval)?;
    Ok(std::array::from_fn(|bit| bits & (1 << bit) != 0))
}

/// The number for a type of file.
pub(crate) fn filetype(ty: FileType) -> u8 {
    match ty {
        FileType::Unknown | FileType::Fifo => 0,
        FileType::BlockDevice => 1,
        FileType::CharacterDevice => 2,
        FileType::Directory => 3,
        FileType::RegularFile => 4,
        FileType::Socket => 6,
        FileType::Symlink => 7,
    }
}

pub(crate) fn type_of(metadata: &Metadata) -> FileType {
    FileType::from_raw_mode(metadata.mode() as _)
}

/// A record of `N` bytes that is made of 64-bit words. A narrower field is the low part of its word.
pub(crate) fn record<const N: usize>(words: &[u64]) -> [u8; N] {
    let mut bytes = [0; N];
    bytes.as_chunks_mut().0.iter_mut().zip(words).for_each(|(place, word)| *place = word.to_le_bytes());
    bytes
}

pub(crate) fn filestat(metadata: &Metadata) -> [u8; 64] {
    // WASI has no time before 1970 or after 2554, so those give the nearest that it has.
    let time = |seconds: i64, nanoseconds: i64| {
        (i128::from(seconds) * 1_000_000_000 + i128::from(nanoseconds)).clamp(0, u64::MAX.into()) as u64
    };
    record(&[
        metadata.dev(),
        metadata.ino(),
        filetype(type_of(metadata)).into(),
        metadata.nlink(),
        metadata.size(),
        time(metadata.atime(), metadata.atime_nsec()),
        time(metadata.mtime(), metadata.mtime_nsec()),
        time(metadata.ctime(), metadata.ctime_nsec()),
    ])
}

/// What to do with one of a file's times.
#[derive(Clone, Copy)]
pub(crate) enum NewTime {
    Keep,
    Now,
    Nanoseconds(u64),
}

/// The new times of access and of modification.
pub(crate) fn new_times(accessed: u64, modified: u64, fstflags: u32) -> Result<[NewTime; 2]> {
    let [set_accessed, accessed_now, set_modified, modified_now] = flags(fstflags)?;
    let choose = |time, is_set, is_now| match (is_set, is_now) {
        (true, true) => Err(Errno::Inval),
        (true, false) => Ok(NewTime::Nanoseconds(time)),
        (false, true) => Ok(NewTime::Now),
        (false, false) => Ok(NewTime::Keep),
    };
    Ok([choose(accessed, set_accessed, accessed_now)?, choose(modified, set_modified, modified_now)?])
}
