//! From an eager term, with any thunks spelt out, to IR.
//!
//! The flow analysis says how each value is held ([`layout`]), and closure conversion what becomes a procedure
//! ([`closures`]). A procedure is declared when code first calls it and defined afterwards, so only what can be
//! reached is built.

mod calls;
mod chains;
mod closures;
mod layout;
mod printer;
mod sharing;
mod terms;
mod thunks;
mod values;

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::{Body, Builder, FuncId, GlobalId, Loc, Operand, StructId, Type};

use crate::analysis::{Flow, FnId, Slot};
use crate::names::{Names, Spellings, Tag, Var};
use crate::term::Term;
use calls::{JoinPoint, Target};
use chains::Chain;
use closures::{Closures, Code};
use layout::{Layout, Repr};
use terms::Destination;

/// A procedure that the host calls. It evaluates a term and prints the value.
pub(crate) struct Entry {
    pub(crate) name: String,
    /// The variables that take its parameters, in place of the integers that the term binds them to.
    pub(crate) params: Vec<Var>,
    pub(crate) term: Term,
    pub(crate) loc: Loc,
}

/// Adds an entry and all that it needs to the program. `taken` has the names of the procedures.
pub(crate) fn translate(mut entry: Entry, names: &Names, taken: &mut Spellings, builder: &mut Builder) {
    let flow = &Flow::of_closed(&mut entry.term);
    let closures = &Closures::new(&entry.term, flow);
    let shared = sharing::shared_classes(&entry.term, flow, &closures.joins);
    let mut t = Translator {
        flow,
        closures,
        shared,
        names,
        taken,
        structs: Default::default(),
        layouts: Default::default(),
        globals: Default::default(),
        constructor_names: Default::default(),
        procedures: Default::default(),
        undefined: Default::default(),
    };

    builder.at_loc(entry.loc);
    let params: Vec<_> = entry.params.iter().map(|&param| (&*names.vars[param], Type::Int)).collect();
    let id = builder.declare(&entry.name, &params, None);
    let mut main = Emitter::new(&mut t, builder.define(id));
    for (index, &param) in entry.params.iter().enumerate() {
        let register = main.b.param(index);
        main.bind(param, register.into());
    }
    let value = main.value(&entry.term);
    main.b.at_loc(entry.loc);
    main.print_line(value, entry.term.slot);

    while let Some((procedure, loc)) = t.undefined.pop() {
        builder.at_loc(loc);
        let declared = t.procedures[&procedure].clone();
        let mut e = Emitter::new(&mut t, builder.define(declared.id));
        match procedure {
            Procedure::Lifted(Code::Function(function)) => e.function(function),
            Procedure::Lifted(Code::Thunk(slot)) => e.run_thunk(slot),
            Procedure::Force(class) => e.start_thunk(class),
            Procedure::Print(class, repr) => e.printer(class, repr),
            Procedure::Apply(class, _) => {
                let params = declared.params.iter().enumerate();
                let values: Vec<_> = params.map(|(index, repr)| repr.holding(e.b.param(index))).collect();
                e.dispatch(class, values[0], &values[1..], Destination::Return(declared.result));
            }
        }
    }
}

/// What a procedure is for. A `Slot` here is the leader of a class.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Procedure {
    Lifted(Code),
    /// Applies a closure to this many arguments.
    Apply(Slot, usize),
    Force(Slot),
    Print(Slot, Repr),
}

struct Declared {
    id: FuncId,
    params: Vec<Repr>,
    result: Repr,
}

/// What the procedures of one entry share.
struct Translator<'a> {
    flow: &'a Flow,
    closures: &'a Closures<'a>,
    /// The classes whose thunks may be forced again.
    shared: FxHashSet<Slot>,
    names: &'a Names,
    taken: &'a mut Spellings,
    structs: FxHashMap<Repr, StructId>,
    layouts: FxHashMap<Repr, Rc<Layout>>,
    globals: FxHashMap<Var, GlobalId>,
    /// The text of each constructor's name, which any number of classes may print.
    constructor_names: FxHashMap<Tag, Operand>,
    procedures: FxHashMap<Procedure, Rc<Declared>>,
    undefined: Vec<(Procedure, Loc)>,
}

impl Translator<'_> {
    fn global(&mut self, var: Var, builder: &mut Builder) -> GlobalId {
        let ty = self.ty(self.repr(self.flow.vars[var]), builder);
        *self.globals.entry(var).or_insert_with(|| builder.global(&self.names.vars[var], Operand::zero(ty)))
    }

    /// How the arguments and the result are held when a closure of the class is applied to `count` arguments.
    fn application(&self, class: Slot, count: usize) -> (Vec<Repr>, Repr) {
        let calls =
            std::iter::successors(self.flow.class(class).call, |&(_, result)| self.flow.class(result).call);
        let (args, results): (Vec<_>, Vec<_>) =
            calls.take(count).map(|(arg, result)| (self.repr(arg), self.repr(result))).unzip();
        (args, results[count - 1])
    }

    fn procedure(&mut self, procedure: Procedure, builder: &mut Builder) -> Rc<Declared> {
        if let Some(declared) = self.procedures.get(&procedure) {
            return declared.clone();
        }
        let (flow, names) = (self.flow, self.names);
        let lifted =
            if let Procedure::Lifted(code) = procedure { self.closures.lifted.get(&code) } else { None };
        let (name, params, result): (_, Vec<_>, _) = match procedure {
            Procedure::Lifted(Code::Function(function)) => {
                let vars = flow.functions[function]
                    .params
                    .iter()
                    .chain(lifted.iter().flat_map(|lifted| &lifted.captures));
                let params = vars.map(|&var| (&*names.vars[var], self.repr(flow.vars[var])));
                ("lambda", params.collect(), self.repr(flow.functions[function].result))
            }
            Procedure::Lifted(Code::Thunk(slot)) => {
                ("thunk", vec![("thunk", self.repr(slot))], self.content(flow.leader(slot)))
            }
            Procedure::Force(class) => ("force", vec![("thunk", Repr::Thunk(class))], self.content(class)),
            Procedure::Print(_, repr) => {
                ("show", vec![("value", repr), ("is_field", Repr::Int)], Repr::Never)
            }
            Procedure::Apply(class, count) => {
                let (args, result) = self.application(class, count);
                let args = args.into_iter().map(|repr| ("argument", repr));
                ("apply", [("closure", Repr::Boxed(class))].into_iter().chain(args).collect(), result)
            }
        };
        let name =
            self.taken.claim(lifted.and_then(|lifted| lifted.name).map_or(name, |var| &names.vars[var]));
        let typed: Vec<_> = params.iter().map(|&(name, repr)| (name, self.ty(repr, builder))).collect();
        let result_type = (!matches!(procedure, Procedure::Print(..))).then(|| self.ty(result, builder));
        // A procedure that has no source of its own takes the position of its first call.
        let caller = builder.position();
        let loc = lifted.map_or(caller, |lifted| lifted.body.loc);
        builder.at_loc(loc);
        let id = builder.declare(&name, &typed, result_type);
        builder.at_loc(caller);
        self.undefined.push((procedure, loc));
        let declared = Declared { id, params: params.into_iter().map(|(_, repr)| repr).collect(), result };
        self.procedures.entry(procedure).or_insert(Rc::new(declared)).clone()
    }
}

/// Writes the code of one procedure.
struct Emitter<'e, 'a> {
    t: &'e mut Translator<'a>,
    b: Body<'e>,
    vars: FxHashMap<Var, Operand>,
    joins: FxHashMap<Var, JoinPoint>,
    /// For each group of join points, those that are jumped to but have no code yet.
    reached: FxHashMap<Var, Vec<usize>>,
    /// The function that the procedure is, for its tail calls of itself.
    itself: Option<(FnId, Target)>,
    chain: Option<Chain>,
}

impl<'e, 'a> Emitter<'e, 'a> {
    fn new(t: &'e mut Translator<'a>, b: Body<'e>) -> Self {
        Self {
            t,
            b,
            vars: Default::default(),
            joins: Default::default(),
            reached: Default::default(),
            itself: None,
            chain: None,
        }
    }
}
