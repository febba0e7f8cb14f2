//! All that can be seen of a generated program's run.

use tierce_generator::INPUT;
use tierce_generator::calls::{Argument, Call};
use tierce_ir::eval::{Evaluator, Stop};
use tierce_ir::{FuncId, GlobalId, Loc, Program, Space, TrapKind, Type};
use tierce_vm::{Capture, Config, Engine, Error, Value};

use super::{host, state};

/// The most frames that a trap's report has.
const MAX_FRAMES: usize = 64;
/// More than the procedures that can wait for one another's threads.
const MAX_THREADS: usize = 100;
/// The first call gets this much more fuel, for the loops that fill the program's blocks.
const SETUP_FUEL: u64 = 130;

pub(super) fn global_named(program: &Program, name: &str) -> Option<GlobalId> {
    program.globals.iter().find_map(|(id, global)| (global.name == name).then_some(id))
}

/// What one call did.
#[derive(Clone, Debug, PartialEq)]
struct Seen {
    output: String,
    result: Result<u64, Stop>,
    /// The trap's values, which only the tiers give.
    detail: Option<String>,
    /// The trap's procedures, lines and columns.
    stack: Vec<(String, u32, u32)>,
    state: Vec<u64>,
}

#[derive(Clone, Default)]
pub(super) struct Outcome {
    calls: Vec<Seen>,
    /// The most steps that the evaluator took for one call.
    steps: usize,
}

impl Outcome {
    /// Gives call number `n` at most `limit(n)` steps, so that a wrong program cannot hang the tests. A call that
    /// does not end is the last.
    pub(super) fn evaluate(program: &Program, calls: &[Call], limit: impl Fn(usize) -> usize) -> Self {
        let (mut evaluator, mut outcome) = (Evaluator::new(program, INPUT), Self::default());
        for (number, call) in calls.iter().enumerate() {
            let argument = |argument: &Argument| match argument {
                Argument::Int(value) => *value as u64,
                Argument::Float(value) => value.to_bits(),
                Argument::Null => 0,
                Argument::Global(name) => {
                    evaluator.load(Space::Global(global_named(program, name).unwrap()), &[]).unwrap()
                }
            };
            let args: Vec<_> = call.args.iter().map(argument).collect();
            let (func, mut steps) = (program.function_named(&call.procedure).unwrap(), 0..limit(number));
            let ran = evaluator.call(func, &args, |_| steps.next().is_some());
            let frame =
                |&(func, loc): &(FuncId, Loc)| (program.functions[func].name.clone(), loc.line, loc.column);
            let result = |bits| match program.types.signature(program.functions[func].sig).result {
                Some(Type::Float) => state::float(bits),
                Some(ty) if ty.is_nullable() => bits.min(1),
                _ => bits,
            };
            outcome.steps = outcome.steps.max(steps.start);
            outcome.calls.push(Seen {
                output: String::from_utf8_lossy(&ran.output).into(),
                result: ran.result.map(result),
                detail: None,
                stack: ran.stack.iter().take(MAX_FRAMES).map(frame).collect(),
                state: state::of_evaluator(program, &evaluator),
            });
            if outcome.endless().is_some() {
                break;
            }
        }
        outcome
    }

    pub(super) fn run(program: &Program, calls: &[Call], config: Config) -> Result<Self, String> {
        let module = Engine::new(config).load(program.clone()).map_err(|error| error.to_string())?;
        let (mut instance, output) =
            (host::linker().instantiate(&module, ()).unwrap(), Capture::new(usize::MAX));
        instance.set_output(output.clone());
        instance.set_input(INPUT);
        instance.set_max_threads(MAX_THREADS);
        let (fuel, mut outcome) = (instance.fuel(), Self::default());
        for (number, call) in calls.iter().enumerate() {
            if let Some(fuel) = fuel {
                instance.set_fuel(fuel + if number == 0 { SETUP_FUEL } else { 0 }).unwrap();
            }
            let argument = |argument: &Argument| match argument {
                Argument::Int(value) => Value::Int(*value),
                Argument::Float(value) => Value::Float(*value),
                Argument::Null => Value::Null,
                Argument::Global(name) => instance.global(name).unwrap(),
            };
            let args: Vec<_> = call.args.iter().map(argument).collect();
            let (result, detail, stack) = match instance.call(&call.procedure, &args) {
                Ok(None | Some(Value::Null)) => (Ok(0), None, Vec::new()),
                Ok(Some(Value::Int(value))) => (Ok(value as u64), None, Vec::new()),
                Ok(Some(Value::Float(value))) => (Ok(state::float(value.to_bits())), None, Vec::new()),
                Ok(Some(_)) => (Ok(1), None, Vec::new()),
                Err(Error::Trap(trap)) => {
                    let frames = trap.frames.iter().take(MAX_FRAMES);
                    let stack = frames.map(|frame| (frame.procedure.clone(), frame.line, frame.column));
                    (Err(Stop::Trap(trap.kind)), trap.detail.clone(), stack.collect())
                }
                Err(error) => return Err(error.to_string()),
            };
            let output = String::from_utf8_lossy(&output.take()).into();
            let mut state = state::of_instance(program, &instance);
            state.extend(instance.fuel());
            outcome.calls.push(Seen { output, result, detail, stack, state });
        }
        match module.compilations().iter().find_map(|compilation| compilation.code.clone().err()) {
            Some(error) => Err(format!("a compilation failed: {error}")),
            None => Ok(outcome),
        }
    }

    /// Far more steps than any right version of the program takes for one call.
    pub(super) fn patience(&self) -> usize {
        20 * self.steps + 10_000
    }

    /// The number of the call that a limit of the evaluator's stopped.
    pub(super) fn endless(&self) -> Option<usize> {
        let is_limit =
            |kind| matches!(kind, TrapKind::Interrupted | TrapKind::StackOverflow | TrapKind::OutOfMemory);
        self.calls.iter().position(|call| matches!(call.result, Err(Stop::Trap(kind)) if is_limit(kind)))
    }

    /// Printed text has positions of its own.
    pub(super) fn without_positions(mut self) -> Self {
        self.calls.iter_mut().for_each(|call| call.stack.clear());
        self
    }

    pub(super) fn without_details(mut self) -> Self {
        self.calls.iter_mut().for_each(|call| call.detail = None);
        self
    }

    pub(super) fn compare(&self, what: &str, actual: Result<Self, String>) -> Result<(), String> {
        let actual = actual.map_err(|error| format!("{what}: {error}"))?;
        let Some((number, (ours, theirs))) =
            (1..).zip(self.calls.iter().zip(&actual.calls)).find(|(_, (a, b))| a != b)
        else {
            return Ok(());
        };
        let lines = ours.output.lines().zip(theirs.output.lines()).find(|(ours, theirs)| ours != theirs);
        let cells =
            ours.state.iter().zip(&theirs.state).enumerate().find(|(_, (ours, theirs))| ours != theirs);
        let [ours, theirs] = [ours, theirs]
            .map(|call| format!("{:?} {:?} at {:?}", call.result, call.detail, call.stack.first()));
        Err(format!(
            "{what}: call {number} should give {ours}, but gives {theirs}; unequal lines: {lines:?}; unequal cells: {cells:?}"
        ))
    }
}
