//! Says which of a program's streams has failed.

use std::io::{Error, ErrorKind, Read, Result, Write};

/// Standard input or standard output, whose errors name it.
pub(crate) struct Named<S>(pub(crate) S);

/// Adds the action to an error. Its kind is kept, as that tells an interruption or a closed pipe from a failure.
fn blame(action: &str, error: Error) -> Error {
    match error.kind() {
        ErrorKind::Interrupted => error,
        kind => Error::new(kind, format!("cannot {action}: {error}")),
    }
}

pub(crate) fn blame_output(error: Error) -> Error {
    blame("write to standard output", error)
}

impl<S: Read> Read for Named<S> {
    fn read(&mut self, bytes: &mut [u8]) -> Result<usize> {
        self.0.read(bytes).map_err(|error| blame("read standard input", error))
    }
}

impl<S: Write> Write for Named<S> {
    fn write(&mut self, bytes: &[u8]) -> Result<usize> {
        self.0.write(bytes).map_err(blame_output)
    }

    fn flush(&mut self) -> Result<()> {
        self.0.flush().map_err(blame_output)
    }
}
