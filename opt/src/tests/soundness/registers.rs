//! Liveness, reaching definitions and colours.

use cranelift_entity::EntityRef;
use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::{Cfg, Inst, Reg};

use super::{Claims, each_program, inst, watch};
use crate::analysis::interference::Interference;
use crate::analysis::liveness::{Live, Liveness};
use crate::analysis::reaching::Reaching;
use crate::dataflow::At;

#[test]
fn liveness_reaching_definitions_and_colours() {
    /// For each register: where it was assigned, and whether it has been called dead, or truly dead, since.
    type Shadow = (FxHashMap<Reg, At>, [FxHashSet<Reg>; 2], FxHashMap<usize, u64>);
    each_program(|program, _, checked| {
        let live = [Live::new, Live::truly]
            .map(|problem| Claims::of(program, |claims, func, cfg| claims.solve(&problem(func), func, cfg)));
        let problems: Vec<_> = program.functions.values().map(|func| Reaching::new(func, |_| true)).collect();
        let reaching =
            Claims::of(program, |claims, func, cfg| claims.solve(&problems[func.origin.index()], func, cfg));
        let colour = |func| {
            Interference::new(
                func,
                &Cfg::new(func),
                &Liveness::new(func, &Cfg::new(func)),
                |_| true,
                usize::MAX,
            )
            .unwrap()
            .colour()
        };
        let colourings: Vec<_> = program.functions.values().map(colour).collect();
        watch(program, |view, (assigned, dead, slots): &mut Shadow| {
            let (func, (block, _)) = (view.function(), view.position());
            slots.clear();
            for reg in live[0].at(view).ones().map(Reg::new) {
                let value = view.value(reg.into());
                assert_eq!(
                    *slots.entry(colourings[func.origin.index()].of(reg).unwrap()).or_insert(value),
                    value
                );
            }
            let named = func.regs.keys().filter(|&reg| func.regs[reg].name.is_some());
            named.for_each(|reg| {
                (0..2)
                    .filter(|&kind| !live[kind].at(view)[reg.index()])
                    .for_each(|kind| _ = dead[kind].insert(reg))
            });
            let uses: Vec<_> =
                inst(view).map_or(func.blocks[block].end.uses().collect(), |inst| inst.uses().collect());
            for reg in &uses {
                let definition = problems[func.origin.index()]
                    .definitions
                    .binary_search(&(*reg, assigned.get(reg).copied()));
                assert!(reaching.at(view)[definition.unwrap()] && !dead[0].contains(reg));
                *checked += 1;
            }
            // What is computed from a truly dead value must never matter.
            let is_faint = uses.iter().any(|reg| dead[1].contains(reg));
            assert!(!is_faint || inst(view).is_some_and(Inst::is_removable));
            if let Some(dst) = inst(view).and_then(|inst| inst.dst) {
                assigned.insert(dst, view.position());
                dead.iter_mut().for_each(|dead| _ = dead.remove(&dst));
                dead[1].extend(is_faint.then_some(dst));
            }
        });
    });
}
