//! Reaching definitions. The entry defines every register: as its argument, or as zero.

use std::ops::Range;

use cranelift_entity::SecondaryMap;
use fixedbitset::FixedBitSet;
use tierce_ir::{BlockId, Function, Inst, Operand, Reg};

use crate::dataflow::{Analysis, At, Direction, Union};

pub(crate) struct Reaching<'a> {
    func: &'a Function,
    /// Each with its instruction, or none for the entry. Those of one register are together, in order.
    pub(crate) definitions: Vec<(Reg, Option<At>)>,
    of_register: SecondaryMap<Reg, Range<usize>>,
}

impl<'a> Reaching<'a> {
    /// For the registers that `is_wanted` accepts.
    pub(crate) fn new(func: &'a Function, is_wanted: impl Fn(Reg) -> bool) -> Self {
        let mut definitions: Vec<_> = func.regs.keys().map(|reg| (reg, None)).collect();
        for (block, code) in &func.blocks {
            definitions.extend(
                code.insts
                    .iter()
                    .enumerate()
                    .filter_map(|(index, inst)| Some((inst.dst?, Some((block, index))))),
            );
        }
        definitions.retain(|&(reg, _)| is_wanted(reg));
        definitions.sort_unstable();
        let mut of_register = SecondaryMap::<Reg, Range<usize>>::new();
        for (id, &(reg, at)) in definitions.iter().enumerate() {
            of_register[reg] = if at.is_none() { id } else { of_register[reg].start }..id + 1;
        }
        Self { func, definitions, of_register }
    }

    /// The integer that every definition in `reaching` gives an operand.
    pub(crate) fn constant(&self, operand: Operand, reaching: &FixedBitSet) -> Option<i64> {
        let Operand::Reg(reg) = operand else { return operand.int() };
        let value = |id: usize| match self.definitions[id].1 {
            None => (!self.func.params.contains(&reg)).then_some(0),
            Some((block, index)) => self.func.blocks[block].insts[index].copied()?.int(),
        };
        let values = self.of_register[reg].clone().filter(|&id| reaching[id]).map(value);
        values.reduce(|a, b| a.filter(|_| a == b))?
    }

    fn id(&self, reg: Reg, at: Option<(BlockId, usize)>) -> Option<usize> {
        self.definitions.binary_search(&(reg, at)).ok()
    }
}

impl Analysis for Reaching<'_> {
    type Fact = Union;
    const DIRECTION: Direction = Direction::Forward;

    fn boundary(&self) -> Union {
        let mut fact = Union::empty(self.definitions.len());
        fact.extend((0..self.definitions.len()).filter(|&id| self.definitions[id].1.is_none()));
        fact
    }

    fn instruction(&self, at: At, inst: &Inst, fact: &mut Union) {
        if let Some(dst) = inst.dst {
            fact.remove_range(self.of_register[dst].clone());
            fact.extend(self.id(dst, Some(at)));
        }
    }
}
