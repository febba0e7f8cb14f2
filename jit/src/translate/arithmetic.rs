//! Arithmetic, comparisons and selects, as `tierce_ir::meaning` defines them.

use cranelift_codegen::ir::condcodes::{CondCode, FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I8, I64};
use cranelift_codegen::ir::{AbiParam, InstBuilder, InstructionData, Opcode, Signature, Value};
use cranelift_module::Module;
use tierce_ir::{BinOp, Cmp, Operand, UnOp, internal, meaning};

use super::Translator;

macro_rules! library_function {
    ($op:expr) => {{
        extern "C" fn function(x: f64) -> f64 {
            f64::from_bits(meaning::unary($op, x.to_bits()))
        }
        function as *const () as usize
    }};
}

extern "C" fn pow(x: f64, y: f64) -> f64 {
    f64::from_bits(meaning::binary(BinOp::Pow, x.to_bits(), y.to_bits()).unwrap_or_default())
}

enum Condition {
    Int(IntCC),
    Float(FloatCC),
}

impl Translator<'_, '_> {
    pub(super) fn unary(&mut self, op: UnOp, a: Operand) -> Value {
        let a = self.value(a);
        match op {
            UnOp::Neg => self.b.ins().ineg(a),
            UnOp::Not => self.b.ins().bnot(a),
            UnOp::Abs => self.b.ins().iabs(a),
            UnOp::FNeg => self.b.ins().fneg(a),
            UnOp::FAbs => self.b.ins().fabs(a),
            UnOp::Sqrt => self.b.ins().sqrt(a),
            UnOp::Floor => self.b.ins().floor(a),
            UnOp::Ceil => self.b.ins().ceil(a),
            UnOp::Sin => self.call_library(library_function!(UnOp::Sin), &[a]),
            UnOp::Cos => self.call_library(library_function!(UnOp::Cos), &[a]),
            UnOp::Exp => self.call_library(library_function!(UnOp::Exp), &[a]),
            UnOp::Log => self.call_library(library_function!(UnOp::Log), &[a]),
            UnOp::ToInt => self.b.ins().fcvt_to_sint_sat(I64, a),
            UnOp::ToFloat => self.b.ins().fcvt_from_sint(F64, a),
            UnOp::FromBits => self.reinterpret(a, F64),
            UnOp::ToBits => {
                let (bits, nan) = (self.reinterpret(a, I64), self.int(internal::CANONICAL_NAN as i64));
                let is_nan = self.b.ins().fcmp(FloatCC::Unordered, a, a);
                self.b.ins().select(is_nan, nan, bits)
            }
            UnOp::Reserved(never) => never.unreachable(),
        }
    }

    pub(super) fn binary(&mut self, op: BinOp, a: Operand, b: Operand) -> Value {
        if let BinOp::Cmp(cmp) = op {
            let holds = self.compare(cmp, a, b, false);
            return self.b.ins().uextend(I64, holds);
        }
        let (a, b) = (self.value(a), self.value(b));
        match op {
            BinOp::Add | BinOp::Sub if let Some(constant) = self.constant(b) => {
                // Fold `(x + c) + d` here. Cranelift would fold it too, but would spend a register on a constant.
                let (base, addend) = self.split_sum(a).unwrap_or((a, 0));
                let constant = if op == BinOp::Sub { constant.wrapping_neg() } else { constant };
                match addend.wrapping_add(constant) {
                    0 => base,
                    addend => self.b.ins().iadd_imm_s(base, addend),
                }
            }
            BinOp::Add => self.b.ins().iadd(a, b),
            BinOp::Sub => self.b.ins().isub(a, b),
            BinOp::Mul => self.multiply(a, b),
            BinOp::And => self.b.ins().band(a, b),
            BinOp::Or => self.b.ins().bor(a, b),
            BinOp::Xor => self.b.ins().bxor(a, b),
            BinOp::Shl => self.b.ins().ishl(a, b),
            BinOp::Shr => self.b.ins().sshr(a, b),
            BinOp::UShr => self.b.ins().ushr(a, b),
            BinOp::Min => self.b.ins().smin(a, b),
            BinOp::Max => self.b.ins().smax(a, b),
            BinOp::FAdd => self.b.ins().fadd(a, b),
            BinOp::FSub => self.b.ins().fsub(a, b),
            BinOp::FMul => self.b.ins().fmul(a, b),
            BinOp::FDiv => self.b.ins().fdiv(a, b),
            BinOp::FMin => self.b.ins().fmin(a, b),
            BinOp::FMax => self.b.ins().fmax(a, b),
            BinOp::Pow => self.call_library(pow as *const () as usize, &[a, b]),
            BinOp::Div => self.divide(a, b, false),
            BinOp::Rem => self.divide(a, b, true),
            BinOp::Cmp(_) => unreachable!("a comparison has returned above"),
            BinOp::Reserved(never) => never.unreachable(),
        }
    }

    /// The parts of a value that is another plus a constant.
    pub(super) fn split_sum(&self, value: Value) -> Option<(Value, i64)> {
        let definition = self.definition(value).filter(|_| !self.in_place_updates.contains(&value))?;
        let InstructionData::Binary { opcode: Opcode::Iadd, args: [base, addend] } = definition else {
            return None;
        };
        Some((base, self.constant(addend)?))
    }

    /// Uses a shift, and at most one addition, for the constants that allow it.
    pub(super) fn multiply(&mut self, a: Value, b: Value) -> Value {
        let (a, factor) = match (self.constant(a), self.constant(b)) {
            (_, Some(factor)) if factor > 1 => (a, factor as u64),
            (Some(factor), _) if factor > 1 => (b, factor as u64),
            _ => return self.b.ins().imul(a, b),
        };
        let mut shifted = |power: u64| self.b.ins().ishl_imm_u(a, i64::from(power.ilog2()));
        if factor.is_power_of_two() {
            shifted(factor)
        } else if (factor - 1).is_power_of_two() {
            let high = shifted(factor - 1);
            self.b.ins().iadd(a, high)
        } else if (factor + 1).is_power_of_two() {
            let high = shifted(factor + 1);
            self.b.ins().isub(high, a)
        } else {
            self.b.ins().imul_imm_s(a, factor as i64)
        }
    }

    /// Whether the comparison holds, or whether it fails if `negate`.
    pub(super) fn compare(&mut self, cmp: Cmp, a: Operand, b: Operand, negate: bool) -> Value {
        if a.reg().is_none() && b.reg().is_some() {
            return self.compare(cmp.swapped(), b, a, negate);
        }
        let (a, b) = (self.value(a), self.value(b));
        let condition = match cmp {
            Cmp::Eq => Condition::Int(IntCC::Equal),
            Cmp::Ne => Condition::Int(IntCC::NotEqual),
            Cmp::Lt => Condition::Int(IntCC::SignedLessThan),
            Cmp::Le => Condition::Int(IntCC::SignedLessThanOrEqual),
            Cmp::Gt => Condition::Int(IntCC::SignedGreaterThan),
            Cmp::Ge => Condition::Int(IntCC::SignedGreaterThanOrEqual),
            Cmp::ULt => Condition::Int(IntCC::UnsignedLessThan),
            Cmp::ULe => Condition::Int(IntCC::UnsignedLessThanOrEqual),
            Cmp::UGt => Condition::Int(IntCC::UnsignedGreaterThan),
            Cmp::UGe => Condition::Int(IntCC::UnsignedGreaterThanOrEqual),
            Cmp::FEq => Condition::Float(FloatCC::Equal),
            Cmp::FNe => Condition::Float(FloatCC::NotEqual),
            Cmp::FLt => Condition::Float(FloatCC::LessThan),
            Cmp::FLe => Condition::Float(FloatCC::LessThanOrEqual),
            Cmp::FGt => Condition::Float(FloatCC::GreaterThan),
            Cmp::FGe => Condition::Float(FloatCC::GreaterThanOrEqual),
        };
        match condition {
            Condition::Int(int) => self.b.ins().icmp(if negate { int.complement() } else { int }, a, b),
            Condition::Float(float) => {
                self.b.ins().fcmp(if negate { float.complement() } else { float }, a, b)
            }
        }
    }

    pub(super) fn select(&mut self, condition: Operand, yes: Operand, no: Operand) -> Value {
        let mut condition = self.value(condition);
        let yes = self.value(yes);
        let no = self.value(no);
        // Cranelift fuses a comparison into a select only if it sees the comparison itself.
        if let Some(InstructionData::Unary { opcode: Opcode::Uextend, arg }) = self.definition(condition)
            && self.b.func.dfg.value_type(arg) == I8
        {
            condition = arg;
        }
        self.b.ins().select(condition, yes, no)
    }

    fn call_library(&mut self, address: usize, args: &[Value]) -> Value {
        let mut signature = Signature::new(self.job.module.isa().default_call_conv());
        signature.params.resize(args.len(), AbiParam::new(F64));
        signature.returns.push(AbiParam::new(F64));
        let signature = self.b.import_signature(signature);
        let address = self.int(address as i64);
        let call = self.b.ins().call_indirect(signature, address, args);
        self.b.inst_results(call)[0]
    }
}
