//! The calling conventions that generated functions and the stubs share.

use cranelift_codegen::ir::{AbiParam, InstBuilder, Signature, Value, types::I64};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::FunctionBuilder;
use tierce_abi::{REGISTER_ARGS, REGISTER_RESULTS};
use tierce_ir::internal::SLOT_BYTES;

/// The signature of native guest code with so many parameters and results.
pub(crate) fn guest_signature(params: usize, results: usize) -> Signature {
    signature(CallConv::Tail, params.min(REGISTER_ARGS), results_in_registers(results))
}

/// How many registers a function with so many results returns.
pub(crate) fn results_in_registers(results: usize) -> usize {
    results.clamp(1, REGISTER_RESULTS)
}

/// A signature whose parameters and results are 64-bit integers.
pub(crate) fn signature(convention: CallConv, params: usize, results: usize) -> Signature {
    let mut signature = Signature::new(convention);
    signature.params.resize(params, AbiParam::new(I64));
    signature.returns.resize(results, AbiParam::new(I64));
    signature
}

/// The offset of a field in a struct, or of a value in the spill area.
pub(crate) fn slot_offset(index: usize) -> i32 {
    (index * SLOT_BYTES) as i32
}

/// Calls one of the functions of [`Runtime`](crate::Runtime), by the host's convention.
pub(crate) fn call_runtime(
    b: &mut FunctionBuilder<'_>,
    host: CallConv,
    function: usize,
    context: Value,
    frame: Value,
) -> Value {
    let signature = b.import_signature(signature(host, 2, 1));
    let function = b.ins().iconst(I64, function as i64);
    let call = b.ins().call_indirect(signature, function, &[context, frame]);
    b.inst_results(call)[0]
}
