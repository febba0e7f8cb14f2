//! The bytecode of loads and stores.

use cranelift_entity::EntityRef;
use tierce_ir::Operand;
use tierce_ir::internal::{Address, LinearAccess};

use super::Emitter;
use crate::bytecode::access::{Format, Index};
use crate::bytecode::instr::{Instr, Slot};

impl Emitter<'_> {
    /// The format is that of a block's cells. A field or a global is a whole slot, whatever its type.
    pub(super) fn load(&mut self, format: Format, d: Slot, address: Address) -> Instr {
        match address {
            Address::Global(global) => Instr::LoadGlobal { d, global: global.index() as u32 },
            Address::Memory { index } => Instr::LoadMemory { d, a: self.slot(index, 0), k: 0 },
            Address::Field { object, field, .. } => Instr::LoadField { d, a: self.slot(object, 0), field },
            Address::Length { block, .. } => Instr::LoadField { d, a: self.slot(block, 0), field: 0 },
            Address::Cell { block, index, .. } => {
                let (a, index) = self.cell(block, index);
                Instr::load(format, d, a, index)
            }
        }
    }

    pub(super) fn store(&mut self, format: Format, address: Address, value: Operand) -> Instr {
        let is_reference = matches!(format, Format::Reference);
        match address {
            Address::Global(global) => {
                let (v, global) = (self.slot(value, 0), global.index() as u32);
                if is_reference {
                    Instr::StoreGlobalRef { v, global }
                } else {
                    Instr::StoreGlobal { v, global }
                }
            }
            Address::Memory { index } => {
                Instr::StoreMemory { a: self.slot(index, 0), v: self.slot(value, 2), k: 0 }
            }
            Address::Field { object, field, .. } => {
                let (a, v) = (self.slot(object, 0), self.slot(value, 2));
                if is_reference {
                    Instr::StoreFieldRef { a, v, field }
                } else {
                    Instr::StoreField { a, v, field }
                }
            }
            Address::Length { .. } => unreachable!("the verifier refuses a store to a length"),
            Address::Cell { block, index, .. } => {
                let (a, index) = self.cell(block, index);
                self.store_in_cell(format, a, index, value)
            }
        }
    }

    pub(super) fn store_in_cell(&mut self, format: Format, a: Slot, index: Index, value: Operand) -> Instr {
        let constant = value.bits().and_then(|value| Instr::store_constant(format, a, index, value));
        // Arithmetic uses only the first two scratch slots, so the index does not read this one.
        constant.unwrap_or_else(|| Instr::store(format, a, index, self.slot(value, 2)))
    }

    /// As [`cell`](Self::cell), in a linear memory. The interpreter checks each access, even with a guard region.
    pub(super) fn linear_cell(
        &mut self,
        access: LinearAccess,
        memory: Operand,
        address: Operand,
    ) -> (Slot, Index) {
        let (a, k) = (self.slot(memory, 0), access.offset);
        let index = match address.bits() {
            Some(bits) => Index::At { k: u64::from(bits as u32) + u64::from(k) },
            None => Index::Unsigned { b: self.slot(address, 1), bias: 0, k },
        };
        (a, self.absorb_into(index))
    }

    /// The block's slot, and the index. That takes over from the last instructions, if they only compute it.
    fn cell(&mut self, block: Operand, index: Operand) -> (Slot, Index) {
        let a = self.slot(block, 0);
        let index =
            index.bits().map_or_else(|| Index::Offset { b: self.slot(index, 1), k: 0 }, |k| Index::At { k });
        (a, self.absorb_into(index))
    }

    fn absorb_into(&mut self, mut index: Index) -> Index {
        while let Some(wider) = self.take_last(|last, temporary| index.absorb(last, temporary?)) {
            index = wider;
        }
        index
    }
}
