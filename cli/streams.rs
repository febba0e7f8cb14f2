//! The streams that a program gets, and which of them has failed.

use std::io::{Error, ErrorKind, IsTerminal, Read, Result, Write, stdout};

use tierce_vm::Store;

use crate::deadline::Deadline;

/// What a program reads and prints to.
pub(crate) enum Streams {
    /// The command's own.
    Inherited(Deadline),
    Given {
        input: Box<dyn Read + Send>,
        output: Box<dyn Write + Send>,
        /// For a module's standard error.
        errors: Box<dyn Write + Send>,
        /// Whether the output goes on to a terminal.
        is_watched: bool,
    },
}

impl Streams {
    /// For a program that is not a module.
    pub(crate) fn connect<T>(self, store: &mut Store<T>) -> Result<()> {
        let (input, output, is_watched) = match self {
            Self::Inherited(deadline) => (deadline.input()?, deadline.output()?, stdout().is_terminal()),
            Self::Given { input, output, is_watched, .. } => (input, output, is_watched),
        };
        store.set_input(input);
        store.set_output(output);
        store.set_line_buffered(is_watched);
        Ok(())
    }
}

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
