//! The one change that every program gets as it is loaded.

use tierce_ir::{Callee, Flow, Inst, Op, Operand, Program, Terminator};

/// Turns each tail call of an `extern` into a call and a return. That is quicker, and a failure then has a location.
pub(super) fn return_from_externs(program: &mut Program) {
    for id in program.functions.keys() {
        for block in program.functions[id].blocks.keys() {
            let func = &program.functions[id];
            let Flow::TailCall(Callee::Direct(callee)) = func.blocks[block].end.flow else { continue };
            if program.functions[callee].is_extern() {
                let result = program.result_type(func);
                let func = &mut program.functions[id];
                let dst = result.map(|ty| func.temporary(ty));
                let block = &mut func.blocks[block];
                block.insts.push(Inst::new(
                    Op::Call(Callee::Direct(callee)),
                    dst,
                    &block.end.args,
                    block.end.pos,
                ));
                block.end = Terminator::exit(Flow::Return, dst.map(Operand::Reg).as_slice(), block.end.pos);
            }
        }
    }
}
