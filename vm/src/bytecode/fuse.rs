//! Pairs of instructions that run as one.

use super::instr::{Instr, Slot};

/// One instruction for `first` and then `second`. `temporary` is the slot that `first` assigns, if `second` is
/// its only reader. No such `first` can trap, so the pair takes the source location of `second`.
pub(super) fn fuse(first: Instr, second: Instr, temporary: Option<Slot>) -> Option<Instr> {
    use Instr::*;
    if let AddK { d, a, k } = first
        && d == a
        && let Some(step) = i32::try_from(k as i64).ok().and_then(|by| second.after_step(d, by))
    {
        return Some(step);
    }
    let t = temporary?;
    Some(match (first, second) {
        (AddK { a: b, k, .. }, Load { d, a, b: index, k: 0 }) if index == t => Load { d, a, b, k },
        (AddK { a: b, k, .. }, LoadByte { d, a, b: index, k: 0 }) if index == t => LoadByte { d, a, b, k },
        (AddK { a: b, k, .. }, Store { a, b: index, c, k: 0 }) if index == t => Store { a, b, c, k },
        (AddK { a: b, k, .. }, StoreRef { a, b: index, c, k: 0 }) if index == t => StoreRef { a, b, c, k },
        (AddK { a: b, k, .. }, StoreByte { a, b: index, c, k: 0 }) if index == t => StoreByte { a, b, c, k },
        (AddK { a, k, .. }, LoadMemory { d, a: index, k: 0 }) if index == t => LoadMemory { d, a, k },
        (AddK { a, k, .. }, StoreMemory { a: index, c, k: 0 }) if index == t => StoreMemory { a, c, k },
        (Add { a: b, b: c, .. }, Load { d, a, b: index, k: 0 }) if index == t => LoadSum { d, a, b, c },
        (Add { a, b, .. }, LoadMemory { d, a: index, k: 0 }) if index == t => LoadMemorySum { d, a, b },
        _ => second.with_product(first, t)?,
    })
}
