//! Instructions on several cells or lanes, as simultaneous assignments with a local for each lane.

use crate::{Address, BinOp, Lanes, VectorView};

/// The statement of a vector instruction. Each operand and the destination come as their lanes, or as one scalar.
pub(super) fn statement(lanes: Lanes, op: VectorView<'_, &[String]>, dst: &[String]) -> String {
    let truncated = |value: String| match lanes.cell().truncation_mask() {
        Some(mask) => format!("({value}) & {mask}"),
        None => value,
    };
    let value = |at: usize| {
        let lane = |operand: &[String]| operand[at % operand.len()].clone();
        match op {
            VectorView::Pack(values) => truncated(lane(values[at % values.len()])),
            VectorView::Lane(at, vector) => vector[usize::from(at)].clone(),
            VectorView::Sum(vector) => vector.join(" + "),
            VectorView::Load(address) => cell(address, at),
            VectorView::Store(_, vector) => lane(vector),
            VectorView::Unary(op, a) => truncated(op.spell(&lane(a))),
            VectorView::Binary(op @ BinOp::Cmp(_), a, b) => {
                truncated(format!("-({})", op.spell(&lane(a), &lane(b))))
            }
            VectorView::Binary(op, a, b) => truncated(op.spell(&lane(a), &lane(b))),
            VectorView::Blend { mask, if_set, if_clear } => {
                format!("{} ? {} : {}", lane(mask), lane(if_set), lane(if_clear))
            }
        }
    };
    if let VectorView::Store(address, _) = op {
        assignment(&(0..lanes.count()).map(|at| cell(address, at)).collect::<Vec<_>>(), value)
    } else {
        assignment(dst, value)
    }
}

/// The cell that lies `distance` cells after an address in a block or in `M`.
pub(super) fn cell(address: Address<&[String]>, distance: usize) -> String {
    let index = address.index().expect("the verifier admits only a cell of a block or of `M`");
    format!("{}[{} + {distance}]", address.object().map_or("M", |block| &block[0]), index[0])
}

/// Gives each place the value with its number.
pub(super) fn assignment(places: &[String], value: impl Fn(usize) -> String) -> String {
    format!("{} = {}", places.join(", "), super::list((0..places.len()).map(value)))
}
