//! Keeps the values that gain least from a register in the frame, loop by loop.
//!
//! Cranelift's allocator knows no profile. Short of registers, it cuts live ranges wherever they first collide,
//! and joins the pieces with moves on hot edges. This pass gives it code that fits in the registers.
//!
//! A spilled register is only a new name,
//! with copies between loops and around calls, so behaviour cannot depend on the choice. A store is left out only where
//! the slot already holds the value on every path. In the checked mode, the checker proves the result.

mod choose;
mod transfers;

use std::collections::BTreeMap;

use tierce_ir::{BlockId, Cfg, Function, Inst, Pos, Reg, RegInfo};

use crate::analysis::frequency::Frequency;
use crate::analysis::liveness::Liveness;
use crate::analysis::loops::Loops;
use crate::context::PassContext;
use crate::edit::{copy, insert_on_edge};
use crate::passes::Pass;
use crate::passes::checker::checked;
use choose::Choice;
use transfers::{Copies, Transfers};

const MAX_SIZE: usize = 6000;
const MAX_DEPTH: usize = 12;

/// What the choice of spills is made from. A *region* is a loop's own blocks, named by its header, or those outside all loops.
struct SpillInput<'a> {
    func: &'a Function,
    cfg: Cfg,
    loops: Loops,
    liveness: Liveness,
    frequency: Frequency,
}

impl SpillInput<'_> {
    fn region(&self, block: BlockId) -> BlockId {
        self.loops.around(block).next().unwrap_or(BlockId::ENTRY)
    }

    fn parent(&self, header: BlockId) -> BlockId {
        self.loops.around(header).nth(1).unwrap_or(BlockId::ENTRY)
    }
}

pub(crate) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    let changed = checked(Pass::Spill, func, cx, |func| spill(func, cx));
    // A value that is reloaded after one call may not be read before the next.
    if changed {
        super::dead_assign::run(func, &cx.silent());
    }
    changed
}

fn spill(func: &mut Function, cx: &PassContext<'_>) -> bool {
    let cfg = Cfg::new(func);
    let (loops, liveness) = (Loops::of(&cfg), Liveness::bounded(func, &cfg));
    if func.size() > MAX_SIZE
        || !liveness.is_exact()
        || loops.headers().iter().any(|&header| loops.depth(header) > MAX_DEPTH)
    {
        return false;
    }
    let input = SpillInput { func, frequency: Frequency::new(func, &cfg, &loops), cfg, loops, liveness };
    let choice = Choice::new(&input);
    let (moved, regions): (Vec<_>, Vec<_>) =
        (choice.moved().collect(), func.blocks.keys().map(|block| input.region(block)).collect());
    if moved.is_empty() {
        return false;
    }
    let Transfers { edges, calls, stored_at_once } = Transfers::new(&input, &choice);
    let at_entry: Vec<_> = input.liveness.live_in(BlockId::ENTRY).collect();

    let mut slots = BTreeMap::new();
    for reg in moved {
        slots
            .entry(reg)
            .or_insert_with(|| func.regs.push(RegInfo { is_spilled: true, ..func.regs[reg].clone() }));
    }
    let is_stored_at_once = |reg: &Reg| stored_at_once.binary_search(reg).is_ok();
    let copies = |Copies { stores, loads }: &Copies, between: Option<Inst>, pos: Pos| {
        let loads = loads.iter().map(|reg| copy(*reg, slots[reg].into(), pos));
        stores
            .iter()
            .map(|reg| copy(slots[reg], (*reg).into(), pos))
            .chain(between)
            .chain(loads)
            .collect::<Vec<_>>()
    };
    for ((block, code), region) in func.blocks.iter_mut().zip(regions) {
        let rename = |reg: Reg| if choice.is_spilled(region, reg) { slots[&reg] } else { reg };
        code.operands_mut().for_each(|operand| *operand = operand.map_reg(rename));
        for (index, inst) in std::mem::take(&mut code.insts).into_iter().enumerate() {
            let early = inst.dst.filter(|dst| is_stored_at_once(dst) && rename(*dst) == *dst);
            let pos = inst.pos;
            let inst = Inst { dst: inst.dst.map(rename), ..inst };
            match calls.get(&(block, index)) {
                Some(around) => code.insts.extend(copies(around, Some(inst), pos)),
                None => code.insts.push(inst),
            }
            code.insts.extend(early.map(|reg| copy(slots[&reg], reg.into(), pos)));
        }
    }
    let stores = at_entry
        .into_iter()
        .filter(|reg| choice.is_spilled(BlockId::ENTRY, *reg) || is_stored_at_once(reg))
        .collect();
    let first = copies(&Copies { stores, loads: Vec::new() }, None, func.loc.into());
    func.blocks[BlockId::ENTRY].insts.splice(0..0, first);
    for (&(block, edge), on_edge) in &edges {
        insert_on_edge(func, block, edge, copies(on_edge, None, func.blocks[block].end.pos));
    }
    for (header, regs) in choice.spilled.iter().filter(|&(header, _)| header != BlockId::ENTRY) {
        for &reg in regs.iter().filter(|&&reg| func.regs[reg].name.is_some()) {
            cx.did(func.blocks[header].end.pos, |names| {
                format!("`{}` waits in the frame during this loop", names.operand(reg))
            });
        }
    }
    true
}
