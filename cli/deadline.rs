//! The standard streams of a run under `--timeout`, which do not wait beyond it.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write, stderr, stdin, stdout};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::time::{Duration, Instant};

use crate::streams::{Named, blame_output};

/// How long after the deadline a reader may still take what the program has printed.
const GRACE: Duration = Duration::from_millis(100);
/// How much of a result is written between two checks of the clock.
const STRIP_BYTES: usize = 1 << 20;

/// When the run is to end, if ever.
#[derive(Clone, Copy)]
pub(crate) struct Deadline(Option<Instant>);

impl Deadline {
    pub(crate) fn after(timeout: Option<Duration>) -> Self {
        Self(timeout.and_then(|timeout| Instant::now().checked_add(timeout)))
    }

    /// The time until then.
    pub(crate) fn left(self) -> Option<Duration> {
        Some(self.0?.saturating_duration_since(Instant::now()))
    }

    pub(crate) fn input(self) -> io::Result<Box<dyn Read + Send>> {
        Ok(match DeadlineStream::new(stdin().as_fd(), self.0)? {
            Some(stream) => Box::new(Named(stream)),
            None => Box::new(Named(stdin())),
        })
    }

    pub(crate) fn output(self) -> io::Result<Box<dyn Write + Send>> {
        Ok(match DeadlineStream::new(stdout().as_fd(), self.with_grace())? {
            Some(stream) => Box::new(Named(stream)),
            None => Box::new(Named(stdout())),
        })
    }

    /// Standard error, for a module to write to.
    pub(crate) fn errors(self) -> io::Result<Box<dyn Write + Send>> {
        Ok(match DeadlineStream::new(stderr().as_fd(), self.with_grace())? {
            Some(stream) => Box::new(stream),
            None => Box::new(stderr()),
        })
    }

    fn with_grace(self) -> Option<Instant> {
        self.0?.checked_add(GRACE)
    }

    /// Writes to standard output once the program has ended, or fails as timed out. It tries once however late it is.
    pub(crate) fn print(self, mut bytes: &[u8]) -> io::Result<()> {
        let mut stream = self.output()?;
        while !bytes.is_empty() {
            match stream.write(&bytes[..bytes.len().min(STRIP_BYTES)]) {
                Ok(0) => return Err(blame_output(ErrorKind::WriteZero.into())),
                Ok(count) => bytes = &bytes[count..],
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
            if !bytes.is_empty() && self.with_grace().is_some_and(|until| Instant::now() >= until) {
                return Err(ErrorKind::TimedOut.into());
            }
        }
        Ok(())
    }

    /// Whether standard error takes a message in time. It may be the very pipe that the program has filled.
    pub(crate) fn can_report(self) -> bool {
        self.0.is_none_or(|deadline| {
            is_ready(stderr().as_fd(), libc::POLLOUT, deadline.max(Instant::now() + GRACE))
        })
    }
}

/// A stream that fails as interrupted where it would wait past a time. The VM then finds that the call has timed out.
struct DeadlineStream {
    file: File,
    until: Instant,
}

impl DeadlineStream {
    /// Gives `None` if the stream needs no deadline.
    fn new(stream: BorrowedFd<'_>, until: Option<Instant>) -> io::Result<Option<Self>> {
        let Some(until) = until else { return Ok(None) };
        // The standard library's buffers would hide what is ready.
        let file = File::from(stream.try_clone_to_owned()?);
        Ok((!file.metadata()?.is_file()).then_some(Self { file, until }))
    }

    fn wait_for(&self, event: libc::c_short) -> io::Result<()> {
        if is_ready(self.file.as_fd(), event, self.until) {
            return Ok(());
        }
        // The VM tries again until its own timer has fired, so that thread should run first.
        std::thread::yield_now();
        Err(ErrorKind::Interrupted.into())
    }
}

impl Read for DeadlineStream {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        match self.wait_for(libc::POLLIN).and_then(|()| self.file.read(bytes)) {
            // `nohup` leaves an input that cannot be read, which the standard library takes as empty too.
            Err(error) if error.raw_os_error() == Some(libc::EBADF) => Ok(0),
            read => read,
        }
    }
}

impl Write for DeadlineStream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // A pipe that is ready is only sure to take `PIPE_BUF` bytes without blocking.
        self.wait_for(libc::POLLOUT).and_then(|()| self.file.write(&bytes[..bytes.len().min(libc::PIPE_BUF)]))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Waits for the event until a time. A stream that has failed counts as ready, so that its use gives the error.
fn is_ready(stream: BorrowedFd<'_>, event: libc::c_short, until: Instant) -> bool {
    loop {
        let left = until.saturating_duration_since(Instant::now());
        let milliseconds = left.as_micros().div_ceil(1000).try_into().unwrap_or(libc::c_int::MAX);
        let mut wanted = libc::pollfd { fd: stream.as_raw_fd(), events: event, revents: 0 };
        // SAFETY: the call is given one entry, and writes only to that.
        match unsafe { libc::poll(&mut wanted, 1, milliseconds) } {
            0 if left.is_zero() => return false,
            0 => {}
            -1 if io::Error::last_os_error().kind() == ErrorKind::Interrupted => {}
            _ => return true,
        }
    }
}
