//! One activation of a procedure.

use cranelift_entity::SecondaryMap;

use super::Stop;
use crate::{BlockId, CallTarget, CallView, FuncId, Function, Operand, Pos, Program, Reg, TrapKind};

pub(super) struct Frame<'a> {
    pub(super) func: &'a Function,
    pub(super) regs: SecondaryMap<Reg, u64>,
    pub(super) block: BlockId,
    pub(super) next: usize,
    pub(super) pos: Pos,
    /// Where the call that it waits for should put its result.
    pub(super) result_reg: Option<Reg>,
    /// The objects in this frame, by the instruction that made each.
    pub(super) objects: Vec<((BlockId, usize), u64)>,
}

impl<'a> Frame<'a> {
    pub(super) fn new(
        program: &'a Program,
        CallView { target, args }: CallView<'_, u64>,
    ) -> Result<Self, Stop> {
        let id = match target {
            CallTarget::Direct(id) => id,
            CallTarget::Indirect(_, value) => FuncId::from_value(value).ok_or(TrapKind::NullReference)?,
        };
        let func = Some(&program.functions[id]).filter(|func| !func.is_extern()).ok_or(Stop::Unsupported)?;
        let mut regs = SecondaryMap::with_capacity(func.regs.len());
        func.params.iter().zip(args).for_each(|(&param, &arg)| regs[param] = arg);
        Ok(Self {
            func,
            regs,
            block: BlockId::ENTRY,
            next: 0,
            pos: func.loc.into(),
            result_reg: None,
            objects: Vec::new(),
        })
    }

    pub(super) fn value(&self, operand: Operand) -> u64 {
        operand.reg().map_or(operand.bits().unwrap_or(0), |reg| self.regs[reg])
    }

    pub(super) fn values<'v>(&self, operands: &[Operand], values: &'v mut Vec<u64>) -> &'v [u64] {
        values.clear();
        values.extend(operands.iter().map(|&operand| self.value(operand)));
        values
    }
}
