//! Vector instructions.

use cranelift_codegen::ir::types::{F64X2, I8, I8X16, I64, I64X2};
use cranelift_codegen::ir::{self, Endianness, InstBuilder, MemFlagsData, Value};
use tierce_ir::internal::{Lanes, VectorOp};
use tierce_ir::{BinOp, Cmp, Operand};

use super::Translator;

/// Cells are aligned for themselves, not for a vector.
pub(super) const UNALIGNED: MemFlagsData = MemFlagsData::new().with_notrap();

pub(super) fn vector_type(lanes: Lanes) -> ir::Type {
    match lanes {
        Lanes::Ints => I64X2,
        Lanes::Floats => F64X2,
        Lanes::Bytes => I8X16,
    }
}

impl Translator<'_, '_> {
    pub(super) fn vector(&mut self, lanes: Lanes, op: VectorOp, args: &[Operand]) -> Option<Value> {
        let (ty, is_bytes) = (vector_type(lanes), lanes == Lanes::Bytes);
        Some(match op {
            VectorOp::Pack => {
                let scalar = |t: &mut Self, arg| {
                    let value = t.value(arg);
                    if is_bytes { t.b.ins().ireduce(I8, value) } else { value }
                };
                let first = scalar(self, args[0]);
                let all = if args.len() == 2 {
                    self.b.ins().scalar_to_vector(ty, first)
                } else {
                    self.b.ins().splat(ty, first)
                };
                (1..).zip(&args[1..]).fold(all, |vector, (lane, &arg)| {
                    let value = scalar(self, arg);
                    self.b.ins().insertlane(vector, value, lane)
                })
            }
            VectorOp::Lane(lane) => {
                let vector = self.value(args[0]);
                let value = self.b.ins().extractlane(vector, lane);
                if is_bytes { self.b.ins().uextend(I64, value) } else { value }
            }
            VectorOp::Sum => {
                let mut vector = self.value(args[0]);
                while self.b.func.dfg.value_type(vector) != I64X2 {
                    let (low, high) = (self.b.ins().uwiden_low(vector), self.b.ins().uwiden_high(vector));
                    vector = self.b.ins().iadd(low, high);
                }
                let [a, b] = [0, 1].map(|lane| self.b.ins().extractlane(vector, lane));
                self.b.ins().iadd(a, b)
            }
            VectorOp::Load(space) => {
                let (base, offset) = self.address(space, args);
                self.b.ins().load(ty, UNALIGNED, base, offset)
            }
            VectorOp::Store(space) => {
                let value = self.value(args[space.address_len()]);
                let (base, offset) = self.address(space, args);
                self.b.ins().store(UNALIGNED, value, base, offset);
                return None;
            }
            VectorOp::Unary(op) => self.unary(op, args[0]),
            VectorOp::Binary(BinOp::Cmp(cmp)) => {
                self.compare(if is_bytes { unsigned(cmp) } else { cmp }, args[0], args[1], false)
            }
            VectorOp::Binary(op @ (BinOp::Min | BinOp::Max)) if is_bytes => {
                let (a, b) = (self.value(args[0]), self.value(args[1]));
                if op == BinOp::Min { self.b.ins().umin(a, b) } else { self.b.ins().umax(a, b) }
            }
            VectorOp::Binary(op) => self.binary(op, args[0], args[1]),
            VectorOp::Blend => {
                let [mut mask, yes, no] = [0, 1, 2].map(|index| self.value(args[index]));
                if lanes == Lanes::Floats {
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
    match cmp {
        Cmp::Lt => Cmp::ULt,
        Cmp::Le => Cmp::ULe,
        Cmp::Gt => Cmp::UGt,
        Cmp::Ge => Cmp::UGe,
        _ => cmp,
    }
}
