//! Exceptions, as the host throws and reads them.

use tierce_ir::TrapKind;

use super::value::Ref;
use crate::root::Thrown;
use crate::{Error, Trap, Value};

impl Error {
    /// An error by which a host function throws: a [`Ref`], text or bytes for a new `[byte]`, or [`Value::Null`].
    ///
    /// It is a trap of the kind [`UncaughtException`](TrapKind::UncaughtException). When a host function fails with
    /// one, the guest can catch it. So `?` also passes on what a nested call of the same instance has thrown.
    ///
    /// ```
    /// # use tierce_vm::{Engine, Error, Linker};
    /// let source = "extern fn parse(text: [byte]) -> int;
    ///     fn or_zero(text: [byte]) -> int { try { return parse(text); } catch (e) { return 0; } }";
    /// let module = Engine::default().compile("parse.tir", source)?;
    /// let mut linker = Linker::new();
    /// linker.func("parse", |text: String| text.parse::<i64>().map_err(|error| Error::throw(error.to_string())));
    /// let mut instance = linker.instantiate(&module, ())?;
    /// assert_eq!(module.typed_func::<String, i64>("or_zero")?.call(&mut instance, "ten")?, 0);
    /// # Ok::<(), tierce_vm::Error>(())
    /// ```
    pub fn throw(value: impl Into<Value>) -> Self {
        let thrown = match value.into() {
            Value::Null => Thrown::Null,
            Value::Bytes(bytes) => Thrown::Bytes(bytes.into()),
            Value::Ref(object) => Thrown::Object(object.0),
            Value::Int(_)
            | Value::Float(_)
            | Value::I32(_)
            | Value::F32(_)
            | Value::Func(_)
            | Value::Tuple(_) => {
                return Self::usage("only a block, a struct, a host object or `null` can be thrown");
            }
        };
        Trap { thrown: Some(thrown), ..Trap::new(TrapKind::UncaughtException, String::new()) }.into()
    }

    /// What was thrown, if this is an uncaught exception: a [`Value::Ref`] or [`Value::Null`]. The error keeps that
    /// object alive.
    pub fn thrown(&self) -> Option<Value> {
        Some(match self.trap()?.thrown.as_ref()? {
            Thrown::Null => Value::Null,
            Thrown::Bytes(bytes) => Value::Bytes(bytes.to_vec()),
            Thrown::Object(root) => Value::Ref(Ref(root.clone())),
        })
    }
}
