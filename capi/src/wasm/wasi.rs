//! Granting a program parts of the system.

use std::ffi::c_int;
use std::os::fd::BorrowedFd;

use tierce_vm::{Error, Module, Wasi};

use crate::error::{Failure, Outcome, Status, catch_panic};
use crate::handle::{Env, Handle};
use crate::instance::instantiate;
use crate::linker::Linker;
use crate::streams::{Stream, StreamCallback};
use crate::{Name, Out, array, non_null};

fn grant(wasi: Option<&mut Wasi>, how: impl FnOnce(&mut Wasi) -> Outcome<&mut Wasi>) -> Status {
    catch_panic(|| how(non_null(wasi)?).map(drop))
}

fn link(linker: &mut Linker) -> &Linker {
    linker.wasi(|data| data.wasi.get_or_insert_default())
}

#[unsafe(no_mangle)]
extern "C" fn tierce_wasi_new() -> Box<Wasi> {
    Box::default()
}

#[unsafe(no_mangle)]
unsafe extern "C" fn tierce_wasi_args(wasi: Option<&mut Wasi>, args: *const Name, count: usize) -> Status {
    grant(wasi, |wasi| {
        // SAFETY: as the header demands.
        let args = unsafe { array(args, count) }?;
        Ok(wasi.args(args.iter().map(Name::os_str).collect::<Outcome<Vec<_>>>()?))
    })
}

#[unsafe(no_mangle)]
extern "C" fn tierce_wasi_env(wasi: Option<&mut Wasi>, name: Name, value: Name) -> Status {
    grant(wasi, |wasi| Ok(wasi.env(name.os_str()?, value.os_str()?)))
}

#[unsafe(no_mangle)]
extern "C" fn tierce_wasi_dir(wasi: Option<&mut Wasi>, host: Name, guest: Name, read_only: bool) -> Status {
    grant(wasi, |wasi| {
        let (host, guest) = (host.os_str()?, guest.get()?);
        Ok(if read_only { wasi.read_only_dir(host, guest) } else { wasi.dir(host, guest) }
            .map_err(Error::Io)?)
    })
}

#[unsafe(no_mangle)]
extern "C" fn tierce_wasi_inherit_stdio(wasi: Option<&mut Wasi>) -> Status {
    grant(wasi, |wasi| Ok(wasi.inherit_stdio()))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn tierce_wasi_fd(wasi: Option<&mut Wasi>, stream: c_int, fd: c_int) -> Status {
    grant(wasi, |wasi| {
        if fd < 0 {
            return Err(Failure::usage("a descriptor is never negative"));
        }
        // SAFETY: it is the caller's, and is only duplicated.
        let fd = unsafe { BorrowedFd::borrow_raw(fd) }.try_clone_to_owned().map_err(Error::Io)?;
        match stream {
            0 => Ok(wasi.stdin_fd(fd)),
            1 => Ok(wasi.stdout_fd(fd)),
            2 => Ok(wasi.stderr_fd(fd)),
            _ => Err(Failure::usage("the streams are 0, 1 and 2")),
        }
    })
}

#[unsafe(no_mangle)]
extern "C" fn tierce_wasi_input(
    wasi: Option<&mut Wasi>,
    reader: Option<StreamCallback<*mut u8>>,
    env: Env,
) -> Status {
    grant(wasi, |wasi| Ok(wasi.stdin(Stream(non_null(reader)?, env))))
}

#[unsafe(no_mangle)]
extern "C" fn tierce_wasi_output(
    wasi: Option<&mut Wasi>,
    stream: c_int,
    writer: Option<StreamCallback<*const u8>>,
    env: Env,
) -> Status {
    grant(wasi, |wasi| match (stream, Stream(non_null(writer)?, env)) {
        (1, writer) => Ok(wasi.stdout(writer)),
        (2, writer) => Ok(wasi.stderr(writer)),
        _ => Err(Failure::usage("the streams for output are 1 and 2")),
    })
}

#[unsafe(no_mangle)]
extern "C" fn tierce_wasi_max_descriptors(wasi: Option<&mut Wasi>, count: usize) -> Status {
    grant(wasi, |wasi| Ok(wasi.max_descriptors(count)))
}

#[unsafe(no_mangle)]
extern "C" fn tierce_linker_wasi(linker: Option<&mut Linker>) -> Status {
    catch_panic(|| non_null(linker).map(link).map(drop))
}

#[unsafe(no_mangle)]
extern "C" fn tierce_instantiate_wasi(
    linker: Option<&Linker>,
    module: Option<&Module>,
    wasi: Option<&mut Wasi>,
    host: Env,
    out: Out<'_, Handle>,
) -> Status {
    catch_panic(|| {
        let (wasi, mut own) = (std::mem::take(non_null(wasi)?), Linker::new());
        let linker = linker.unwrap_or_else(|| link(&mut own));
        non_null(out)?.write(instantiate(linker, non_null(module)?, host, Some(wasi))?);
        Ok(())
    })
}
