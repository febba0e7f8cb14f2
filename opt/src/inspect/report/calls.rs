//! Who calls whom, and what each procedure may do.

use tierce_ir::{Callee, Function, Program, Space, Type};

use super::points::sorted;
use super::{FunctionReport, Request};
use crate::analysis::call_graph::{CallGraph, CallSite};

fn space_name(program: &Program, space: Space) -> Option<String> {
    Some(match space {
        Space::Global(id) => program.globals[id].name.clone(),
        Space::Memory => "M".into(),
        Space::Cell(block) => program.types.brief_name(Type::Block(block)),
        Space::Field(id, field) => format!(
            "{}.{}",
            program.types.structs[id].name, program.types.structs[id].fields[field as usize].name
        ),
        Space::Length(_) => return None,
    })
}

pub(super) fn report(request: &Request<'_>) -> Vec<FunctionReport> {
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
            (graph.may_throw(this), "may throw"),
            (graph.is_recursive(func.origin), "is recursive"),
            (summary.is_pure(), "is pure"),
        ];
        facts.extend(traits.into_iter().filter(|&(holds, _)| holds).map(|(_, text)| text.into()));
        FunctionReport::of_whole(func, facts)
    })
}
