//! An instance's linear memory, tables and exceptions.

use std::mem::MaybeUninit;
use std::ptr::NonNull;

use tierce_vm::{I32, Ref, TrapKind, Value};

use crate::calls::arguments;
use crate::error::{Failure, Status};
use crate::handle::Handle;
use crate::value::{CValue, write_value};
use crate::{Name, Out, non_null, write_out};

#[unsafe(no_mangle)]
extern "C" fn tierce_get_linear_memory(
    instance: Handle,
    write: bool,
    bytes: Out<'_, *mut u8>,
    length: Out<'_, usize>,
) -> Status {
    instance.with(|store| {
        let memory: *const [u8] =
            if write { store.linear_memory_mut()? as *mut [u8] } else { store.linear_memory() };
        let length = non_null(length)?;
        write_out(bytes, memory.cast_mut().cast()).and_then(|()| write_out(Some(length), memory.len()))
    })
}

#[unsafe(no_mangle)]
extern "C" fn tierce_get_linear_slice(
    instance: Handle,
    write: bool,
    address: i32,
    length: i32,
    bytes: Out<'_, *mut u8>,
) -> Status {
    instance.with(|store| {
        let (address, length) = (I32(address), I32(length));
        let first = match write {
            true => store.linear_slice_mut(address, length)?.as_mut_ptr(),
            false => store.linear_slice(address, length)?.as_ptr().cast_mut(),
        };
        write_out(bytes, first)
    })
}

#[unsafe(no_mangle)]
extern "C" fn tierce_grow_linear_memory(instance: Handle, pages: u32, old_size: Out<'_, u32>) -> Status {
    instance.with(|store| {
        let size = store.grow_linear_memory(pages)?;
        old_size.map_or(Ok(()), |out| write_out(Some(out), size))
    })
}

#[unsafe(no_mangle)]
extern "C" fn tierce_grow_table(
    instance: Handle,
    name: Name,
    count: u32,
    value: Option<&CValue>,
    old_size: Out<'_, u32>,
) -> Status {
    instance.with(|store| {
        let size = store.grow_table(name.get()?, count, non_null(value)?.require()?)?;
        old_size.map_or(Ok(()), |out| write_out(Some(out), size))
    })
}

#[unsafe(no_mangle)]
extern "C" fn tierce_get_table_size(instance: Handle, name: Name, size: Out<'_, u32>) -> Status {
    instance.with(|store| write_out(size, store.table_size(name.get()?)?))
}

#[unsafe(no_mangle)]
extern "C" fn tierce_get_table_element(
    instance: Handle,
    name: Name,
    index: u32,
    value: Out<'_, CValue>,
) -> Status {
    instance.with(|store| write_value(value, store.table_element::<Value>(name.get()?, index)?))
}

#[unsafe(no_mangle)]
extern "C" fn tierce_set_table_element(
    instance: Handle,
    name: Name,
    index: u32,
    value: Option<&CValue>,
) -> Status {
    instance.with(|store| Ok(store.set_table_element(name.get()?, index, non_null(value)?.require()?)?))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn tierce_new_exception(
    instance: Handle,
    tag: Name,
    values: *const CValue,
    count: usize,
    exception: *mut CValue,
) -> Status {
    // SAFETY: as the header demands. The values have been read by the time that one of them may be overwritten.
    instance.with(|store| unsafe {
        let made = store.new_exception(tag.get()?, &arguments(values, count)?)?;
        write_value(exception.cast::<MaybeUninit<_>>().as_mut(), made)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn tierce_get_exception(
    instance: Handle,
    exception: Option<&Ref>,
    tag: Name,
    values: *mut CValue,
    count: usize,
) -> Status {
    instance.with(|store| {
        let tag = tag.get()?;
        let found = store.exception_values(non_null(exception)?, tag)?;
        let found = found.ok_or_else(|| {
            Failure::trap(TrapKind::WrongType, format!("expected an exception with the tag `{tag}`"))
        })?;
        if found.len() != count {
            return Err(Failure::usage(&format!(
                "values of the tag `{tag}`: {}, room for: {count}",
                found.len()
            )));
        }
        for (index, value) in found.into_iter().enumerate() {
            // SAFETY: the header demands room for `count` values.
            unsafe { non_null(NonNull::new(values))?.add(index).write(CValue::new(Some(value))) }
        }
        Ok(())
    })
}
