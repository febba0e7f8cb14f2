//! Converts a function to pruned SSA form, in one walk in reverse postorder.

use cranelift_entity::SecondaryMap;
use tierce_ir::{BlockId, Cfg, Function, Operand, Reg};

use crate::analysis::liveness::Liveness;
use crate::analysis::loops::LoopAssignments;

/// The most live registers, summed over the edges.
const MAX_WORK: usize = 1 << 20;

/// An edge, with the versions that it brings of the registers that are live at its target.
type Arrival = (BlockId, usize, Vec<Reg>);

/// The function with each register assigned at one place: an instruction, the edges into one block, or the
/// entry. `None` if it is too large.
pub(crate) fn enter(source: &Function) -> Option<Function> {
    let cfg = Cfg::new(source);
    let liveness = Liveness::bounded(source, &cfg);
    let assignments = LoopAssignments::new(source, &cfg);
    if !liveness.is_exact() {
        return None;
    }
    let (mut func, mut room) = (source.clone(), MAX_WORK);
    let mut arrivals = SecondaryMap::<BlockId, Vec<Arrival>>::new();
    // The versions at each block's start. The original registers are those of the entry.
    let mut versions = SecondaryMap::<BlockId, Vec<Reg>>::new();
    let mut current = SecondaryMap::<Reg, Option<Reg>>::new();
    for &block in cfg.order() {
        for (index, reg) in liveness.live_in(block).enumerate() {
            let mut arriving = arrivals[block].iter().map(|arrival| arrival.2[index]);
            let first = arriving.next().unwrap_or(reg);
            let has_one_version = arriving.all(|version| version == first)
                && (!cfg.is_cycle_head(block) || assignments.is_invariant(&cfg, block, reg));
            let version = if has_one_version { first } else { func.regs.push(source.regs[reg].clone()) };
            current[reg] = Some(version);
            versions[block].push(version);
        }
        let code = &mut func.blocks[block];
        let rename = |args: &mut [Operand], current: &SecondaryMap<Reg, Option<Reg>>| {
            args.iter_mut()
                .for_each(|arg| *arg = arg.reg().and_then(|reg| current[reg]).map_or(*arg, Operand::Reg));
        };
        code.insts.retain_mut(|inst| {
            rename(&mut inst.args, &current);
            let Some(dst) = inst.dst else { return true };
            let copied = inst.copied().and_then(Operand::reg);
            inst.dst = Some(copied.unwrap_or_else(|| func.regs.push(source.regs[dst].clone())));
            current[dst] = inst.dst;
            copied.is_none()
        });
        rename(&mut code.end.args, &current);
        for (edge, target) in code.end.targets().enumerate() {
            let brought: Vec<_> = liveness.live_in(target).map(|reg| current[reg].unwrap_or(reg)).collect();
            room = room.checked_sub(brought.len())?;
            arrivals[target].push((block, edge, brought));
        }
    }
    for (block, arrivals) in arrivals.iter() {
        for (from, edge, brought) in arrivals {
            let moves = versions[block].iter().zip(brought).filter(|(version, brought)| version != brought);
            func.blocks[*from].end.edges[*edge].moves =
                moves.map(|(&version, &brought)| (version, brought.into())).collect();
        }
    }
    Some(func)
}
