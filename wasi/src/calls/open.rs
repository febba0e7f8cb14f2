//! `path_open`. What it opens is read-only if its directory is.

use std::path::Path;

use cap_fs_ext::{FollowSymlinks, OpenOptionsFollowExt, OpenOptionsMaybeDirExt};
use cap_std::fs::{Dir, OpenOptions, OpenOptionsExt};
use rustix::fs::OFlags;

use super::Call;
use crate::descriptors::{Descriptor, Directory, File};
use crate::errno::Errno;
use crate::halt::{Result, require};
use crate::layout::{fdflags, flags, rights, type_of};

/// With these flags, opening a FIFO or a device does not wait, and a terminal does not become the host's.
fn system_flags(guest: u32) -> OFlags {
    let mut flags = OFlags::NONBLOCK | OFlags::NOCTTY;
    flags.set(OFlags::APPEND, guest & fdflags::APPEND != 0);
    flags.set(OFlags::SYNC, guest & fdflags::ANY_SYNC != 0);
    flags
}

impl Call<'_> {
    pub(super) fn path_open(
        &mut self,
        fd: u32,
        lookup: u32,
        path: u32,
        length: u32,
        oflags: u32,
        wanted: u64,
        _inherited: u64,
        fd_flags: u32,
        result: u32,
    ) -> Result {
        let ([follows], [creates, needs_directory, is_exclusive, truncates]) =
            (flags(lookup)?, flags(oflags)?);
        require(fd_flags & !fdflags::ALL == 0, Errno::Inval)?;
        let path = self.memory.path(path, length)?;
        let vacancy = self.wasi.descriptors.vacancy();
        let &Directory { ref dir, is_read_only, .. } = self.wasi.descriptors.directory(fd)?;
        let is_readable = wanted & rights::READ != 0 || wanted & rights::WRITE == 0;
        let is_writable = wanted & rights::WRITE != 0 || creates || truncates;
        require(!(is_writable && is_read_only), Errno::Perm)?;
        require(!(needs_directory && (creates || is_exclusive || truncates)), Errno::Inval)?;
        let vacancy = vacancy?;

        let mut options = OpenOptions::new();
        options
            .read(is_readable)
            .write(is_writable)
            .truncate(truncates)
            .create(creates)
            .create_new(creates && is_exclusive);
        options.follow(if follows { FollowSymlinks::Yes } else { FollowSymlinks::No }).maybe_dir(true);
        options.custom_flags(system_flags(fd_flags).bits().cast_signed());
        let file = self.open(dir, path, &options, fd_flags & fdflags::NONBLOCK == 0)?;
        let ty = type_of(&file.metadata()?);
        let descriptor = if ty.is_dir() {
            Descriptor::Directory(Directory::new(Dir::from_std_file(file.into_std()), is_read_only, None))
        } else {
            require(!needs_directory, Errno::Notdir)?;
            Descriptor::File(File { file, ty, flags: fd_flags, is_readable, is_writable, is_read_only })
        };
        self.memory.write_size(result, vacancy as usize)?;
        self.wasi.descriptors.set(vacancy, descriptor);
        Ok(())
    }

    fn open(
        &self,
        dir: &Dir,
        path: &Path,
        options: &OpenOptions,
        may_wait: bool,
    ) -> Result<cap_std::fs::File> {
        let is_fifo = || dir.metadata(path).is_ok_and(|metadata| type_of(&metadata).is_fifo());
        loop {
            match dir.open_with(path, options).map_err(Errno::from) {
                // A FIFO cannot be opened for writing until it has a reader.
                Err(Errno::Nxio) if may_wait && is_fifo() => self.stop.pause()?,
                Err(Errno::Intr) => self.stop.check()?,
                opened => return Ok(opened?),
            }
        }
    }
}
