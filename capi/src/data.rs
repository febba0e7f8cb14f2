//! Globals, `M`, blocks and structs.

use std::ffi::{c_int, c_void};

use tierce_vm::{Number, Ref, Store, Value};

use crate::error::{Failure, Outcome, Status};
use crate::instance::{Data, Handle};
use crate::value::{BYTES, CValue, FLOAT, INT, put_value};
use crate::{Name, Out, given, put};

#[unsafe(no_mangle)]
extern "C" fn tierce_get_global(instance: Handle, name: Name, value: Out<'_, CValue>) -> Status {
    instance.with(|store| put_value(value, store.global::<Value>(name.get()?)?))
}

#[unsafe(no_mangle)]
extern "C" fn tierce_set_global(instance: Handle, name: Name, value: Option<&CValue>) -> Status {
    instance.with(|store| Ok(store.set_global(name.get()?, given(value)?.require()?)?))
}

#[unsafe(no_mangle)]
extern "C" fn tierce_new_block(
    instance: Handle,
    cell: Name,
    length: usize,
    block: Out<'_, CValue>,
) -> Status {
    instance.with(|store| put_value(block, store.new_block(cell.get()?, length)?))
}

#[unsafe(no_mangle)]
extern "C" fn tierce_new_struct(instance: Handle, name: Name, object: Out<'_, CValue>) -> Status {
    instance.with(|store| put_value(object, store.new_struct(name.get()?)?))
}

#[unsafe(no_mangle)]
extern "C" fn tierce_get_length(instance: Handle, block: Option<&Ref>, length: Out<'_, usize>) -> Status {
    instance.with(|store| put(length, store.len(given(block)?)?))
}

#[unsafe(no_mangle)]
extern "C" fn tierce_get_cell(
    instance: Handle,
    block: Option<&Ref>,
    index: usize,
    value: Out<'_, CValue>,
) -> Status {
    instance.with(|store| put_value(value, store.cell::<Value>(given(block)?, index)?))
}

#[unsafe(no_mangle)]
extern "C" fn tierce_set_cell(
    instance: Handle,
    block: Option<&Ref>,
    index: usize,
    value: Option<&CValue>,
) -> Status {
    instance.with(|store| Ok(store.set_cell(given(block)?, index, given(value)?.require()?)?))
}

#[unsafe(no_mangle)]
extern "C" fn tierce_get_field(
    instance: Handle,
    object: Option<&Ref>,
    name: Name,
    value: Out<'_, CValue>,
) -> Status {
    instance.with(|store| put_value(value, store.field::<Value>(given(object)?, name.get()?)?))
}

#[unsafe(no_mangle)]
extern "C" fn tierce_set_field(
    instance: Handle,
    object: Option<&Ref>,
    name: Name,
    value: Option<&CValue>,
) -> Status {
    instance.with(|store| Ok(store.set_field(given(object)?, name.get()?, given(value)?.require()?)?))
}

fn view<N: Number>(store: &mut Store<Data>, block: &Ref, write: bool) -> Outcome<(*mut c_void, usize)> {
    let cells: *const [N] = if write { store.slice_mut(block)? as *mut [N] } else { store.slice(block)? };
    Ok((cells.cast_mut().cast(), cells.len()))
}

#[unsafe(no_mangle)]
extern "C" fn tierce_get_cells(
    instance: Handle,
    block: Option<&Ref>,
    kind: c_int,
    write: bool,
    cells: Out<'_, *mut c_void>,
    length: Out<'_, usize>,
) -> Status {
    instance.with(|store| {
        let view = match kind {
            INT => view::<i64>,
            FLOAT => view::<f64>,
            BYTES => view::<u8>,
            _ => return Err(Failure::usage("only numbers can be seen in place")),
        };
        let ((first, count), length) = (view(store, given(block)?, write)?, given(length)?);
        put(cells, first).and_then(|()| put(Some(length), count))
    })
}

#[unsafe(no_mangle)]
extern "C" fn tierce_get_memory(
    instance: Handle,
    write: bool,
    cells: Out<'_, *mut i64>,
    length: Out<'_, usize>,
) -> Status {
    instance.with(|store| {
        let memory: *const [i64] = if write { store.memory_mut()? as *mut [i64] } else { store.memory() };
        let length = given(length)?;
        put(cells, memory.cast_mut().cast()).and_then(|()| put(Some(length), memory.len()))
    })
}

#[unsafe(no_mangle)]
extern "C" fn tierce_collect_garbage(instance: Handle) -> Status {
    instance.with(|store| Ok(store.collect_garbage()?))
}

#[unsafe(no_mangle)]
extern "C" fn tierce_get_heap_bytes(instance: Handle, bytes: Out<'_, usize>) -> Status {
    instance.with(|store| put(bytes, store.heap_stats().bytes))
}
