//! The host functions that stand for a free program's [`HOSTS`]. Each does what that procedure's text says.

use tierce_generator::free::HOSTS;
use tierce_vm::{Error, F32, I32, Linker, Ref, Result, Store, Value};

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

type Many = (F32, I32, Option<Ref>, f64, i64, I32, F32, Option<Ref>);

fn host_many(store: &mut Store<()>, I32(w): I32, F32(s): F32, thing: Option<Ref>) -> Result<Many> {
    let sum = I32(store.global::<I32>("word0")?.0.wrapping_add(w));
    store.set_global("word0", sum)?;
    if w % 4 == 3 {
        return Err(Error::throw(thing.map_or(Value::Null, Value::Ref)));
    }
    Ok((F32(-s), sum, thing, s.into(), w.into(), I32(!w), F32(s), None))
}

pub(super) fn linker() -> Linker<()> {
    let mut linker = Linker::new();
    linker.func(HOSTS[0].name, host).func(HOSTS[1].name, host_many);
    linker
}

/// The program with an `extern` for each of those procedures, if it has them.
pub(super) fn with_externs(text: &str) -> Option<String> {
    let linked = HOSTS
        .iter()
        .fold(text.to_owned(), |text, host| text.replace(&host.definition(), &host.declaration()));
    (linked != text).then_some(linked)
}
