//! Calls and exceptions.

use super::{Body, Label};
use crate::{Callee, Cmp, Flow, Op, Operand, Reg, Type};

/// Calls and exceptions.
impl Body<'_> {
    /// Calls a procedure or a procedure value, and gives its first result.
    pub fn call(&mut self, callee: impl Into<Operand>, args: &[Operand]) -> Operand {
        let (callee, operands) = self.resolve(callee.into(), args);
        let result = self.program.signature_of(callee).and_then(|signature| signature.result);
        if result.is_none() {
            let name = match callee {
                Callee::Direct(id) => format!("`{}`", self.program.functions[id].name),
                Callee::Indirect(_) => "the procedure value".into(),
            };
            self.reject(format!("{name} has no result for `call` to give; `perform` calls such a procedure"));
        }
        let result = self.compute(Op::Call(callee), result.unwrap_or(Type::Int), &operands);
        self.catch();
        result
    }

    /// The same, giving all its results.
    pub fn call_multi(&mut self, callee: impl Into<Operand>, args: &[Operand]) -> Vec<Operand> {
        let (callee, operands) = self.resolve(callee.into(), args);
        let types: Vec<_> =
            self.program.signature_of(callee).into_iter().flat_map(|it| it.results()).collect();
        let results: Vec<_> = types.into_iter().map(|ty| self.temporary(ty)).collect();
        self.append(Op::Call(callee), results.first().copied(), &operands);
        for (index, &result) in results.iter().enumerate().skip(1) {
            self.append(Op::CallResult(index as u16), Some(result), &[]);
        }
        self.catch();
        results.into_iter().map(Operand::Reg).collect()
    }

    /// Calls a procedure or a procedure value for its effects alone.
    pub fn perform(&mut self, callee: impl Into<Operand>, args: &[Operand]) {
        let (callee, operands) = self.resolve(callee.into(), args);
        self.append(Op::Call(callee), None, &operands);
        self.catch();
    }

    /// Hands this frame over to a procedure or a procedure value with the same results. Inside a `try` the frame is
    /// still needed, so there it is a call and a return.
    pub fn tail_call(&mut self, callee: impl Into<Operand>, args: &[Operand]) {
        if self.handlers.is_empty() {
            let (callee, operands) = self.resolve(callee.into(), args);
            self.end(Flow::TailCall(callee), &operands, []);
        } else {
            let results = self.call_multi(callee, args);
            self.ret_multi(if self.signature().result.is_some() { &results } else { &[] });
        }
    }

    /// Opens a `try`, inside any that is open. Until [`end_try`](Self::end_try), each call and each `throw` that is
    /// added sends its exception to `handler`. Gives the `any` register that holds the exception on arrival there.
    ///
    /// A `try` covers code by where it is added, so a jump may enter or leave it freely.
    ///
    /// ```
    /// use tierce_ir::{Builder, Type};
    ///
    /// let mut builder = Builder::new("retry.lang", "");
    /// let attempt = builder.declare_extern("attempt", &[], None);
    /// let main = builder.declare("main", &[], Some(Type::Any));
    ///
    /// let mut body = builder.define(main);
    /// let failed = body.label();
    /// let exception = body.begin_try(failed);
    /// body.perform(attempt, &[]);
    /// body.end_try();
    /// body.trap("it should have failed");
    /// body.place(failed);
    /// body.ret(exception);
    /// builder.finish()?;
    /// # Ok::<(), tierce_ir::Diagnostics>(())
    /// ```
    pub fn begin_try(&mut self, handler: Label) -> Reg {
        let exception = self.temporary(Type::Any);
        self.handlers.push((handler, exception));
        exception
    }

    /// Closes the innermost `try`. It adds no code.
    pub fn end_try(&mut self) {
        if self.handlers.pop().is_none() {
            self.reject("`end_try` has no `begin_try` to close");
        }
    }

    /// `throw exception`, which is an `any`, a struct or a block.
    pub fn throw(&mut self, exception: impl Into<Operand>) {
        let exception = exception.into();
        let ty = self.type_of(exception);
        if ty != Type::Any && !ty.is_object() {
            let found = self.program.types.brief_name(ty);
            self.reject(format!(
                "what is thrown must be an `any`, a struct or a block: its type is `{found}`"
            ));
        }
        if let Some(&(handler, caught)) = self.handlers.last() {
            self.assign(caught, exception);
            self.jump(handler);
        } else {
            self.append(Op::Throw, None, &[exception]);
            self.dead_end();
        }
    }

    /// Sends an exception in the call that was just added to the innermost handler, if there is one.
    fn catch(&mut self) {
        let Some(&(handler, exception)) = self.handlers.last() else { return };
        let (threw, returned) = (self.compute(Op::Threw, Type::Int, &[]), self.label());
        self.append(Op::Caught, Some(exception), &[]);
        self.branch(Cmp::Ne, threw, 0, handler, returned);
        self.place(returned);
    }

    /// What is called, and the call's operands.
    fn resolve(&mut self, callee: Operand, args: &[Operand]) -> (Callee, Vec<Operand>) {
        let callee = self.own_operand(callee);
        let ty = self.type_of(callee);
        let Type::Func(sig) = ty else {
            let found = self.program.types.brief_name(ty);
            self.reject(format!("what is called is not a procedure: its type is `{found}`"));
            return (Callee::Direct(self.func), Vec::new());
        };
        if let Operand::Func(id) = callee {
            (Callee::Direct(id), args.to_vec())
        } else {
            (Callee::Indirect(sig), [&[callee], args].concat())
        }
    }
}
