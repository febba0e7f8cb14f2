//! Vector instructions, one lane at a time. A register holds a vector as its number in a table.

use super::Stop;
use super::state::State;
use crate::{BinOp, Lanes, Space, VectorOp, meaning};

/// The distinct vectors of a run.
#[derive(Default)]
pub(super) struct Vectors {
    lanes: Vec<Vec<u64>>,
    numbers: rustc_hash::FxHashMap<Vec<u64>, u64>,
}

impl State<'_> {
    pub(super) fn vector(&mut self, lanes: Lanes, op: VectorOp, a: &[u64]) -> Result<u64, Stop> {
        let mut result = Vec::new();
        for at in 0..lanes.count() {
            let lane = |operand: usize, at: usize| self.vectors.lanes[a[operand] as usize][at];
            let value = match op {
                VectorOp::Pack => a[at % a.len()],
                VectorOp::Lane(at) => return Ok(lane(0, at.into())),
                VectorOp::Sum => {
                    return Ok((0..lanes.count()).map(|at| lane(0, at)).fold(0, u64::wrapping_add));
                }
                VectorOp::Load(space) => *self.cell_after(space, a, at)?,
                VectorOp::Store(space) => {
                    let value = lane(space.address_len(), at);
                    *self.cell_after(space, a, at)? = value;
                    0
                }
                VectorOp::Unary(op) => meaning::unary(op, lane(0, at)),
                VectorOp::Binary(BinOp::Cmp(cmp)) => {
                    u64::from(meaning::compare(cmp, lane(0, at), lane(1, at))).wrapping_neg()
                }
                VectorOp::Binary(inner) => {
                    let second = if op.shifts() { a[1] } else { lane(1, at) };
                    meaning::binary(inner, lane(0, at), second).ok_or(Stop::WrongProof)?
                }
                VectorOp::Blend => lane(if lane(0, at) != 0 { 1 } else { 2 }, at),
            };
            result.push(if lanes == Lanes::Bytes { value & 0xff } else { value });
        }
        let Vectors { lanes, numbers } = &mut self.vectors;
        Ok(*numbers.entry(result).or_insert_with_key(|result| {
            lanes.push(result.clone());
            lanes.len() as u64 - 1
        }))
    }

    /// The cell that lies `distance` cells after an address.
    pub(super) fn cell_after(&mut self, space: Space, a: &[u64], distance: usize) -> Result<&mut u64, Stop> {
        let mut address = a[..space.address_len()].to_vec();
        let index = address.last_mut().ok_or(Stop::WrongProof)?;
        *index = index.checked_add(distance as u64).ok_or(Stop::WrongProof)?;
        self.cell(space, &address)
    }
}
