//! Keeps the values that gain least from a register in the frame, loop by loop.
//!
//! Cranelift's allocator knows no profile. Short of registers, it cuts live ranges wherever they first collide,
//! and mends them with moves on hot edges. Here it gets code that fits. A spilled register is only a new name,
//! with copies on the edges between loops, so behaviour cannot depend on the choice.

mod choose;

use std::collections::BTreeMap;

use cranelift_entity::SecondaryMap;
use tierce_ir::{BlockId, Cfg, Function, Inst, Operand, Reg, RegInfo};

use crate::analysis::frequency::Frequency;
use crate::edit::{copy, insert_on_edge};
use crate::{Context, Liveness, Loops};

const MAX_SIZE: usize = 6000;
const MAX_DEPTH: usize = 12;

/// What the choice rests on. A *region* is a loop's own blocks, named by its header, or those outside all loops.
struct Survey<'a> {
    func: &'a Function,
    cfg: Cfg,
    loops: Loops,
    liveness: Liveness,
    frequency: Frequency,
}

impl Survey<'_> {
    fn region(&self, block: BlockId) -> BlockId {
        self.loops.around(block).next().unwrap_or(BlockId::ENTRY)
    }

    fn parent(&self, header: BlockId) -> BlockId {
        self.loops.around(header).nth(1).unwrap_or(BlockId::ENTRY)
    }
}

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    let cfg = Cfg::new(func);
    let (loops, liveness) = (Loops::of(&cfg), Liveness::bounded(func, &cfg));
    if func.size() > MAX_SIZE
        || !liveness.is_exact()
        || loops.headers().iter().any(|&header| loops.depth(header) > MAX_DEPTH)
    {
        return false;
    }
    let survey = Survey { func, frequency: Frequency::new(func, &cfg, &loops), cfg, loops, liveness };
    let spilled = choose::spilled(&survey);
    if spilled.values().all(Vec::is_empty) {
        return false;
    }
    let regions: SecondaryMap<_, _> =
        func.blocks.keys().map(|block| (block, Some(survey.region(block)))).collect();
    let is_spilled = |block: BlockId, reg: Reg| {
        regions[block].is_some_and(|region| spilled[region].binary_search(&reg).is_ok())
    };
    let Transfers { edges, stored_at_once } = Transfers::new(&survey, is_spilled);
    let at_entry: Vec<_> = survey.liveness.live_in(BlockId::ENTRY).collect();

    let mut slots = BTreeMap::new();
    for &reg in spilled.values().flatten() {
        slots
            .entry(reg)
            .or_insert_with(|| func.regs.push(RegInfo { is_spilled: true, ..func.regs[reg].clone() }));
    }
    for (block, code) in &mut func.blocks {
        let rename = |reg: Reg| if is_spilled(block, reg) { slots[&reg] } else { reg };
        code.operands_mut()
            .for_each(|operand| *operand = operand.reg().map_or(*operand, |reg| rename(reg).into()));
        for inst in std::mem::take(&mut code.insts) {
            let early = inst.dst.filter(|dst| stored_at_once.contains(dst) && !is_spilled(block, *dst));
            let pos = inst.pos;
            code.insts.push(Inst { dst: inst.dst.map(rename), ..inst });
            code.insts.extend(early.map(|reg| copy(slots[&reg], reg.into(), pos)));
        }
    }
    let starts_spilled =
        at_entry.iter().filter(|&reg| is_spilled(BlockId::ENTRY, *reg) || stored_at_once.contains(reg));
    let pos = func.loc.into();
    func.blocks[BlockId::ENTRY]
        .insts
        .splice(0..0, starts_spilled.map(|reg| copy(slots[reg], Operand::Reg(*reg), pos)));
    for ((block, edge), transfers) in edges {
        let pos = func.blocks[block].end.pos;
        let copies = transfers.into_iter().map(|(loads, reg)| match loads {
            true => copy(reg, slots[&reg].into(), pos),
            false => copy(slots[&reg], reg.into(), pos),
        });
        insert_on_edge(func, block, edge, copies.collect());
    }
    for (header, regs) in spilled.iter().filter(|&(header, _)| header != BlockId::ENTRY) {
        for &reg in regs.iter().filter(|&&reg| func.regs[reg].name.is_some()) {
            cx.did(func.blocks[header].end.pos, |names| {
                format!("`{}` waits in the frame during this loop", names.operand(reg))
            });
        }
    }
    true
}

/// The copies between registers and their slots.
struct Transfers {
    /// For an edge: whether each is a load, and of which register. Stores come first.
    edges: BTreeMap<(BlockId, usize), Vec<(bool, Reg)>>,
    /// The registers that get one value, which is cheaper to store then than on the edges.
    stored_at_once: Vec<Reg>,
}

impl Transfers {
    fn new(survey: &Survey<'_>, is_spilled: impl Fn(BlockId, Reg) -> bool) -> Self {
        let Survey { func, loops, liveness, frequency, .. } = survey;
        let mut assigned_in = SecondaryMap::<Reg, Vec<BlockId>>::new();
        liveness.live_in(BlockId::ENTRY).for_each(|reg| assigned_in[reg].push(BlockId::ENTRY));
        for (block, code) in &func.blocks {
            code.insts.iter().filter_map(|inst| inst.dst).for_each(|dst| assigned_in[dst].push(block));
        }
        let (mut edges, mut stores) = (BTreeMap::<_, Vec<_>>::new(), BTreeMap::<Reg, f32>::new());
        for (block, code) in &func.blocks {
            let crossing =
                code.end.targets().enumerate().filter(|&(_, to)| survey.region(to) != survey.region(block));
            for (edge, target) in crossing {
                for reg in
                    liveness.live_in(target).filter(|&reg| is_spilled(block, reg) != is_spilled(target, reg))
                {
                    // The slot is still right after a loop that only read it.
                    let is_clean = loops.around(block).any(|header| {
                        is_spilled(survey.parent(header), reg)
                            && assigned_in[reg].iter().all(|&at| !loops.contains(header, at))
                    });
                    let loads = is_spilled(block, reg);
                    if loads || !is_clean {
                        edges.entry((block, edge)).or_default().push((loads, reg));
                        *stores.entry(reg).or_default() +=
                            if loads { 0.0 } else { frequency.edge(block, edge) };
                    }
                }
            }
        }
        stores.retain(
            |&reg, &mut often| matches!(assigned_in[reg][..], [block] if frequency.block(block) <= often),
        );
        for transfers in edges.values_mut() {
            transfers.retain(|(loads, reg)| *loads || !stores.contains_key(reg));
            transfers.sort_unstable();
        }
        Self { edges, stored_at_once: stores.into_keys().collect() }
    }
}
