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
    /// The results of its latest call. It is empty after an exception.
    pub(super) results: Vec<u64>,
    /// The exception that its latest call ended in.
    pub(super) exception: Option<u64>,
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
        let func = Some(program.body(id)).filter(|func| !func.is_extern()).ok_or(Stop::Unsupported)?;
        let mut regs = SecondaryMap::with_capacity(func.regs.len());
        func.params.iter().zip(args).for_each(|(&param, &arg)| regs[param] = arg);
        Ok(Self {
            func,
            regs,
            block: BlockId::ENTRY,
            next: 0,
            pos: func.loc.into(),
            result_reg: None,
            results: Vec::new(),
            exception: None,
            objects: Vec::new(),
        })
    }

    /// Whether the call that it waits for catches exceptions.
    pub(super) fn catches(&self) -> bool {
        self.func.blocks[self.block].catches(self.next - 1)
    }

    /// Ends the call that it waits for.
    pub(super) fn resume(&mut self, results: &[u64], exception: Option<u64>) {
        results.clone_into(&mut self.results);
        self.exception = exception;
        if let Some(dst) = self.result_reg {
            self.regs[dst] = self.result(0);
        }
    }

    pub(super) fn result(&self, index: u16) -> u64 {
        self.results.get(usize::from(index)).copied().unwrap_or(0)
    }

    /// Assigns a register. A value that is too wide for it can only come from a fault of the optimiser's.
    pub(super) fn assign(&mut self, dst: Reg, value: u64) -> Result<(), Stop> {
        self.regs[dst] = value;
        if self.func.regs[dst].ty.extend(value) == value { Ok(()) } else { Err(Stop::WrongProof) }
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
