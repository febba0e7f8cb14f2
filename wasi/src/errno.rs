//! WASI's error numbers, and how the system's map to them.

use std::io::{self, ErrorKind};

use rustix::io::Errno as System;

macro_rules! errnos {
    ($($name:ident = $number:literal $system:ident,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Errno {
            $($name = $number,)*
        }

        impl From<System> for Errno {
            fn from(error: System) -> Self {
                match error {
                    $(System::$system => Self::$name,)*
                    _ => Self::Io,
                }
            }
        }
    };
}

errnos! {
    Acces = 2 ACCESS,
    Again = 6 AGAIN,
    Already = 7 ALREADY,
    Badf = 8 BADF,
    Busy = 10 BUSY,
    Connreset = 15 CONNRESET,
    Deadlk = 16 DEADLK,
    Dquot = 19 DQUOT,
    Exist = 20 EXIST,
    Fbig = 22 FBIG,
    Ilseq = 25 ILSEQ,
    Inprogress = 26 INPROGRESS,
    Intr = 27 INTR,
    Inval = 28 INVAL,
    Io = 29 IO,
    Isdir = 31 ISDIR,
    Loop = 32 LOOP,
    Mfile = 33 MFILE,
    Mlink = 34 MLINK,
    Nametoolong = 37 NAMETOOLONG,
    Nfile = 41 NFILE,
    Nodev = 43 NODEV,
    Noent = 44 NOENT,
    Nolck = 46 NOLCK,
    Nomem = 48 NOMEM,
    Nospc = 51 NOSPC,
    Nosys = 52 NOSYS,
    Notdir = 54 NOTDIR,
    Notempty = 55 NOTEMPTY,
    Notsock = 57 NOTSOCK,
    Notsup = 58 NOTSUP,
    Notty = 59 NOTTY,
    Nxio = 60 NXIO,
    Overflow = 61 OVERFLOW,
    Perm = 63 PERM,
    Pipe = 64 PIPE,
    Rofs = 69 ROFS,
    Spipe = 70 SPIPE,
    Stale = 72 STALE,
    Timedout = 73 TIMEDOUT,
    Txtbsy = 74 TXTBSY,
    Xdev = 75 XDEV,
}

impl From<io::Error> for Errno {
    fn from(error: io::Error) -> Self {
        if let Some(system) = System::from_io_error(&error) {
            return system.into();
        }
        match error.kind() {
            // This is how `cap-std` refuses a path that leads out.
            ErrorKind::PermissionDenied => Self::Perm,
            ErrorKind::NotFound => Self::Noent,
            ErrorKind::AlreadyExists => Self::Exist,
            ErrorKind::InvalidInput => Self::Inval,
            ErrorKind::BrokenPipe => Self::Pipe,
            ErrorKind::QuotaExceeded => Self::Dquot,
            ErrorKind::StorageFull | ErrorKind::WriteZero => Self::Nospc,
            ErrorKind::TimedOut => Self::Timedout,
            ErrorKind::Unsupported => Self::Notsup,
            _ => Self::Io,
        }
    }
}
