//! May-happen-in-parallel analysis, from `fork` and `join` alone.
//!
//! A thread is identified by the `fork` that starts it. Two points may happen in parallel in just two cases. One point's
//! thread descends from the other's, and may still be running there. Or a common ancestor forks the one thread, or an
//! ancestor of it, while the other may be running. A `join` waits only for the thread's own children, so grandchildren may
//! outlive it.

use cranelift_entity::SecondaryMap;
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use tierce_ir::{Callee, FuncId, Inst, Loc, Op};

use super::Contexts;
use super::across_calls::AcrossCalls;
use crate::analysis::call_graph::CallSite;
use crate::dataflow::{At, Solver, Union};

pub(crate) struct Fork {
    pub(crate) func: FuncId,
    pub(crate) at: At,
    pub(crate) callee: Callee,
    pub(crate) loc: Loc,
}

/// A set of forks, by number. The number after the last stands for the first thread.
pub(crate) type Threads = FixedBitSet;

/// All that decides what a point may happen in parallel with.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Phase {
    /// The threads that may be at the point.
    pub(crate) threads: Threads,
    /// The threads that may be running meanwhile, apart from the ancestors of those.
    others: Threads,
}

pub(crate) struct Parallelism<'a> {
    pub(crate) forks: Vec<Fork>,
    /// Two bits for each fork. The first half says whether the running thread has yet to join it, and the second half
    /// whether the running thread has ever executed it.
    pub(crate) children: AcrossCalls<'a, false>,
    threads_in: SecondaryMap<FuncId, Threads>,
    /// For each fork, its thread and that thread's descendants.
    families: Vec<Threads>,
    /// For each fork, the descendants that may outlive its thread.
    survivors: Vec<Threads>,
    /// For each fork, the threads of other families that may run beside its thread.
    cousins: Vec<Threads>,
}

/// Applies `step` to each number until none says that it changed anything.
fn until_stable(count: usize, mut step: impl FnMut(usize) -> bool) {
    while any_of_all((0..count).rev().map(&mut step)) {}
}

/// Like `any`, but does not stop early, as each item has a side effect.
fn any_of_all(changes: impl Iterator<Item = bool>) -> bool {
    changes.fold(false, std::ops::BitOr::bitor)
}

fn grow(set: &mut Threads, by: &Threads) -> bool {
    let grows = !by.is_subset(set);
    set.union_with(by);
    grows
}

impl<'a> Parallelism<'a> {
    pub(crate) fn new(contexts: &'a Contexts, solver: Solver) -> Self {
        let Contexts { program, graph, main, .. } = contexts;
        let mut forks = Vec::new();
        for (func, block, code) in program
            .functions
            .iter()
            .flat_map(|(id, func)| func.blocks.iter().map(move |(block, code)| (id, block, code)))
        {
            for (index, inst) in code.insts.iter().enumerate() {
                if let Some(CallSite { callee, is_fork: true, .. }) = CallSite::of(inst) {
                    forks.push(Fork { func, at: (block, index), callee, loc: inst.pos.loc });
                }
            }
        }
        let (count, numbers): (_, FxHashMap<_, _>) =
            (forks.len(), forks.iter().map(|fork| (fork.func, fork.at)).zip(0..).collect());
        let step = Box::new(move |func, at, inst: &Inst, children: &mut FixedBitSet| {
            if let Some(&fork) = numbers.get(&(func, at)) {
                children.extend([fork, count + fork]);
            } else if inst.op == Op::Join {
                children.remove_range(..count);
            }
        });
        let children = AcrossCalls::new(program, graph, *main, solver, 2 * count, step);

        let none = Threads::with_capacity(count + 1);
        let mut threads_in = SecondaryMap::with_default(none.clone());
        for thread in 0..=count {
            let mut work = forks.get(thread).map_or(vec![*main], |fork| graph.targets(&fork.callee).to_vec());
            while let Some(func) = work.pop() {
                if !threads_in[func].put(thread) {
                    CallSite::all(&program.functions[func])
                        .filter(|site| !site.is_fork)
                        .for_each(|site| work.extend(graph.targets(&site.callee)));
                }
            }
        }
        let sets = vec![none; count];
        let mut this = Self {
            forks,
            children,
            threads_in,
            families: sets.clone(),
            survivors: sets.clone(),
            cousins: sets,
        };
        this.find_relatives(contexts);
        this
    }

    fn find_relatives(&mut self, Contexts { program, graph, .. }: &Contexts) {
        let count = self.forks.len();
        (0..count).for_each(|fork| self.families[fork].insert(fork));
        until_stable(count, |child| {
            let family = self.families[child].clone();
            let parents = &self.threads_in[self.forks[child].func];
            any_of_all(
                parents.ones().map(|parent| parent < count && grow(&mut self.families[parent], &family)),
            )
        });
        until_stable(count, |fork| {
            let ends = graph
                .targets(&self.forks[fork].callee)
                .iter()
                .filter_map(|&func| self.children.at_end_of(func));
            let running: Vec<_> = ends.map(|children| self.descendants(children)).collect();
            any_of_all(running.iter().map(|running| grow(&mut self.survivors[fork], running)))
        });
        let mut pairs = Vec::new();
        for (first, forks) in self
            .forks
            .chunk_by(|a, b| a.func == b.func)
            .scan(0, |next, forks| Some((std::mem::replace(next, *next + forks.len()), forks)))
        {
            let func = &program.functions[forks[0].func];
            let Some((problem, solution)) = self.children.solve(func) else { continue };
            solution.each_step(&problem, func, |(block, index), children| {
                let found = forks.binary_search_by_key(&(block, index), |fork| fork.at);
                pairs.extend(found.map(|number| (first + number, self.descendants(children))));
            });
        }
        for (fork, earlier) in pairs {
            self.families[fork].ones().for_each(|later| self.cousins[later].union_with(&earlier));
            earlier.ones().for_each(|earlier| self.cousins[earlier].union_with(&self.families[fork]));
        }
    }

    /// The running thread's descendants that may not have ended.
    fn descendants(&self, children: &Union) -> Threads {
        let count = self.forks.len();
        let mut running = Threads::with_capacity(count + 1);
        children.ones().for_each(|bit| {
            running.union_with(if bit < count { &self.families[bit] } else { &self.survivors[bit - count] })
        });
        running
    }

    /// Whether only the first thread runs a procedure.
    pub(crate) fn is_only_in_first_thread(&self, func: FuncId) -> bool {
        self.threads_in[func].minimum() == Some(self.forks.len())
    }

    /// The phase of a point in `func`, where `children` holds.
    pub(crate) fn phase(&self, func: FuncId, children: &Union) -> Phase {
        let (threads, mut others) = (self.threads_in[func].clone(), self.descendants(children));
        threads
            .ones()
            .filter_map(|thread| self.cousins.get(thread))
            .for_each(|cousins| others.union_with(cousins));
        Phase { threads, others }
    }
}

impl Phase {
    /// A fork that may make two points run in parallel.
    pub(crate) fn meets(&self, other: &Self) -> Option<usize> {
        self.others.intersection(&other.threads).chain(other.others.intersection(&self.threads)).next()
    }
}
