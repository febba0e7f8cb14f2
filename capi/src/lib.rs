//! Tierce as a C library. `include/tierce.h` documents every function, and what makes a call of it safe.
//!
//! A pointer that may be null is an `Option` of a reference or a box, which have a C pointer's layout.

mod calls;
mod data;
mod error;
mod exception;
mod handle;
mod host_object;
mod instance;
mod limits;
mod linker;
mod module;
mod streams;
mod value;
mod wasm;

use std::ffi::{CStr, OsStr, c_char};
use std::mem::MaybeUninit;
use std::os::unix::ffi::OsStrExt;

use error::{Failure, Outcome};

/// Where a result goes.
type Out<'a, T> = Option<&'a mut MaybeUninit<T>>;

/// A C string, which the header has the caller keep valid during the call.
#[repr(transparent)]
struct Name(*const c_char);

impl Name {
    fn get(&self) -> Outcome<&str> {
        self.os_str()?.to_str().ok_or_else(|| Failure::usage("a name is not UTF-8"))
    }

    fn os_str(&self) -> Outcome<&OsStr> {
        // SAFETY: it came from C, and is not null.
        let text = (!self.0.is_null()).then(|| unsafe { CStr::from_ptr(self.0) });
        Ok(OsStr::from_bytes(non_null(text)?.to_bytes()))
    }
}

fn non_null<T>(argument: Option<T>) -> Outcome<T> {
    argument.ok_or_else(|| Failure::usage("an argument is NULL"))
}

fn write_out<T>(out: Out<'_, T>, value: T) -> Outcome {
    non_null(out)?.write(value);
    Ok(())
}

/// # Safety
/// `first` is null, or points at that many values.
unsafe fn array<'a, T>(first: *const T, length: usize) -> Outcome<&'a [T]> {
    if length == 0 {
        return Ok(&[]);
    }
    // SAFETY: as the caller promises.
    non_null((!first.is_null()).then(|| unsafe { std::slice::from_raw_parts(first, length) }))
}

macro_rules! destructors {
    ($($name:ident: $ty:ty),*) => {$(
        #[unsafe(no_mangle)]
        extern "C" fn $name(_: Option<Box<$ty>>) {}
    )*};
}
destructors! {
    tierce_config_free: tierce_vm::Config,
    tierce_error_free: Failure,
    tierce_externs_free: wasm::Externs,
    tierce_func_free: tierce_vm::Func,
    tierce_interrupt_free: tierce_vm::InterruptHandle,
    tierce_linker_free: linker::Linker,
    tierce_module_free: tierce_vm::Module,
    tierce_suspended_free: calls::Suspended,
    tierce_wasi_free: tierce_vm::Wasi
}
