//! Partial inlining: inlines just the first test of a procedure that often returns at once, as in a recursion's base case.
//!
//! If the test does not return, the procedure is called and repeats it. That is sound because the test has no effect,
//! assigns no parameter, and has passed its checks already.

use tierce_ir::{BlockId, Callee, Flow, Function, Op, Operand, Terminator};

const MAX_SIZE: usize = 10;
/// The early return must be taken at least once in this many calls.
const MAX_BIAS: u64 = 5;

/// A body that tests as `body` does, and then returns or calls the procedure.
pub(super) fn of(body: &Function) -> Option<Function> {
    let entry = &body.blocks[BlockId::ENTRY];

    let can_repeat = entry
        .insts
        .iter()
        .all(|inst| inst.is_pure_or_check() && inst.dst.is_none_or(|dst| !body.params.contains(&dst)));
    if !can_repeat || entry.end.comparison().is_none() {
        return None;
    }
    let calls: u64 = entry.end.edges.iter().map(|edge| u64::from(edge.weight)).sum();
    let early_return = entry.end.edges.iter().position(|edge| {
        let code = &body.blocks[edge.target];
        let is_short = entry.insts.len() + code.insts.len() <= MAX_SIZE;
        let is_plain = code.insts.iter().all(|inst| !matches!(inst.op, Op::Call(_)));
        code.end.flow == Flow::Return && is_short && is_plain && u64::from(edge.weight) * MAX_BIAS >= calls
    })?;
    let mut start = Function { blocks: [entry.clone()].into_iter().collect(), ..body.clone() };
    let args: Vec<_> = body.params.iter().map(|&param| Operand::Reg(param)).collect();
    let call = Terminator::exit(Flow::TailCall(Callee::Direct(body.origin)), &args, entry.end.pos);
    let targets = [
        start.blocks.push(body.blocks[entry.end.edges[early_return].target].clone()),
        start.add_block(Vec::new(), call),
    ];
    let edges = &mut start.blocks[BlockId::ENTRY].end.edges;
    (edges[early_return].target, edges[1 - early_return].target) = targets.into();
    crate::edit::cleanup::compact_registers(&mut start);
    Some(start)
}
