//! All that can be seen of a module when each of its exports is called.

use std::hash::{DefaultHasher, Hasher};

use tierce_generator::Random;
use tierce_vm::wasm::{ExternType, ValType};
use tierce_vm::{Error, Instance, Module, TrapKind, Value};

use super::smith::{STEPS, STEPS_LEFT};

/// How often each function is called, with other arguments.
const ROUNDS: usize = 3;
const INTEGERS: [i64; 10] = [0, 1, -1, 7, 32, 1000, 65_532, 65_536, i32::MIN as i64, i64::MIN];
const FLOATS: [f64; 8] = [0.0, -0.0, 1.5, -2.5, 2_147_483_648.0, 1e30, f64::INFINITY, f64::NAN];

/// An export's name, and its arguments.
pub(crate) type Call = (String, Vec<Value>);

/// What the instantiation or a call gave, and the state that it left.
#[derive(Debug, PartialEq)]
pub(crate) struct Step {
    /// The results, or the kind of the trap and its whole report.
    pub(crate) result: Result<Vec<String>, (Option<TrapKind>, String)>,
    /// Each exported global, and the size of each table, by name.
    pub(crate) state: Vec<(String, String)>,
    pub(crate) memory: u64,
    pub(crate) fuel: Option<u64>,
}

pub(crate) fn calls(module: &Module, seed: u64) -> Vec<Call> {
    let (random, exports) = (&mut Random::new(seed), module.exports());
    let mut argument = |ty: &ValType| match ty {
        ValType::I32 => Value::I32(random.pick(&INTEGERS) as i32),
        ValType::I64 => Value::Int(random.pick(&INTEGERS)),
        ValType::F32 => Value::F32(random.pick(&FLOATS) as f32),
        ValType::F64 => Value::Float(random.pick(&FLOATS)),
        _ => Value::Null,
    };
    let calls = std::iter::repeat_n(&exports, ROUNDS).flatten().filter_map(|export| match &export.ty {
        ExternType::Func(ty) => Some((export.name.clone(), ty.params.iter().map(&mut argument).collect())),
        _ => None,
    });
    calls.collect()
}

pub(crate) fn digest(bytes: &[u8]) -> u64 {
    let mut hasher = DefaultHasher::new();
    hasher.write(bytes);
    hasher.finish()
}

fn describe(value: Value) -> String {
    match value {
        Value::F32(value) => format!("F32({:#x})", value.to_bits()),
        Value::Float(value) => format!("Float({:#x})", value.to_bits()),
        Value::Ref(_) => "Ref".into(),
        Value::Func(func) => format!("Func({})", func.name()),
        _ => format!("{value:?}"),
    }
}

/// The instantiation and each call, up to the first that meets a limit which may strike anywhere.
pub(crate) fn steps(module: &Module, instance: Result<Instance, Error>, calls: &[Call]) -> Vec<Step> {
    let failure = |error: Error| Err((error.trap_kind(), error.to_string()));
    let is_limit =
        |error: &Error| matches!(error.trap_kind(), Some(TrapKind::StackOverflow | TrapKind::OutOfMemory));
    let mut instance = match instance {
        Ok(instance) => instance,
        Err(error) if is_limit(&error) => return Vec::new(),
        Err(error) => return vec![Step { result: failure(error), state: Vec::new(), memory: 0, fuel: None }],
    };
    let (exports, fuel) = (module.exports(), instance.fuel());
    let step = |instance: &Instance, result| {
        let state = exports.iter().filter_map(|export| {
            let seen = match export.ty {
                ExternType::Global(_) => describe(instance.global(&export.name).unwrap()),
                ExternType::Table(_) => instance.table_size(&export.name).unwrap().to_string(),
                _ => return None,
            };
            Some((export.name.clone(), seen))
        });
        Step {
            result,
            state: state.collect(),
            memory: digest(instance.linear_memory()),
            fuel: instance.fuel(),
        }
    };
    let mut steps = vec![step(&instance, Ok(Vec::new()))];
    for (name, args) in calls {
        fuel.inspect(|&fuel| instance.set_fuel(fuel).unwrap());
        // Only a generated module has it.
        _ = instance.set_global(STEPS_LEFT, Value::I32(STEPS));
        let result = match instance.call(name, args) {
            Ok(Some(Value::Tuple(results))) => Ok(results.into_iter().map(describe).collect()),
            Ok(result) => Ok(result.into_iter().map(describe).collect()),
            Err(error) if is_limit(&error) => break,
            Err(error) => failure(error),
        };
        steps.push(step(&instance, result));
    }
    steps
}
