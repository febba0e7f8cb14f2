//! The host's own objects, which the guest holds as an `any`.

use std::any::{Any, type_name};

use super::convert::wrong_type;
use super::value::Ref;
use crate::{Result, Store};

impl<T> Store<T> {
    /// Makes an object of a Rust value. The guest can hold, compare, throw and return it as an `any`, and cannot look
    /// inside.
    ///
    /// The value is dropped with the instance, or by the collection that finds nothing holding the object, on the thread
    /// that collects. A [`Ref`] in the value counts as the host's, so a cycle through one lasts as long as the instance.
    ///
    /// ```
    /// # use tierce_vm::{Engine, Linker, Ref, Store};
    /// let source = "extern fn open() -> any; extern fn next(lines: any) -> [byte];
    ///     fn second() -> [byte] { lines = open(); next(lines); return next(lines); }";
    /// let module = Engine::default().compile("lines.tir", source)?;
    /// let mut linker = Linker::new();
    /// linker.func("open", |store: &mut Store<()>| store.new_host_object("one\ntwo".lines()));
    /// linker.func("next", |store: &mut Store<()>, lines: Ref| {
    ///     store.host_object_mut::<std::str::Lines>(&lines).map(Iterator::next)
    /// });
    /// let mut instance = linker.instantiate(&module, ())?;
    /// assert_eq!(module.typed_func::<(), String>("second")?.call(&mut instance, ())?, "two");
    /// # Ok::<(), tierce_vm::Error>(())
    /// ```
    pub fn new_host_object<O: Any + Send>(&mut self, value: O) -> Result<Ref> {
        self.new_sized_host_object(value, 0)
    }

    /// Like [`new_host_object`](Self::new_host_object), for a value that owns so many bytes beyond its own size. They
    /// count against the heap limit too, and bring the next collection nearer.
    pub fn new_sized_host_object<O: Any + Send>(&mut self, value: O, owned_bytes: usize) -> Result<Ref> {
        self.thread.check_host_access()?;
        self.thread
            .new_host_object(Box::new(value), owned_bytes)
            .map(Ref)
            .map_err(|_| self.thread.take_error())
    }

    /// The value in a host object. Any other object, or a value of another type, is the trap `wrong type`.
    pub fn host_object<O: Any>(&self, object: &Ref) -> Result<&O> {
        // SAFETY: nothing collects, or lends the value mutably, while the store is borrowed.
        self.find_host_object(object).map(|value| unsafe { &*value })
    }

    /// Like [`host_object`](Self::host_object), to change the value.
    pub fn host_object_mut<O: Any>(&mut self, object: &Ref) -> Result<&mut O> {
        // SAFETY: nothing collects, or lends the value again, while the store is borrowed.
        self.find_host_object(object).map(|value| unsafe { &mut *value })
    }

    fn find_host_object<O: Any>(&self, object: &Ref) -> Result<*mut O> {
        object.address(&self.thread)?;
        // SAFETY: the reference keeps the value alive, and nothing has it mutably while the store is borrowed.
        let value = self.thread.host_value(&object.0).filter(|&value| unsafe { (*value).is::<O>() });
        value.map(<*mut _>::cast).ok_or_else(|| wrong_type(&self.thread, object.0.ty, type_name::<O>()))
    }
}
