//! Vector instructions.

use cranelift_codegen::ir::types::{F32X4, F64X2, I8, I8X16, I32X4, I64, I64X2};
use cranelift_codegen::ir::{self, Endianness, InstBuilder, MemFlagsData, Value};
use tierce_ir::internal::{Lanes, VectorView};
use tierce_ir::{BinOp, Cmp};

use super::Translator;
use super::registers::machine_type;

/// Cells are aligned to their own width, which is less than a vector's.
pub(super) const UNALIGNED: MemFlagsData = MemFlagsData::new().with_notrap();

pub(super) fn vector_type(lanes: Lanes) -> ir::Type {
    match lanes {
        Lanes::Ints => I64X2,
        Lanes::Floats => F64X2,
        Lanes::Bytes => I8X16,
        Lanes::I32s => I32X4,
        Lanes::F32s => F32X4,
    }
}

impl Translator<'_, '_> {
    pub(super) fn vector(&mut self, lanes: Lanes, op: VectorView<'_>) -> Option<Value> {
        let ty = vector_type(lanes);
        // Byte lanes are narrower than a register, and have no sign.
        let is_bytes = match lanes {
            Lanes::Bytes => true,
            Lanes::Ints | Lanes::Floats | Lanes::I32s | Lanes::F32s => false,
        };
        Some(match op {
            VectorView::Pack(values) => {
                let scalar = |t: &mut Self, arg| {
                    let value = t.value_as(arg, machine_type(lanes.scalar()));
                    if is_bytes { t.b.ins().ireduce(I8, value) } else { value }
                };
                let first = scalar(self, values[0]);
                let all = if values.len() == 2 {
                    self.b.ins().scalar_to_vector(ty, first)
                } else {
                    self.b.ins().splat(ty, first)
                };
                (1..).zip(&values[1..]).fold(all, |vector, (lane, &arg)| {
                    let value = scalar(self, arg);
                    self.b.ins().insertlane(vector, value, lane)
                })
            }
            VectorView::Lane(lane, vector) => {
                let vector = self.value(vector);
                let value = self.b.ins().extractlane(vector, lane);
                if is_bytes { self.b.ins().uextend(I64, value) } else { value }
            }
            VectorView::Sum(vector) => {
                let mut vector = self.value(vector);
                while self.b.func.dfg.value_type(vector) != I64X2 {
                    let (low, high) = (self.b.ins().uwiden_low(vector), self.b.ins().uwiden_high(vector));
                    vector = self.b.ins().iadd(low, high);
                }
                let [a, b] = [0, 1].map(|lane| self.b.ins().extractlane(vector, lane));
                self.b.ins().iadd(a, b)
            }
            VectorView::Half(half, vector) => {
                let vector = self.value(vector);
                if half == 0 { self.b.ins().swiden_low(vector) } else { self.b.ins().swiden_high(vector) }
            }
            VectorView::Convert(vector) => {
                let vector = self.value(vector);
                if ty == I32X4 {
                    self.b.ins().fcvt_from_sint(F32X4, vector)
                } else {
                    self.b.ins().fcvt_to_sint_sat(I32X4, vector)
                }
            }
            VectorView::Load(address) => {
                let (base, offset) = self.address(address);
                self.b.ins().load(ty, UNALIGNED, base, offset)
            }
            VectorView::Store(address, vector) => {
                let value = self.value(vector);
                let (base, offset) = self.address(address);
                self.b.ins().store(UNALIGNED, value, base, offset);
                return None;
            }
            VectorView::Unary(op, a) => self.unary(op, a),
            VectorView::Binary(BinOp::Cmp(cmp), a, b) => {
                self.compare(if is_bytes { unsigned(cmp) } else { cmp }, a, b, false)
            }
            VectorView::Binary(op @ (BinOp::Min | BinOp::Max), a, b) if is_bytes => {
                let (a, b) = (self.value(a), self.value(b));
                if op == BinOp::Min { self.b.ins().umin(a, b) } else { self.b.ins().umax(a, b) }
            }
            VectorView::Binary(op, a, b) => self.binary(op, a, b),
            VectorView::Blend { mask, if_set, if_clear } => {
                let [mut mask, yes, no] = [mask, if_set, if_clear].map(|operand| self.value(operand));
                if lanes.mask() != lanes {
                    mask = self.b.ins().bitcast(
                        ty,
                        MemFlagsData::new().with_endianness(Endianness::Little),
                        mask,
                    );
                }
                self.b.ins().bitselect(mask, yes, no)
            }
        })
    }
}

fn unsigned(cmp: Cmp) -> Cmp {
    use Cmp::*;
    match cmp {
        Lt => ULt,
        Le => ULe,
        Gt => UGt,
        Ge => UGe,
        Eq | Ne | ULt | ULe | UGt | UGe | FEq | FNe | FLt | FLe | FGt | FGe => cmp,
        FEq32 | FNe32 | FLt32 | FLe32 | FGt32 | FGe32 => cmp,
    }
}
