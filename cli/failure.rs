//! How a command ends when it does not succeed.

use std::io::ErrorKind;

use tierce_ir::Diagnostics;

/// The exit status, and what to say.
pub(crate) struct Failure(pub(crate) u8, pub(crate) String);

impl Failure {
    pub(crate) fn usage(cause: impl std::fmt::Display) -> Self {
        Self(2, format!("error: {cause}"))
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        match error.kind() {
            // The reader closed the pipe, as `head` does. That is no error.
            ErrorKind::BrokenPipe => Self(0, String::new()),
            _ => Self(1, format!("error: cannot write to standard output: {error}")),
        }
    }
}

impl From<tierce_vm::Error> for Failure {
    fn from(error: tierce_vm::Error) -> Self {
        if let Some(status) = crate::guest::exit_status(&error) {
            return Self(status, String::new());
        }
        match error {
            tierce_vm::Error::Trap(trap) => Self(1, trap.to_string()),
            tierce_vm::Error::Io(error) if error.kind() == ErrorKind::BrokenPipe => error.into(),
            tierce_vm::Error::Io(error) => Self(1, format!("error: {error}")),
            tierce_vm::Error::Rejected(errors) => errors.into(),
            other => Self::usage(other),
        }
    }
}

impl From<Diagnostics> for Failure {
    fn from(errors: Diagnostics) -> Self {
        Self(2, errors.to_string())
    }
}
