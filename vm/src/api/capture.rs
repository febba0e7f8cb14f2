//! Keeping a program's output.

use std::io::{self, Write};
use std::sync::Arc;

use crate::process::sync::Mutex;

/// A place for [`Store::set_output`](crate::Store::set_output) to write. Its clones share the bytes.
#[derive(Clone, Debug)]
pub struct Capture {
    bytes: Arc<Mutex<Vec<u8>>>,
    limit: usize,
}

impl Capture {
    /// A buffer for at most `limit` bytes. A write beyond that fails, which ends the program's call.
    pub fn new(limit: usize) -> Self {
        Self { bytes: Arc::default(), limit }
    }

    /// Removes and gives what has been written so far.
    pub fn take(&self) -> Vec<u8> {
        std::mem::take(&mut self.bytes.lock())
    }
}

impl Write for Capture {
    fn write(&mut self, new: &[u8]) -> io::Result<usize> {
        let mut bytes = self.bytes.lock();
        let count = new.len().min(self.limit - bytes.len());
        if count == 0 && !new.is_empty() {
            return Err(io::Error::new(
                io::ErrorKind::QuotaExceeded,
                format!("the output is over {} bytes", self.limit),
            ));
        }
        bytes.extend_from_slice(&new[..count]);
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
