//! Host functions.

use tierce_vm::{HostError, Value};

use crate::error::{Failure, Outcome, Status, catch_panic};
use crate::handle::{Data, Env, Handle};
use crate::value::CValue;
use crate::{Name, non_null};

pub(crate) type Linker = tierce_vm::Linker<Data>;

type HostFunc = unsafe extern "C" fn(Env, Handle, *const CValue, usize, *mut CValue) -> *mut Failure;

/// A function of the host's, ready to be called.
#[derive(Clone, Copy)]
struct Callback {
    func: HostFunc,
    env: Env,
    /// How many values it may write: one for each result, and at least one.
    outputs: usize,
}

impl Callback {
    fn call(self, instance: Handle, args: &[Value]) -> Result<Option<Value>, HostError> {
        let mut values = Vec::with_capacity(args.len() + self.outputs);
        values.extend(args.iter().map(|arg| CValue::new(Some(arg.clone()))));
        values.resize(args.len() + self.outputs, CValue::new(None));
        let (args, results) = values.split_at_mut(args.len());
        // SAFETY: the header's contract for a host function.
        let status =
            unsafe { (self.func)(self.env, instance, args.as_ptr(), args.len(), results.as_mut_ptr()) };
        let outcome = Failure::returned(status).and_then(|()| match results {
            [result] => result.get(),
            several => {
                several.iter().map(CValue::require).collect::<Outcome<_>>().map(Value::Tuple).map(Some)
            }
        });
        // A result may have the handle of an argument or of another result.
        values.retain(|value| value.handle().is_some());
        values.sort_unstable_by_key(CValue::handle);
        values.dedup_by_key(|value| value.handle());
        values.iter_mut().for_each(CValue::release);
        outcome.map_err(|mut failure| failure.take_cause())
    }
}

/// The number of results in a procedure type, and 1 if it has none. The linker refuses a type that is spelt wrongly.
fn count_outputs(signature: &str) -> usize {
    let mut depth = 0;
    let end_of_params = signature.find(|c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ')' && depth == 0
    });
    let results = end_of_params.map_or("", |end| &signature[end + 1..]);
    let results = results.trim_start_matches(|c: char| c.is_whitespace() || "->".contains(c));
    let commas = results.strip_prefix('(').unwrap_or("").chars().filter(|&c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth == 0
    });
    commas.count() + 1
}

/// Checks the arguments that every kind of host function has, and hands them to `add`.
fn define(
    linker: Option<&mut Linker>,
    name: Name,
    signature: Name,
    func: Option<HostFunc>,
    env: Env,
    add: impl FnOnce(&mut Linker, &str, &str, Callback),
) -> Status {
    catch_panic(|| {
        let (linker, name, signature) = (non_null(linker)?, name.get()?, signature.get()?);
        add(
            linker,
            name,
            signature,
            Callback { func: non_null(func)?, env, outputs: count_outputs(signature) },
        );
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn tierce_linker_new() -> Box<Linker> {
    Box::default()
}

#[unsafe(no_mangle)]
extern "C" fn tierce_linker_func(
    linker: Option<&mut Linker>,
    name: Name,
    signature: Name,
    func: Option<HostFunc>,
    env: Env,
) -> Status {
    define(linker, name, signature, func, env, |linker, name, signature, callback| {
        linker.dynamic_func(name, signature, move |store, args| callback.call(Handle::lend(store), args));
    })
}

#[unsafe(no_mangle)]
extern "C" fn tierce_linker_parallel_func(
    linker: Option<&mut Linker>,
    name: Name,
    signature: Name,
    func: Option<HostFunc>,
    env: Env,
) -> Status {
    define(linker, name, signature, func, env, |linker, name, signature, callback| {
        linker.parallel_func(name, signature, move |args| callback.call(Handle::NULL, args));
    })
}

#[unsafe(no_mangle)]
extern "C" fn tierce_linker_wasm_func(
    linker: Option<&mut Linker>,
    module: Name,
    name: Name,
    signature: Name,
    func: Option<HostFunc>,
    env: Env,
) -> Status {
    let module = match module.get() {
        Ok(module) => module,
        Err(failure) => return Some(failure),
    };
    define(linker, name, signature, func, env, |linker, name, signature, callback| {
        linker.wasm_dynamic_func(module, name, signature, move |store, args| {
            callback.call(Handle::lend(store), args)
        });
    })
}
