//! The two pieces of code through which native guest code reaches Rust, shared by the whole process.

use std::mem::offset_of;
use std::sync::{Mutex, PoisonError};
use tierce_abi::{REGISTER_ARGS, REGISTER_RESULTS, VmContext};

use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Signature, Value, types::I64};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::FunctionBuilder;
use cranelift_module::Module;

use crate::conventions::{call_runtime, guest_signature, signature, slot_offset};
use crate::memory::Memory;
use crate::{CompileError, Compiler, Runtime, Stubs};

const FLAGS: MemFlagsData = MemFlagsData::trusted();

/// The stubs' memory stays reachable, so that a host's leak checker has nothing to report.
static KEPT: Mutex<Vec<Memory>> = Mutex::new(Vec::new());

impl Stubs {
    /// Compiles the stubs into memory that is never freed.
    pub fn new(compiler: &mut Compiler, runtime: Runtime) -> Result<Self, CompileError> {
        let mut memory = compiler.new_memory();
        let host = memory.0.isa().default_call_conv();
        let interpret =
            define(compiler, &mut memory, guest_signature(REGISTER_ARGS, REGISTER_RESULTS), |b, params| {
                let context = b.ins().get_pinned_reg(I64);
                let spill = spill(b, context);
                for (index, &arg) in params.iter().enumerate() {
                    b.ins().store(FLAGS, arg, spill, slot_offset(index));
                }
                let frame = b.ins().get_frame_pointer(I64);
                let result = call_runtime(b, host, runtime.interpret as usize, context, frame);
                let target = b.ins().load(I64, FLAGS, context, offset_of!(VmContext, tail_target) as i32);
                let (onward, back) = (b.create_block(), b.create_block());
                b.ins().brif(target, onward, &[], back, &[]);
                b.switch_to_block(back);
                let mut results = load_slots::<REGISTER_RESULTS>(b, context);
                results[0] = result;
                b.ins().return_(&results);
                b.switch_to_block(onward);
                let args = load_slots::<REGISTER_ARGS>(b, context);
                let guest = b.import_signature(guest_signature(REGISTER_ARGS, REGISTER_RESULTS));
                b.ins().return_call_indirect(guest, target, &args);
            })?;
        let preserving = define(compiler, &mut memory, signature(CallConv::PreserveAll, 0, 0), |b, _| {
            let context = b.ins().get_pinned_reg(I64);
            let own_frame = b.ins().get_frame_pointer(I64);
            let frame = b.ins().load(I64, FLAGS, own_frame, 0);
            let result = call_runtime(b, host, runtime.entry as usize, context, frame);
            let spill = spill(b, context);
            b.ins().store(FLAGS, result, spill, 0);
            b.ins().return_(&[]);
        })?;
        memory.0.finalize_definitions().map_err(CompileError::from_cause)?;
        let [interpret, preserving_entry] =
            [interpret, preserving].map(|id| memory.0.get_finalized_function(id) as usize);
        KEPT.lock().unwrap_or_else(PoisonError::into_inner).push(memory);
        Ok(Self { interpret, preserving_entry, entry: runtime.entry as usize })
    }
}

fn define(
    compiler: &mut Compiler,
    memory: &mut Memory,
    signature: Signature,
    body: impl FnOnce(&mut FunctionBuilder<'_>, &[Value]),
) -> Result<cranelift_module::FuncId, CompileError> {
    let id = memory.0.declare_anonymous_function(&signature).map_err(CompileError::from_cause)?;
    compiler.context.clear();
    compiler.context.func.signature = signature;
    let mut b = FunctionBuilder::new(&mut compiler.context.func, &mut compiler.scratch);
    let entry = b.create_block();
    b.append_block_params_for_function_params(entry);
    b.switch_to_block(entry);
    let params = b.block_params(entry).to_vec();
    body(&mut b, &params);
    b.seal_all_blocks();
    b.finalize(memory.0.target_config());
    memory.0.define_function(id, &mut compiler.context).map_err(CompileError::from_cause)?;
    Ok(id)
}

fn spill(b: &mut FunctionBuilder<'_>, context: Value) -> Value {
    b.ins().load(I64, FLAGS, context, offset_of!(VmContext, spill) as i32)
}

/// The first values of the spill area.
fn load_slots<const COUNT: usize>(b: &mut FunctionBuilder<'_>, context: Value) -> [Value; COUNT] {
    let spill = spill(b, context);
    std::array::from_fn(|index| b.ins().load(I64, FLAGS, spill, slot_offset(index)))
}
