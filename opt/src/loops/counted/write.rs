//! From a [`Region`] back to blocks.

use tierce_ir::{BinOp, BlockId, Cmp, Edge, Function, Inst, Op, Pos, Terminator};

use super::{Counted, Region, Step};
use crate::edit::copy;
use crate::loops::nest::{Loop, REMAINDER_WEIGHT};

/// What a pass made of a region, with the text of its remark.
pub(crate) enum Rewrite {
    /// The new loops run all the iterations.
    Complete(&'static str),
    /// The original loop runs the last few iterations. The region's outputs are the registers that it starts
    /// from.
    WithRemainder(&'static str),
}

impl Rewrite {
    pub(super) fn remark(&self) -> &'static str {
        let (Self::Complete(remark) | Self::WithRemainder(remark)) = self;
        remark
    }
}

/// Adds the region's new loops to the function, and puts the guard in the preheader of `first`. `blocks` are
/// those of the original loops.
pub(super) fn write(region: Region<'_>, first: &Loop, blocks: &[BlockId], rewrite: &Rewrite) {
    let Region { guard, loops, after, outputs, exit, pos, guard_may_fail, .. } = region;
    let start = guard.func.add_block(Vec::new(), Terminator::jump(exit, pos));
    let mut writer = Writer { func: guard.func, at: start, pos };
    loops.into_iter().for_each(|counted| writer.counted(counted));
    writer.steps(after);
    let Writer { func, at, .. } = writer;
    // The outputs are assigned through temporaries, as the value of one may be the register of another.
    let saved: Vec<_> = outputs.iter().map(|&(reg, _)| func.temporary(func.regs[reg].ty)).collect();
    let saves = outputs.iter().zip(&saved).map(|(&(_, value), &saved)| copy(saved, value, pos));
    let moves = outputs.iter().zip(&saved).map(|(&(reg, _), &saved)| copy(reg, saved.into(), pos));
    func.blocks[at].insts.extend(saves.chain(moves));
    func.blocks[at].end = Terminator::jump(exit, pos);
    match rewrite {
        _ if guard_may_fail => {}
        Rewrite::Complete(_) => blocks.iter().for_each(|&block| func.blocks[block].cold = true),
        Rewrite::WithRemainder(_) => {
            func.blocks[first.latches[0]].end.edges.iter_mut().for_each(|edge| edge.weight = REMAINDER_WEIGHT)
        }
    }
    guard.emit(first.preheader, start, first.header);
}

struct Writer<'f> {
    func: &'f mut Function,
    at: BlockId,
    pos: Pos,
}

impl Writer<'_> {
    fn push(&mut self, inst: Inst) {
        self.func.blocks[self.at].insts.push(inst);
    }

    fn steps(&mut self, steps: Vec<Step>) {
        for step in steps {
            match step {
                Step::Inst(inst) => self.push(inst),
                Step::Loop(inner) => self.counted(inner),
            }
        }
    }

    fn counted(&mut self, counted: Counted) {
        let Counted { index, from, to, by, carried, body, weights, .. } = counted;
        let pos = self.pos;
        carried.iter().for_each(|carried| self.push(copy(carried.reg, carried.first, pos)));
        self.push(copy(index, from, pos));
        let [header, after] =
            [(); 2].map(|()| self.func.add_block(Vec::new(), Terminator::jump(self.at, pos)));
        self.func.blocks[self.at].end = Terminator::jump(header, pos);
        self.at = header;
        self.steps(body);
        carried.iter().for_each(|carried| self.push(copy(carried.reg, carried.next, pos)));
        self.push(Inst::new(Op::Binary(BinOp::Add), Some(index), &[index.into(), by.into()], pos));
        let again = Edge { weight: weights[0], ..header.into() };
        let ends = Edge { weight: weights[1], ..after.into() };
        let cmp = if by > 0 { Cmp::Lt } else { Cmp::Gt };
        self.func.blocks[self.at].end = Terminator::branch(cmp, [index.into(), to], again, ends, pos);
        self.at = after;
    }
}
