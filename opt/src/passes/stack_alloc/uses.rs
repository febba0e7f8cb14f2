//! Which objects can leave the heap, and how they are used.

use cranelift_entity::SecondaryMap;
use tierce_ir::internal::{Address, CheckView, OpView};
use tierce_ir::{BinOp, Cfg, Flow, Function, Inst, Op, Operand, Space};

use crate::analysis::escape::{Escape, escapes};
use crate::analysis::points_to::PointsTo;
use crate::analysis::points_to::constraints::{AllocSite, Constraints};
use crate::analysis::points_to::flow::{FlowSensitive, Target};
use crate::analysis::tracked::Tracked;
use crate::context::PassContext;
use crate::dataflow::budget::points_to_steps;
use crate::dataflow::{At, try_solve};

/// The most pairs of a register and a site that it may point to, times the function's size.
const MAX_WORK: usize = 1 << 23;

/// The objects that one instruction makes. None is used after the next one is made, or after the frame ends.
#[derive(Clone)]
pub(super) struct Object {
    pub(super) at: At,
    pub(super) cells: usize,
    /// Whether each use can refer only to this object, and is a [`PlainUse`] or a branch on whether it is null.
    pub(super) is_plain: bool,
}

pub(super) struct Uses {
    pub(super) objects: Vec<Object>,
    /// The plain uses, each with its object's index. An index past the instructions is the terminator's.
    pub(super) plain: Vec<(At, usize)>,
}

impl Uses {
    pub(super) fn new(func: &Function, cx: &PassContext<'_>) -> Option<Self> {
        let anywhere =
            PointsTo::new(Constraints::of_function(cx.program, cx.graph, func), points_to_steps()).ok()?;
        let escapes = escapes(&anywhere);
        let mut objects = SecondaryMap::<AllocSite, Option<Object>>::new();
        for (site, (_, allocation)) in
            anywhere.constraints.sites.iter().filter(|&(site, _)| escapes[site] <= Escape::Lent)
        {
            objects[site] = allocation.and_then(|made| {
                let cells = super::cells(&func.blocks[made.at.0].insts[made.at.1])?;
                Some(Object { at: made.at, cells, is_plain: true })
            });
        }
        let pairs: usize =
            anywhere.constraints.holders.values().map(|&holder| anywhere.sites(holder).count()).sum();
        if objects.values().all(Option::is_none) || pairs * func.size() > MAX_WORK {
            return None;
        }

        let cfg = Cfg::new(func);
        let problem = FlowSensitive { func, tracked: &Tracked::live(func, &cfg), anywhere: &anywhere };
        let (solution, mut plain) = (try_solve(&problem, func, &cfg)?, Vec::new());
        solution.each_step(&problem, func, |(block, index), pointers| {
            let code = &func.blocks[block];
            let inst = code.insts.get(index);
            if inst.is_some_and(|inst| matches!(inst.op, Op::Copy | Op::Select)) {
                return;
            }
            let args = inst.map_or(&code.end.args, |inst| &inst.args);
            for targets in args.iter().map(|&arg| pointers.of(arg)) {
                for (&target, site) in targets.iter().filter_map(|target| Some((target, target.site()?))) {
                    // Only an object in the heap has a type that can be tested.
                    let can_leave =
                        target == Target::Latest(site) && inst.is_none_or(|inst| inst.op != Op::ToAny);
                    let Some(object) = objects[site].as_mut().filter(|_| can_leave) else {
                        objects[site] = None;
                        continue;
                    };
                    let is_branch = matches!(code.end.flow, Flow::Branch(_)) && tests_for_null(args);
                    object.is_plain &= targets.len() == 1
                        && inst.map_or(is_branch, |inst| PlainUse::of(inst, object.cells).is_some());
                    plain.push(((block, index), site));
                }
            }
        });
        let sites: Vec<_> = objects.keys().filter(|&site| objects[site].is_some()).collect();
        let plain = plain.into_iter().filter_map(|(at, site)| Some((at, sites.binary_search(&site).ok()?)));
        Some(Self { plain: plain.collect(), objects: objects.values().flatten().cloned().collect() })
    }
}

fn tests_for_null(args: &[Operand]) -> bool {
    args.iter().any(|arg| matches!(arg, Operand::Null(_)))
}

/// A use of an object that would also work if its cells were registers.
pub(super) enum PlainUse {
    Length,
    Load {
        cell: usize,
    },
    Store {
        space: Space,
        cell: usize,
        value: Operand,
    },
    /// A comparison with `null`.
    NullTest,
    PassingCheck,
}

impl PlainUse {
    /// Classifies an instruction that uses an object with this many cells. The object is never stored, so it is not the
    /// value of a store. An operation that is not listed here keeps the object in memory, which is always safe.
    pub(super) fn of(inst: &Inst, cells: usize) -> Option<Self> {
        let inside =
            |index: Operand| index.bits().filter(|&index| index < cells as u64).map(|index| index as usize);
        let cell = |address| match address {
            Address::Cell { index, .. } => inside(index),
            Address::Field { field, .. } => Some(field as usize),
            Address::Global(_) | Address::Memory { .. } | Address::Length { .. } => None,
        };
        match inst.view() {
            OpView::Load(Address::Length { .. }) => Some(Self::Length),
            OpView::Load(address) => Some(Self::Load { cell: cell(address)? }),
            OpView::Store(address, value) => {
                Some(Self::Store { space: address.space(), cell: cell(address)?, value })
            }
            OpView::Check(CheckView::Null(_) | CheckView::Live(_)) => Some(Self::PassingCheck),
            OpView::Check(CheckView::Index { index, .. }) => inside(index).map(|_| Self::PassingCheck),
            OpView::Binary(BinOp::Cmp(_), a, b) => tests_for_null(&[a, b]).then_some(Self::NullTest),
            _ => None,
        }
    }
}
