//! What the guest has open, by number.

use std::os::fd::{AsFd, BorrowedFd};

use cap_std::fs::Dir;
use rustix::fs::FileType;

use crate::channel::Waiting;
use crate::errno::Errno;
use crate::halt::{Result, require};
use crate::layout::fdflags;
use crate::listing::Listing;
use crate::stream::{Input, Output};

pub(crate) enum Descriptor {
    Input(Input),
    Output(Output),
    File(File),
    Directory(Directory),
}

/// Anything in a folder that is no directory.
pub(crate) struct File {
    /// It is never in blocking mode.
    pub(crate) file: cap_std::fs::File,
    pub(crate) ty: FileType,
    /// The guest's `fdflags`.
    pub(crate) flags: u32,
    pub(crate) is_readable: bool,
    pub(crate) is_writable: bool,
    /// Whether it comes from a read-only grant.
    pub(crate) is_read_only: bool,
}

impl File {
    pub(crate) fn fd(&self) -> BorrowedFd<'_> {
        self.file.as_fd()
    }

    pub(crate) fn waiting(&self) -> Waiting {
        if self.ty.is_file() || self.flags & fdflags::NONBLOCK != 0 {
            Waiting::Never
        } else {
            Waiting::ByPolling
        }
    }
}

pub(crate) struct Directory {
    pub(crate) dir: Dir,
    /// Whether it is a read-only grant, or was opened through one.
    pub(crate) is_read_only: bool,
    /// The guest's name for it, if the host has granted it.
    pub(crate) granted_as: Option<String>,
    pub(crate) listing: Listing,
}

impl Directory {
    pub(crate) fn new(dir: Dir, is_read_only: bool, granted_as: Option<String>) -> Self {
        Self { dir, is_read_only, granted_as, listing: Listing::default() }
    }
}

pub(crate) struct Descriptors {
    slots: Vec<Option<Descriptor>>,
    /// No slot before this one is free.
    search_from: usize,
    pub(crate) limit: usize,
}

impl Descriptors {
    pub(crate) fn new(streams: [Descriptor; 3], limit: usize) -> Self {
        Self { slots: streams.map(Some).into(), search_from: 0, limit }
    }

    pub(crate) fn get(&self, fd: u32) -> Result<&Descriptor> {
        Ok(self.slots.get(fd as usize).and_then(Option::as_ref).ok_or(Errno::Badf)?)
    }

    pub(crate) fn get_mut(&mut self, fd: u32) -> Result<&mut Descriptor> {
        Ok(self.slots.get_mut(fd as usize).and_then(Option::as_mut).ok_or(Errno::Badf)?)
    }

    pub(crate) fn file(&self, fd: u32) -> Result<&File> {
        if let Descriptor::File(file) = self.get(fd)? { Ok(file) } else { Err(Errno::Badf.into()) }
    }

    /// A file, for a call that uses an offset.
    pub(crate) fn seekable(&self, fd: u32) -> Result<&File> {
        require(!matches!(self.get(fd)?, Descriptor::Input(_) | Descriptor::Output(_)), Errno::Spipe)?;
        self.file(fd)
    }

    pub(crate) fn directory(&self, fd: u32) -> Result<&Directory> {
        match self.get(fd)? {
            Descriptor::Directory(directory) => Ok(directory),
            Descriptor::File(_) => Err(Errno::Notdir.into()),
            Descriptor::Input(_) | Descriptor::Output(_) => Err(Errno::Badf.into()),
        }
    }

    /// A directory, for a call that changes anything in it, or gives one of its files another name.
    pub(crate) fn writable_directory(&self, fd: u32) -> Result<&Dir> {
        let directory = self.directory(fd)?;
        require(!directory.is_read_only, Errno::Perm).map(|()| &directory.dir)
    }

    /// The lowest number that is free, unless that is beyond the limit.
    pub(crate) fn vacancy(&mut self) -> Result<u32> {
        self.search_from += self.slots[self.search_from..].iter().take_while(|slot| slot.is_some()).count();
        require(self.search_from < self.limit, Errno::Mfile).map(|()| self.search_from as u32)
    }

    /// `fd` is a number that has been in use, or the [`vacancy`](Self::vacancy).
    pub(crate) fn set(&mut self, fd: u32, descriptor: Descriptor) {
        match self.slots.get_mut(fd as usize) {
            Some(slot) => *slot = Some(descriptor),
            None => self.push(descriptor),
        }
    }

    pub(crate) fn push(&mut self, descriptor: Descriptor) {
        self.slots.push(Some(descriptor));
    }

    pub(crate) fn remove(&mut self, fd: u32) -> Result<Descriptor> {
        let removed = self.slots.get_mut(fd as usize).and_then(Option::take).ok_or(Errno::Badf)?;
        self.search_from = self.search_from.min(fd as usize);
        Ok(removed)
    }

    pub(crate) fn grants(&self) -> impl Iterator<Item = (&str, &Directory)> {
        self.slots.iter().filter_map(|slot| match slot {
            Some(Descriptor::Directory(directory)) => Some((directory.granted_as.as_deref()?, directory)),
            _ => None,
        })
    }
}
