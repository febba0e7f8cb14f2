//! Globals, `M`, blocks and structs.

use std::ffi::{c_int, c_void};

use tierce_vm::{Number, Ref, Store, Value};

use crate::error::{Failure, Outcome, Status};
use crate::handle::{Data, Handle};
use crate::value::{BYTES, CValue, F32, FLOAT, I32, INT, write_value};
use crate::{Name, Out, non_null, write_out};

#[unsafe(no_mangle)]
extern "C" fn tierce_get_global(instance: Handle, name: Name, value: Out<'_, CValue>) -> Status {
    instance.with(|store| write_value(value, store.global::<Value>(name.get()?)?))
}

#[unsafe(no_mangle)]
extern "C" fn tierce_set_global(instance: Handle, name: Name, value: Option<&CValue>) -> Status {
    instance.with(|store| Ok(store.set_global(name.get()?, non_null(value)?.require()?)?))
}

#[unsafe(no_mangle)]
extern "C" fn tierce_new_block(
    instance: Handle,
    cell: Name,
    length: usize,
    block: Out<'_, CValue>,
) -> Status {
    instance.with(|store| write_value(block, store.new_block(cell.get()?, length)?))
}

#[unsafe(no_mangle)]
extern "C" fn tierce_new_struct(instance: Handle, name: Name, object: Out<'_, CValue>) -> Status {
    instance.with(|store| write_value(object, store.new_struct(name.get()?)?))
}

#[unsafe(no_mangle)]
extern "C" fn tierce_get_length(instance: Handle, block: Option<&Ref>, length: Out<'_, usize>) -> Status {
    instance.with(|store| write_out(length, store.len(non_null(block)?)?))
}

#[unsafe(no_mangle)]
extern "C" fn tierce_get_cell(
    instance: Handle,
    block: Option<&Ref>,
    index: usize,
    value: Out<'_, CValue>,
) -> Status {
    instance.with(|store| write_value(value, store.cell::<Value>(non_null(block)?, index)?))
}

#[unsafe(no_mangle)]
extern "C" fn tierce_set_cell(
    instance: Handle,
    block: Option<&Ref>,
    index: usize,
    value: Option<&CValue>,
) -> Status {
    instance.with(|store| Ok(store.set_cell(non_null(block)?, index, non_null(value)?.require()?)?))
}

#[unsafe(no_mangle)]
extern "C" fn tierce_get_field(
    instance: Handle,
    object: Option<&Ref>,
    name: Name,
    value: Out<'_, CValue>,
) -> Status {
    instance.with(|store| write_value(value, store.field::<Value>(non_null(object)?, name.get()?)?))
}

#[unsafe(no_mangle)]
extern "C" fn tierce_set_field(
    instance: Handle,
    object: Option<&Ref>,
    name: Name,
    value: Option<&CValue>,
) -> Status {
    instance.with(|store| Ok(store.set_field(non_null(object)?, name.get()?, non_null(value)?.require()?)?))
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
            I32 => view::<i32>,
            F32 => view::<f32>,
            BYTES => view::<u8>,
            _ => return Err(Failure::usage("only numbers can be seen in place")),
        };
        let ((first, count), length) = (view(store, non_null(block)?, write)?, non_null(length)?);
        write_out(cells, first).and_then(|()| write_out(Some(length), count))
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
        let length = non_null(length)?;
        write_out(cells, memory.cast_mut().cast()).and_then(|()| write_out(Some(length), memory.len()))
    })
}

#[unsafe(no_mangle)]
extern "C" fn tierce_collect_garbage(instance: Handle) -> Status {
    instance.with(|store| Ok(store.collect_garbage()?))
}

#[unsafe(no_mangle)]
extern "C" fn tierce_get_heap_bytes(instance: Handle, bytes: Out<'_, usize>) -> Status {
    instance.with(|store| write_out(bytes, store.heap_stats().bytes))
}
