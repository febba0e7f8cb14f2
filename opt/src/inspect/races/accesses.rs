//! Every access of a cell that two threads may share, with the facts that may rule out a race.

use cranelift_entity::{EntityRef, SecondaryMap};
use fixedbitset::FixedBitSet;
use smallvec::{SmallVec, smallvec};
use tierce_ir::internal::{Address, OpKind, OpView};
use tierce_ir::{BlockType, ByteFormat, Cfg, FuncId, Function, Inst, Loc, Operand, Point, Reg, Space, Type};

use super::private::{Fresh, own_parameters};
use crate::analysis::accesses::depends_on_memory;
use crate::analysis::call_graph::CallSite;
use crate::analysis::intervals::{Bounds, Interval, Intervals};
use crate::analysis::parallel::Contexts;
use crate::analysis::parallel::mhp::{Parallelism, Phase};
use crate::analysis::points_to::PointsTo;
use crate::analysis::points_to::constraints::{AllocSite, Constraints, Holder};
use crate::analysis::points_to::flow::{FlowSensitive, Pointers};
use crate::analysis::tracked::Tracked;
use crate::dataflow::{Analysis, Solution, Solver, solve, solve_or_forget};
use crate::explain::names::Names;

pub(super) struct SharedAccess {
    pub(super) func: FuncId,
    pub(super) loc: Loc,
    pub(super) place: String,
    pub(super) space: Space,
    pub(super) is_write: bool,
    pub(super) locks: FixedBitSet,
    /// The shared objects that it may touch; `None` for a global and `M`.
    objects: Option<FixedBitSet>,
    indices: Interval,
    /// For its object and for its index: the parameter that holds it, if that differs in every running thread.
    own: [Option<Reg>; 2],
    phase: Phase,
}

impl SharedAccess {
    /// A fork that lets two accesses of one space race, if there is one.
    pub(super) fn races_with(&self, other: &Self) -> Option<usize> {
        let is_apart = self.indices.meet(other.indices).is_none()
            || self
                .objects
                .as_ref()
                .zip(other.objects.as_ref())
                .is_some_and(|(ours, theirs)| ours.is_disjoint(theirs))
            || (self.func == other.func
                && self.own.iter().zip(other.own).any(|(&ours, theirs)| ours.is_some() && ours == theirs));
        (!is_apart && self.locks.is_disjoint(&other.locks)).then(|| self.phase.meets(&other.phase))?
    }
}

/// Some cells that an instruction reads or writes.
struct Cells {
    space: Space,
    object: Option<Operand>,
    /// The index, if it is just one cell.
    index: Option<Operand>,
    indices: Interval,
    is_write: bool,
}

/// A missing entry would hide a race, so the match has no wildcard.
fn cells(func: &Function, inst: &Inst, bounds: &Bounds) -> SmallVec<[Cells; 2]> {
    let one = |address: Address, is_write| {
        let (object, index) = (address.object(), address.index());
        let indices = index.map_or(Interval::ALL, |index| bounds.range(index));
        Cells { space: address.space(), object, index, indices, is_write }
    };
    // Wide accesses at different indices may still overlap.
    let wide = |address, format: ByteFormat, is_write| {
        let first = one(address, is_write);
        let last = first.indices.high.saturating_add(i64::from(format.bytes()) - 1);
        Cells { index: None, indices: Interval::new(first.indices.low, last), ..first }
    };
    let whole = |space, object, is_write| Cells {
        space,
        object: Some(object),
        index: None,
        indices: Interval::ALL,
        is_write,
    };
    let part = |ty, block, from: Operand, to: Option<Operand>, is_write| {
        let low = bounds.range(from).low;
        let high = to.map_or(i64::MAX, |to| bounds.range(to).high.saturating_sub(1).max(low));
        Cells { indices: Interval::new(low, high), ..whole(Space::Cell(ty), block, is_write) }
    };
    match inst.view() {
        OpView::Load(address) => smallvec![one(address, false)],
        OpView::Store(address, _) => smallvec![one(address, true)],
        OpView::Free { ty, block } => {
            smallvec![whole(Space::Cell(ty), block, true), whole(Space::Length(ty), block, true)]
        }
        OpView::Fill { ty, block, from, to, .. } => smallvec![part(ty, block, from, Some(to), true)],
        OpView::CopyCells { ty, dst, at, src, from, to } => {
            smallvec![part(ty, dst, at, None, true), part(ty, src, from, Some(to), false)]
        }
        OpView::Write { .. } => {
            let texts = inst.uses().filter(|&reg| func.regs[reg].ty == Type::BYTES);
            texts.map(|text| whole(Space::Cell(BlockType::BYTES), text.into(), false)).collect()
        }
        OpView::LoadBytes { format, address } => smallvec![wide(address, format, false)],
        OpView::StoreBytes { format, address, .. } => smallvec![wide(address, format, true)],
        OpView::Resize { ty, block, length } => smallvec![part(ty, block, 0.into(), Some(length), false)],
        OpView::CompareBytes(a, b) => {
            [a, b].map(|text| whole(Space::Cell(BlockType::BYTES), text, false)).into()
        }
        OpView::ToAny(_) | OpView::Is(..) | OpView::As(..) | OpView::SharedLiteral(_) => smallvec![],
        OpView::CallResult(_) | OpView::Threw | OpView::Caught | OpView::Throw(_) => smallvec![],
        // A program that has these has no threads.
        OpView::LoadLinear { .. } | OpView::StoreLinear { .. } | OpView::AsProcedure(..) => smallvec![],
        // No other thread can see an object yet while it is being made.
        OpView::NewBlock { .. } | OpView::NewStruct { .. } | OpView::NewString { .. } => smallvec![],
        OpView::Copy(_)
        | OpView::Unary(..)
        | OpView::Binary(..)
        | OpView::Select { .. }
        | OpView::Check(_) => {
            smallvec![]
        }
        OpView::WriteChar(_) | OpView::WriteFloat { .. } | OpView::ReadByte | OpView::Fuel => smallvec![],
        OpView::Call(_) | OpView::Fork(_) | OpView::Join | OpView::Acquire(_) | OpView::Release(_) => {
            smallvec![]
        }
        // Only the optimiser makes these, and the program is in source form.
        OpView::Vector(..) | OpView::FrameBlock { .. } | OpView::FrameStruct { .. } => {
            smallvec![]
        }
    }
}

/// The sites whose objects another thread may reach, and those of them that it may reach other than as a fork's argument.
fn shared_sites(
    contexts: &Contexts,
    parallelism: &Parallelism<'_>,
    points_to: &PointsTo,
) -> [FixedBitSet; 2] {
    let mut contents = SecondaryMap::<AllocSite, Vec<AllocSite>>::new();
    points_to.cells().for_each(|(site, space)| contents[site].extend(points_to.contents(site, space)));
    let holders = points_to
        .constraints
        .holders
        .values()
        .filter(|holder| matches!(holder, Holder::Global(_) | Holder::World(_)));
    let mut work: Vec<_> =
        holders.flat_map(|&holder| points_to.sites(holder)).map(|site| (site, true)).collect();
    for fork in &parallelism.forks {
        let args = contexts.program.functions[fork.func].blocks[fork.at.0].insts[fork.at.1].uses();
        work.extend(
            args.flat_map(|reg| points_to.sites(Holder::Reg(fork.func, reg))).map(|site| (site, false)),
        );
    }
    let [mut shared, mut stored] =
        [(); 2].map(|()| FixedBitSet::with_capacity(points_to.constraints.sites.len()));
    while let Some((site, is_stored)) = work.pop() {
        stored.extend(is_stored.then_some(site.index()));
        if !shared.put(site.index()) {
            work.extend(contents[site].iter().map(|&held| (held, true)));
        }
    }
    [shared, stored]
}

/// The fact before each instruction of a block, and before its terminator.
fn before_each<A: Analysis>(
    problem: &A,
    solution: &Solution<A::Fact>,
    func: &Function,
    block: tierce_ir::BlockId,
    is_wanted: impl Fn(usize) -> bool,
) -> Vec<A::Fact> {
    let mut facts = Vec::new();
    solution.replay(problem, func, block, |point, fact| {
        facts.extend(matches!(point, Point::Before(_, index) if is_wanted(index)).then(|| fact.clone()))
    });
    facts
}

pub(super) fn collect(contexts: &Contexts, parallelism: &Parallelism<'_>) -> Vec<SharedAccess> {
    let Contexts { program, graph, main, .. } = contexts;
    let locksets = contexts.locksets(Solver::Worklist);
    let anywhere = PointsTo::new(Constraints::of_program(program, graph, Some(*main)), usize::MAX)
        .ok()
        .expect("there is no budget");
    let [shared, stored] = shared_sites(contexts, parallelism, &anywhere);
    let mut calls = SecondaryMap::<FuncId, usize>::new();
    calls[*main] = 1;
    let running = program.functions.values().filter(|func| locksets.runs(func.origin));
    running
        .flat_map(CallSite::all)
        .for_each(|site| graph.targets(&site.callee).iter().for_each(|&callee| calls[callee] += 1));
    let own = own_parameters(contexts, parallelism, |callee| calls[callee] == 1);

    // A copy comes after its caller, so where it has only one call, the ranges of the arguments are known by then.
    let mut accesses = Vec::new();
    let mut arguments = SecondaryMap::<FuncId, Vec<(Reg, Interval)>>::new();
    for func in program.functions.values() {
        let (Some((held, locks)), Some((forked, children))) =
            (locksets.solve(func), parallelism.children.solve(func))
        else {
            continue;
        };
        let (cfg, names) = (Cfg::new(func), Names::new(program, func));
        let tracked = &Tracked::live(func, &cfg);
        let ranges = Intervals::new(program, func, &cfg, tracked, graph)
            .given(std::mem::take(&mut arguments[func.origin]));
        let bounds = solve_or_forget(&ranges, func, &cfg);
        let flow = FlowSensitive { func, tracked, anywhere: &anywhere };
        let fresh = Fresh::new(func, graph);
        let (pointers, unshared) = (solve(&flow, func, &cfg), solve(&fresh, func, &cfg));
        for (block, code) in func.blocks.iter().filter(|&(block, _)| bounds.get(block).is_some()) {
            let is_wanted = |index: usize| {
                code.insts
                    .get(index)
                    .is_none_or(|inst| inst.kind() != OpKind::Compute || depends_on_memory(inst.op))
            };
            let facts = (0..=code.insts.len())
                .filter(|&index| is_wanted(index))
                .zip(before_each(&ranges, &bounds, func, block, is_wanted));
            let threads = before_each(&held, &locks, func, block, is_wanted)
                .into_iter()
                .zip(before_each(&forked, &children, func, block, is_wanted));
            let objects = before_each(&flow, &pointers, func, block, is_wanted)
                .into_iter()
                .zip(before_each(&fresh, &unshared, func, block, is_wanted));
            for (((index, bounds), (locks, children)), (pointers, unshared)) in
                facts.zip(threads).zip(objects)
            {
                if let Some(site) = CallSite::at(code, index)
                    && let &[callee] = graph.targets(&site.callee)
                    && calls[callee] == 1
                {
                    arguments[callee] = program.functions[callee]
                        .params
                        .iter()
                        .zip(site.args())
                        .map(|(&param, &arg)| (param, bounds.range(arg)))
                        .collect();
                }
                let (Some(inst), phase) = (code.insts.get(index), parallelism.phase(func.origin, &children))
                else {
                    continue;
                };
                for Cells { space, object, index, indices, is_write } in cells(func, inst, &bounds) {
                    // If a new object is shared only as the argument of a later fork, that fork orders the accesses.
                    let is_fresh =
                        object.and_then(Operand::reg).is_some_and(|reg| fresh.holds(reg, &unshared));
                    let objects = object
                        .map(|object| sites(&pointers, object, if is_fresh { &stored } else { &shared }));
                    if objects.as_ref().is_none_or(|objects| !objects.is_clear()) {
                        let own = [object, index]
                            .map(|part| part?.reg().filter(|reg| own[func.origin].contains(reg)));
                        let place = match (inst.address(), object) {
                            (Some(address), _) => names.place(address),
                            (None, object) => {
                                names.operand(object.expect("a range of cells lies in a block"))
                            }
                        };
                        let loc = inst.pos.loc;
                        let locks = FixedBitSet::clone(&locks);
                        let phase = phase.clone();
                        accesses.push(SharedAccess {
                            func: func.origin,
                            loc,
                            place,
                            space,
                            is_write,
                            locks,
                            objects,
                            indices,
                            own,
                            phase,
                        });
                    }
                }
            }
        }
    }
    accesses
}

fn sites(pointers: &Pointers, object: Operand, among: &FixedBitSet) -> FixedBitSet {
    pointers
        .of(object)
        .iter()
        .filter_map(|target| target.site())
        .map(AllocSite::index)
        .filter(|&site| among[site])
        .collect()
}
