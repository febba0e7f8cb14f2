//! From source-form IR to bytecode.

mod accesses;
mod calls;
mod instructions;
mod terminators;

use std::sync::atomic::AtomicU32;

use cranelift_entity::SecondaryMap;
use tierce_abi::{Action, CounterMap, PollPlan};
use tierce_ir::internal::OpKind;
use tierce_ir::{BlockId, Cfg, FuncId, Function, Inst, LiteralId, Loc, Operand, Program, Reg};
use tierce_opt::internal::Liveness;

use super::fuse::fuse;
use super::instr::{CalleePtr, Instr, Slot};
use super::slots::{self, Slots};
use super::{Bytecode, copies};

/// What a procedure's bytecode is made for. It holds the addresses of the callees, the literals and the counters.
#[derive(Clone, Copy)]
pub(crate) struct Linkage<'a> {
    pub(crate) program: &'a Program,
    pub(crate) callee: &'a dyn Fn(FuncId) -> CalleePtr,
    pub(crate) literal: &'a dyn Fn(LiteralId) -> u64,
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
    /// An entry for each instruction since the block's start, as those may fuse with the next. It is the slot that the
    /// instruction assigns, if that is a short-lived register's. A fused instruction need not write that.
    temporaries: Vec<Option<Slot>>,
    /// What the latest call writes, if it catches.
    catch: Option<calls::Catch>,
    /// Jumps, and the blocks to which they lead.
    jumps: Vec<(usize, BlockId)>,
}

/// `None` if the procedure has more live values than a frame can address.
pub(crate) fn translate<'l>(
    linkage: Linkage<'_>,
    func: &Function,
    cfg: &Cfg,
    liveness: impl Fn() -> &'l Liveness,
) -> Option<Bytecode> {
    // Most deferred procedures run so briefly that their translation takes longer.
    let slots = slots::assign(func, cfg, &liveness, linkage.program.deferred.is_some())?;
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
        temporaries: vec![],
        catch: None,
        jumps: vec![],
    };
    e.tick(BlockId::ENTRY);
    e.clear_registers(liveness);
    let mut starts = SecondaryMap::<BlockId, usize>::new();
    for (rank, &id) in cfg.order().iter().enumerate() {
        starts[id] = e.code.instrs.len();
        e.temporaries.clear();
        if id != BlockId::ENTRY {
            e.tick(id);
        }
        e.block(id, cfg.order().get(rank + 1).copied());
    }
    for (at, target) in std::mem::take(&mut e.jumps) {
        e.patch_jump(at, starts[target]);
    }
    e.code.instrs.shrink_to_fit();
    e.code.locs.shrink_to_fit();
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
    /// Adds an instruction, fused with the previous ones if possible, and returns its index.
    fn push(&mut self, mut instr: Instr) -> usize {
        while let Some(fused) = self.take_last(|last, temporary| fuse(last, instr, temporary)) {
            instr = fused;
        }
        self.temporaries.push(None);
        self.code.instrs.push(instr);
        self.code.locs.push(self.loc);
        self.code.instrs.len() - 1
    }

    /// Removes the block's last instruction, if `absorb` makes something of it and of its temporary.
    fn take_last<R>(&mut self, absorb: impl FnOnce(Instr, Option<Slot>) -> Option<R>) -> Option<R> {
        let result = absorb(*self.code.instrs.last()?, *self.temporaries.last()?)?;
        self.temporaries.pop();
        self.code.instrs.pop();
        self.code.locs.pop();
        Some(result)
    }

    /// A register that is read before it is assigned holds zero.
    fn clear_registers<'l>(&mut self, liveness: impl Fn() -> &'l Liveness) {
        if let Some(cleared) = self.slots.cleared.clone() {
            if !cleared.is_empty() {
                self.push(Instr::Clear { from: cleared.start, to: cleared.end });
            }
            return;
        }
        let mut is_param = SecondaryMap::<Reg, bool>::new();
        self.func.params.iter().for_each(|&param| is_param[param] = true);
        for reg in liveness().live_in(BlockId::ENTRY).filter(|&reg| !is_param[reg]) {
            if !self.slots.short_lived[reg] {
                self.push(Instr::Const { d: self.slots.of[reg], k: 0 });
            }
        }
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
        if let Some(instr) = self.assignment(d, operand) {
            self.push(instr);
        }
    }

    /// The instruction for `d = operand`, unless it is there already.
    fn assignment(&self, d: Slot, operand: Operand) -> Option<Instr> {
        match operand.reg().map(|reg| self.slots.of[reg]) {
            Some(a) => (a != d).then_some(Instr::Move { d, a }),
            None => Some(Instr::Const { d, k: operand.bits().unwrap_or(0) }),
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
        let (mut next_inst, mut must_poll) = (0, false);
        for (index, inst) in block.insts.iter().enumerate() {
            must_poll |= self.polls.before(id, index);
            if index < next_inst {
                continue;
            }
            self.loc = inst.pos.loc;
            // Nothing may come between a call and its outcomes.
            if must_poll && inst.kind() != OpKind::Outcome {
                self.push(Instr::Poll);
                must_poll = false;
            }
            next_inst = index + self.statement(&block.insts[index..]);
        }
        self.loc = block.end.pos.loc;
        if must_poll || self.polls.before(id, block.insts.len()) {
            self.push(Instr::Poll);
        }
        self.terminator(id, next);
    }

    /// Translates the first of a block's remaining instructions. If those after it only pass its result on, it writes
    /// their destination in their place. Returns how many it has dealt with.
    fn statement(&mut self, insts: &[Inst]) -> usize {
        let is_temporary = |inst: &Inst| inst.dst.is_some_and(|dst| self.slots.short_lived[dst]);
        let moves = insts
            .windows(2)
            .take_while(|pair| is_temporary(&pair[0]) && copies::passes_on(&pair[0], &pair[1]));
        let moves = moves.count();
        let d = insts[moves].dst.map_or(self.slots.scratch, |dst| self.slots.of[dst]);
        let temporary = is_temporary(&insts[moves]).then_some(d);
        if let Some(instr) = self.inst(&insts[0], d, &insts[1..]) {
            self.push(instr);
            *self.temporaries.last_mut().expect("it was just added") = temporary;
        }
        1 + moves
    }
}
