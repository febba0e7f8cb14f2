//! Guest code's calls of the host.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use tierce_abi::{HostEntry, HostSlot, VmContext};
use tierce_ir::{FuncId, Signature, TrapKind};

use super::traps::Failure;
use super::{Machine, Trapped};
use crate::module::Import;
use crate::{Error, HostError, Trap, platform};

/// A host function. It takes the address of arguments that fit the signature.
pub(crate) trait Body:
    Fn(&mut Machine, &Signature, *const u64) -> Result<u64, HostError> + Send + Sync + 'static
{
}

impl<F: Fn(&mut Machine, &Signature, *const u64) -> Result<u64, HostError> + Send + Sync + 'static> Body
    for F
{
}

/// A host function, with an entry for native code into which it is inlined.
#[derive(Clone)]
pub(crate) struct HostCode {
    body: Arc<dyn Body>,
    entry: HostEntry,
    /// Whether it is lent the store, so that other threads must wait. Otherwise it steps aside by itself.
    takes_store: bool,
}

impl HostCode {
    pub(crate) fn new<F: Body>(takes_store: bool, body: F) -> Self {
        Self { body: Arc::new(body), entry: enter::<F>, takes_store }
    }

    /// It is valid while the code and the import live.
    pub(super) fn slot(code: Option<&Self>, import: &Import, has_threads: bool) -> HostSlot {
        let body = code.map_or(std::ptr::null(), |code| Arc::as_ptr(&code.body).cast());
        let entry = code.map(|code| if has_threads { enter_among_threads } else { code.entry });
        HostSlot { entry, state: [body, std::ptr::from_ref(import).cast()] }
    }
}

unsafe extern "C" fn enter<F: Body>(context: *mut VmContext, frame: usize, slot: &HostSlot) -> u64 {
    // SAFETY: native code has set the site and spilled the arguments, and `HostCode::slot` made the slot for an
    // `F`. Nothing here has a destructor.
    unsafe {
        let (machine, site) = (&mut *(*context).thread.cast::<Machine>(), (*context).site);
        let outcome = machine.run_host(&*slot.state[0].cast::<F>(), &*slot.state[1].cast(), (*context).spill);
        outcome.unwrap_or_else(|Trapped| machine.abandon_site(site, frame))
    }
}

unsafe extern "C" fn enter_among_threads(context: *mut VmContext, frame: usize, slot: &HostSlot) -> u64 {
    // SAFETY: as in `enter`.
    unsafe {
        let (machine, site) = (&mut *(*context).thread.cast::<Machine>(), (*context).site);
        let outcome = machine.call_host((*slot.state[1].cast::<Import>()).id, (*context).spill);
        outcome.unwrap_or_else(|Trapped| machine.abandon_site(site, frame))
    }
}

impl Machine {
    /// # Safety
    /// `id` is an `extern`, and `args` points at its arguments.
    pub(super) unsafe fn call_host(&mut self, id: FuncId, args: *const u64) -> Result<u64, Trapped> {
        // SAFETY: an `extern` has an import. The machine keeps both tables, unchanged, for as long as it lives.
        let (import, code) = unsafe {
            let index = self.module.procedure(id).import.unwrap_unchecked();
            (&*self.module.needs.imports.as_ptr().add(index), &*self.common.imports.as_ptr().add(index))
        };
        match code {
            Some(code) if self.has_threads() => self.run_host_among_threads(code, import, args),
            Some(code) => self.run_host(&*code.body, import, args),
            None => Err(self.refuse(format!("nothing supplies `extern fn {}`", import.name))),
        }
    }

    #[inline(never)]
    fn run_host_among_threads(
        &mut self,
        code: &HostCode,
        import: &Import,
        args: *const u64,
    ) -> Result<u64, Trapped> {
        let run = |machine: &mut Self| {
            // No host function starts once the run has failed, however many threads have queued to be alone.
            machine.poll()?;
            machine.flush()?;
            machine.run_host(&*code.body, import, args)
        };
        if code.takes_store { self.alone(run) } else { run(self) }
    }

    /// Keeps a panic of `body`, or of its error's `Display`, from meeting a native frame.
    #[inline(always)]
    fn run_host(
        &mut self,
        body: &(impl Body + ?Sized),
        import: &Import,
        args: *const u64,
    ) -> Result<u64, Trapped> {
        // What the guest has printed comes before what the host may print.
        if !self.unwritten.is_empty() {
            self.flush()?;
        }
        self.as_host(|machine| {
            let run = || {
                let result = body(machine, &import.signature, args).map(platform::computed_by_now);
                result.map_err(|error| machine.host_failed(import, error))
            };
            catch_unwind(AssertUnwindSafe(run))
                .unwrap_or_else(|payload| Err(machine.fail(Failure::Panic(payload))))
        })
    }

    /// Runs the host's code, which must not unwind, in the host's floating-point mode. A change that it makes to that
    /// mode lasts for the host, and never reaches the guest.
    #[inline(always)]
    pub(super) fn as_host<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> R {
        self.host_float_mode.restore();
        let result = work(self);
        self.host_float_mode.set_aside();
        result
    }

    /// Ends the run with a host function's error. A trap that the function passes on keeps its kind and frames.
    #[cold]
    fn host_failed(&mut self, import: &Import, error: HostError) -> Trapped {
        let error: HostError = match error.downcast::<Error>().map(|error| *error) {
            Ok(Error::Trap(trap)) => return self.fail(Error::Trap(trap)),
            Ok(other) => other.into(),
            Err(error) => error,
        };
        let trap = Trap::new(TrapKind::Host, format!("`{}`: {error}", import.name));
        self.fail(Error::Trap(Trap { host: Some(error.into()), ..trap }))
    }
}
