//! From a [`Region`] back to blocks.

use tierce_ir::{BinOp, BlockId, Cmp, Edge, Function, Inst, Op, Pos, Terminator};

use super::{Counted, Region, Step};
use crate::edit::copy;
use crate::loops::nest::{LEFTOVERS, Loop};

/// What a pass made of a region, with the remark for it.
pub(crate) enum Done {
    /// The new loops do all the work.
    Replaced(&'static str),
    /// The original loop does the last few iterations: the outputs are its state.
    Started(&'static str),
}

impl Done {
    pub(super) fn remark(&self) -> &'static str {
        let (Self::Replaced(remark) | Self::Started(remark)) = self;
        remark
    }
}

/// Puts the guard in the preheader of `first`. `blocks` are those of the original loops.
pub(super) fn write(region: Region<'_>, first: &Loop, blocks: &[BlockId], done: &Done) {
    let Region { guard, loops, after, outputs, exit, pos, is_doubtful, .. } = region;
    let start = guard.func.add_block(Vec::new(), Terminator::jump(exit, pos));
    let mut writer = Writer { func: guard.func, at: start, pos };
    loops.into_iter().for_each(|counted| writer.counted(counted));
    writer.steps(after);
    let Writer { func, at, .. } = writer;
    // One output's value may be another's register.
    let saved: Vec<_> = outputs.iter().map(|&(reg, _)| func.temporary(func.regs[reg].ty)).collect();
    let saves = outputs.iter().zip(&saved).map(|(&(_, value), &saved)| copy(saved, value, pos));
    let moves = outputs.iter().zip(&saved).map(|(&(reg, _), &saved)| copy(reg, saved.into(), pos));
    func.blocks[at].insts.extend(saves.chain(moves));
    func.blocks[at].end = Terminator::jump(exit, pos);
    match done {
        _ if is_doubtful => {}
        Done::Replaced(_) => blocks.iter().for_each(|&block| func.blocks[block].cold = true),
        Done::Started(_) => {
            func.blocks[first.latches[0]].end.edges.iter_mut().for_each(|edge| edge.weight = LEFTOVERS)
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
