//! Counted loops as trees, on which the passes that reorder iterations work.
//!
//! [`read`] runs a loop, a nest or two loops in a row symbolically. In the result each register is assigned
//! once, branches are selects, and nothing can trap: a guard has taken over the checks, and makes sure of the
//! numbers of iterations. A pass rearranges the tree, and adds to the guard what [`dependence`] needs. The new
//! code then runs where the guard holds, and the original, which traps where it should, everywhere else.

pub(crate) mod dependence;
mod read;
pub(crate) mod reduction;
mod shape;
mod write;

use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::{BinOp, BlockId, Function, Inst, Op, Operand, Pos, Reg, Type};

use crate::Context;
use crate::guard::Guard;
use crate::nest::Nest;
use crate::passes::loop_invert;
use crate::polynomial::{Polynomial, fold};
use shape::LoopIndex;
pub(crate) use shape::Shape;
pub(crate) use write::Done;

/// Why loops stay as they are; it ends a remark.
pub(crate) type Obstacle = &'static str;

/// For loops that have nothing to gain from a pass.
pub(crate) const UNREMARKABLE: Obstacle = "";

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
    /// The function's registers that gain the same amount in each iteration, with their values at its start.
    pub(crate) counters: Vec<(Reg, Reg)>,
    pub(crate) body: Vec<Step>,
    /// How often the profile saw it go round, and end.
    pub(crate) weights: [u32; 2],
}

/// A value that one iteration hands to the next. Code after the loop reads `next`, never `reg`.
#[derive(Clone, Copy)]
pub(crate) struct Carried {
    /// The function's register that it stands for.
    pub(crate) source: Reg,
    pub(crate) reg: Reg,
    pub(crate) first: Operand,
    pub(crate) next: Operand,
}

/// Some loops of a function, read as a tree.
pub(crate) struct Region<'f> {
    pub(crate) guard: Guard<'f>,
    pub(crate) loops: Vec<Counted>,
    /// What runs after the loops.
    pub(crate) after: Vec<Step>,
    /// The function's registers that the code after the region reads, with their values.
    pub(crate) outputs: Vec<(Reg, Operand)>,
    pub(crate) exit: BlockId,
    pub(crate) header: BlockId,
    pub(crate) pos: Pos,
    /// How many branches became selects, and how many of them an iteration is likely to mispredict.
    pub(crate) branches: (usize, f32),
    /// Whether the guard may well fail in a sound program, so that the original loops must stay fast.
    pub(crate) is_doubtful: bool,
    /// The registers that the guard does not know.
    varying: FxHashSet<Reg>,
    /// Integers in terms of the loops' indices and what the guard knows.
    forms: FxHashMap<Reg, Polynomial>,
}

impl Region<'_> {
    pub(crate) fn varies(&self, operand: Operand) -> bool {
        operand.reg().is_some_and(|reg| self.varying.contains(&reg))
    }

    pub(crate) fn form(&self, operand: Operand) -> Option<Polynomial> {
        let Operand::Reg(reg) = operand else { return operand.int().map(Polynomial::from) };
        let is_atom = !self.varies(operand) && self.type_of(reg) == Type::Int;
        self.forms.get(&reg).cloned().or_else(|| is_atom.then(|| reg.into()))
    }

    /// A form that is affine in these indices: each one's stride, and the base.
    pub(crate) fn affine(&self, operand: Operand, indices: &[Reg]) -> Option<(Vec<Polynomial>, Polynomial)> {
        let (mut strides, mut base) = (Vec::new(), self.form(operand)?);
        for &index in indices {
            let (stride, rest) = base.split(index)?;
            strides.push(stride);
            base = rest;
        }
        (self.is_known(&base) && strides.iter().all(|stride| self.is_known(stride)))
            .then_some((strides, base))
    }

    fn is_known(&self, form: &Polynomial) -> bool {
        form.regs().all(|reg| !self.varying.contains(&reg))
    }

    pub(crate) fn type_of(&self, reg: Reg) -> Type {
        self.guard.func.regs[reg].ty
    }

    /// A register for the new code.
    pub(crate) fn fresh(&mut self, ty: Type) -> Reg {
        let reg = self.guard.func.temporary(ty);
        self.varying.insert(reg);
        reg
    }

    /// A register for a new loop's index.
    pub(crate) fn index(&mut self) -> Reg {
        let reg = self.fresh(Type::Int);
        self.forms.insert(reg, reg.into());
        reg
    }

    /// `a op b` on integers, in the guard if it can be, else at the end of `body`.
    pub(crate) fn binary(&mut self, body: &mut Vec<Step>, op: BinOp, a: Operand, b: Operand) -> Operand {
        if !self.varies(a) && !self.varies(b) {
            return self.guard.binary(op, a, b);
        }
        fold(op, a, b).unwrap_or_else(|| {
            let dst = self.fresh(Type::Int);
            let form = Polynomial::of(Op::Binary(op), &[a, b], |arg| self.form(arg));
            self.forms.extend(form.map(|form| (dst, form)));
            body.push(Step::Inst(Inst::proven(Op::Binary(op), Some(dst), &[a, b], self.pos)));
            dst.into()
        })
    }

    /// Says whether `change` succeeds. If not, the guard is as it was.
    pub(crate) fn attempt(&mut self, change: impl FnOnce(&mut Self) -> Result<(), Obstacle>) -> bool {
        let before = (self.guard.state.clone(), self.is_doubtful);
        let succeeds = change(self).is_ok() && self.guard.can_hold();
        if !succeeds {
            (self.guard.state, self.is_doubtful) = before;
        }
        succeeds
    }

    /// Drops from `counted` what neither its stores nor the outputs need.
    pub(crate) fn prune(&self, counted: &mut Counted) {
        counted.prune(self.outputs.iter().map(|&(_, value)| value));
    }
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

    /// The first loop inside, and its place in the body.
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

    /// What each register that it assigns is computed from.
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

    /// These values, and all in the loop that they are computed from.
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

    /// Drops what neither its stores nor these values need.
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

/// New names for the registers of code that is copied.
#[derive(Default)]
pub(crate) struct Renaming(pub(crate) FxHashMap<Reg, Operand>);

impl Renaming {
    pub(crate) fn get(&self, operand: Operand) -> Operand {
        operand.reg().and_then(|reg| self.0.get(&reg).copied()).unwrap_or(operand)
    }

    pub(crate) fn fresh(&mut self, region: &mut Region<'_>, reg: Reg) -> Reg {
        let new = region.fresh(region.type_of(reg));
        self.0.insert(reg, new.into());
        new
    }

    /// Copies the instructions among `steps`, with new destinations.
    pub(crate) fn copy(&mut self, region: &mut Region<'_>, steps: &[Step]) -> Vec<Step> {
        let insts =
            steps.iter().filter_map(|step| if let Step::Inst(inst) = step { Some(inst) } else { None });
        let copy = |inst: &Inst| {
            let args = inst.args.iter().map(|&arg| self.get(arg)).collect();
            Step::Inst(Inst { args, dst: inst.dst.map(|dst| self.fresh(region, dst)), ..*inst })
        };
        insts.map(copy).collect()
    }
}

/// Offers `pass` each part of the function that has this shape. It either rearranges the region and says what
/// it did, or says what is in the way; `refusal` starts the remark for that, if there is to be one.
pub(crate) fn transform(
    func: &mut Function,
    cx: &Context<'_>,
    shape: Shape,
    refusal: Option<&str>,
    pass: impl Fn(&mut Region<'_>) -> Result<Done, Obstacle>,
) -> bool {
    // Why a loop cannot be read at all is said once, by `vectorize`.
    let explains_reading = cx.is_forced || shape == Shape::Single;
    let on_inverted = |func: &mut Function| {
        Nest::transform(func, |func, nest| {
            let (mut facts, mut taken) = (None, FxHashSet::default());
            let loops = LoopIndex::new(nest);
            for lp in &loops.all {
                if !shape.may_start(func, nest, &loops, lp)
                    || lp.blocks.iter().any(|block| taken.contains(block))
                {
                    continue;
                }
                let facts = facts.get_or_insert_with(|| read::Facts::new(func, cx, nest, &loops));
                let pos = func.blocks[lp.latches[0]].end.pos;
                let outcome = read::read(func, facts, &taken, lp, shape)
                    .map_err(|obstacle| if explains_reading { obstacle } else { UNREMARKABLE })
                    .and_then(|(mut region, blocks)| {
                        let done = pass(&mut region)?;
                        region.guard.can_hold().then_some(()).ok_or("it would trap, or is too short")?;
                        Ok((region, blocks, done))
                    });
                match outcome {
                    Ok((region, blocks, done)) => {
                        cx.did(pos, |_| done.remark().into());
                        write::write(region, lp, &blocks, &done);
                        taken.extend(blocks.into_iter().chain([lp.preheader]));
                    }
                    Err(UNREMARKABLE) => {}
                    Err(obstacle) => refusal
                        .into_iter()
                        .for_each(|refusal| cx.missed(pos, |_| format!("{refusal}: {obstacle}"))),
                }
            }
            !taken.is_empty()
        })
    };
    if !cx.is_forced {
        return on_inverted(func);
    }
    // Alone, a pass meets loops with their tests in front.
    let mut inverted = func.clone();
    loop_invert::invert(&mut inverted, |_| {});
    crate::cleanup::simplify_cfg(&mut inverted);
    let changed = on_inverted(&mut inverted);
    if changed {
        *func = inverted;
    }
    changed
}
