//! Copies the usual path through a loop or a procedure, so that no rare path merges into it.
//!
//! Where a test of an `any` goes its rare way, or an edge leads to cold code or a rare call, the copy leaves for the
//! original. That goes on to the end of the iteration or of the call. So what the copy has tested or loaded stays known
//! in it. A loop becomes:
//!
//! ```text
//! guard:     if the variables have their usual types, go to `first`, else to `original`
//! first:     one iteration of the usual path, which makes the checks and loads that do not vary
//! steady:    a loop of the usual path
//! original:  one whole iteration, and then back to `guard`
//! ```
//!
//! Each edge leads to its old target or to a copy of it, so every run does what it did before. Behaviour never depends on
//! the guard or on the profile. The tests themselves are removed later, where they can be decided.

use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::{BinOp, BlockId, Cfg, Cmp, Function, Inst, Op, Operand, Pos, Reg, Space, Terminator, Type};

use crate::analysis::frequency::Frequency;
use crate::analysis::tracked::Tracked;
use crate::analysis::types::{Claims, NULL, Test, Types};
use crate::context::PassContext;
use crate::dataflow::Analysis;
use crate::edit::{add_copies, likely, split_block};
use crate::loops::nest::{Loop, Nest};

/// The most instructions on one usual path, and the most that a function may gain.
const MAX_PATH: usize = 600;
const BUDGET: usize = 2400;
/// An edge is rare if it is taken less than once in this many times.
const RARE: u64 = 16;
/// The guard ignores a test that runs in a smaller share of the iterations.
const MIN_SHARE: f32 = 1.0 / 64.0;
/// The same as [`RARE`] for an edge that tests no type, and leads to a call or an allocation.
const RARE_CALL: u64 = 32;
const MAX_GUARDS: usize = 16;

/// The usual outcome of a block's test of an `any`.
#[derive(Clone, Copy)]
struct Expected {
    edge: usize,
    subject: Reg,
    /// What the subject then is, if that is one type, or `Any` for null.
    ty: Option<Type>,
}

type Expectations = SecondaryMap<BlockId, Option<Expected>>;

/// The blocks that are reached from the first without a rare edge.
struct Path {
    /// In reverse postorder.
    blocks: Vec<BlockId>,
    /// Its rare edges: the position of each one's block in `blocks`, its index, and its target.
    exits: Vec<(usize, usize, BlockId)>,
    size: usize,
    is_profiled: bool,
}

pub(crate) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    let cfg = Cfg::new(func);
    if !cfg.order().iter().any(|&block| cfg.is_cycle_head(block)) {
        return copy_procedure(func, &cfg, cx).is_some();
    }
    Nest::transform(func, |func, nest| {
        let (expected, frequency) =
            (expectations(func, &nest.cfg), Frequency::new(func, &nest.cfg, &nest.loops));
        let (mut done, mut room) = (FxHashSet::default(), BUDGET);
        for lp in nest.loops().rev() {
            if done.contains(&lp.header) || func.blocks[lp.header].cold {
                continue;
            }
            let Some(path) = usual_path(func, &nest.cfg, &lp.blocks, &expected) else { continue };
            let repeats = lp.latches.iter().any(|latch| path.blocks.contains(latch));
            if repeats
                && has_tests(func, &path, &expected)
                && let Some(left) = room.checked_sub(2 * path.size)
            {
                let guards = guards(func, &path, &expected, &frequency);
                cx.did(func.blocks[lp.header].end.pos, |_| "the loop has a copy for its usual types".into());
                copy_loop(func, &lp, &path, &guards);
                done.extend(lp.blocks);
                room = left;
            }
        }
        !done.is_empty()
    })
}

/// Without a profile, an `any` is expected to be null, which is how a front end marks a number.
fn expectations(func: &Function, cfg: &Cfg) -> Expectations {
    let tracked = Tracked::live(func, cfg);
    let types = Types::new(func, &tracked);
    let expect = |block: BlockId| {
        let (code, mut fact) = (&func.blocks[block], Claims::default());
        types.block(block, code, &mut fact);
        let test = types.branch(&code.end, &fact)?;
        let subject = test.subject.reg().filter(|&reg| func.regs[reg].ty == Type::Any)?;
        let weights = [0, 1].map(|edge| u64::from(code.end.edges[edge].weight));
        let along = |edge: usize| Test::with_outcome(test, edge == 0).kinds;
        let edge = (0..2).find(|&edge| match weights[0] + weights[1] {
            0 => along(edge) == NULL,
            total => weights[1 - edge] * RARE < total,
        })?;
        let ty = if along(edge) == NULL { Some(Type::Any) } else { types.only_type(along(edge)) };
        Some(Expected { edge, subject, ty })
    };
    cfg.order().iter().map(|&block| (block, expect(block))).collect()
}

/// The usual path within `region`, which is in reverse postorder. `None` if it is too long, or has a cycle of its own.
fn usual_path(func: &Function, cfg: &Cfg, region: &[BlockId], expected: &Expectations) -> Option<Path> {
    let mut path = Path { blocks: Vec::new(), exits: Vec::new(), size: 0, is_profiled: false };
    let mut reached = FxHashSet::from_iter([region[0]]);
    for &block in region {
        if !reached.contains(&block) {
            continue;
        }
        let code = &func.blocks[block];
        path.size += code.insts.len() + 1;
        if path.size > MAX_PATH || (block != region[0] && cfg.is_cycle_head(block)) {
            return None;
        }
        path.blocks.push(block);
        for (index, edge) in code.end.edges.iter().enumerate() {
            path.is_profiled |= edge.weight > 0;
            if is_rare(func, block, index, expected) {
                path.exits.push((path.blocks.len() - 1, index, edge.target));
            } else {
                reached.insert(edge.target);
            }
        }
    }
    Some(path)
}

fn is_rare(func: &Function, block: BlockId, edge: usize, expected: &Expectations) -> bool {
    let edges = &func.blocks[block].end.edges;
    let (target, total) =
        (&func.blocks[edges[edge].target], edges.iter().take(2).map(|edge| u64::from(edge.weight)).sum());
    let is_rare_call = edges.len() == 2
        && u64::from(edges[edge].weight) * RARE_CALL < total
        && total >= RARE_CALL
        && target.insts.iter().any(|inst| inst.call().is_some() || inst.allocates());
    target.cold || is_rare_call || expected[block].is_some_and(|expected| expected.edge != edge)
}

/// Whether the path has a test that a copy might do without.
fn has_tests(func: &Function, path: &Path, expected: &Expectations) -> bool {
    let insts = || path.blocks.iter().flat_map(|&block| &func.blocks[block].insts);
    // These may give another value in each iteration.
    let is_new = |inst: &&Inst| {
        matches!(inst.op, Op::Load(Space::Cell(_)) | Op::Call(_) | Op::CallResult(_) | Op::Caught)
    };
    let varying: FxHashSet<_> = insts().filter(is_new).filter_map(|inst| inst.dst).collect();
    let is_test = |inst: &Inst| {
        matches!(inst.op, Op::CheckType(_) | Op::Is(_) | Op::Binary(BinOp::Cmp(_)))
            && inst.uses().any(|reg| func.regs[reg].ty == Type::Any && !varying.contains(&reg))
    };
    path.blocks.iter().any(|&block| expected[block].is_some()) || insts().any(is_test)
}

/// The usual types of the registers that the path tests before it assigns them.
fn guards(func: &Function, path: &Path, expected: &Expectations, frequency: &Frequency) -> Vec<(Reg, Type)> {
    // For each block, the `any`s that every way to it has assigned or tested.
    let mut settled = FxHashMap::<BlockId, FxHashSet<Reg>>::default();
    let mut wanted = Vec::<(Reg, Option<Type>)>::new();
    for &block in &path.blocks {
        let (code, mut regs) = (&func.blocks[block], settled.remove(&block).unwrap_or_default());
        regs.extend(
            code.insts.iter().filter_map(|inst| inst.dst).filter(|&dst| func.regs[dst].ty == Type::Any),
        );
        if let Some(Expected { subject, ty: ty @ Some(_), .. }) = expected[block]
            && regs.insert(subject)
            && frequency.block(block) >= MIN_SHARE * frequency.block(path.blocks[0])
        {
            match wanted.iter_mut().find(|(reg, _)| *reg == subject) {
                Some((_, other)) => *other = ty.filter(|_| ty == *other),
                None => wanted.push((subject, ty)),
            }
        }
        for target in code.end.targets() {
            settled
                .entry(target)
                .and_modify(|known| known.retain(|reg| regs.contains(reg)))
                .or_insert_with(|| regs.clone());
        }
    }
    wanted.into_iter().filter_map(|(reg, ty)| Some((reg, ty?))).take(MAX_GUARDS).collect()
}

/// Adds a copy of the path, and gives its first block. Where the original would go back to its start, the copy goes to
/// `again`, or else to its own start.
fn add_path(func: &mut Function, path: &Path, again: Option<BlockId>) -> BlockId {
    let copies = path.blocks.iter().map(|&block| func.blocks[block].clone()).collect();
    let first = add_copies(func, &path.blocks, copies);
    let edges = func.blocks.values_mut().skip(first.as_u32() as usize).flat_map(|code| &mut code.end.edges);
    edges.filter(|edge| edge.target == first).for_each(|edge| edge.target = again.unwrap_or(first));
    // A rare edge leaves the copy even if the usual path reaches its target too.
    for &(position, edge, target) in &path.exits {
        func.blocks[BlockId::from_u32(first.as_u32() + position as u32)].end.edges[edge].target = target;
    }
    first
}

fn copy_loop(func: &mut Function, lp: &Loop, path: &Path, guards: &[(Reg, Type)]) {
    let pos = func.blocks[lp.header].end.pos;
    let mut start = add_path(func, path, None);
    let mut insts = path.blocks.iter().flat_map(|&block| &func.blocks[block].insts);
    if insts.any(|inst| {
        inst.loaded_space().is_some()
            || matches!(inst.op, Op::Check(_) | Op::Require(_) | Op::CheckType(_) | Op::ToAny)
    }) {
        start = add_path(func, path, Some(start));
    }
    let guard = guards.iter().rfold(start, |next, &(reg, ty)| guard(func, reg, ty, [next, lp.header], pos));
    for &block in lp.latches.iter().chain([&lp.preheader]) {
        let edges = func.blocks[block].end.edges.iter_mut();
        edges.filter(|edge| edge.target == lp.header).for_each(|edge| edge.target = guard);
    }
    lp.blocks.iter().for_each(|&block| func.blocks[block].cold |= path.is_profiled);
}

/// A block that goes to `yes` if the register has this type, or with `Any` is null.
fn guard(func: &mut Function, reg: Reg, ty: Type, [yes, no]: [BlockId; 2], pos: Pos) -> BlockId {
    if ty == Type::Any {
        let end = Terminator::branch(Cmp::Eq, [reg.into(), Operand::Null(ty)], likely(yes), no, pos);
        return func.add_block(Vec::new(), end);
    }
    let holds = func.temporary(Type::Int);
    let end = Terminator::branch(Cmp::Ne, [holds.into(), 0.into()], likely(yes), no, pos);
    func.add_block(vec![Inst::new(Op::Is(ty), Some(holds), &[reg.into()], pos)], end)
}

/// For a procedure without loops. It pays only if a rare path joins the usual one before a later test.
fn copy_procedure(func: &mut Function, cfg: &Cfg, cx: &PassContext<'_>) -> Option<()> {
    let expected = expectations(func, cfg);
    let mut path = usual_path(func, cfg, cfg.order(), &expected)?;
    let mut after_exit: FxHashSet<_> = path.exits.iter().map(|exit| exit.2).collect();
    for &block in cfg.order() {
        if after_exit.contains(&block) {
            after_exit.extend(func.blocks[block].end.targets());
        }
    }
    path.blocks.iter().find(|&&block| expected[block].is_some() && after_exit.contains(&block))?;
    cx.did(func.loc.into(), |_| format!("`{}` has a copy for its usual types", func.name));
    path.blocks[0] = split_block(func, BlockId::ENTRY, 0);
    let start = add_path(func, &path, None);
    func.blocks[BlockId::ENTRY].end.edges[0].target = start;
    let originals = func.blocks.values_mut().take(start.as_u32() as usize).skip(1);
    originals.for_each(|code| code.cold |= path.is_profiled);
    Some(())
}
