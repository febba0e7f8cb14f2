//! A guest's state, and how the host grants it things.

use std::ffi::OsStr;
use std::fmt;
use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::AsFd;
use std::path::Path;
use std::time::Instant;

use cap_std::fs::Dir;
use rustix::fs::{Mode, OFlags};
use rustix::stdio;

use crate::channel::Shared;
use crate::descriptors::{Descriptor, Descriptors, Directory};
use crate::nesting::lies_within;
use crate::stream::Stream;

/// What a guest may use of the system, and what it has open.
///
/// A new one has only the clocks and random numbers. It has no arguments, environment or folders. Its input is empty,
/// and its output is dropped.
///
/// ```
/// let mut wasi = tierce_wasi::Wasi::new();
/// wasi.args(["wc", "-l"]).env("LANG", "C").inherit_stdio().stdin(&b"one\ntwo\n"[..]).read_only_dir(".", "/src")?;
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct Wasi {
    pub(crate) args: Strings,
    pub(crate) environment: Strings,
    pub(crate) descriptors: Descriptors,
    /// The zero of the monotonic clock.
    pub(crate) started: Instant,
}

/// Strings that each end with a zero byte.
#[derive(Default)]
pub(crate) struct Strings {
    pub(crate) bytes: Vec<u8>,
    pub(crate) starts: Vec<usize>,
}

impl Strings {
    fn push(&mut self, parts: &[&OsStr]) {
        self.starts.push(self.bytes.len());
        parts.iter().for_each(|part| self.bytes.extend_from_slice(part.as_encoded_bytes()));
        self.bytes.push(0);
    }
}

impl Wasi {
    /// A guest that has been granted nothing.
    pub fn new() -> Self {
        let nowhere = || Descriptor::Output(Stream::Custom(Box::new(io::sink())));
        let streams = [Descriptor::Input(Stream::Custom(Box::new(io::empty()))), nowhere(), nowhere()];
        Self {
            args: Strings::default(),
            environment: Strings::default(),
            descriptors: Descriptors::new(streams, 1024),
            started: Instant::now(),
        }
    }

    /// Adds arguments. By custom, the first is the program's name.
    pub fn args(&mut self, args: impl IntoIterator<Item: AsRef<OsStr>>) -> &mut Self {
        args.into_iter().for_each(|arg| self.args.push(&[arg.as_ref()]));
        self
    }

    /// Adds an environment variable.
    pub fn env(&mut self, name: impl AsRef<OsStr>, value: impl AsRef<OsStr>) -> &mut Self {
        self.environment.push(&[name.as_ref(), "=".as_ref(), value.as_ref()]);
        self
    }

    /// Grants this process's three standard streams. They bypass the buffers of [`std::io`], and the guest cannot
    /// close them for the host.
    pub fn inherit_stdio(&mut self) -> &mut Self {
        self.stdin_fd(stdio::stdin()).stdout_fd(stdio::stdout()).stderr_fd(stdio::stderr())
    }

    /// Takes standard input from any reader.
    ///
    /// A reader or a writer that fails as [`Interrupted`](ErrorKind::Interrupted) or [`WouldBlock`](ErrorKind::WouldBlock)
    /// is tried again, unless the call is to stop. Nothing else can end its wait, so give a pipe, a socket or a
    /// terminal to [`stdin_fd`](Self::stdin_fd).
    pub fn stdin(&mut self, reader: impl Read + Send + 'static) -> &mut Self {
        self.stream(0, Descriptor::Input(Stream::Custom(Box::new(reader))))
    }

    /// Sends standard output to any writer, which is flushed after each of the guest's writes. If it fails, the guest
    /// gets an error number.
    pub fn stdout(&mut self, writer: impl Write + Send + 'static) -> &mut Self {
        self.stream(1, Descriptor::Output(Stream::Custom(Box::new(writer))))
    }

    /// Like [`stdout`](Self::stdout), for standard error.
    pub fn stderr(&mut self, writer: impl Write + Send + 'static) -> &mut Self {
        self.stream(2, Descriptor::Output(Stream::Custom(Box::new(writer))))
    }

    /// Takes standard input from a file, a pipe, a socket or a terminal. The guest can poll it, and a timeout ends a
    /// wait for it.
    pub fn stdin_fd(&mut self, fd: impl AsFd + Send + 'static) -> &mut Self {
        self.stream(0, Descriptor::Input(Stream::System(Shared::new(fd))))
    }

    /// Like [`stdin_fd`](Self::stdin_fd), for standard output.
    pub fn stdout_fd(&mut self, fd: impl AsFd + Send + 'static) -> &mut Self {
        self.stream(1, Descriptor::Output(Stream::System(Shared::new(fd))))
    }

    /// Like [`stdin_fd`](Self::stdin_fd), for standard error.
    pub fn stderr_fd(&mut self, fd: impl AsFd + Send + 'static) -> &mut Self {
        self.stream(2, Descriptor::Output(Stream::System(Shared::new(fd))))
    }

    fn stream(&mut self, fd: u32, stream: Descriptor) -> &mut Self {
        self.descriptors.set(fd, stream);
        self
    }

    /// Grants the folder `host` and all that is in it, which the guest knows as `guest`. No path or link leads out.
    ///
    /// It fails if the folder cannot be opened, or holds one that is granted read-only.
    pub fn dir(&mut self, host: impl AsRef<Path>, guest: &str) -> io::Result<&mut Self> {
        self.grant(host.as_ref(), guest, false)
    }

    /// Like [`dir`](Self::dir), but the guest can neither change anything there nor set a time.
    ///
    /// It fails for a folder inside a writable one, through which the guest could change it.
    pub fn read_only_dir(&mut self, host: impl AsRef<Path>, guest: &str) -> io::Result<&mut Self> {
        self.grant(host.as_ref(), guest, true)
    }

    fn grant(&mut self, host: &Path, guest: &str, is_read_only: bool) -> io::Result<&mut Self> {
        let dir = self.open_grant(host, guest, is_read_only).map_err(|error| {
            io::Error::new(error.kind(), format!("cannot grant the folder `{}`: {error}", host.display()))
        })?;
        self.descriptors.push(Descriptor::Directory(Directory::new(dir, is_read_only, Some(guest.into()))));
        Ok(self)
    }

    fn open_grant(&self, host: &Path, guest: &str, is_read_only: bool) -> io::Result<Dir> {
        let dir = Dir::from(rustix::fs::open(
            host,
            OFlags::RDONLY | OFlags::DIRECTORY | OFlags::CLOEXEC,
            Mode::empty(),
        )?);
        for (name, other) in self.descriptors.grants().filter(|(_, other)| other.is_read_only != is_read_only)
        {
            let (new, old) = ((guest, &dir), (name, &other.dir));
            let ((inner, read_only), (outer, writable)) = if is_read_only { (new, old) } else { (old, new) };
            if lies_within(read_only, writable)? {
                let cause = format!("the guest could change the read-only `{inner}` through `{outer}`");
                return Err(io::Error::new(ErrorKind::InvalidInput, cause));
            }
        }
        Ok(dir)
    }

    /// Limits how many descriptors the guest has at a time, with its streams and folders. The default is 1,024. A
    /// directory takes a second one of the system's while it is being listed.
    pub fn max_descriptors(&mut self, count: usize) -> &mut Self {
        self.descriptors.limit = count;
        self
    }
}

impl Default for Wasi {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Wasi {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let folders: Vec<_> = self.descriptors.grants().map(|(name, _)| name).collect();
        f.debug_struct("Wasi").field("folders", &folders).finish_non_exhaustive()
    }
}
