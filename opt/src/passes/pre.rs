//! Partial redundancy elimination, by lazy code motion. It also moves invariant code out of a loop that is
//! sure to compute it.
//!
//! An expression is inserted only where it is very busy, and as late as still makes a later computation
//! redundant. So no path that ends computes it more often than before. Checks stay where they are, and an
//! access that may owe its safety to one is not very busy before it.

use cranelift_entity::SecondaryMap;
use fixedbitset::FixedBitSet;
use tierce_ir::{BinOp, BlockId, Cfg, Function, Inst, Op, Operand, Terminator, UnOp};

use super::cse::through_temporaries;
use crate::analysis::expressions::{Available, Expressions, VeryBusy, occurrences};
use crate::analysis::loops::Loops;
use crate::analysis::widths::{has_no_width, result_type};
use crate::context::PassContext;
use crate::dataflow::{Analysis, At, Composed, Direction, Intersection, try_solve};
use crate::edit::insert_on_edge;

pub(crate) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    let Some(insertions) = plan(func, cx) else { return false };
    let mut holders = rustc_hash::FxHashMap::default();
    for (block, edge, examples) in insertions {
        let mut insert = |(id, example): (usize, Inst)| {
            let ty = result_type(cx.program, func, &example).expect("it computes");
            let holder = *holders.entry(id).or_insert_with(|| func.temporary(ty));
            cx.did(example.pos, |names| {
                format!("`{}` is computed earlier on the paths that lacked it", names.expression(&example))
            });
            Inst { dst: Some(holder), ..example }
        };
        let insts = examples.into_iter().map(&mut insert).collect();
        insert_on_edge(func, block, edge, insts);
    }
    let mut spare: Vec<_> = holders.into_values().collect();
    spare.sort_unstable();
    // The insertions have changed what is available, so this solves for availability again.
    through_temporaries::run(func, cx, &spare) || !spare.is_empty()
}

/// Whether the result folds into the branch or the address that uses it. To move it would only tie up a register.
fn is_free(inst: &Inst) -> bool {
    matches!(inst.binary(), Some((BinOp::Cmp(_), ..) | (BinOp::Add | BinOp::Sub, _, Operand::Int(_))))
        || matches!(inst.op, Op::Unary(UnOp::Wrap))
}

/// For an edge, the expressions to compute on it, by number and example.
type Insertion = (BlockId, usize, Vec<(usize, Inst)>);

fn plan(func: &Function, cx: &PassContext<'_>) -> Option<Vec<Insertion>> {
    let cfg = Cfg::new(func);
    let memory = cx.memory(func);
    let counts = occurrences(func);
    let loops = Loops::of(&cfg);
    let expressions = Expressions::new(func, &memory, |block, inst, key| {
        (counts[key] > 1 || loops.depth(block) > 0)
            && !has_no_width(inst)
            && (cx.is_forced || !(is_free(inst) || func.blocks[block].cold))
    });
    if !expressions.are_worth_solving(func) {
        return None;
    }
    let available = Composed::new(Available(&expressions), func);
    let very_busy = Composed::new(VeryBusy::new(&expressions, &cfg), func);
    let availability = try_solve(&available, func, &cfg)?;
    let anticipation = try_solve(&very_busy, func, &cfg)?;

    let mut later =
        Later { expressions: &expressions, busy: SecondaryMap::new(), lacking: SecondaryMap::new() };
    for &block in cfg.order() {
        later.busy[block] = anticipation.leaving(&very_busy, func, block)?;
        // An expression cannot be computed before the block if it is not very busy at the block's start, or if it is
        // very busy there only because the block itself computes it.
        let mut lacking = very_busy.boundary();
        very_busy.block(block, &func.blocks[block], &mut lacking);
        lacking.symmetric_difference_with(&later.busy[block]);
        lacking.union_with(&*availability.leaving(&available, func, block)?);
        lacking.toggle_range(..);
        later.lacking[block] = lacking.0;
    }
    let lateness = try_solve(&later, func, &cfg)?;

    let (mut insertions, mut room) = (Vec::<Insertion>::new(), func.size());
    for &block in cfg.order() {
        let (end, leaving) = (&func.blocks[block].end, lateness.leaving(&later, func, block)?);
        for (edge, target) in end.targets().enumerate() {
            let mut along = leaving.clone();
            later.edge(block, end, edge, &mut along);
            let due: Vec<_> = along
                .difference(lateness.get(target)?)
                .map(|id| (id, expressions.examples[id].clone()))
                .collect();
            room = room.checked_sub(due.len())?;
            insertions.extend((!due.is_empty()).then_some((block, edge, due)));
        }
    }
    if !cx.is_forced {
        // On a loop's only back edge it would save only one evaluation in all, and add a block after the loop's test.
        let is_only_back_edge = |&&(block, edge, _): &&Insertion| {
            let target = func.blocks[block].end.edges[edge].target;
            cfg.preds(target).iter().filter(|&&pred| cfg.is_back_edge(pred, target)).eq([&block])
        };
        let mut unprofitable = FixedBitSet::with_capacity(expressions.len());
        unprofitable
            .extend(insertions.iter().filter(is_only_back_edge).flat_map(|(.., due)| due).map(|&(id, _)| id));
        insertions.iter_mut().for_each(|(.., due)| due.retain(|&(id, _)| !unprofitable[id]));
    }
    Some(insertions)
}

/// The expressions whose computation, from the earliest safe place, can wait until here.
struct Later<'a> {
    expressions: &'a Expressions<'a>,
    /// Very busy at each block's start.
    busy: SecondaryMap<BlockId, Intersection>,
    /// Neither available at each block's end, nor computable before the block.
    lacking: SecondaryMap<BlockId, FixedBitSet>,
}

impl Analysis for Later<'_> {
    type Fact = Intersection;
    const DIRECTION: Direction = Direction::Forward;

    fn boundary(&self) -> Intersection {
        self.busy[BlockId::ENTRY].clone()
    }

    fn instruction(&self, at: At, _: &Inst, fact: &mut Intersection) {
        self.expressions.at(at).into_iter().for_each(|id| fact.remove(id));
    }

    fn edge(&self, block: BlockId, end: &Terminator, edge: usize, fact: &mut Intersection) -> bool {
        fact.union_with(&self.lacking[block]);
        fact.intersect_with(&self.busy[end.edges[edge].target]);
        true
    }
}
