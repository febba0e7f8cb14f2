//! One running copy of a module, and calls into it.

use std::io::{Read, Write};

use corosensei::stack::{DefaultStack, Stack};
use tierce_ir::{FuncId, Type};

use crate::runtime::{Machine, Streams};
use crate::{Error, Module};

/// Native stack below the limit: for one unchecked frame, the interpreter, the runtime and the streams.
const STACK_RESERVE: usize = 2 << 20;

/// An argument or a result.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// An `int`.
    Int(i64),
    /// A `float`.
    Float(f64),
    /// A copy of a `[byte]`.
    Bytes(Vec<u8>),
}

/// A module's globals, `M` and heap.
pub struct Instance {
    machine: Box<Machine>,
    /// Guest code runs here, so that its depth does not depend on the host's thread.
    stack: DefaultStack,
}

impl Instance {
    /// A fresh instance that reads `input` and writes `output`, both through buffers of its own.
    pub fn new(
        module: &Module,
        input: impl Read + 'static,
        output: impl Write + 'static,
    ) -> Result<Self, Error> {
        let max_stack = module.0.config.max_stack.min(1 << 40);
        let stack = DefaultStack::new(max_stack + STACK_RESERVE)?;
        let streams = Streams::new(Box::new(input), Box::new(output));
        let machine = Machine::new(module.0.clone(), streams, stack.base().get(), max_stack)?;
        Ok(Self { machine, stack })
    }

    /// Writes output at each line's end, as suits a terminal.
    pub fn flush_each_line(&mut self) {
        self.machine.streams.flushes_lines = true;
    }

    /// How often the heap has been collected.
    pub fn collections(&self) -> u64 {
        self.machine.heap.collections
    }

    /// Calls a procedure. Its output has been written when this returns, after a trap too.
    pub fn call(&mut self, name: &str, args: &[Value]) -> Result<Option<Value>, Error> {
        let (id, result) = self.resolve(name, args)?;
        let machine = &mut *self.machine;
        // SAFETY: `resolve` has checked the types, and this is the stack that the machine was made for.
        let outcome = corosensei::on_stack(&mut self.stack, || unsafe { machine.call(id, args, result) });
        let flushed = self.machine.streams.flush();
        let value = outcome.map_err(|_| self.machine.take_error())?;
        flushed.map(|()| value).map_err(Error::Io)
    }

    fn resolve(&self, name: &str, args: &[Value]) -> Result<(FuncId, Option<Type>), Error> {
        let program = &self.machine.module.program;
        let id = program
            .function_named(name)
            .ok_or_else(|| Error::Usage(format!("there is no procedure `{name}`")))?;
        let sig = program.functions[id].sig;
        let signature = program.types.signature(sig);
        let given = args.iter().map(|arg| match arg {
            Value::Int(_) => Type::Int,
            Value::Float(_) => Type::Float,
            Value::Bytes(_) => Type::BYTES,
        });
        let problem = if !given.eq(signature.params.iter().copied()) {
            "the arguments do not fit"
        } else if !matches!(signature.result, None | Some(Type::Int | Type::Float | Type::BYTES)) {
            "only an `int`, a `float` or a `[byte]` can be the result of"
        } else {
            return Ok((id, signature.result));
        };
        Err(Error::Usage(format!("{problem} `{name}`, which is `{}`", program.types.name(Type::Func(sig)))))
    }
}
