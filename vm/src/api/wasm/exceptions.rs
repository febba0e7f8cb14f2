//! WebAssembly's exceptions, as the host reads and makes them.

use tierce_ir::Type;
use tierce_wasm::ExternKind;

use crate::api::convert::{Lift, Lower};
use crate::{Error, Ref, Result, Store, Value};

/// WebAssembly's exceptions. A tag is an export of the current instance, or an import that is named as `module.name`.
impl<T> Store<T> {
    /// The values that an exception carries, if it has this tag. [`Error::thrown`] gives an uncaught one.
    pub fn exception_values(&self, exception: &Ref, tag: &str) -> Result<Option<Vec<Value>>> {
        let ((tag, types), thread) = (self.tag(tag)?, &self.thread);
        // SAFETY: the reference is this store's, and an exception's values have its tag's types.
        unsafe {
            let exception = thread.open_exception(exception.address(thread)?);
            let Some(exception) = exception.filter(|exception| exception.tag == tag) else { return Ok(None) };
            let values =
                exception.values.into_iter().zip(types).map(|(bits, ty)| Value::lift(thread, bits, ty));
            values.collect::<Result<_>>().map(Some)
        }
    }

    /// A new exception, which a host function can give to [`Error::throw`].
    pub fn new_exception(&mut self, tag: &str, values: &[Value]) -> Result<Ref> {
        let ((number, types), thread) = (self.tag(tag)?, &mut self.thread);
        thread.check_host_access()?;
        if values.len() != types.len() {
            let (wanted, given) = (types.len(), values.len());
            return Err(Error::Usage(format!("values wanted for the tag `{tag}`: {wanted}, given: {given}")));
        }
        // SAFETY: a `Value` checks its type, and the spill area has room for the parameters of any of the module's types.
        unsafe {
            for (at, (value, ty)) in values.iter().zip(types).enumerate() {
                *thread.spill().add(at) = value.lower(thread, ty)?;
            }
            let exception = thread.new_exception(number).map_err(|_| thread.take_error())?;
            Ref::lift(thread, exception, Type::Any)
        }
    }

    /// The store's number for a tag, and the types of its values.
    fn tag(&self, name: &str) -> Result<(usize, Vec<Type>)> {
        let (instance, index) = self.named(name, ExternKind::Tag)?;
        let (tag, symbols) = (instance.tag(index), &instance.sections.symbols);
        Ok((tag, self.thread.wasm.tags[tag].ty.params.iter().map(|&ty| symbols.host_type(ty)).collect()))
    }
}
