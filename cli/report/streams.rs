//! Records what a program reads and prints.

use std::collections::VecDeque;
use std::io::{Read, Result, Write};
use std::sync::{Arc, Mutex, PoisonError};

/// The bytes that the page shows from the start of the output, and again from its end.
const SHOWN: usize = 16 << 10;

/// The start and the end of a stream. Its clones share them.
#[derive(Clone)]
pub(super) struct Kept(Arc<Mutex<Parts>>);

#[derive(Default)]
struct Parts {
    most: usize,
    start: Vec<u8>,
    skipped: u64,
    end: VecDeque<u8>,
}

impl Kept {
    fn at_most(most: usize) -> Self {
        Self(Arc::new(Mutex::new(Parts { most, ..Parts::default() })))
    }

    pub(super) fn ends() -> Self {
        Self::at_most(SHOWN)
    }

    pub(super) fn all() -> Self {
        Self::at_most(usize::MAX)
    }

    pub(super) fn add(&self, bytes: &[u8]) {
        let parts = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let (start, end) = bytes.split_at(bytes.len().min(parts.most - parts.start.len()));
        parts.start.extend(start);
        let (passed, end) = end.split_at(end.len().saturating_sub(parts.most));
        parts.end.extend(end);
        let excess = parts.end.len().saturating_sub(parts.most);
        parts.end.drain(..excess);
        parts.skipped += (passed.len() + excess) as u64;
    }

    /// All of it; or its start, and how many bytes are left out before its end.
    pub(super) fn parts(&self) -> (Vec<u8>, Option<(u64, Vec<u8>)>) {
        let parts = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let end = Vec::from(parts.end.clone());
        match parts.skipped {
            0 => ([parts.start.clone(), end].concat(), None),
            skipped => (parts.start.clone(), Some((skipped, end))),
        }
    }
}

/// A stream, and where its bytes are kept.
pub(super) struct Echo<S>(pub(super) S, pub(super) Kept);

impl<S: Read> Read for Echo<S> {
    fn read(&mut self, bytes: &mut [u8]) -> Result<usize> {
        self.0.read(bytes).inspect(|&count| self.1.add(&bytes[..count]))
    }
}

impl<S: Write> Write for Echo<S> {
    fn write(&mut self, bytes: &[u8]) -> Result<usize> {
        self.0.write(bytes).inspect(|&count| self.1.add(&bytes[..count]))
    }

    fn flush(&mut self) -> Result<()> {
        self.0.flush()
    }
}
