//! What evaluation can do besides giving a value: trap, or never end.
//!
//! Each function body, each class of callable values and each slot that holds thunks is a node, which has
//! the effects of all the nodes that it may run. A cycle of calls may loop, unless it is a function calling
//! itself in a way that [`terminates`]. A cycle through a thunk may trap, as the thunk may need its own value.
//! Running out of stack or heap is a limit, not an effect.

use std::ops::BitOr;

use cranelift_entity::EntityRef;
use tierce_ir::{BinOp, Loc};

use super::termination::terminates;
use super::{Flow, FnId, Slot, Sorts};
use crate::Order;
use crate::fault::Fault;
use crate::graph::components;
use crate::syntax::ListOp;
use crate::term::{Kind, Term};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Traps {
    #[default]
    Never,
    /// At just this place, for just this cause; `None` is a division by zero.
    Only(Loc, Option<Fault>),
    Several,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Effect {
    traps: Traps,
    loops: bool,
}

impl Effect {
    pub(crate) const TOTAL: Self = Self { traps: Traps::Never, loops: false };
    const LOOPS: Self = Self { traps: Traps::Never, loops: true };
    /// A value that depends on itself traps at whichever use closes the cycle, so the trap has no one place.
    const CIRCULAR: Self = Self { traps: Traps::Several, loops: false };

    fn unless(is_safe: bool, loc: Loc, cause: impl Into<Option<Fault>>) -> Self {
        Self { traps: if is_safe { Traps::Never } else { Traps::Only(loc, cause.into()) }, loops: false }
    }

    pub(crate) fn traps_alone(self) -> Self {
        Self { loops: false, ..self }
    }

    /// Whether two computations can change places, or be interleaved, with no difference to be seen: one of
    /// them always succeeds, or there is just one way for either to fail.
    pub(crate) fn commutes_with(self, other: Self) -> bool {
        let has_one_failure = match self | other {
            Self { traps: Traps::Never, .. } => true,
            Self { traps, loops } => traps != Traps::Several && !loops,
        };
        self == Self::TOTAL || other == Self::TOTAL || has_one_failure
    }
}

impl BitOr for Effect {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        let traps = match (self.traps, other.traps) {
            (Traps::Never, traps) | (traps, Traps::Never) => traps,
            (ours, theirs) if ours == theirs => ours,
            _ => Traps::Several,
        };
        Self { traps, loops: self.loops || other.loops }
    }
}

/// Something that can be run.
#[derive(Clone, Copy)]
enum Node {
    Force(Slot),
    /// Applying a value of this slot's class to one argument.
    Apply(Slot),
    Body(FnId),
}

pub(crate) struct Effects<'f> {
    flow: &'f Flow,
    effects: Vec<Effect>,
}

impl<'f> Effects<'f> {
    /// `term` is eager, though it may have explicit thunks. `source` is the program's own order: lazy data can be
    /// infinite.
    pub(crate) fn new(term: &Term, flow: &'f Flow, source: Order) -> Self {
        let nodes = 2 * flow.sorts.len() + flow.functions.len();
        // One more node takes the effects of the program itself.
        let mut this = Self { flow, effects: vec![Effect::TOTAL; nodes + 1] };
        let mut runs = vec![Vec::new(); nodes + 1];
        for from in flow.sorts.keys().filter(|&slot| flow.sorts(slot).has(Sorts::THUNK)) {
            flow.moves[from].iter().for_each(|&to| runs[this.index(Node::Force(to))].push(from.index()));
        }
        for (&leader, class) in &flow.classes {
            let ready = class
                .closures
                .iter()
                .filter(|&&(function, given)| given + 1 == flow.functions[function].params.len());
            runs[this.index(Node::Apply(leader))]
                .extend(ready.map(|&(function, _)| this.index(Node::Body(function))));
        }
        // Whether a node may force a value that a `let rec` binds.
        let mut is_recursive = vec![false; nodes + 1];
        let mut pending = vec![(term, nodes, None)];
        while let Some((term, node, harmless)) = pending.pop() {
            let mut parts = term.children();
            match &*term.kind {
                Kind::Fn(..) => {
                    let function = flow.lambda(term);
                    let harmless = terminates(function, term, flow, source).then_some(function);
                    pending.push((term.lambda().1, this.index(Node::Body(function)), harmless));
                    continue;
                }
                Kind::Delay(body) => {
                    pending.push((body, this.index(Node::Force(term.slot)), None));
                    continue;
                }
                Kind::LetRec(group, _) => {
                    for (_, value) in group.iter().filter(|(_, value)| !value.is_function()) {
                        is_recursive[this.index(Node::Force(value.slot))] = true;
                    }
                }
                Kind::App(..) => {
                    let (head, args) = term.spine();
                    parts = args.iter().map(|arg| arg.value).chain([head]).collect();
                }
                _ => {}
            }
            let own = this.step(term, |run| match run {
                Node::Body(function) if Some(function) == harmless => {}
                _ => runs[node].push(this.index(run)),
            });
            this.effects[node] = this.effects[node] | own;
            pending.extend(parts.into_iter().map(|part| (part, node, harmless)));
        }
        for component in components(&runs) {
            let is_cycle = component.len() > 1 || runs[component[0]].contains(&component[0]);
            let is_force = |&node: &usize| node < flow.sorts.len();
            let reached = component.iter().flat_map(|node| runs[*node].iter().chain([node]));
            let recurs = reached.clone().any(|&node| is_recursive[node]);
            let mut own = Effect::TOTAL;
            // A thunk runs only once, so a cycle without a call cannot loop for ever.
            if is_cycle && !component.iter().all(is_force) {
                own = Effect::LOOPS;
            }
            // A thunk sees only older values, so it can depend on itself only through a `let rec`.
            if is_cycle && recurs && component.iter().any(is_force) {
                own = own | Effect::CIRCULAR;
            }
            let effect = reached.fold(own, |effect, &node| effect | this.effects[node]);
            for node in component {
                (this.effects[node], is_recursive[node]) = (effect, recurs);
            }
        }
        this
    }

    fn index(&self, node: Node) -> usize {
        match node {
            Node::Force(slot) => slot.index(),
            Node::Apply(slot) => self.flow.sorts.len() + self.flow.leader(slot).index(),
            Node::Body(function) => 2 * self.flow.sorts.len() + function.index(),
        }
    }

    /// The effect of forcing what the slot holds.
    pub(crate) fn of_force(&self, slot: Slot) -> Effect {
        self.effects[self.index(Node::Force(slot))]
    }

    /// The effect of a term once its parts are evaluated. For a call, that is the whole run of applications.
    pub(crate) fn of_step(&self, term: &Term) -> Effect {
        let mut ran = Effect::TOTAL;
        self.step(term, |node| ran = ran | self.effects[self.index(node)]) | ran
    }

    /// The effect of a built-in function's work on the elements, whatever the list is made of.
    pub(crate) fn of_elements(&self, op: ListOp, f: Slot, loc: Loc) -> Effect {
        let mut ran = Effect::TOTAL;
        self.elements(op, f, loc, &mut |node| ran = ran | self.effects[self.index(node)]) | ran
    }

    /// Gives the step's own traps, and calls `run` on all that it may run.
    fn step(&self, term: &Term, mut run: impl FnMut(Node)) -> Effect {
        let (flow, loc) = (self.flow, term.loc);
        match &*term.kind {
            Kind::Prim(op, a, b) => {
                let are_integers = (flow.sorts(a.slot) | flow.sorts(b.slot)).only(Sorts::INT);
                let is_divisor =
                    !BinOp::divides(*op) || matches!(*b.kind, Kind::Int(divisor) if divisor != 0);
                Effect::unless(are_integers, loc, Fault::NotInteger) | Effect::unless(is_divisor, loc, None)
            }
            Kind::Case(case) => match case.default {
                Ok(_) => Effect::TOTAL,
                Err(fault) => Effect::unless(flow.is_covered(case), loc, fault),
            },
            Kind::Force(var) => {
                run(Node::Force(flow.vars[*var]));
                Effect::TOTAL
            }
            Kind::App(..) => {
                let (head, args) = term.spine();
                let (mut function, mut unknown) = (head.slot, &args[..]);
                if let Some((known, _, more)) = flow.known_call(head, &args) {
                    run(Node::Body(known));
                    (function, unknown) = (flow.functions[known].result, more);
                }
                unknown.iter().fold(Effect::TOTAL, |effect, arg| {
                    effect | self.apply(&mut function, arg.call.loc, &mut run)
                })
            }
            Kind::List(op, args) => {
                let is_list = flow.is_list(args[args.len() - 1].slot);
                self.elements(*op, args[0].slot, loc, &mut run) | Effect::unless(is_list, loc, Fault::NotList)
            }
            _ => Effect::TOTAL,
        }
    }

    /// Gives the traps of one application, and replaces `function` by the slot of its result.
    fn apply(&self, function: &mut Slot, loc: Loc, run: &mut impl FnMut(Node)) -> Effect {
        run(Node::Apply(*function));
        let is_function = self.flow.sorts(*function).only(Sorts::FUNCTION);
        *function = self.flow.class(*function).call.expect("the flow analysis saw it applied").1;
        Effect::unless(is_function, loc, Fault::NotFunction)
    }

    fn elements(&self, op: ListOp, mut f: Slot, loc: Loc, run: &mut impl FnMut(Node)) -> Effect {
        self.apply(&mut f, loc, run)
            | match op {
                ListOp::Map => Effect::TOTAL,
                ListOp::Filter => Effect::unless(self.flow.is_truth(f), loc, Fault::NotTruth),
                ListOp::Foldl | ListOp::Foldr => self.apply(&mut f, loc, run),
            }
    }
}
