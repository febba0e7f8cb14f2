//! Merges stores to adjacent bytes into one wide store, if they store constants or the successive bytes of
//! one integer.
//!
//! The wide store takes the place of the first one. That is sound because nothing between the stores can trap
//! or read a cell.

use rustc_hash::FxHashMap;
use tierce_ir::internal::{Address, OpView, Reads};
use tierce_ir::{BinOp, BlockType, ByteFormat, Function, Inst, Op, Operand, Space, UnOp};

use crate::analysis::offsets::{Offset, Offsets, Root};
use crate::context::PassContext;

const BYTE_STORE: Op = Op::Store(Space::Cell(BlockType::BYTES));

struct Store {
    at: usize,
    block: Root,
    index: Offset,
    /// The low byte of a root shifted right.
    value: (Root, i64),
    /// The stored value, if it is a constant.
    constant: Option<i64>,
    /// Whether the register of the value's root still holds that value at the store.
    is_available: bool,
}

pub(super) fn merge(func: &mut Function, cx: &PassContext<'_>) -> bool {
    let mut changed = false;
    for code in func
        .blocks
        .values_mut()
        .filter(|code| code.insts.iter().filter(|inst| inst.op == BYTE_STORE).count() > 1)
    {
        let stores = byte_stores(&code.insts);
        let mut next = 0;
        let mut gone = Vec::new();
        while next < stores.len() {
            let wide = [8, 4, 2]
                .into_iter()
                .find_map(|count| Some((count, value(&code.insts, stores.get(next..next + count)?)?)));
            if let Some((count, value)) = wide {
                let first = &mut code.insts[stores[next].at];
                cx.did(first.pos, |_| format!("{count} stores of bytes became one"));
                first.op = Op::StoreBytes(match count {
                    2 => ByteFormat::U16,
                    4 => ByteFormat::U32,
                    _ => ByteFormat::I64,
                });
                *first.stored_value_mut().expect("a store has a value") = value;
                gone.extend(stores[next + 1..next + count].iter().map(|store| store.at));
            }
            next += wide.map_or(1, |(count, _)| count);
        }
        let mut places = 0..;
        code.insts.retain(|_| places.next().is_some_and(|at| gone.binary_search(&at).is_err()));
        changed |= !gone.is_empty();
    }
    changed
}

/// The value for one wide store that replaces these, if they can be merged.
fn value(insts: &[Inst], stores: &[Store]) -> Option<Operand> {
    let (first, last) = stores.first().zip(stores.last())?;
    let between = &insts[first.at..last.at];
    let is_quiet = between.iter().all(|inst| {
        inst.op == BYTE_STORE || inst.is_valid_anywhere() && inst.op.effects().reads == Reads::Nothing
    });
    let follows =
        |(at, store): (i64, &Store)| store.block == first.block && store.index.minus(first.index) == Some(at);
    if !is_quiet || !(0..).zip(stores).all(follows) {
        return None;
    }
    let bytes = stores.iter().rev().try_fold(0, |word, store| Some(word << 8 | store.constant? & 255));
    let is_one_integer = (0..).zip(stores).all(|(at, store)| store.value == (first.value.0, 8 * at));
    bytes.map(Operand::Int).or((is_one_integer && first.is_available).then_some(first.value.0.operand))
}

fn byte_stores(insts: &[Inst]) -> Vec<Store> {
    let mut offsets = Offsets::default();
    let mut shifts = FxHashMap::<Root, (Root, i64)>::default();
    let mut stores = Vec::new();
    for (at, inst) in insts.iter().enumerate() {
        let root = |operand| offsets.root(operand);
        let shift = |operand| shifts.get(&root(operand)).copied().unwrap_or((root(operand), 0));
        let shifted = match inst.view() {
            OpView::Store(Address::Cell { ty: BlockType::BYTES, block, index }, stored) => {
                let value = shift(stored);
                stores.push(Store {
                    at,
                    block: root(block),
                    index: offsets.of(index),
                    value,
                    constant: stored.int(),
                    is_available: offsets.is_current(value.0),
                });
                None
            }
            OpView::Binary(BinOp::Shr | BinOp::UShr, a, Operand::Int(by @ 0..=56))
            | OpView::Binary(BinOp::Shr32 | BinOp::UShr32, a, Operand::Int(by @ 0..=24)) => {
                Some((root(a), by))
            }
            OpView::Binary(BinOp::And | BinOp::And32, a, Operand::Int(255))
            | OpView::Unary(UnOp::Wrap | UnOp::ZeroExtend, a) => Some(shift(a)),
            _ => None,
        };
        offsets.step(inst);
        shifts.extend(inst.dst.map(|dst| offsets.root(dst.into())).zip(shifted));
    }
    stores
}
