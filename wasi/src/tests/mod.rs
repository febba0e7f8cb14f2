//! A stand-in for a guest, which calls the functions on a memory of its own.

mod confinement;
mod files;
mod listing;
mod pointers;
mod process;
mod waiting;

use tempfile::TempDir;

use crate::errno::Errno;
use crate::layout::rights::{READ, WRITE};
use crate::memory::field;
use crate::{FUNCTIONS, Halt, Stop, Wasi};

/// Where a call's result goes.
const RESULT: u64 = 0;
/// Where data is read to.
const BUFFER: u64 = 4096;
const BUFFER_BYTES: usize = 60 << 10;

const FOLLOW: u64 = 1;
const CREATE: u64 = 1;
const DIRECTORY: u64 = 2;
const EXCLUSIVE: u64 = 4;
const TRUNCATE: u64 = 8;

/// The first granted folder.
const ROOT: u64 = 3;

#[derive(Debug, PartialEq)]
enum Failed {
    Errno(u16),
    Halt(Halt),
}

type Outcome<T = ()> = Result<T, Failed>;

fn fails<T>(errno: Errno) -> Outcome<T> {
    Err(Failed::Errno(errno as u16))
}

/// Something that stands for one or two parameters.
trait Arg {
    fn pass(&self, memory: &mut Vec<u8>) -> Vec<u64>;
}

impl Arg for u64 {
    fn pass(&self, _: &mut Vec<u8>) -> Vec<u64> {
        vec![*self]
    }
}

/// A pointer and a length.
impl Arg for &str {
    fn pass(&self, memory: &mut Vec<u8>) -> Vec<u64> {
        vec![append(memory, self.as_bytes()), self.len() as u64]
    }
}

/// An array of `iovec`s, and its length.
impl<const N: usize> Arg for [(u64, usize); N] {
    fn pass(&self, memory: &mut Vec<u8>) -> Vec<u64> {
        let iovecs = self.map(|(start, length)| (start | (length as u64) << 32).to_le_bytes());
        vec![append(memory, iovecs.as_flattened()), N as u64]
    }
}

fn append(memory: &mut Vec<u8>, bytes: &[u8]) -> u64 {
    let start = memory.len().next_multiple_of(8);
    memory.resize(start, 0);
    memory.extend(bytes);
    start as u64
}

macro_rules! call {
    ($guest:expr, $name:ident($($arg:expr),*)) => {{
        let args: &[Vec<u64>] = &[$(Arg::pass(&$arg, &mut $guest.memory)),*];
        $guest.call(stringify!($name), &args.concat())
    }};
}
use call;

struct Guest {
    wasi: Wasi,
    memory: Vec<u8>,
    /// If there is one, a call is stopped when it has asked this often.
    patience: Option<u32>,
}

impl Guest {
    fn new() -> Self {
        Self { wasi: Wasi::new(), memory: vec![0; BUFFER as usize + BUFFER_BYTES], patience: None }
    }

    /// A guest with an empty folder.
    fn with_folder() -> (Self, TempDir) {
        let (mut guest, folder) = (Self::new(), tempfile::tempdir().unwrap());
        guest.wasi.dir(&folder, "/").unwrap();
        (guest, folder)
    }

    fn call(&mut self, name: &str, args: &[u64]) -> Outcome {
        let function = FUNCTIONS.iter().find(|function| function.name == name).unwrap();
        assert_eq!(args.len(), parameters(function.signature), "{name}");
        let (asked, patience) = (std::cell::Cell::new(0), self.patience);
        let is_requested = || Some(asked.replace(asked.get() + 1)) >= patience;
        let stop = patience.map_or(Stop::NEVER, |_| Stop::when(&is_requested));
        match function.call(&mut self.wasi, &mut self.memory, stop, args).map_err(Failed::Halt)? {
            0 => Ok(()),
            errno => Err(Failed::Errno(errno)),
        }
    }

    fn word(&self, address: u64) -> u64 {
        u64::from_le_bytes(field(&self.memory, address as usize))
    }

    /// The result of a call that gives 32 bits.
    fn size(&self) -> u64 {
        self.word(RESULT) & u64::from(u32::MAX)
    }

    /// The bytes that a call has put in the buffer.
    fn received(&self) -> &[u8] {
        &self.memory[BUFFER as usize..][..self.size() as usize]
    }

    fn open(&mut self, dir: u64, path: &str, oflags: u64, rights: u64) -> Outcome<u64> {
        call!(self, path_open(dir, FOLLOW, path, oflags, rights, 0, 0, RESULT)).map(|()| self.size())
    }

    fn create(&mut self, path: &str) -> u64 {
        self.open(ROOT, path, CREATE, READ | WRITE).unwrap()
    }

    fn write(&mut self, fd: u64, text: &str) -> Outcome<u64> {
        let start = append(&mut self.memory, text.as_bytes());
        call!(self, fd_write(fd, [(start, text.len())], RESULT)).map(|()| self.size())
    }

    fn read(&mut self, fd: u64) -> Outcome<String> {
        call!(self, fd_read(fd, [(BUFFER, BUFFER_BYTES)], RESULT))?;
        Ok(String::from_utf8_lossy(self.received()).into())
    }
}

fn parameters(signature: &str) -> usize {
    signature.split(')').next().unwrap().matches('i').count()
}
