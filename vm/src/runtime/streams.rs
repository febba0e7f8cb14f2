//! The program's buffered input and output.
//!
//! A stream that fails as [`ErrorKind::Interrupted`] is tried again after a poll. So one that gives up its wait now
//! and then lets a timeout end that wait.

use std::cell::Cell;
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::Relaxed;

use super::common::Guarded;
use super::traps::Failure;
use super::{Machine, Trapped};
use crate::recording::{Phase, in_phase};
use crate::{Error, Trap};

const OUTPUT_BUFFER: usize = 32 << 10;
/// What each of many threads keeps of its own buffer between two writes.
const THREAD_BUFFER: usize = 1 << 10;

type Input = BufReader<Box<dyn Read + Send>>;

pub(crate) struct Streams {
    pub(crate) input: Guarded<Option<Input>>,
    pub(crate) output: Guarded<Output>,
    pub(crate) flushes_lines: Cell<bool>,
}

pub(crate) struct Output {
    pub(crate) stream: Box<dyn Write + Send>,
    /// What threads have printed, in order. A program without threads needs only its machine's buffer.
    merged: Vec<u8>,
    /// Whether the stream was interrupted before it had taken and flushed everything.
    is_behind: bool,
}

/// The streams are the host's code, and its panic must not meet a native frame.
fn guarded<T>(action: impl FnOnce() -> io::Result<T>) -> Result<T, Failure> {
    catch_unwind(AssertUnwindSafe(action))
        .map_err(Failure::Panic)?
        .map_err(|error| Failure::Error(error.into()))
}

impl Streams {
    pub(super) fn new(has_threads: bool) -> Self {
        let output = Output { stream: Box::new(io::stdout()), merged: Vec::new(), is_behind: false };
        Self {
            input: Guarded::new(None, has_threads),
            output: Guarded::new(output, has_threads),
            flushes_lines: false.into(),
        }
    }

    fn is_due(&self, unwritten: &[u8]) -> bool {
        unwritten.len() >= OUTPUT_BUFFER || (self.flushes_lines.get() && unwritten.ends_with(b"\n"))
    }
}

/// Unlike `write_all`, it gives up when the stream is interrupted, and leaves in `rest` what was not taken.
fn write_and_flush(stream: &mut dyn Write, rest: &mut &[u8]) -> io::Result<()> {
    while !rest.is_empty() {
        match stream.write(rest)? {
            0 => return Err(io::Error::new(ErrorKind::WriteZero, "the output takes no more")),
            count => *rest = &rest[count..],
        }
    }
    stream.flush()
}

/// `None` if the stream was interrupted.
fn unless_interrupted<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::Interrupted => Ok(None),
        result => result.map(Some),
    }
}

impl Output {
    fn is_settled(&self) -> bool {
        self.merged.is_empty() && !self.is_behind
    }

    /// Writes the merged output and then `last`. False if the stream was interrupted.
    fn write(&mut self, last: &mut Vec<u8>, has_threads: bool) -> Result<bool, Failure> {
        if last.is_empty() && self.is_settled() {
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
        let written = guarded(|| unless_interrupted(write_and_flush(&mut *self.stream, &mut rest)));
        self.is_behind = matches!(written, Ok(None));
        let kept = if self.is_behind { rest.len() } else { 0 };
        bytes.drain(..bytes.len() - kept);
        written.map(|done| done.is_some())
    }

    fn give_up(&mut self) {
        self.merged.clear();
        self.is_behind = false;
    }
}

/// -1 at the end, and `None` if the stream was interrupted.
fn next_byte(input: &mut Option<Input>) -> Result<Option<i64>, Failure> {
    let Some(input) = input else { return Ok(Some(-1)) };
    let first = |bytes: &[u8]| bytes.first().map_or(-1, |&byte| byte.into());
    let byte = guarded(|| unless_interrupted(input.fill_buf().map(first)))?;
    input.consume(1);
    Ok(byte)
}

impl Machine {
    /// Whether anything that has been printed may be waiting in a buffer.
    #[inline]
    pub(super) fn may_have_output(&self) -> bool {
        !self.unwritten.is_empty() || self.has_threads()
    }

    /// False if the stream was interrupted before it took everything.
    fn write_some(&mut self) -> Result<bool, Failure> {
        let output = &self.common().streams.output;
        if self.unwritten.is_empty() && output.try_with(|output| output.is_settled()) == Some(true) {
            return Ok(true);
        }
        let (mut unwritten, has_threads) = (std::mem::take(&mut self.unwritten), self.has_threads());
        let written = self.use_stream(|| output.with(|output| output.write(&mut unwritten, has_threads)));
        self.unwritten = unwritten;
        self.shrink_buffer();
        written
    }

    fn use_stream<R>(&mut self, work: impl FnOnce() -> R) -> R {
        self.as_host(|machine| machine.aside(work))
    }

    fn shrink_buffer(&mut self) {
        if self.has_threads() {
            self.unwritten.shrink_to(THREAD_BUFFER);
        }
    }

    /// For the end of a call. What the stream does not take before a request to stop is lost.
    pub(super) fn try_flush(&mut self) -> Result<(), Failure> {
        while !self.write_some()? {
            if let Some(kind) = self.control.deliver() {
                self.unwritten.clear();
                self.common.streams.output.with(Output::give_up);
                return Err(Error::Trap(Trap::new(kind, String::new())).into());
            }
        }
        Ok(())
    }

    #[inline(never)]
    pub(super) fn flush(&mut self) -> Result<(), Trapped> {
        while !self.write_some().map_err(|failure| self.fail(failure))? {
            self.poll()?;
        }
        Ok(())
    }

    /// Takes what has been added to the machine's buffer. A thread must have the turn to print.
    #[inline]
    pub(super) fn wrote(&mut self) -> Result<(), Trapped> {
        let streams = &self.common().streams;
        let is_due = match self.has_threads() {
            true => self.merge_output().unwrap_or(true),
            false => streams.is_due(&self.unwritten),
        };
        if is_due { self.flush() } else { Ok(()) }
    }

    /// Says whether the merged output is due, unless another thread is using it.
    #[inline(never)]
    fn merge_output(&mut self) -> Option<bool> {
        let streams = &self.common().streams;
        streams.output.try_with(|output| {
            output.merged.append(&mut self.unwritten);
            self.shrink_buffer();
            streams.is_due(&output.merged)
        })
    }

    pub(super) fn read_byte(&mut self) -> Result<i64, Trapped> {
        let input = &self.common().streams.input;
        let buffered = input.try_with(|input| {
            let Some(input) = input else { return Some(-1) };
            input.buffer().first().map(|&byte| byte.into()).inspect(|_| input.consume(1))
        });
        if let Some(byte) = buffered.flatten() {
            return Ok(byte);
        }
        self.poll()?;
        // A prompt should show before the program waits for its answer.
        self.flush()?;
        let (module, control) = (self.module.clone(), self.control.clone());
        // Many threads may have queued for the stream by the time that the call is to stop.
        let read =
            |input: &mut _| if control.stop().load(Relaxed) == 0 { next_byte(input) } else { Ok(None) };
        loop {
            let byte = in_phase(&module, Phase::Aside, || self.use_stream(|| input.with(read)));
            let byte = byte.map_err(|failure| self.fail(failure))?;
            if let Some(byte) = byte {
                return Ok(byte);
            }
            self.poll()?;
        }
    }
}
