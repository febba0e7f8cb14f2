//! Gives each register a slot of the frame.

use std::ops::Range;

use cranelift_entity::SecondaryMap;
use tierce_ir::internal::OpView;
use tierce_ir::{BlockId, Callee, Cfg, Function, Inst, Op, Operand, Reg};
use tierce_opt::internal::{Colouring, Interference, Liveness};

use super::instr::Slot;
use super::{HEADER_SLOTS, copies};

/// Slots for constant operands that an instruction has no field for, and for unwanted results.
const SCRATCH_SLOTS: usize = 3;
/// The sizes, in slots, from which a frame is packed.
const LARGE_FRAME: usize = 128;
const LARGE_RECURSIVE_FRAME: usize = 12;
/// The most steps for each instruction that packing may take. Where more are needed, many registers are
/// live at once, and there is little to gain.
const PACKING_STEPS: usize = 48;
/// The most steps in all, when in haste. Each may take eight bytes.
const HASTY_PACKING_STEPS: usize = 1 << 25;
/// The most slots that a call clears, if that saves finding out which of them it must.
const MAX_CLEARED: usize = 256;

pub(super) struct Slots {
    pub(super) of: SecondaryMap<Reg, Slot>,
    /// Temporaries that are assigned once and read once, later in the same block.
    pub(super) short_lived: SecondaryMap<Reg, bool>,
    /// If liveness was not asked for, the slots of all the other registers but the parameters.
    pub(super) cleared: Option<Range<Slot>>,
    /// The first scratch slot, and the first outgoing one.
    pub(super) scratch: Slot,
    pub(super) outgoing: Slot,
    /// The size of the frame.
    pub(super) extent: usize,
}

/// The operands that an instruction takes from the outgoing slots, if it uses those.
fn outgoing_operands(inst: &Inst) -> Option<&[Operand]> {
    match inst.view() {
        OpView::Copy(_)
        | OpView::Unary(..)
        | OpView::Binary(..)
        | OpView::Select { .. }
        | OpView::Load(_)
        | OpView::Store(..)
        | OpView::LoadBytes { .. }
        | OpView::StoreBytes { .. }
        | OpView::LoadLinear { .. }
        | OpView::StoreLinear { .. }
        | OpView::AsProcedure(..)
        | OpView::NewBlock { .. }
        | OpView::SharedLiteral(_)
        | OpView::ToAny(_)
        | OpView::Is(..)
        | OpView::As(..)
        | OpView::CallResult(_)
        | OpView::Threw
        | OpView::Caught
        | OpView::Throw(_)
        | OpView::Check(_) => None,
        OpView::Call(call) => Some(call.args),
        OpView::NewStruct { .. }
        | OpView::NewString { .. }
        | OpView::Resize { .. }
        | OpView::CompareBytes(..)
        | OpView::Free { .. }
        | OpView::Fill { .. }
        | OpView::CopyCells { .. }
        | OpView::Write { .. }
        | OpView::WriteChar(_)
        | OpView::WriteFloat { .. }
        | OpView::ReadByte
        | OpView::Fork(_)
        | OpView::Join
        | OpView::Acquire(_)
        | OpView::Release(_)
        | OpView::Fuel => Some(&inst.args),
        OpView::Vector(..) | OpView::FrameBlock { .. } | OpView::FrameStruct { .. } => {
            unreachable!("source form has no {:?}", inst.op)
        }
    }
}

#[derive(Clone, Copy)]
enum Place {
    Own(usize),
    Outgoing(usize),
}

/// `None` if the frame would be too large to address. With `is_hasty`, only a large frame is worth its liveness.
pub(super) fn assign<'l>(
    func: &Function,
    cfg: &Cfg,
    liveness: impl Fn() -> &'l Liveness,
    is_hasty: bool,
) -> Option<Slots> {
    let short_lived = find_short_lived(func, cfg);
    let long_lived = func.regs.keys().filter(|&reg| !short_lived[reg]).count();
    let cleared =
        (is_hasty && long_lived <= MAX_CLEARED).then_some(func.params.len() as Slot..long_lived as Slot);
    let mut places = SecondaryMap::<Reg, Option<Place>>::new();
    places.resize(func.regs.len());
    let mut count = 0;
    if cleared.is_none()
        && let Some(colouring) = pack(func, cfg, liveness(), &short_lived, long_lived, is_hasty)
    {
        func.regs.keys().for_each(|reg| places[reg] = colouring.of(reg).map(Place::Own));
        count = colouring.count();
    } else {
        for reg in func.params.iter().copied().chain(func.regs.keys()) {
            if !short_lived[reg] && places[reg].is_none() {
                places[reg] = Some(Place::Own(count));
                count += 1;
            }
        }
    }
    let (mut free, mut most_outgoing) = (Vec::new(), 0);
    // The steps of the walk at which each temporary was read, and each long-lived slot was last seen to be written.
    let (mut step, mut read_at, mut written_at) = (0_u32, SecondaryMap::<Reg, u32>::new(), vec![0; count]);
    read_at.resize(func.regs.len());
    for &id in cfg.order() {
        let block = &func.blocks[id];
        // Going backward, a temporary's one use claims a slot and its assignment frees it. A temporary that
        // is passed to a call is computed straight into its outgoing slot, if nothing else uses those meanwhile.
        // One that copies a long-lived register reads that register's slot, if nothing writes it meanwhile.
        let mut passed = block.end.tail_call().map_or(&[][..], |call| call.args);
        let mut uses = &block.end.args;
        let mut insts = block.insts.iter().rev();
        loop {
            most_outgoing = most_outgoing.max(passed.len());
            for reg in uses.iter().filter_map(|arg| arg.reg()).filter(|&reg| short_lived[reg]) {
                read_at[reg] = step;
                places[reg] = Some(Place::Own(free.pop().unwrap_or_else(|| {
                    count += 1;
                    count - 1
                })));
            }
            let Some(inst) = insts.next() else { break };
            step += 1;
            if let Some(dst) = inst.dst.filter(|&dst| short_lived[dst]) {
                if let Some(Place::Own(slot)) = places[dst] {
                    free.push(slot);
                }
                if let Some(position) = passed.iter().take(16).position(|&arg| arg == dst.into()) {
                    places[dst] = Some(Place::Outgoing(position));
                } else if let Some(Operand::Reg(source)) = copies::moved(inst)
                    && let Some(Place::Own(slot)) = places[source].filter(|_| !short_lived[source])
                    && written_at[slot] <= read_at[dst]
                {
                    places[dst] = places[source];
                }
            } else if let Some(Place::Own(slot)) = inst.dst.and_then(|dst| places[dst]) {
                written_at[slot] = step;
            }
            passed = outgoing_operands(inst).unwrap_or(passed);
            uses = &inst.args;
        }
    }
    let outgoing = count + SCRATCH_SLOTS + HEADER_SLOTS;
    let extent = usize::from(Slot::try_from(outgoing + most_outgoing).ok()?);
    let mut of = SecondaryMap::new();
    of.resize(func.regs.len());
    for (reg, place) in places.iter() {
        of[reg] = match *place {
            Some(Place::Own(slot)) => slot as Slot,
            Some(Place::Outgoing(position)) => (outgoing + position) as Slot,
            None => 0,
        };
    }
    Some(Slots { of, short_lived, cleared, scratch: count as Slot, outgoing: outgoing as Slot, extent })
}

/// The size of a procedure's frame.
pub(crate) fn frame_slots(func: &Function, liveness: &Liveness) -> usize {
    assign(func, &Cfg::new(func), || liveness, false).map_or(usize::MAX, |slots| slots.extent)
}

/// Lets registers that are never live at once share a slot, where a smaller frame is worth the time: it
/// keeps a large one in the cache, and lets a recursion go deeper.
fn pack(
    func: &Function,
    cfg: &Cfg,
    liveness: &Liveness,
    short_lived: &SecondaryMap<Reg, bool>,
    long_lived: usize,
    is_hasty: bool,
) -> Option<Colouring> {
    let recurs = || func.insts().any(|inst| inst.op == Op::Call(Callee::Direct(func.origin)));
    let is_large = long_lived > LARGE_FRAME || (long_lived > LARGE_RECURSIVE_FRAME && recurs());
    if !is_large {
        return None;
    }
    let steps = (PACKING_STEPS * func.size()).min(if is_hasty { HASTY_PACKING_STEPS } else { usize::MAX });
    Some(Interference::new(func, cfg, liveness, |reg| !short_lived[reg], steps)?.colour())
}

fn find_short_lived(func: &Function, cfg: &Cfg) -> SecondaryMap<Reg, bool> {
    #[derive(Clone, Copy, Default, PartialEq)]
    enum Seen {
        #[default]
        Never,
        Assigned(BlockId),
        Used,
        More,
    }
    let mut seen = SecondaryMap::<Reg, Seen>::new();
    seen.resize(func.regs.len());
    func.params.iter().for_each(|&param| seen[param] = Seen::More);
    for &id in cfg.order() {
        let block = &func.blocks[id];
        let steps = block.insts.iter().map(|inst| (&inst.args, inst.dst)).chain([(&block.end.args, None)]);
        for (args, dst) in steps {
            for reg in args.iter().filter_map(|arg| arg.reg()) {
                seen[reg] = if seen[reg] == Seen::Assigned(id) { Seen::Used } else { Seen::More };
            }
            if let Some(dst) = dst {
                seen[dst] = if seen[dst] == Seen::Never { Seen::Assigned(id) } else { Seen::More };
            }
        }
    }
    let mut short_lived = SecondaryMap::new();
    short_lived.resize(func.regs.len());
    func.regs.keys().for_each(|reg| short_lived[reg] = matches!(seen[reg], Seen::Used | Seen::Never));
    short_lived
}

#[cfg(test)]
mod tests {
    use super::*;

    fn extent(body: &str) -> usize {
        let source = format!("fn f(n) {{ {body} }}");
        let program = tierce_ir::read("f.tir", source.as_bytes(), &Default::default()).unwrap();
        let func = program.functions.values().next().unwrap();
        let cfg = Cfg::new(func);
        frame_slots(func, &Liveness::new(func, &cfg))
    }

    #[test]
    fn locals_share_slots_unless_they_are_live_together() {
        let each = |line: fn(usize) -> String| (0..20).map(line).collect::<String>();
        assert!(extent(&(each(|i| format!("x{i} = n + {i}; print(x{i} * x{i});")) + "f(n); n++;")) < 12);
        let all = each(|i| format!("x{i} = n + {i};")) + "f(n);" + &each(|i| format!("print(x{i} * x{i});"));
        assert!(extent(&all) > 20);
    }
}
