//! IR registers as Cranelift values.

use cranelift_codegen::ir::immediates::Ieee64;
use cranelift_codegen::ir::{self, InstBuilder, InstructionData, Value, types};
use cranelift_entity::SecondaryMap;
use cranelift_frontend::Variable;
use tierce_ir::internal::{Dominators, SLOT_BYTES};
use tierce_ir::{BlockId, Cfg, Function, Inst, Op, Operand, Reg, Type};

use super::Translator;
use super::extensions::{self, Extension};

/// Cranelift's SSA construction and its register allocator take time and memory for each variable in each block. The
/// registers that do not fit this budget live in the frame.
const MAX_TABLE_CELLS: usize = 16 << 20;

/// Most registers need no SSA construction: each use sees the value assigned last in translation order.
pub(super) struct Registers {
    /// Whether several assignments, or the initial zero, may reach a use.
    merges: SecondaryMap<Reg, bool>,
    /// Whether some use comes in a block that has not yet assigned it.
    crosses_blocks: SecondaryMap<Reg, bool>,
    /// The `i32`s that are always held in 64 bits.
    extensions: SecondaryMap<Reg, Option<Extension>>,
    variables: SecondaryMap<Reg, Option<Variable>>,
    values: SecondaryMap<Reg, Option<Value>>,
    /// The registers that live in the frame. The prologue takes this list, and gives each one of the `slots`.
    in_frame: Vec<Reg>,
    slots: SecondaryMap<Reg, Option<ir::StackSlot>>,
}

impl Registers {
    /// The registers in `resumed` are also assigned where the interpreter enters a loop.
    pub(super) fn new<'r>(func: &Function, cfg: &Cfg, resumed: impl Iterator<Item = &'r Reg>) -> Self {
        let dominators = Dominators::new(cfg);
        let mut assignments = SecondaryMap::<Reg, u32>::new();
        let mut merges = SecondaryMap::<Reg, bool>::new();
        let mut assigned_in = SecondaryMap::<Reg, Option<BlockId>>::new();
        for &param in &func.params {
            assignments[param] = 1;
            assigned_in[param] = Some(BlockId::ENTRY);
        }
        func.insts().filter_map(|inst| inst.dst).for_each(|dst| assignments[dst] += 1);
        resumed.for_each(|&reg| merges[reg] = true);
        let mut crosses_blocks = merges.clone();
        let mut clif_blocks = 0;
        for &id in cfg.order() {
            let block = &func.blocks[id];
            let mut note_use = |reg: Reg, assigned_in: Option<BlockId>| {
                if assigned_in != Some(id) {
                    crosses_blocks[reg] = true;
                    merges[reg] |=
                        !assigned_in.is_some_and(|at| assignments[reg] == 1 && dominators.dominates(at, id));
                }
            };
            for inst in &block.insts {
                inst.uses().for_each(|reg| note_use(reg, assigned_in[reg]));
                if let Some(dst) = inst.dst {
                    assigned_in[dst] = Some(id);
                }
            }
            block.end.uses().for_each(|reg| note_use(reg, assigned_in[reg]));
            let branches =
                |inst: &&Inst| inst.may_trap() && !matches!(inst.op, Op::LoadLinear(_) | Op::StoreLinear(_));
            clif_blocks += 1 + 2 * block.insts.iter().filter(branches).count();
        }
        let mut in_frame = super::frame_locals::in_frame(func);
        in_frame.retain(|&reg| !matches!(func.regs[reg].ty, Type::Vector(_)) && !func.regs[reg].is_spilled);
        in_frame.extend(func.regs.keys().filter(|&reg| func.regs[reg].is_spilled));
        let mut is_variable = merges.clone();
        in_frame.iter().for_each(|&reg| is_variable[reg] = false);
        let variables =
            func.regs.keys().filter(|&reg| is_variable[reg] && !matches!(func.regs[reg].ty, Type::Vector(_)));
        in_frame.extend(super::frame_locals::least_used(
            func,
            variables.collect(),
            MAX_TABLE_CELLS / clif_blocks,
        ));
        let mut extensions = extensions::choose(func, &merges);
        in_frame.iter().for_each(|&reg| extensions[reg] = None);
        Self {
            extensions,
            merges,
            crosses_blocks,
            variables: SecondaryMap::new(),
            values: SecondaryMap::new(),
            in_frame,
            slots: SecondaryMap::new(),
        }
    }

    /// Whether it is held as a plain value of either width, with neither a variable nor a slot.
    pub(super) fn has_one_value(&self, reg: Reg) -> bool {
        !self.merges[reg] && self.slots[reg].is_none() && self.extensions[reg].is_none()
    }

    pub(super) fn extension(&self, reg: Reg) -> Option<Extension> {
        self.extensions[reg]
    }

    /// Makes a register that holds `old` as a plain value hold `new`, which is equal.
    pub(super) fn replace_value(&mut self, reg: Reg, old: Value, new: Value) {
        if self.values[reg] == Some(old) {
            self.values[reg] = Some(new);
        }
    }

    /// Whether a block may read the value that another has left in it.
    pub(super) fn crosses_blocks(&self, reg: Reg) -> bool {
        self.crosses_blocks[reg]
    }
}

/// The type of the machine register that holds a value of this type.
pub(super) fn machine_type(ty: Type) -> ir::Type {
    match ty {
        Type::Float => types::F64,
        Type::F32 => types::F32,
        Type::I32 => types::I32,
        Type::Vector(lanes) => super::vectors::vector_type(lanes),
        Type::Int | Type::Byte | Type::Block(_) | Type::Struct(_) | Type::Func(_) | Type::Any => types::I64,
    }
}

impl Translator<'_, '_> {
    pub(super) fn allocate_frame_locals(&mut self) {
        for reg in std::mem::take(&mut self.registers.in_frame) {
            let info = &self.func.regs[reg];
            let bytes = machine_type(info.ty).bytes().max(SLOT_BYTES as u32);
            let slot = self.b.create_sized_stack_slot(ir::StackSlotData::new(
                ir::StackSlotKind::ExplicitSlot,
                bytes,
                bytes.ilog2() as u8,
            ));
            self.registers.slots[reg] = Some(slot);
            if self.registers.merges[reg] && !info.is_spilled {
                let zero = self.int(0);
                self.b.ins().stack_store(types::I64, zero, slot, 0);
            }
        }
    }

    /// A variable that was never assigned reads as zero, as a register must.
    fn variable(&mut self, reg: Reg) -> Variable {
        let ty = self.held_type(reg);
        *self.registers.variables[reg].get_or_insert_with(|| self.b.declare_var(ty))
    }

    fn held_type(&self, reg: Reg) -> ir::Type {
        if self.registers.extensions[reg].is_some() {
            types::I64
        } else {
            machine_type(self.func.regs[reg].ty)
        }
    }

    pub(super) fn define(&mut self, reg: Reg, mut value: Value) {
        if self.registers.extension(reg) == Some(Extension::Zeros) {
            value = self.zero_extended(value);
        }
        let ty = self.held_type(reg);
        if let Some(slot) = self.registers.slots[reg] {
            let value = self.convert(value, ty);
            self.b.ins().stack_store(types::I64, value, slot, 0);
        } else if self.registers.merges[reg] {
            let (variable, value) = (self.variable(reg), self.convert(value, ty));
            self.b.def_var(variable, value);
        } else {
            self.registers.values[reg] = Some(value);
        }
    }

    /// An operand in whichever width it is held. A float constant counts as a `float`.
    pub(super) fn held(&mut self, operand: Operand) -> Value {
        let value = self.contents(operand);
        if self.is_zero_extended(operand) { self.convert(value, types::I32) } else { value }
    }

    /// An `i32` as an `int` that is not negative.
    pub(super) fn without_sign(&mut self, operand: Operand) -> Value {
        if self.is_zero_extended(operand) {
            return self.contents(operand);
        }
        let narrow = self.value_as(operand, types::I32);
        self.zero_extended(narrow)
    }

    fn is_zero_extended(&self, operand: Operand) -> bool {
        operand.reg().is_some_and(|reg| self.registers.extension(reg) == Some(Extension::Zeros))
    }

    fn contents(&mut self, operand: Operand) -> Value {
        match operand {
            Operand::Reg(reg) if let Some(slot) = self.registers.slots[reg] => {
                self.b.ins().stack_load(types::I64, machine_type(self.func.regs[reg].ty), slot, 0)
            }
            Operand::Reg(reg) if self.registers.merges[reg] => {
                let variable = self.variable(reg);
                self.b.use_var(variable)
            }
            Operand::Reg(reg) => self.registers.values[reg].expect("its assignment dominates its uses"),
            Operand::Float(bits) => self.b.ins().f64const(Ieee64::with_bits(bits)),
            Operand::Int(_) | Operand::Null(_) | Operand::Func(_) | Operand::Text(_) => {
                self.int(operand.bits().unwrap_or(0) as i64)
            }
        }
    }

    /// The instruction that gave a value.
    pub(super) fn definition(&self, value: Value) -> Option<InstructionData> {
        let dfg = &self.b.func.dfg;
        Some(dfg.insts[dfg.value_def(dfg.resolve_aliases(value)).inst()?])
    }
}
