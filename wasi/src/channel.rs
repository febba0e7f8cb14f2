//! Reading and writing one of the system's descriptors, straight from the guest's memory, without a wait that cannot end.
//!
//! What the guest opens is never in blocking mode, so the waiting is done by `poll`. A descriptor from the host is
//! shared with other processes, so its mode must stay. There a call that can be stopped polls first, and writes only as
//! much as a ready pipe is sure to take.

use std::cell::OnceCell;
use std::io::{IoSlice, IoSliceMut};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};

use rustix::event::PollFlags;
use rustix::fs::{FileType, Mode, OFlags};
use rustix::io::{self, Errno};
use rustix::pipe::PIPE_BUF;

use crate::halt::Result;
use crate::stop::Stop;

/// How a transfer may have to wait.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Waiting {
    /// It takes only as long as a disk does, or the guest prefers an error to a wait.
    Never,
    /// The descriptor does not block, and the guest wants to wait.
    ByPolling,
    /// The descriptor may block.
    InTheSystem,
}

pub(crate) fn read(
    fd: BorrowedFd,
    buffers: &mut [IoSliceMut],
    waiting: Waiting,
    stop: Stop,
) -> Result<usize> {
    // A FIFO that has had no writer yet would read as ended, but it does not poll as ready.
    let mut polls = waiting == Waiting::ByPolling || (waiting == Waiting::InTheSystem && stop.is_possible());
    loop {
        if polls && !buffers.is_empty() {
            stop.wait_for(fd, PollFlags::IN)?;
        }
        let count = match buffers {
            [] => io::read(fd, &mut [0; 0]),
            [only] => io::read(fd, &mut **only),
            _ => io::readv(fd, buffers),
        };
        match count {
            Err(Errno::INTR) => stop.check()?,
            Err(Errno::AGAIN) if waiting != Waiting::Never && !buffers.is_empty() => polls = true,
            count => return Ok(count?),
        }
    }
}

/// Writes everything, unless an error comes first. That error is reported only if nothing was written.
pub(crate) fn write(fd: BorrowedFd, mut rest: &mut [IoSlice], waiting: Waiting, stop: Stop) -> Result<usize> {
    let is_careful = waiting == Waiting::InTheSystem && stop.is_possible();
    let mut written = 0;
    while let Some(first) = rest.first() {
        let count = if is_careful {
            stop.wait_for(fd, PollFlags::OUT)?;
            io::write(fd, &first[..first.len().min(PIPE_BUF)])
        } else if rest.len() == 1 {
            io::write(fd, first)
        } else {
            io::writev(fd, rest)
        };
        match count {
            Err(Errno::INTR) => stop.check()?,
            Err(Errno::AGAIN) if waiting != Waiting::Never => stop.wait_for(fd, PollFlags::OUT)?,
            Err(error) if written == 0 => return Err(error.into()),
            Err(_) | Ok(0) => break,
            Ok(count) => {
                written += count;
                IoSlice::advance_slices(&mut rest, count);
            }
        }
    }
    Ok(written)
}

/// A descriptor that the host has granted as a standard stream.
pub(crate) struct Shared {
    fd: Box<dyn AsFd + Send>,
    /// It is found out by the first write that can be stopped.
    sink: OnceCell<Sink>,
}

enum Sink {
    Disk,
    /// A terminal that polls as ready may have room for only one byte. This is it again, opened so as not to block.
    Terminal(OwnedFd),
    Other,
}

impl Shared {
    pub(crate) fn new(fd: impl AsFd + Send + 'static) -> Self {
        Self { fd: Box::new(fd), sink: OnceCell::new() }
    }

    pub(crate) fn fd(&self) -> BorrowedFd<'_> {
        self.fd.as_fd()
    }

    pub(crate) fn read(&self, buffers: &mut [IoSliceMut], stop: Stop) -> Result<usize> {
        read(self.fd(), buffers, Waiting::InTheSystem, stop)
    }

    pub(crate) fn write(&self, buffers: &mut [IoSlice], stop: Stop) -> Result<usize> {
        match stop.is_possible().then(|| self.sink.get_or_init(|| Sink::of(self.fd()))) {
            Some(Sink::Disk) => write(self.fd(), buffers, Waiting::Never, stop),
            Some(Sink::Terminal(own)) => write(own.as_fd(), buffers, Waiting::ByPolling, stop),
            Some(Sink::Other) | None => write(self.fd(), buffers, Waiting::InTheSystem, stop),
        }
    }
}

impl Sink {
    fn of(fd: BorrowedFd) -> Self {
        if rustix::fs::fstat(fd).is_ok_and(|stat| FileType::from_raw_mode(stat.st_mode).is_file()) {
            return Self::Disk;
        }
        let is_writable =
            rustix::fs::fcntl_getfl(fd).is_ok_and(|mode| mode.intersects(OFlags::WRONLY | OFlags::RDWR));
        // Opening a pseudoterminal's controlling side by name would make a new one.
        let name = rustix::termios::ttyname(fd, [])
            .ok()
            .filter(|name| is_writable && !name.to_bytes().ends_with(b"ptmx"));
        let flags = OFlags::WRONLY | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC;
        name.and_then(|name| rustix::fs::open(name, flags, Mode::empty()).ok())
            .map_or(Self::Other, Self::Terminal)
    }
}
