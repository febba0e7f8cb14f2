//! Instructions on several cells or lanes, as simultaneous assignments with a local for each lane.

use crate::{BinOp, Lanes, VectorOp};

/// The statement of a vector instruction. Each operand and the destination come as their lanes, or as one
/// scalar. `cell` spells the cell that lies so many after the address.
pub(super) fn statement(
    lanes: Lanes,
    op: VectorOp,
    dst: &[String],
    args: &[Vec<String>],
    cell: impl Fn(usize) -> String,
) -> String {
    let lane = |operand: usize, at: usize| &args[operand][at % args[operand].len()];
    let narrowed = |value: String| if lanes == Lanes::Bytes { format!("({value}) & 255") } else { value };
    let value = |at: usize| match op {
        VectorOp::Pack => narrowed(lane(at % args.len(), 0).clone()),
        VectorOp::Lane(at) => lane(0, at.into()).clone(),
        VectorOp::Sum => args[0].join(" + "),
        VectorOp::Load(_) => cell(at),
        VectorOp::Store(_) => lane(args.len() - 1, at).clone(),
        VectorOp::Unary(op) => narrowed(op.spell(lane(0, at))),
        VectorOp::Binary(op @ BinOp::Cmp(_)) => {
            narrowed(format!("-({})", op.spell(lane(0, at), lane(1, at))))
        }
        VectorOp::Binary(op) => narrowed(op.spell(lane(0, at), lane(1, at))),
        VectorOp::Blend => format!("{} ? {} : {}", lane(0, at), lane(1, at), lane(2, at)),
    };
    let places = if dst.is_empty() { (0..lanes.count()).map(&cell).collect() } else { dst.to_vec() };
    assignment(&places, value)
}

/// Gives each place the value with its number.
pub(super) fn assignment(places: &[String], value: impl Fn(usize) -> String) -> String {
    format!("{} = {}", places.join(", "), super::list((0..places.len()).map(value)))
}
