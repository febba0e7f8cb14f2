//! The host function that stands for a free program's procedure `host`.

use tierce_vm::{Linker, Ref, Result, Store};

/// Does what [`HOST`](tierce_generator::free::HOST) says.
fn host(store: &mut Store<()>, a: i64, x: f64, p: Option<Ref>) -> Result<i64> {
    let sum = store.global::<i64>("g1")?.wrapping_mul(3).wrapping_add(a);
    store.set_global("g1", sum)?;
    let cell = &mut store.memory_mut()?[a as usize & 7];
    *cell = cell.wrapping_add(1);
    if let Some(p) = p.filter(|p| store.len(p).is_ok_and(|length| length > 3)) {
        store.set_cell(&p, 3, a)?;
    }
    Ok(sum.wrapping_add(x as i64))
}

pub(super) fn linker() -> Linker<()> {
    let mut linker = Linker::new();
    linker.func("host", host);
    linker
}
