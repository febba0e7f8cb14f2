//! A program with a copy of the callee for each direct call, so that simple analyses of it tell calls apart.

use std::collections::VecDeque;

use cranelift_entity::PrimaryMap;
use tierce_ir::{Callee, Flow, FuncId, Op, Program};

/// The most instructions in all the copies. Later calls share the original procedure; a recursive call goes to
/// the copy that is running.
const MAX_COPIED: usize = 50_000;

/// Also returns the source procedure of each copy. The originals keep their numbers.
pub(super) fn expand(source: &Program, main: FuncId) -> (Program, PrimaryMap<FuncId, FuncId>) {
    let mut program = source.clone();
    let mut sources: PrimaryMap<FuncId, FuncId> = source.functions.keys().collect();
    let mut callers: PrimaryMap<FuncId, Option<FuncId>> = source.functions.keys().map(|_| None).collect();
    let (mut work, mut room) = (VecDeque::from([main]), MAX_COPIED);
    while let Some(caller) = work.pop_front() {
        let mut blocks = std::mem::take(&mut program.functions[caller].blocks);
        for code in blocks.values_mut() {
            let calls = code.insts.iter_mut().filter_map(|inst| {
                if let Op::Call(callee) | Op::Fork(callee) = &mut inst.op { Some(callee) } else { None }
            });
            let tail_call = if let Flow::TailCall(callee) = &mut code.end.flow { Some(callee) } else { None };
            for callee in calls.chain(tail_call) {
                let Callee::Direct(id) = callee else { continue };
                let original = &source.functions[*id];
                let mut stack = std::iter::successors(Some(caller), |&func| callers[func]);
                if let Some(running) = stack.find(|&func| sources[func] == *id) {
                    *id = running;
                } else if let Some(left) =
                    room.checked_sub(original.size() + 16).filter(|_| !original.is_extern())
                {
                    let origin = sources.push(*id);
                    callers.push(Some(caller));
                    program.functions.push(tierce_ir::Function { origin, ..original.clone() });
                    work.push_back(origin);
                    (*id, room) = (origin, left);
                }
            }
        }
        program.functions[caller].blocks = blocks;
    }
    (program, sources)
}
