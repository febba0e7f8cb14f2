//! All that can be seen of a generated program's run.

use tierce_generator::INPUT;
use tierce_generator::calls::{Argument, Call};
use tierce_generator::free::HOSTS;
use tierce_ir::eval::{Evaluator, Stop, View};
use tierce_ir::{FuncId, GlobalId, Loc, Program, Signature, Space, TrapKind, Type};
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

fn signature<'a>(program: &'a Program, call: &Call) -> &'a Signature {
    program.types.signature(program.functions[program.function_named(&call.procedure).unwrap()].sig)
}

/// An argument as a value of its parameter's type, unless it names a global.
fn constant(argument: &Argument, ty: Type) -> Result<Value, &str> {
    Ok(match (argument, ty) {
        (&Argument::Int(value), Type::I32) => Value::I32(value as i32),
        (&Argument::Int(value), _) => Value::Int(value),
        (&Argument::Float(value), Type::F32) => Value::F32(value as f32),
        (&Argument::Float(value), _) => Value::Float(value),
        (Argument::Null, _) => Value::Null,
        (Argument::Global(name), _) => return Err(name),
    })
}

/// A procedure, a file, a line and a column.
type Frame = (String, String, u32, u32);

/// Whether the frame's procedure is the host's in the tiers.
fn is_host(frame: &Frame) -> bool {
    HOSTS.iter().any(|host| host.name == frame.0)
}

fn guest_frames(frames: impl Iterator<Item = Frame>) -> Vec<Frame> {
    frames.filter(|frame| !is_host(frame)).take(MAX_FRAMES - 1).collect()
}

/// What one call did.
#[derive(Clone, Debug, PartialEq)]
struct Seen {
    output: String,
    stop: Option<Stop>,
    /// The trap's values, which only the tiers give.
    detail: Option<String>,
    stack: Vec<Frame>,
    /// It starts with the results, or with the exception that nothing caught.
    state: Vec<u64>,
}

#[derive(Clone, Default)]
pub(super) struct Outcome {
    calls: Vec<Seen>,
    /// The most steps that the evaluator took for one call.
    steps: usize,
    /// The numbers of the calls that the evaluator ended inside a procedure that is the host's in the tiers.
    ended_in_host: Vec<usize>,
}

impl Outcome {
    /// Gives call number `n` at most `limit(n)` steps, so that a wrong program cannot hang the tests. A call that
    /// does not end is the last.
    pub(super) fn evaluate(program: &Program, calls: &[Call], limit: impl Fn(usize) -> usize) -> Self {
        Self::watch(program, calls, limit, |_| {})
    }

    /// The same, and shows each step to `watch`.
    pub(super) fn watch(
        program: &Program,
        calls: &[Call],
        limit: impl Fn(usize) -> usize,
        mut watch: impl FnMut(&View<'_>),
    ) -> Self {
        let (mut evaluator, mut outcome) = (Evaluator::new(program, INPUT), Self::default());
        for (number, call) in calls.iter().enumerate() {
            let signature = signature(program, call);
            let argument =
                |(argument, &ty)| match constant(argument, ty).map(|it| state::from_value(program, it)) {
                    Ok(state::Held::Bits(bits)) => bits,
                    Ok(state::Held::Object(_)) => unreachable!("a constant is no object"),
                    Err(name) => {
                        evaluator.load(Space::Global(global_named(program, name).unwrap()), &[]).unwrap()
                    }
                };
            let args: Vec<_> = call.args.iter().zip(&signature.params).map(argument).collect();
            let (func, mut steps) = (program.function_named(&call.procedure).unwrap(), 0..limit(number));
            let ran = evaluator.call(func, &args, |view| {
                watch(view);
                steps.next().is_some()
            });
            let frame = |&(func, loc): &(FuncId, Loc)| {
                (
                    program.functions[func].name.clone(),
                    program.files[loc.file].name.clone(),
                    loc.line,
                    loc.column,
                )
            };
            let results: Vec<_> = match ran.result {
                Ok(first) => {
                    [first].into_iter().chain(ran.further_results).zip(signature.results()).collect()
                }
                Err(_) => evaluator.uncaught().map(|exception| (exception, Type::Any)).into_iter().collect(),
            };
            let results = results.into_iter().map(|(bits, ty)| (state::from_bits(bits, ty), ty));
            outcome.steps = outcome.steps.max(steps.start);
            if ran.stack.first().is_some_and(|innermost| is_host(&frame(innermost))) {
                outcome.ended_in_host.push(number);
            }
            outcome.calls.push(Seen {
                output: String::from_utf8_lossy(&ran.output).into(),
                stop: ran.result.err(),
                detail: None,
                stack: guest_frames(ran.stack.iter().map(frame)),
                state: state::of(program, &evaluator, results.collect()),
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
            let signature = signature(program, call);
            let argument = |(argument, &ty)| {
                constant(argument, ty).unwrap_or_else(|name| instance.global(name).unwrap())
            };
            let args: Vec<_> = call.args.iter().zip(&signature.params).map(argument).collect();
            let ran = instance.call(&call.procedure, &args);
            let results: Vec<_> = match &ran {
                Ok(Some(Value::Tuple(values))) => values.iter().cloned().zip(signature.results()).collect(),
                Ok(value) => value.iter().cloned().zip(signature.results()).collect(),
                Err(error) => error.thrown().map(|exception| (exception, Type::Any)).into_iter().collect(),
            };
            let (stop, detail, stack) = match ran {
                Ok(_) => (None, None, Vec::new()),
                Err(Error::Trap(trap)) => {
                    let frames = trap.frames.iter().cloned();
                    let stack = guest_frames(
                        frames.map(|frame| (frame.procedure, frame.file, frame.line, frame.column)),
                    );
                    (Some(Stop::Trap(trap.kind)), trap.detail.clone(), stack)
                }
                Err(error) => return Err(error.to_string()),
            };
            let output = String::from_utf8_lossy(&output.take()).into();
            let results = results.into_iter().map(|(value, ty)| (state::from_value(program, value), ty));
            let mut state = state::of(program, &instance, results.collect());
            state.extend(instance.fuel());
            outcome.calls.push(Seen { output, stop, detail, stack, state });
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
        self.calls.iter().position(|call| matches!(call.stop, Some(Stop::Trap(kind)) if is_limit(kind)))
    }

    pub(super) fn traps(&self) -> impl Iterator<Item = TrapKind> {
        self.calls
            .iter()
            .filter_map(|call| if let Some(Stop::Trap(kind)) = call.stop { Some(kind) } else { None })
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
        let mut actual = actual.map_err(|error| format!("{what}: {error}"))?;
        // A tail call of the host keeps its caller's frame in the tiers, so that a failure has a place.
        for &number in &self.ended_in_host {
            if let Some(call) = actual.calls.get_mut(number)
                && call.stack.get(1..) == Some(&self.calls[number].stack)
            {
                call.stack.remove(0);
            }
        }
        let Some((number, (ours, theirs))) =
            (1..).zip(self.calls.iter().zip(&actual.calls)).find(|(_, (a, b))| a != b)
        else {
            return Ok(());
        };
        let lines = ours.output.lines().zip(theirs.output.lines()).find(|(ours, theirs)| ours != theirs);
        let cells =
            ours.state.iter().zip(&theirs.state).enumerate().find(|(_, (ours, theirs))| ours != theirs);
        let [ours, theirs] = [ours, theirs]
            .map(|call| format!("{:?} {:?} at {:?}", call.stop, call.detail, call.stack.first()));
        Err(format!(
            "{what}: call {number} should give {ours}, but gives {theirs}; unequal lines: {lines:?}; unequal cells: {cells:?}"
        ))
    }
}
