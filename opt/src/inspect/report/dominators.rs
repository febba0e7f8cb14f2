//! The lines that every path to a statement passes.

use cranelift_entity::SecondaryMap;
use tierce_ir::internal::Dominators;
use tierce_ir::{BlockId, Cfg, Point};

use super::graph::Picture;
use super::points::{Points, statements};
use super::{FunctionReport, Request};
use crate::dataflow::Union;

pub(super) fn report(request: &Request<'_>) -> Vec<FunctionReport> {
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
        // The immediate dominator: the last statement that every path to this one passes.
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
