//! The operand stack.
//!
//! `local.get` pushes the local's own register, which saves a copy. That entry must be copied before the local changes,
//! and before control can take more than one way, as the local may then change on one of them.

use smallvec::SmallVec;
use tierce_ir::{BinOp, Cmp, Op, Operand, Type};

use super::Translation;
use super::code::Condition;

/// Only so many entries at the top may be locals, so that looking for them takes constant time.
const WINDOW: usize = 16;

pub(super) type Values = SmallVec<[Operand; 4]>;

#[derive(Default)]
pub(super) struct Stack(Vec<(Operand, Type)>);

impl Stack {
    pub(super) fn height(&self) -> usize {
        self.0.len()
    }

    pub(super) fn truncate(&mut self, height: usize) {
        self.0.truncate(height);
    }

    /// The top entries, lowest first.
    pub(super) fn top(&self, count: usize) -> Values {
        self.0[self.0.len() - count..].iter().map(|&(value, _)| value).collect()
    }
}

impl Translation<'_> {
    pub(super) fn push(&mut self, value: Operand, ty: Type) {
        if let Some(leaving) = self.stack.height().checked_sub(WINDOW) {
            self.copy_local(leaving);
        }
        self.stack.0.push((value, ty));
    }

    /// Pushes a register.
    pub(super) fn push_result(&mut self, value: impl Into<Operand>) {
        let value = value.into();
        self.push(value, self.code.type_of(value.reg().expect("a result is in a register")));
    }

    pub(super) fn pop_typed(&mut self) -> (Operand, Type) {
        self.stack.0.pop().expect("the code is valid")
    }

    pub(super) fn pop(&mut self) -> Operand {
        self.pop_typed().0
    }

    /// Pops several entries, and gives the lowest first.
    pub(super) fn pop_array<const COUNT: usize>(&mut self) -> [Operand; COUNT] {
        let mut values = [(); COUNT].map(|()| self.pop());
        values.reverse();
        values
    }

    /// The same for any number.
    pub(super) fn pop_values(&mut self, count: usize) -> Values {
        let values = self.stack.top(count);
        self.stack.truncate(self.stack.height() - count);
        values
    }

    /// Pops an `i32` as the test that it is not zero.
    pub(super) fn pop_condition(&mut self) -> Condition {
        let value = self.pop();
        self.code.take_comparison(value).unwrap_or(Condition(Cmp::Ne, [value, Operand::Int(0)]))
    }

    fn copy_local(&mut self, index: usize) {
        let (value, ty) = self.stack.0[index];
        if self.code.is_local(value) {
            self.stack.0[index].0 = self.code.compute(Op::Copy, ty, &[value]);
        }
    }

    /// Replaces each entry that is a local, and that `is_chosen` picks, by a copy.
    pub(super) fn copy_locals(&mut self, is_chosen: impl Fn(Operand) -> bool) {
        for index in self.stack.height().saturating_sub(WINDOW)..self.stack.height() {
            if is_chosen(self.stack.0[index].0) {
                self.copy_local(index);
            }
        }
    }

    pub(super) fn select(&mut self) {
        let condition = self.pop();
        let condition = match self.code.take_comparison(condition) {
            Some(Condition(cmp, [a, b])) => self.code.binary(BinOp::Cmp(cmp), a, b),
            None => condition,
        };
        let ((if_zero, ty), if_not_zero) = (self.pop_typed(), self.pop());
        let chosen = self.code.compute(Op::Select, ty, &[condition, if_not_zero, if_zero]);
        self.push(chosen, ty);
    }
}
