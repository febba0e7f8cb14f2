//! Reading, writing and seeking.

use std::os::fd::AsFd;

use rustix::fs::SeekFrom;

use super::Call;
use crate::channel;
use crate::descriptors::Descriptor;
use crate::errno::Errno;
use crate::halt::{Result, require};

impl Call<'_> {
    pub(super) fn fd_read(&mut self, fd: u32, iovecs: u32, count: u32, result: u32) -> Result {
        let read = {
            let buffers = &mut self.memory.scatter(iovecs, count)?;
            match self.wasi.descriptors.get_mut(fd)? {
                Descriptor::Input(input) => input.read(buffers, self.stop)?,
                Descriptor::File(file) if file.is_readable => {
                    channel::read(file.fd(), buffers, file.waiting(), self.stop)?
                }
                Descriptor::File(_) | Descriptor::Output(_) | Descriptor::Directory(_) => {
                    return Err(Errno::Badf.into());
                }
            }
        };
        self.memory.write_size(result, read)
    }

    pub(super) fn fd_write(&mut self, fd: u32, iovecs: u32, count: u32, result: u32) -> Result {
        let written = {
            let buffers = &mut self.memory.gather(iovecs, count)?;
            match self.wasi.descriptors.get_mut(fd)? {
                Descriptor::Output(output) => output.write(buffers, self.stop)?,
                Descriptor::File(file) if file.is_writable => {
                    channel::write(file.fd(), buffers, file.waiting(), self.stop)?
                }
                Descriptor::File(_) | Descriptor::Input(_) | Descriptor::Directory(_) => {
                    return Err(Errno::Badf.into());
                }
            }
        };
        self.memory.write_size(result, written)
    }

    pub(super) fn fd_pread(&mut self, fd: u32, iovecs: u32, count: u32, offset: u64, result: u32) -> Result {
        let file = self.wasi.descriptors.seekable(fd)?;
        require(file.is_readable, Errno::Badf)?;
        let read = match &mut *self.memory.scatter(iovecs, count)? {
            [] => 0,
            buffers => rustix::io::retry_on_intr(|| rustix::io::preadv(file.fd(), buffers, offset))?,
        };
        self.memory.write_size(result, read)
    }

    pub(super) fn fd_pwrite(&mut self, fd: u32, iovecs: u32, count: u32, offset: u64, result: u32) -> Result {
        let file = self.wasi.descriptors.seekable(fd)?;
        require(file.is_writable, Errno::Badf)?;
        let written = match &*self.memory.gather(iovecs, count)? {
            [] => 0,
            buffers => rustix::io::retry_on_intr(|| rustix::io::pwritev(file.fd(), buffers, offset))?,
        };
        self.memory.write_size(result, written)
    }

    pub(super) fn fd_seek(&mut self, fd: u32, offset: u64, whence: u32, result: u32) -> Result {
        let target = match whence {
            0 => SeekFrom::Start(offset),
            1 => SeekFrom::Current(offset.cast_signed()),
            2 => SeekFrom::End(offset.cast_signed()),
            _ => return Err(Errno::Inval.into()),
        };
        let position = rustix::fs::seek(self.wasi.descriptors.seekable(fd)?.fd(), target)?;
        self.memory.write_u64(result, position)
    }

    pub(super) fn fd_tell(&mut self, fd: u32, result: u32) -> Result {
        self.fd_seek(fd, 0, 1, result)
    }

    pub(super) fn fd_readdir(
        &mut self,
        fd: u32,
        buffer: u32,
        length: u32,
        cookie: u64,
        result: u32,
    ) -> Result {
        let Descriptor::Directory(directory) = self.wasi.descriptors.get_mut(fd)? else {
            return Err(Errno::Badf.into());
        };
        let buffer = self.memory.bytes_mut(buffer, length)?;
        let used = directory.listing.fill(directory.dir.as_fd(), cookie, buffer, self.stop)?;
        self.memory.write_size(result, used)
    }
}
