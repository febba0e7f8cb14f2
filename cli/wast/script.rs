//! Carries out a script's directives, in one store.

use std::collections::HashMap;

use tierce_vm::wasm::ExternType;
use tierce_vm::{Engine, Error, Instance, InstanceId, Linker, Module, TrapKind, Value};
use wast::token::Id;
use wast::{QuoteWat, QuoteWatTest, WastDirective, WastExecute, WastInvoke};

use super::spectest;
use super::values::{self, Typed};

/// How the specification's messages start, for each kind of trap.
const TRAPS: [(&str, TrapKind); 12] = [
    ("call stack exhausted", TrapKind::StackOverflow),
    ("indirect call", TrapKind::IndirectCallType),
    ("integer divide by zero", TrapKind::DivisionByZero),
    ("integer overflow", TrapKind::IntegerOverflow),
    ("invalid conversion to integer", TrapKind::InvalidConversion),
    ("null exception reference", TrapKind::NullReference),
    ("null reference", TrapKind::NullReference),
    ("out of bounds memory access", TrapKind::OutOfBounds),
    ("out of bounds table access", TrapKind::TableOutOfBounds),
    ("undefined", TrapKind::TableOutOfBounds),
    ("uninitialized", TrapKind::UninitializedElement),
    ("unreachable", TrapKind::Unreachable),
];

/// What the guest did. An outer error beside it says why the guest could not be asked.
type Outcome = Result<Vec<Typed>, Error>;

/// What a script has named, and its latest, which needs no name. One that failed is forgotten, so that no later
/// directive passes by an older one.
struct Scope<V>(HashMap<Option<String>, V>);

impl<V: Clone> Scope<V> {
    fn bind(&mut self, name: Option<Id<'_>>, made: Result<V, String>) -> Result<(), String> {
        for key in [None, name.map(|name| name.name().to_owned())] {
            match &made {
                Ok(value) => self.0.insert(key, value.clone()),
                Err(_) => self.0.remove(&key),
            };
        }
        made.map(drop)
    }

    fn get(&self, name: Option<Id<'_>>) -> Result<V, String> {
        self.0.get(&name.map(|name| name.name().to_owned())).cloned().ok_or_else(|| match name {
            Some(name) => format!("there is no module `${}`", name.name()),
            None => "there is no module: none was given, or the latest one failed".into(),
        })
    }
}

pub(super) struct Script<'e> {
    engine: &'e Engine,
    linker: Linker,
    store: Instance,
    modules: Scope<Module>,
    instances: Scope<InstanceId>,
}

fn words(error: Error) -> String {
    error.to_string()
}

impl<'e> Script<'e> {
    pub(super) fn new(engine: &'e Engine) -> Result<Self, Error> {
        let store = Instance::new(&engine.compile("empty.wat", "(module)")?)?;
        let (modules, instances) = (Scope(HashMap::new()), Scope(HashMap::new()));
        Ok(Self { engine, linker: spectest::linker(), store, modules, instances })
    }

    /// The error says how the directive failed.
    pub(super) fn run(&mut self, directive: WastDirective<'_>) -> Result<(), String> {
        match directive {
            WastDirective::Module(module) => {
                let (name, module) = (module.name(), self.compile(module));
                let instance = module.and_then(|module| self.instantiate(&module).map_err(words));
                self.instances.bind(name, instance)
            }
            WastDirective::ModuleDefinition(module) => self.modules.bind(module.name(), self.compile(module)),
            WastDirective::ModuleInstance { instance, module, .. } => {
                let made =
                    self.modules.get(module).and_then(|module| self.instantiate(&module).map_err(words));
                self.instances.bind(instance, made)
            }
            WastDirective::Register { name, module, .. } => {
                self.store.register(name, self.instances.get(module)?).map_err(words)
            }
            WastDirective::Invoke(call) => self.invoke(&call)?.map(drop).map_err(words),
            WastDirective::AssertReturn { exec, results, .. } => match self.execute(exec)? {
                Ok(found)
                    if found.len() == results.len()
                        && results
                            .iter()
                            .zip(&found)
                            .all(|(wanted, found)| values::matches(&self.store, wanted, found)) =>
                {
                    Ok(())
                }
                outcome => Err(self.mismatch(&list(results.iter().map(values::show_pattern)), outcome)),
            },
            WastDirective::AssertTrap { exec, message, .. } => self.expect_trap(exec, message),
            WastDirective::AssertExhaustion { call, .. } => {
                self.expect_kind(WastExecute::Invoke(call), "an exhausted stack", |kind| {
                    kind == TrapKind::StackOverflow
                })
            }
            WastDirective::AssertException { exec, .. } => {
                self.expect_kind(exec, "an exception", |kind| kind == TrapKind::UncaughtException)
            }
            WastDirective::AssertMalformed { module, message, .. }
            | WastDirective::AssertInvalid { module, message, .. } => match self.compile(module) {
                Ok(_) => {
                    Err(format!("expected the module to be rejected ({message:?}), but it was accepted"))
                }
                Err(_) => Ok(()),
            },
            WastDirective::AssertUnlinkable { module, message, .. } => {
                match self.execute(WastExecute::Wat(module))? {
                    Err(Error::Link { cause, .. }) if cause.starts_with(message) => Ok(()),
                    outcome => Err(self.mismatch(&format!("the link error {message:?}"), outcome)),
                }
            }
            WastDirective::AssertInvalidCustom { .. } | WastDirective::AssertMalformedCustom { .. } => {
                Err("Tierce does not check custom sections".into())
            }
            WastDirective::AssertSuspension { .. } => {
                Err("Tierce does not run the stack switching proposal".into())
            }
            WastDirective::Thread(_) | WastDirective::Wait { .. } => {
                Err("Tierce does not run the threads proposal".into())
            }
        }
    }

    fn compile(&self, mut module: QuoteWat<'_>) -> Result<Module, String> {
        match module.to_test().map_err(|error| error.message())? {
            QuoteWatTest::Binary(bytes) => match self.engine.compile("module.wasm", &bytes) {
                Ok(_) if !bytes.starts_with(b"\0asm") => Err("the binary module is text".into()),
                compiled => compiled.map_err(words),
            },
            QuoteWatTest::Text(text) => self.engine.compile("module.wat", text).map_err(words),
        }
    }

    fn instantiate(&mut self, module: &Module) -> Result<InstanceId, Error> {
        self.linker.instantiate_in(&mut self.store, module)
    }

    fn execute(&mut self, exec: WastExecute<'_>) -> Result<Outcome, String> {
        match exec {
            WastExecute::Invoke(call) => self.invoke(&call),
            WastExecute::Wat(module) => {
                let module = self.compile(QuoteWat::Wat(module))?;
                Ok(self.instantiate(&module).map(|_| Vec::new()))
            }
            WastExecute::Get { module, global, .. } => {
                let read = self.store.with_instance(self.instances.get(module)?, |store| {
                    let export = store.module().exports().into_iter().find(|export| export.name == global);
                    let Some(ExternType::Global(ty)) = export.map(|export| export.ty) else {
                        return Ok(None);
                    };
                    Ok(Some((store.global(global)?, ty.value)))
                });
                let found =
                    read.map_err(words)?.ok_or_else(|| format!("the module exports no global `{global}`"))?;
                Ok(Ok(vec![found]))
            }
        }
    }

    fn invoke(&mut self, call: &WastInvoke<'_>) -> Result<Outcome, String> {
        let instance = self.instances.get(call.module)?;
        let func = self.store.with_instance(instance, |store| store.func(call.name)).map_err(words)?;
        let ty = func.wasm_type().expect("every module here is WebAssembly");
        let args = call.args.iter().map(|arg| values::argument(&mut self.store, arg));
        let (args, types): (Vec<_>, Vec<_>) = args.collect::<Result<_, _>>()?;
        if *types != *ty.params {
            return Err(format!("the arguments do not fit `{}`, which is `{ty}`", call.name));
        }
        Ok(func.call(&mut self.store, &args).map(|results| {
            let results =
                if let Some(Value::Tuple(several)) = results { several } else { Vec::from_iter(results) };
            results.into_iter().zip(ty.results).collect()
        }))
    }

    /// The message is the specification's, or Tierce's own words for a kind of trap, such as `out of fuel`.
    fn expect_trap(&mut self, exec: WastExecute<'_>, message: &str) -> Result<(), String> {
        let is_named = |kind: TrapKind| {
            kind.to_string() == message
                || TRAPS.iter().any(|&(start, named)| named == kind && message.starts_with(start))
        };
        self.expect_kind(exec, &format!("the trap {message:?}"), is_named)
    }

    fn expect_kind(
        &mut self,
        exec: WastExecute<'_>,
        wanted: &str,
        is_right: impl FnOnce(TrapKind) -> bool,
    ) -> Result<(), String> {
        match self.execute(exec)? {
            Err(error) if error.trap_kind().is_some_and(is_right) => Ok(()),
            outcome => Err(self.mismatch(wanted, outcome)),
        }
    }

    fn mismatch(&self, wanted: &str, outcome: Outcome) -> String {
        let found = outcome
            .map_or_else(words, |found| list(found.iter().map(|value| values::show(&self.store, value))));
        format!("expected {wanted}, but got {found}")
    }
}

fn list(values: impl Iterator<Item = String>) -> String {
    values.reduce(|before, value| before + " " + &value).unwrap_or_else(|| "no result".into())
}
