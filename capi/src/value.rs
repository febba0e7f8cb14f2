//! `tierce_value`.

use std::ffi::c_int;

use tierce_vm::{Func, Ref, Value};

use crate::error::{Failure, Outcome, Status, catch_panic};
use crate::{Out, array, non_null};

const NONE: c_int = 0;
pub(crate) const INT: c_int = 1;
pub(crate) const FLOAT: c_int = 2;
pub(crate) const BYTES: c_int = 3;
const REF: c_int = 4;
const FUNC: c_int = 5;
const NULL: c_int = 6;
pub(crate) const I32: c_int = 7;
pub(crate) const F32: c_int = 8;

/// The kind tells which part of the union is set, and pointers in it are valid: C promises that, and
/// [`new`](Self::new) ensures it.
#[repr(C)]
#[derive(Clone, Copy)]
pub(crate) struct CValue {
    kind: c_int,
    of: Payload,
}

#[repr(C)]
#[derive(Clone, Copy)]
union Payload {
    int: i64,
    float: f64,
    bytes: Bytes,
    object: *mut Ref,
    func: *mut Func,
    i32: i32,
    f32: f32,
}

#[repr(C)]
#[derive(Clone, Copy)]
struct Bytes {
    data: *const u8,
    length: usize,
}

// Hosts that are already built depend on this size.
const _: () = assert!(size_of::<CValue>() == 24);

impl CValue {
    /// It owns its reference or function, until [`release`](Self::release).
    pub(crate) fn new(value: Option<Value>) -> Self {
        let (kind, of) = match value {
            Some(Value::Int(int)) => (INT, Payload { int }),
            Some(Value::Float(float)) => (FLOAT, Payload { float }),
            Some(Value::I32(i32)) => (I32, Payload { i32 }),
            Some(Value::F32(f32)) => (F32, Payload { f32 }),
            Some(Value::Ref(object)) => (REF, Payload { object: Box::into_raw(object.into()) }),
            Some(Value::Func(func)) => (FUNC, Payload { func: Box::into_raw(func.into()) }),
            Some(Value::Null) => (NULL, Payload { int: 0 }),
            _ => (NONE, Payload { int: 0 }),
        };
        Self { kind, of }
    }

    pub(crate) fn get(&self) -> Outcome<Option<Value>> {
        // SAFETY: by the type's invariant.
        Ok(Some(unsafe {
            match self.kind {
                NONE => return Ok(None),
                INT => Value::Int(self.of.int),
                FLOAT => Value::Float(self.of.float),
                I32 => Value::I32(self.of.i32),
                F32 => Value::F32(self.of.f32),
                BYTES => array(self.of.bytes.data, self.of.bytes.length)?.into(),
                REF => non_null(self.of.object.as_ref())?.clone().into(),
                FUNC => non_null(self.of.func.as_ref())?.clone().into(),
                NULL => Value::Null,
                _ => return Err(Failure::usage("a value has an unknown kind")),
            }
        }))
    }

    pub(crate) fn require(&self) -> Outcome<Value> {
        self.get()?.ok_or_else(|| Failure::usage("TIERCE_NONE is no value"))
    }

    /// The address of its reference or function.
    pub(crate) fn handle(&self) -> Option<usize> {
        // SAFETY: with these kinds, it starts with a pointer.
        matches!(self.kind, REF | FUNC).then(|| unsafe { self.of.object.addr() })
    }

    pub(crate) fn release(&mut self) {
        // SAFETY: by the type's invariant; the handles are boxes.
        unsafe {
            match self.kind {
                REF if !self.of.object.is_null() => drop(Box::from_raw(self.of.object)),
                FUNC if !self.of.func.is_null() => drop(Box::from_raw(self.of.func)),
                _ => {}
            }
        }
        *self = Self::new(None);
    }
}

/// Writes a value to an out-parameter, which must not be null.
pub(crate) fn write_value(out: Out<'_, CValue>, value: impl Into<Value>) -> Outcome {
    non_null(out)?.write(CValue::new(Some(value.into())));
    Ok(())
}

#[unsafe(no_mangle)]
unsafe extern "C" fn tierce_value_copy(value: *const CValue, copy: *mut CValue) -> Status {
    // SAFETY: each is null or valid, and they may be the same.
    catch_panic(|| unsafe {
        let value = *non_null(value.as_ref())?;
        let copy = non_null(std::ptr::NonNull::new(copy))?;
        copy.write(if matches!(value.kind, REF | FUNC) { CValue::new(value.get()?) } else { value });
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn tierce_value_free(value: Option<&mut CValue>) {
    value.into_iter().for_each(CValue::release);
}
