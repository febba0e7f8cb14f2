//! From source-form IR to bytecode.

mod instructions;
mod terminators;

use std::sync::atomic::AtomicU32;

use cranelift_entity::SecondaryMap;
use tierce_abi::{Action, PollPlan};
use tierce_ir::{BlockId, Cfg, Function, Loc, Op, Operand, Reg};

use super::bytecode::{Bytecode, Instr, Slot};
use super::fuse::fuse;
use super::slots::{self, Slots, outgoing_operands};
use crate::module::{Procedure, Shared};
use crate::tiering::Counters;

struct Emitter<'a> {
    module: &'a Shared,
    func: &'a Function,
    cfg: &'a Cfg,
    counters: Option<&'a Counters>,
    polls: PollPlan,
    slots: Slots,
    code: Bytecode,
    loc: Loc,
    /// Whether the last instruction may fuse with the next, and the fleeting register that it assigns.
    open: Option<Option<Reg>>,
    /// The operands of what is being translated.
    operands: &'a [Operand],
    /// Jumps, and the blocks to which they lead.
    jumps: Vec<(usize, BlockId)>,
}

/// `None` if the procedure has more live values than a frame can address.
pub(crate) fn translate(
    module: &Shared,
    func: &Function,
    cfg: &Cfg,
    counters: Option<&Counters>,
) -> Option<Bytecode> {
    let liveness = module.procedure(func.origin).liveness(func);
    let slots = slots::assign(func, cfg, liveness)?;
    let code = Bytecode {
        instrs: Default::default(),
        locs: Default::default(),
        extent: slots.extent,
        slots: slots.of.clone(),
        actions: Default::default(),
        switches: Default::default(),
    };
    let polls = module.config.interruptible.then(|| PollPlan::interpreted(&module.program, func, cfg));
    let mut e = Emitter {
        module,
        func,
        cfg,
        counters,
        polls: polls.unwrap_or_default(),
        slots,
        code,
        loc: func.loc,
        open: None,
        operands: &[],
        jumps: vec![],
    };
    e.tick(BlockId::ENTRY);
    let mut is_param = SecondaryMap::<Reg, bool>::new();
    func.params.iter().for_each(|&param| is_param[param] = true);
    for reg in liveness.live_in(BlockId::ENTRY).filter(|&reg| !is_param[reg]) {
        if !e.slots.fleeting[reg] {
            e.push(Instr::Const { d: e.slots.of[reg], k: 0 });
        }
    }
    let mut starts = SecondaryMap::<BlockId, usize>::new();
    for (rank, &id) in cfg.order().iter().enumerate() {
        (starts[id], e.open) = (e.code.instrs.len(), None);
        if id != BlockId::ENTRY {
            e.tick(id);
        }
        e.block(id, cfg.order().get(rank + 1).copied());
    }
    for (at, target) in std::mem::take(&mut e.jumps) {
        e.aim(at, starts[target]);
    }
    Some(e.code)
}

/// The code of an `extern`, for calls that do not know that it is one.
pub(crate) fn forward_to_host(procedure: &Procedure) -> Option<Bytecode> {
    let extent = usize::from(Slot::try_from(procedure.params.max(1)).ok()?);
    // Like every call that may take long, it polls.
    let instrs = vec![Instr::Poll, Instr::Perform { d: 0, a: 0, action: 0 }, Instr::Return { a: 0 }];
    Some(Bytecode {
        instrs,
        locs: Default::default(),
        extent,
        slots: Default::default(),
        actions: vec![Action::Host(procedure.id)],
        switches: Default::default(),
    })
}

impl<'a> Emitter<'a> {
    /// Gives the instruction's index.
    fn push(&mut self, mut instr: Instr) -> usize {
        if let (Some(fleeting), Some(&last)) = (self.open, self.code.instrs.last()) {
            let temporary =
                fleeting.filter(|&reg| self.operands.contains(&reg.into())).map(|reg| self.slots.of[reg]);
            if let Some(fused) = fuse(last, instr, temporary) {
                self.code.instrs.pop();
                self.code.locs.pop();
                instr = fused;
            }
        }
        self.open = Some(None);
        self.code.instrs.push(instr);
        self.code.locs.push(self.loc);
        self.code.instrs.len() - 1
    }

    fn aim(&mut self, jump: usize, target: usize) {
        let distance = (target as isize - jump as isize - 1) * size_of::<Instr>() as isize;
        *self.code.instrs[jump].distance_mut().expect("it is a jump") = distance as i32;
    }

    fn tick(&mut self, block: BlockId) {
        if let Some(countdown) = self.counter(|counters| counters.map.countdown(block)) {
            self.push(Instr::Tick { block, countdown });
        }
    }

    /// The pointer may also reach the counters after this one.
    fn counter(&self, index: impl FnOnce(&Counters) -> Option<usize>) -> Option<*const AtomicU32> {
        let counters = self.counters?;
        Some(counters.counts[index(counters)?..].as_ptr())
    }

    /// The slot of an operand; a constant goes to the scratch slot with this number.
    fn slot(&mut self, operand: Operand, scratch: Slot) -> Slot {
        let slot = operand.reg().map_or(self.slots.scratch + scratch, |reg| self.slots.of[reg]);
        self.copy(slot, operand);
        slot
    }

    fn copy(&mut self, d: Slot, operand: Operand) {
        match operand.reg().map(|reg| self.slots.of[reg]) {
            Some(a) if a == d => {}
            Some(a) => _ = self.push(Instr::Move { d, a }),
            None => _ = self.push(Instr::Const { d, k: operand.bits().unwrap_or(0) }),
        }
    }

    /// Fills the outgoing slots, and gives the first.
    fn pass(&mut self, op: Op, args: &[Operand]) -> Slot {
        for (position, &arg) in outgoing_operands(op, args).unwrap_or_default().iter().enumerate() {
            self.copy(self.slots.outgoing + position as Slot, arg);
        }
        self.slots.outgoing
    }

    fn perform(&mut self, d: Slot, action: Action) -> Instr {
        self.code.actions.push(action);
        Instr::Perform { d, a: self.slots.outgoing, action: self.code.actions.len() as u32 - 1 }
    }

    fn block(&mut self, id: BlockId, next: Option<BlockId>) {
        let block = &self.func.blocks[id];
        let polls = self.module.config.interruptible || self.module.layout.has_threads;
        if polls && (id == BlockId::ENTRY || self.cfg.is_cycle_head(id)) {
            self.loc = if id == BlockId::ENTRY { self.func.loc } else { block.end.pos.loc };
            self.push(Instr::Poll);
        }
        for (index, inst) in block.insts.iter().enumerate() {
            (self.loc, self.operands) = (inst.pos.loc, &inst.args);
            self.poll_before(id, index);
            let d = inst.dst.map_or(self.slots.scratch, |dst| self.slots.of[dst]);
            if let Some(instr) = self.inst(inst, d) {
                self.push(instr);
                self.open = Some(inst.dst.filter(|&dst| self.slots.fleeting[dst]));
            }
        }
        (self.loc, self.operands) = (block.end.pos.loc, &block.end.args);
        self.poll_before(id, block.insts.len());
        self.terminator(id, next);
    }

    fn poll_before(&mut self, block: BlockId, index: usize) {
        if self.polls.before(block, index) {
            self.push(Instr::Poll);
        }
    }

    fn callee(&mut self, value: Operand) -> Slot {
        let a = self.slot(value, 0);
        if let Some(vote) = self.counter(|counters| counters.map.vote(self.loc)) {
            self.push(Instr::Vote { a, vote: vote.cast() });
        }
        a
    }
}
