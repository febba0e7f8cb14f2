//! Writes values as the reference interpreter does.

use super::dynamic::{self, TAG};
use super::emit::{Emitter, Value};
use super::support::Linker;
use super::syntax::{Pointers, Ty};
use crate::{Callee, Cmp, FloatStyle, FuncId, Loc, Op, Operand, Signature, Terminator, Type, UnOp};

pub(super) const WRITE: Op = Op::Write { line: false };
const POINTER: &str = "[object Object]";
/// The floats nearest to 1 whose rounded `log10` is 10 and -10. From these on, Bril prints an exponent.
const LARGE: Operand = Operand::Float(1e10f64.to_bits() - 10);
const SMALL: Operand = Operand::Float(1e-10f64.to_bits() + 15);

impl Linker {
    pub(super) fn write(&mut self, out: &mut Emitter, ty: Ty, value: &[Operand]) {
        match ty {
            Ty::Int => out.push(WRITE, None, value),
            Ty::Char => out.push(Op::WriteChar, None, value),
            Ty::Ptr(..) | Ty::DynamicPtr if !self.has_null => out.push(WRITE, None, &[self.text(POINTER)]),
            _ => out.push(Op::Call(Callee::Direct(self.writer(ty))), None, value),
        }
    }

    /// The procedure that writes a type whose text depends on its value.
    fn writer(&mut self, ty: Ty) -> FuncId {
        if let Some(&id) = self.writers.get(&ty) {
            return id;
        }
        let kind = if ty.is_pointer() { Ty::DynamicPtr } else { ty };
        let (name, params) = (self.unique(&format!("bril_write_{kind}")), self.parts(ty));
        let id = self.declare(name, Signature::new(params.clone(), None), Loc::UNKNOWN);
        let mut out = Emitter::new(self.program.functions[id].clone());
        let value: Value = params.iter().map(|&part| out.param(part)).collect();
        match ty {
            Ty::Float => self.write_float(&mut out, value[0]),
            Ty::Any => self.write_any(&mut out, &value),
            _ => {
                // To the reference interpreter, `nullptr` is the integer 0.
                let [set, zero] = if ty == Ty::Bool { ["true", "false"] } else { [POINTER, "0"] };
                out.finish_if(Cmp::Ne, [value[0], Operand::zero(params[0])], WRITE, &[self.text(set)]);
                out.push(WRITE, None, &[self.text(zero)]);
            }
        }
        out.ret(&[]);
        self.program.functions[id] = out.func;
        self.writers.insert(ty, id);
        id
    }

    fn write_float(&mut self, out: &mut Emitter, value: Operand) {
        let [fixed, exponent] = [FloatStyle::Fixed, FloatStyle::Exponent].map(Op::WriteFloat);
        let args = [value, 17.into()];
        out.finish_if(Cmp::FNe, [value, value], WRITE, &[self.text("NaN")]);
        for (limit, text) in [(f64::INFINITY, "Infinity"), (f64::NEG_INFINITY, "-Infinity")] {
            out.finish_if(Cmp::FEq, [value, Operand::float(limit)], WRITE, &[self.text(text)]);
        }
        out.finish_if(Cmp::FEq, [value, Operand::float(0.0)], fixed, &args);
        let size = out.value(Op::Unary(UnOp::FAbs), Type::Float, &[value]);
        out.finish_if(Cmp::FGe, [size, LARGE], exponent, &args);
        out.finish_if(Cmp::FLe, [size, SMALL], exponent, &args);
        out.push(fixed, None, &args);
    }

    fn write_any(&mut self, out: &mut Emitter, any: &[Operand]) {
        let pointer = (self.pointers == Pointers::Dynamic).then_some(Ty::DynamicPtr);
        for ty in [Ty::Int, Ty::Bool, Ty::Float, Ty::Char].into_iter().chain(pointer) {
            let (yes, no) = (out.new_block(), out.new_block());
            out.end(Terminator::branch(Cmp::Eq, [any[TAG], dynamic::tag(ty)], yes, no, out.pos));
            out.block = yes;
            let value = dynamic::unwrap(out, any, ty);
            self.write(out, ty, &value);
            out.ret(&[]);
            out.block = no;
        }
    }
}
