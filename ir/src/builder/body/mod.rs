//! The code of one procedure.

mod control;

use std::ops::{Deref, DerefMut};

use super::{Builder, FieldId};
use crate::handle::BodyStamp;
use crate::{
    BinOp, BlockId, Callee, Check, Flow, FuncId, Function, GlobalId, Inst, Loc, Op, Operand, Pos, Reg, Space,
    StructId, Terminator, Type, UnOp,
};

/// A point in a procedure's code. It can be jumped to before it is [placed](Body::place).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Label(usize, BodyStamp);

#[derive(Debug)]
pub(super) struct LabelInfo {
    func: FuncId,
    block: BlockId,
    first_jump: Option<Loc>,
    is_placed: bool,
}

impl LabelInfo {
    pub(super) fn dangling_jump(&self) -> Option<(FuncId, Loc)> {
        self.first_jump.filter(|_| !self.is_placed).map(|loc| (self.func, loc))
    }
}

/// Appends code to one procedure, in the order in which it runs. It also has every method of the
/// [`Builder`], so declarations can be made on the way.
///
/// As in the text form, locals are mutable and start at zero, code falls through into a label, and falling off the
/// end returns the zero value. Every access checks itself. Code after a jump or a return is allowed, and
/// never runs.
#[derive(Debug)]
pub struct Body<'b> {
    builder: &'b mut Builder,
    func: FuncId,
    pub(super) body_stamp: BodyStamp,
    /// The block that code is added to, unless the last one has just ended.
    open: Option<BlockId>,
}

impl Deref for Body<'_> {
    type Target = Builder;

    fn deref(&self) -> &Builder {
        self.builder
    }
}

impl DerefMut for Body<'_> {
    fn deref_mut(&mut self) -> &mut Builder {
        self.builder
    }
}

/// Registers.
impl<'b> Body<'b> {
    pub(super) fn new(builder: &'b mut Builder, func: FuncId) -> Self {
        let body_stamp = BodyStamp::fresh();
        builder.bodies.push((body_stamp, func));
        let mut body = Self { builder, func, body_stamp, open: None };
        body.current();
        body
    }

    /// The parameter with this index, from 0.
    pub fn param(&mut self, index: usize) -> Reg {
        let param = self.function().params.get(index).copied();
        param.map(|param| param.stamped(self.body_stamp)).unwrap_or_else(|| {
            self.reject(format!("there is no parameter {index}"));
            self.temporary(Type::Int)
        })
    }

    /// A new local. Its name is for people, and may repeat.
    pub fn local(&mut self, name: &str, ty: Type) -> Reg {
        let reg = self.temporary(ty);
        self.function().regs[reg].name = Some(name.into());
        reg
    }

    /// A new local without a name.
    pub fn temporary(&mut self, ty: Type) -> Reg {
        let ty = self.value_type(ty);
        self.function().temporary(ty).stamped(self.body_stamp)
    }

    /// The type of a register or a constant.
    pub fn type_of(&mut self, value: impl Into<Operand>) -> Type {
        let value = self.own_operand(value.into());
        let held = value.reg().and_then(|reg| Some(self.function().regs.get(reg)?.ty));
        held.unwrap_or_else(|| self.constant_type(value))
    }

    /// Notes a mistake in this procedure.
    pub(super) fn reject(&mut self, cause: impl std::fmt::Display) {
        if self.mistake.is_none() {
            let message = format!("in `{}`: {cause}", self.function().name);
            self.builder.reject(message);
        }
    }

    fn function(&mut self) -> &mut Function {
        &mut self.builder.program.functions[self.func]
    }
}

/// Instructions. A result is a fresh temporary.
impl Body<'_> {
    /// Any instruction, for those without a method of their own. [`Op`] lists each one's operands.
    pub fn inst(&mut self, op: Op, dst: Option<Reg>, args: &[Operand]) {
        let (op, dst) = (self.own_op(op), dst.map(|dst| self.own_reg(dst)));
        let (block, mut inst) = (self.current(), Inst::new(op, dst, args, self.pos()));
        inst.args.iter_mut().for_each(|arg| *arg = self.own_operand(*arg));
        self.function().blocks[block].insts.push(inst);
    }

    /// `local = value`.
    pub fn assign(&mut self, local: Reg, value: impl Into<Operand>) {
        self.inst(Op::Copy, Some(local), &[value.into()]);
    }

    /// `op a`.
    pub fn unary(&mut self, op: UnOp, a: impl Into<Operand>) -> Operand {
        self.compute(Op::Unary(op), op.types().1, &[a.into()])
    }

    /// `a op b`.
    pub fn binary(&mut self, op: BinOp, a: impl Into<Operand>, b: impl Into<Operand>) -> Operand {
        self.compute(Op::Binary(op), op.types().1, &[a.into(), b.into()])
    }

    /// The value of a global.
    pub fn load_global(&mut self, global: GlobalId) -> Operand {
        let ty = self.program.globals.get(global).map_or(Type::Int, |global| global.ty);
        self.compute(Op::Load(Space::Global(global)), ty, &[])
    }

    /// `global = value`.
    pub fn store_global(&mut self, global: GlobalId, value: impl Into<Operand>) {
        self.inst(Op::Store(Space::Global(global)), None, &[value.into()]);
    }

    /// A fresh struct, from a value for each field in order.
    pub fn new_struct(&mut self, id: StructId, fields: &[Operand]) -> Operand {
        self.compute(Op::NewStruct(id), Type::Struct(id), fields)
    }

    /// `object.field`.
    pub fn load_field(&mut self, object: impl Into<Operand>, field: FieldId) -> Operand {
        let owner = self.program.types.structs.get(field.owner);
        let ty = owner.and_then(|owner| owner.fields.get(field.index())).map_or(Type::Int, |field| field.ty);
        let space = self.own_field(field);
        self.compute(Op::Load(space), ty, &[object.into()])
    }

    /// `object.field = value`.
    pub fn store_field(&mut self, object: impl Into<Operand>, field: FieldId, value: impl Into<Operand>) {
        let space = self.own_field(field);
        self.inst(Op::Store(space), None, &[object.into(), value.into()]);
    }

    /// `new<cell>(length)`.
    pub fn new_block(&mut self, cell: Type, length: impl Into<Operand>) -> Operand {
        let ty = self.block_type(cell);
        let block = self.as_block("new_block", ty);
        self.compute(Op::NewBlock(block), ty, &[length.into()])
    }

    /// `len(block)`.
    pub fn length(&mut self, block: impl Into<Operand>) -> Operand {
        let block = block.into();
        let ty = self.block_type_of("length", block);
        self.compute(Op::Load(Space::Length(ty)), Type::Int, &[block])
    }

    /// `block[index]`.
    pub fn load_cell(&mut self, block: impl Into<Operand>, index: impl Into<Operand>) -> Operand {
        let block = block.into();
        let ty = self.block_type_of("load_cell", block);
        let cell = self.program.types.cell(ty).widened();
        self.compute(Op::Load(Space::Cell(ty)), cell, &[block, index.into()])
    }

    /// `block[index] = value`.
    pub fn store_cell(
        &mut self,
        block: impl Into<Operand>,
        index: impl Into<Operand>,
        value: impl Into<Operand>,
    ) {
        let block = block.into();
        let ty = self.block_type_of("store_cell", block);
        self.inst(Op::Store(Space::Cell(ty)), None, &[block, index.into(), value.into()]);
    }

    /// Calls a procedure or a procedure value, and gives its result.
    pub fn call(&mut self, callee: impl Into<Operand>, args: &[Operand]) -> Operand {
        let (callee, operands, result) = self.resolve(callee.into(), args);
        if result.is_none() {
            let name = match callee {
                Callee::Direct(id) => format!("`{}`", self.program.functions[id].name),
                Callee::Indirect(_) => "the procedure value".into(),
            };
            self.reject(format!("{name} has no result for `call` to give; `perform` calls such a procedure"));
        }
        self.compute(Op::Call(callee), result.unwrap_or(Type::Int), &operands)
    }

    /// Calls a procedure or a procedure value for its effects alone.
    pub fn perform(&mut self, callee: impl Into<Operand>, args: &[Operand]) {
        let (callee, operands, _) = self.resolve(callee.into(), args);
        self.inst(Op::Call(callee), None, &operands);
    }

    /// Writes numbers, `[byte]`s and [texts](Builder::text), with nothing between them.
    pub fn write(&mut self, values: &[Operand]) {
        self.inst(Op::Write { line: false }, None, values);
    }

    /// Writes them with spaces between and a newline after.
    pub fn print(&mut self, values: &[Operand]) {
        self.inst(Op::Write { line: true }, None, values);
    }

    /// Traps as `assertion failed`, with this message, if `condition` is 0.
    pub fn assert(&mut self, condition: impl Into<Operand>, message: &str) {
        let message = self.text(message);
        self.inst(Op::Check(Check::Assert), None, &[condition.into(), message]);
    }

    fn compute(&mut self, op: Op, ty: Type, args: &[Operand]) -> Operand {
        let dst = self.temporary(ty);
        self.inst(op, Some(dst), args);
        dst.into()
    }

    fn block_type_of(&mut self, method: &str, block: Operand) -> crate::BlockType {
        let ty = self.type_of(block);
        self.as_block(method, ty)
    }

    fn as_block(&mut self, method: &str, ty: Type) -> crate::BlockType {
        let Type::Block(block) = ty else {
            let found = self.program.types.brief_name(ty);
            self.reject(format!("the operand of `{method}` is not a block: its type is `{found}`"));
            return crate::BlockType::INTS;
        };
        block
    }

    /// What is called, the call's operands and its result's type.
    fn resolve(&mut self, callee: Operand, args: &[Operand]) -> (Callee, Vec<Operand>, Option<Type>) {
        let callee = self.own_operand(callee);
        let ty = self.type_of(callee);
        let Type::Func(sig) = ty else {
            let found = self.program.types.brief_name(ty);
            self.reject(format!("what is called is not a procedure: its type is `{found}`"));
            return (Callee::Direct(self.func), Vec::new(), None);
        };
        let result = self.program.types.signature(sig).result;
        if let Operand::Func(id) = callee {
            (Callee::Direct(id), args.to_vec(), result)
        } else {
            (Callee::Indirect(sig), [&[callee], args].concat(), result)
        }
    }
}

impl Body<'_> {
    fn current(&mut self) -> BlockId {
        let block = self.open.unwrap_or_else(|| self.new_basic_block());
        *self.open.insert(block)
    }

    /// Adds a block that returns the zero value, until it is given another terminator.
    fn new_basic_block(&mut self) -> BlockId {
        let zero = self.program.result_type(&self.program.functions[self.func]).map(Operand::zero);
        let end = Terminator::exit(Flow::Return, zero.as_slice(), self.pos());
        self.function().add_block(Vec::new(), end)
    }

    fn pos(&self) -> Pos {
        self.loc.into()
    }
}

impl From<FuncId> for Operand {
    fn from(func: FuncId) -> Self {
        Self::Func(func)
    }
}
