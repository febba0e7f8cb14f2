//! The calls that inspect, change and close a descriptor.

use std::os::fd::AsFd;

use rustix::fs::{FileType, OFlags, Timespec, Timestamps, UTIME_NOW, UTIME_OMIT};

use super::Call;
use crate::descriptors::{Descriptor, Directory};
use crate::errno::Errno;
use crate::halt::{Result, require};
use crate::layout::{NewTime, fdflags, filestat, filetype, new_times, record, rights};

/// The last kind of advice, `noreuse`.
const LAST_ADVICE: u32 = 5;

fn timespec(time: NewTime) -> Timespec {
    match time {
        NewTime::Keep => Timespec { tv_sec: 0, tv_nsec: UTIME_OMIT },
        NewTime::Now => Timespec { tv_sec: 0, tv_nsec: UTIME_NOW },
        NewTime::Nanoseconds(time) => {
            Timespec { tv_sec: (time / 1_000_000_000) as _, tv_nsec: (time % 1_000_000_000) as _ }
        }
    }
}

impl Call<'_> {
    pub(super) fn fd_close(&mut self, fd: u32) -> Result {
        self.wasi.descriptors.remove(fd).map(drop)
    }

    pub(super) fn fd_renumber(&mut self, from: u32, to: u32) -> Result {
        let descriptors = &mut self.wasi.descriptors;
        descriptors.get(to)?;
        descriptors.remove(from).map(|moved| descriptors.set(to, moved))
    }

    fn granted_name(&self, fd: u32) -> Result<Option<&str>> {
        Ok(match self.wasi.descriptors.get(fd)? {
            Descriptor::Directory(Directory { granted_as, .. }) => granted_as.as_deref(),
            _ => None,
        })
    }

    pub(super) fn fd_prestat_get(&mut self, fd: u32, result: u32) -> Result {
        let length = self.granted_name(fd)?.ok_or(Errno::Badf)?.len() as u64;
        self.memory.write(result, 4, &record::<8>(&[length << 32]))
    }

    pub(super) fn fd_prestat_dir_name(&mut self, fd: u32, buffer: u32, length: u32) -> Result {
        let name = self.granted_name(fd)?.ok_or(Errno::Notdir)?.to_owned();
        require(name.len() <= length as usize, Errno::Nametoolong)?;
        self.memory.write(buffer, 1, name.as_bytes())
    }

    pub(super) fn fd_fdstat_get(&mut self, fd: u32, result: u32) -> Result {
        let (ty, flags, own, inherited) = match self.wasi.descriptors.get(fd)? {
            Descriptor::Input(input) => (input.file_type(), 0, rights::READ, rights::READ),
            Descriptor::Output(output) => (output.file_type(), 0, rights::WRITE, rights::WRITE),
            // A read-only one says the same. Otherwise a C library would open its files for reading when asked to write.
            Descriptor::Directory(_) => (FileType::Directory, 0, rights::DIRECTORY, rights::IN_DIRECTORY),
            Descriptor::File(file) => {
                let unless = |has, right| if has { 0 } else { right };
                let own = rights::ALL
                    & !unless(file.is_readable, rights::READ)
                    & !unless(file.is_writable, rights::WRITE);
                (file.ty, file.flags, own, own)
            }
        };
        self.memory.write(
            result,
            8,
            &record::<24>(&[u64::from(filetype(ty)) | u64::from(flags) << 16, own, inherited]),
        )
    }

    pub(super) fn fd_fdstat_set_flags(&mut self, fd: u32, flags: u32) -> Result {
        require(flags & !fdflags::ALL == 0, Errno::Inval)?;
        let Descriptor::File(file) = self.wasi.descriptors.get_mut(fd)? else {
            return Err(Errno::Badf.into());
        };
        // The system cannot change how an open file is synchronised.
        require(flags & fdflags::ANY_SYNC & !file.flags == 0, Errno::Inval)?;
        if (flags ^ file.flags) & fdflags::APPEND != 0 {
            rustix::fs::fcntl_setfl(file.fd(), rustix::fs::fcntl_getfl(file.fd())? ^ OFlags::APPEND)?;
        }
        file.flags = flags | (file.flags & fdflags::ANY_SYNC);
        Ok(())
    }

    pub(super) fn fd_fdstat_set_rights(&mut self, fd: u32, _own: u64, _inherited: u64) -> Result {
        self.wasi.descriptors.get(fd).and(Err(Errno::Notsup.into()))
    }

    pub(super) fn fd_filestat_get(&mut self, fd: u32, result: u32) -> Result {
        let only_type = |ty| record(&[0, 0, filetype(ty).into()]);
        let stat = match self.wasi.descriptors.get(fd)? {
            Descriptor::Input(input) => only_type(input.file_type()),
            Descriptor::Output(output) => only_type(output.file_type()),
            Descriptor::File(file) => filestat(&file.file.metadata()?),
            Descriptor::Directory(directory) => filestat(&directory.dir.dir_metadata()?),
        };
        self.memory.write(result, 8, &stat)
    }

    pub(super) fn fd_filestat_set_size(&mut self, fd: u32, size: u64) -> Result {
        let file = self.wasi.descriptors.file(fd)?;
        require(!file.is_read_only, Errno::Perm)?;
        Ok(file.file.set_len(size)?)
    }

    pub(super) fn fd_filestat_set_times(
        &mut self,
        fd: u32,
        accessed: u64,
        modified: u64,
        flags: u32,
    ) -> Result {
        let [last_access, last_modification] = new_times(accessed, modified, flags)?.map(timespec);
        let (fd, is_read_only) = match self.wasi.descriptors.get(fd)? {
            Descriptor::File(file) => (file.fd(), file.is_read_only),
            Descriptor::Directory(directory) => (directory.dir.as_fd(), directory.is_read_only),
            Descriptor::Input(_) | Descriptor::Output(_) => return Err(Errno::Badf.into()),
        };
        // The system would allow it through a descriptor that is open only for reading.
        require(!is_read_only, Errno::Perm)?;
        Ok(rustix::fs::futimens(fd, &Timestamps { last_access, last_modification })?)
    }

    pub(super) fn fd_sync(&mut self, fd: u32) -> Result {
        Ok(self.wasi.descriptors.file(fd)?.file.sync_all()?)
    }

    pub(super) fn fd_datasync(&mut self, fd: u32) -> Result {
        Ok(self.wasi.descriptors.file(fd)?.file.sync_data()?)
    }

    /// Advice is only a hint, and a guest gets no say over the system's cache.
    pub(super) fn fd_advise(&mut self, fd: u32, _offset: u64, _length: u64, advice: u32) -> Result {
        require(advice <= LAST_ADVICE, Errno::Inval)?;
        self.wasi.descriptors.file(fd).map(drop)
    }

    pub(super) fn fd_allocate(&mut self, fd: u32, _offset: u64, _length: u64) -> Result {
        self.wasi.descriptors.file(fd).and(Err(Errno::Notsup.into()))
    }
}
