//! The program's buffered input and output.

use std::cell::Cell;
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::common::Guarded;
use super::traps::Failure;
use super::{Machine, Trapped};
use crate::recording::{Phase, in_phase};

const OUTPUT_BUFFER: usize = 32 << 10;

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
}

/// The streams are the host's code, and its panic must not meet a native frame.
fn guarded<T>(action: impl FnOnce() -> io::Result<T>) -> Result<T, Failure> {
    catch_unwind(AssertUnwindSafe(action))
        .map_err(Failure::Panic)?
        .map_err(|error| Failure::Error(error.into()))
}

impl Streams {
    pub(super) fn new(has_threads: bool) -> Self {
        let output = Output { stream: Box::new(io::stdout()), merged: Vec::new() };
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

impl Output {
    fn write(&mut self, last: &mut Vec<u8>) -> Result<(), Failure> {
        let bytes = if self.merged.is_empty() {
            last
        } else {
            self.merged.append(last);
            &mut self.merged
        };
        if bytes.is_empty() {
            return Ok(());
        }
        let written = guarded(|| self.stream.write_all(bytes).and_then(|()| self.stream.flush()));
        bytes.clear();
        written
    }
}

fn next_byte(input: &mut Option<Input>) -> Result<i64, Failure> {
    let Some(input) = input else { return Ok(-1) };
    let byte = guarded(|| {
        loop {
            match input.fill_buf() {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                filled => return filled.map(|bytes| bytes.first().copied()),
            }
        }
    })?;
    input.consume(1);
    Ok(byte.map_or(-1, i64::from))
}

impl Machine {
    /// Whether anything that has been printed may be waiting in a buffer.
    #[inline]
    pub(super) fn may_have_output(&self) -> bool {
        !self.unwritten.is_empty() || self.has_threads()
    }

    pub(super) fn try_flush(&mut self) -> Result<(), Failure> {
        let output = &self.common().streams.output;
        if self.unwritten.is_empty() && output.try_with(|output| output.merged.is_empty()) == Some(true) {
            return Ok(());
        }
        let mut unwritten = std::mem::take(&mut self.unwritten);
        let written = self.aside(|| output.with(|output| output.write(&mut unwritten)));
        self.unwritten = unwritten;
        written
    }

    #[inline(never)]
    pub(super) fn flush(&mut self) -> Result<(), Trapped> {
        self.try_flush().map_err(|failure| self.fail(failure))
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
        // A prompt should show before the program waits for its answer.
        self.flush()?;
        let module = self.module.clone();
        in_phase(&module, Phase::Aside, || self.aside(|| input.with(next_byte)))
            .map_err(|failure| self.fail(failure))
    }
}
