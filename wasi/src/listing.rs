//! A directory's entries, for `fd_readdir`.
//!
//! A cookie is an entry's number, since C's `telldir` keeps only 32 bits of it. The directory stays open between calls,
//! so a listing takes linear time, and skips nothing if the guest removes entries as it goes. The latest entries are
//! kept, because a guest asks again for any that it got only in part. An earlier cookie starts the directory anew.

use std::collections::VecDeque;
use std::os::fd::BorrowedFd;

use rustix::fs::{AtFlags, Dir, FileType, Mode, OFlags};

use crate::halt::Result;
use crate::layout::{filetype, record};
use crate::stop::Stop;

/// How many bytes of entries are kept.
const WINDOW: usize = 16 << 10;

#[derive(Default)]
pub(crate) struct Listing {
    /// What has not been read yet. It is closed at the end.
    unread: Option<Dir>,
    /// The latest entries, as the guest gets them.
    window: VecDeque<Box<[u8]>>,
    window_bytes: usize,
    /// The number of the entry after those.
    end: u64,
}

impl Listing {
    /// Fills a buffer with the entries from this one on, and gives the bytes used. The last entry may be cut short.
    pub(crate) fn fill(
        &mut self,
        dir: BorrowedFd,
        cookie: u64,
        buffer: &mut [u8],
        stop: Stop,
    ) -> Result<usize> {
        if cookie == 0 || self.end == 0 || cookie < self.first() {
            self.restart(dir)?;
        }
        let (mut number, mut used) = (cookie, 0);
        while used < buffer.len() {
            while number >= self.end {
                stop.check()?;
                if !self.read_entry(dir)? {
                    return Ok(used);
                }
            }
            let entry = &self.window[(number - self.first()) as usize];
            let length = entry.len().min(buffer.len() - used);
            buffer[used..][..length].copy_from_slice(&entry[..length]);
            (number, used) = (number + 1, used + length);
        }
        Ok(used)
    }

    fn first(&self) -> u64 {
        self.end - self.window.len() as u64
    }

    fn restart(&mut self, dir: BorrowedFd) -> Result {
        *self = Self::default();
        let own = rustix::fs::openat(
            dir,
            c".",
            OFlags::RDONLY | OFlags::DIRECTORY | OFlags::CLOEXEC,
            Mode::empty(),
        )?;
        // `..` gets the directory's own inode, which tells nothing of what is outside.
        let inode = rustix::fs::fstat(&own)?.st_ino;
        self.unread = Some(Dir::new(own)?);
        self.push(b".", inode, FileType::Directory);
        self.push(b"..", inode, FileType::Directory);
        Ok(())
    }

    /// Returns false at the end.
    fn read_entry(&mut self, dir: BorrowedFd) -> Result<bool> {
        let Some(entry) = self.unread.as_mut().and_then(Dir::read).transpose()? else {
            self.unread = None;
            return Ok(false);
        };
        let name = entry.file_name();
        if name != c"." && name != c".." {
            let ty = match entry.file_type() {
                // Some file systems do not say.
                FileType::Unknown => rustix::fs::statat(dir, name, AtFlags::SYMLINK_NOFOLLOW)
                    .map_or(FileType::Unknown, |stat| FileType::from_raw_mode(stat.st_mode)),
                known => known,
            };
            self.push(name.to_bytes(), entry.ino(), ty);
        }
        Ok(true)
    }

    fn push(&mut self, name: &[u8], inode: u64, ty: FileType) {
        self.end += 1;
        let header: [u8; 24] = record(&[self.end, inode, name.len() as u64 | u64::from(filetype(ty)) << 32]);
        while self.window_bytes > WINDOW
            && let Some(oldest) = self.window.pop_front()
        {
            self.window_bytes -= oldest.len();
        }
        self.window_bytes += header.len() + name.len();
        self.window.push_back([&header, name].concat().into());
    }
}
