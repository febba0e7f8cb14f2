//! Instances and their streams.

use std::ffi::c_void;
use std::fs::File;
use std::io::{self, Read, Write};
use std::mem::ManuallyDrop;
use std::os::fd::FromRawFd;

use tierce_vm::{Module, Store};

use crate::error::{Outcome, Status, catch_panic};
use crate::linker::Linker;
use crate::{Out, non_null};

/// `tierce_instance`.
pub(crate) struct Instance {
    _owned: tierce_vm::Instance<Data>,
    /// The store of the thread on which the host last got control. Each guest thread has one of its own.
    store: *mut Store<Data>,
    host: Env,
}

/// A pointer of the host's, which only the host dereferences.
#[repr(transparent)]
#[derive(Clone, Copy)]
pub(crate) struct Env(*mut c_void);

// SAFETY: which threads may use it is the host's concern.
unsafe impl Send for Env {}
// SAFETY: as above.
unsafe impl Sync for Env {}

pub(crate) struct Data {
    /// C's pointer to the instance, so that a host function is given the same pointer.
    pub(crate) handle: Handle,
}

/// `tierce_instance *`: null or a live instance. It is not a `&mut`, because a host function uses it during a call.
#[repr(transparent)]
#[derive(Clone, Copy)]
pub(crate) struct Handle(*mut Instance);

// SAFETY: only a thread that has the instance to itself dereferences it.
unsafe impl Send for Handle {}

impl Handle {
    pub(crate) const NULL: Self = Self(std::ptr::null_mut());

    /// The handle for a host function that has been lent this store.
    pub(crate) fn lend(store: &mut Store<Data>) -> Self {
        let handle = store.data().handle;
        // SAFETY: the instance is alive, and no other thread runs while this one has a store.
        unsafe { (*handle.0).store = store };
        handle
    }

    /// Runs a function's body on the instance.
    pub(crate) fn with(self, body: impl FnOnce(&mut Store<Data>) -> Outcome) -> Status {
        if self.0.is_null() {
            return non_null::<()>(None).err();
        }
        // SAFETY: this thread has the instance to itself, both now and when the body has ended. An outer use of it
        // is waiting for a host function, to which it has lent this same store.
        unsafe {
            let store = (*self.0).store;
            let status = catch_panic(|| body(&mut *store));
            (*self.0).store = store;
            status
        }
    }
}

#[unsafe(no_mangle)]
extern "C" fn tierce_instantiate(
    linker: Option<&Linker>,
    module: Option<&Module>,
    host: Env,
    out: Out<'_, Handle>,
) -> Status {
    catch_panic(|| {
        let (out, data) = (non_null(out)?, Data { handle: Handle::NULL });
        let mut owned = linker.unwrap_or(&Linker::new()).instantiate(non_null(module)?, data)?;
        owned.set_output(StandardOutput);
        let store = &raw mut *owned;
        let handle = *out.write(Handle(Box::into_raw(Instance { _owned: owned, store, host }.into())));
        // SAFETY: it was just made, and a store never moves.
        unsafe { &mut *store }.data_mut().handle = handle;
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn tierce_instance_data(instance: Option<&Instance>) -> Env {
    instance.map_or(Env(std::ptr::null_mut()), |instance| instance.host)
}

/// Like `std::io::Stdout`, but without its lock. A `fork()` could leave that taken, and no C code shares it anyway.
struct StandardOutput;

impl Write for StandardOutput {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        const NOT_OPEN: i32 = 9;
        // SAFETY: the descriptor is the host's standard output, and is never closed here.
        match ManuallyDrop::new(unsafe { File::from_raw_fd(1) }).write(bytes) {
            Err(error) if error.raw_os_error() == Some(NOT_OPEN) => Ok(bytes.len()),
            written => written,
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

type StreamCallback<Bytes> = unsafe extern "C" fn(Env, Bytes, usize) -> isize;

/// A `tierce_writer` or a `tierce_reader`.
struct Stream<Bytes>(StreamCallback<Bytes>, Env);

impl<Bytes> Stream<Bytes> {
    fn transfer(&self, bytes: Bytes, length: usize) -> io::Result<usize> {
        // SAFETY: the header's contract for a stream.
        let moved = unsafe { self.0(self.1, bytes, length) };
        let moved = usize::try_from(moved).ok().filter(|&moved| moved <= length);
        moved.ok_or_else(|| io::Error::other("the host's stream failed"))
    }
}

impl Write for Stream<*const u8> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.transfer(bytes.as_ptr(), bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Read for Stream<*mut u8> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.transfer(bytes.as_mut_ptr(), bytes.len())
    }
}

#[unsafe(no_mangle)]
extern "C" fn tierce_set_output(
    instance: Handle,
    writer: Option<StreamCallback<*const u8>>,
    env: Env,
) -> Status {
    instance.with(|store| non_null(writer).map(|writer| store.set_output(Stream(writer, env))))
}

#[unsafe(no_mangle)]
extern "C" fn tierce_set_input(
    instance: Handle,
    reader: Option<StreamCallback<*mut u8>>,
    env: Env,
) -> Status {
    instance.with(|store| non_null(reader).map(|reader| store.set_input(Stream(reader, env))))
}
