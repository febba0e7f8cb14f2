//! `try`, `catch` and `throw`. The text alone says which `catch` a statement belongs to, so entering or leaving a `try`
//! takes no code, whichever way it is done.

use super::Lowering;
use crate::tir::Result;
use crate::tir::ast::{Expr, Name, Stmt};
use crate::{BlockId, Cmp, Flow, Loc, Op, Reg, Terminator, Type};

/// The `catch` of the innermost `try`.
#[derive(Clone, Copy)]
pub(super) struct Handler {
    block: BlockId,
    /// Every call in the `try` assigns to this, so it cannot be the user's local, which must keep its value.
    exception: Reg,
}

impl<'s> Lowering<'_, 's> {
    pub(super) fn try_catch(
        &mut self,
        body: &[Stmt<'s>],
        name: Option<Name<'s>>,
        on_exception: &[Stmt<'s>],
        loc: Loc,
    ) -> Result<()> {
        let handler = Handler { block: self.new_block(), exception: self.func.temporary(Type::Any) };
        let done = self.new_block();
        let outer = self.handler.replace(handler);
        self.stmts(body)?;
        self.handler = outer;
        self.jump(done, loc);
        self.enter(handler.block, loc);
        if let Some(name) = name {
            self.emit(Op::Copy, self.local(name.text), &[handler.exception.into()], name.loc);
        }
        self.stmts(on_exception)?;
        self.enter(done, loc);
        Ok(())
    }

    pub(super) fn throw(&mut self, value: &Expr<'s>, loc: Loc) -> Result<()> {
        if let Some(handler) = self.handler {
            self.assign(handler.exception, value)?;
            self.jump(handler.block, loc);
        } else {
            let value = self.typed(value, Type::Any)?;
            self.emit(Op::Throw, None, &[value], loc);
            self.end(Terminator::exit(Flow::Unreachable, &[], loc.into()));
        }
        Ok(())
    }

    /// Inside a `try`, goes to its `catch` if the call just made has thrown.
    pub(super) fn catch_from_call(&mut self, loc: Loc) {
        let Some(handler) = self.handler else { return };
        let threw = self.compute(Op::Threw, &[], Type::Int, None, loc);
        self.emit(Op::Caught, Some(handler.exception), &[], loc);
        let next = self.new_block();
        self.end(Terminator::branch(Cmp::Ne, [threw.operand, 0.into()], handler.block, next, loc.into()));
        self.enter(next, loc);
    }
}
