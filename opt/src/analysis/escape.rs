//! Escape analysis: whether an object may be used after the call that made it, or by code that the call cannot see.

use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::internal::{Captures, FlowView};
use tierce_ir::{Callee, FuncId, Op, Operand, Program, Reg};

use super::call_graph::{CallSite, is_unknown};
use super::points_to::PointsTo;
use super::points_to::constraints::{AllocSite, Constraint, Holder};

/// How far a site's objects get. Each case includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Escape {
    /// Only the function's own registers hold them.
    None,
    /// Callees use them, but only until they return.
    Lent,
    /// They are stored, but only in objects that do not escape.
    Stored,
    /// A global, the caller, the host or another thread may get them.
    Escapes,
}

/// How far each site of one function's solution gets.
pub(crate) fn escapes(points_to: &PointsTo) -> SecondaryMap<AllocSite, Escape> {
    let mut escapes = SecondaryMap::with_default(Escape::None);
    // A store through a reference that can only be null reaches no cell, but it still needs the object as a value.
    for constraint in &points_to.constraints.list {
        if let Constraint::Store { from, .. } = *constraint {
            points_to
                .sites(points_to.constraints.holders[from])
                .for_each(|held| escapes[held] = Escape::Stored);
        }
    }
    for &holder in points_to.constraints.holders.values() {
        let reach = match holder {
            Holder::World(_) => Escape::Escapes,
            Holder::Borrowers(_) => Escape::Lent,
            Holder::Global(_) | Holder::Result(..) | Holder::Thrown | Holder::Literal(..) => Escape::Escapes,
            Holder::Reg(..) | Holder::Copied(..) | Holder::Arguments | Holder::Null => continue,
        };
        points_to.sites(holder).for_each(|site| escapes[site] = escapes[site].max(reach));
    }
    escapes
}

/// The parameters that a procedure, with its callees, neither stores nor returns nor gives to another thread. Nor does it
/// make an `any` of one, as only an object in the heap has a type that can be tested.
pub(crate) struct Borrows(SecondaryMap<FuncId, Vec<bool>>);

impl Borrows {
    pub(crate) fn new(program: &Program) -> Self {
        // A register is captured if something that it flows into is.
        let mut sources = FxHashMap::<(FuncId, Reg), Vec<(FuncId, Reg)>>::default();
        let mut work = Vec::new();
        for (id, func) in &program.functions {
            if !func.params.iter().any(|&param| func.regs[param].ty.is_heap_reference()) {
                continue;
            }
            let mut flow = |values: &[Operand], into: Option<(FuncId, Reg)>| {
                let regs = values
                    .iter()
                    .filter_map(|value| value.reg())
                    .filter(|&reg| func.regs[reg].ty.is_heap_reference());
                regs.for_each(|reg| {
                    into.map_or(&mut work, |into| sources.entry(into).or_default()).push((id, reg))
                });
            };
            for site in CallSite::all(func) {
                match site.callee {
                    Callee::Direct(callee) if !is_unknown(&program.functions[callee]) => {
                        let params = program.functions[callee].params.iter();
                        params
                            .zip(site.args())
                            .for_each(|(&param, &arg)| flow(&[arg], Some((callee, param))));
                    }
                    Callee::Direct(_) | Callee::Indirect(_) => flow(site.args(), None),
                }
            }
            for inst in func.insts() {
                match inst.op.effects().captures {
                    Captures::IntoResult if inst.op == Op::ToAny => flow(&inst.args, None),
                    Captures::IntoResult => flow(&inst.args, inst.dst.map(|dst| (id, dst))),
                    Captures::Last | Captures::All => flow(inst.captured_operands(), None),
                    // The calls have been seen above.
                    Captures::Nothing | Captures::ByCallee => {}
                }
            }
            for code in func.blocks.values() {
                match code.end.view() {
                    FlowView::Return(values) => flow(values, None),
                    FlowView::TailCall(_) | FlowView::Unreachable => {}
                    FlowView::Jump | FlowView::Branch(..) | FlowView::Switch { .. } => {}
                }
            }
        }
        let mut captured = FxHashSet::default();
        while let Some(holder) = work.pop() {
            if captured.insert(holder) {
                work.extend(sources.remove(&holder).unwrap_or_default());
            }
        }
        let mut borrows = SecondaryMap::with_capacity(program.functions.len());
        for (id, func) in program.functions.iter().filter(|(_, func)| !is_unknown(func)) {
            borrows[id] = func.params.iter().map(|&param| !captured.contains(&(id, param))).collect();
        }
        Self(borrows)
    }

    pub(crate) fn only_borrows(&self, func: FuncId, param: usize) -> bool {
        self.0[func].get(param) == Some(&true)
    }
}
