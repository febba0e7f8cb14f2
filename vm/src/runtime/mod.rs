//! The state of an instance, and what both the interpreter and native code ask of it.

mod native;
mod operations;
mod streams;
mod traps;

use std::sync::Arc;
use std::sync::atomic::Ordering::Acquire;

use memmap2::MmapMut;
use tierce_ir::{FuncId, Op, Space, TrapKind, Type};
use tierce_jit::abi::{Context, Run};

use crate::heap::Heap;
use crate::interp::{self, Exit, Instr, MAX_FRAME_BYTES};
use crate::module::{Procedure, Shared};
use crate::{Value, tiering};
pub(crate) use native::RUNTIME;
pub(crate) use streams::Streams;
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
    pub(crate) streams: Streams,
    /// What native code sees, followed by its tables.
    context: *mut Context,
    pub(crate) globals: *mut u64,
    pub(crate) memory: *mut u64,
    pub(crate) memory_cells: u64,
    /// The interpreter's stack. The top is current only while the interpreter calls out.
    values_bottom: *mut u64,
    pub(crate) values_top: *mut u64,
    value_limit: usize,
    /// The top of the native stack, which grows downward.
    stack_base: usize,
    held_locks: Vec<bool>,
    pending: Pending,
    _mappings: [MmapMut; 3],
}

impl Machine {
    pub(crate) fn new(
        module: Arc<Shared>,
        streams: Streams,
        stack_base: usize,
        max_stack: usize,
    ) -> std::io::Result<Box<Self>> {
        let (program, layout) = (&*module.program, module.layout);
        let mut insts = program.functions.values().flat_map(|func| func.insts());
        let uses_memory =
            insts.any(|inst| matches!(inst.op, Op::Load(Space::Memory) | Op::Store(Space::Memory)));
        let memory_bytes = if uses_memory { (program.memory_cells as usize).saturating_mul(8) } else { 0 };
        let map = MmapMut::map_anon;
        let mut mappings = [map(layout.bytes)?, map(memory_bytes)?, map(max_stack + 2 * MAX_FRAME_BYTES)?];
        let [context, memory, values] = mappings.each_mut().map(|mapping| mapping.as_mut_ptr().cast::<u64>());
        // SAFETY: the context's mapping is zeroed, which is a valid `Context`, and has the layout's size.
        let globals = unsafe {
            let (globals, spill) = (context.byte_add(layout.globals), context.byte_add(layout.spill));
            for (index, global) in program.globals.values().enumerate() {
                *globals.add(index) = global.init.bits().unwrap_or(0);
            }
            let context = &mut *context.cast::<Context>();
            (context.memory, context.spill, context.stack_limit) = (memory, spill, stack_base - max_stack);
            globals
        };
        Ok(Box::new(Self {
            heap: Heap::new(program, module.config.max_heap),
            streams,
            context: context.cast(),
            globals,
            memory,
            memory_cells: program.memory_cells,
            values_bottom: values,
            values_top: values,
            value_limit: values as usize + max_stack,
            stack_base,
            held_locks: vec![false; program.locks.len()],
            pending: Pending::default(),
            _mappings: mappings,
            module: module.clone(),
        }))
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

    /// # Safety
    /// `args` and `result` are the procedure's types, and this runs on the machine's native stack.
    pub(crate) unsafe fn call(
        &mut self,
        id: FuncId,
        args: &[Value],
        result: Option<Type>,
    ) -> Result<Option<Value>, Trapped> {
        let module = self.module.clone();
        self.held_locks.fill(false);
        // SAFETY: the spill area has room for any procedure's arguments, and the types are right.
        unsafe {
            self.spill().write_bytes(0, args.len());
            for (index, arg) in args.iter().enumerate() {
                *self.spill().add(index) = match arg {
                    Value::Int(value) => *value as u64,
                    Value::Float(value) => value.to_bits(),
                    Value::Bytes(bytes) => self.new_string(bytes)?,
                };
            }
            let bits = match interp::run(self, module.procedure(id))? {
                Exit::Return(bits) => bits,
                Exit::TailCall(code) => self.call_native(code)?,
            };
            Ok(match result {
                None => None,
                Some(Type::Int) => Some(Value::Int(bits as i64)),
                Some(Type::Float) => Some(Value::Float(f64::from_bits(bits))),
                Some(_) => Some(Value::Bytes(self.cells::<u8>(bits)?.to_vec())),
            })
        }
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
        let func = &self.module.program.functions[procedure.id];
        if func.is_extern() {
            return Err(self.refuse(format!("nothing supplies `extern fn {}`", func.name)));
        }
        if let Some(code) = tiering::first_call(&self.module, procedure.id) {
            return Ok(Entry::Native(code));
        }
        let too_large = || "the procedure has more than 65,000 locals".into();
        self.module
            .prepare(procedure)
            .map(Entry::Bytecode)
            .ok_or_else(|| self.trap_with(TrapKind::StackOverflow, too_large()))
    }
}
