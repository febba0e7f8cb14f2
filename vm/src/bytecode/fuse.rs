//! Pairs of instructions that run as one.

use super::instr::{Instr, Slot};

/// One instruction for `first` and then `second`. `temporary` is the slot that `first` assigns, if its value is read
/// only once. No such `first` can trap, so the pair takes the source location of `second`.
pub(super) fn fuse(first: Instr, second: Instr, temporary: Option<Slot>) -> Option<Instr> {
    use Instr::*;
    if let AddK { d, a, k } | Add32K { d, a, k } = first
        && d == a
        && let Ok(by) = i32::try_from(k as i64)
        && let Some(step) = second.after_step(d, by, matches!(first, Add32K { .. }))
    {
        return Some(step);
    }
    let t = temporary?;
    Some(match (first, second) {
        (AddK { a, k, .. }, LoadMemory { d, a: index, k: 0 }) if index == t => LoadMemory { d, a, k },
        (AddK { a, k, .. }, StoreMemory { a: index, v, k: 0 }) if index == t => StoreMemory { a, v, k },
        (Add { a, b, .. }, LoadMemory { d, a: index, k: 0 }) if index == t => LoadMemorySum { d, a, b },
        (_, IfNeK { a, to, k: 0 } | IfEqK { a, to, k: 0 }) if a == t => {
            let (cmp, a, b) = first.comparison()?;
            Instr::branch(cmp, matches!(second, IfNeK { .. }), a, b, to)
        }
        _ => second.with_product(first, t)?,
    })
}
