//! Arithmetic, comparisons and conversions.

use tierce_ir::{BinOp, Cmp, Op, Operand, TrapKind, Type, UnOp};
use wasmparser::Operator;

use super::Translation;
use super::code::Condition;

/// A conversion to an integer, and the floats just outside those that it can convert.
struct Truncation(UnOp, f64, f64);

const TO_I32: Truncation = Truncation(UnOp::ToI32, i32::MIN as f64 - 1.0, -(i32::MIN as f64));
const TO_U32: Truncation = Truncation(UnOp::ToUnsigned32, -1.0, u32::MAX as f64 + 1.0);
const TO_I64: Truncation = Truncation(UnOp::ToInt, (i64::MIN as f64).next_down(), -(i64::MIN as f64));
const TO_U64: Truncation = Truncation(UnOp::ToUnsigned, -1.0, -2.0 * i64::MIN as f64);

impl Translation<'_> {
    pub(super) fn numeric(&mut self, operator: &Operator<'_>) {
        use Operator::*;
        match operator {
            I32Add => self.binary(BinOp::Add32),
            I64Add => self.binary(BinOp::Add),
            I32Sub => self.binary(BinOp::Sub32),
            I64Sub => self.binary(BinOp::Sub),
            I32Mul => self.binary(BinOp::Mul32),
            I64Mul => self.binary(BinOp::Mul),
            I32DivU => self.binary(BinOp::UDiv32),
            I64DivU => self.binary(BinOp::UDiv),
            I32RemS => self.binary(BinOp::Rem32),
            I64RemS => self.binary(BinOp::Rem),
            I32RemU => self.binary(BinOp::URem32),
            I64RemU => self.binary(BinOp::URem),
            I32And => self.binary(BinOp::And32),
            I64And => self.binary(BinOp::And),
            I32Or => self.binary(BinOp::Or32),
            I64Or => self.binary(BinOp::Or),
            I32Xor => self.binary(BinOp::Xor32),
            I64Xor => self.binary(BinOp::Xor),
            I32Shl => self.binary(BinOp::Shl32),
            I64Shl => self.binary(BinOp::Shl),
            I32ShrS => self.binary(BinOp::Shr32),
            I64ShrS => self.binary(BinOp::Shr),
            I32ShrU => self.binary(BinOp::UShr32),
            I64ShrU => self.binary(BinOp::UShr),
            I32Rotl => self.binary(BinOp::Rotl32),
            I64Rotl => self.binary(BinOp::Rotl),
            I32Rotr => self.binary(BinOp::Rotr32),
            I64Rotr => self.binary(BinOp::Rotr),
            I32DivS => self.divide(BinOp::Div32, i32::MIN.into()),
            I64DivS => self.divide(BinOp::Div, i64::MIN),
            I32Clz => self.unary(&[UnOp::Clz32]),
            I64Clz => self.unary(&[UnOp::Clz]),
            I32Ctz => self.unary(&[UnOp::Ctz32]),
            I64Ctz => self.unary(&[UnOp::Ctz]),
            I32Popcnt => self.unary(&[UnOp::Popcount32]),
            I64Popcnt => self.unary(&[UnOp::Popcount]),

            I32Eqz | I64Eqz => self.is_zero(),
            I32Eq | I64Eq => self.compare(Cmp::Eq),
            I32Ne | I64Ne => self.compare(Cmp::Ne),
            I32LtS | I64LtS => self.compare(Cmp::Lt),
            I32LeS | I64LeS => self.compare(Cmp::Le),
            I32GtS | I64GtS => self.compare(Cmp::Gt),
            I32GeS | I64GeS => self.compare(Cmp::Ge),
            I32LtU | I64LtU => self.compare(Cmp::ULt),
            I32LeU | I64LeU => self.compare(Cmp::ULe),
            I32GtU | I64GtU => self.compare(Cmp::UGt),
            I32GeU | I64GeU => self.compare(Cmp::UGe),
            F32Eq => self.compare(Cmp::FEq32),
            F64Eq => self.compare(Cmp::FEq),
            F32Ne => self.compare(Cmp::FNe32),
            F64Ne => self.compare(Cmp::FNe),
            F32Lt => self.compare(Cmp::FLt32),
            F64Lt => self.compare(Cmp::FLt),
            F32Le => self.compare(Cmp::FLe32),
            F64Le => self.compare(Cmp::FLe),
            F32Gt => self.compare(Cmp::FGt32),
            F64Gt => self.compare(Cmp::FGt),
            F32Ge => self.compare(Cmp::FGe32),
            F64Ge => self.compare(Cmp::FGe),

            F32Add => self.binary(BinOp::FAdd32),
            F64Add => self.binary(BinOp::FAdd),
            F32Sub => self.binary(BinOp::FSub32),
            F64Sub => self.binary(BinOp::FSub),
            F32Mul => self.binary(BinOp::FMul32),
            F64Mul => self.binary(BinOp::FMul),
            F32Div => self.binary(BinOp::FDiv32),
            F64Div => self.binary(BinOp::FDiv),
            F32Min => self.binary(BinOp::FMin32),
            F64Min => self.binary(BinOp::FMin),
            F32Max => self.binary(BinOp::FMax32),
            F64Max => self.binary(BinOp::FMax),
            F32Abs => self.unary(&[UnOp::FAbs32]),
            F64Abs => self.unary(&[UnOp::FAbs]),
            F32Neg => self.unary(&[UnOp::FNeg32]),
            F64Neg => self.unary(&[UnOp::FNeg]),
            F32Sqrt => self.unary(&[UnOp::Sqrt32]),
            F64Sqrt => self.unary(&[UnOp::Sqrt]),
            F32Ceil => self.unary(&[UnOp::Ceil32]),
            F64Ceil => self.unary(&[UnOp::Ceil]),
            F32Floor => self.unary(&[UnOp::Floor32]),
            F64Floor => self.unary(&[UnOp::Floor]),
            F32Trunc => self.unary(&[UnOp::Trunc32]),
            F64Trunc => self.unary(&[UnOp::Trunc]),
            F32Nearest => self.unary(&[UnOp::RoundEven32]),
            F64Nearest => self.unary(&[UnOp::RoundEven]),
            F32Copysign | F64Copysign => self.copy_sign(),

            I32WrapI64 => self.unary(&[UnOp::Wrap]),
            I64ExtendI32S => self.unary(&[UnOp::SignExtend]),
            I64ExtendI32U => self.unary(&[UnOp::ZeroExtend]),
            I64Extend32S => self.unary(&[UnOp::Wrap, UnOp::SignExtend]),
            I32Extend8S => self.extend_sign(BinOp::Shl32, BinOp::Shr32, 24),
            I32Extend16S => self.extend_sign(BinOp::Shl32, BinOp::Shr32, 16),
            I64Extend8S => self.extend_sign(BinOp::Shl, BinOp::Shr, 56),
            I64Extend16S => self.extend_sign(BinOp::Shl, BinOp::Shr, 48),
            I32TruncF32S | I32TruncF64S => self.truncate(TO_I32),
            I32TruncF32U | I32TruncF64U => self.truncate(TO_U32),
            I64TruncF32S | I64TruncF64S => self.truncate(TO_I64),
            I64TruncF32U | I64TruncF64U => self.truncate(TO_U64),
            I32TruncSatF32S => self.unary(&[UnOp::Promote, UnOp::ToI32]),
            I32TruncSatF32U => self.unary(&[UnOp::Promote, UnOp::ToUnsigned32]),
            I64TruncSatF32S => self.unary(&[UnOp::Promote, UnOp::ToInt]),
            I64TruncSatF32U => self.unary(&[UnOp::Promote, UnOp::ToUnsigned]),
            I32TruncSatF64S => self.unary(&[UnOp::ToI32]),
            I32TruncSatF64U => self.unary(&[UnOp::ToUnsigned32]),
            I64TruncSatF64S => self.unary(&[UnOp::ToInt]),
            I64TruncSatF64U => self.unary(&[UnOp::ToUnsigned]),
            F32ConvertI32S => self.unary(&[UnOp::SignExtend, UnOp::ToF32]),
            F32ConvertI32U => self.unary(&[UnOp::ZeroExtend, UnOp::ToF32]),
            F32ConvertI64S => self.unary(&[UnOp::ToF32]),
            F32ConvertI64U => self.unary(&[UnOp::UnsignedToF32]),
            F64ConvertI32S => self.unary(&[UnOp::SignExtend, UnOp::ToFloat]),
            F64ConvertI32U => self.unary(&[UnOp::ZeroExtend, UnOp::ToFloat]),
            F64ConvertI64S => self.unary(&[UnOp::ToFloat]),
            F64ConvertI64U => self.unary(&[UnOp::UnsignedToFloat]),
            F32DemoteF64 => self.unary(&[UnOp::Demote]),
            F64PromoteF32 => self.unary(&[UnOp::Promote]),
            I32ReinterpretF32 => self.unary(&[UnOp::RawBits32]),
            I64ReinterpretF64 => self.unary(&[UnOp::RawBits]),
            F32ReinterpretI32 => self.unary(&[UnOp::FromBits32]),
            F64ReinterpretI64 => self.unary(&[UnOp::FromBits]),
            other => unreachable!("validation refuses {other:?}"),
        }
    }

    /// Applies each operator in turn.
    fn unary(&mut self, ops: &[UnOp]) {
        let value = self.pop();
        let value = ops.iter().fold(value, |value, &op| self.code.unary(op, value));
        self.push_result(value);
    }

    fn binary(&mut self, op: BinOp) {
        let [a, b] = self.pop_array();
        let value = self.code.binary(op, a, b);
        self.push_result(value);
    }

    fn compare(&mut self, cmp: Cmp) {
        let operands = self.pop_array();
        let holds = self.code.compare(Condition(cmp, operands));
        self.push_result(holds);
    }

    pub(super) fn is_zero(&mut self) {
        let (value, ty) = self.pop_typed();
        let condition = match self.code.take_comparison(value) {
            Some(Condition(cmp, operands)) if let Some(negated) = cmp.negated() => {
                Condition(negated, operands)
            }
            Some(Condition(cmp, [a, b])) => {
                Condition(Cmp::Eq, [self.code.binary(BinOp::Cmp(cmp), a, b), 0.into()])
            }
            None => Condition(Cmp::Eq, [value, Operand::zero(ty)]),
        };
        let holds = self.code.compare(condition);
        self.push_result(holds);
    }

    fn extend_sign(&mut self, left: BinOp, right: BinOp, distance: i64) {
        let value = self.pop();
        let value = self.code.binary(left, value, distance);
        let value = self.code.binary(right, value, distance);
        self.push_result(value);
    }

    /// The IR's division wraps where the least number is divided by -1. WebAssembly's traps.
    fn divide(&mut self, op: BinOp, least: i64) {
        let [a, b] = self.pop_array();
        if a.int().is_none_or(|a| a == least) && b.int().is_none_or(|b| b == -1) {
            let is_other_dividend = self.code.binary(BinOp::Cmp(Cmp::Ne), a, least);
            let is_other_divisor = self.code.binary(BinOp::Cmp(Cmp::Ne), b, -1);
            let fits = self.code.binary(BinOp::Or, is_other_dividend, is_other_divisor);
            self.code.emit(Op::Require(TrapKind::IntegerOverflow), None, &[fits]);
        }
        let quotient = self.code.binary(op, a, b);
        self.push_result(quotient);
    }

    fn truncate(&mut self, Truncation(op, below, above): Truncation) {
        let (value, ty) = self.pop_typed();
        let value = if ty == Type::F32 { self.code.unary(UnOp::Promote, value) } else { value };
        self.code.require(Cmp::FEq, value, value, TrapKind::InvalidConversion);
        self.code.require(Cmp::FGt, value, Operand::float(below), TrapKind::IntegerOverflow);
        self.code.require(Cmp::FLt, value, Operand::float(above), TrapKind::IntegerOverflow);
        let value = self.code.unary(op, value);
        self.push_result(value);
    }

    /// The IR's `CopySign` hides the sign of a NaN, so this works on the bits.
    fn copy_sign(&mut self) {
        let ((sign, ty), magnitude) = (self.pop_typed(), self.pop());
        let (to_bits, and, or, from_bits, sign_bit) = match ty {
            Type::F32 => (UnOp::RawBits32, BinOp::And32, BinOp::Or32, UnOp::FromBits32, i32::MIN.into()),
            _ => (UnOp::RawBits, BinOp::And, BinOp::Or, UnOp::FromBits, i64::MIN),
        };
        let [magnitude, sign] = [(magnitude, !sign_bit), (sign, sign_bit)].map(|(value, mask)| {
            let bits = self.code.unary(to_bits, value);
            self.code.binary(and, bits, mask)
        });
        let bits = self.code.binary(or, magnitude, sign);
        let value = self.code.unary(from_bits, bits);
        self.push_result(value);
    }
}
