//! The analyses of a program's shape: dominators, loops, interference and calls.

use std::collections::BTreeMap;

use cranelift_entity::{EntityRef, SecondaryMap};
use tierce_ir::internal::Dominators;
use tierce_ir::{BlockId, Callee, Cfg, Function, Point, Program, Reg, Space, Type};

use super::graph::Picture;
use super::points::{Points, sorted, statements};
use super::{FunctionReport, Request};
use crate::analysis::call_graph::{CallGraph, CallSite};
use crate::analysis::induction::Inductions;
use crate::analysis::liveness::Live;
use crate::analysis::reaching::Reaching;
use crate::dataflow::{Composed, Union};
use crate::names::Names;
use crate::{Interference, Liveness, Loops};

pub(super) fn dominators(request: &Request<'_>) -> Vec<FunctionReport> {
    request.each(|func| {
        let (cfg, spans) = (Cfg::new(func), Points::<Union>::new(request, func).spans);
        let tree = Dominators::new(&cfg);
        let mut starting = SecondaryMap::<BlockId, Vec<(usize, usize)>>::new();
        for (number, span) in spans.iter().enumerate() {
            if let Point::Before(block, index) = span.1 {
                starting[block].push((index, number));
            }
        }
        starting.values_mut().for_each(|starts| starts.sort_unstable());
        // The statement that every path to this one starts last.
        let parent = |number: usize| {
            let block = Some(spans[number].1.block()).filter(|&block| cfg.is_reachable(block))?;
            let own = starting[block].iter().rev().skip_while(|start| start.1 != number).nth(1);
            own.or_else(|| {
                std::iter::successors(tree.parent(block), |&above| tree.parent(above))
                    .find_map(|above| starting[above].last())
            })
            .map(|start| start.1)
        };
        let parents: Vec<_> = (0..spans.len()).map(parent).collect();
        let mut report = statements(request, func, &spans, |number, is_after, _| {
            let chain =
                std::iter::successors(Some(number), |&number| parents[number]).skip(usize::from(!is_after));
            let mut lines: Vec<_> = chain.map(|number| spans[number].0.line).collect();
            lines.sort_unstable();
            lines.dedup();
            cfg.is_reachable(spans[number].1.block())
                .then(|| lines.iter().map(|line| format!("line {line}")).collect())
        });
        let nodes =
            report.points.iter().map(|point| format!("{}: {}", point.loc.line, point.source)).collect();
        let edges =
            parents.iter().enumerate().filter_map(|(number, &parent)| Some((parent?, number))).collect();
        report.picture = Some(Picture { nodes, edges, is_directed: true });
        report
    })
}

pub(super) fn loops(request: &Request<'_>) -> Vec<FunctionReport> {
    request.each(|func| {
        let (cfg, names) = (Cfg::new(func), Names::new(request.program, func));
        let dominators = Dominators::new(&cfg);
        let (loops, reaching) =
            (Loops::new(&cfg, &dominators), Composed::new(Reaching::new(func, |_| true), func));
        let solution = request.query.solver.solve(&reaching, func, &cfg);
        request.count(solution.evaluations());
        let inductions = Inductions {
            func,
            cfg: &cfg,
            dominators: &dominators,
            loops: &loops,
            reaching: &reaching,
            solution: &solution,
        };
        let line = |block: BlockId| {
            func.blocks[block].insts.first().map_or(func.blocks[block].end.pos, |inst| inst.pos).loc.line
        };
        let mut heads: Vec<_> =
            cfg.order().iter().copied().filter(|&block| cfg.is_cycle_head(block)).collect();
        heads.sort_by_key(|&head| line(head));
        let mut facts = Vec::new();
        for head in heads {
            if !loops.is_header(head) {
                facts.push(format!("cycle@{} has several entries", line(head)));
                continue;
            }
            let (name, induction) = (format!("loop@{}", line(head)), inductions.of(head));
            facts.push(format!("{name} has depth {}", loops.depth(head)));
            for counter in induction.counters.iter().filter(|counter| names.is_visible(counter.reg.into())) {
                let start = counter.start.map(|start| format!(" from {start}")).unwrap_or_default();
                let (reg, stride) = (names.operand(counter.reg), names.operand(counter.stride));
                facts.push(format!(
                    "{name} counts {reg} {}= {stride}{start}",
                    if counter.subtracts { '-' } else { '+' }
                ));
            }
            facts.extend(induction.trips.map(|(trips, is_exact)| {
                format!("{name} runs {}{trips} times", if is_exact { "" } else { "at most " })
            }));
        }
        let spans = Points::<Union>::new(request, func).spans;
        let around = |point: Point| {
            if let Point::Along(block, edge) = point {
                func.blocks[block].end.edges[edge].target
            } else {
                point.block()
            }
        };
        let report = statements(request, func, &spans, |_, _, points| {
            let innermost = points
                .iter()
                .filter(|point| cfg.is_reachable(point.block()))
                .map(|&point| around(point))
                .max_by_key(|&block| loops.depth(block))?;
            let mut names: Vec<_> =
                loops.around(innermost).map(|header| format!("loop@{}", line(header))).collect();
            names.reverse();
            Some(names)
        });
        FunctionReport { facts, ..report }
    })
}

pub(super) fn interference(request: &Request<'_>) -> Vec<FunctionReport> {
    request.each(|func| {
        let (cfg, name) = (Cfg::new(func), |reg: Reg| func.regs[reg].name.as_deref());
        let graph =
            Interference::new(func, &cfg, &Liveness::new(func, &cfg), |reg| name(reg).is_some(), usize::MAX)
                .expect("there is no budget");
        let colouring = graph.colour();
        let variables: Vec<_> =
            func.regs.keys().filter_map(|reg| Some((reg, name(reg)?, colouring.of(reg)?))).collect();
        let live = request.solve(&Composed::new(Live::new(func), func), func, &cfg, |live| {
            live.ones().filter_map(|bit| name(Reg::new(bit))).map(Into::into).collect()
        });

        let mut facts = vec![format!("pressure {}", graph.pressure())];
        let mut by_colour = vec![Vec::new(); colouring.count()];
        variables.iter().for_each(|&(_, name, colour)| by_colour[colour].push(name));
        facts.extend(
            by_colour
                .iter()
                .enumerate()
                .map(|(colour, names)| format!("colour {colour}: {}", names.join(", "))),
        );
        facts.extend(live_ranges(&live));
        let number = |reg: &Reg| variables.binary_search_by_key(reg, |variable| variable.0).ok();
        let pairs = variables.iter().enumerate().flat_map(|(a, variable)| {
            graph.neighbours(variable.0).iter().filter_map(number).map(move |b| (a, b))
        });
        let edges: Vec<_> = pairs.filter(|(a, b)| a < b).collect();
        facts.extend(edges.iter().map(|&(a, b)| format!("{} -- {}", variables[a].1, variables[b].1)));
        let nodes = variables.iter().map(|(_, name, colour)| format!("{name} (colour {colour})")).collect();
        FunctionReport {
            picture: Some(Picture { nodes, edges, is_directed: false }),
            ..FunctionReport::of_whole(func, facts)
        }
    })
}

/// For each variable, the runs of statements before which it is live, by their lines.
fn live_ranges(live: &FunctionReport) -> impl Iterator<Item = String> {
    let mut ranges = BTreeMap::<&str, Vec<(usize, usize)>>::new();
    for (number, point) in live.points.iter().enumerate() {
        for name in point.before.iter().flatten() {
            let runs = ranges.entry(name).or_default();
            match runs.last_mut() {
                Some(run) if live.points[run.1 + 1].loc.line >= point.loc.line => run.1 = number,
                _ => runs.push((number, number)),
            }
        }
    }
    ranges.into_iter().map(|(name, runs)| {
        let lines = runs.iter().map(|run| [run.0, run.1].map(|number| live.points[number].loc.line));
        let lines: Vec<_> = lines
            .map(|[first, last]| if first == last { first.to_string() } else { format!("{first}-{last}") })
            .collect();
        format!("{name} is live at lines {}", lines.join(", "))
    })
}

fn space_name(program: &Program, space: Space) -> Option<String> {
    Some(match space {
        Space::Global(id) => program.globals[id].name.clone(),
        Space::Memory => "M".into(),
        Space::Cell(block) => program.types.name(Type::Block(block)),
        Space::Field(id, field) => format!(
            "{}.{}",
            program.types.structs[id].name, program.types.structs[id].fields[field as usize].name
        ),
        Space::Length(_) => return None,
    })
}

pub(super) fn call_graph(request: &Request<'_>) -> Vec<FunctionReport> {
    let Request { program, graph, .. } = request;
    request.count(program.functions.len());
    request.each(|func: &Function| {
        let (this, mut facts) = (Callee::Direct(func.origin), Vec::new());
        for site in CallSite::all(func) {
            let verb = if site.target().is_some() { "may call" } else { "calls" };
            facts.extend(
                graph
                    .targets(&site.callee)
                    .iter()
                    .map(|&callee| format!("{verb} {}", program.functions[callee].name)),
            );
        }
        let (mut facts, summary) = (sorted(facts), graph.summary(this));
        if summary.is_open {
            facts.push("may do anything, through the host or a procedure value".into());
            return FunctionReport::of_whole(func, facts);
        }
        for (verb, touches) in
            [("reads", CallGraph::reads as fn(_, _, _) -> bool), ("writes", CallGraph::writes)]
        {
            let spaces = graph
                .spaces()
                .filter(|&space| touches(graph, this, space))
                .filter_map(|space| space_name(program, space));
            facts.extend(sorted(spaces.map(|space| format!("{verb} {space}")).collect()));
        }
        let traits = [
            (summary.frees, "frees"),
            (summary.allocates, "allocates"),
            (summary.synchronises, "synchronises"),
            (summary.may_trap, "may trap"),
            (graph.is_recursive(func.origin), "is recursive"),
            (summary.is_pure(), "is pure"),
        ];
        facts.extend(traits.into_iter().filter(|&(holds, _)| holds).map(|(_, text)| text.into()));
        FunctionReport::of_whole(func, facts)
    })
}
