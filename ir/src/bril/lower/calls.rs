//! Parameters, calls and returns.

use super::Lowering;
use crate::bril::body::Mention;
use crate::bril::emit::operands;
use crate::bril::syntax::{Instr, Result, Ty, fail, unknown};
use crate::{Callee, Op, Operand, Reg};

impl Lowering<'_> {
    pub(super) fn param(&mut self, dest: Mention<'_>, ty: Ty) -> Result<()> {
        self.assign(dest, ty, |this, regs| {
            this.out.func.params.extend(regs);
            this.out.func.regs[regs[0]].name.get_or_insert_with(|| dest.name.text.as_str().into());
        })
    }

    pub(super) fn call(
        &mut self,
        dest: Option<Mention<'_>>,
        instr: &Instr,
        args: &[Mention<'_>],
    ) -> Result<()> {
        let name = &instr.funcs[0];
        let missing = || unknown("function", name, self.scope.keys().copied());
        let (id, callee) = *self.scope.get(name.text.as_str()).ok_or_else(missing)?;
        let (wanted, given) = (callee.params.len(), args.len());
        if wanted != given {
            return fail(name.loc, format!("`@{}` takes {wanted} argument(s), not {given}", name.text));
        }
        let mut passed = Vec::new();
        for (&arg, &(_, ty)) in args.iter().zip(&callee.params) {
            passed.extend(self.read(arg, ty)?);
        }
        let call = |this: &mut Self, regs: &[Reg]| {
            this.out.push(Op::Call(Callee::Direct(id)), regs.first().copied(), &passed);
            for &reg in regs.iter().skip(1) {
                this.out.push(Op::Load(this.linker.returned(this.out.func.regs[reg].ty)), Some(reg), &[]);
            }
        };
        let Some(dest) = dest else {
            call(self, &[]);
            return Ok(());
        };
        let Some(result) = callee.result else {
            return fail(name.loc, format!("`@{}` returns no value", name.text));
        };
        if let Some(declared) = instr.declared().filter(|declared| !declared.agrees_with(result)) {
            let cause =
                format!("`{}` has type {declared}, but `@{}` returns {result}", dest.name.text, name.text);
            return fail(dest.name.loc, cause);
        }
        if instr.returned(result) == result {
            return self.assign(dest, result, call);
        }
        let (regs, ty) = (self.temporaries(result), self.linker.pointers.erase(instr.returned(result)));
        call(self, &regs);
        let value = self.convert(dest.name, operands(&regs), result, ty)?;
        self.assign_value(dest, ty, value)
    }

    pub(super) fn ret(&mut self, instr: &Instr, args: &[Mention<'_>]) -> Result<()> {
        let result = self.source.result.map(|ty| self.linker.pointers.erase(ty));
        match (result, args) {
            (_, []) => self.return_nothing(),
            (_, &[arg]) if self.is_result_dropped && Some(self.type_of(arg)?) != result => {
                self.return_nothing()
            }
            (Some(ty), &[arg]) => {
                let value = self.read(arg, ty)?;
                for (&part, ty) in value.iter().zip(self.linker.parts(ty)).skip(1) {
                    self.out.push(Op::Store(self.linker.returned(ty)), None, &[part]);
                }
                self.out.ret(&value[..1]);
            }
            (None, _) => return fail(instr.op.loc, "this function returns no value"),
            (Some(ty), _) => {
                return fail(instr.op.loc, format!("this function returns one value, of type {ty}"));
            }
        }
        Ok(())
    }

    /// Tools end every function with a bare `ret`. In a function with a result, that traps if it is reached.
    pub(super) fn return_nothing(&mut self) {
        match self.source.result {
            None => self.out.ret(&[]),
            Some(ty) if self.is_result_dropped => self.out.ret(&[Operand::zero(self.linker.parts(ty)[0])]),
            Some(_) => {
                self.linker.assert(&mut self.out, 0.into(), "the function ended without returning a value")
            }
        }
    }
}
