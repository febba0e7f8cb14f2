//! Numbers facts for a bit vector. A fact ends when a register or a cell that it mentions may be written.

use std::hash::Hash;

use cranelift_entity::SecondaryMap;
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use tierce_ir::{Function, Inst, Operand, Operands, Reg, Space};

use super::accesses::IndirectAccess;
use super::memory::Memory;
use crate::dataflow::budget::affords;

/// The most facts that one sweep over a function may have to look at.
const MAX_WORK: usize = 1 << 23;

pub(crate) struct Facts<K> {
    keys: Vec<K>,
    ids: FxHashMap<K, usize>,
    by_register: SecondaryMap<Reg, Vec<u32>>,
    /// The facts about each space's cells, each with the address of its cell.
    by_space: FxHashMap<Space, Vec<(usize, Operands)>>,
}

impl<K: Clone + Eq + Hash> Facts<K> {
    pub(crate) fn new() -> Self {
        Self {
            keys: Default::default(),
            ids: Default::default(),
            by_register: Default::default(),
            by_space: Default::default(),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.keys.len()
    }

    pub(crate) fn key(&self, id: usize) -> &K {
        &self.keys[id]
    }

    pub(crate) fn id(&self, key: &K) -> Option<usize> {
        self.ids.get(key).copied()
    }

    /// The number of a fact about these operands and cells.
    pub(crate) fn intern<'o>(
        &mut self,
        key: K,
        operands: impl IntoIterator<Item = Operand>,
        cells: impl IntoIterator<Item = (Space, &'o [Operand])>,
    ) -> usize {
        let id = self.keys.len();
        *self.ids.entry(key).or_insert_with_key(|key| {
            self.keys.push(key.clone());
            operands
                .into_iter()
                .filter_map(Operand::reg)
                .for_each(|reg| self.by_register[reg].push(id as u32));
            cells.into_iter().for_each(|(space, address)| {
                self.by_space.entry(space).or_default().push((id, address.into()))
            });
            id
        })
    }

    /// The facts about cells that the instruction may write, whatever the address.
    fn exposed(&self, inst: &Inst) -> impl Iterator<Item = (Space, &[(usize, Operands)])> {
        let own = inst.written_space().and_then(|space| self.by_space.get_key_value(&space));
        let all = (IndirectAccess::of(inst) != IndirectAccess::None).then_some(&self.by_space);
        own.into_iter().chain(all.into_iter().flatten()).map(|(&space, facts)| (space, &facts[..]))
    }

    /// The facts that mention a register.
    pub(crate) fn about(&self, reg: Reg) -> impl Iterator<Item = usize> {
        self.by_register[reg].iter().map(|&id| id as usize)
    }

    /// Removes the facts about the register and the cells that the instruction may write.
    pub(crate) fn kill(&self, inst: &Inst, memory: &Memory<'_>, holding: &mut FixedBitSet) {
        for (space, facts) in self.exposed(inst).filter(|&(space, _)| memory.graph.may_write(inst, space)) {
            for (id, address) in facts {
                if holding[*id] && memory.may_write(inst, space, address) {
                    holding.remove(*id);
                }
            }
        }
        inst.dst.into_iter().flat_map(|dst| self.about(dst)).for_each(|id| holding.remove(id));
    }

    /// Whether a pass can afford to solve for these facts.
    pub(crate) fn are_affordable(&self, func: &Function) -> bool {
        let mut work = 0;
        affords(func, self.len())
            && func.insts().all(|inst| {
                work += inst.dst.map_or(0, |dst| self.by_register[dst].len());
                work += self.exposed(inst).map(|(_, facts)| facts.len()).sum::<usize>();
                work <= MAX_WORK
            })
    }
}
