//! Reads generated programs: supplies the files that they import, and the operations that only the `Builder` has.
//!
//! A program calls an `extern` for each such operation, and [`read`] puts the operation in place of the call.

use tierce_ir::{
    BasicBlock, BinOp, ByteFormat, Callee, Cmp, Flow, Function, Inst, Op, Operand, Program, ReadOptions,
    SourceFile, Terminator, TrapKind, UnOp,
};

use crate::free::types::STRUCTS;

#[rustfmt::skip]
const OPERATIONS: &[(&str, &str, Op)] = &[
    ("load_i8", "(p: [byte], at) -> int", Op::LoadBytes(ByteFormat::I8)),
    ("load_u32", "(p: [byte], at) -> int", Op::LoadBytes(ByteFormat::U32)),
    ("store_i8", "(p: [byte], at, v)", Op::StoreBytes(ByteFormat::I8)),
    ("store_u32", "(p: [byte], at, v)", Op::StoreBytes(ByteFormat::U32)),
    ("store_raw_f32", "(p: [byte], at, v: f32)", Op::StoreBytes(ByteFormat::F32)),
    ("store_raw_f64", "(p: [byte], at, v: float)", Op::StoreBytes(ByteFormat::F64)),
    ("raw_bits_float", "(x: float) -> int", Op::Unary(UnOp::RawBits)),
    ("raw_bits_f32", "(x: f32) -> i32", Op::Unary(UnOp::RawBits32)),
    ("to_unsigned", "(x: float) -> int", Op::Unary(UnOp::ToUnsigned)),
    ("to_unsigned_i32", "(x: float) -> i32", Op::Unary(UnOp::ToUnsigned32)),
    ("unsigned_to_float", "(a) -> float", Op::Unary(UnOp::UnsignedToFloat)),
    ("unsigned_to_f32", "(a) -> f32", Op::Unary(UnOp::UnsignedToF32)),
    ("ugt_int", "(a, b) -> int", Op::Binary(BinOp::Cmp(Cmp::UGt))),
    ("uge_int", "(a, b) -> int", Op::Binary(BinOp::Cmp(Cmp::UGe))),
    ("ugt_i32", "(a: i32, b: i32) -> int", Op::Binary(BinOp::Cmp(Cmp::UGt))),
    ("uge_i32", "(a: i32, b: i32) -> int", Op::Binary(BinOp::Cmp(Cmp::UGe))),
    ("select_int", "(c: i32, a, b) -> int", Op::Select),
    ("select_i32", "(c: i32, a: i32, b: i32) -> i32", Op::Select),
    ("select_float", "(c: i32, a: float, b: float) -> float", Op::Select),
    ("select_f32", "(c: i32, a: f32, b: f32) -> f32", Op::Select),
    ("require_overflow", "(c)", Op::Require(TrapKind::IntegerOverflow)),
    ("require_conversion", "(c)", Op::Require(TrapKind::InvalidConversion)),
    ("require_bounds", "(c)", Op::Require(TrapKind::OutOfBounds)),
    // These two read the outcomes of the call before them. The program goes on with its results, which `try` never does.
    ("threw", "() -> int", Op::Threw),
    ("caught", "() -> any", Op::Caught),
];

/// The files that a program may import.
pub fn files() -> Vec<SourceFile> {
    let externs = OPERATIONS.iter().map(|(name, signature, _)| format!("extern fn {name}{signature};\n"));
    vec![SourceFile::new("structs.tir", STRUCTS), SourceFile::new("builder.tir", externs.collect::<String>())]
}

/// Whether a NaN in this global, or in its block, has the same bits in every tier.
pub fn is_raw(global: &str) -> bool {
    global.starts_with("raw_")
}

/// Whether the language can say all that a program does. It cannot show a NaN's bits, and lacks some traps.
pub fn has_text(program: &Program) -> bool {
    let mut insts = program.functions.values().flat_map(Function::insts);
    let shows_nans = |op| {
        matches!(
            op,
            Op::StoreBytes(ByteFormat::F32 | ByteFormat::F64) | Op::Unary(UnOp::RawBits | UnOp::RawBits32)
        )
    };
    !program.globals.values().any(|global| is_raw(&global.name))
        && !insts.any(|inst| shows_nans(inst.op) || matches!(inst.op, Op::Require(_)))
}

/// A generated program of any family.
pub fn read(text: &str) -> Result<Program, String> {
    let mut options = ReadOptions::default();
    options.files = files();
    let mut program =
        tierce_ir::read("generated.tir", text.as_bytes(), &options).map_err(|error| error.to_string())?;
    let operation =
        |func: &Function| OPERATIONS.iter().find(|(name, ..)| func.is_extern() && func.name == *name);
    let operations: Vec<_> = program.functions.values().map(|func| Some(operation(func)?.2)).collect();
    if operations.iter().all(Option::is_none) {
        return Ok(program);
    }
    let results: Vec<_> = program.functions.values().map(|func| program.result_type(func)).collect();
    for (func, own_result) in program.functions.values_mut().zip(&results) {
        for id in func.blocks.keys() {
            let mut block = func.blocks[id].clone();
            if let Flow::TailCall(callee @ Callee::Direct(id)) = block.end.flow
                && operations[id.as_u32() as usize].is_some()
            {
                let (dst, pos) = (results[id.as_u32() as usize].map(|ty| func.temporary(ty)), block.end.pos);
                block.insts.push(Inst::new(Op::Call(callee), dst, &block.end.args, pos));
                let returned = own_result.and(dst).map(Operand::Reg);
                block.end = Terminator::exit(Flow::Return, returned.as_slice(), pos);
            }
            replace_calls(&mut block, func, &operations);
            func.blocks[id] = block;
        }
    }
    tierce_ir::verify(&program).map_err(|error| error.to_string())?;
    Ok(program)
}

fn replace_calls(block: &mut BasicBlock, func: &mut Function, operations: &[Option<Op>]) {
    // Where the last call that stays is, and whether the call before this instruction has been replaced.
    let (mut last_call, mut is_replaced) = (None, false);
    for mut inst in std::mem::take(&mut block.insts) {
        let operation = match inst.op {
            Op::Call(Callee::Direct(id)) => operations[id.as_u32() as usize],
            _ => None,
        };
        let zero = || inst.dst.map(|dst| Operand::zero(func.regs[dst].ty)).into_iter().collect();
        match (inst.op, operation, last_call.zip(inst.dst)) {
            (_, Some(op @ (Op::Threw | Op::Caught)), Some((call, dst))) => {
                let outcome = func.temporary(func.regs[dst].ty);
                block.insts.insert(call + 1, Inst::new(op, Some(outcome), &[], inst.pos));
                (inst.op, inst.args, is_replaced) = (Op::Copy, [outcome.into()].into_iter().collect(), true);
            }
            (_, Some(Op::Threw | Op::Caught), None) => {
                (inst.args, inst.op, is_replaced) = (zero(), Op::Copy, true)
            }
            (_, Some(op), _) => (inst.op, is_replaced) = (op, true),
            (Op::Call(_), ..) => (last_call, is_replaced) = (Some(block.insts.len()), false),
            // An operation throws nothing.
            (Op::Threw | Op::Caught, ..) if is_replaced => (inst.args, inst.op) = (zero(), Op::Copy),
            _ => {}
        }
        block.insts.push(inst);
    }
}
