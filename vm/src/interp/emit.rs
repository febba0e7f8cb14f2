//! From source-form IR to bytecode.

use std::sync::atomic::AtomicU32;

use cranelift_entity::{EntityRef, SecondaryMap};
use tierce_ir::{
    BlockId, Callee, Cfg, Check, Cmp, Flow, Function, Inst, Loc, Op, Operand, Reg, Space, TrapKind, Type,
};
use tierce_jit::Action;

use super::bytecode::{Bytecode, Instr, Slot, Switch};
use super::fuse::fuse;
use super::slots::{self, Slots, outgoing_operands};
use crate::module::{Procedure, Shared};
use crate::tiering::Counters;

/// A loop's test is repeated at its end, in place of a jump, if it has at most this many instructions, and
/// none has over twice as many operands.
const REPEATED_TEST: usize = 4;

struct Emitter<'a> {
    module: &'a Shared,
    func: &'a Function,
    cfg: &'a Cfg,
    counters: Option<&'a Counters>,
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
    let (instrs, locs, actions, switches) = Default::default();
    let code = Bytecode { instrs, locs, extent: slots.extent, slots: slots.of.clone(), actions, switches };
    let mut e = Emitter {
        module,
        func,
        cfg,
        counters,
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
    let instrs = vec![Instr::Perform { d: 0, a: 0, action: 0 }, Instr::Return { a: 0 }];
    let (locs, slots, switches) = Default::default();
    Some(Bytecode { instrs, locs, extent, slots, actions: vec![Action::Host(procedure.id)], switches })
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
        for inst in &block.insts {
            (self.loc, self.operands) = (inst.pos.loc, &inst.args);
            let d = inst.dst.map_or(self.slots.scratch, |dst| self.slots.of[dst]);
            if let Some(instr) = self.inst(inst, d) {
                self.push(instr);
                self.open = Some(inst.dst.filter(|&dst| self.slots.fleeting[dst]));
            }
        }
        (self.loc, self.operands) = (block.end.pos.loc, &block.end.args);
        self.terminator(id, next);
    }

    fn inst(&mut self, inst: &Inst, d: Slot) -> Option<Instr> {
        let args = &inst.args[..];
        Some(match inst.op {
            Op::Copy => {
                self.copy(d, args[0]);
                self.open = Some(None).filter(|_| self.open.is_some());
                return None;
            }
            Op::Unary(op) => Instr::unary(op, d, self.slot(args[0], 0)),
            Op::Binary(op) => {
                if let Some(signs) = self.counter(|counters| counters.map.signs_of(inst)) {
                    let a = self.slot(args[0], 0);
                    self.push(Instr::Sign { a, signs });
                }
                let special = match (args[0], args[1].bits()) {
                    (a, Some(k)) => a.reg().and_then(|a| Instr::with_constant(op, d, self.slots.of[a], k)),
                    (a, None) => a.bits().and_then(|k| Instr::from_constant(op, d, self.slot(args[1], 1), k)),
                };
                special.unwrap_or_else(|| Instr::binary(op, d, self.slot(args[0], 0), self.slot(args[1], 1)))
            }
            Op::Select => Instr::Select {
                d,
                a: self.slot(args[0], 0),
                b: self.slot(args[1], 1),
                c: self.slot(args[2], 2),
            },
            Op::Load(Space::Length(_)) if !inst.proven => Instr::Length { d, a: self.slot(args[0], 0) },
            Op::Load(space) => self.load(space, d, args),
            Op::Store(space) => self.store(space, args),
            Op::NewBlock(block) => {
                Instr::NewBlock { d, a: self.slot(args[0], 0), cell: self.module.program.types.cell(block) }
            }
            Op::NewStruct(id) => {
                Instr::NewStruct { d, a: self.pass(inst.op, args), fields: args.len() as u16, id }
            }
            Op::Fuel => Instr::Fuel,
            Op::Call(Callee::Direct(id)) if self.module.program.functions[id].is_extern() => {
                self.pass(inst.op, args);
                self.perform(d, Action::Host(id))
            }
            Op::Call(Callee::Direct(id)) => {
                Instr::Call { d, a: self.pass(inst.op, args), callee: self.module.procedure(id) }
            }
            Op::Call(Callee::Indirect(_)) => {
                Instr::CallValue { d, a: self.pass(inst.op, args), b: self.callee(args[0]) }
            }
            Op::Check(Check::Assert) => {
                let a = self.slot(args[0], 0);
                self.push(Instr::IfNeK { a, to: size_of::<Instr>() as i32, k: 0 });
                let message = if let Some(&Operand::Text(text)) = args.get(1) { Some(text) } else { None };
                self.perform(d, Action::Trap(TrapKind::AssertionFailed, message))
            }
            _ => {
                self.pass(inst.op, args);
                self.perform(d, Action::of(&self.module.program, self.func, inst))
            }
        })
    }

    fn callee(&mut self, value: Operand) -> Slot {
        let a = self.slot(value, 0);
        if let Some(vote) = self.counter(|counters| counters.map.vote(self.loc)) {
            self.push(Instr::Vote { a, vote: vote.cast() });
        }
        a
    }

    fn load(&mut self, space: Space, d: Slot, args: &[Operand]) -> Instr {
        let a = args.first().map_or(0, |&first| self.slot(first, 0));
        match space {
            Space::Global(global) => Instr::LoadGlobal { d, global: global.index() as u32 },
            Space::Memory => Instr::LoadMemory { d, a, k: 0 },
            Space::Field(_, field) => Instr::LoadField { d, a, field },
            Space::Length(_) => Instr::LoadField { d, a, field: 0 },
            Space::Cell(_) => match (self.module.program.cell_type(space), args[1].bits()) {
                (Type::Byte, _) => Instr::LoadByte { d, a, b: self.slot(args[1], 1), k: 0 },
                (_, Some(k)) => Instr::LoadAt { d, a, k },
                (_, None) => Instr::Load { d, a, b: self.slot(args[1], 1), k: 0 },
            },
        }
    }

    fn store(&mut self, space: Space, args: &[Operand]) -> Instr {
        let (a, value) = (self.slot(args[0], 0), args[space.address_len()]);
        match space {
            Space::Global(global) => Instr::StoreGlobal { c: a, global: global.index() as u32 },
            Space::Memory => Instr::StoreMemory { a, c: self.slot(value, 2), k: 0 },
            Space::Field(_, field) => Instr::StoreField { a, c: self.slot(value, 2), field },
            Space::Length(_) => unreachable!("the verifier refuses a store to a length"),
            Space::Cell(_) => {
                match (self.module.program.cell_type(space), self.slot(args[1], 1), value.bits()) {
                    (Type::Byte, b, Some(k)) => Instr::StoreByteK { a, b, k },
                    (Type::Byte, b, None) => Instr::StoreByte { a, b, c: self.slot(value, 2), k: 0 },
                    (_, b, Some(k)) => Instr::StoreK { a, b, k },
                    (_, b, None) => Instr::Store { a, b, c: self.slot(value, 2), k: 0 },
                }
            }
        }
    }

    fn terminator(&mut self, id: BlockId, next: Option<BlockId>) {
        let end = &self.func.blocks[id].end;
        let last = match &end.flow {
            Flow::Jump => {
                let target = end.edges[0].target;
                let test = &self.func.blocks[target];
                let is_test = test.insts.len() <= REPEATED_TEST
                    && test.insts.iter().all(|inst| inst.args.len() <= 2 * REPEATED_TEST)
                    && matches!(test.end.flow, Flow::Branch(_));
                return match Some(target) == next {
                    true => (),
                    false if is_test && self.counters.is_none() => self.block(target, next),
                    false => self.follow(id, 0),
                };
            }
            Flow::Branch(cmp) => return self.branch(id, *cmp, next),
            Flow::Switch(cases) => {
                let a = self.slot(end.args[0], 0);
                self.push(Instr::Switch { a, switch: self.code.switches.len() as u32 });
                self.code.switches.push(match cases[..] {
                    [first, .., last] if last.abs_diff(first) == cases.len() as u64 - 1 => {
                        Switch::Dense(first, cases.len())
                    }
                    _ => Switch::Sparse(cases.clone()),
                });
                return (0..end.edges.len()).for_each(|edge| self.follow(id, edge));
            }
            Flow::Return => {
                Instr::Return { a: end.args.first().map_or(self.slots.scratch, |&value| self.slot(value, 0)) }
            }
            &Flow::TailCall(callee) => {
                let (a, count) = (self.pass(Op::Call(callee), &end.args), end.args.len() as u16);
                match callee {
                    Callee::Direct(id) => Instr::TailCall { a, count, callee: self.module.procedure(id) },
                    Callee::Indirect(_) => {
                        Instr::TailCallValue { a, count: count - 1, b: self.callee(end.args[0]) }
                    }
                }
            }
            Flow::Unreachable => self.perform(0, Action::Trap(TrapKind::AssertionFailed, None)),
        };
        self.push(last);
    }

    fn branch(&mut self, id: BlockId, cmp: Cmp, next: Option<BlockId>) {
        let end = &self.func.blocks[id].end;
        let (a, b) = (end.args[0], end.args[1]);
        let (cmp, a, b) = if a.reg().is_none() { (cmp.swapped(), b, a) } else { (cmp, a, b) };
        let (a, b) = (self.slot(a, 0), b.bits().map_or_else(|| Ok(self.slot(b, 1)), Err));
        if self.counters.is_some() {
            let branch = self.push(Instr::branch(cmp, false, a, b));
            self.follow(id, 0);
            self.aim(branch, self.code.instrs.len());
            return self.follow(id, 1);
        }
        let taken = usize::from(Some(end.edges[0].target) == next);
        let branch = self.push(Instr::branch(cmp, taken == 0, a, b));
        self.jumps.push((branch, end.edges[taken].target));
        if Some(end.edges[1 - taken].target) != next {
            self.follow(id, 1 - taken);
        }
    }

    /// One instruction that counts an edge, if that is wanted, and takes it.
    fn follow(&mut self, id: BlockId, edge: usize) {
        let counter = self.counter(|counters| Some(counters.map.edges(id)? + edge));
        let jump =
            self.push(counter.map_or(Instr::Jump { to: 0 }, |counter| Instr::CountJump { to: 0, counter }));
        self.jumps.push((jump, self.func.blocks[id].end.edges[edge].target));
    }
}
