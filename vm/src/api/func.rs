//! Handles of procedures.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use tierce_ir::{FuncId, SigId, Signature, Type};

use super::convert::Lower;
use super::results::{fits, lift_dynamic, spell};
use super::visit::{InstanceId, Visit};
use crate::exec::VmThread;
use crate::module::{Procedure, host_signature};
use crate::{Args, Error, Module, Params, Progress, Result, Returned, Store, Tier, Value};

/// A procedure of a module. It can be called in any of the module's instances.
///
/// One that comes from a WebAssembly store, such as a `funcref`, is a function of one instance there, and every other
/// store refuses it.
#[derive(Clone)]
pub struct Func {
    pub(super) module: Module,
    pub(super) id: FuncId,
    /// Its [`host_signature`].
    sig: SigId,
    instance: Option<InstanceId>,
}

impl Func {
    pub(super) fn new(module: Module, id: FuncId, instance: Option<InstanceId>) -> Self {
        Self { sig: host_signature(&module.0.program, id), module, id, instance }
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.module.0.program.functions[self.id].name
    }

    /// Its type, as the language spells it: `fn(int, [byte]) -> float`, or in WebAssembly `fn(i32, funcref) -> i64`.
    pub fn signature(&self) -> String {
        #[cfg(feature = "wasm")]
        if let Some(ty) = self.wasm_type() {
            return ty.to_string();
        }
        self.module.0.program.types.name(Type::Func(self.sig))
    }

    /// Its type, shortened for a message.
    pub(super) fn brief_signature(&self) -> String {
        let program = &self.module.0.program;
        if program.deferred.is_some() {
            self.signature()
        } else {
            program.types.brief_name(Type::Func(self.sig))
        }
    }

    /// How many results it has.
    pub fn result_count(&self) -> usize {
        self.types().result_count()
    }

    /// Whether the host supplies it.
    pub fn is_extern(&self) -> bool {
        self.procedure().import.is_some()
    }

    /// The tier in which its next call starts, as far as it has been compiled.
    pub fn tier(&self) -> Tier {
        self.module.0.installed.read().tier(self.id)
    }

    /// Like [`Module::compile_ahead`], for this procedure alone.
    pub fn compile_ahead(&self, tier: Tier) -> Result<()> {
        self.module.compile(std::iter::once(self.id), tier)
    }

    /// Checks once that it takes `P` and gives `R`, so that its calls need not.
    pub fn typed<P: Params, R: Returned>(&self) -> Result<TypedFunc<P, R>> {
        let types = self.types();
        if !fits::<P, R>(types, &self.module.0.program.types) {
            return Err(Error::Usage(format!(
                "`{}` is `{}`, not `{}`",
                self.name(),
                self.brief_signature(),
                super::respell(&self.module.0.program, spell::<P, R>())
            )));
        }
        Ok(TypedFunc { func: self.clone(), types: types.clone(), marker: PhantomData })
    }

    /// Calls it, and gives its result if it has one, or a [`Value::Tuple`] if it has several. Its output has been
    /// written when this returns.
    ///
    /// # Panics
    /// If a host function or a stream panics, that panic resumes from here. The instance stays usable.
    pub fn call<T>(&self, store: &mut Store<T>, args: &[Value]) -> Result<Option<Value>> {
        let thread = &mut *self.visit(&mut store.thread)?;
        self.pass(thread, args)?;
        // SAFETY: the arguments are checked and spilled, and the result has the procedure's type.
        unsafe {
            let bits = thread.call(self.procedure())?;
            lift_dynamic(thread, bits, self.types())
        }
    }

    /// Like [`call`](Self::call), but where the fuel runs out the call is suspended, and does not trap.
    pub fn start<T>(&self, store: &mut Store<T>, args: &[Value]) -> Result<Progress<Option<Value>>> {
        let thread = &mut *self.visit(&mut store.thread)?;
        self.pass(thread, args)?;
        // SAFETY: the arguments are checked and spilled, and `lift_dynamic` takes any results.
        unsafe { Progress::start(thread, self.procedure(), self.sig, lift_dynamic) }
    }

    fn pass(&self, thread: &mut VmThread, args: &[Value]) -> Result<()> {
        thread.check_host_access()?;
        let params = &self.types().params;
        let refuse =
            |cause| Error::Usage(format!("{cause}; `{}` is `{}`", self.name(), self.brief_signature()));
        if args.len() != params.len() {
            return Err(refuse(format!("arguments wanted: {}, given: {}", params.len(), args.len())));
        }
        for (index, (arg, &ty)) in args.iter().zip(params).enumerate() {
            // SAFETY: a `Value` checks its type, and the spill area has room for any procedure's arguments.
            unsafe {
                *thread.spill().add(index) = arg.lower(thread, ty).map_err(|error| match error {
                    Error::Usage(cause) => refuse(format!("argument {}: {cause}", index + 1)),
                    other => other,
                })?;
            }
        }
        Ok(())
    }

    #[inline]
    fn visit<'t>(&self, thread: &'t mut VmThread) -> Result<Visit<'t>> {
        match self.is_of_current_module(thread) {
            true => Ok(Visit::stay(thread)),
            false => self.find_instance(thread).map(|instance| Visit::to(thread, instance)),
        }
    }

    #[inline]
    fn is_of_current_module(&self, thread: &VmThread) -> bool {
        Arc::ptr_eq(&self.module.0, &thread.module) && self.instance.is_none()
    }

    /// The instance that it runs in: its own, the current one, or else the store's first of its module.
    #[inline(never)]
    pub(super) fn find_instance(&self, thread: &VmThread) -> Result<u32> {
        let refuse = |owner| Error::Usage(format!("`{}` belongs to another {owner}", self.name()));
        match self.instance {
            Some(instance) => instance.number_in(thread).ok_or_else(|| refuse("store")),
            #[cfg(feature = "wasm")]
            None if thread.is_wasm() => {
                thread.wasm.instance_of(&self.module.0).ok_or_else(|| refuse("module"))
            }
            None if self.is_of_current_module(thread) => Ok(thread.current_instance()),
            None => Err(refuse("module")),
        }
    }

    #[inline]
    fn procedure(&self) -> &Procedure {
        self.module.0.procedure(self.id)
    }

    fn types(&self) -> &Signature {
        self.module.0.program.types.signature(self.sig)
    }
}

impl PartialEq for Func {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.module.0, &other.module.0) && self.id == other.id && self.instance == other.instance
    }
}

impl Eq for Func {}

impl fmt::Debug for Func {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.name(), self.brief_signature())
    }
}

/// A [`Func`] that is known to take `P` and give `R`.
///
/// ```
/// # use tierce_vm::{Engine, Instance};
/// let module = Engine::default().compile("f.tir", "fn f(s: [byte], n) -> int { return len(s) * n; }")?;
/// let f = module.typed_func::<(String, i64), i64>("f")?;
/// let mut instance = Instance::new(&module)?;
/// assert_eq!(f.call(&mut instance, ("four", 10))?, 40);
/// # Ok::<(), tierce_vm::Error>(())
/// ```
pub struct TypedFunc<P, R> {
    func: Func,
    types: Signature,
    marker: PhantomData<fn(P) -> R>,
}

impl<P: Params, R: Returned> TypedFunc<P, R> {
    /// The procedure.
    pub fn func(&self) -> &Func {
        &self.func
    }

    /// Calls it, as [`Func::call`] does.
    #[inline]
    pub fn call<T>(&self, store: &mut Store<T>, args: impl Args<P>) -> Result<R> {
        let thread = &mut *self.func.visit(&mut store.thread)?;
        self.pass(thread, args)?;
        // SAFETY: the arguments are spilled, and the handle has checked the types.
        unsafe {
            let bits = thread.call(self.func.procedure())?;
            R::lift_results(thread, bits, &self.types)
        }
    }

    /// Like [`call`](Self::call), but where the fuel runs out the call is suspended, and does not trap.
    pub fn start<T>(&self, store: &mut Store<T>, args: impl Args<P>) -> Result<Progress<R>> {
        let thread = &mut *self.func.visit(&mut store.thread)?;
        self.pass(thread, args)?;
        // SAFETY: the arguments are spilled, and the handle has checked the types.
        unsafe { Progress::start(thread, self.func.procedure(), self.func.sig, R::lift_results) }
    }

    #[inline]
    fn pass(&self, thread: &mut VmThread, args: impl Args<P>) -> Result<()> {
        thread.check_host_access()?;
        // SAFETY: the handle has checked the types.
        unsafe { args.spill(thread, self.types.params.iter().copied()) }
    }
}

impl<P, R> Clone for TypedFunc<P, R> {
    fn clone(&self) -> Self {
        Self { func: self.func.clone(), types: self.types.clone(), marker: PhantomData }
    }
}

impl<P, R> fmt::Debug for TypedFunc<P, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.func.fmt(f)
    }
}
