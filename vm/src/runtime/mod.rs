//! The state of an instance and its threads, and what the interpreter, native code and the host ask of it.

mod allocation;
mod calls;
pub(crate) mod cells;
mod common;
mod context;
mod control;
mod depth;
mod host;
mod native;
mod operations;
mod roots;
mod segments;
mod stacks;
mod streams;
mod suspension;
mod threads;
mod traps;
pub(crate) mod watchdog;

use std::any::Any;
use std::marker::PhantomPinned;
use std::sync::Arc;
use std::sync::atomic::Ordering::Acquire;

use tierce_abi::{FreeRun, VmContext};
use tierce_ir::TrapKind;

use crate::interp::Instr;
use crate::module::{Handle, Procedure};
use crate::platform::HostFloatMode;
use crate::recording::Landmarks;
use crate::tiering;
use calls::Activity;
use common::Common;
pub(crate) use control::Control;
pub(crate) use host::HostCode;
pub(crate) use native::{RUNTIME, stop};
pub(crate) use roots::{Root, Roots};
pub(crate) use suspension::{Slice, Ticket};
use threads::{Seat, Team};
use traps::Pending;
pub(crate) use traps::Trapped;

/// How a procedure is to be run.
pub(crate) enum Entry {
    Bytecode(*const Instr),
    Native(usize),
}

/// One thread of an instance. The host holds the first, which runs its calls.
pub(crate) struct Machine {
    pub(crate) module: Handle,
    pub(crate) common: Arc<Common>,
    pub(crate) control: Arc<Control>,
    /// What native code sees, followed by its tables. The team owns it, or without threads `control` does.
    context: *mut VmContext,
    /// Only if the program has threads.
    seat: Option<Seat>,
    pub(crate) globals: *mut u64,
    pub(crate) memory: *mut u64,
    /// 0 if the program never mentions `M`.
    pub(crate) memory_cells: u64,
    /// What has been printed, on its way to the output.
    unwritten: Vec<u8>,
    activity: Activity,
    /// The running call's interpreter stack. The top is current only while the interpreter calls out.
    values_bottom: *mut u64,
    pub(crate) values_top: *mut u64,
    value_limit: usize,
    /// The running call's native stack, which grows downward.
    stack: std::ops::Range<usize>,
    /// How deep each of the two may go.
    max_depth: usize,
    /// Set aside while the guest or the runtime has control.
    host_float_mode: HostFloatMode,
    held_locks: Vec<bool>,
    pending: Pending,
    /// A suspended call's frames refer to the machine while the host does too.
    _aliased: PhantomPinned,
}

impl Machine {
    pub(crate) fn new(
        module: &Handle,
        imports: Box<[Option<HostCode>]>,
        data: Box<dyn Any>,
    ) -> std::io::Result<Box<Self>> {
        let common = Arc::new(Common::new(module, imports, data)?);
        let team = module.layout.has_threads.then(|| Team::new(module));
        let control = Arc::new(Control::new(module, team.clone()));
        let (seat, context) = team.map(Team::first_seat).unzip();
        let context = context.unwrap_or(control.context());
        let mut machine = Self::with_context(module, common, control, context, seat);
        for (index, global) in module.program.globals.values().enumerate() {
            // SAFETY: the layout has room for them.
            unsafe { *machine.globals.add(index) = global.init.bits().unwrap_or(0) };
        }
        machine.set_fuel(module.config.fuel.unwrap_or(u64::MAX));
        Ok(machine)
    }

    fn with_context(
        module: &Handle,
        common: Arc<Common>,
        control: Arc<Control>,
        context: *mut VmContext,
        seat: Option<Seat>,
    ) -> Box<Self> {
        let globals = control.context().wrapping_byte_add(module.layout.globals).cast();
        // SAFETY: the context is new, and has the layout's size.
        unsafe {
            ((*context).memory, (*context).globals) = (common.memory, globals);
            (*context).spill = context.byte_add(module.layout.spill).cast();
            (*context).hosts = common.host_slots.as_ptr();
        }
        Box::new(Self {
            module: module.clone(),
            globals,
            memory: common.memory,
            memory_cells: common.memory_cells,
            common,
            control,
            context,
            seat,
            unwritten: Vec::new(),
            activity: Activity::Idle,
            values_bottom: std::ptr::null_mut(),
            values_top: std::ptr::null_mut(),
            value_limit: 0,
            stack: 0..0,
            max_depth: 0,
            host_float_mode: HostFloatMode::default(),
            held_locks: vec![false; module.program.locks.len()],
            pending: Pending::default(),
            _aliased: PhantomPinned,
        })
    }

    /// For the machine's own methods, which may change the machine while they hold this.
    #[inline]
    fn common<'c>(&self) -> &'c Common {
        // SAFETY: the machine keeps it, and the reference does not outlast the machine.
        unsafe { &*Arc::as_ptr(&self.common) }
    }

    pub(crate) fn landmarks(&self) -> Landmarks {
        let site = self.context as usize + std::mem::offset_of!(VmContext, site);
        Landmarks { site, stack: [&raw const self.stack.start as usize, &raw const self.stack.end as usize] }
    }

    #[inline]
    pub(crate) fn value_limit(&self) -> usize {
        self.value_limit
    }

    #[inline]
    pub(crate) fn spill(&self) -> *mut u64 {
        // SAFETY: the context lives as long as the machine.
        unsafe { (*self.context).spill }
    }

    #[inline]
    pub(crate) fn runs(&mut self) -> &mut [FreeRun] {
        // SAFETY: the layout places the runs there, and native code is not running while Rust is.
        unsafe { allocation::runs_of(self.context, &self.module.layout) }
    }

    #[inline]
    pub(crate) fn fuel(&self) -> u64 {
        // SAFETY: the context lives as long as the machine.
        unsafe { (*self.context).fuel.max(0) as u64 }
    }

    #[inline]
    pub(crate) fn set_fuel(&mut self, fuel: u64) {
        // SAFETY: the context lives as long as the machine.
        unsafe { (*self.context).fuel = i64::try_from(fuel).unwrap_or(i64::MAX) }
    }

    /// False if there is none, which calls for [`refuel`](Self::refuel).
    #[inline]
    pub(crate) fn take_fuel(&mut self) -> bool {
        self.fuel().checked_sub(1).map(|left| self.set_fuel(left)).is_some()
    }

    /// Whether another thread wants this one to [`heed`](Self::heed) it.
    #[inline]
    pub(crate) fn is_wanted(&self) -> bool {
        // SAFETY: the context lives as long as the machine.
        unsafe { (*self.context).stop.load(Acquire) != 0 }
    }

    /// A safepoint, at which the run may end.
    #[inline]
    pub(crate) fn poll(&mut self) -> Result<(), Trapped> {
        if self.is_wanted() { self.heed() } else { Ok(()) }
    }

    #[inline]
    pub(crate) fn entry(&mut self, procedure: &Procedure) -> Result<Entry, Trapped> {
        match (procedure.native.load(Acquire), procedure.interpreted.load(Acquire)) {
            (0, start) if start.is_null() => self.first_entry(procedure),
            (0, start) => Ok(Entry::Bytecode(start)),
            (code, _) => Ok(Entry::Native(code)),
        }
    }

    #[cold]
    fn first_entry(&mut self, procedure: &Procedure) -> Result<Entry, Trapped> {
        self.module.journal.get().inspect(|journal| journal.called(procedure.id));
        if procedure.import.is_none()
            && let Some(code) = tiering::first_call(&self.module, procedure.id, self.control.stop())
        {
            return Ok(Entry::Native(code));
        }
        let too_large = || "the procedure has more than 65,000 locals".into();
        self.module
            .prepare(procedure)
            .map(Entry::Bytecode)
            .ok_or_else(|| self.trap_with(TrapKind::StackOverflow, too_large()))
    }
}
