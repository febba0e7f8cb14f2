//! The program's buffered input and output.

use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

const OUTPUT_BUFFER: usize = 32 << 10;

pub(crate) struct Streams {
    input: BufReader<Box<dyn Read>>,
    output: Box<dyn Write>,
    pub(super) unwritten: Vec<u8>,
    pub(crate) flushes_lines: bool,
}

/// The streams are the host's code, and its panic must not meet a native frame.
fn guarded<T>(action: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    catch_unwind(AssertUnwindSafe(action)).unwrap_or_else(|_| Err(io::Error::other("the stream panicked")))
}

impl Streams {
    pub(crate) fn new(input: Box<dyn Read>, output: Box<dyn Write>) -> Self {
        Self { input: BufReader::new(input), output, unwritten: Vec::new(), flushes_lines: false }
    }

    pub(crate) fn flush(&mut self) -> io::Result<()> {
        if self.unwritten.is_empty() {
            return Ok(());
        }
        let written = guarded(|| self.output.write_all(&self.unwritten).and_then(|()| self.output.flush()));
        self.unwritten.clear();
        written
    }

    pub(super) fn flush_if_due(&mut self) -> io::Result<()> {
        let due =
            self.unwritten.len() >= OUTPUT_BUFFER || (self.flushes_lines && self.unwritten.ends_with(b"\n"));
        if due { self.flush() } else { Ok(()) }
    }

    pub(super) fn read_byte(&mut self) -> io::Result<i64> {
        if self.input.buffer().is_empty() {
            // A prompt should show before the program waits for its answer.
            self.flush()?;
            while let Err(error) = guarded(|| self.input.fill_buf().map(drop)) {
                if error.kind() != ErrorKind::Interrupted {
                    return Err(error);
                }
            }
        }
        let byte = self.input.buffer().first().copied();
        self.input.consume(1);
        Ok(byte.map_or(-1, i64::from))
    }
}
