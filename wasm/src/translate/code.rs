//! The function that is being built, and the point at which it grows.

use tierce_ir::{
    BinOp, BlockId, Cmp, Flow, Function, Inst, Loc, Op, Operand, Pos, Reg, Space, Terminator, TrapKind, Type,
    UnOp,
};

use crate::FuncType;

/// A comparison with its operands.
#[derive(Clone, Copy)]
pub(super) struct Condition(pub(super) Cmp, pub(super) [Operand; 2]);

pub(super) struct Code {
    func: Function,
    /// The block that is open. There is none after a jump, until a label is placed.
    current: Option<BlockId>,
    pos: Pos,
    /// A measure of its size so far, and the limit on that.
    operands: usize,
    most_operands: usize,
}

impl Code {
    pub(super) fn new(declared: &Function, ty: &FuncType, most_operands: usize) -> Self {
        let func = Function { is_deferred: false, ..declared.clone() };
        let mut code = Self { func, current: None, pos: declared.loc.into(), operands: 0, most_operands };
        code.func.params = (0..).zip(&ty.params).map(|(index, ty)| code.local(index, ty.lowered())).collect();
        code.current = Some(code.label());
        code
    }

    pub(super) fn finish(self) -> Function {
        self.func
    }

    pub(super) fn params(&self) -> &[Reg] {
        &self.func.params
    }

    pub(super) fn is_too_large(&self) -> bool {
        self.operands > self.most_operands
    }

    /// Counts operands that the translation keeps outside the IR.
    pub(super) fn count_operands(&mut self, count: usize) {
        self.operands += count;
    }

    pub(super) fn move_to(&mut self, loc: Loc) {
        self.pos = loc.into();
    }

    pub(super) fn is_reachable(&self) -> bool {
        self.current.is_some()
    }

    pub(super) fn temporary(&mut self, ty: Type) -> Reg {
        self.func.temporary(ty)
    }

    pub(super) fn local(&mut self, index: u32, ty: Type) -> Reg {
        self.named(&format!("local{index}"), ty)
    }

    pub(super) fn named(&mut self, name: &str, ty: Type) -> Reg {
        let reg = self.temporary(ty);
        self.func.regs[reg].name = Some(name.into());
        reg
    }

    pub(super) fn type_of(&self, reg: Reg) -> Type {
        self.func.regs[reg].ty
    }

    pub(super) fn is_local(&self, operand: Operand) -> bool {
        operand.reg().is_some_and(|reg| self.func.regs[reg].name.is_some())
    }

    fn insts(&mut self) -> &mut Vec<Inst> {
        &mut self.func.blocks[self.current.expect("the code can be reached")].insts
    }
}

/// Instructions.
impl Code {
    pub(super) fn emit(&mut self, op: Op, dst: Option<Reg>, args: &[Operand]) {
        self.operands += 1 + args.len();
        let inst = Inst::new(op, dst, args, self.pos);
        self.insts().push(inst);
    }

    pub(super) fn emit_at_entry(&mut self, op: Op, dst: Reg) {
        let inst = Inst::new(op, Some(dst), &[], self.func.loc.into());
        self.func.blocks[BlockId::ENTRY].insts.insert(0, inst);
    }

    pub(super) fn compute(&mut self, op: Op, ty: Type, args: &[Operand]) -> Operand {
        let dst = self.temporary(ty);
        self.emit(op, Some(dst), args);
        dst.into()
    }

    /// Loads from an address that is known to be valid. No memory or table is ever `null` or freed.
    pub(super) fn load_proven(&mut self, space: Space, ty: Type, address: &[Operand]) -> Operand {
        let value = self.compute(Op::Load(space), ty, address);
        self.insts().last_mut().expect("it was just added").proven = true;
        value
    }

    pub(super) fn unary(&mut self, op: UnOp, a: Operand) -> Operand {
        self.compute(Op::Unary(op), op.types().1, &[a])
    }

    pub(super) fn binary(&mut self, op: BinOp, a: Operand, b: impl Into<Operand>) -> Operand {
        self.compute(Op::Binary(op), op.types().1, &[a, b.into()])
    }

    pub(super) fn assign(&mut self, dst: Reg, value: Operand) {
        if value != dst.into() {
            self.emit(Op::Copy, Some(dst), &[value]);
        }
    }

    /// An `i32` as an `int`, without a sign.
    pub(super) fn unsigned(&mut self, value: Operand) -> Operand {
        match value.int() {
            Some(constant) => Operand::Int((constant as u32).into()),
            None => self.unary(UnOp::ZeroExtend, value),
        }
    }

    /// Traps unless the comparison holds.
    pub(super) fn require(&mut self, cmp: Cmp, a: Operand, b: Operand, otherwise: TrapKind) {
        let holds = self.binary(BinOp::Cmp(cmp), a, b);
        self.emit(Op::Require(otherwise), None, &[holds]);
    }

    /// The last instruction, if it gave this temporary. A temporary is on the stack once, so whoever has popped it may
    /// change that instruction.
    fn producer(&mut self, value: Operand) -> Option<&mut Inst> {
        let temporary = value.reg().filter(|_| !self.is_local(value))?;
        self.insts().last_mut().filter(|inst| inst.dst == Some(temporary))
    }

    /// Assigns a value that has been popped, without a copy if it has only just been computed.
    pub(super) fn assign_popped(&mut self, dst: Reg, value: Operand) {
        match self.producer(value) {
            Some(inst) => inst.dst = Some(dst),
            None => self.assign(dst, value),
        }
    }

    /// Gives a comparison's outcome as an `i32`.
    pub(super) fn compare(&mut self, Condition(cmp, [a, b]): Condition) -> Operand {
        let holds = self.binary(BinOp::Cmp(cmp), a, b);
        self.unary(UnOp::Wrap, holds)
    }

    /// If [`compare`](Self::compare) has only just given a value that has been popped, takes its instructions back.
    pub(super) fn take_comparison(&mut self, value: Operand) -> Option<Condition> {
        self.producer(value)?;
        let [.., comparison, wrap] = &self.insts()[..] else { return None };
        let Op::Binary(BinOp::Cmp(cmp)) = comparison.op else { return None };
        if wrap.op != Op::Unary(UnOp::Wrap) || wrap.args[0].reg() != comparison.dst {
            return None;
        }
        let (condition, kept) =
            (Condition(cmp, [comparison.args[0], comparison.args[1]]), self.insts().len() - 2);
        self.insts().truncate(kept);
        Some(condition)
    }
}

/// Blocks.
impl Code {
    /// A block that can be jumped to before it is placed.
    pub(super) fn label(&mut self) -> BlockId {
        self.func.add_block(Vec::new(), Terminator::exit(Flow::Unreachable, &[], self.pos))
    }

    /// Goes on in this block. Code that can be reached falls through into it.
    pub(super) fn place(&mut self, label: BlockId) {
        if self.is_reachable() {
            self.jump(label);
        }
        self.current = Some(label);
    }

    pub(super) fn end(&mut self, flow: Flow, args: &[Operand], targets: impl IntoIterator<Item = BlockId>) {
        let mut end = Terminator::exit(flow, args, self.pos);
        end.edges.extend(targets.into_iter().map(Into::into));
        self.operands += 1 + args.len() + end.edges.len();
        self.func.blocks[self.current.take().expect("the code can be reached")].end = end;
    }

    pub(super) fn jump(&mut self, target: BlockId) {
        self.end(Flow::Jump, &[], [target]);
    }

    pub(super) fn branch(&mut self, Condition(cmp, args): Condition, yes: BlockId, no: BlockId) {
        self.end(Flow::Branch(cmp), &args, [yes, no]);
    }

    /// Goes to `target` if the condition holds, and otherwise on.
    pub(super) fn jump_if(&mut self, condition: Condition, target: BlockId) {
        let next = self.label();
        self.branch(condition, target, next);
        self.place(next);
    }

    pub(super) fn trap(&mut self, kind: TrapKind) {
        self.emit(Op::Require(kind), None, &[Operand::Int(0)]);
        self.end(Flow::Unreachable, &[], []);
    }
}
