//! The standard streams: each is a descriptor of the host's, or any reader or writer.

use std::io::{self, ErrorKind, IoSlice, IoSliceMut, Read, Write};

use rustix::fs::FileType;

use crate::channel::Shared;
use crate::errno::Errno;
use crate::halt::{Failure, Result};
use crate::stop::Stop;

pub(crate) enum Stream<T: ?Sized> {
    System(Shared),
    Custom(Box<T>),
}

pub(crate) type Input = Stream<dyn Read + Send>;
pub(crate) type Output = Stream<dyn Write + Send>;

/// Calls a reader or a writer until it neither is interrupted nor would block.
fn persist<T>(stop: Stop, mut attempt: impl FnMut() -> io::Result<T>) -> Result<T> {
    loop {
        match attempt() {
            Err(error) if error.kind() == ErrorKind::Interrupted => stop.check()?,
            Err(error) if error.kind() == ErrorKind::WouldBlock => stop.pause()?,
            result => return Ok(result?),
        }
    }
}

impl<T: ?Sized> Stream<T> {
    pub(crate) fn shared(&self) -> Option<&Shared> {
        if let Self::System(shared) = self { Some(shared) } else { None }
    }

    /// The guest learns only whether it is a terminal.
    pub(crate) fn file_type(&self) -> FileType {
        match self.shared().is_some_and(|shared| rustix::termios::isatty(shared.fd())) {
            true => FileType::CharacterDevice,
            false => FileType::Unknown,
        }
    }
}

impl Input {
    pub(crate) fn read(&mut self, buffers: &mut [IoSliceMut], stop: Stop) -> Result<usize> {
        match self {
            _ if buffers.is_empty() => Ok(0),
            Self::System(shared) => shared.read(buffers, stop),
            Self::Custom(reader) => persist(stop, || reader.read_vectored(buffers)),
        }
    }
}

impl Output {
    pub(crate) fn write(&mut self, mut rest: &mut [IoSlice], stop: Stop) -> Result<usize> {
        let writer = match self {
            Self::System(shared) => return shared.write(rest, stop),
            Self::Custom(writer) => writer,
        };
        let mut written = 0;
        while !rest.is_empty() {
            stop.check()?;
            match persist(stop, || writer.write_vectored(rest)) {
                Ok(0) if written == 0 => return Err(Errno::Nospc.into()),
                Ok(0) | Err(Failure::Errno(_)) if written > 0 => break,
                count => {
                    let count = count?;
                    written += count;
                    IoSlice::advance_slices(&mut rest, count);
                }
            }
        }
        // The guest has its own buffers, and takes what it has written to be out.
        persist(stop, || writer.flush()).map(|()| written)
    }
}
