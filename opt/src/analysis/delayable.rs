//! Delayable assignments: those that are made on every path to a point, and could be made at that point instead.
//!
//! An assignment must come before a use or another assignment of its target, and before a write to anything
//! that it reads. It is never delayed into a cycle.

use cranelift_entity::SecondaryMap;
use smallvec::SmallVec;
use tierce_ir::{BlockId, Cfg, Function, Inst, Op, Operand, Reg, Space, Terminator};

use super::accesses::is_movable;
use super::expressions::{Expression, expression};
use super::facts::Facts;
use super::memory::Memory;
use crate::dataflow::{Analysis, At, Direction, Intersection};

pub(crate) struct Delayable<'a> {
    memory: &'a Memory<'a>,
    cfg: &'a Cfg,
    pub(crate) facts: Facts<(Reg, Expression)>,
    /// The first instruction that makes each.
    pub(crate) examples: Vec<Inst>,
    by_target: SecondaryMap<Reg, SmallVec<[u32; 2]>>,
}

fn assignment(inst: &Inst) -> Option<(Reg, Expression)> {
    let dst = inst.dst.filter(|&dst| is_movable(inst) && !inst.args.contains(&dst.into()))?;
    Some((dst, expression(inst.op, &inst.args)))
}

impl<'a> Delayable<'a> {
    /// For the assignments that `is_wanted` accepts.
    pub(crate) fn new(
        func: &Function,
        cfg: &'a Cfg,
        memory: &'a Memory<'a>,
        is_wanted: impl Fn(&Inst) -> bool,
    ) -> Self {
        let mut this =
            Self { memory, cfg, facts: Facts::new(), examples: Vec::new(), by_target: SecondaryMap::new() };
        for inst in func.insts().filter(|inst| is_wanted(inst)) {
            let Some(key @ (target, _)) = assignment(inst) else { continue };
            let cell = inst.loaded_space().map(|space| (space, inst.common_address()));
            // A cell cannot be read once its block is freed.
            let length = match cell {
                Some((Space::Cell(ty), [block, ..])) => {
                    Some((Space::Length(ty), std::slice::from_ref(block)))
                }
                _ => None,
            };
            let operands = inst.args.iter().copied().chain([Operand::Reg(target)]);
            if this.facts.intern(key, operands, cell.into_iter().chain(length)) == this.examples.len() {
                this.by_target[target].push(this.examples.len() as u32);
                this.examples.push(inst.clone());
            }
        }
        this
    }

    /// The assignment that an instruction makes.
    pub(crate) fn made_by(&self, inst: &Inst) -> Option<usize> {
        inst.dst
            .filter(|&dst| !self.by_target[dst].is_empty())
            .and_then(|_| self.facts.id(&assignment(inst)?))
    }

    fn stop_for(&self, uses: impl Iterator<Item = Reg>, fact: &mut Intersection) {
        uses.flat_map(|reg| &self.by_target[reg]).for_each(|&id| fact.remove(id as usize));
    }

    /// Removes the assignments that must come before the instruction.
    pub(crate) fn stop_at(&self, inst: &Inst, fact: &mut Intersection) {
        // An allocation in the frame overwrites the object that it made before, which a delayed load might read.
        let is_on_heap =
            matches!(inst.op, Op::NewBlock(_) | Op::NewStruct(_) | Op::NewString | Op::Resize(_));
        if inst.allocates() && !is_on_heap {
            fact.clear();
        }
        self.stop_for(inst.uses(), fact);
        self.facts.kill(inst, self.memory, fact);
    }
}

impl Analysis for Delayable<'_> {
    type Fact = Intersection;
    const DIRECTION: Direction = Direction::Forward;

    fn boundary(&self) -> Intersection {
        Intersection::empty(self.examples.len())
    }

    fn instruction(&self, _: At, inst: &Inst, fact: &mut Intersection) {
        self.stop_at(inst, fact);
        fact.extend(self.made_by(inst));
    }

    fn terminator(&self, _: BlockId, end: &Terminator, fact: &mut Intersection) {
        self.stop_for(end.uses(), fact);
    }

    fn edge(&self, _: BlockId, end: &Terminator, edge: usize, fact: &mut Intersection) -> bool {
        if self.cfg.is_cycle_head(end.edges[edge].target) {
            fact.clear();
        }
        true
    }
}
