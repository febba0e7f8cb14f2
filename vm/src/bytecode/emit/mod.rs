//! From source-form IR to bytecode.

mod instructions;
mod terminators;

use std::sync::atomic::AtomicU32;

use cranelift_entity::SecondaryMap;
use tierce_abi::{Action, CounterMap, PollPlan};
use tierce_ir::{BlockId, Cfg, FuncId, Function, Loc, Operand, Program, Reg};
use tierce_opt::internal::Liveness;

use super::fuse::fuse;
use super::instr::{Bytecode, CalleePtr, Instr, Slot};
use super::slots::{self, Slots};

/// What a procedure's bytecode is made for. It holds the addresses of the callees and the counters.
#[derive(Clone, Copy)]
pub(crate) struct Linkage<'a> {
    pub(crate) program: &'a Program,
    pub(crate) callee: &'a dyn Fn(FuncId) -> CalleePtr,
    /// Only if the procedure is profiled.
    pub(crate) counters: Option<CounterArray<'a>>,
    /// Whether the work between two polls must be bounded.
    pub(crate) is_interruptible: bool,
    /// Whether entries and loops must poll for other threads.
    pub(crate) has_threads: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct CounterArray<'a> {
    pub(crate) map: &'a CounterMap,
    pub(crate) counts: &'a [AtomicU32],
}

struct Emitter<'a> {
    linkage: Linkage<'a>,
    func: &'a Function,
    cfg: &'a Cfg,
    polls: PollPlan,
    slots: Slots,
    code: Bytecode,
    loc: Loc,
    previous: Previous,
    /// The operands of what is being translated.
    operands: &'a [Operand],
    /// Jumps, and the blocks to which they lead.
    jumps: Vec<(usize, BlockId)>,
}

/// Whether the last instruction may fuse with the next.
#[derive(Clone, Copy)]
enum Previous {
    /// It may not, as the next starts a block.
    None,
    Fusable,
    /// It may, and its result is in a short-lived register, which the fused instruction need not write.
    AssignsTemporary(Reg),
}

/// `None` if the procedure has more live values than a frame can address.
pub(crate) fn translate(linkage: Linkage<'_>, func: &Function, liveness: &Liveness) -> Option<Bytecode> {
    let cfg = &Cfg::new(func);
    let slots = slots::assign(func, cfg, liveness)?;
    let code = Bytecode {
        instrs: Default::default(),
        locs: Default::default(),
        extent: slots.extent,
        slots: slots.of.clone(),
        actions: Default::default(),
        switches: Default::default(),
    };
    let polls = linkage.is_interruptible.then(|| PollPlan::interpreted(linkage.program, func, cfg));
    let mut e = Emitter {
        linkage,
        func,
        cfg,
        polls: polls.unwrap_or_default(),
        slots,
        code,
        loc: func.loc,
        previous: Previous::None,
        operands: &[],
        jumps: vec![],
    };
    e.tick(BlockId::ENTRY);
    // A register that is read before it is assigned holds zero.
    let mut is_param = SecondaryMap::<Reg, bool>::new();
    func.params.iter().for_each(|&param| is_param[param] = true);
    for reg in liveness.live_in(BlockId::ENTRY).filter(|&reg| !is_param[reg]) {
        if !e.slots.short_lived[reg] {
            e.push(Instr::Const { d: e.slots.of[reg], k: 0 });
        }
    }
    let mut starts = SecondaryMap::<BlockId, usize>::new();
    for (rank, &id) in cfg.order().iter().enumerate() {
        (starts[id], e.previous) = (e.code.instrs.len(), Previous::None);
        if id != BlockId::ENTRY {
            e.tick(id);
        }
        e.block(id, cfg.order().get(rank + 1).copied());
    }
    for (at, target) in std::mem::take(&mut e.jumps) {
        e.patch_jump(at, starts[target]);
    }
    Some(e.code)
}

/// The code of an `extern`, for calls that do not know that it is one.
pub(crate) fn forward_to_host(id: FuncId, params: usize) -> Option<Bytecode> {
    let extent = usize::from(Slot::try_from(params.max(1)).ok()?);
    // Like every call that may take long, it polls.
    let instrs = vec![Instr::Poll, Instr::CallHost { d: 0, a: 0, id }, Instr::Return { a: 0 }];
    Some(Bytecode {
        instrs,
        locs: Default::default(),
        extent,
        slots: Default::default(),
        actions: Default::default(),
        switches: Default::default(),
    })
}

impl Emitter<'_> {
    /// Adds an instruction, fused with the previous one if possible, and returns its index.
    fn push(&mut self, mut instr: Instr) -> usize {
        let temporary = match self.previous {
            Previous::AssignsTemporary(reg) if self.operands.contains(&reg.into()) => {
                Some(self.slots.of[reg])
            }
            Previous::AssignsTemporary(_) | Previous::Fusable | Previous::None => None,
        };
        if !matches!(self.previous, Previous::None)
            && let Some(&last) = self.code.instrs.last()
            && let Some(fused) = fuse(last, instr, temporary)
        {
            self.code.instrs.pop();
            self.code.locs.pop();
            instr = fused;
        }
        self.previous = Previous::Fusable;
        self.code.instrs.push(instr);
        self.code.locs.push(self.loc);
        self.code.instrs.len() - 1
    }

    fn patch_jump(&mut self, jump: usize, target: usize) {
        let distance = (target as isize - jump as isize - 1) * size_of::<Instr>() as isize;
        *self.code.instrs[jump].distance_mut().expect("it is a jump") = distance as i32;
    }

    fn tick(&mut self, block: BlockId) {
        if let Some(countdown) = self.counter(|map| map.countdown(block)) {
            self.push(Instr::Tick { block, countdown });
        }
    }

    /// The address of a counter, if the procedure is profiled. It may also be used to reach the counters after that
    /// one.
    fn counter(&self, index: impl FnOnce(&CounterMap) -> Option<usize>) -> Option<*const AtomicU32> {
        let counters = self.linkage.counters?;
        Some(counters.counts[index(counters.map)?..].as_ptr())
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

    /// Fills the outgoing slots, and returns the first.
    fn pass(&mut self, args: &[Operand]) -> Slot {
        for (position, &arg) in args.iter().enumerate() {
            self.copy(self.slots.outgoing + position as Slot, arg);
        }
        self.slots.outgoing
    }

    fn runtime_call(&mut self, d: Slot, action: Action) -> Instr {
        self.code.actions.push(action);
        Instr::RuntimeCall { d, a: self.slots.outgoing, action: self.code.actions.len() as u32 - 1 }
    }

    fn block(&mut self, id: BlockId, next: Option<BlockId>) {
        let block = &self.func.blocks[id];
        let polls = self.linkage.is_interruptible || self.linkage.has_threads;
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
                if let Some(dst) = inst.dst.filter(|&dst| self.slots.short_lived[dst]) {
                    self.previous = Previous::AssignsTemporary(dst);
                }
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

    /// The slot of an indirect call's procedure value, which is also profiled.
    fn callee(&mut self, value: Operand) -> Slot {
        let a = self.slot(value, 0);
        if let Some(vote) = self.counter(|map| map.vote(self.loc)) {
            self.push(Instr::Vote { a, vote: vote.cast() });
        }
        a
    }
}
