//! How references flow, as constraints that ignore the order of instructions.
//!
//! The *world* of a type stands for all the code that the analysis cannot see: callers, callees and other threads. It
//! holds the objects that were made elsewhere, and every object that is passed to it. It may load from and store to
//! whatever it holds. It may also convert what it holds, so the world of `any` holds all that the others do, and gives each
//! its share.

use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::internal::{Address, Constant, FlowView, Literal, OpView, VectorView};
use tierce_ir::{
    BlockType, Callee, FuncId, Function, GlobalId, Inst, Loc, Op, Operand, Program, Reg, Space, Type,
};

use crate::analysis::call_graph::{CallGraph, CallSite};
use crate::dataflow::At;

/// The number of a [`Holder`].
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Node(u32);
entity_impl!(Node, "node");

/// An allocation site: the objects that one instruction makes, or all those of a type that were made elsewhere.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct AllocSite(u32);
entity_impl!(AllocSite, "site");

/// Something that holds references.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Holder {
    Reg(FuncId, Reg),
    Global(GlobalId),
    Result(FuncId, usize),
    /// The objects of every type that were made elsewhere, which a parameter of type `any` may be.
    Arguments,
    /// The exceptions on their way to a handler.
    Thrown,
    /// The blocks of one type that a global starts with.
    Literal(GlobalId, Type),
    World(Type),
    /// The callees that use an argument only until they return.
    Borrowers(Type),
    /// The references that a `copy` of cells has read and has yet to write.
    Copied(FuncId, At),
    /// The constant `null`, where something is stored through it. It holds nothing.
    Null,
}

#[derive(Clone, Copy)]
pub(crate) struct Allocation {
    pub(crate) func: FuncId,
    pub(crate) at: At,
    pub(crate) loc: Loc,
}

#[derive(Clone, Copy)]
pub(crate) enum Constraint {
    Holds(Node, AllocSite),
    Copy { to: Node, from: Node },
    Load { to: Node, base: Node, space: Space },
    Store { base: Node, space: Space, from: Node },
}

#[derive(Default)]
pub(crate) struct Constraints {
    pub(crate) list: Vec<Constraint>,
    pub(crate) holders: PrimaryMap<Node, Holder>,
    nodes: FxHashMap<Holder, Node>,
    /// Each with its type, and its instruction unless it is the world's.
    pub(crate) sites: PrimaryMap<AllocSite, (Type, Option<Allocation>)>,
    /// The nodes that get references from an `any`, each with the only type that it admits.
    pub(super) narrowed: Vec<(Node, Type)>,
    made_at: FxHashMap<(FuncId, At), AllocSite>,
    outside: FxHashMap<Type, AllocSite>,
}

/// Some results of a call or a function: the index and the type of each, and the node that gets it.
type Results = smallvec::SmallVec<[(usize, Type, Node); 2]>;

struct Builder<'a> {
    program: &'a Program,
    graph: &'a CallGraph,
    /// Whether callees and globals are followed, and so not part of the world.
    is_whole: bool,
    out: Constraints,
    /// The spaces that hold references, in the order in which they were first met.
    spaces: Vec<Space>,
    seen_spaces: FxHashSet<Space>,
    /// The types that are converted to or from `any`, with repeats.
    converted: Vec<Type>,
    /// What the parameters of type `any` hold, in the analysis of one function.
    arguments: Option<Node>,
}

impl Constraints {
    /// For one function that anything may call, with any arguments.
    pub(crate) fn of_function(program: &Program, graph: &CallGraph, func: &Function) -> Self {
        let mut builder = Builder::new(program, graph, false);
        builder.function(func, true);
        builder.finish()
    }

    /// For a program that the host enters at `main`, or at any procedure if there is none.
    pub(crate) fn of_program(program: &Program, graph: &CallGraph, main: Option<FuncId>) -> Self {
        let mut builder = Builder::new(program, graph, true);
        for (id, func) in &program.functions {
            builder.function(func, main.is_none_or(|main| main == id));
        }
        program.globals.keys().for_each(|id| builder.first_blocks(id));
        if main.is_none() || program.functions.values().any(Function::is_extern) {
            if let Some(thrown) = builder.out.node(Holder::Thrown) {
                let world = builder.world(Type::Any);
                builder.copy(Some(thrown), world);
                builder.copy(world, Some(thrown));
            }
            for (id, global) in program.globals.iter().filter(|(_, global)| global.ty.is_heap_reference()) {
                let (global, world) =
                    (builder.node(Holder::Global(id)), builder.node(Holder::World(global.ty)));
                builder.copy(Some(global), Some(world));
                builder.copy(Some(world), Some(global));
            }
        }
        builder.finish()
    }

    pub(crate) fn node(&self, holder: Holder) -> Option<Node> {
        self.nodes.get(&holder).copied()
    }

    pub(crate) fn site_at(&self, func: FuncId, at: At) -> Option<AllocSite> {
        self.made_at.get(&(func, at)).copied()
    }

    /// The site of a type's objects that were made elsewhere.
    pub(crate) fn outside(&self, ty: Type) -> Option<AllocSite> {
        self.outside.get(&ty).copied()
    }
}

impl<'a> Builder<'a> {
    fn new(program: &'a Program, graph: &'a CallGraph, is_whole: bool) -> Self {
        Self {
            program,
            graph,
            is_whole,
            out: Default::default(),
            spaces: Default::default(),
            seen_spaces: Default::default(),
            converted: Vec::new(),
            arguments: None,
        }
    }

    fn node(&mut self, holder: Holder) -> Node {
        if let Some(node) = self.out.node(holder) {
            return node;
        }
        let node = self.out.holders.push(holder);
        self.out.nodes.insert(holder, node);
        if let Holder::World(ty) | Holder::Literal(_, ty) = holder {
            let site = self.out.sites.push((ty, None));
            if holder == Holder::World(ty) {
                self.out.outside.insert(ty, site);
            }
            self.out.list.push(Constraint::Holds(node, site));
        }
        node
    }

    fn of(&mut self, func: &Function, operand: impl Into<Operand>) -> Option<Node> {
        let reg = operand.into().reg().filter(|&reg| func.regs[reg].ty.is_heap_reference())?;
        Some(self.node(Holder::Reg(func.origin, reg)))
    }

    fn world(&mut self, ty: Type) -> Option<Node> {
        ty.is_heap_reference().then(|| self.node(Holder::World(ty)))
    }

    fn global(&mut self, id: GlobalId) -> Option<Node> {
        let ty = self.program.globals[id].ty;
        if self.is_whole {
            ty.is_heap_reference().then(|| self.node(Holder::Global(id)))
        } else {
            self.world(ty)
        }
    }

    /// Where a function's result with this index and this type goes.
    fn result(&mut self, func: &Function, index: usize, ty: Type) -> Option<Node> {
        let is_followed = self.is_whole && !func.is_extern();
        let holder = if is_followed { Holder::Result(func.origin, index) } else { Holder::World(ty) };
        ty.is_heap_reference().then(|| self.node(holder))
    }

    /// The same for all its results that are references.
    fn results(&mut self, func: &Function) -> Results {
        let types = self.program.types.signature(func.sig).results().enumerate();
        types.filter_map(|(index, ty)| Some((index, ty, self.result(func, index, ty)?))).collect()
    }

    fn thrown(&mut self) -> Option<Node> {
        Some(self.node(if self.is_whole { Holder::Thrown } else { Holder::World(Type::Any) }))
    }

    /// Puts the blocks that a global starts with in it and in each other.
    fn first_blocks(&mut self, id: GlobalId) {
        let literals = &self.program.literals;
        let Some(first) = self.program.globals[id].literal else { return };
        let node = |this: &mut Self, literal| {
            Some(this.node(Holder::Literal(id, Type::Block(Literal::ty(literal)))))
        };
        let (global, held) = (self.global(id), node(self, &literals[first]));
        self.copy(global, held);
        let (mut work, mut seen) = (vec![&literals[first]], FxHashSet::default());
        while let Some(outer) = work.pop() {
            let Literal::Block(ty, cells) = outer else { continue };
            for cell in cells {
                let Constant::Literal(inner) = *cell else { continue };
                work.push(&literals[inner]);
                if seen.insert((*ty, literals[inner].ty())) {
                    let (base, held) = (node(self, outer), node(self, &literals[inner]));
                    self.access(base, Space::Cell(*ty), held, true);
                }
            }
        }
    }

    fn copy(&mut self, to: Option<Node>, from: Option<Node>) {
        self.out.list.extend(to.zip(from).map(|(to, from)| Constraint::Copy { to, from }));
    }

    fn access(&mut self, base: Option<Node>, space: Space, value: Option<Node>, is_store: bool) {
        let Some(value) = value else { return };
        let Some(base) = base.or_else(|| is_store.then(|| self.node(Holder::Null))) else { return };
        if self.seen_spaces.insert(space) {
            self.spaces.push(space);
        }
        self.out.list.push(if is_store {
            Constraint::Store { base, space, from: value }
        } else {
            Constraint::Load { to: value, base, space }
        });
    }

    fn function(&mut self, func: &Function, is_entry: bool) {
        let results = self.results(func);
        if is_entry {
            for &param in &func.params {
                // An argument existed before this call, so it is never an object that this call makes, even one that escapes.
                let (ty, node) = (func.regs[param].ty, self.of(func, param));
                let world = self.world(ty);
                match node.zip(self.out.outside(ty)) {
                    Some((node, site)) if !self.is_whole => self.out.list.push(Constraint::Holds(node, site)),
                    _ => self.copy(node, world),
                }
                if ty == Type::Any && !self.is_whole {
                    self.arguments = Some(self.node(Holder::Arguments));
                    self.copy(node, self.arguments);
                }
            }
            for &(_, ty, result) in &results {
                let world = self.world(ty);
                self.copy(world, Some(result));
            }
        }
        for (block, code) in &func.blocks {
            code.insts.iter().enumerate().for_each(|(index, inst)| self.inst(func, (block, index), inst));
            match code.end.view() {
                FlowView::TailCall(call) => {
                    self.call(func, &CallSite::new(call, code.end.pos), &results, false)
                }
                FlowView::Return(values) => {
                    for &(index, _, result) in &results {
                        let from = self.of(func, values[index]);
                        self.copy(Some(result), from);
                    }
                }
                FlowView::Jump | FlowView::Branch(..) | FlowView::Switch { .. } | FlowView::Unreachable => {}
            }
        }
    }

    fn inst(&mut self, func: &Function, at: At, inst: &Inst) {
        let dst = inst.dst.and_then(|dst| self.of(func, dst));
        let args: smallvec::SmallVec<[_; 4]> = inst.args.iter().map(|&arg| self.of(func, arg)).collect();
        if let (Some(node), Some(reg), true) = (dst, inst.dst, inst.allocates()) {
            let site = self
                .out
                .sites
                .push((func.regs[reg].ty, Some(Allocation { func: func.origin, at, loc: inst.pos.loc })));
            self.out.made_at.insert((func.origin, at), site);
            self.out.list.push(Constraint::Holds(node, site));
        }
        match inst.op.view(&args) {
            OpView::Copy(value) => self.copy(dst, value),
            OpView::ToAny(value) => {
                self.converted.extend(inst.uses().map(|reg| func.regs[reg].ty));
                self.copy(dst, value);
            }
            OpView::As(ty, value) => {
                self.converted.push(ty);
                self.out.narrowed.extend(dst.map(|dst| (dst, ty)));
                self.copy(dst, value);
            }
            OpView::Select { if_true, if_false, .. } => {
                self.copy(dst, if_true);
                self.copy(dst, if_false);
            }
            OpView::Load(Address::Global(id)) => {
                let global = self.global(id);
                self.copy(dst, global);
            }
            OpView::Store(Address::Global(id), value) => {
                let global = self.global(id);
                self.copy(global, value);
            }
            OpView::Load(address) => self.access(address.object().flatten(), address.space(), dst, false),
            OpView::Store(address, value) => {
                self.access(address.object().flatten(), address.space(), value, true)
            }
            OpView::Fill { ty, block, value, .. } => self.access(block, Space::Cell(ty), value, true),
            OpView::CopyCells { ty, dst: to, src: from, .. } => self.copy_cells(func, at, ty, to, from),
            OpView::Resize { ty, block, .. } => self.copy_cells(func, at, ty, dst, block),
            OpView::NewStruct { ty, fields } | OpView::FrameStruct { ty, fields } => (0..)
                .zip(fields)
                .for_each(|(field, &value)| self.access(dst, Space::Field(ty, field), value, true)),
            OpView::Call(_) | OpView::Fork(_) => {
                let site = CallSite::of(inst).expect("it is a call or a fork");
                let mut results = Results::new();
                let outcomes =
                    func.blocks[at.0].outcomes(at.1).take(if site.is_fork { 0 } else { usize::MAX });
                let further = outcomes.filter_map(|outcome| {
                    if let Op::CallResult(index) = outcome.op {
                        Some((index.into(), outcome.dst?))
                    } else {
                        None
                    }
                });
                for (index, reg) in inst.dst.map(|dst| (0, dst)).into_iter().chain(further) {
                    results.extend(self.of(func, reg).map(|node| (index, func.regs[reg].ty, node)));
                }
                self.call(func, &site, &results, !site.is_fork);
            }
            // Its call has seen to it.
            OpView::CallResult(_) => {}
            OpView::Throw(value) => {
                let thrown = self.thrown();
                self.copy(thrown, value);
            }
            OpView::Caught => {
                let thrown = self.thrown();
                self.copy(dst, thrown);
            }
            // Nothing writes it or keeps it. So, like `null`, it aliases nothing that matters.
            OpView::SharedLiteral(_) => {}
            // These make an object that holds no reference yet.
            OpView::NewBlock { .. } | OpView::FrameBlock { .. } | OpView::NewString { .. } => {}
            // A vector holds only numbers.
            OpView::Vector(_, VectorView::Load(_) | VectorView::Store(..) | VectorView::Pack(_)) => {}
            OpView::Vector(_, VectorView::Lane(..) | VectorView::Sum(_) | VectorView::Blend { .. }) => {}
            OpView::Vector(_, VectorView::Half(..) | VectorView::Convert(_)) => {}
            OpView::Vector(_, VectorView::Unary(..) | VectorView::Binary(..)) => {}
            // These move no reference.
            OpView::LoadLinear { .. } | OpView::StoreLinear { .. } | OpView::AsProcedure(..) => {}
            OpView::LoadBytes { .. } | OpView::CompareBytes(..) | OpView::Is(..) | OpView::Threw => {}
            OpView::Unary(..)
            | OpView::Binary(..)
            | OpView::StoreBytes { .. }
            | OpView::Check(_)
            | OpView::Free { .. } => {}
            OpView::Write { .. } | OpView::WriteChar(_) | OpView::WriteFloat { .. } | OpView::ReadByte => {}
            OpView::Join | OpView::Acquire(_) | OpView::Release(_) | OpView::Fuel => {}
        }
    }

    fn copy_cells(&mut self, func: &Function, at: At, ty: BlockType, to: Option<Node>, from: Option<Node>) {
        if self.program.types.cell(ty).is_heap_reference() {
            let cells = Some(self.node(Holder::Copied(func.origin, at)));
            self.access(from, Space::Cell(ty), cells, false);
            self.access(to, Space::Cell(ty), cells, true);
        }
    }

    /// `waits` is true if the caller's frame outlasts the call, unlike in a tail call or a fork.
    fn call(&mut self, func: &Function, site: &CallSite<'_>, results: &Results, waits: bool) {
        let (program, graph) = (self.program, self.graph);
        let targets = if self.is_whole { graph.targets(&site.callee) } else { &[] };
        for callee in targets.iter().map(|&id| &program.functions[id]).filter(|callee| !callee.is_extern()) {
            for (&param, &arg) in callee.params.iter().zip(site.args()) {
                let (to, from) = (self.of(callee, param), self.of(func, arg));
                self.copy(to, from);
            }
            for &(index, ty, to) in results {
                let from = self.result(callee, index, ty);
                self.copy(Some(to), from);
            }
        }
        if self.is_whole && !targets.iter().any(|&id| program.functions[id].is_extern()) {
            return;
        }
        for (index, &arg) in site.args().iter().enumerate() {
            let Some(from) = self.of(func, arg) else { continue };
            let ty = program.type_of(func, arg);
            let is_borrowed =
                waits && matches!(site.callee, Callee::Direct(id) if graph.borrows.only_borrows(id, index));
            let to = self.node(if is_borrowed { Holder::Borrowers(ty) } else { Holder::World(ty) });
            self.copy(Some(to), Some(from));
        }
        for &(_, ty, to) in results {
            let world = self.world(ty);
            self.copy(Some(to), world);
        }
    }

    /// Lets other code convert references to `any` and back.
    fn convert(&mut self) {
        let (world, borrowers) =
            (self.out.node(Holder::World(Type::Any)), self.out.node(Holder::Borrowers(Type::Any)));
        if world.is_none() && borrowers.is_none() {
            return;
        }
        let mut types = std::mem::take(&mut self.converted);
        types.extend(self.out.sites.values().map(|site| site.0).filter(|&ty| ty != Type::Any));
        types.sort_unstable();
        types.dedup();
        for ty in types {
            let typed = self.node(Holder::World(ty));
            self.out.narrowed.push((typed, ty));
            self.copy(Some(typed), world);
            self.copy(world, Some(typed));
            if borrowers.is_some() {
                let typed = self.node(Holder::Borrowers(ty));
                self.out.narrowed.push((typed, ty));
                self.copy(Some(typed), borrowers);
            }
            self.out.list.extend(self.arguments.map(|node| Constraint::Holds(node, self.out.outside[&ty])));
        }
    }

    /// Lets the world load and store. Only the spaces that the code mentions matter, as no other can hold its objects.
    fn finish(mut self) -> Constraints {
        let mut accesses = Vec::with_capacity(self.spaces.len());
        for space in self.spaces.clone() {
            let owner = match space {
                Space::Cell(block) => Type::Block(block),
                Space::Field(id, _) => Type::Struct(id),
                Space::Global(_) | Space::Memory | Space::Length(_) => {
                    unreachable!("only blocks and structs hold references")
                }
            };
            accesses.push((space, owner, self.world(self.program.cell_type(space))));
            self.world(owner);
        }
        self.convert();
        for (space, owner, contents) in accesses {
            for base in [self.world(owner), self.out.node(Holder::Borrowers(owner))] {
                self.access(base, space, contents, false);
                self.access(base, space, contents, true);
            }
        }
        self.out
    }
}
