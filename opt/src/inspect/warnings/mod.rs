//! What the analyses find that is probably a mistake: unreachable code, values that are never used, and
//! operations that are sure to trap. Each warning is true of every run; a large procedure may get fewer.

mod sure_traps;

use cranelift_entity::SecondaryMap;
use tierce_ir::internal::expand_checks;
use tierce_ir::{BlockId, Cfg, Diagnostic, Function, Operand, Program, Type};

use crate::analysis::call_graph::CallGraph;
use crate::analysis::liveness::Liveness;
use crate::explain::names::Names;
use sure_traps::sure_traps;

/// The warnings for a verified program in source form, in source order, with those from reading it.
/// Warnings of unreachable code need
/// [`ReadOptions::statements`](tierce_ir::ReadOptions::statements).
pub fn warnings(program: &Program) -> Vec<Diagnostic> {
    let (graph, mut warnings) = (CallGraph::new(program), program.warnings.clone());
    for (id, _) in program.functions.iter().filter(|(_, func)| !func.is_extern()) {
        let source = &*program.body_once(id);
        let mut func = source.clone();
        expand_checks(&mut func);
        let names = Names::new(program, &func);
        let is_reached = sure_traps(&func, &graph, &names, &mut warnings);
        unreachable_code(source, &is_reached, &mut warnings);
        // Without statements, the variables are not the user's.
        if !source.statements.is_empty() {
            unused_values(source, &is_reached, &mut warnings);
        }
    }
    warnings.retain(|warning| warning.loc.line > 0);
    warnings.sort_by_key(|warning| warning.loc);
    warnings.dedup_by_key(|warning| warning.loc);
    warnings
}

type Reached = SecondaryMap<BlockId, bool>;

fn unreachable_code(func: &Function, is_reached: &Reached, warnings: &mut Vec<Diagnostic>) {
    let mut statements: Vec<_> = func
        .statements
        .iter()
        .map(|statement| (statement.loc, is_reached[statement.start.block()]))
        .collect();
    statements.sort_unstable();
    let runs = statements.chunk_by(|a, b| a.1 == b.1).filter(|run| !run[0].1);
    warnings.extend(runs.map(|run| Diagnostic::new(run[0].0, "unreachable code")));
}

fn unused_values(func: &Function, is_reached: &Reached, warnings: &mut Vec<Diagnostic>) {
    let liveness = Liveness::truly(func, &Cfg::new(func));
    for (block, code) in func.blocks.iter().filter(|&(block, _)| is_reached[block]) {
        let mut live = liveness.before_end(func, block);
        for (index, inst) in code.insts.iter().enumerate().rev() {
            let unused = inst.dst.filter(|&dst| !live.contains(dst));
            // Setting a variable to zero counts as its declaration, and gets no warning.
            let is_declaration = |dst| inst.copied() == Some(Operand::zero(func.regs[dst].ty));
            // It is usual for a `catch` to name what it ignores. Its block starts with a copy from a temporary.
            let source = inst.copied().and_then(Operand::reg).map(|source| &func.regs[source]);
            let is_catch =
                index == 0 && source.is_some_and(|source| source.ty == Type::Any && source.name.is_none());
            let name = unused
                .filter(|&dst| !is_declaration(dst) && !is_catch)
                .and_then(|dst| func.regs[dst].name.as_ref());
            if let Some(name) = name.filter(|name| !name.starts_with('_')) {
                warnings.push(Diagnostic::new(
                    inst.pos.loc,
                    format!("the value given to `{name}` here is never used"),
                ));
            }
            if unused.is_none() || !inst.is_removable() {
                live.step_back(inst);
            }
        }
    }
}
