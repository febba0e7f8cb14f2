//! Runs any program, however wrong, in every tier and compares what it does.

use tierce_generator::{ENTRIES, INPUT, Random};
use tierce_ir::{ByteFormat, Op, Program, TrapKind, Type, UnOp};
use tierce_vm::{Capture, Config, Engine, Instance, Tier, Value};

/// The same in every tier: an object does not show where it is.
fn describe(value: Option<Value>) -> String {
    match value {
        Some(Value::Ref(_)) => "an object".into(),
        Some(Value::Tuple(values)) => values.into_iter().map(|value| describe(Some(value)) + ", ").collect(),
        _ => format!("{value:?}"),
    }
}

/// Whether it lets a program see what differs from run to run: the order of threads, or which NaN arithmetic gives.
fn may_vary(op: Op) -> bool {
    let shows_nan = matches!(
        op,
        Op::Unary(UnOp::RawBits | UnOp::RawBits32) | Op::StoreBytes(ByteFormat::F32 | ByteFormat::F64)
    );
    shows_nan || matches!(op, Op::Fork(_))
}

/// The output and the result of each entry, up to the first that meets a limit which may strike anywhere.
fn behaviour(program: &Program, config: Config) -> Result<Vec<(String, String)>, String> {
    let module = Engine::new(config).load(program.clone()).map_err(|error| error.to_string())?;
    // Nothing supplies an `extern`.
    let Ok(mut instance) = Instance::new(&module) else { return Ok(Vec::new()) };
    let (output, mut calls) = (Capture::new(1 << 20), Vec::new());
    instance.set_output(output.clone());
    instance.set_input(INPUT);
    for func in
        program.functions.values().filter(|func| func.name == "main" || ENTRIES.contains(&&*func.name))
    {
        let args = program.types.signature(func.sig).params.iter().map(|&ty| match ty {
            Type::Int => Value::Int(6),
            Type::Float => Value::Float(1.5),
            Type::I32 => Value::I32(6),
            Type::F32 => Value::F32(1.5),
            Type::BYTES => Value::Bytes(b"x".into()),
            _ => Value::Null,
        });
        let result = match instance.call(&func.name, &args.collect::<Vec<_>>()) {
            Ok(value) => describe(value),
            Err(error) => match error.trap_kind() {
                Some(TrapKind::WrongProof) => return Err(error.to_string()),
                Some(TrapKind::StackOverflow | TrapKind::OutOfMemory) => break,
                _ => error.to_string(),
            },
        };
        calls.push((String::from_utf8_lossy(&output.take()).into(), result));
    }
    match module.compilations().into_iter().find_map(|compilation| compilation.code.err()) {
        Some(cause) => Err(format!("a compilation failed: {cause}")),
        None => Ok(calls),
    }
}

pub(super) fn agree(program: &Program, random: &mut Random) -> Result<(), String> {
    // Fuel ends every program, and at the same point in every tier.
    let config = Config::new().fuel(random.pick(&[100, 1000, 20_000])).max_heap(4 << 20).checked(true);
    let expected = behaviour(program, config.clone().tier(Tier::Interpreter))?;
    let varies = program.functions.values().flat_map(|func| func.insts()).any(|inst| may_vary(inst.op));
    let hot = random.pick(&[1, 3, 10, 40]);
    for config in [config.clone().tier(Tier::Baseline), config.clone().tier(Tier::Optimised), config.hot(hot)]
    {
        let what = format!("{config:?}");
        let actual = behaviour(program, config).map_err(|fault| format!("{what}: {fault}"))?;
        if let Some((expected, actual)) = expected.iter().zip(&actual).find(|(a, b)| a != b && !varies) {
            let lines = expected.0.lines().zip(actual.0.lines()).find(|(a, b)| a != b);
            return Err(format!("{what}: {} in place of {}; unequal lines: {lines:?}", actual.1, expected.1));
        }
    }
    Ok(())
}
