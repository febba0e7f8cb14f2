//! The calls on a path, other than opening it.
//!
//! `cap-std` resolves each path, and each symbolic link on its way, beneath the directory that it starts from. A call
//! that changes anything gets its directories from `writable_directory`. That holds for the source of a hard link too,
//! since the file could be changed through its new name.

use std::borrow::Cow;
use std::time::{Duration, SystemTime};

use cap_fs_ext::{DirExt, SystemTimeSpec};

use super::Call;
use crate::errno::Errno;
use crate::halt::{Result, require};
use crate::layout::{NewTime, filestat, flags, new_times};

fn time_spec(time: NewTime) -> Option<SystemTimeSpec> {
    match time {
        NewTime::Keep => None,
        NewTime::Now => Some(SystemTimeSpec::SymbolicNow),
        NewTime::Nanoseconds(time) => {
            let time = SystemTime::UNIX_EPOCH + Duration::from_nanos(time);
            Some(SystemTimeSpec::Absolute(cap_std::time::SystemTime::from_std(time)))
        }
    }
}

impl Call<'_> {
    pub(super) fn path_filestat_get(
        &mut self,
        fd: u32,
        lookup: u32,
        path: u32,
        length: u32,
        result: u32,
    ) -> Result {
        let [follows] = flags(lookup)?;
        let (dir, path) = (&self.wasi.descriptors.directory(fd)?.dir, self.memory.path(path, length)?);
        let metadata = if follows { dir.metadata(path) } else { dir.symlink_metadata(path) }?;
        self.memory.write(result, 8, &filestat(&metadata))
    }

    pub(super) fn path_filestat_set_times(
        &mut self,
        fd: u32,
        lookup: u32,
        path: u32,
        length: u32,
        accessed: u64,
        modified: u64,
        fstflags: u32,
    ) -> Result {
        let ([follows], [accessed, modified]) =
            (flags(lookup)?, new_times(accessed, modified, fstflags)?.map(time_spec));
        let (dir, path) = (self.wasi.descriptors.writable_directory(fd)?, self.memory.path(path, length)?);
        // `set_times` would follow the link by opening the file, which for a FIFO may never return.
        let is_link = follows && dir.symlink_metadata(path)?.is_symlink();
        let path = if is_link { Cow::Owned(dir.canonicalize(path)?) } else { Cow::Borrowed(path) };
        Ok(dir.set_symlink_times(path, accessed, modified)?)
    }

    pub(super) fn path_create_directory(&mut self, fd: u32, path: u32, length: u32) -> Result {
        Ok(self.wasi.descriptors.writable_directory(fd)?.create_dir(self.memory.path(path, length)?)?)
    }

    pub(super) fn path_remove_directory(&mut self, fd: u32, path: u32, length: u32) -> Result {
        Ok(self.wasi.descriptors.writable_directory(fd)?.remove_dir(self.memory.path(path, length)?)?)
    }

    pub(super) fn path_unlink_file(&mut self, fd: u32, path: u32, length: u32) -> Result {
        Ok(self.wasi.descriptors.writable_directory(fd)?.remove_file(self.memory.path(path, length)?)?)
    }

    pub(super) fn path_rename(
        &mut self,
        old_fd: u32,
        old: u32,
        old_length: u32,
        new_fd: u32,
        new: u32,
        new_length: u32,
    ) -> Result {
        let descriptors = &self.wasi.descriptors;
        let (from, to) = (descriptors.writable_directory(old_fd)?, descriptors.writable_directory(new_fd)?);
        Ok(from.rename(self.memory.path(old, old_length)?, to, self.memory.path(new, new_length)?)?)
    }

    pub(super) fn path_link(
        &mut self,
        old_fd: u32,
        lookup: u32,
        old: u32,
        old_length: u32,
        new_fd: u32,
        new: u32,
        new_length: u32,
    ) -> Result {
        let descriptors = &self.wasi.descriptors;
        let (from, to) = (descriptors.writable_directory(old_fd)?, descriptors.writable_directory(new_fd)?);
        // The system would follow a symbolic link to anywhere.
        require(flags(lookup)? == [false], Errno::Inval)?;
        Ok(from.hard_link(self.memory.path(old, old_length)?, to, self.memory.path(new, new_length)?)?)
    }

    pub(super) fn path_symlink(
        &mut self,
        target: u32,
        target_length: u32,
        fd: u32,
        path: u32,
        length: u32,
    ) -> Result {
        let dir = self.wasi.descriptors.writable_directory(fd)?;
        Ok(dir.symlink(self.memory.path(target, target_length)?, self.memory.path(path, length)?)?)
    }

    pub(super) fn path_readlink(
        &mut self,
        fd: u32,
        path: u32,
        length: u32,
        buffer: u32,
        room: u32,
        result: u32,
    ) -> Result {
        let target = self.wasi.descriptors.directory(fd)?.dir.read_link(self.memory.path(path, length)?)?;
        let target = target.as_os_str().as_encoded_bytes();
        let target = &target[..target.len().min(room as usize)];
        self.memory.write(buffer, 1, target)?;
        self.memory.write_size(result, target.len())
    }
}
