//! Jump threading: where one way into a block decides the test that follows, that way skips the test.
//!
//! It runs a copy of the instructions in between, so every path does what it did before. It never passes the head of a
//! cycle, which would give a loop a second entry.

use tierce_ir::{BlockId, Cfg, Flow, Function, Inst, Terminator};

use crate::analysis::tracked::Tracked;
use crate::analysis::types::{Claims, Types};
use crate::context::PassContext;
use crate::dataflow::{Analysis, try_solve};

/// The most instructions that are copied for one edge, and the most blocks that it skips.
const MAX_COPIED: usize = 16;
const MAX_BLOCKS: usize = 12;

pub(super) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    let cfg = Cfg::new(func);
    let tracked = Tracked::live(func, &cfg);
    let types = Types::new(func, &tracked);
    let Some(solution) = try_solve(&types, func, &cfg) else { return false };
    let (mut shortcuts, mut room) = (Vec::new(), func.size() / 2 + MAX_COPIED);
    for &block in cfg.order() {
        let (Some(leaving), code) = (solution.leaving(&types, func, block), &func.blocks[block]) else {
            continue;
        };
        for (edge, target) in code.end.targets().enumerate().filter(|&(_, to)| cfg.preds(to).len() > 1) {
            let mut fact = leaving.clone();
            if types.edge(block, &code.end, edge, &mut fact)
                && let Some((insts, end)) = shortcut(&types, &cfg, target, fact)
                && let Some(left) = room.checked_sub(insts.len()).filter(|_| insts.is_empty() || !code.cold)
            {
                cx.did(end.pos, |_| "this test is skipped on the paths that decide it".into());
                shortcuts.push((block, edge, insts, end));
                room = left;
            }
        }
    }
    let changed = !shortcuts.is_empty();
    for (block, edge, insts, end) in shortcuts {
        let between = func.add_block(insts, end);
        let skipped = std::mem::replace(&mut func.blocks[block].end.edges[edge].target, between);
        func.blocks[between].cold = func.blocks[block].cold || func.blocks[skipped].cold;
    }
    changed
}

/// Follows the only way on from the start of a block. Gives its instructions up to the last test that `fact` decides, and
/// a jump in place of that test.
fn shortcut(
    types: &Types<'_>,
    cfg: &Cfg,
    mut block: BlockId,
    mut fact: Claims,
) -> Option<(Vec<Inst>, Terminator)> {
    let (mut insts, mut found) = (Vec::new(), None);
    for _ in 0..MAX_BLOCKS {
        let code = &types.func.blocks[block];
        if cfg.is_cycle_head(block) || insts.len() + code.insts.len() > MAX_COPIED {
            break;
        }
        insts.extend(&code.insts);
        types.block(block, code, &mut fact);
        let decided = types.decide(&code.end, &fact);
        let Some(edge) = decided.or((code.end.flow == Flow::Jump).then_some(0)) else { break };
        types.edge(block, &code.end, edge, &mut fact);
        block = code.end.edges[edge].target;
        if decided.is_some() {
            found = Some((insts.len(), Terminator::jump(block, code.end.pos)));
        }
    }
    found.map(|(count, end)| (insts[..count].iter().copied().cloned().collect(), end))
}
