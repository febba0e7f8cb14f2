//! The code of one procedure.

mod calls;
mod control;
mod numbers;
mod objects;

use std::ops::{Deref, DerefMut};

use super::{Builder, narrowed};
use crate::handle::BodyStamp;
use crate::{
    BlockId, Check, Flow, FuncId, Function, GlobalId, Inst, Loc, Op, Operand, Operands, Pos, Reg, Space,
    Terminator, Type, UnOp,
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
    /// Each open `try`'s handler and the register for its exception, outermost first.
    handlers: Vec<(Label, Reg)>,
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
        let mut body = Self { builder, func, body_stamp, open: None, handlers: Vec::new() };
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

    /// The type of a register or a constant. A number counts as an `int` or a `float`.
    pub fn type_of(&mut self, value: impl Into<Operand>) -> Type {
        let value = self.own_operand(value.into());
        self.register_type(value).unwrap_or_else(|| self.constant_type(value))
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
        if matches!(op, Op::Call(_) | Op::Throw) && !self.handlers.is_empty() {
            self.reject("after `begin_try`, a call or a `throw` needs its own method, as `inst` adds no jump to the handler");
        }
        self.append(op, dst, args);
    }

    /// `local = value`.
    pub fn assign(&mut self, local: Reg, value: impl Into<Operand>) {
        self.inst(Op::Copy, Some(local), &[value.into()]);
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

    /// Writes numbers, `[byte]`s and [texts](Builder::text), with nothing between them.
    pub fn write(&mut self, values: &[Operand]) {
        self.output(false, values);
    }

    /// Writes them with spaces between and a newline after.
    pub fn print(&mut self, values: &[Operand]) {
        self.output(true, values);
    }

    /// Traps as `assertion failed`, with this message, if `condition` is 0.
    pub fn assert(&mut self, condition: impl Into<Operand>, message: &str) {
        let message = self.text(message);
        self.inst(Op::Check(Check::Assert), None, &[condition.into(), message]);
    }

    fn compute(&mut self, op: Op, ty: Type, args: &[Operand]) -> Operand {
        let dst = self.temporary(ty);
        self.append(op, Some(dst), args);
        dst.into()
    }

    fn append(&mut self, op: Op, dst: Option<Reg>, args: &[Operand]) {
        let (op, dst) = (self.own_op(op), dst.map(|dst| self.own_reg(dst)));
        let dst_type = dst.and_then(|dst| self.register_type(dst.into()));
        let mut inst = Inst::new(op, dst, args, self.pos());
        for (index, arg) in inst.args.iter_mut().enumerate() {
            *arg = self.fitted(*arg, self.program.wanted_by(op, index, dst_type));
        }
        let block = self.current();
        self.function().blocks[block].insts.push(inst);
    }

    /// An operand as the program holds it in a place that wants `ty`.
    fn fitted(&mut self, operand: Operand, ty: Option<Type>) -> Operand {
        let operand = self.own_operand(operand);
        match ty {
            Some(Type::Any) if self.register_type(operand).is_some_and(Type::is_object) => {
                let any = self.to_any(operand);
                self.own_operand(any)
            }
            Some(ty) => narrowed(operand, ty).unwrap_or_else(|cause| {
                self.reject(cause);
                operand
            }),
            None => operand,
        }
    }

    fn register_type(&self, operand: Operand) -> Option<Type> {
        Some(self.program.functions[self.func].regs.get(operand.reg()?)?.ty)
    }

    fn output(&mut self, line: bool, values: &[Operand]) {
        let wide = |&value: &Operand| match self.register_type(value) {
            Some(Type::I32) => self.unary(UnOp::SignExtend, value),
            Some(Type::F32) => self.unary(UnOp::Decimal, value),
            _ => value,
        };
        let values: Operands = values.iter().map(wide).collect();
        self.inst(Op::Write { line }, None, &values);
    }
}

impl Body<'_> {
    fn current(&mut self) -> BlockId {
        let block = self.open.unwrap_or_else(|| self.new_basic_block());
        *self.open.insert(block)
    }

    /// Adds a block that returns zero values, until it is given another terminator.
    fn new_basic_block(&mut self) -> BlockId {
        let zeros: Operands = self.signature().results().map(Operand::zero).collect();
        let end = Terminator::exit(Flow::Return, &zeros, self.pos());
        self.function().add_block(Vec::new(), end)
    }

    fn signature(&self) -> &crate::Signature {
        self.program.types.signature(self.program.functions[self.func].sig)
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
