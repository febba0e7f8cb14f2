//! Vector instructions, one lane at a time. A register holds a vector as its number in a table.

use super::Stop;
use super::state::{State, truncated};
use crate::{BinOp, Lanes, UnOp, VectorOp, VectorView, meaning};

/// The distinct vectors of a run.
#[derive(Default)]
pub(super) struct Vectors {
    lanes: Vec<Vec<u64>>,
    numbers: rustc_hash::FxHashMap<Vec<u64>, u64>,
}

impl State<'_> {
    pub(super) fn vector(&mut self, lanes: Lanes, op: VectorView<'_, u64>) -> Result<u64, Stop> {
        let mut result = Vec::new();
        let lanes = if let VectorView::Half(..) = op { Lanes::Ints } else { lanes };
        for at in 0..lanes.count() {
            let lane = |vector: u64| self.vectors.lanes[vector as usize][at];
            let value = match op {
                VectorView::Pack(values) => values[at % values.len()],
                VectorView::Lane(at, vector) => {
                    return Ok(self.vectors.lanes[vector as usize][usize::from(at)]);
                }
                VectorView::Sum(vector) => {
                    return Ok(self.vectors.lanes[vector as usize]
                        .iter()
                        .copied()
                        .fold(0, u64::wrapping_add));
                }
                VectorView::Half(half, vector) => {
                    self.vectors.lanes[vector as usize][2 * usize::from(half) + at]
                }
                VectorView::Convert(a) if lanes == Lanes::I32s => meaning::unary(UnOp::ToF32, lane(a)),
                VectorView::Convert(a) => meaning::unary(UnOp::ToI32, meaning::unary(UnOp::Promote, lane(a))),
                VectorView::Load(address) if let Some(format) = lanes.format_in(address.space()) => {
                    let (size, mut bits) = (usize::from(format.bytes()), 0);
                    for byte in 0..size {
                        bits |= *self.cell_after(address, at * size + byte)? << (8 * byte);
                    }
                    format.extend(bits)
                }
                VectorView::Store(address, vector) if let Some(format) = lanes.format_in(address.space()) => {
                    let (size, bytes) = (usize::from(format.bytes()), lane(vector).to_le_bytes());
                    for (byte, &value) in bytes[..size].iter().enumerate() {
                        *self.cell_after(address, at * size + byte)? = value.into();
                    }
                    0
                }
                VectorView::Load(address) => *self.cell_after(address, at)?,
                VectorView::Store(address, vector) => {
                    *self.cell_after(address, at)? = lane(vector);
                    0
                }
                VectorView::Unary(op, a) => meaning::unary(op, lane(a)),
                VectorView::Binary(BinOp::Cmp(cmp), a, b) => {
                    u64::from(meaning::compare(cmp, lane(a), lane(b))).wrapping_neg()
                }
                VectorView::Binary(op, a, b) => {
                    let second = if VectorOp::Binary(op).shifts() { b } else { lane(b) };
                    meaning::binary(op, lane(a), second).ok_or(Stop::WrongProof)?
                }
                VectorView::Blend { mask, if_set, if_clear } => {
                    lane(if lane(mask) != 0 { if_set } else { if_clear })
                }
            };
            result.push(truncated(lanes.cell(), value));
        }
        let Vectors { lanes, numbers } = &mut self.vectors;
        Ok(*numbers.entry(result).or_insert_with_key(|result| {
            lanes.push(result.clone());
            lanes.len() as u64 - 1
        }))
    }
}
