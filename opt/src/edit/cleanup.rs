//! Tidies the control-flow graph between passes.

use cranelift_entity::SecondaryMap;
use tierce_ir::{BlockId, Cfg, Flow, Function, Reg, Terminator};

use crate::edit::rename_registers;

/// Each block's targets, and whether it is empty. While these stay the same, [`simplify_cfg`] has nothing to do.
#[derive(PartialEq)]
pub(crate) struct CfgFingerprint(Vec<u32>);

impl CfgFingerprint {
    pub(crate) fn of(func: &Function) -> Self {
        let mut words = Vec::with_capacity(3 * func.blocks.len());
        for code in func.blocks.values() {
            words.push(
                (code.end.edges.len() as u32) << 2
                    | u32::from(code.end.flow == Flow::Jump) << 1
                    | u32::from(code.insts.is_empty()),
            );
            words.extend(code.end.targets().map(BlockId::as_u32));
        }
        Self(words)
    }
}

/// Skips empty blocks, joins straight lines, drops unreachable blocks and numbers the rest in reverse
/// postorder. Gives the graph from before that, whose order has each block's old number.
pub(crate) fn simplify_cfg(func: &mut Function) -> Cfg {
    skip_empty_blocks(func);
    join_straight_lines(func);
    let cfg = Cfg::new(func);
    let mut blocks: Vec<_> = std::mem::take(&mut func.blocks).into_iter().collect();
    blocks.retain(|&(block, _)| cfg.is_reachable(block));
    blocks.sort_by_key(|&(block, _)| cfg.rank(block));
    for (_, mut code) in blocks {
        for edge in &mut code.end.edges {
            edge.target = BlockId::from_u32(cfg.rank(edge.target) as u32);
        }
        func.blocks.push(code);
    }
    cfg
}

fn skip_empty_blocks(func: &mut Function) {
    let cfg = Cfg::new(func);
    for &block in cfg.order().iter().rev() {
        for index in 0..func.blocks[block].end.edges.len() {
            let next = &func.blocks[func.blocks[block].end.edges[index].target];
            if next.insts.is_empty() && next.end.flow == Flow::Jump {
                let target = next.end.edges[0].target;
                let edge = &mut func.blocks[block].end.edges[index];
                edge.target = target;
            }
        }
        let end = &mut func.blocks[block].end;
        if end.edges.len() > 1 && end.targets().all(|target| target == end.edges[0].target) {
            *end = Terminator::jump(end.edges[0].target, end.pos);
        }
    }
}

fn join_straight_lines(func: &mut Function) {
    let cfg = Cfg::new(func);
    for &block in cfg.order() {
        while func.blocks[block].end.flow == Flow::Jump {
            let next = func.blocks[block].end.edges[0].target;
            if cfg.preds(next).len() != 1 {
                break;
            }
            let gone = &mut func.blocks[next];
            let insts = std::mem::take(&mut gone.insts);
            let nowhere = Terminator::exit(Flow::Unreachable, &[], gone.end.pos);
            func.blocks[block].end = std::mem::replace(&mut gone.end, nowhere);
            func.blocks[block].insts.extend(insts);
        }
    }
}

/// Drops the registers that nothing mentions. Gives the new number of each that stays.
pub(crate) fn compact_registers(func: &mut Function) -> SecondaryMap<Reg, Option<Reg>> {
    let old = std::mem::take(&mut func.regs);
    let mut renamed = SecondaryMap::<Reg, Option<Reg>>::new();
    let mut regs = std::mem::take(&mut func.regs);
    rename_registers(func, |reg| *renamed[reg].get_or_insert_with(|| regs.push(old[reg].clone())));
    func.regs = regs;
    renamed
}
