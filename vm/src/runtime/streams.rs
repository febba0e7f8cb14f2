//! The program's buffered input and output.
//!
//! Each thread prints into its own [`PrintBuffer`]. In a program that forks, each `print` then moves on to a buffer
//! that the threads share, which keeps their lines in order.
//!
//! A stream may fail with [`ErrorKind::Interrupted`]. The caller then polls, and tries again. So a stream that ends
//! its wait in that way now and then can be stopped by a timeout.

use std::cell::Cell;
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::Failure;
use super::instance_lock::InstanceLock;
use crate::process::fork::ForkBlocker;

const OUTPUT_BUFFER: usize = 32 << 10;
/// The capacity that a thread's own buffer keeps between two writes, in a program that may have many threads.
const THREAD_BUFFER: usize = 1 << 10;

pub(crate) struct Streams {
    input: InstanceLock<Option<BufReader<Box<dyn Read + Send>>>>,
    output: InstanceLock<Output>,
    pub(crate) is_line_buffered: Cell<bool>,
    has_threads: bool,
}

struct Output {
    stream: Box<dyn Write + Send>,
    /// What threads have printed, in order. A program without threads does not use it.
    merged: Vec<u8>,
    /// Whether the stream was interrupted before it had taken and flushed everything.
    is_behind: bool,
}

/// What one thread has printed and not yet passed on.
#[derive(Default)]
pub(crate) struct PrintBuffer(pub(crate) Vec<u8>);

/// Calls a stream, which is the host's code: its panic must not unwind into a native frame. Returns `None` if the
/// stream was interrupted.
fn call_stream<T>(call: impl FnOnce() -> io::Result<T>) -> Result<Option<T>, Failure> {
    let call = || match call() {
        Err(error) if error.kind() == ErrorKind::Interrupted => Ok(None),
        result => result.map(Some),
    };
    catch_unwind(AssertUnwindSafe(call))
        .map_err(Failure::Panic)?
        .map_err(|error| Failure::Error(error.into()))
}

/// Unlike `write_all`, it returns when the stream is interrupted, and leaves in `rest` what was not taken.
fn write_and_flush(stream: &mut dyn Write, rest: &mut &[u8]) -> io::Result<()> {
    while !rest.is_empty() {
        match stream.write(rest)? {
            0 => return Err(io::Error::new(ErrorKind::WriteZero, "the output takes no more")),
            count => *rest = &rest[count..],
        }
    }
    stream.flush()
}

impl Streams {
    pub(super) fn new(has_threads: bool) -> Self {
        // The first `stdout()` of a process sets it up under a lock, which a child would find taken for ever.
        let _no_fork = ForkBlocker::new();
        let output = Output { stream: Box::new(io::stdout()), merged: Vec::new(), is_behind: false };
        Self {
            input: InstanceLock::new(None, has_threads),
            output: InstanceLock::new(output, has_threads),
            is_line_buffered: false.into(),
            has_threads,
        }
    }

    pub(crate) fn set_input(&self, input: Box<dyn Read + Send>) {
        drop(self.input.with(|old| old.replace(BufReader::new(input))));
    }

    pub(crate) fn set_output(&self, output: Box<dyn Write + Send>) {
        drop(self.output.with(|old| std::mem::replace(&mut old.stream, output)));
    }

    /// The next byte of input, or -1 if there is no input. Returns `None` where getting it could block.
    #[inline]
    pub(crate) fn read_buffered(&self) -> Option<i64> {
        self.input.try_with(|input| {
            let Some(input) = input else { return Some(-1) };
            input.buffer().first().map(|&byte| byte.into()).inspect(|_| input.consume(1))
        })?
    }

    /// The next byte of input, or -1 at its end. Returns `None` if the stream was interrupted, or `stop` is set.
    pub(crate) fn read_blocking(&self, stop: &AtomicUsize) -> Result<Option<i64>, Failure> {
        self.input.with(|input| {
            // Many threads may have queued for the lock by the time that the call is to stop.
            if stop.load(Relaxed) != 0 {
                return Ok(None);
            }
            let Some(input) = input else { return Ok(Some(-1)) };
            let first = |bytes: &[u8]| bytes.first().map_or(-1, |&byte| byte.into());
            let byte = call_stream(|| input.fill_buf().map(first))?;
            input.consume(1);
            Ok(byte)
        })
    }

    #[inline]
    fn should_flush(&self, buffered: &[u8]) -> bool {
        buffered.len() >= OUTPUT_BUFFER || (self.is_line_buffered.get() && buffered.ends_with(b"\n"))
    }
}

impl Output {
    fn is_flushed(&self) -> bool {
        self.merged.is_empty() && !self.is_behind
    }

    /// Writes the merged output and then `last`. Returns false if the stream was interrupted.
    fn write(&mut self, last: &mut Vec<u8>, has_threads: bool) -> Result<bool, Failure> {
        if last.is_empty() && self.is_flushed() {
            return Ok(true);
        }
        // What the stream does not take must outlast the thread that printed it.
        let bytes = if has_threads {
            self.merged.append(last);
            &mut self.merged
        } else {
            last
        };
        let mut rest = &bytes[..];
        let written = call_stream(|| write_and_flush(&mut *self.stream, &mut rest));
        self.is_behind = matches!(written, Ok(None));
        let kept = if self.is_behind { rest.len() } else { 0 };
        bytes.drain(..bytes.len() - kept);
        written.map(|done| done.is_some())
    }
}

impl PrintBuffer {
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether there is certainly nothing to write, here or in the shared buffer. It never blocks.
    pub(crate) fn is_flushed(&self, streams: &Streams) -> bool {
        self.is_empty() && streams.output.try_with(|output| output.is_flushed()) == Some(true)
    }

    /// Ends one `print`, and returns whether to flush now. With threads, the caller must hold the print lock.
    #[inline]
    pub(crate) fn end_print(&mut self, streams: &Streams) -> bool {
        if streams.has_threads { self.merge(streams).unwrap_or(true) } else { streams.should_flush(&self.0) }
    }

    /// Moves the bytes to the shared buffer, and returns whether to flush that. `None` if another thread is using it.
    #[inline(never)]
    fn merge(&mut self, streams: &Streams) -> Option<bool> {
        streams.output.try_with(|output| {
            output.merged.append(&mut self.0);
            self.0.shrink_to(THREAD_BUFFER);
            streams.should_flush(&output.merged)
        })
    }

    /// Writes the shared buffer and then this one, which may block. Returns false if the stream was interrupted
    /// before it took everything.
    pub(crate) fn write(&mut self, streams: &Streams) -> Result<bool, Failure> {
        let written = streams.output.with(|output| output.write(&mut self.0, streams.has_threads));
        if streams.has_threads {
            self.0.shrink_to(THREAD_BUFFER);
        }
        written
    }

    /// Drops what has not been written, here and in the shared buffer.
    pub(crate) fn discard(&mut self, streams: &Streams) {
        self.0.clear();
        streams.output.with(|output| {
            output.merged.clear();
            output.is_behind = false;
        });
    }
}
