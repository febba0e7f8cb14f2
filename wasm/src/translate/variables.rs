//! Locals and globals.

use rustc_hash::FxHashMap;
use tierce_ir::{GlobalId, Op, Operand, Reg, Space, Type};
use wasmparser::FunctionBody;

use super::Translation;
use crate::{GlobalPlace, Symbols, ValType};

/// A few bytes can declare 50,000 locals, so each gets its register when it is first used.
pub(super) struct Locals {
    registers: FxHashMap<u32, Reg>,
    /// For each run of declared locals, the index after its last, and their type.
    runs: Vec<(u32, Type)>,
}

impl Locals {
    pub(super) fn new(params: &[Reg], body: &FunctionBody<'_>) -> wasmparser::Result<Self> {
        let (mut end, mut runs) = (params.len() as u32, Vec::new());
        for run in body.get_locals_reader()? {
            let (count, ty) = run?;
            end += count;
            runs.push((end, ValType::of(ty).lowered()));
        }
        Ok(Self { registers: (0..).zip(params.iter().copied()).collect(), runs })
    }
}

impl Translation<'_> {
    fn local(&mut self, index: u32) -> Reg {
        let Locals { registers, runs } = &mut self.locals;
        let declare = || self.code.local(index, runs[runs.partition_point(|&(end, _)| end <= index)].1);
        *registers.entry(index).or_insert_with(declare)
    }

    pub(super) fn get_local(&mut self, index: u32) {
        let local = self.local(index);
        self.push_result(local);
    }

    pub(super) fn set_local(&mut self, index: u32) {
        let (local, value) = (self.local(index), self.pop());
        self.copy_locals(|entry| entry == local.into());
        self.code.assign_popped(local, value);
    }

    pub(super) fn load_global(&mut self, global: GlobalId, ty: Type) -> Operand {
        self.code.compute(Op::Load(Space::Global(global)), ty, &[])
    }

    /// The space that has a global's value, and the struct that holds it if it is shared.
    fn global_cell(&mut self, index: u32) -> (Space, Option<Operand>) {
        let (symbols, ty) = (&self.module.symbols, self.module.globals[index as usize].ty.value);
        match symbols.globals[index as usize] {
            GlobalPlace::Own(global) => (Space::Global(global), None),
            GlobalPlace::Shared(global) => {
                let holder = self.load_global(global, Type::Struct(symbols.shared));
                (Space::Field(symbols.shared, Symbols::shared_field(ty)), Some(holder))
            }
        }
    }

    pub(super) fn get_global(&mut self, index: u32) {
        let global = &self.module.globals[index as usize];
        let ty = global.ty.value.lowered();
        let value =
            match global.init.as_ref().filter(|_| !global.ty.is_mutable).and_then(|init| init.literal()) {
                Some(0) => Operand::zero(ty),
                Some(bits) => Operand::number(ty, bits),
                None => {
                    let (space, holder) = self.global_cell(index);
                    self.code.compute(Op::Load(space), ty, holder.as_slice())
                }
            };
        self.push(value, ty);
    }

    pub(super) fn set_global(&mut self, index: u32) {
        let value = self.pop();
        match self.global_cell(index) {
            (space, Some(holder)) => self.code.emit(Op::Store(space), None, &[holder, value]),
            (space, None) => self.code.emit(Op::Store(space), None, &[value]),
        }
    }
}
