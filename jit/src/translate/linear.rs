//! Accesses to a linear memory that has a guard region. They make no check: the runtime turns a fault into the trap.
//!
//! Cranelift keeps each such access, and keeps them in order, because its flags say that it may trap. It may merge a
//! load into a later instruction, but never past another access. So a fault belongs to the latest access whose source
//! location is at or before that of the faulting instruction.

use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, SourceLoc, Type, Value};
use cranelift_module::Module;
use tierce_abi::BLOCK_HEADER_BYTES;
use tierce_ir::internal::{GUARD_BYTES, LinearAccess};
use tierce_ir::{ByteFormat, Operand, Pos};

use super::{Translated, Translator};

/// Its trap code marks the instructions that may fault. No other access has one.
const MAY_FAULT: MemFlagsData = MemFlagsData::new();

impl Translated {
    /// The position of the access that an instruction with this source location makes.
    pub(crate) fn access_at(&self, location: SourceLoc) -> Option<Pos> {
        let place = (!location.is_default()).then_some(location.bits() as usize)?;
        let latest = self.accesses[..self.accesses.partition_point(|&access| access <= place)].last()?;
        Some(self.places[*latest].1)
    }
}

impl Translator<'_, '_> {
    pub(super) fn load_linear(
        &mut self,
        access: LinearAccess,
        memory: Operand,
        address: Operand,
        ty: Type,
    ) -> Value {
        let (base, offset) = self.begin_access(access, memory, address);
        let load = self.b.ins();
        match access.format {
            ByteFormat::I8 => load.sload8(ty, MAY_FAULT, base, offset),
            ByteFormat::U8 => load.uload8(ty, MAY_FAULT, base, offset),
            ByteFormat::I16 => load.sload16(ty, MAY_FAULT, base, offset),
            ByteFormat::U16 => load.uload16(ty, MAY_FAULT, base, offset),
            ByteFormat::U32 => load.uload32(MAY_FAULT, base, offset),
            ByteFormat::I32 => load.load(I32, MAY_FAULT, base, offset),
            ByteFormat::I64 | ByteFormat::F32 | ByteFormat::F64 => load.load(ty, MAY_FAULT, base, offset),
            ByteFormat::Reserved(never) => never.unreachable(),
        }
    }

    pub(super) fn store_linear(
        &mut self,
        access: LinearAccess,
        memory: Operand,
        address: Operand,
        value: Operand,
    ) {
        let bytes = access.format.bytes();
        let value = self.stored_in(bytes.into(), value);
        let (base, offset) = self.begin_access(access, memory, address);
        // Only on x86-64 is a store that straddles the end sure to write nothing. Elsewhere its last byte is tried first.
        if bytes > 1 && self.job.module.isa().name() != "x64" {
            self.b.ins().uload8(I32, MAY_FAULT, base, offset + i32::from(bytes) - 1);
        }
        self.store_low_bytes(MAY_FAULT, bytes.into(), value, base, offset);
    }

    /// Gives the machine address, and marks what follows as this access.
    ///
    /// The address is a new value each time. So a load and a store of one place never become one instruction, which
    /// would have the store's position.
    fn begin_access(&mut self, access: LinearAccess, memory: Operand, address: Operand) -> (Value, i32) {
        assert!(
            self.func.has_guard_region && u64::from(access.offset) < GUARD_BYTES,
            "the access needs a check"
        );
        let (memory, address) = (self.value(memory), self.value_as(address, I32));
        let index = match self.constant(address) {
            Some(constant) => self.int((constant as u32).into()),
            None => self.b.ins().uextend(I64, address),
        };
        let base = self.b.ins().iadd(memory, index);
        self.out.accesses.push(self.out.places.len());
        self.mark_place();
        (base, (BLOCK_HEADER_BYTES as u32 + access.offset) as i32)
    }
}
