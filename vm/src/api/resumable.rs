//! Calls that wait for more fuel.

use tierce_ir::{SigId, Signature};

use super::visit::{InstanceId, Visit};
use crate::exec::{CallOutcome, ResumeToken, VmThread};
use crate::module::Procedure;
use crate::{Error, Result, Store};

type Lifter<R> = unsafe fn(&VmThread, u64, &Signature) -> Result<R>;

/// How far a resumable call has come.
///
/// ```
/// # use tierce_vm::{Config, Engine, Instance, Progress};
/// let source = "fn sum(n) -> int { s = 0; for (i = 0; i < n; i++) s += i; return s; }";
/// let module = Engine::new(Config::new().fuel(100)).compile("sum.tir", source)?;
/// let mut instance = Instance::new(&module)?;
/// let mut progress = module.typed_func::<i64, i64>("sum")?.start(&mut instance, 1000)?;
/// let sum = loop {
///     match progress {
///         Progress::Done(sum) => break sum,
///         Progress::Suspended(call) => progress = call.resume(&mut instance, 100)?,
///     }
/// };
/// assert_eq!(sum, 499_500);
/// # Ok::<(), tierce_vm::Error>(())
/// ```
#[derive(Debug)]
#[must_use = "a suspended call is abandoned when it is dropped"]
pub enum Progress<R> {
    /// It has returned this.
    Done(R),
    /// Its fuel ran out.
    Suspended(Suspended<R>),
}

/// A call that waits for fuel. Meanwhile its instance can be read, and can move to another thread, but refuses
/// writes and other calls. Dropping this abandons the call, and frees its stacks.
#[derive(Debug)]
pub struct Suspended<R> {
    token: ResumeToken,
    /// Where the call started.
    instance: InstanceId,
    sig: SigId,
    lift: Lifter<R>,
}

impl<R> Progress<R> {
    /// # Safety
    /// As for [`VmThread::start`], and `lift` takes the results of `sig`, which is the procedure's type for the host.
    pub(super) unsafe fn start(
        thread: &mut VmThread,
        procedure: &Procedure,
        sig: SigId,
        lift: Lifter<R>,
    ) -> Result<Self> {
        // SAFETY: as the caller promises.
        unsafe { thread.start(procedure).and_then(|outcome| Self::after(outcome, thread, sig, lift)) }
    }

    unsafe fn after(outcome: CallOutcome, thread: &VmThread, sig: SigId, lift: Lifter<R>) -> Result<Self> {
        match outcome {
            CallOutcome::Done(bits) => {
                // SAFETY: the caller gives the call's own type.
                unsafe { lift(thread, bits, thread.module.program.types.signature(sig)) }.map(Self::Done)
            }
            CallOutcome::Suspended(token) => {
                Ok(Self::Suspended(Suspended { token, instance: InstanceId::current(thread), sig, lift }))
            }
        }
    }
}

impl<R> Suspended<R> {
    /// Adds this much fuel, and continues where the call stopped. A timeout starts afresh.
    pub fn resume<T>(self, store: &mut Store<T>, fuel: u64) -> Result<Progress<R>> {
        let instance = self.instance.number_in(&store.thread).ok_or_else(Error::foreign_call)?;
        let thread = &mut *Visit::to(&mut store.thread, instance);
        let outcome = thread.resume(&self.token, fuel)?;
        // SAFETY: the token is that of the call which these came from.
        unsafe { Progress::after(outcome, thread, self.sig, self.lift) }
    }
}
