//! Gives each register a slot of the frame.

use cranelift_entity::SecondaryMap;
use tierce_ir::{BlockId, Callee, Cfg, Check, Flow, Function, Op, Operand, Reg};
use tierce_opt::internal::{Colouring, Interference, Liveness};

use super::HEADER_SLOTS;
use super::bytecode::Slot;

/// Slots for constant operands that an instruction has no field for, and for unwanted results.
const SCRATCH_SLOTS: usize = 3;
/// The sizes, in slots, from which a frame is packed.
const LARGE_FRAME: usize = 128;
const LARGE_RECURSIVE_FRAME: usize = 12;
/// The most steps for each instruction that packing may take. Where more are needed, many registers are
/// live at once, and there is little to gain.
const PACKING_STEPS: usize = 48;

pub(super) struct Slots {
    pub(super) of: SecondaryMap<Reg, Slot>,
    /// Temporaries that are assigned once and read once, later in the same block.
    pub(super) fleeting: SecondaryMap<Reg, bool>,
    pub(super) scratch: Slot,
    pub(super) outgoing: Slot,
    pub(super) extent: usize,
}

/// The operands that an operation takes from the outgoing slots, if it does.
pub(super) fn outgoing_operands(op: Op, args: &[Operand]) -> Option<&[Operand]> {
    match op {
        Op::Copy
        | Op::Unary(_)
        | Op::Binary(_)
        | Op::Select
        | Op::Load(_)
        | Op::Store(_)
        | Op::NewBlock(_) => None,
        Op::Check(Check::Assert) => None,
        Op::Call(Callee::Indirect(_)) => Some(&args[1..]),
        _ => Some(args),
    }
}

#[derive(Clone, Copy)]
enum Place {
    Own(usize),
    Outgoing(usize),
}

/// `None` if the frame would be too large to address.
pub(super) fn assign(func: &Function, cfg: &Cfg, liveness: &Liveness) -> Option<Slots> {
    let fleeting = find_fleeting(func, cfg);
    let mut places = SecondaryMap::<Reg, Option<Place>>::new();
    let mut count = 0;
    if let Some(colouring) = pack(func, cfg, liveness, &fleeting) {
        func.regs.keys().for_each(|reg| places[reg] = colouring.of(reg).map(Place::Own));
        count = colouring.count();
    } else {
        for reg in func.params.iter().copied().chain(func.regs.keys()) {
            if !fleeting[reg] && places[reg].is_none() {
                places[reg] = Some(Place::Own(count));
                count += 1;
            }
        }
    }
    let (mut free, mut most_outgoing) = (Vec::new(), 0);
    for &id in cfg.order() {
        let block = &func.blocks[id];
        // Going backward, a temporary's one use claims a slot and its assignment frees it. One that is
        // passed on is made right in its outgoing slot, if nothing else uses those meanwhile.
        let mut passed = match block.end.flow {
            Flow::TailCall(callee) => {
                outgoing_operands(Op::Call(callee), &block.end.args).unwrap_or_default()
            }
            _ => &[],
        };
        let mut uses = &block.end.args;
        let mut insts = block.insts.iter().rev();
        loop {
            most_outgoing = most_outgoing.max(passed.len());
            for reg in uses.iter().filter_map(|arg| arg.reg()).filter(|&reg| fleeting[reg]) {
                places[reg] = Some(Place::Own(free.pop().unwrap_or_else(|| {
                    count += 1;
                    count - 1
                })));
            }
            let Some(inst) = insts.next() else { break };
            if let Some(dst) = inst.dst.filter(|&dst| fleeting[dst]) {
                free.extend(
                    places[dst]
                        .and_then(|place| if let Place::Own(slot) = place { Some(slot) } else { None }),
                );
                if let Some(position) = passed.iter().take(16).position(|&arg| arg == dst.into()) {
                    places[dst] = Some(Place::Outgoing(position));
                }
            }
            passed = outgoing_operands(inst.op, &inst.args).unwrap_or(passed);
            uses = &inst.args;
        }
    }
    let outgoing = count + SCRATCH_SLOTS + HEADER_SLOTS;
    let extent = usize::from(Slot::try_from(outgoing + most_outgoing).ok()?);
    let mut of = SecondaryMap::new();
    for (reg, place) in places.iter() {
        of[reg] = match *place {
            Some(Place::Own(slot)) => slot as Slot,
            Some(Place::Outgoing(position)) => (outgoing + position) as Slot,
            None => 0,
        };
    }
    Some(Slots { of, fleeting, scratch: count as Slot, outgoing: outgoing as Slot, extent })
}

/// The size of a procedure's frame.
pub(crate) fn frame_slots(func: &Function, liveness: &Liveness) -> usize {
    assign(func, &Cfg::new(func), liveness).map_or(usize::MAX, |slots| slots.extent)
}

/// Lets registers that are never live at once share a slot, where a smaller frame is worth the time: it
/// keeps a large one in the cache, and lets a recursion go deeper.
fn pack(
    func: &Function,
    cfg: &Cfg,
    liveness: &Liveness,
    fleeting: &SecondaryMap<Reg, bool>,
) -> Option<Colouring> {
    let recurs = || func.insts().any(|inst| inst.op == Op::Call(Callee::Direct(func.origin)));
    let lasting = func.regs.keys().filter(|&reg| !fleeting[reg]).count();
    (lasting > LARGE_FRAME || (lasting > LARGE_RECURSIVE_FRAME && recurs())).then_some(())?;
    Some(Interference::new(func, cfg, liveness, |reg| !fleeting[reg], PACKING_STEPS * func.size())?.colour())
}

fn find_fleeting(func: &Function, cfg: &Cfg) -> SecondaryMap<Reg, bool> {
    #[derive(Clone, Copy, Default, PartialEq)]
    enum Seen {
        #[default]
        Never,
        Assigned(BlockId),
        Used,
        More,
    }
    let mut seen = SecondaryMap::<Reg, Seen>::new();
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
    let mut fleeting = SecondaryMap::new();
    func.regs.keys().for_each(|reg| fleeting[reg] = matches!(seen[reg], Seen::Used | Seen::Never));
    fleeting
}

#[cfg(test)]
mod tests {
    use super::*;

    fn extent(body: &str) -> usize {
        let source = format!("fn f(n) {{ {body} }}");
        let program = tierce_ir::read("f.tir", source.as_bytes(), &Default::default()).unwrap();
        let func = program.functions.values().next().unwrap();
        let cfg = Cfg::new(func);
        assign(func, &cfg, &Liveness::new(func, &cfg)).unwrap().extent
    }

    #[test]
    fn locals_share_slots_unless_they_are_live_together() {
        let each = |line: fn(usize) -> String| (0..20).map(line).collect::<String>();
        assert!(extent(&(each(|i| format!("x{i} = n + {i}; print(x{i} * x{i});")) + "f(n); n++;")) < 12);
        let all = each(|i| format!("x{i} = n + {i};")) + "f(n);" + &each(|i| format!("print(x{i} * x{i});"));
        assert!(extent(&all) > 20);
    }
}
