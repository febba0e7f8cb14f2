//! Live ranges, their colouring, and register pressure.

use std::collections::BTreeMap;

use cranelift_entity::EntityRef;
use tierce_ir::{Cfg, Reg};

use super::graph::Picture;
use super::{FunctionReport, Request};
use crate::analysis::interference::Interference;
use crate::analysis::liveness::{Live, Liveness};
use crate::dataflow::Composed;

pub(super) fn report(request: &Request<'_>) -> Vec<FunctionReport> {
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
