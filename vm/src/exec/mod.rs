//! Running guest code. A [`VmThread`] puts the parts of `runtime` together, and each file here is one thing that it
//! does:
//!
//! | File | Job |
//! |---|---|
//! | `calls`, `suspension` | the host calls the guest, to the end or until the fuel runs out |
//! | `interpreter` | the dispatch loop |
//! | `native` | entering native code, and its calls of the runtime |
//! | `host` | the guest calls the host |
//! | `globals`, `host_objects` | an instance's first blocks, and the host's values in its heap |
//! | `operations`, `allocation`, `bulk`, `io` | the operations that no tier has inline |
//! | `exceptions` | `throw`, by the guest or by the host |
//! | `threads`, `safepoints` | `fork`, `join` and locks; blocking, and stopping the world |
//! | `wasm` | WebAssembly's instances, and what they share |

mod allocation;
mod bulk;
mod calls;
mod exceptions;
mod globals;
mod host;
mod host_objects;
mod interpreter;
mod io;
mod native;
mod operations;
mod safepoints;
mod suspension;
mod threads;
#[cfg(feature = "wasm")]
pub(crate) mod wasm;

use std::any::Any;
use std::marker::PhantomPinned;
use std::sync::Arc;
use std::sync::atomic::Ordering::Acquire;

use tierce_abi::VmContext;
use tierce_ir::TrapKind;

use crate::bytecode::Instr;
use crate::error::Error;
use crate::module::{Procedure, ThreadAddresses};
use crate::platform::HostFloatMode;
use crate::runtime::threads::HeldLocks;
use crate::runtime::{
    CallStacks, ContextPtr, InstanceData, ModuleHandle, PendingTrap, PrintBuffer, StaticData, StopControl,
    ThreadGroup, ThreadHandle, Trapped,
};
use calls::Activity;
pub(crate) use host::HostCode;
use host::HostFunctions;
pub(crate) use native::ENTRY_POINTS;
pub(crate) use suspension::{CallOutcome, ResumeToken};

/// Where a call of a procedure starts.
enum Entry {
    Bytecode(*const Instr),
    Native(usize),
}

/// One thread of an instance. The host holds the main thread, which runs its calls.
pub(crate) struct VmThread {
    // What the instance's threads share.
    pub(crate) module: ModuleHandle,
    pub(crate) instance: Arc<InstanceData>,
    host_functions: Arc<HostFunctions>,
    pub(crate) control: Arc<StopControl>,
    pub(crate) statics: StaticData,

    /// The thread group owns it, or without threads `control` does.
    pub(crate) context: ContextPtr,
    /// Only if the program forks.
    handle: Option<ThreadHandle>,
    held_locks: HeldLocks,
    activity: Activity,
    stacks: CallStacks,
    /// The interpreter's instruction pointer when it last called the runtime. A profiler reads it, and so does a
    /// call into another instance, to see whether it is a tail call.
    saved_ip: *const Instr,
    pending: PendingTrap,
    printed: PrintBuffer,
    /// The host's mode, saved while the guest or the runtime has control.
    host_float_mode: HostFloatMode,
    /// Empty unless the module is WebAssembly. Then the module, the host functions, the globals and the context above
    /// are those of its current instance.
    #[cfg(feature = "wasm")]
    pub(crate) wasm: wasm::WasmStore,
    /// A suspended call's frames refer to the thread while the host does too, so a `&mut` to it is not unique.
    _aliased: PhantomPinned,
}

impl VmThread {
    /// Makes an instance, and returns its main thread. `imports` has the host's code for each of the module's externs.
    pub(crate) fn instantiate(
        module: &ModuleHandle,
        imports: Box<[Option<HostCode>]>,
        data: Box<dyn Any>,
    ) -> std::io::Result<Box<Self>> {
        let instance = Arc::new(InstanceData::new(module, data)?);
        let host_functions = Arc::new(HostFunctions::new(module, imports));
        let group = module.layout.has_threads.then(|| ThreadGroup::new(module));
        let control = Arc::new(StopControl::new(module, group.clone()));
        let (handle, context) = group.map(ThreadGroup::main_thread).unzip();
        let context = context.unwrap_or(control.context());
        // SAFETY: the context is new, and belongs to the control or to the handle's group.
        let mut thread = unsafe { Self::new(module, instance, host_functions, control, context, handle) };
        thread.initialise_globals(&module.program)?;
        thread.context.set_fuel(module.config.fuel.unwrap_or(u64::MAX));
        Ok(thread)
    }

    /// # Safety
    /// `context` is new, has the module's layout, and outlives the thread.
    unsafe fn new(
        module: &ModuleHandle,
        instance: Arc<InstanceData>,
        host_functions: Arc<HostFunctions>,
        control: Arc<StopControl>,
        context: *mut VmContext,
        handle: Option<ThreadHandle>,
    ) -> Box<Self> {
        let globals = control.context().wrapping_byte_add(module.layout.globals).cast();
        let statics = StaticData::new(&instance, globals);
        // SAFETY: as the caller promises.
        let context = unsafe {
            ((*context).memory, (*context).globals) = (statics.memory.cast(), globals);
            (*context).spill = context.byte_add(module.layout.spill).cast();
            (*context).hosts = host_functions.slots();
            ContextPtr::new(context)
        };
        Box::new(Self {
            module: module.clone(),
            instance,
            host_functions,
            control,
            statics,
            context,
            handle,
            held_locks: HeldLocks::new(&module.program),
            activity: Activity::Idle,
            stacks: CallStacks::default(),
            saved_ip: std::ptr::null(),
            pending: PendingTrap::default(),
            printed: PrintBuffer::default(),
            host_float_mode: HostFloatMode::default(),
            #[cfg(feature = "wasm")]
            wasm: wasm::WasmStore::default(),
            _aliased: PhantomPinned,
        })
    }

    /// The instance, for a method that changes the thread while it holds this. It must not outlast that method.
    #[inline]
    fn instance<'i>(&self) -> &'i InstanceData {
        // SAFETY: the thread keeps its instance alive.
        unsafe { &*Arc::as_ptr(&self.instance) }
    }

    /// Whether the program has a `fork`.
    #[inline]
    pub(crate) fn has_threads(&self) -> bool {
        self.handle.is_some()
    }

    #[inline]
    pub(crate) fn spill(&self) -> *mut u64 {
        self.context.spill()
    }

    pub(crate) fn addresses(&self) -> ThreadAddresses {
        let site = self.context.as_ptr() as usize + std::mem::offset_of!(VmContext, site);
        let saved_ip = &raw const self.saved_ip as usize;
        ThreadAddresses { site, saved_ip, stack: self.stacks.addresses_of_native_bounds() }
    }

    /// Returns the pending error, or resumes the pending panic.
    #[cold]
    pub(crate) fn take_error(&mut self) -> Error {
        self.pending.take_error(&self.module.program)
    }

    #[inline]
    fn entry(&mut self, procedure: &Procedure) -> Result<Entry, Trapped> {
        match (procedure.native.load(Acquire), procedure.interpreted.load(Acquire)) {
            (0, start) if start.is_null() => self.first_entry(procedure),
            (0, start) => Ok(Entry::Bytecode(start)),
            (code, _) => Ok(Entry::Native(code)),
        }
    }

    /// Makes a procedure's first code.
    #[cold]
    fn first_entry(&mut self, procedure: &Procedure) -> Result<Entry, Trapped> {
        self.module.observer().inspect(|observer| observer.first_called(procedure.id));
        if procedure.import.is_none()
            && let Some(code) = self.module.compile_for_first_call(procedure.id, self.control.stop())
        {
            return Ok(Entry::Native(code));
        }
        self.module.prepare_bytecode(procedure).map(Entry::Bytecode).ok_or_else(|| {
            self.pending
                .trap_with(TrapKind::StackOverflow, "the procedure has more than 65,000 locals".into())
        })
    }
}

/// Without WebAssembly, a store has one instance.
#[cfg(not(feature = "wasm"))]
impl VmThread {
    pub(crate) fn current_instance(&self) -> u32 {
        0
    }

    pub(crate) fn switch_to(&mut self, _instance: u32) {}
}
