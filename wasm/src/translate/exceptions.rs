//! `throw`, `throw_ref` and `try_table`.
//!
//! An exception is a [`Symbols::exception`](crate::Symbols::exception) struct, or whatever a host function throws.
//! `catch_all` takes both.

use tierce_ir::{BlockId, Check, Cmp, Flow, Op, Operand, Reg, Space, Type, UnOp};
use wasmparser::{Catch, TryTable};

use super::Translation;
use super::code::Condition;
use super::control::Kind;
use super::stack::Values;
use crate::ValType;

/// The clauses of a `try_table`.
pub(super) struct Handler {
    clauses: Vec<Catch>,
    /// The block that tries them and the register that has the exception, once something in the body may throw.
    entry: Option<(BlockId, Reg)>,
}

impl Handler {
    pub(super) fn is_needed(&self) -> bool {
        self.entry.is_some()
    }
}

/// The operators that turn a value into the `int` that an exception holds, and those that turn it back.
fn conversions(ty: ValType) -> (&'static [UnOp], &'static [UnOp]) {
    match ty {
        ValType::I32 => (&[UnOp::SignExtend], &[UnOp::Wrap]),
        ValType::F32 => (&[UnOp::RawBits32, UnOp::ZeroExtend], &[UnOp::Wrap, UnOp::FromBits32]),
        ValType::F64 => (&[UnOp::RawBits], &[UnOp::FromBits]),
        ValType::I64 | ValType::FuncRef | ValType::ExternRef | ValType::ExnRef => (&[], &[]),
    }
}

/// The positions and the types of the values that go into one of an exception's two blocks.
fn held_together(types: &[ValType], are_references: bool) -> impl Iterator<Item = (usize, ValType)> + Clone {
    types.iter().copied().enumerate().filter(move |(_, ty)| (ty.lowered() == Type::Any) == are_references)
}

impl<'m> Translation<'m> {
    pub(super) fn begin_try(&mut self, table: TryTable) {
        self.open(Kind::Try(Handler { clauses: table.catches, entry: None }), table.ty);
    }

    /// The entry of the innermost handler, if there is one.
    fn handler(&mut self) -> Option<(BlockId, Reg)> {
        let innermost = self.frames.last()?.innermost_try?;
        let Kind::Try(handler) = &mut self.frames[innermost].kind else {
            unreachable!("it is a `try_table`")
        };
        Some(*handler.entry.get_or_insert_with(|| (self.code.label(), self.code.temporary(Type::Any))))
    }

    /// Makes the call that has just been emitted catch, if it is inside a `try_table`.
    pub(super) fn catch_from_call(&mut self) {
        if let Some((handler, exception)) = self.handler() {
            self.code.emit(Op::Caught, Some(exception), &[]);
            let threw = self.code.compute(Op::Threw, Type::Int, &[]);
            self.code.jump_if(Condition(Cmp::Ne, [threw, Operand::Int(0)]), handler);
        }
    }

    fn raise(&mut self, value: Operand) {
        if let Some((handler, exception)) = self.handler() {
            self.code.assign(exception, value);
            return self.code.jump(handler);
        }
        self.code.emit(Op::Throw, None, &[value]);
        self.code.end(Flow::Unreachable, &[], []);
    }

    fn tag_params(&self, tag: u32) -> &'m [ValType] {
        &self.module.types[self.module.tags[tag as usize] as usize].params
    }

    fn convert(&mut self, value: Operand, steps: &[UnOp]) -> Operand {
        steps.iter().fold(value, |value, &op| self.code.unary(op, value))
    }

    pub(super) fn throw(&mut self, tag: u32) {
        let (symbols, types) = (&self.module.symbols, self.tag_params(tag));
        let values = self.pop_values(types.len());
        let [numbers, references] = [false, true].map(|are_references| {
            let ((_, ty), held) =
                (symbols.exception_values(are_references), held_together(types, are_references));
            let count = held.clone().count() as i64;
            if count == 0 {
                return Operand::Null(Type::Block(ty));
            }
            let block = self.code.compute(Op::NewBlock(ty), Type::Block(ty), &[count.into()]);
            for (cell, (position, value_type)) in (0..).zip(held) {
                let value = self.convert(values[position], conversions(value_type).0);
                self.code.emit(Op::Store(Space::Cell(ty)), None, &[block, Operand::Int(cell), value]);
            }
            block
        });
        let fields = [self.load_global(symbols.tags[tag as usize], Type::Int), numbers, references];
        let exception =
            self.code.compute(Op::NewStruct(symbols.exception), Type::Struct(symbols.exception), &fields);
        let exception = self.code.compute(Op::ToAny, Type::Any, &[exception]);
        self.raise(exception);
    }

    pub(super) fn throw_ref(&mut self) {
        let exception = self.pop();
        self.code.emit(Op::Check(Check::Null), None, &[exception]);
        self.raise(exception);
    }

    /// Tries the clauses of a `try_table` that has just been closed, so that their labels count from outside it.
    pub(super) fn dispatch_exception(&mut self, handler: Handler) {
        let Some((entry, exception)) = handler.entry else { return };
        let exception = Operand::Reg(exception);
        self.code.place(entry);
        for clause in handler.clauses {
            let (tag, label, gives_reference) = match clause {
                Catch::One { tag, label } => (tag, label, false),
                Catch::OneRef { tag, label } => (tag, label, true),
                Catch::All { label } => return self.branch_with(label, Values::new()),
                Catch::AllRef { label } => return self.branch_with(label, Values::from_elem(exception, 1)),
            };
            if self.code.is_too_large() {
                break;
            }
            let next = self.code.label();
            let mut values = self.unpack(exception, tag, next);
            values.extend(gives_reference.then_some(exception));
            self.branch_with(label, values);
            self.code.place(next);
        }
        self.raise(exception);
    }

    /// Gives the values of an exception with this tag. With any other, the code goes to `otherwise`.
    fn unpack(&mut self, exception: Operand, tag: u32, otherwise: BlockId) -> Values {
        let (symbols, types) = (&self.module.symbols, self.tag_params(tag));
        let ty = Type::Struct(symbols.exception);
        let is_ours = self.code.compute(Op::Is(ty), Type::Int, &[exception]);
        self.code.jump_if(Condition(Cmp::Eq, [is_ours, Operand::Int(0)]), otherwise);
        let exception = self.code.compute(Op::As(ty), ty, &[exception]);
        let found = self.code.compute(Op::Load(symbols.exception_tag()), Type::Int, &[exception]);
        let wanted = self.load_global(symbols.tags[tag as usize], Type::Int);
        self.code.jump_if(Condition(Cmp::Ne, [found, wanted]), otherwise);

        let mut values = Values::from_elem(Operand::Int(0), types.len());
        for (are_references, cell_type) in [(false, Type::Int), (true, Type::Any)] {
            let ((field, ty), mut block) = (symbols.exception_values(are_references), None);
            for (cell, (position, value_type)) in (0..).zip(held_together(types, are_references)) {
                let load = || self.code.compute(Op::Load(field), Type::Block(ty), &[exception]);
                let address = [*block.get_or_insert_with(load), Operand::Int(cell)];
                let value = self.code.compute(Op::Load(Space::Cell(ty)), cell_type, &address);
                values[position] = self.convert(value, conversions(value_type).1);
            }
        }
        values
    }
}
