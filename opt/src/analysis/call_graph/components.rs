//! The strongly connected components of the direct calls.

use cranelift_entity::{EntityRef, SecondaryMap};
use tierce_ir::FuncId;

/// Strongly connected components, callees first, by Gabow's path-based search.
pub(super) fn components(count: usize, callees: &SecondaryMap<FuncId, Vec<FuncId>>) -> Vec<Vec<FuncId>> {
    const DONE: usize = usize::MAX;
    let mut position = SecondaryMap::<FuncId, Option<usize>>::new();
    let mut components = Vec::new();
    let mut open = Vec::new();
    let mut starts = Vec::new();
    let mut path = Vec::new();
    let mut roots = (0..count).map(FuncId::new);
    loop {
        let next = match path.last_mut() {
            None => roots.next(),
            Some((_, rest)) => std::slice::Iter::<FuncId>::next(rest).copied(),
        };
        match next.map(|id| (id, position[id])) {
            Some((id, None)) => {
                position[id] = Some(open.len());
                starts.push(open.len());
                open.push(id);
                path.push((id, callees[id].iter()));
            }
            Some((_, Some(at))) => while starts.pop_if(|start| *start > at).is_some() {},
            None => {
                let Some((id, _)) = path.pop() else { return components };
                if let Some(start) = starts.pop_if(|start| Some(*start) == position[id]) {
                    open[start..].iter().for_each(|&member| position[member] = Some(DONE));
                    components.push(open.split_off(start));
                }
            }
        }
    }
}
