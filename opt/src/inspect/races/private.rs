//! Values that are private to one thread, even if others run the same code: an object that the thread has not shared yet,
//! and an argument that differs each time a fork runs.

use cranelift_entity::SecondaryMap;
use tierce_ir::internal::{Captures, Dominators};
use tierce_ir::{Callee, Cfg, FuncId, Function, Inst, Op, Point, Reg};

use crate::analysis::call_graph::CallGraph;
use crate::analysis::loops::Loops;
use crate::analysis::parallel::Contexts;
use crate::analysis::parallel::mhp::{Fork, Parallelism};
use crate::dataflow::{Analysis, At, Direction, Intersection, Solver, solve};
use crate::loops::induction::Inductions;

/// A counter with a larger stride might wrap round to a value that it has had.
const MAX_STRIDE: u64 = 1 << 20;

/// The registers that hold the only reference to a new object.
pub(super) struct Fresh<'a> {
    graph: &'a CallGraph,
    /// Those that any allocation assigns, ascending.
    regs: Vec<Reg>,
}

impl<'a> Fresh<'a> {
    pub(super) fn new(func: &Function, graph: &'a CallGraph) -> Self {
        let mut regs: Vec<_> =
            func.insts().filter(|inst| inst.allocates()).filter_map(|inst| inst.dst).collect();
        regs.sort_unstable();
        regs.dedup();
        Self { graph, regs }
    }

    pub(super) fn holds(&self, reg: Reg, fact: &Intersection) -> bool {
        self.regs.binary_search(&reg).is_ok_and(|bit| fact[bit])
    }
}

impl Analysis for Fresh<'_> {
    type Fact = Intersection;
    const DIRECTION: Direction = Direction::Forward;

    fn boundary(&self) -> Intersection {
        Intersection::empty(self.regs.len())
    }

    fn instruction(&self, _: At, inst: &Inst, fact: &mut Intersection) {
        let mut set = |reg: Option<Reg>, is_fresh| {
            reg.and_then(|reg| self.regs.binary_search(&reg).ok())
                .into_iter()
                .for_each(|bit| fact.set(bit, is_fresh))
        };
        for (index, arg) in inst.args.iter().enumerate() {
            let is_captured = match inst.op.effects().captures {
                Captures::Nothing => false,
                Captures::Last => index + 1 == inst.args.len(),
                Captures::ByCallee if let Op::Call(Callee::Direct(callee)) = inst.op => {
                    !self.graph.borrows.only_borrows(callee, index)
                }
                Captures::ByCallee | Captures::IntoResult | Captures::All => true,
            };
            set(arg.reg().filter(|_| is_captured), false);
        }
        set(inst.dst, inst.allocates());
    }
}

/// For each procedure that only one fork starts: the parameters that it never assigns, and whose values differ
/// in all its running threads.
pub(super) fn own_parameters(
    contexts: &Contexts,
    parallelism: &Parallelism<'_>,
    has_one_call: impl Fn(FuncId) -> bool,
) -> SecondaryMap<FuncId, Vec<Reg>> {
    let mut own = SecondaryMap::<FuncId, Vec<Reg>>::new();
    for (number, fork) in parallelism.forks.iter().enumerate() {
        let Callee::Direct(id) = fork.callee else { continue };
        let func = &contexts.program.functions[fork.func];
        let callee = &contexts.program.functions[id];
        if !has_one_call(id) || callee.params.is_empty() || !parallelism.children.runs(fork.func) {
            continue;
        }
        let (cfg, fresh) = (Cfg::new(func), Fresh::new(func, &contexts.graph));
        let mut changing = counters(func, &cfg, parallelism, number, fork);
        solve(&fresh, func, &cfg).replay(&fresh, func, fork.at.0, |point, fact| {
            changing.extend(
                fresh
                    .regs
                    .iter()
                    .filter(|&&reg| point == Point::Before(fork.at.0, fork.at.1) && fresh.holds(reg, fact)),
            );
        });
        let params = callee.params.iter().zip(&func.blocks[fork.at.0].insts[fork.at.1].args);
        let params = params
            .filter(|(_, arg)| arg.reg().is_some_and(|reg| changing.contains(&reg)))
            .map(|(&param, _)| param);
        own[id] = params.filter(|&param| callee.insts().all(|inst| inst.dst != Some(param))).collect();
    }
    own
}

/// The counters of the loop around a fork, if all its running threads come from one run of that loop.
fn counters(
    func: &Function,
    cfg: &Cfg,
    parallelism: &Parallelism<'_>,
    number: usize,
    fork: &Fork,
) -> Vec<Reg> {
    let dominators = Dominators::new(cfg);
    let loops = Loops::new(cfg, &dominators);
    let header = loops.around(fork.at.0).next().filter(|_| parallelism.is_only_in_first_thread(fork.func));
    let Some((header, (problem, children))) = header.zip(parallelism.children.solve(func)) else {
        return Vec::new();
    };
    let mut entries = cfg.preds(header).iter().filter(|&&pred| !loops.contains(header, pred));
    if entries.any(|&entry| children.leaving(&problem, func, entry).is_some_and(|children| children[number]))
    {
        return Vec::new();
    }
    let is_named = |reg| func.regs[reg].name.is_some();
    let counters =
        Inductions::new(func, cfg, &dominators, &loops, is_named, Solver::Worklist).of(header).counters;
    let steps = |stride: i64| (1..=MAX_STRIDE).contains(&stride.unsigned_abs());
    // The fork is before the step in every iteration, or after it in every one.
    counters
        .iter()
        .filter(|counter| counter.stride.int().is_some_and(steps))
        .map(|counter| counter.reg)
        .collect()
}
