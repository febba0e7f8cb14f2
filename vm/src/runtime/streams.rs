//! The program's buffered input and output.

use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::traps::Failure;

const OUTPUT_BUFFER: usize = 32 << 10;

pub(crate) struct Streams {
    pub(crate) input: Option<BufReader<Box<dyn Read + Send>>>,
    pub(crate) output: Box<dyn Write + Send>,
    pub(super) unwritten: Vec<u8>,
    pub(crate) flushes_lines: bool,
}

/// The streams are the host's code, and its panic must not meet a native frame.
fn guarded<T>(action: impl FnOnce() -> io::Result<T>) -> Result<T, Failure> {
    catch_unwind(AssertUnwindSafe(action))
        .map_err(Failure::Panic)?
        .map_err(|error| Failure::Error(error.into()))
}

impl Default for Streams {
    fn default() -> Self {
        Self { input: None, output: Box::new(io::stdout()), unwritten: Vec::new(), flushes_lines: false }
    }
}

impl Streams {
    pub(super) fn flush(&mut self) -> Result<(), Failure> {
        if self.unwritten.is_empty() {
            return Ok(());
        }
        let written = guarded(|| self.output.write_all(&self.unwritten).and_then(|()| self.output.flush()));
        self.unwritten.clear();
        written
    }

    pub(super) fn flush_if_due(&mut self) -> Result<(), Failure> {
        let due =
            self.unwritten.len() >= OUTPUT_BUFFER || (self.flushes_lines && self.unwritten.ends_with(b"\n"));
        if due { self.flush() } else { Ok(()) }
    }

    pub(super) fn read_byte(&mut self) -> Result<i64, Failure> {
        if self.input.as_ref().is_some_and(|input| input.buffer().is_empty()) {
            // A prompt should show before the program waits for its answer.
            self.flush()?;
        }
        let Some(input) = &mut self.input else { return Ok(-1) };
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
}
