//! Reads and assigns variables, and converts between their types and those that an operation needs.

use super::Lowering;
use crate::bril::body::{Mention, Var, Variable};
use crate::bril::dynamic;
use crate::bril::emit::{Regs, Value, operands};
use crate::bril::syntax::{Instr, Name, Pointers, Result, Ty, fail, unknown, unknown_type};
use crate::{Diagnostic, Operand, Reg, RegInfo};

impl Lowering<'_> {
    pub(super) fn regs_of(&mut self, var: Var) -> Regs {
        if self.regs[var].is_empty() {
            let (Variable { name, is_shadow, .. }, ty) = (self.body.variables[var], self.typings[var].ty);
            let shadow = if is_shadow { "_shadow" } else { "" };
            for (index, part) in self.linker.parts(ty).into_iter().enumerate() {
                let name = match index {
                    0 => Some(format!("{name}{shadow}").into()),
                    // Warnings and reports mention only named registers, and should not mention a tag.
                    _ if ty == Ty::Any => None,
                    _ => Some(format!("{name}{shadow}_{index}").into()),
                };
                self.regs[var].push(self.out.func.regs.push(RegInfo { ty: part, name, is_spilled: false }));
            }
        }
        self.regs[var].clone()
    }

    /// The type of a variable that is read.
    pub(super) fn type_of(&self, arg: Mention<'_>) -> Result<Ty> {
        let Variable { is_assigned, is_shadow, .. } = self.body.variables[arg.var];
        if is_assigned || is_shadow {
            return Ok(self.typings[arg.var].ty);
        }
        let assigned = self.body.variables.values().filter(|variable| variable.is_assigned);
        Err(unknown("variable", arg.name, assigned.map(|variable| variable.name)))
    }

    /// The warning for a result whose declared type is not the one that it has.
    pub(super) fn misdeclared(&self, dest: Mention<'_>, instr: &Instr) -> Option<Diagnostic> {
        let (name, ty) = (dest.name, self.typings[dest.var].ty);
        match instr.ty.as_ref()? {
            Ok(declared) if declared.agrees_with(ty) => None,
            Ok(declared) => Some(Diagnostic::new(
                name.loc,
                format!("`{}` is declared as {declared}, but has type {ty}", name.text),
            )),
            Err(unknown) => Some(unknown_type(unknown)),
        }
    }

    /// A variable's value, as the type that is `needed`.
    pub(super) fn read(&mut self, arg: Mention<'_>, needed: Ty) -> Result<Value> {
        self.type_of(arg)?;
        self.read_or_zero(arg, needed)
    }

    /// As `read`, but the variable need not be assigned anywhere.
    pub(super) fn read_or_zero(&mut self, arg: Mention<'_>, needed: Ty) -> Result<Value> {
        let (typing, needed) = (self.typings[arg.var], self.linker.pointers.erase(needed));
        if typing.is_undefined && typing.ty != needed {
            return Ok(self.linker.zero(needed));
        }
        let value = operands(&self.regs_of(arg.var));
        self.convert(arg.name, value, typing.ty, needed)
    }

    pub(super) fn scalar(&mut self, arg: Mention<'_>, needed: Ty) -> Result<Operand> {
        Ok(self.read(arg, needed)?[0])
    }

    /// Fails if no value of type `from` could be one of type `to`. Traps if this one is not.
    pub(super) fn convert(&mut self, name: &Name, value: Value, from: Ty, to: Ty) -> Result<Value> {
        if from == to {
            return Ok(value);
        }
        let may_point = |ty: Ty| ty.is_pointer() || ty == Ty::Any;
        if self.linker.pointers == Pointers::Typed && may_point(from) && may_point(to) {
            self.linker.needs_dynamic_pointers = true;
        } else if to == Ty::Any {
            return Ok(self.linker.wrap(&mut self.out, from, &value));
        } else if from == Ty::Any {
            self.linker.check_tag(&mut self.out, &name.text, &value, to);
            return Ok(dynamic::unwrap(&mut self.out, &value, to));
        } else if self.defers_type_errors {
            self.linker.assert(&mut self.out, 0.into(), &dynamic::mismatch(&name.text, to));
            return Ok(operands(&self.temporaries(to)));
        }
        fail(name.loc, format!("`{}` has type {from}, but {to} is needed", name.text))
    }

    /// Has `compute` put a value of type `ty` in some registers: the variable's own, if they are of that type.
    pub(super) fn assign(
        &mut self,
        dest: Mention<'_>,
        ty: Ty,
        compute: impl FnOnce(&mut Self, &[Reg]),
    ) -> Result<()> {
        let ty = self.linker.pointers.erase(ty);
        if self.typings[dest.var].ty == ty {
            let regs = self.regs_of(dest.var);
            compute(self, &regs);
            return Ok(());
        }
        let regs = self.temporaries(ty);
        compute(self, &regs);
        self.assign_value(dest, ty, operands(&regs))
    }

    pub(super) fn assign_value(&mut self, dest: Mention<'_>, ty: Ty, value: Value) -> Result<()> {
        let value =
            self.convert(dest.name, value, self.linker.pointers.erase(ty), self.typings[dest.var].ty)?;
        let regs = self.regs_of(dest.var);
        self.out.copy(&regs, &value);
        Ok(())
    }

    pub(super) fn temporaries(&mut self, ty: Ty) -> Regs {
        self.linker.parts(ty).into_iter().map(|part| self.out.func.temporary(part)).collect()
    }

    pub(super) fn copy(&mut self, dest: Mention<'_>, arg: Mention<'_>) -> Result<()> {
        let ty = self.typings[dest.var].ty;
        let value = self.read(arg, ty)?;
        self.assign_value(dest, ty, value)
    }

    pub(super) fn clear(&mut self, dest: Mention<'_>) {
        let (regs, zero) = (self.regs_of(dest.var), self.linker.zero(self.typings[dest.var].ty));
        self.out.copy(&regs, &zero);
    }
}
