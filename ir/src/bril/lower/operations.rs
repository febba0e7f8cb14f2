//! Constants, arithmetic and `print`.

use smallvec::smallvec;

use super::Lowering;
use crate::bril::body::Mention;
use crate::bril::dynamic::TAG;
use crate::bril::emit::Value;
use crate::bril::syntax::{Instr, Result, Ty, fail};
use crate::bril::writers::WRITE;
use crate::{BinOp, Cmp, Op, Operand};

impl Lowering<'_> {
    pub(super) fn constant(&mut self, dest: Mention<'_>, instr: &Instr) -> Result<()> {
        let Some((ty, value)) = instr.constant() else {
            let of_type = instr.declared().map(|ty| format!(" of type {ty}")).unwrap_or_default();
            return fail(instr.op.loc, format!("this is no constant{of_type}"));
        };
        let value = if ty.is_pointer() { self.linker.zero(ty) } else { smallvec![value] };
        self.assign_value(dest, ty, value)
    }

    pub(super) fn scalar_operation(
        &mut self,
        dest: Mention<'_>,
        op: Op,
        args: &[Mention<'_>],
        from: Ty,
        to: Ty,
    ) -> Result<()> {
        let args = args.iter().map(|&arg| self.scalar(arg, from)).collect::<Result<Value>>()?;
        if to == Ty::Char {
            self.check_character(args[0]);
        }
        self.assign(dest, to, |this, regs| this.out.push(op, Some(regs[0]), &args))
    }

    pub(super) fn not(&mut self, dest: Mention<'_>, arg: Mention<'_>) -> Result<()> {
        let args = [self.scalar(arg, Ty::Bool)?, 0.into()];
        self.assign(dest, Ty::Bool, |this, regs| {
            this.out.push(Op::Binary(BinOp::Cmp(Cmp::Eq)), Some(regs[0]), &args)
        })
    }

    fn check_character(&mut self, code: Operand) {
        let page = self.out.binary(BinOp::UShr, code, 11);
        let in_range = self.out.compare(Cmp::Lt, page, 0x11_0000 >> 11);
        let no_surrogate = self.out.compare(Cmp::Ne, page, 0xD800 >> 11);
        let valid = self.out.binary(BinOp::And, in_range, no_surrogate);
        self.linker.assert(&mut self.out, valid, "int2char needs the code of a character");
    }

    pub(super) fn print(&mut self, args: &[Mention<'_>]) -> Result<()> {
        let mut values = Vec::new();
        for &arg in args {
            let ty = self.type_of(arg)?;
            let value = self.read(arg, ty)?;
            if ty == Ty::Any {
                self.linker.assert(&mut self.out, value[TAG], &format!("`{}` holds no value", arg.name.text));
            }
            values.push((ty, value));
        }
        if values.iter().all(|&(ty, _)| ty == Ty::Int) {
            let ints: Value = values.iter().map(|(_, value)| value[0]).collect();
            self.out.push(Op::Write { line: true }, None, &ints);
            return Ok(());
        }
        for (index, (ty, value)) in values.iter().enumerate() {
            self.linker.write(&mut self.out, *ty, value);
            self.out.push(WRITE, None, &[self.linker.text(if index + 1 < args.len() { " " } else { "\n" })]);
        }
        Ok(())
    }
}
