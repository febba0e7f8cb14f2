//! Who calls whom, and what each procedure may do, its callees included.

mod components;
mod site;

use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::internal::OpKind;
use tierce_ir::{BlockType, Callee, Cfg, Flow, FuncId, Function, Inst, Operand, Program, SigId, Space};

use super::accesses::IndirectAccess;
use super::escape::Borrows;
use components::components;
pub(crate) use site::CallSite;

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
    /// The types of the blocks that the program frees. The host cannot, so every other length is fixed.
    freed: FxHashSet<BlockType>,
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
        let mut graph = Self {
            bits: Default::default(),
            summaries: Default::default(),
            values,
            components: Vec::new(),
            is_recursive: Default::default(),
            borrows,
            has_threads,
            freed: Default::default(),
        };
        for members in &components {
            let is_recursive = members.len() > 1 || callees[members[0]].contains(&members[0]);
            let mut summary = Summary { may_loop: is_recursive, ..Summary::default() };
            for &id in members {
                summary.add(graph.own_effects(&program.functions[id]));
                callees[id].iter().for_each(|&callee| summary.add(graph.summaries[callee]));
            }
            for &id in members {
                (graph.summaries[id], graph.is_recursive[id]) = (summary, is_recursive);
            }
        }
        Self { components, ..graph }
    }

    fn own_effects(&mut self, func: &Function) -> Summary {
        self.freed.extend(func.insts().filter_map(freed_type));
        if func.is_extern() || CallSite::all(func).any(|site| site.target().is_some()) {
            return Summary::ANYTHING;
        }
        let cfg = Cfg::new(func);
        let mut summary = Summary {
            may_loop: cfg.order().iter().any(|&block| cfg.is_cycle_head(block)),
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
                OpKind::Call => false,
                OpKind::Stream | OpKind::Synchronise | OpKind::Fuel => true,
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

    fn bit(&self, space: Space) -> Spaces {
        self.bits.get(&space).copied().unwrap_or(UNMENTIONED)
    }

    pub(crate) fn reads(&self, callee: Callee, space: Space) -> bool {
        self.summary(callee).reads & self.bit(space) != 0
    }

    pub(crate) fn writes(&self, callee: Callee, space: Space) -> bool {
        self.can_change(space) && self.summary(callee).writes & self.bit(space) != 0
    }

    /// Whether anything in the program may write the space. A length changes only if its type of block is freed.
    pub(crate) fn can_change(&self, space: Space) -> bool {
        !matches!(space, Space::Length(block) if !self.freed.contains(&block))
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

/// The type of the block that an instruction frees. Nothing else changes a length.
fn freed_type(inst: &Inst) -> Option<BlockType> {
    if let Some(Space::Length(block)) = inst.written_space() { Some(block) } else { None }
}

fn procedure_values(program: &Program) -> FxHashMap<SigId, Vec<FuncId>> {
    let blocks = program.functions.values().flat_map(|func| func.blocks.values());
    let operands =
        blocks.flat_map(|code| code.insts.iter().flat_map(|inst| &inst.args).chain(&code.end.args));
    let mut is_seen = SecondaryMap::<FuncId, bool>::new();
    let mut values = FxHashMap::<SigId, Vec<FuncId>>::default();
    for operand in operands.chain(program.globals.values().map(|global| &global.init)) {
        if let Operand::Func(id) = *operand
            && !std::mem::replace(&mut is_seen[id], true)
        {
            values.entry(program.functions[id].sig).or_default().push(id);
        }
    }
    values
}
