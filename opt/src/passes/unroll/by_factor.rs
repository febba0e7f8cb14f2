//! Unrolls small counted loops of one block. The original loop runs the remainder.
//!
//! The unrolled loop leaves out the tests between its copies of the body. That is sound because it runs only
//! while the counter is far enough from the bound for all those tests to pass. For that it compares the
//! counter with a bound that is moved by the extra steps, and it is entered only if moving the bound does not
//! wrap.

use rustc_hash::FxHashMap;
use tierce_ir::{BinOp, Cmp, Edge, Function, Inst, Op, Operand, Reg, Terminator, Type};

use crate::context::PassContext;
use crate::loops::induction::step;
use crate::loops::nest::{Loop, Nest, REMAINDER_WEIGHT};

/// The most instructions in the unrolled loop.
const MAX_UNROLLED: usize = 64;
const MIN_TRIPS: u64 = 12;

pub(crate) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    Nest::transform(func, |func, nest| {
        let mut changed = false;
        for lp in nest.loops().filter(|lp| lp.innermost) {
            let body = &func.blocks[lp.header];
            let pos = body.end.pos;
            let factor = if 4 * body.insts.len() <= MAX_UNROLLED { 4 } else { 2 };
            let obstacle = match lp.repeats_while(func) {
                _ if body.cold || body.end.edges.iter().all(|edge| edge.weight == REMAINDER_WEIGHT) => {
                    continue;
                }
                _ if lp.blocks.len() > 1 => "its body branches",
                _ if !body.insts.iter().all(Inst::is_simple) => "it calls, allocates or writes output",
                _ if 3 * body.insts.len() > MAX_UNROLLED => "its body is large",
                _ if lp.is_shorter_than(func, MIN_TRIPS) => "it runs only a few times",
                Some((cmp, a, b))
                    if unroll(func, &lp, factor, cmp, a, b)
                        .or_else(|| unroll(func, &lp, factor, cmp.swapped(), b, a))
                        .is_some() =>
                {
                    cx.did(pos, |_| format!("loop unrolled {factor} times"));
                    changed = true;
                    continue;
                }
                _ => "no counter steps by a constant toward a fixed bound",
            };
            cx.missed(pos, |_| format!("loop not unrolled: {obstacle}"));
        }
        changed
    })
}

/// Unrolls a loop that repeats while `tested cmp bound`. `None` unless `tested` is a counter that moves
/// toward `bound`.
fn unroll(
    func: &mut Function,
    lp: &Loop,
    factor: i64,
    cmp: Cmp,
    tested: Operand,
    bound: Operand,
) -> Option<()> {
    let body = func.blocks[lp.header].clone();
    let assigned = lp.assignments(func);
    let tested_reg = tested.reg().filter(|reg| assigned.get(reg) == Some(&1))?;
    let set = body.insts.iter().position(|inst| inst.dst == Some(tested_reg))?;
    // The test may read the counter, or the sum that is copied to it.
    let copies_tested = |at: usize| body.insts[at].copied() == Some(tested);
    let mut updates = (set..body.insts.len()).filter(|&at| at == set || copies_tested(at));
    let (update, by) = updates.find_map(|at| Some((at, step(&body.insts, at)?.int()?)))?;
    let counter = body.insts[update].dst?;
    let toward = match cmp {
        Cmp::Lt | Cmp::Le if by > 0 => Cmp::Lt,
        Cmp::Gt | Cmp::Ge if by < 0 => Cmp::Gt,
        Cmp::ULt | Cmp::ULe if by > 0 => Cmp::ULt,
        Cmp::UGt | Cmp::UGe if by < 0 => Cmp::UGt,
        _ => return None,
    };
    let bound_moves = bound.reg().is_some_and(|reg| assigned.contains_key(&reg));
    if assigned[&counter] != 1 || bound_moves || i32::try_from(by).is_err() {
        return None;
    }

    let pos = body.end.pos;
    let add = |dst, a: Operand, b: i64| Inst::new(Op::Binary(BinOp::Add), Some(dst), &[a, b.into()], pos);
    let mut insts = Vec::new();
    // Each copy adds a constant to the counter's value in the first copy, so that the additions fold into
    // addresses.
    let stepped = |at: usize| {
        Some((at, body.insts[at].dst.filter(|dst| assigned[dst] == 1)?, step(&body.insts, at)?.int()?))
    };
    let counters: Vec<_> = (0..body.insts.len()).filter_map(stepped).collect();
    let mut current: FxHashMap<Reg, Reg> = FxHashMap::default();
    for copy in 1..=factor {
        for (at, inst) in body.insts.iter().enumerate() {
            if let Some(&(_, reg, by)) = counters.iter().find(|counter| counter.0 == at) {
                let next = if copy == factor { reg } else { func.temporary(Type::Int) };
                insts.push(add(next, reg.into(), i64::wrapping_mul(copy, by)));
                current.insert(reg, next);
            } else {
                let renamed = |arg: &Operand| {
                    arg.reg().and_then(|reg| current.get(&reg)).map_or(*arg, |&reg| reg.into())
                };
                insts.push(Inst { args: inst.args.iter().map(renamed).collect(), ..*inst });
            }
        }
    }
    let limit = func.temporary(Type::Int);
    let room = [counter.into(), limit.into()];
    let remainder = func.add_block(Vec::new(), body.end.clone());
    let unrolled = func.add_block(insts, body.end);
    let again = Edge { weight: MIN_TRIPS as u32, ..unrolled.into() };
    func.blocks[unrolled].end =
        Terminator::branch(cmp, room, again, Edge { weight: 1, ..remainder.into() }, pos);
    let enter = func.add_block(Vec::new(), Terminator::branch(cmp, room, unrolled, lp.header, pos));
    let preheader = &mut func.blocks[lp.preheader];
    preheader.insts.push(add(limit, bound, -(factor - 1) * by));
    preheader.end = Terminator::branch(toward, [limit.into(), bound], enter, lp.header, pos);
    Some(())
}
