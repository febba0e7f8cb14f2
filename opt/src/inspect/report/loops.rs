//! Loops, with their counters and trip counts.

use tierce_ir::internal::Dominators;
use tierce_ir::{BlockId, Cfg, Point};

use super::points::{Points, statements};
use super::{FunctionReport, Request};
use crate::analysis::loops::Loops;
use crate::dataflow::Union;
use crate::explain::names::Names;
use crate::loops::induction::Inductions;

pub(super) fn report(request: &Request<'_>) -> Vec<FunctionReport> {
    request.each(|func| {
        let (cfg, names) = (Cfg::new(func), Names::new(request.program, func));
        let dominators = Dominators::new(&cfg);
        let loops = Loops::new(&cfg, &dominators);
        let inductions = Inductions::new(func, &cfg, &dominators, &loops, |_| true, request.query.solver);
        request.count(inductions.evaluations());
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
