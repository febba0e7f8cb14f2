//! WASI for a linker's WebAssembly modules.

use std::sync::atomic::Ordering::Relaxed;

use tierce_ir::{Signature, TrapKind};
#[doc(inline)]
pub use tierce_wasi::Wasi;
use tierce_wasi::{FUNCTIONS, Function, Halt, MODULE, Stop};

use super::host_fn::{Define, Definition};
use crate::exec::{HostCode, VmThread};
use crate::{Error, HostError, HostFn, Linker, Store, Trap};

impl<T: 'static> Linker<T> {
    /// Supplies all of WASI preview 1. `state` finds the [`Wasi`] in the host's data, which says what the guest may use.
    ///
    /// `proc_exit` ends the call with [`Error::Exit`]. A bad pointer traps as
    /// `out of bounds`. A timeout or an interrupt also ends a sleep, a read or a write.
    ///
    /// ```
    /// # use tierce_vm::{Engine, Linker, Wasi};
    /// let module = Engine::default().compile("exit.wat", r#"(module
    ///     (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
    ///     (func (export "_start") (call $exit (i32.const 3))))"#)?;
    /// let mut wasi = Wasi::new();
    /// wasi.args(["exit"]).inherit_stdio().read_only_dir(".", "/")?;
    /// let mut instance = Linker::new().wasi(|wasi| wasi).instantiate(&module, wasi)?;
    /// assert_eq!(instance.call("_start", &[]).unwrap_err().exit_status(), Some(3));
    /// # Ok::<(), tierce_vm::Error>(())
    /// ```
    pub fn wasi(&mut self, state: fn(&mut T) -> &mut Wasi) -> &mut Self {
        for function in FUNCTIONS {
            self.wasm_func(MODULE, function.name, WasiFunc { function, state });
        }
        self
    }
}

struct WasiFunc<T> {
    function: &'static Function,
    state: fn(&mut T) -> &mut Wasi,
}

impl<T: 'static> HostFn<T, Wasi> for WasiFunc<T> {}

impl<T: 'static> Define<T, Wasi> for WasiFunc<T> {
    fn define(self) -> Definition {
        let spelling = self.function.signature.into();
        let code = HostCode::new(true, move |thread: &mut VmThread, types: &Signature, args: *const u64| {
            // SAFETY: a linker for `T` gives this only to instances with such data. The arguments fit the signature, and
            // nothing writes over them, since WASI never calls the guest.
            let (store, args) = unsafe {
                (&mut *Store::from_thread(thread), std::slice::from_raw_parts(args, types.params.len()))
            };
            self.call(store, args)
        });
        Definition { spelling, fits: None, code }
    }
}

impl<T> WasiFunc<T> {
    fn call(&self, store: &mut Store<T>, args: &[u64]) -> Result<u64, HostError> {
        let control = store.thread.module.config.interruptible.then(|| store.thread.control.clone());
        let is_requested = || control.as_ref().is_some_and(|control| control.stop().load(Relaxed) != 0);
        let stop = if control.is_some() { Stop::when(&is_requested) } else { Stop::NEVER };
        let (memory, data) = store.linear_memory_and_data()?;
        let outcome = self.function.call((self.state)(data), memory, stop, args);
        outcome.map(u64::from).map_err(|halt| self.error(store, halt))
    }

    #[cold]
    fn error(&self, store: &Store<T>, halt: Halt) -> HostError {
        let bad_pointer = |cause| (TrapKind::OutOfBounds, format!("`{}`: {cause}", self.function.name));
        let (kind, detail) = match halt {
            Halt::Exit(status) => return Error::Exit(status).into(),
            Halt::Stopped => (store.thread.control.deliver().unwrap_or(TrapKind::Interrupted), String::new()),
            Halt::OutOfBounds { address, length } => {
                let size = store.linear_memory().len();
                bad_pointer(format!("{length} bytes at address {address}, in a memory of {size}"))
            }
            Halt::Misaligned { address, alignment } => {
                bad_pointer(format!("the address {address} is not a multiple of {alignment}"))
            }
        };
        Error::Trap(Trap::new(kind, detail)).into()
    }
}
