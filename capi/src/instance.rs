//! Making instances, and linking them with each other.

use tierce_vm::{Func, Module, Wasi};

use crate::error::{Outcome, Status, catch_panic};
use crate::handle::{Env, Handle};
use crate::linker::Linker;
use crate::streams::StandardOutput;
use crate::{Name, Out, non_null, write_out};

pub(crate) fn instantiate(
    linker: &Linker,
    module: &Module,
    host: Env,
    wasi: Option<Wasi>,
) -> Outcome<Handle> {
    Handle::first(host, wasi, |data| {
        let mut instance = linker.instantiate(module, data)?;
        instance.set_output(StandardOutput);
        Ok(instance)
    })
}

#[unsafe(no_mangle)]
extern "C" fn tierce_instantiate(
    linker: Option<&Linker>,
    module: Option<&Module>,
    host: Env,
    out: Out<'_, Handle>,
) -> Status {
    catch_panic(|| {
        non_null(out)?.write(instantiate(linker.unwrap_or(&Linker::new()), non_null(module)?, host, None)?);
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn tierce_instantiate_linked(
    linker: Option<&Linker>,
    module: Option<&Module>,
    other: Handle,
    out: Out<'_, Handle>,
) -> Status {
    other.with(|store| {
        let out = non_null(out)?;
        let id = linker.unwrap_or(&Linker::new()).instantiate_in(store, non_null(module)?)?;
        out.write(Handle::hold(store, id));
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn tierce_register(instance: Handle, name: Name) -> Status {
    instance.with(|store| Ok(store.register(name.get()?, store.instance_id())?))
}

#[unsafe(no_mangle)]
extern "C" fn tierce_instance_func(instance: Handle, name: Name, func: Out<'_, Box<Func>>) -> Status {
    instance.with(|store| write_out(func, store.func(name.get()?)?.into()))
}
