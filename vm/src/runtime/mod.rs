//! The state of an instance, and what the interpreter, native code and the host ask of it.

mod allocation;
mod calls;
mod control;
mod host;
mod native;
mod operations;
mod roots;
mod stacks;
mod streams;
mod traps;
mod watchdog;

use std::any::Any;
use std::marker::PhantomPinned;
use std::sync::Arc;
use std::sync::atomic::Ordering::Acquire;
use std::time::Duration;

use memmap2::MmapMut;
use tierce_ir::TrapKind;
use tierce_jit::abi::{Context, HostSlot, Run};

use crate::heap::Heap;
use crate::interp::Instr;
use crate::module::{Procedure, Shared};
use crate::tiering;
use calls::Activity;
pub(crate) use calls::{Slice, Ticket};
pub(crate) use control::Control;
pub(crate) use host::HostCode;
pub(crate) use native::{RUNTIME, stop};
pub(crate) use roots::{Root, Roots};
use streams::Streams;
use traps::Pending;
pub(crate) use traps::Trapped;

/// How a procedure is to be run.
pub(crate) enum Entry {
    Bytecode(*const Instr),
    Native(usize),
}

pub(crate) struct Machine {
    pub(crate) module: Arc<Shared>,
    pub(crate) heap: Heap,
    pub(crate) roots: Roots,
    pub(crate) streams: Streams,
    pub(crate) control: Arc<Control>,
    /// What native code sees, followed by its tables. `control` owns it.
    context: *mut Context,
    pub(crate) globals: *mut u64,
    pub(crate) memory: *mut u64,
    /// 0 if the program never mentions `M`.
    pub(crate) memory_cells: u64,
    /// The host's data.
    pub(crate) data: Box<dyn Any>,
    /// The host's code for each of the module's externs.
    imports: Box<[Option<HostCode>]>,
    pub(crate) max_stack: usize,
    pub(crate) timeout: Option<Duration>,
    activity: Activity,
    /// The running call's interpreter stack. The top is current only while the interpreter calls out.
    values_bottom: *mut u64,
    pub(crate) values_top: *mut u64,
    value_limit: usize,
    /// The running call's native stack, which grows downward.
    stack: std::ops::Range<usize>,
    held_locks: Vec<bool>,
    pending: Pending,
    _memory: Option<MmapMut>,
    _host_slots: Vec<HostSlot>,
    /// A suspended call's frames refer to the machine while the host does too.
    _aliased: PhantomPinned,
}

impl Machine {
    pub(crate) fn new(
        module: &Arc<Shared>,
        imports: Box<[Option<HostCode>]>,
        data: Box<dyn Any>,
    ) -> std::io::Result<Box<Self>> {
        let (program, layout, config) = (&*module.program, module.layout, &module.config);
        let memory_cells = if module.needs.memory { program.memory_cells } else { 0 };
        let mut mapping =
            (memory_cells > 0).then(|| MmapMut::map_anon(8 * memory_cells as usize)).transpose()?;
        let memory = mapping.as_mut().map_or(std::ptr::dangling_mut(), |mapping| mapping.as_mut_ptr().cast());
        let control = Arc::new(Control::new(module));
        let context = control.context();
        let slots = imports.iter().zip(&module.needs.imports);
        let slots: Vec<_> = slots.map(|(code, import)| HostCode::slot(code.as_ref(), import)).collect();
        // SAFETY: the context is zeroed, which is valid, and has the layout's size.
        let globals = unsafe {
            let globals = context.byte_add(layout.globals).cast::<u64>();
            for (index, global) in program.globals.values().enumerate() {
                *globals.add(index) = global.init.bits().unwrap_or(0);
            }
            ((*context).memory, (*context).spill) = (memory, context.byte_add(layout.spill).cast());
            (*context).hosts = slots.as_ptr();
            globals
        };
        let mut machine = Box::new(Self {
            module: module.clone(),
            heap: Heap::new(program, config.max_heap, config.stress_collector),
            roots: Roots::new(),
            streams: Streams::default(),
            control,
            context,
            globals,
            memory,
            memory_cells,
            data,
            imports,
            max_stack: config.max_stack,
            timeout: config.timeout,
            activity: Activity::Idle,
            values_bottom: std::ptr::null_mut(),
            values_top: std::ptr::null_mut(),
            value_limit: 0,
            stack: 0..0,
            held_locks: vec![false; program.locks.len()],
            pending: Pending::default(),
            _memory: mapping,
            _host_slots: slots,
            _aliased: PhantomPinned,
        });
        machine.set_fuel(config.fuel.unwrap_or(u64::MAX));
        Ok(machine)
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
    pub(crate) fn runs(&mut self) -> &mut [Run] {
        let layout = &self.module.layout;
        // SAFETY: the layout places the runs there, and native code is not running while Rust is.
        unsafe { std::slice::from_raw_parts_mut(self.context.byte_add(layout.runs).cast(), layout.classes) }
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

    #[inline]
    pub(crate) fn take_fuel(&mut self) -> Result<(), Trapped> {
        let Some(left) = self.fuel().checked_sub(1) else { return self.refuel() };
        self.set_fuel(left);
        Ok(())
    }

    #[inline]
    pub(crate) fn poll(&mut self) -> Result<(), Trapped> {
        // SAFETY: the context lives as long as the machine.
        let stop = unsafe { (*self.context).stop.load(Acquire) };
        if stop == 0 { Ok(()) } else { Err(self.stopped()) }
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
        if procedure.import.is_none()
            && let Some(code) = tiering::first_call(&self.module, procedure.id)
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
