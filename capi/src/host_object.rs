//! The host's own objects, and the test of an object's type.

use tierce_vm::{Ref, TrapKind};

use crate::error::{Failure, Status};
use crate::handle::{Env, Handle};
use crate::value::{CValue, write_value};
use crate::{Name, Out, non_null, write_out};

type Destructor = unsafe extern "C" fn(Env);

struct HostObject {
    ty: Box<str>,
    pointer: Env,
    destroy: Option<Destructor>,
}

impl Drop for HostObject {
    fn drop(&mut self) {
        if let Some(destroy) = self.destroy {
            // SAFETY: the header's contract for a destructor.
            unsafe { destroy(self.pointer) }
        }
    }
}

#[unsafe(no_mangle)]
extern "C" fn tierce_new_host_object(
    instance: Handle,
    ty: Name,
    pointer: Env,
    bytes: usize,
    destroy: Option<Destructor>,
    out: Out<'_, CValue>,
) -> Status {
    instance.with(|store| {
        let out = non_null(out)?;
        // Until nothing can fail any more, the pointer is the host's to destroy.
        let object = store
            .new_sized_host_object(HostObject { ty: ty.get()?.into(), pointer, destroy: None }, bytes)?;
        store.host_object_mut::<HostObject>(&object)?.destroy = destroy;
        write_value(Some(out), object)
    })
}

#[unsafe(no_mangle)]
extern "C" fn tierce_get_host_object(
    instance: Handle,
    object: Option<&Ref>,
    ty: Name,
    pointer: Out<'_, Env>,
) -> Status {
    instance.with(|store| {
        let (object, wanted) = (non_null(object)?, ty.get()?);
        let found = match store.host_object::<HostObject>(object) {
            Ok(found) if *found.ty == *wanted => return write_out(pointer, found.pointer),
            Ok(found) => format!("a host's `{}`", found.ty),
            Err(_) => format!("a `{}`", store.type_of(object)?),
        };
        Err(Failure::trap(TrapKind::WrongType, format!("expected a host's `{wanted}`, found {found}")))
    })
}

#[unsafe(no_mangle)]
extern "C" fn tierce_is(instance: Handle, object: Option<&Ref>, ty: Name, answer: Out<'_, bool>) -> Status {
    instance.with(|store| {
        let (object, wanted) = (non_null(object)?, ty.get()?);
        let host = store.host_object::<HostObject>(object);
        write_out(answer, host.map(|found| *found.ty == *wanted).or_else(|_| store.is(object, wanted))?)
    })
}
