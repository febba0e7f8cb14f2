//! Tail calls of `extern`s, which only deferred bodies keep.

use tierce_ir::{Callee, Flow, Inst, Op, Operand, Program, Terminator};

/// Turns each tail call of an `extern` into a call and a return. That is quicker, and a failure then has a location.
pub(super) fn return_from_externs(program: &mut Program) {
    for id in program.functions.keys() {
        for block in program.functions[id].blocks.keys() {
            let Flow::TailCall(Callee::Direct(callee)) = program.functions[id].blocks[block].end.flow else {
                continue;
            };
            if program.functions[callee].is_extern() {
                let func = &mut program.functions[id];
                let results: Vec<_> =
                    program.types.signature(func.sig).results().map(|ty| func.temporary(ty)).collect();
                let block = &mut func.blocks[block];
                let (call, pos) = (Op::Call(Callee::Direct(callee)), block.end.pos);
                block.insts.push(Inst::new(call, results.first().copied(), &block.end.args, pos));
                let further = (0..).zip(&results).skip(1);
                block.insts.extend(
                    further.map(|(index, &dst)| Inst::new(Op::CallResult(index), Some(dst), &[], pos)),
                );
                let results: Vec<_> = results.into_iter().map(Operand::Reg).collect();
                block.end = Terminator::exit(Flow::Return, &results, pos);
            }
        }
    }
}
