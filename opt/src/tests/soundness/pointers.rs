//! Points-to sets, alias classes and escapes.

use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;
use tierce_ir::FuncId;

use super::{Claims, each_program, inst, watch};
use crate::analysis::alias::Aliases;
use crate::analysis::escape::{Escape, escapes};
use crate::analysis::points_to::PointsTo;
use crate::analysis::points_to::constraints::{AllocSite, Constraints, Holder};
use crate::analysis::points_to::flow::{FlowSensitive, Target};
use crate::analysis::tracked::Tracked;
use crate::dataflow::At;

#[test]
fn points_to_sets_alias_classes_and_escapes() {
    each_program(|program, graph, checked| {
        let whole = || Constraints::of_program(program, graph, program.function_named("main"));
        let anywhere = PointsTo::new(whole(), usize::MAX).ok().unwrap();
        let aliases = Aliases::new(whole());
        let claims = Claims::of(program, |claims, func, cfg| {
            claims.solve(
                &FlowSensitive { func, tracked: &Tracked::named(func, cfg), anywhere: &anywhere },
                func,
                cfg,
            )
        });
        let own: Vec<_> = program
            .functions
            .values()
            .map(|func| {
                PointsTo::new(Constraints::of_function(program, graph, func), usize::MAX).ok().unwrap()
            })
            .collect();
        let reach: Vec<_> = own.iter().map(escapes).collect();
        // References count up from 1, so this lists where each was made, how deep, and its first holder's class. The
        // globals' first blocks come first.
        let mut made = vec![None; 1 + program.literals.len()];
        watch(program, |view, latest: &mut FxHashMap<At, u64>| {
            let (func, Some(inst)) = (view.function(), inst(view)) else { return };
            for reg in inst.uses().filter(|&reg| func.regs[reg].ty.is_heap_reference()) {
                let value = view.value(reg.into());
                let targets = claims.at(view).of(reg.into());
                let holder = Holder::Reg(func.origin, reg);
                let Some((maker, at, depth, class)) = made[value as usize] else {
                    let is_first_block = |site: AllocSite| {
                        let (ty, made) = anywhere.constraints.sites[site];
                        made.is_none() && view.type_of(value) == Some(ty)
                    };
                    let fits = |target: &Target| target.site().map_or(value == 0, is_first_block);
                    assert!(targets.iter().any(fits));
                    continue;
                };
                let site = anywhere.constraints.site_at(maker, at).unwrap();
                assert!(
                    targets.contains(&Target::Any(site))
                        || (targets.contains(&Target::Latest(site)) && latest[&at] == value)
                );
                assert!(anywhere.sites(holder).any(|other| other == site) && aliases.class(holder) == class);
                let least = if view.depth() < depth {
                    Escape::Escapes
                } else if view.depth() > depth {
                    Escape::Lent
                } else {
                    Escape::None
                };
                assert!(
                    reach[FuncId::index(maker)][own[maker.index()].constraints.site_at(maker, at).unwrap()]
                        >= least
                );
                *checked += 1;
            }
            if let Some(dst) = inst.dst.filter(|_| inst.allocates()) {
                latest.insert(view.position(), made.len() as u64);
                made.push(Some((
                    func.origin,
                    view.position(),
                    view.depth(),
                    aliases.class(Holder::Reg(func.origin, dst)),
                )));
            }
        });
    });
}
