//! Merges stores to adjacent bytes into one wide store, if they store constants or the successive bytes of
//! one integer.
//!
//! The wide store takes the place of the first one. That is sound because nothing between the stores can trap
//! or read a cell.

use rustc_hash::FxHashMap;
use tierce_ir::internal::{Address, OpView, Reads};
use tierce_ir::{BinOp, BlockType, Function, Inst, Op, Operand, Reg, Space};

use crate::context::PassContext;

const BYTE_STORE: Op = Op::Store(Space::Cell(BlockType::BYTES));

/// One value in the basic block: an operand, with the index of the instruction there that last assigned it.
type Root = (Operand, Option<usize>);

struct Store {
    at: usize,
    block: Root,
    /// A root plus a constant.
    index: (Root, i64),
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
                    2 => tierce_ir::ByteFormat::U16,
                    4 => tierce_ir::ByteFormat::U32,
                    _ => tierce_ir::ByteFormat::I64,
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
    let follows = |(at, store): (i64, &Store)| {
        store.block == first.block && store.index == (first.index.0, first.index.1.wrapping_add(at))
    };
    if !is_quiet || !(0..).zip(stores).all(follows) {
        return None;
    }
    let bytes = stores.iter().rev().try_fold(0, |word, store| Some(word << 8 | store.constant? & 255));
    let is_one_integer = (0..).zip(stores).all(|(at, store)| store.value == (first.value.0, 8 * at));
    bytes.map(Operand::Int).or((is_one_integer && first.is_available).then_some(first.value.0.0))
}

fn byte_stores(insts: &[Inst]) -> Vec<Store> {
    let mut assigned_at = FxHashMap::<Reg, usize>::default();
    let mut sums = FxHashMap::<Root, (Root, i64)>::default();
    let mut shifts = FxHashMap::<Root, (Root, i64)>::default();
    let mut stores = Vec::new();
    for (at, inst) in insts.iter().enumerate() {
        let root = |operand: Operand| (operand, operand.reg().and_then(|reg| assigned_at.get(&reg).copied()));
        let sum = |operand: Operand| match operand.int() {
            Some(constant) => (root(0.into()), constant),
            None => sums.get(&root(operand)).copied().unwrap_or((root(operand), 0)),
        };
        let shift = |operand| shifts.get(&root(operand)).copied().unwrap_or((root(operand), 0));
        let result = (inst.dst.map_or(0.into(), Operand::Reg), Some(at));
        match inst.view() {
            OpView::Store(Address::Cell { ty: BlockType::BYTES, block, index }, stored) => {
                let value = shift(stored);
                stores.push(Store {
                    at,
                    block: root(block),
                    index: sum(index),
                    value,
                    constant: stored.int(),
                    is_available: root(value.0.0) == value.0,
                });
            }
            OpView::Binary(BinOp::Add, a, Operand::Int(by)) => {
                let (root, offset) = sum(a);
                sums.insert(result, (root, offset.wrapping_add(by)));
            }
            OpView::Binary(BinOp::Shr | BinOp::UShr, a, Operand::Int(by @ 0..=56)) => {
                _ = shifts.insert(result, (root(a), by))
            }
            OpView::Binary(BinOp::And, a, Operand::Int(255)) => {
                let low_byte = shift(a);
                shifts.insert(result, low_byte);
            }
            _ => {}
        }
        assigned_at.extend(inst.dst.map(|dst| (dst, at)));
    }
    stores
}
