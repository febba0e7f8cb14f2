//! One view of calls, tail calls and forks.

use tierce_ir::{BasicBlock, Callee, Flow, Function, Inst, Op, Operand, Pos};

/// A call, a tail call or a fork.
pub(crate) struct CallSite<'f> {
    pub(crate) callee: Callee,
    /// With the procedure value first, if indirect.
    operands: &'f [Operand],
    pub(crate) pos: Pos,
    pub(crate) is_fork: bool,
}

impl<'f> CallSite<'f> {
    pub(crate) fn of(inst: &'f Inst) -> Option<Self> {
        let (Op::Call(callee) | Op::Fork(callee)) = inst.op else { return None };
        Some(Self { callee, operands: &inst.args, pos: inst.pos, is_fork: inst.synchronises() })
    }

    pub(crate) fn of_tail(end: &'f tierce_ir::Terminator) -> Option<Self> {
        let Flow::TailCall(callee) = end.flow else { return None };
        Some(Self { callee, operands: &end.args, pos: end.pos, is_fork: false })
    }

    /// The block's instruction of this index; past the last, its terminator.
    pub(crate) fn at(code: &'f BasicBlock, index: usize) -> Option<Self> {
        code.insts.get(index).map_or_else(|| Self::of_tail(&code.end), Self::of)
    }

    pub(crate) fn all(func: &'f Function) -> impl Iterator<Item = Self> {
        func.blocks
            .values()
            .flat_map(|code| code.insts.iter().filter_map(Self::of).chain(Self::of_tail(&code.end)))
    }

    pub(crate) fn args(&self) -> &'f [Operand] {
        &self.operands[usize::from(self.target().is_some())..]
    }

    /// The procedure value of an indirect call.
    pub(crate) fn target(&self) -> Option<Operand> {
        matches!(self.callee, Callee::Indirect(_)).then(|| self.operands[0])
    }
}
