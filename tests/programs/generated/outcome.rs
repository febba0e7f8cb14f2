//! All that can be seen of a generated program's run.

use tierce_generator::{ENTRIES, INPUT};
use tierce_ir::eval::{Evaluator, Stop};
use tierce_ir::{Program, TrapKind};
use tierce_vm::{Capture, Config, Engine, Error, Instance, Value};

use super::state;

/// One call of an entry.
#[derive(Clone, Debug, PartialEq)]
struct Call {
    output: String,
    result: Result<u64, Stop>,
    /// The trap's values, which only the tiers give.
    detail: Option<String>,
    /// The trap's procedures, lines and columns.
    stack: Vec<(String, u32, u32)>,
    state: Vec<u64>,
}

#[derive(Clone)]
pub(super) struct Outcome {
    calls: Vec<Call>,
    /// How many steps the evaluator took.
    steps: usize,
}

impl Outcome {
    /// Stops after `limit` steps, so that a wrong program cannot hang the tests.
    pub(super) fn evaluate(program: &Program, limit: usize) -> Self {
        let (mut evaluator, mut steps) = (Evaluator::new(program, INPUT), 0..limit);
        let call = |name| {
            let outcome =
                evaluator.call(program.function_named(name).unwrap(), &[], |_| steps.next().is_some());
            let stack = outcome
                .stack
                .iter()
                .take(64)
                .map(|&(func, loc)| (program.functions[func].name.clone(), loc.line, loc.column));
            Call {
                output: String::from_utf8_lossy(&outcome.output).into(),
                result: outcome.result,
                detail: None,
                stack: stack.collect(),
                state: state::of_evaluator(program, &evaluator),
            }
        };
        Self { calls: ENTRIES.map(call).into(), steps: steps.start }
    }

    pub(super) fn run(program: &Program, config: Config) -> Result<Self, String> {
        let module = Engine::new(config).load(program.clone()).map_err(|error| error.to_string())?;
        let (mut instance, output) = (Instance::new(&module).unwrap(), Capture::new(usize::MAX));
        instance.set_output(output.clone());
        instance.set_input(INPUT);
        let mut call = |name| {
            let (result, detail, stack) = match instance.call(name, &[]) {
                Ok(value) => {
                    (Ok(if let Some(Value::Int(value)) = value { value as u64 } else { 0 }), None, Vec::new())
                }
                Err(Error::Trap(trap)) => {
                    let stack = trap
                        .frames
                        .iter()
                        .map(|frame| (frame.procedure.clone(), frame.line, frame.column))
                        .collect();
                    (Err(Stop::Trap(trap.kind)), trap.detail.clone(), stack)
                }
                Err(error) => return Err(error.to_string()),
            };
            Ok(Call {
                output: String::from_utf8_lossy(&output.take()).into(),
                result,
                detail,
                stack,
                state: state::of_instance(program, &instance),
            })
        };
        let calls = ENTRIES.into_iter().map(&mut call).collect::<Result<_, _>>()?;
        match module.compilations().iter().find_map(|compilation| compilation.code.clone().err()) {
            Some(error) => Err(format!("a compilation failed: {error}")),
            None => Ok(Self { calls, steps: 0 }),
        }
    }

    /// Far more steps than any right version of the program takes.
    pub(super) fn patience(&self) -> usize {
        20 * self.steps + 10_000
    }

    /// Whether no limit of the evaluator's stopped it.
    pub(super) fn has_ended(&self) -> bool {
        let is_limit =
            |kind| matches!(kind, TrapKind::Interrupted | TrapKind::StackOverflow | TrapKind::OutOfMemory);
        self.calls.iter().all(|call| !matches!(call.result, Err(Stop::Trap(kind)) if is_limit(kind)))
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
        let Some((entry, (ours, theirs))) =
            ENTRIES.iter().zip(self.calls.iter().zip(&actual.calls)).find(|(_, (a, b))| a != b)
        else {
            return Ok(());
        };
        let lines = ours.output.lines().zip(theirs.output.lines()).find(|(ours, theirs)| ours != theirs);
        let cells =
            ours.state.iter().zip(&theirs.state).enumerate().find(|(_, (ours, theirs))| ours != theirs);
        let [ours, theirs] = [ours, theirs]
            .map(|call| format!("{:?} {:?} at {:?}", call.result, call.detail, call.stack.first()));
        Err(format!(
            "{what}: `{entry}` should give {ours}, but gives {theirs}; unequal lines: {lines:?}; unequal cells: {cells:?}"
        ))
    }
}
