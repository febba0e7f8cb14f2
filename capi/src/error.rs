//! Errors, with their texts as C strings.

use std::collections::BTreeSet;
use std::ffi::{CString, c_char, c_int};
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};

use tierce_vm::ir::Loc;
use tierce_vm::{Error, ForkSafeMutex, HostError, Trap, TrapKind};

use crate::Name;

pub(crate) type Outcome<T = ()> = Result<T, Box<Failure>>;

/// What a function returns to C.
pub(crate) type Status = Option<Box<Failure>>;

const PROGRAM: c_int = 1;
const LINK: c_int = 2;
const USAGE: c_int = 3;
const IO: c_int = 4;
const OTHER: c_int = 5;
const EXIT: c_int = 6;
const FIRST_TRAP: c_int = 16;

/// The kinds of trap, in the order of their codes in the header.
const TRAPS: [TrapKind; 24] = {
    use TrapKind::*;
    [
        DivisionByZero,
        OutOfBounds,
        NullReference,
        UseAfterFree,
        NegativeLength,
        AssertionFailed,
        LockMisuse,
        Deadlock,
        StackOverflow,
        OutOfMemory,
        OutOfFuel,
        TimedOut,
        Interrupted,
        TooManyThreads,
        Host,
        WrongType,
        UncaughtException,
        IntegerOverflow,
        InvalidConversion,
        Unreachable,
        TableOutOfBounds,
        UninitializedElement,
        IndirectCallType,
        FunctionTooLarge,
    ]
};

/// The address of every error that exists, for checking what a host function returns. A callback that fails in another
/// language, as Python's does when it raises, returns whatever was in a register.
static LIVE_ERRORS: ForkSafeMutex<BTreeSet<usize>> = ForkSafeMutex::new(BTreeSet::new());

/// The address is inverted, so that a host's leak checker still finds an error that was never freed.
fn key(failure: *const Failure) -> usize {
    !failure.addr()
}

/// `tierce_error`. It is never moved out of its box, as its address identifies it.
pub(crate) struct Failure {
    kind: c_int,
    code: i64,
    message: CString,
    frames: Vec<Frame>,
    /// What the guest's call ends with, if a host function returns this.
    cause: HostError,
}

impl Drop for Failure {
    fn drop(&mut self) {
        LIVE_ERRORS.lock().remove(&key(self));
    }
}

/// `tierce_frame`, followed by the strings that it points at, which C does not see. A new field for C goes before
/// those.
#[repr(C)]
struct Frame {
    procedure: *const c_char,
    file: *const c_char,
    line: u32,
    column: u32,
    _strings: Vec<CString>,
}

impl Frame {
    fn new(procedure: &str, file: &str, line: u32, column: u32) -> Self {
        let strings = vec![c_string(procedure), c_string(file)];
        Self { procedure: strings[0].as_ptr(), file: strings[1].as_ptr(), line, column, _strings: strings }
    }
}

/// An error of the host's own.
#[derive(Debug)]
struct HostErrorCode(i64, String);

impl fmt::Display for HostErrorCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.1)
    }
}

impl std::error::Error for HostErrorCode {}

pub(crate) fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "\\0")).expect("no NUL is left")
}

fn trap_code(kind: TrapKind) -> c_int {
    TRAPS.iter().position(|&known| known == kind).map_or(OTHER, |index| FIRST_TRAP + index as c_int)
}

impl Failure {
    fn new(kind: c_int, cause: HostError) -> Box<Self> {
        let message = c_string(&cause.to_string());
        let failure = Box::new(Self { kind, code: 0, message, frames: Vec::new(), cause });
        LIVE_ERRORS.lock().insert(key(&*failure));
        failure
    }

    /// Takes ownership of the error that a host function has returned. The pointer may be garbage.
    pub(crate) fn returned(status: *mut Self) -> Outcome {
        if status.is_null() {
            return Ok(());
        }
        if !LIVE_ERRORS.lock().remove(&key(status)) {
            return Err(Self::usage("it returned neither NULL nor a tierce_error"));
        }
        // SAFETY: it is a live error's box, which the host gives up by returning it.
        Err(unsafe { Box::from_raw(status) })
    }

    /// The error of Tierce's that this stands for.
    pub(crate) fn error(&self) -> Option<&Error> {
        self.cause.downcast_ref()
    }

    pub(crate) fn take_cause(&mut self) -> HostError {
        std::mem::replace(&mut self.cause, fmt::Error.into())
    }

    pub(crate) fn usage(cause: &str) -> Box<Self> {
        Error::Usage(cause.into()).into()
    }

    pub(crate) fn trap(kind: TrapKind, detail: String) -> Box<Self> {
        Error::Trap(Trap::new(kind, detail)).into()
    }

    /// An error in reading the file with this name.
    pub(crate) fn in_source(name: &str, error: Error) -> Box<Self> {
        let frames = match &error {
            Error::Rejected(all) => {
                let frame = |at: Loc| Frame::new("", all.file_name(at).unwrap_or(name), at.line, at.column);
                all.errors().iter().map(|error| frame(error.loc)).collect()
            }
            _ => Vec::new(),
        };
        let mut failure = Box::<Self>::from(error);
        failure.frames = frames;
        failure
    }
}

impl From<Error> for Box<Failure> {
    fn from(error: Error) -> Self {
        let kind = match &error {
            Error::Rejected(_) | Error::Invalid(_) => PROGRAM,
            Error::Link { .. } => LINK,
            Error::Usage(_) => USAGE,
            Error::Io(_) => IO,
            Error::Exit(_) => EXIT,
            _ => error.trap_kind().map_or(OTHER, trap_code),
        };
        let frames = error.trap().into_iter().flat_map(|trap| &trap.frames);
        let frames = frames.map(|at| Frame::new(&at.procedure, &at.file, at.line, at.column)).collect();
        let code = error.host_error().map(|HostErrorCode(code, _)| *code);
        let code = code.or(error.exit_status().map(i64::from)).unwrap_or(0);
        let mut failure = Failure::new(kind, error.into());
        (failure.frames, failure.code) = (frames, code);
        failure
    }
}

/// Runs a function's body. A panic would be Tierce's own fault, and must not take the host down.
pub(crate) fn catch_panic(body: impl FnOnce() -> Outcome) -> Status {
    catch_unwind(AssertUnwindSafe(body))
        .unwrap_or_else(|_| Err(Failure::new(OTHER, "Tierce panicked".into())))
        .err()
}

#[unsafe(no_mangle)]
extern "C" fn tierce_error_new(code: i64, message: Name) -> Box<Failure> {
    let cause = HostErrorCode(code, message.get().unwrap_or("no message").into());
    let mut failure = Failure::new(trap_code(TrapKind::Host), cause.into());
    failure.code = code;
    failure
}

#[unsafe(no_mangle)]
extern "C" fn tierce_error_kind(error: Option<&Failure>) -> c_int {
    error.map_or(0, |error| error.kind)
}

#[unsafe(no_mangle)]
extern "C" fn tierce_error_message(error: Option<&Failure>) -> *const c_char {
    error.map_or(c"", |error| &error.message).as_ptr()
}

#[unsafe(no_mangle)]
extern "C" fn tierce_error_code(error: Option<&Failure>) -> i64 {
    error.map_or(0, |error| error.code)
}

#[unsafe(no_mangle)]
extern "C" fn tierce_error_frame(error: Option<&Failure>, index: usize) -> Option<&Frame> {
    error?.frames.get(index)
}
