//! Within a basic block, reuses the numbers that were loaded from a `[byte]` or stored in one.
//!
//! Each index is written as a root plus a constant. Two accesses with one root cannot overlap if their constants are far
//! enough apart, even if their blocks are the same. Any other write to a `[byte]` ends all that is known.

use tierce_ir::internal::OpView;
use tierce_ir::{BinOp, BlockType, ByteFormat, Function, Inst, Op, Operand, Space, UnOp};

use crate::analysis::accesses::cell_count;
use crate::analysis::offsets::{Offset, Offsets, Root};
use crate::analysis::widths::can_stand_for;
use crate::context::PassContext;

const BYTES: Space = Space::Cell(BlockType::BYTES);
/// The most numbers that are remembered.
const MAX_KNOWN: usize = 32;

/// A number that lies in a block.
struct Known {
    block: Root,
    index: Offset,
    format: ByteFormat,
    value: Root,
    /// Whether the value was stored, and so may have more bits than the format keeps.
    is_stored: bool,
}

pub(super) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    let mut changed = false;
    for code in func.blocks.values_mut() {
        if !code.insts.iter().any(|inst| matches!(inst.op, Op::LoadBytes(_))) {
            continue;
        }
        let (mut offsets, mut known) = (Offsets::default(), Vec::<Known>::new());
        for inst in &mut code.insts {
            let place = inst.address().filter(|address| address.space() == BYTES);
            let place = place.and_then(|at| Some((offsets.root(at.object()?), offsets.of(at.index()?))));
            let is_scalar = !matches!(inst.op, Op::Vector(..));
            if cx.graph.may_write(inst, BYTES) {
                let is_apart = |number: &Known, index: Offset| {
                    number.index.is_apart(number.format.bytes().into(), index, cell_count(inst.op))
                };
                known.retain(|number| is_scalar && place.is_some_and(|(_, index)| is_apart(number, index)));
            }
            let (format, stored) = match inst.view() {
                OpView::LoadBytes { format, .. } => (Some(format), None),
                OpView::StoreBytes { format, value, .. } => (Some(format), Some(value)),
                _ => (None, None),
            };
            if let (Some(format), Some(dst)) = (format, inst.dst) {
                let here = known.iter().filter(|number| Some((number.block, number.index)) == place);
                let mut usable = here.filter(|number| {
                    offsets.is_current(number.value)
                        && can_stand_for(&func.regs, number.value.operand, number.format.value_type())
                });
                if let Some((op, args)) = usable.find_map(|number| conversion(number, format)) {
                    super::remark(inst, cx);
                    *inst = Inst::new(op, Some(dst), &args, inst.pos);
                    changed = true;
                }
            }
            offsets.step(inst);
            let value = stored.or(inst.dst.map(Operand::Reg)).map(|value| offsets.root(value));
            if let (Some((block, index)), Some(format), Some(value)) = (place, format, value) {
                known.drain(..known.len().saturating_sub(MAX_KNOWN));
                known.push(Known { block, index, format, value, is_stored: stored.is_some() });
            }
        }
    }
    changed
}

/// The instruction that gives what a load of this format would, from a number that starts at the same cell.
fn conversion(number: &Known, wanted: ByteFormat) -> Option<(Op, Vec<Operand>)> {
    use ByteFormat::*;
    let value = number.value.operand;
    let unary = |op| Some((Op::Unary(op), vec![value]));
    let low_bits = |mask: i64| Some((Op::Binary(BinOp::And), vec![value, mask.into()]));
    match (number.format, wanted) {
        (I32, I32) | (I64, I64) | (F32, F32) | (F64, F64) => Some((Op::Copy, vec![value])),
        (format, _) if format == wanted && !number.is_stored => Some((Op::Copy, vec![value])),
        (I32, F32) => unary(UnOp::FromBits32),
        (I64, F64) => unary(UnOp::FromBits),
        (F32, I32) => unary(UnOp::RawBits32),
        (F64, I64) => unary(UnOp::RawBits),
        (U32 | I64, I32) => unary(UnOp::Wrap),
        (I32, U32) => unary(UnOp::ZeroExtend),
        (U32 | I64, U32) => low_bits(u32::MAX.into()),
        (I16 | U16 | I32 | U32 | I64, U16) => low_bits(u16::MAX.into()),
        _ => None,
    }
}
