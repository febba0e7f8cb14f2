//! The analyses of references.

use std::collections::BTreeMap;

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use tierce_ir::{Cfg, FuncId, Function, Program, Space};

use super::points::sorted;
use super::{FunctionReport, Request};
use crate::analysis::alias::Aliases;
use crate::analysis::escape::{Escape, escapes};
use crate::analysis::points_to::PointsTo;
use crate::analysis::points_to::constraints::{AllocSite, Constraints, Holder};
use crate::analysis::points_to::flow::{FlowSensitive, Pointers};
use crate::analysis::tracked::Tracked;

/// `new@LINE`, with the column where a line has several; `outside` for what the host made.
fn site_names(program: &Program, solved: &PointsTo) -> SecondaryMap<AllocSite, String> {
    let constraints = &solved.constraints;
    let mut per_line = FxHashMap::<_, usize>::default();
    constraints
        .sites
        .values()
        .filter_map(|site| site.1)
        .for_each(|made| *per_line.entry(made.loc.line).or_default() += 1);
    let name = |loc: tierce_ir::Loc| {
        if per_line[&loc.line] > 1 {
            format!("new@{}:{}", loc.line, loc.column)
        } else {
            format!("new@{}", loc.line)
        }
    };
    let mut names: SecondaryMap<_, _> = constraints
        .sites
        .iter()
        .map(|(site, (_, made))| (site, made.map_or("outside".into(), |made| name(made.loc))))
        .collect();
    for &holder in constraints.holders.values() {
        if let Holder::Literal(global, _) = holder {
            solved
                .sites(holder)
                .for_each(|site| names[site] = format!("new@{}", program.globals[global].loc.line));
        }
    }
    names
}

fn selector(program: &Program, space: Space) -> String {
    if let Space::Field(id, field) = space {
        format!(".{}", program.types.structs[id].fields[field as usize].name)
    } else {
        "[]".into()
    }
}

fn variables(func: &Function) -> impl Iterator<Item = (Holder, &str)> {
    func.regs.iter().filter_map(|(reg, info)| Some((Holder::Reg(func.origin, reg), info.name.as_deref()?)))
}

/// The globals that a procedure mentions.
fn globals<'p>(program: &'p Program, func: &'p Function) -> impl Iterator<Item = (Holder, &'p str)> {
    func.insts().filter_map(|inst| match inst.accessed_space()? {
        Space::Global(id) => Some((Holder::Global(id), &*program.globals[id].name)),
        _ => None,
    })
}

fn solve(request: &Request<'_>, constraints: Constraints) -> PointsTo {
    let solved = PointsTo::new(constraints, usize::MAX).ok().expect("there is no budget");
    request.count(solved.evaluations);
    solved
}

pub(super) fn points_to(request: &Request<'_>) -> Vec<FunctionReport> {
    let program = request.program;
    let anywhere = solve(request, Constraints::of_program(program, &request.graph, request.main));
    let sites = site_names(program, &anywhere);
    let mut cells = SecondaryMap::<FuncId, Vec<String>>::new();
    for (site, space) in anywhere.cells() {
        let Some(made) = anywhere.constraints.sites[site].1 else { continue };
        cells[made.func].extend(
            anywhere
                .contents(site, space)
                .map(|held| format!("{}{} -> {}", sites[site], selector(program, space), sites[held])),
        );
    }
    let spell = |(holder, name): (Holder, &str)| {
        anywhere.sites(holder).map(|site| format!("{name} -> {}", sites[site])).collect::<Vec<_>>()
    };
    request.each(|func| {
        let cfg = Cfg::new(func);
        let everywhere = variables(func).flat_map(spell).collect::<Vec<_>>();
        let at_point = |pointers: &Pointers| {
            let named =
                pointers.0.iter().filter_map(|(reg, targets)| Some((func.regs[reg].name.as_ref()?, targets)));
            let facts = named.flat_map(|(name, targets)| {
                targets
                    .iter()
                    .filter_map(|target| Some(format!("{} -> {}", &**name, sites[target.site()?])))
                    .collect::<Vec<_>>()
            });
            if request.query.flow_insensitive { everywhere.clone() } else { facts.collect() }
        };
        let report = request.solve(
            &FlowSensitive { func, tracked: &Tracked::named(func, &cfg), anywhere: &anywhere },
            func,
            &cfg,
            at_point,
        );
        FunctionReport {
            facts: sorted(globals(program, func).flat_map(spell).chain(cells[func.origin].clone()).collect()),
            ..report
        }
    })
}

pub(super) fn alias(request: &Request<'_>) -> Vec<FunctionReport> {
    let program = request.program;
    let aliases = Aliases::new(Constraints::of_program(program, &request.graph, request.main));
    request.count(aliases.constraints.list.len());
    request.each(|func| {
        let mut classes = BTreeMap::<usize, Vec<String>>::new();
        for (holder, name) in variables(func).chain(globals(program, func)) {
            let Some(class) = aliases.class(holder) else { continue };
            classes.entry(class).or_default().push(name.into());
            aliases.contents(class).for_each(|(space, held)| {
                classes.entry(held).or_default().push(format!("{name}{}", selector(program, space)))
            });
        }
        FunctionReport::of_whole(
            func,
            sorted(
                classes.into_values().map(|members| format!("{{{}}}", sorted(members).join(", "))).collect(),
            ),
        )
    })
}

pub(super) fn escape(request: &Request<'_>) -> Vec<FunctionReport> {
    request.each(|func| {
        let solved = solve(request, Constraints::of_function(request.program, &request.graph, func));
        let (escapes, names) = (escapes(&solved), site_names(request.program, &solved));
        let own = solved.constraints.sites.iter().filter(|(_, (_, made))| made.is_some());
        let facts = own.map(|(site, _)| {
            let fate = match escapes[site] {
                Escape::None => "does not escape",
                Escape::Lent => "does not escape, but is lent to a callee",
                Escape::Stored => "does not escape, but is stored in an object",
                Escape::Escapes => "escapes",
            };
            format!("{} {fate}", names[site])
        });
        FunctionReport::of_whole(func, facts.collect())
    })
}
