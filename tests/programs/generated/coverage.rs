//! The first seeds must run every operation, and reach what the optimiser does with the rarer ones.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use tierce_ir::eval::View;
use tierce_ir::{BinOp, Callee, Flow, Op, Program, Space, Type};

use super::outcome::Outcome;
use super::{Case, FAMILIES, MAX_ENTRY_STEPS, is_random, optimized};
use crate::operators;

const SEEDS: u64 = 250;

#[rustfmt::skip]
const EVENTS: &[&str] = &[
    "Select", "Resize", "CompareBytes", "ToAny", "Is", "As", "Require", "Throw", "Threw", "Caught", "SharedLiteral",
    "a throw from a callee's callee", "a result in a register", "a result beyond the registers", "several results of an indirect call",
    "several results of a tail call", "a load from [i32]", "a load from [f32]", "a load from [any]", "a store to [i32]", "a store to [f32]",
    "a store to [any]", "a switch on an i32", "a position from #line", "an i32 that wraps", "a wide access to a block's last byte",
    "a trap as wrong type", "a trap as uncaught exception", "a vector of I32", "a vector of F32",
];

/// An operation's name, without the declarations that it mentions.
fn name(op: Op) -> String {
    match op {
        Op::Unary(_) | Op::Binary(_) | Op::LoadBytes(_) | Op::StoreBytes(_) => format!("{op:?}"),
        Op::Require(_) => "Require".into(),
        _ => format!("{op:?}").split('(').next().unwrap().into(),
    }
}

/// What a program's calls do.
#[derive(Default)]
struct Seen {
    ops: HashSet<Op>,
    events: BTreeSet<&'static str>,
}

impl Seen {
    fn note(&mut self, has_happened: bool, event: &'static str) {
        self.events.extend(has_happened.then_some(event));
    }

    fn step(&mut self, program: &Program, view: &View<'_>) {
        let (func, (block, index)) = (view.function(), view.position());
        let has_several = |sig| program.types.signature(sig).result_count() > 1;
        let Some(inst) = func.blocks[block].insts.get(index) else {
            let end = &func.blocks[block].end;
            return match end.flow {
                Flow::Branch(cmp) => _ = self.ops.insert(Op::Binary(BinOp::Cmp(cmp))),
                Flow::Switch(_) => {
                    self.note(program.type_of(func, end.args[0]) == Type::I32, "a switch on an i32")
                }
                Flow::TailCall(_) => self.note(has_several(func.sig), "several results of a tail call"),
                _ => {}
            };
        };
        let arg = |at: usize| view.value(inst.args[at]);
        self.ops.insert(inst.op);
        self.note(program.files[inst.pos.loc.file].name.ends_with(".lox"), "a position from #line");
        match inst.op {
            Op::Throw => self.note(view.depth() > 2, "a throw from a callee's callee"),
            Op::CallResult(1) => self.note(true, "a result in a register"),
            Op::CallResult(8) => self.note(true, "a result beyond the registers"),
            Op::Call(Callee::Indirect(sig)) => {
                self.note(has_several(sig), "several results of an indirect call")
            }
            Op::Binary(BinOp::Add32) => {
                self.note((arg(0) as i32).checked_add(arg(1) as i32).is_none(), "an i32 that wraps")
            }
            Op::LoadBytes(format) | Op::StoreBytes(format) => {
                let length = view.load(Space::Length(tierce_ir::BlockType::BYTES), &[arg(0)]);
                self.note(
                    length == arg(1).checked_add(format.bytes().into()),
                    "a wide access to a block's last byte",
                );
            }
            Op::Load(Space::Cell(block)) | Op::Store(Space::Cell(block)) => {
                let events = match program.types.cell(block) {
                    Type::I32 => ["a store to [i32]", "a load from [i32]"],
                    Type::F32 => ["a store to [f32]", "a load from [f32]"],
                    Type::Any => ["a store to [any]", "a load from [any]"],
                    _ => return,
                };
                self.note(true, events[usize::from(inst.dst.is_some())]);
            }
            _ => {}
        }
    }
}

fn events(case: &Case) -> BTreeSet<String> {
    let (program, mut seen) = (case.shared.as_ref().unwrap_or(&case.program), Seen::default());
    let outcome = Outcome::watch(program, &case.calls, |_| usize::MAX, |view| seen.step(program, view));
    let mut events: BTreeSet<_> = seen.events.into_iter().map(String::from).collect();
    events.extend(
        seen.ops.into_iter().map(name).chain(outcome.traps().map(|kind| format!("a trap as {kind}"))),
    );
    let vectorised = optimized(program, is_random, Some(&["vectorize".into()]), program).unwrap();
    for inst in vectorised.iter().flat_map(|program| program.functions.values()).flat_map(|func| func.insts())
    {
        if let Op::Vector(lanes, _) = inst.op {
            events.insert(format!("a vector of {:?}", lanes.cell()));
        }
    }
    events
}

/// With `--nocapture`, prints how many programs do each thing.
pub(super) fn every_operation_runs() {
    let binary = operators::binary().into_iter().chain(operators::comparisons().into_iter().map(BinOp::Cmp));
    let accesses =
        operators::FORMATS.into_iter().flat_map(|format| [Op::LoadBytes(format), Op::StoreBytes(format)]);
    let ops = operators::unary().into_iter().map(Op::Unary).chain(binary.map(Op::Binary)).chain(accesses);
    // A store has no sign, so one format of each width is enough.
    let wanted = ops.filter(|&op| op != Op::StoreBytes(tierce_ir::ByteFormat::U16)).map(name);
    let mut counts: BTreeMap<_, _> =
        wanted.chain(EVENTS.iter().map(|&event| event.into())).map(|event| (event, 0)).collect();
    for family in FAMILIES.iter().filter(|family| family.every == 1) {
        let (mut calls, mut traps) = (0, 0);
        for seed in 0..SEEDS {
            let case = Case::new(&(family.program)(seed), family.entries, MAX_ENTRY_STEPS).unwrap();
            (calls, traps) = (calls + case.calls.len(), traps + case.expected.traps().count());
            for event in events(&case) {
                counts.entry(event).and_modify(|count| *count += 1);
            }
        }
        println!("{traps} of the {calls} calls of {} programs trap", family.name);
        assert!(2 * traps < calls, "most calls should get to their end");
    }
    println!("{counts:#?}");
    counts.retain(|_, count| *count < 2);
    assert!(counts.is_empty(), "too few programs have these: {counts:?}");
}
