//! A report as a Graphviz graph.

use cranelift_entity::{EntityRef, SecondaryMap};
use tierce_ir::print::Graph;
use tierce_ir::{BlockId, Cfg, Function, Program};

use super::{Facts, FunctionReport, Report};
use crate::analysis::call_graph::{CallGraph, CallSite};

/// A graph that says more about a procedure than its control flow would.
#[derive(Clone, Debug)]
pub(super) struct Picture {
    pub(super) nodes: Vec<String>,
    pub(super) edges: Vec<(usize, usize)>,
    pub(super) is_directed: bool,
}

impl Report {
    /// The dominator tree, the interference graph or the call graph; for any other analysis, each procedure's
    /// control flow with the facts between its statements.
    pub fn graph(&self, program: &Program) -> Graph {
        let mut graph = Graph::default();
        if self.analysis == "call-graph" {
            self.calls(program, &mut graph);
            return graph;
        }
        for report in &self.functions {
            let func = &program.functions[report.id];
            graph.group(&func.name);
            match &report.picture {
                Some(Picture { nodes, edges, is_directed }) => {
                    nodes.iter().enumerate().for_each(|(number, label)| graph.node(number, [label]));
                    edges.iter().for_each(|&(from, to)| {
                        if *is_directed { graph.arrow(from, to, "") } else { graph.line(from, to) }
                    });
                }
                None => control_flow(func, report, &mut graph),
            }
        }
        graph
    }

    fn calls(&self, program: &Program, graph: &mut Graph) {
        let calls = CallGraph::new(program);
        graph.group("calls");
        let mut arrows = std::collections::BTreeSet::new();
        for report in &self.functions {
            for site in CallSite::all(&program.functions[report.id]) {
                arrows.extend(
                    calls
                        .targets(&site.callee)
                        .iter()
                        .map(|&callee| (report.id, callee, site.target().is_some())),
                );
            }
        }
        let mut labels: std::collections::BTreeMap<_, &[String]> =
            arrows.iter().map(|arrow| (arrow.1, &[][..])).collect();
        labels.extend(self.functions.iter().map(|report| (report.id, &report.facts[..])));
        for (id, facts) in labels {
            let effects =
                facts.iter().filter(|fact| !fact.starts_with("calls ") && !fact.starts_with("may call "));
            graph.node(id.index(), [&program.functions[id].name].into_iter().chain(effects));
        }
        arrows.into_iter().for_each(|(from, to, by_value)| {
            graph.arrow(from.index(), to.index(), if by_value { "by value" } else { "" })
        });
    }
}

fn control_flow(func: &Function, report: &FunctionReport, graph: &mut Graph) {
    if !report.facts.is_empty() {
        graph.node(func.blocks.len(), &report.facts);
    }
    if report.points.is_empty() {
        return;
    }
    let set = |facts: &Facts| {
        facts.as_ref().map_or("    unreachable".into(), |facts| format!("    {{{}}}", facts.join(", ")))
    };
    let mut lines = SecondaryMap::<BlockId, Vec<String>>::new();
    let mut points: Vec<_> = report.points.iter().collect();
    points.sort_by_key(
        |point| if let tierce_ir::Point::Before(_, index) = point.start { index } else { usize::MAX },
    );
    for point in points {
        let lines = &mut lines[point.start.block()];
        lines.extend([
            set(&point.before),
            format!("{}: {}", point.loc.line, point.source),
            set(&point.after),
        ]);
        lines.dedup();
    }
    let cfg = Cfg::new(func);
    for (block, code) in
        func.blocks.iter().filter(|&(block, _)| cfg.is_reachable(block) || !lines[block].is_empty())
    {
        graph.node(block.index(), &lines[block]);
        for (edge, target) in code.end.targets().enumerate().filter(|_| cfg.is_reachable(block)) {
            graph.arrow(block.index(), target.index(), &code.end.flow.edge_label(edge));
        }
    }
}
