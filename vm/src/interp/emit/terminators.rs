//! The bytecode that ends a block.

use tierce_abi::Action;
use tierce_ir::{BlockId, Callee, Cmp, Flow, Op, TrapKind};

use super::Emitter;
use crate::interp::bytecode::{Instr, Switch};

/// A loop's test is repeated at its end, in place of a jump, if it has at most this many instructions, and
/// none has over twice as many operands.
const REPEATED_TEST: usize = 4;

impl<'a> Emitter<'a> {
    pub(super) fn terminator(&mut self, id: BlockId, next: Option<BlockId>) {
        let end = &self.func.blocks[id].end;
        let last = match &end.flow {
            Flow::Jump => {
                let target = end.edges[0].target;
                let test = &self.func.blocks[target];
                let is_test = test.insts.len() <= REPEATED_TEST
                    && test.insts.iter().all(|inst| inst.args.len() <= 2 * REPEATED_TEST)
                    && matches!(test.end.flow, Flow::Branch(_));
                return match Some(target) == next {
                    true => (),
                    false if is_test && self.counters.is_none() => self.block(target, next),
                    false => self.follow(id, 0),
                };
            }
            Flow::Branch(cmp) => return self.branch(id, *cmp, next),
            Flow::Switch(cases) => {
                let a = self.slot(end.args[0], 0);
                self.push(Instr::Switch { a, switch: self.code.switches.len() as u32 });
                self.code.switches.push(match cases[..] {
                    [first, .., last] if last.abs_diff(first) == cases.len() as u64 - 1 => {
                        Switch::Dense(first, cases.len())
                    }
                    _ => Switch::Sparse(cases.clone()),
                });
                return (0..end.edges.len()).for_each(|edge| self.follow(id, edge));
            }
            Flow::Return => {
                Instr::Return { a: end.args.first().map_or(self.slots.scratch, |&value| self.slot(value, 0)) }
            }
            &Flow::TailCall(callee) => {
                let (a, count) = (self.pass(Op::Call(callee), &end.args), end.args.len() as u16);
                match callee {
                    Callee::Direct(id) => Instr::TailCall { a, count, callee: self.module.procedure(id) },
                    Callee::Indirect(_) => {
                        Instr::TailCallValue { a, count: count - 1, b: self.callee(end.args[0]) }
                    }
                }
            }
            Flow::Unreachable => self.perform(0, Action::Trap(TrapKind::AssertionFailed, None)),
        };
        self.push(last);
    }

    fn branch(&mut self, id: BlockId, cmp: Cmp, next: Option<BlockId>) {
        let end = &self.func.blocks[id].end;
        let (a, b) = (end.args[0], end.args[1]);
        let (cmp, a, b) = if a.reg().is_none() { (cmp.swapped(), b, a) } else { (cmp, a, b) };
        let (a, b) = (self.slot(a, 0), b.bits().map_or_else(|| Ok(self.slot(b, 1)), Err));
        if self.counters.is_some() {
            let branch = self.push(Instr::branch(cmp, false, a, b));
            self.follow(id, 0);
            self.aim(branch, self.code.instrs.len());
            return self.follow(id, 1);
        }
        let taken = usize::from(Some(end.edges[0].target) == next);
        let branch = self.push(Instr::branch(cmp, taken == 0, a, b));
        self.jumps.push((branch, end.edges[taken].target));
        if Some(end.edges[1 - taken].target) != next {
            self.follow(id, 1 - taken);
        }
    }

    /// One instruction that counts an edge, if that is wanted, and takes it.
    fn follow(&mut self, id: BlockId, edge: usize) {
        let counter = self.counter(|counters| Some(counters.map.edges(id)? + edge));
        let jump =
            self.push(counter.map_or(Instr::Jump { to: 0 }, |counter| Instr::CountJump { to: 0, counter }));
        self.jumps.push((jump, self.func.blocks[id].end.edges[edge].target));
    }
}
