//! Appends instructions to a function.

use smallvec::SmallVec;

use crate::{BinOp, BlockId, Cmp, Flow, Function, Inst, Loc, Op, Operand, Pos, Reg, Terminator, Type};

/// The parts of a Bril value.
pub(super) type Value = SmallVec<[Operand; 3]>;
/// The registers that hold them.
pub(super) type Regs = SmallVec<[Reg; 3]>;

pub(super) fn operands(regs: &[Reg]) -> Value {
    regs.iter().map(|&reg| reg.into()).collect()
}

pub(super) struct Emitter {
    pub func: Function,
    pub block: BlockId,
    pub pos: Pos,
}

impl Emitter {
    pub(super) fn new(func: Function) -> Self {
        let mut emitter = Self { pos: func.loc.into(), func, block: BlockId::ENTRY };
        emitter.new_block();
        emitter
    }

    pub(super) fn at(&mut self, loc: Loc) {
        self.pos = loc.into();
    }

    pub(super) fn new_block(&mut self) -> BlockId {
        self.func.add_block(Vec::new(), Terminator::exit(Flow::Unreachable, &[], self.pos))
    }

    pub(super) fn param(&mut self, ty: Type) -> Operand {
        let reg = self.func.temporary(ty);
        self.func.params.push(reg);
        reg.into()
    }

    pub(super) fn push(&mut self, op: Op, dst: Option<Reg>, args: &[Operand]) {
        self.func.blocks[self.block].insts.push(Inst::new(op, dst, args, self.pos));
    }

    pub(super) fn value(&mut self, op: Op, ty: Type, args: &[Operand]) -> Operand {
        let dst = self.func.temporary(ty);
        self.push(op, Some(dst), args);
        dst.into()
    }

    pub(super) fn copy(&mut self, to: &[Reg], from: &[Operand]) {
        to.iter().zip(from).for_each(|(&to, &from)| self.push(Op::Copy, Some(to), &[from]));
    }

    pub(super) fn binary(&mut self, op: BinOp, a: Operand, b: impl Into<Operand>) -> Operand {
        self.value(Op::Binary(op), op.types().1, &[a, b.into()])
    }

    pub(super) fn compare(&mut self, cmp: Cmp, a: Operand, b: impl Into<Operand>) -> Operand {
        self.binary(BinOp::Cmp(cmp), a, b)
    }

    pub(super) fn end(&mut self, end: Terminator) {
        self.func.blocks[self.block].end = end;
    }

    pub(super) fn jump(&mut self, target: BlockId) {
        self.end(Terminator::jump(target, self.pos));
    }

    pub(super) fn ret(&mut self, args: &[Operand]) {
        self.end(Terminator::exit(Flow::Return, args, self.pos));
    }

    /// Emits code that, if the comparison holds, does `op` and returns.
    pub(super) fn finish_if(&mut self, cmp: Cmp, compared: [Operand; 2], op: Op, args: &[Operand]) {
        let (yes, no) = (self.new_block(), self.new_block());
        self.end(Terminator::branch(cmp, compared, yes, no, self.pos));
        self.block = yes;
        self.push(op, None, args);
        self.ret(&[]);
        self.block = no;
    }
}
