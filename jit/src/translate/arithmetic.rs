//! Arithmetic, comparisons and selects, as `tierce_ir::meaning` defines them.

use cranelift_codegen::ir::condcodes::{CondCode, FloatCC, IntCC};
use cranelift_codegen::ir::types::{F32, F64, I32, I64};
use cranelift_codegen::ir::{self, AbiParam, InstBuilder, InstructionData, Opcode, Signature, Value};
use cranelift_module::Module;
use tierce_ir::{BinOp, Cmp, Operand, UnOp, internal, meaning};

use super::Translator;
use super::division::Wanted;
use super::registers::machine_type;

/// The address of a function that computes an operator on floats.
macro_rules! library_function {
    (UnOp::$op:ident) => {{
        extern "C" fn function(x: f64) -> f64 {
            f64::from_bits(meaning::unary(UnOp::$op, x.to_bits()))
        }
        function as *const () as usize
    }};
    (BinOp::$op:ident) => {{
        extern "C" fn function(x: f64, y: f64) -> f64 {
            f64::from_bits(meaning::binary(BinOp::$op, x.to_bits(), y.to_bits()).unwrap_or_default())
        }
        function as *const () as usize
    }};
}

enum Condition {
    Int(IntCC),
    Float(FloatCC),
}

impl Translator<'_, '_> {
    pub(super) fn unary(&mut self, op: UnOp, operand: Operand) -> Value {
        use UnOp::*;
        let (takes, gives) = (machine_type(op.types().0), machine_type(op.types().1));
        // These read an integer of either width.
        let a = if matches!(op, SignExtend | ToFloat | ToF32) {
            self.held(operand)
        } else {
            self.value_as(operand, if op == Wrap { I32 } else { takes })
        };
        match op {
            Neg | Neg32 => self.b.ins().ineg(a),
            Not | Not32 => self.b.ins().bnot(a),
            Abs | Abs32 => self.b.ins().iabs(a),
            Clz | Clz32 => self.b.ins().clz(a),
            Ctz | Ctz32 => self.b.ins().ctz(a),
            Popcount | Popcount32 => self.b.ins().popcnt(a),
            Bswap | Bswap32 => self.b.ins().bswap(a),
            FNeg | FNeg32 => self.b.ins().fneg(a),
            FAbs | FAbs32 => self.b.ins().fabs(a),
            Sqrt | Sqrt32 => self.b.ins().sqrt(a),
            Floor | Floor32 => self.b.ins().floor(a),
            Ceil | Ceil32 => self.b.ins().ceil(a),
            Trunc | Trunc32 => self.b.ins().trunc(a),
            RoundEven | RoundEven32 => self.b.ins().nearest(a),
            Sin => self.call_library(library_function!(UnOp::Sin), &[a]),
            Cos => self.call_library(library_function!(UnOp::Cos), &[a]),
            Tan => self.call_library(library_function!(UnOp::Tan), &[a]),
            Exp => self.call_library(library_function!(UnOp::Exp), &[a]),
            Log => self.call_library(library_function!(UnOp::Log), &[a]),
            Decimal => {
                let bits = self.bits(operand);
                let bits = self.reinterpret(bits, F64);
                self.call_library(library_function!(UnOp::Decimal), &[bits])
            }
            Wrap | SignExtend => a,
            ZeroExtend => self.without_sign(operand),
            Demote => self.b.ins().fdemote(F32, a),
            Promote => self.b.ins().fpromote(F64, a),
            ToInt | ToI32 => {
                let a = self.before_promotion(a);
                self.b.ins().fcvt_to_sint_sat(gives, a)
            }
            ToUnsigned | ToUnsigned32 => self.b.ins().fcvt_to_uint_sat(gives, a),
            ToFloat | ToF32 => self.b.ins().fcvt_from_sint(gives, a),
            UnsignedToFloat | UnsignedToF32 => self.b.ins().fcvt_from_uint(gives, a),
            FromBits | FromBits32 | RawBits | RawBits32 => self.reinterpret(a, gives),
            ToBits => self.bits_unless_nan(a, I64, internal::CANONICAL_NAN),
            ToBits32 => self.bits_unless_nan(a, I32, internal::CANONICAL_NAN_32),
            Reserved(never) => never.unreachable(),
        }
    }

    /// The `f32` that a float was made from, or else the float.
    fn before_promotion(&self, float: Value) -> Value {
        match self.definition(float) {
            Some(InstructionData::Unary { opcode: Opcode::Fpromote, arg }) => arg,
            _ => float,
        }
    }

    /// A float's bits, or those given if it is a NaN.
    fn bits_unless_nan(&mut self, float: Value, ty: ir::Type, for_nan: u64) -> Value {
        let (bits, for_nan) = (self.reinterpret(float, ty), self.integer(ty, for_nan as i64));
        let is_nan = self.b.ins().fcmp(FloatCC::Unordered, float, float);
        self.b.ins().select(is_nan, for_nan, bits)
    }

    pub(super) fn binary(&mut self, op: BinOp, a: Operand, b: Operand) -> Value {
        use BinOp::*;
        if let Cmp(cmp) = op {
            let holds = self.compare(cmp, a, b, false);
            return self.b.ins().uextend(I64, holds);
        }
        let ty = machine_type(op.types().0);
        let a = self.value_as(a, ty);
        // A count may have either width.
        let b =
            if matches!(op, Shl | Shr | UShr | Rotl | Rotr) { self.held(b) } else { self.value_as(b, ty) };
        match op {
            Add | Add32 if let Some(constant) = self.constant(b) => self.add_constant(a, constant),
            Sub | Sub32 if let Some(constant) = self.constant(b) => {
                self.add_constant(a, constant.wrapping_neg())
            }
            Add if let Some(sum) = self.add_carry(a, b) => sum,
            Sub if let Some(difference) = self.subtract_borrow(a, b) => difference,
            Add | Add32 => self.b.ins().iadd(a, b),
            Sub | Sub32 => self.b.ins().isub(a, b),
            Mul | MulHi | UMulHi if let Some(half) = self.half_of_product(op, a, b) => half,
            Mul | Mul32 => self.multiply(a, b),
            MulHi => self.b.ins().smulhi(a, b),
            UMulHi => self.b.ins().umulhi(a, b),
            Div | Div32 => self.divide(a, b, Wanted::Quotient),
            Rem | Rem32 => self.divide(a, b, Wanted::Remainder),
            UDiv | UDiv32 => self.divide_unsigned(a, b, Wanted::Quotient),
            URem | URem32 => self.divide_unsigned(a, b, Wanted::Remainder),
            And | And32 => self.b.ins().band(a, b),
            Or | Or32 => self.b.ins().bor(a, b),
            Xor | Xor32 => self.b.ins().bxor(a, b),
            Shl | Shl32 => self.b.ins().ishl(a, b),
            Shr | Shr32 => self.b.ins().sshr(a, b),
            UShr | UShr32 => self.b.ins().ushr(a, b),
            Rotl | Rotl32 => self.b.ins().rotl(a, b),
            Rotr | Rotr32 => self.b.ins().rotr(a, b),
            Min | Min32 => self.b.ins().smin(a, b),
            Max | Max32 => self.b.ins().smax(a, b),
            FAdd | FAdd32 => self.b.ins().fadd(a, b),
            FSub | FSub32 => self.b.ins().fsub(a, b),
            FMul | FMul32 => self.b.ins().fmul(a, b),
            FDiv | FDiv32 => self.b.ins().fdiv(a, b),
            FMin | FMin32 => self.b.ins().fmin(a, b),
            FMax | FMax32 => self.b.ins().fmax(a, b),
            CopySign => {
                let sign = self.bits_unless_nan(b, I64, 0);
                let sign = self.reinterpret(sign, F64);
                self.b.ins().fcopysign(a, sign)
            }
            Pow => self.call_library(library_function!(BinOp::Pow), &[a, b]),
            Atan2 => self.call_library(library_function!(BinOp::Atan2), &[a, b]),
            FMod => self.call_library(library_function!(BinOp::FMod), &[a, b]),
            Cmp(_) => unreachable!("a comparison has returned above"),
            Reserved(never) => never.unreachable(),
        }
    }

    /// Folds `(x + c) + d`. Cranelift would fold it too, but would spend a register on a constant.
    fn add_constant(&mut self, value: Value, constant: i64) -> Value {
        let (base, addend) = self.split_sum(value).unwrap_or((value, 0));
        match addend.wrapping_add(constant) {
            0 => base,
            // Cranelift would fold an addition into the update before it, and keep the old value alive for that.
            addend if self.in_place_updates.contains(&base) && self.constant_sum(base).is_some() => {
                let subtrahend = self.integer(self.type_of(base), addend.wrapping_neg());
                self.b.ins().isub(base, subtrahend)
            }
            addend => {
                let addend = self.integer(self.type_of(base), addend);
                self.b.ins().iadd(base, addend)
            }
        }
    }

    /// The parts of a value that is another plus a constant, unless it has taken that one's place.
    pub(super) fn split_sum(&self, value: Value) -> Option<(Value, i64)> {
        self.constant_sum(value).filter(|_| !self.in_place_updates.contains(&value))
    }

    fn constant_sum(&self, value: Value) -> Option<(Value, i64)> {
        let InstructionData::Binary { opcode, args: [base, constant] } = self.definition(value)? else {
            return None;
        };
        let sign = (opcode == Opcode::Iadd).then_some(1).or((opcode == Opcode::Isub).then_some(-1))?;
        Some((base, self.constant(constant)?.wrapping_mul(sign)))
    }

    /// Whether the comparison holds, or whether it fails if `negate`.
    pub(super) fn compare(&mut self, cmp: Cmp, a: Operand, b: Operand, negate: bool) -> Value {
        if a.reg().is_none() && b.reg().is_some() {
            return self.compare(cmp.swapped(), b, a, negate);
        }
        let is_narrow = !cmp.is_float() && self.is_narrow(a) && self.is_narrow(b);
        let ty = if is_narrow { I32 } else { machine_type(BinOp::Cmp(cmp).types().0) };
        let (a, b) = (self.value_as(a, ty), self.value_as(b, ty));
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
            Cmp::FEq | Cmp::FEq32 => Condition::Float(FloatCC::Equal),
            Cmp::FNe | Cmp::FNe32 => Condition::Float(FloatCC::NotEqual),
            Cmp::FLt | Cmp::FLt32 => Condition::Float(FloatCC::LessThan),
            Cmp::FLe | Cmp::FLe32 => Condition::Float(FloatCC::LessThanOrEqual),
            Cmp::FGt | Cmp::FGt32 => Condition::Float(FloatCC::GreaterThan),
            Cmp::FGe | Cmp::FGe32 => Condition::Float(FloatCC::GreaterThanOrEqual),
        };
        match condition {
            Condition::Int(int) => self.b.ins().icmp(if negate { int.complement() } else { int }, a, b),
            Condition::Float(float) => {
                self.b.ins().fcmp(if negate { float.complement() } else { float }, a, b)
            }
        }
    }

    pub(super) fn select(&mut self, ty: ir::Type, condition: Operand, yes: Operand, no: Operand) -> Value {
        let condition = self.condition(condition);
        let (yes, no) = (self.value_as(yes, ty), self.value_as(no, ty));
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
