//! Instructions on vectors, as simultaneous assignments with a local for each lane.

use crate::{Address, BinOp, Lanes, VectorView};

/// What a vector instruction gives or stores in one lane, or its one result. Each operand comes as its lanes, or as
/// one scalar.
pub(super) fn value(lanes: Lanes, op: VectorView<'_, &[String]>, at: usize) -> String {
    let truncated = |value: String| match lanes.cell().truncation_mask() {
        Some(mask) => format!("({value}) & {mask}"),
        None => value,
    };
    let lane = |operand: &[String]| operand[at % operand.len()].clone();
    match op {
        VectorView::Pack(values) => truncated(lane(values[at % values.len()])),
        VectorView::Lane(at, vector) => vector[usize::from(at)].clone(),
        VectorView::Sum(vector) => vector.join(" + "),
        VectorView::Half(half, vector) => format!("int({})", vector[2 * usize::from(half) + at]),
        VectorView::Convert(a) if lanes == Lanes::I32s => format!("f32({})", lane(a)),
        VectorView::Convert(a) => format!("i32({})", lane(a)),
        VectorView::Load(address) => {
            in_bytes(lanes, address, at).map_or_else(|| cell(address, at), |call| format!("load_{call})"))
        }
        VectorView::Store(_, vector) => lane(vector),
        VectorView::Unary(op, a) => truncated(op.spell(&lane(a))),
        VectorView::Binary(op @ BinOp::Cmp(_), a, b) if lanes.mask() == Lanes::I32s => {
            format!("i32(-({}))", op.spell(&lane(a), &lane(b)))
        }
        VectorView::Binary(op @ BinOp::Cmp(_), a, b) => {
            truncated(format!("-({})", op.spell(&lane(a), &lane(b))))
        }
        VectorView::Binary(op, a, b) => truncated(op.spell(&lane(a), &lane(b))),
        VectorView::Blend { mask, if_set, if_clear } => {
            format!("{} ? {} : {}", lane(mask), lane(if_set), lane(if_clear))
        }
    }
}

/// The statements that store each lane's value from an address on.
pub(super) fn store(lanes: Lanes, address: Address<&[String]>, value: impl Fn(usize) -> String) -> String {
    let store = |at| Some(format!("store_{}, {})", in_bytes(lanes, address, at)?, value(at)));
    match (0..lanes.count()).map(store).collect::<Option<Vec<_>>>() {
        Some(stores) => stores.join("; "),
        None => assignment(&(0..lanes.count()).map(|at| cell(address, at)).collect::<Vec<_>>(), value),
    }
}

/// If a lane takes several cells of a `[byte]`: the call that loads or stores it, from the type in its name to the index.
fn in_bytes(lanes: Lanes, address: Address<&[String]>, lane: usize) -> Option<String> {
    let bytes = usize::from(lanes.format_in(address.space())?.bytes());
    let kind = if lanes.scalar().is_float() { 'f' } else { 'i' };
    Some(format!("{kind}{}({}, {} + {}", 8 * bytes, address.object()?[0], address.index()?[0], bytes * lane))
}

/// The cell that lies `distance` cells after an address in a block or in `M`.
fn cell(address: Address<&[String]>, distance: usize) -> String {
    let index = address.index().expect("the verifier admits only a cell of a block or of `M`");
    format!("{}[{} + {distance}]", address.object().map_or("M", |block| &block[0]), index[0])
}

/// Gives each place the value with its number.
pub(super) fn assignment(places: &[String], value: impl Fn(usize) -> String) -> String {
    format!("{} = {}", places.join(", "), super::list((0..places.len()).map(value)))
}
