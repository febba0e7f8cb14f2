//! Who calls whom, and what each procedure may do, its callees included.

mod components;
mod site;

use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::internal::{Constant, Literal, OpKind};
use tierce_ir::{
    BlockType, Callee, Cfg, Flow, FuncId, Function, GlobalId, Inst, Op, Operand, Program, SigId, Space,
};

use super::accesses::IndirectAccess;
use super::escape::Borrows;
use components::components;
pub(crate) use site::{CallSite, catches};

/// A set of spaces. In a program that uses very many, the later ones share the last bit.
type Spaces = u128;

/// The bit of the spaces that no procedure mentions.
const UNMENTIONED: Spaces = 1;

/// What a call may do.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Summary {
    reads: Spaces,
    writes: Spaces,
    pub(crate) frees: bool,
    pub(crate) allocates: bool,
    pub(crate) synchronises: bool,
    /// Whether it may trap. Input and output count, as they may fail.
    pub(crate) may_trap: bool,
    /// Whether it may end in an exception.
    may_throw: bool,
    /// Whether it has a loop or is recursive, and so might not return.
    pub(crate) may_loop: bool,
    /// Whether it may call an `extern`, or a procedure value, which the host might have supplied.
    pub(crate) is_open: bool,
}

impl Summary {
    const ANYTHING: Self = Self {
        reads: Spaces::MAX,
        writes: Spaces::MAX,
        frees: true,
        allocates: true,
        synchronises: true,
        may_trap: true,
        may_throw: true,
        may_loop: true,
        is_open: true,
    };

    fn add(&mut self, other: Self) {
        self.reads |= other.reads;
        self.writes |= other.writes;
        self.frees |= other.frees;
        self.allocates |= other.allocates;
        self.synchronises |= other.synchronises;
        self.may_trap |= other.may_trap;
        self.may_throw |= other.may_throw;
        self.may_loop |= other.may_loop;
        self.is_open |= other.is_open;
    }

    /// Whether a call does nothing but give its result.
    pub(crate) fn is_pure(&self) -> bool {
        self.writes == 0 && !self.may_trap && !self.may_loop
    }
}

/// The call graph of a program. The host, a procedure value and another thread may do anything.
pub(crate) struct CallGraph {
    bits: FxHashMap<Space, Spaces>,
    summaries: SecondaryMap<FuncId, Summary>,
    /// The procedures that the program uses as values, by type.
    values: FxHashMap<SigId, Vec<FuncId>>,
    /// The strongly connected components of the direct calls, callees first.
    components: Vec<Vec<FuncId>>,
    is_recursive: SecondaryMap<FuncId, bool>,
    pub(crate) borrows: Borrows,
    /// Whether any procedure forks.
    pub(crate) has_threads: bool,
    /// Whether any procedure throws or is the host's.
    has_throwers: bool,
    /// The types of the blocks that the program frees. The host cannot free any.
    freed: FxHashSet<BlockType>,
    /// Whether its blocks may grow in place in a call, as WebAssembly's memories and tables do.
    has_growing_blocks: bool,
    /// The globals that no call changes, though it may do anything else.
    fixed: Vec<GlobalId>,
}

impl CallGraph {
    pub(crate) fn new(program: &Program) -> Self {
        let mut callees = SecondaryMap::<FuncId, Vec<FuncId>>::new();
        for (id, func) in &program.functions {
            let direct =
                |site: CallSite<'_>| if let Callee::Direct(id) = site.callee { Some(id) } else { None };
            callees[id] = CallSite::all(func).filter_map(direct).collect();
        }
        let components = components(program.functions.len(), &callees);
        let has_threads = program.has_threads();
        let (values, borrows) = (procedure_values(program), Borrows::new(program));
        let is_fixed =
            |&global: &GlobalId| program.deferred.as_ref().is_some_and(|code| code.is_fixed(global));
        let mut graph = Self {
            bits: Default::default(),
            summaries: Default::default(),
            values,
            components: Vec::new(),
            is_recursive: Default::default(),
            borrows,
            has_threads,
            has_throwers: false,
            freed: Default::default(),
            has_growing_blocks: program.deferred.is_some(),
            fixed: program.globals.keys().filter(is_fixed).collect(),
        };
        for members in &components {
            let is_recursive = members.len() > 1 || callees[members[0]].contains(&members[0]);
            let mut summary = Summary { may_loop: is_recursive, ..Summary::default() };
            for &id in members {
                let func = &program.functions[id];
                let mut own = graph.own_effects(func);
                callees[id].iter().for_each(|&callee| own.add(graph.summaries[callee]));
                own.may_throw = own.may_throw && graph.lets_exceptions_out(func);
                summary.add(own);
            }
            for &id in members {
                (graph.summaries[id], graph.is_recursive[id]) = (summary, is_recursive);
            }
        }
        Self { components, ..graph }
    }

    /// Whether it throws, or does not catch at a call that may throw. Calls within its own component count as not
    /// throwing, as the members share one summary.
    fn lets_exceptions_out(&self, func: &Function) -> bool {
        let passes_on = |code: &tierce_ir::BasicBlock, index: usize| {
            let site = CallSite::at(code, index).filter(|site| !site.is_fork);
            site.is_some_and(|site| self.summary(site.callee).may_throw && !catches(code, index))
        };
        is_unknown(func)
            || has_throw(func)
            || func.blocks.values().any(|code| (0..=code.insts.len()).any(|index| passes_on(code, index)))
    }

    fn own_effects(&mut self, func: &Function) -> Summary {
        let throws = is_unknown(func) || has_throw(func);
        self.has_throwers |= throws;
        self.freed.extend(func.insts().filter_map(freed_type));
        if is_unknown(func) || CallSite::all(func).any(|site| site.target().is_some()) {
            return Summary::ANYTHING;
        }
        let cfg = Cfg::new(func);
        let mut summary = Summary {
            may_loop: cfg.order().iter().any(|&block| cfg.is_cycle_head(block)),
            may_throw: throws,
            ..Summary::default()
        };
        let mut bit = |space| {
            let fresh: Spaces = 1 << (self.bits.len() + 1).min(Spaces::BITS as usize - 1);
            *self.bits.entry(space).or_insert(fresh)
        };
        for inst in func.insts() {
            summary.reads |= inst.read_space(func).map_or(0, &mut bit);
            summary.writes |= inst.written_space().map_or(0, &mut bit);
            summary.frees |= freed_type(inst).is_some();
            summary.allocates |= inst.allocates();
            summary.synchronises |= inst.synchronises();
            summary.may_trap |= match inst.kind() {
                OpKind::Compute | OpKind::Check | OpKind::Store | OpKind::Allocate => {
                    inst.may_trap() && !inst.divides_safely()
                }
                // The callee's summary is added later.
                OpKind::Call | OpKind::Outcome => false,
                OpKind::Throw | OpKind::Stream | OpKind::Synchronise | OpKind::Fuel => true,
            };
        }
        summary.may_trap |= cfg.order().iter().any(|&block| func.blocks[block].end.flow == Flow::Unreachable);
        if summary.synchronises {
            (summary.reads, summary.writes) = (Spaces::MAX, Spaces::MAX);
        }
        summary
    }

    pub(crate) fn summary(&self, callee: Callee) -> &Summary {
        match callee {
            Callee::Direct(id) => &self.summaries[id],
            Callee::Indirect(_) => &Summary::ANYTHING,
        }
    }

    /// Whether a call may end in an exception.
    pub(crate) fn may_throw(&self, callee: Callee) -> bool {
        self.has_throwers && self.summary(callee).may_throw
    }

    fn bit(&self, space: Space) -> Spaces {
        self.bits.get(&space).copied().unwrap_or(UNMENTIONED)
    }

    pub(crate) fn reads(&self, callee: Callee, space: Space) -> bool {
        self.summary(callee).reads & self.bit(space) != 0
    }

    pub(crate) fn writes(&self, callee: Callee, space: Space) -> bool {
        self.can_change(space) && self.summary(callee).writes & self.bit(space) != 0
    }

    /// Whether anything in the program may write the space. A length changes only if its type of block is freed, or
    /// if blocks grow.
    pub(crate) fn can_change(&self, space: Space) -> bool {
        match space {
            Space::Length(block) => self.has_growing_blocks || self.freed.contains(&block),
            Space::Global(global) => !self.fixed.contains(&global),
            Space::Memory | Space::Cell(_) | Space::Field(..) => true,
        }
    }

    /// Whether some cell of `space` may hold something else after the instruction.
    pub(crate) fn may_write(&self, inst: &Inst, space: Space) -> bool {
        inst.written_space() == Some(space)
            || match IndirectAccess::of(inst) {
                IndirectAccess::None => false,
                IndirectAccess::ByCallee(callee) => self.writes(callee, space),
                IndirectAccess::Any => self.can_change(space),
            }
    }

    /// Whether another thread may free a block of this type at any time, so that two loads of its length need not
    /// agree.
    pub(crate) fn may_be_freed_meanwhile(&self, block: BlockType) -> bool {
        self.has_threads && self.freed.contains(&block)
    }

    /// The spaces that the program mentions.
    pub(crate) fn spaces(&self) -> impl Iterator<Item = Space> {
        self.bits.keys().copied()
    }

    /// The procedures that a call may run, if the host supplies no procedure values.
    pub(crate) fn targets<'a>(&'a self, callee: &'a Callee) -> &'a [FuncId] {
        match callee {
            Callee::Direct(id) => std::slice::from_ref(id),
            Callee::Indirect(sig) => self.values.get(sig).map_or(&[], Vec::as_slice),
        }
    }

    /// Whether it can call itself through direct calls.
    pub(crate) fn is_recursive(&self, func: FuncId) -> bool {
        self.is_recursive[func]
    }

    /// Every procedure, each after those that it calls directly, recursion aside.
    pub(crate) fn bottom_up(&self) -> impl DoubleEndedIterator<Item = FuncId> {
        self.components.iter().flatten().copied()
    }
}

/// Whether its code is not there to see, as it is the host's or is deferred.
pub(crate) fn is_unknown(func: &Function) -> bool {
    func.is_extern() || func.is_deferred
}

pub(crate) fn has_throw(func: &Function) -> bool {
    func.insts().any(|inst| inst.op == Op::Throw)
}

/// The type of the block that an instruction frees. No other instruction writes a length itself.
fn freed_type(inst: &Inst) -> Option<BlockType> {
    if let Some(Space::Length(block)) = inst.written_space() { Some(block) } else { None }
}

fn procedure_values(program: &Program) -> FxHashMap<SigId, Vec<FuncId>> {
    let blocks = program.functions.values().flat_map(|func| func.blocks.values());
    let operands =
        blocks.flat_map(|code| code.insts.iter().flat_map(|inst| &inst.args).chain(&code.end.args));
    let mut is_seen = SecondaryMap::<FuncId, bool>::new();
    let mut values = FxHashMap::<SigId, Vec<FuncId>>::default();
    let cells = program.literals.values().flat_map(|literal| match literal {
        Literal::String(_) => &[][..],
        Literal::Block(_, cells) => cells,
    });
    let in_literals =
        cells.filter_map(|cell| if let Constant::Value(value) = cell { Some(value) } else { None });
    for operand in operands.chain(program.globals.values().map(|global| &global.init)).chain(in_literals) {
        if let Operand::Func(id) = *operand
            && !std::mem::replace(&mut is_seen[id], true)
        {
            values.entry(program.functions[id].sig).or_default().push(id);
        }
    }
    values
}
