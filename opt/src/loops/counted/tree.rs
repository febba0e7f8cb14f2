//! A counted loop as a tree of steps, and the removal of the steps that nothing needs.

use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::{Inst, Operand, Reg};

/// One item of a loop's body. As read, an instruction is either pure or a store of one value, and so it is a
/// store exactly if it has no destination.
#[derive(Clone)]
pub(crate) enum Step {
    Inst(Inst),
    Loop(Counted),
}

/// A loop that runs at least once, with `index` going from `from` in steps of `by` until it reaches `to`.
#[derive(Clone)]
pub(crate) struct Counted {
    pub(crate) index: Reg,
    pub(crate) from: Operand,
    pub(crate) to: Operand,
    pub(crate) by: i64,
    /// The last value of `index` in the loop as it was read, which starts at 0 and steps by 1.
    pub(crate) last: Operand,
    pub(crate) carried: Vec<Carried>,
    /// Each register of the function that gains the same amount in every iteration, with the register that
    /// holds its value at the start of an iteration. For an `i32` that is an `int` with the same low bits.
    pub(crate) counters: Vec<(Reg, Reg)>,
    pub(crate) body: Vec<Step>,
    /// The profile's counts for the back edge and for the exit.
    pub(crate) weights: [u32; 2],
}

/// A loop-carried value, which one iteration passes to the next. `reg` holds `first` in the first iteration,
/// and after that the `next` of the iteration before. Code after the loop reads `next`, never `reg`.
#[derive(Clone, Copy)]
pub(crate) struct Carried {
    /// The function's register that it stands for.
    pub(crate) source: Reg,
    pub(crate) reg: Reg,
    pub(crate) first: Operand,
    pub(crate) next: Operand,
}

impl Counted {
    /// Its own instructions and those of the loops inside, in order.
    pub(crate) fn insts(&self) -> Vec<&Inst> {
        self.body
            .iter()
            .flat_map(|step| match step {
                Step::Inst(inst) => vec![inst],
                Step::Loop(inner) => inner.insts(),
            })
            .collect()
    }

    /// The first loop inside, and its index in the body.
    pub(crate) fn inner(&self) -> Option<(usize, &Self)> {
        self.body
            .iter()
            .enumerate()
            .find_map(|(at, step)| if let Step::Loop(inner) = step { Some((at, inner)) } else { None })
    }

    /// Whether the profile, or a constant bound, says that it runs fewer than `trips` iterations.
    pub(crate) fn is_shorter_than(&self, trips: u64) -> bool {
        let [again, ends] = self.weights.map(u64::from);
        self.last.bits().map_or(again + ends < ends * trips, |last| last.saturating_add(1) < trips)
    }

    /// Records, for each register that the loop assigns, the registers that it is computed from.
    fn sources(&self, sources: &mut FxHashMap<Reg, Vec<Reg>>) {
        for carried in &self.carried {
            sources.insert(
                carried.reg,
                [carried.first, carried.next].into_iter().filter_map(Operand::reg).collect(),
            );
        }
        for step in &self.body {
            match step {
                Step::Inst(inst) => sources.extend(inst.dst.map(|dst| (dst, inst.uses().collect()))),
                Step::Loop(inner) => inner.sources(sources),
            }
        }
    }

    /// The backward slice of these values: their registers, and all those in the loop that they are computed
    /// from.
    pub(crate) fn slice(&self, values: impl IntoIterator<Item = Operand>) -> FxHashSet<Reg> {
        let (mut sources, mut needed) = (FxHashMap::default(), FxHashSet::default());
        self.sources(&mut sources);
        let mut work: Vec<_> = values.into_iter().filter_map(Operand::reg).collect();
        while let Some(reg) = work.pop() {
            needed.insert(reg);
            work.extend(sources.remove(&reg).unwrap_or_default());
        }
        needed
    }

    /// Removes the steps that neither its stores nor these values need.
    pub(crate) fn prune(&mut self, values: impl IntoIterator<Item = Operand>) {
        let stored =
            self.insts().into_iter().filter(|inst| inst.dst.is_none()).flat_map(|inst| inst.args.clone());
        self.retain(&self.slice(stored.chain(values)));
    }

    fn retain(&mut self, needed: &FxHashSet<Reg>) {
        self.carried.retain(|carried| needed.contains(&carried.reg));
        self.body.retain_mut(|step| match step {
            Step::Inst(inst) => inst.dst.is_none_or(|dst| needed.contains(&dst)),
            Step::Loop(inner) => {
                inner.retain(needed);
                true
            }
        });
    }
}
