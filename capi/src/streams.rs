//! A program's input and output.

use std::fs::File;
use std::io::{self, Read, Write};
use std::mem::ManuallyDrop;
use std::os::fd::FromRawFd;

use crate::error::Status;
use crate::handle::{Env, Handle};
use crate::non_null;

/// Like `std::io::Stdout`, but without its lock. A `fork()` could leave that taken, and no C code shares it anyway.
pub(crate) struct StandardOutput;

impl Write for StandardOutput {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        const NOT_OPEN: i32 = 9;
        // SAFETY: the descriptor is the host's standard output, and is never closed here.
        match ManuallyDrop::new(unsafe { File::from_raw_fd(1) }).write(bytes) {
            Err(error) if error.raw_os_error() == Some(NOT_OPEN) => Ok(bytes.len()),
            written => written,
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(crate) type StreamCallback<Bytes> = unsafe extern "C" fn(Env, Bytes, usize) -> isize;

/// A `tierce_writer` or a `tierce_reader`.
pub(crate) struct Stream<Bytes>(pub(crate) StreamCallback<Bytes>, pub(crate) Env);

impl<Bytes> Stream<Bytes> {
    fn transfer(&self, bytes: Bytes, length: usize) -> io::Result<usize> {
        // SAFETY: the header's contract for a stream.
        let moved = unsafe { self.0(self.1, bytes, length) };
        let moved = usize::try_from(moved).ok().filter(|&moved| moved <= length);
        moved.ok_or_else(|| io::Error::other("the host's stream failed"))
    }
}

impl Write for Stream<*const u8> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.transfer(bytes.as_ptr(), bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Read for Stream<*mut u8> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.transfer(bytes.as_mut_ptr(), bytes.len())
    }
}

#[unsafe(no_mangle)]
extern "C" fn tierce_set_output(
    instance: Handle,
    writer: Option<StreamCallback<*const u8>>,
    env: Env,
) -> Status {
    instance.with(|store| non_null(writer).map(|writer| store.set_output(Stream(writer, env))))
}

#[unsafe(no_mangle)]
extern "C" fn tierce_set_input(
    instance: Handle,
    reader: Option<StreamCallback<*mut u8>>,
    env: Env,
) -> Status {
    instance.with(|store| non_null(reader).map(|reader| store.set_input(Stream(reader, env))))
}
