//! Available and very busy expressions, copies and delayable assignments.

use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;
use tierce_ir::eval::View;
use tierce_ir::{BlockType, Inst, Op, Space, meaning};

use super::{Claims, each_program, inst, is_same, watch};
use crate::analysis::copies::Copies;
use crate::analysis::delayable::Delayable;
use crate::analysis::expressions::{Available, Expressions, VeryBusy};
use crate::analysis::memory::Memory;

/// What an instruction would give now, unless it would trap.
fn evaluate(view: &View<'_>, inst: &Inst) -> Option<u64> {
    let args: Vec<_> = inst.args.iter().map(|&arg| view.value(arg)).collect();
    match inst.op {
        Op::Copy | Op::ToAny => Some(args[0]),
        Op::Select => Some(if args[0] != 0 { args[1] } else { args[2] }),
        Op::Is(ty) => Some((view.type_of(args[0]) == Some(ty)).into()),
        Op::As(ty) => view.type_of(args[0]).is_none_or(|found| found == ty).then_some(args[0]),
        Op::LoadBytes(format) => {
            let byte = |offset: u8| {
                view.load(Space::Cell(BlockType::BYTES), &[args[0], args[1].checked_add(offset.into())?])
            };
            (0..format.bytes())
                .try_rfold(0, |bits, offset| Some(bits << 8 | byte(offset)?))
                .map(|bits| format.extend(bits))
        }
        Op::Unary(op) => Some(meaning::unary(op, args[0])),
        Op::Binary(op) => meaning::binary(op, args[0], args[1]),
        Op::Load(space) => view.load(space, &args),
        _ => unreachable!("no generated program has {inst:?}"),
    }
}

#[test]
fn available_and_very_busy_expressions() {
    each_program(|program, graph, checked| {
        let memories: Vec<_> =
            program.functions.values().map(|func| Memory::new(program, graph, func)).collect();
        let all: Vec<_> = program
            .functions
            .values()
            .zip(&memories)
            .map(|(func, memory)| Expressions::new(func, memory, |_, _, _| true))
            .collect();
        let available = Claims::of(program, |claims, func, cfg| {
            claims.solve(&Available(&all[func.origin.index()]), func, cfg)
        });
        let busy = Claims::of(program, |claims, func, cfg| {
            claims.solve(&VeryBusy::new(&all[func.origin.index()], cfg), func, cfg)
        });
        // The value that each expression had last, and the value that each must have next.
        watch(program, |view, (last, next): &mut (FxHashMap<usize, u64>, FxHashMap<usize, u64>)| {
            let expressions = &all[view.function().origin.index()];
            let now = |id: usize| {
                evaluate(view, &expressions.examples[id])
                    .map(|bits| if f64::from_bits(bits).is_nan() { 0 } else { bits })
            };
            for id in available.at(view).ones() {
                assert_eq!(now(id).unwrap_or(last[&id]), last[&id], "{:?}", expressions.examples[id]);
                *checked += 1;
            }
            busy.at(view).ones().for_each(|id| {
                next.extend(now(id).filter(|_| !next.contains_key(&id)).map(|value| (id, value)))
            });
            if let Some(id) = inst(view).and_then(|_| expressions.at(view.position())) {
                let Some(value) = now(id) else { return };
                assert_eq!(next.remove(&id), Some(value));
                last.insert(id, value);
            }
            assert!(
                inst(view).is_some()
                    || !view.function().blocks[view.position().0].end.edges.is_empty()
                    || next.is_empty()
            );
        });
    });
}

#[test]
fn copies_and_delayable_assignments() {
    each_program(|program, graph, checked| {
        let copies: Vec<_> = program.functions.values().map(Copies::new).collect();
        let copied =
            Claims::of(program, |claims, func, cfg| claims.solve(&copies[func.origin.index()], func, cfg));
        let mut examples = Vec::new();
        let delayed = Claims::of(program, |claims, func, cfg| {
            let memory = Memory::new(program, graph, func);
            let problem = Delayable::new(func, cfg, &memory, |_| true);
            claims.solve(&problem, func, cfg);
            examples.push(problem.examples);
        });
        watch(program, |view, ()| {
            let func = view.function();
            for &(target, source) in
                copied.at(view).ones().map(|id| copies[func.origin.index()].facts.key(id))
            {
                assert_eq!(view.value(target.into()), view.value(source.into()));
                *checked += 1;
            }
            for example in delayed.at(view).ones().map(|id| &examples[func.origin.index()][id]) {
                let target = example.dst.unwrap();
                assert!(is_same(view, func.regs[target].ty, evaluate(view, example).unwrap(), target.into()));
            }
        });
    });
}
