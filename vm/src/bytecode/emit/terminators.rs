//! The bytecode that ends a block.

use tierce_abi::Action;
use tierce_ir::internal::{CallTarget, FlowView};
use tierce_ir::{BlockId, Cmp, Operand, TrapKind};

use super::Emitter;
use crate::bytecode::choose::Comparand;
use crate::bytecode::instr::Instr;

/// A loop's test is repeated at its end, in place of a jump, if it has at most this many instructions, and
/// none has over twice as many operands.
const REPEATED_TEST: usize = 4;

impl Emitter<'_> {
    /// `next` is the block whose code comes after this one's.
    pub(super) fn terminator(&mut self, id: BlockId, next: Option<BlockId>) {
        let end = &self.func.blocks[id].end;
        let last = match end.view() {
            FlowView::Jump => return self.jump(id, next),
            FlowView::Branch(cmp, a, b) => return self.branch(id, cmp, a, b, next),
            FlowView::Switch { value, cases } => {
                let a = self.slot(value, 0);
                let switch = match *cases {
                    [first, .., last] if last.abs_diff(first) == cases.len() as u64 - 1 => {
                        Instr::DenseSwitch { a, count: cases.len() as u32, first }
                    }
                    _ => {
                        self.code.switches.push(cases.into());
                        Instr::Switch { a, switch: self.code.switches.len() as u32 - 1 }
                    }
                };
                self.push(switch);
                return (0..end.edges.len()).for_each(|edge| self.take_edge(id, edge));
            }
            FlowView::Return(results) => {
                for (index, &result) in (0..).zip(results).skip(1) {
                    let a = self.slot(result, 0);
                    self.push(Instr::SetResult { a, index });
                }
                Instr::Return { a: results.first().map_or(self.slots.scratch, |&value| self.slot(value, 0)) }
            }
            FlowView::TailCall(call) => {
                let (a, count) = (self.pass(call.args), call.args.len() as u16);
                match call.target {
                    CallTarget::Direct(id) => Instr::TailCall { a, count, callee: (self.linkage.callee)(id) },
                    CallTarget::Indirect(_, value) => {
                        Instr::TailCallValue { a, count, b: self.callee(value) }
                    }
                }
            }
            FlowView::Unreachable => self.runtime_call(0, Action::Trap(TrapKind::AssertionFailed, None)),
        };
        self.push(last);
    }

    fn jump(&mut self, id: BlockId, next: Option<BlockId>) {
        let target = self.func.blocks[id].end.edges[0].target;
        if Some(target) == next {
            return;
        }
        let block = &self.func.blocks[target];
        let is_short_test = block.insts.len() <= REPEATED_TEST
            && block.insts.iter().all(|inst| inst.args.len() <= 2 * REPEATED_TEST)
            && block.end.comparison().is_some();
        if is_short_test && self.linkage.counters.is_none() {
            self.block(target, next)
        } else {
            self.take_edge(id, 0)
        }
    }

    fn branch(&mut self, id: BlockId, cmp: Cmp, a: Operand, b: Operand, next: Option<BlockId>) {
        let end = &self.func.blocks[id].end;
        let (cmp, a, b) = if a.reg().is_none() { (cmp.swapped(), b, a) } else { (cmp, a, b) };
        let a = self.slot(a, 0);
        let b = b.bits().map_or_else(|| Comparand::Slot(self.slot(b, 1)), Comparand::Constant);
        // In profiled code, each edge has a jump of its own, which counts it.
        if self.linkage.counters.is_some() {
            let branch = self.push(Instr::branch(cmp, false, a, b, 0));
            self.take_edge(id, 0);
            self.patch_jump(branch, self.code.instrs.len());
            return self.take_edge(id, 1);
        }
        let taken = usize::from(Some(end.edges[0].target) == next);
        let branch = self.push(Instr::branch(cmp, taken == 0, a, b, 0));
        self.jumps.push((branch, end.edges[taken].target));
        if Some(end.edges[1 - taken].target) != next {
            self.take_edge(id, 1 - taken);
        }
    }

    /// One instruction that takes an edge, and counts it if the procedure is profiled.
    fn take_edge(&mut self, id: BlockId, edge: usize) {
        let counter = self.counter(|map| Some(map.edges(id)? + edge));
        let jump =
            self.push(counter.map_or(Instr::Jump { to: 0 }, |counter| Instr::CountJump { to: 0, counter }));
        self.jumps.push((jump, self.func.blocks[id].end.edges[edge].target));
    }
}
