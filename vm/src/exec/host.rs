//! Guest code's calls of the host.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use tierce_abi::{HostEntry, HostSlot, VmContext};
use tierce_ir::{FuncId, Signature, TrapKind};

use super::VmThread;
use crate::error::{Error, HostError, Trap};
use crate::module::{Import, ModuleData};
use crate::platform;
use crate::runtime::{Failure, Trapped};

/// A host function. It takes the address of arguments that fit the signature. It returns the first result, and leaves
/// each of the others in the spill slot of its index. The arguments may lie in the spill area too.
pub(crate) trait Body:
    Fn(&mut VmThread, &Signature, *const u64) -> Result<u64, HostError> + Send + Sync + 'static
{
}

impl<F: Fn(&mut VmThread, &Signature, *const u64) -> Result<u64, HostError> + Send + Sync + 'static> Body
    for F
{
}

/// A host function, with an entry for native code. Each closure type gets its own entry, with the closure inlined.
#[derive(Clone)]
pub(crate) struct HostCode {
    body: Arc<dyn Body>,
    entry: HostEntry,
    /// Whether it is lent the store, so that the world must be stopped. Otherwise it enters a blocking region itself.
    takes_store: bool,
}

impl HostCode {
    pub(crate) fn new<F: Body>(takes_store: bool, body: F) -> Self {
        Self { body: Arc::new(body), entry: enter::<F>, takes_store }
    }

    /// The slot is valid while the code and the import live.
    fn slot(code: Option<&Self>, import: &Import, has_threads: bool) -> HostSlot {
        let body = code.map_or(std::ptr::null(), |code| Arc::as_ptr(&code.body).cast());
        let entry = code.filter(|_| !has_threads).map_or(enter_by_id as HostEntry, |code| code.entry);
        HostSlot { entry: Some(entry), state: [body, std::ptr::from_ref(import).cast()] }
    }
}

/// An instance's host functions, in the order of the module's imports.
pub(super) struct HostFunctions {
    code: Box<[Option<HostCode>]>,
    slots: Box<[HostSlot]>,
}

// SAFETY: it never changes, and the slots point only at the closures and the imports, which are `Send` and `Sync`.
unsafe impl Send for HostFunctions {}
// SAFETY: as above.
unsafe impl Sync for HostFunctions {}

impl HostFunctions {
    pub(super) fn new(module: &ModuleData, code: Box<[Option<HostCode>]>) -> Self {
        let slots = code.iter().zip(&module.requirements.imports);
        let slots =
            slots.map(|(code, import)| HostCode::slot(code.as_ref(), import, module.layout.has_threads));
        Self { slots: slots.collect(), code }
    }

    pub(super) fn slots(&self) -> *const HostSlot {
        self.slots.as_ptr()
    }
}

unsafe extern "C" fn enter<F: Body>(context: *mut VmContext, frame: usize, slot: &HostSlot) -> u64 {
    // SAFETY: native code has set the site and spilled the arguments, and `HostCode::slot` made the slot for an
    // `F`. Nothing here has a destructor.
    unsafe {
        let (thread, site) = (&mut *(*context).thread.cast::<VmThread>(), (*context).site);
        let outcome = thread.run_host(&*slot.state[0].cast::<F>(), &*slot.state[1].cast(), (*context).spill);
        outcome.unwrap_or_else(|Trapped| thread.unwind_from_site(site, frame))
    }
}

/// For a program with threads, and for an `extern` that the host does not supply.
unsafe extern "C" fn enter_by_id(context: *mut VmContext, frame: usize, slot: &HostSlot) -> u64 {
    // SAFETY: as in `enter`.
    unsafe {
        let (thread, site) = (&mut *(*context).thread.cast::<VmThread>(), (*context).site);
        let outcome = thread.call_host((*slot.state[1].cast::<Import>()).id, (*context).spill);
        outcome.unwrap_or_else(|Trapped| thread.unwind_from_site(site, frame))
    }
}

impl VmThread {
    /// # Safety
    /// `id` is an `extern`, and `args` points at its arguments.
    #[inline(never)]
    pub(super) unsafe fn call_host(&mut self, id: FuncId, args: *const u64) -> Result<u64, Trapped> {
        // SAFETY: an `extern` has an import. The thread keeps both tables, unchanged, for as long as it lives.
        let (import, code) = unsafe {
            let index = self.module.procedure(id).import.unwrap_unchecked();
            (
                &*self.module.requirements.imports.as_ptr().add(index),
                &*self.host_functions.code.as_ptr().add(index),
            )
        };
        match code {
            Some(code) if self.has_threads() => self.run_host_among_threads(code, import, args),
            Some(code) => self.run_host(&*code.body, import, args),
            // SAFETY: as the caller promises.
            #[cfg(feature = "wasm")]
            None if self.is_wasm() => unsafe { self.call_wasm_extern(id, args) },
            None => {
                Err(self.pending.fail(Error::Usage(format!("nothing supplies `extern fn {}`", import.name))))
            }
        }
    }

    #[inline(never)]
    fn run_host_among_threads(
        &mut self,
        code: &HostCode,
        import: &Import,
        args: *const u64,
    ) -> Result<u64, Trapped> {
        let run = |thread: &mut Self| {
            // No host function starts once the run has failed, however many threads have queued to stop the world.
            thread.poll()?;
            thread.flush()?;
            thread.run_host(&*code.body, import, args)
        };
        if code.takes_store { self.with_world_stopped(run) } else { run(self) }
    }

    /// Keeps a panic of `body`, or of its error's `Display`, from unwinding into a native frame.
    #[inline(always)]
    fn run_host(
        &mut self,
        body: &(impl Body + ?Sized),
        import: &Import,
        args: *const u64,
    ) -> Result<u64, Trapped> {
        // What the guest has printed comes before what the host may print.
        if !self.printed.is_empty() {
            self.flush()?;
        }
        self.in_host_float_mode(|thread| {
            let run = || {
                let result = body(thread, &import.signature, args).map(platform::pin_result);
                result.or_else(|error| thread.host_failed(import, error).map(|()| 0))
            };
            catch_unwind(AssertUnwindSafe(run))
                .unwrap_or_else(|payload| Err(thread.pending.fail(Failure::Panic(payload))))
        })
    }

    /// Runs the host's code, which must not unwind, in the host's floating-point mode. A change that it makes to that
    /// mode lasts for the host, and never reaches the guest.
    #[inline(always)]
    pub(super) fn in_host_float_mode<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> R {
        self.host_float_mode.restore();
        let result = work(self);
        self.host_float_mode.enter_standard();
        result
    }

    /// Ends the run with a host function's error, unless that is an exception which a call will catch.
    #[cold]
    fn host_failed(&mut self, import: &Import, error: HostError) -> Result<(), Trapped> {
        let error: HostError = match error.downcast::<Error>().map(|error| *error) {
            Ok(Error::Trap(trap)) => return self.pass_on(trap),
            Ok(exit @ Error::Exit(_)) => return Err(self.pending.fail(exit)),
            Ok(other) => other.into(),
            Err(error) => error,
        };
        let trap = Trap::new(TrapKind::Host, format!("`{}`: {error}", import.name));
        Err(self.pending.fail(Error::Trap(Trap { host: Some(error.into()), ..trap })))
    }
}
