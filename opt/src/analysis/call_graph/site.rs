//! One view of calls, tail calls and forks.

use tierce_ir::internal::CallView;
use tierce_ir::{BasicBlock, Callee, Function, Inst, Op, Operand, Pos, Terminator};

/// A call, a tail call or a fork.
pub(crate) struct CallSite<'f> {
    pub(crate) callee: Callee,
    call: CallView<'f>,
    pub(crate) pos: Pos,
    pub(crate) is_fork: bool,
}

impl<'f> CallSite<'f> {
    /// A call or a tail call.
    pub(crate) fn new(call: CallView<'f>, pos: Pos) -> Self {
        Self { callee: call.callee(), call, pos, is_fork: false }
    }

    /// The call graph rests on this, so every operation must say whether it runs a procedure.
    pub(crate) fn of(inst: &'f Inst) -> Option<Self> {
        match inst.op {
            Op::Call(callee) => Some(Self::new(callee.view(&inst.args), inst.pos)),
            Op::Fork(callee) => Some(Self { is_fork: true, ..Self::new(callee.view(&inst.args), inst.pos) }),
            Op::Copy
            | Op::Unary(_)
            | Op::Binary(_)
            | Op::Select
            | Op::Vector(..)
            | Op::Check(_)
            | Op::Require(_)
            | Op::CheckType(_) => None,
            Op::Load(_) | Op::Store(_) | Op::StoreBytes(_) | Op::Free(_) | Op::Fill(_) | Op::CopyCells(_) => {
                None
            }
            Op::NewBlock(_) | Op::NewStruct(_) | Op::FrameBlock(_) | Op::FrameStruct(_) | Op::NewString => {
                None
            }
            Op::Write { .. } | Op::WriteChar | Op::WriteFloat(_) | Op::ReadByte => None,
            Op::LoadBytes(_) | Op::SharedLiteral(_) | Op::Resize(_) | Op::CompareBytes => None,
            Op::LoadLinear(_) | Op::StoreLinear(_) | Op::AsProcedure(_) => None,
            Op::ToAny | Op::Is(_) | Op::As(_) => None,
            Op::CallResult(_) | Op::Threw | Op::Caught | Op::Throw => None,
            Op::Join | Op::Acquire(_) | Op::Release(_) | Op::Fuel => None,
        }
    }

    pub(crate) fn of_tail(end: &'f Terminator) -> Option<Self> {
        end.tail_call().map(|call| Self::new(call, end.pos))
    }

    /// The site at an index in a block. The index after the last instruction stands for the terminator.
    pub(crate) fn at(code: &'f BasicBlock, index: usize) -> Option<Self> {
        code.insts.get(index).map_or_else(|| Self::of_tail(&code.end), Self::of)
    }

    pub(crate) fn all(func: &'f Function) -> impl Iterator<Item = Self> {
        func.blocks
            .values()
            .flat_map(|code| code.insts.iter().filter_map(Self::of).chain(Self::of_tail(&code.end)))
    }

    pub(crate) fn args(&self) -> &'f [Operand] {
        self.call.args
    }

    /// The procedure value of an indirect call.
    pub(crate) fn target(&self) -> Option<Operand> {
        self.call.procedure_value()
    }
}

/// Whether the call at an index in a block catches exceptions. A tail call, past the instructions, never does.
pub(crate) fn catches(code: &BasicBlock, index: usize) -> bool {
    code.insts.get(index).is_some_and(|inst| matches!(inst.op, Op::Call(_))) && code.catches(index)
}
