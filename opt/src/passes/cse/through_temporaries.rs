//! Reuses an available expression that no one register holds: each computation of it also fills a temporary.
//!
//! It is available, so on every path the last computation filled the temporary, and nothing has changed its operands.

use fixedbitset::FixedBitSet;
use tierce_ir::{Cfg, Function, Inst, Reg};

use crate::analysis::expressions::{Available, Expressions, occurrences};
use crate::analysis::widths::{has_no_width, result_type};
use crate::context::PassContext;
use crate::dataflow::{Analysis, Composed, try_solve};
use crate::edit::copy;
use crate::passes::copy_prop::coalesce;

/// `spare` lists, ascending, temporaries that only computations of one expression assign, and nothing reads.
pub(in crate::passes) fn run(func: &mut Function, cx: &PassContext<'_>, spare: &[Reg]) -> bool {
    let counts = occurrences(func);
    if counts.values().all(|&count| count < 2) {
        return false;
    }
    let (cfg, memory) = (Cfg::new(func), cx.memory(func));
    let expressions = Expressions::new(func, &memory, |_, inst, key| counts[key] > 1 && !has_no_width(inst));
    if !expressions.are_worth_solving(func) {
        return false;
    }
    let available = Composed::new(Available(&expressions), func);
    let Some(solution) = try_solve(&available, func, &cfg) else { return false };
    let mut redundant = Vec::new();
    let mut is_reused = FixedBitSet::with_capacity(expressions.len());
    let mut holders = vec![None; expressions.len()];
    for (block, code) in &func.blocks {
        let Some(mut fact) = solution.get(block).cloned() else { continue };
        for (index, inst) in code.insts.iter().enumerate() {
            let id = expressions.at((block, index));
            if let Some(id) = id.filter(|&id| fact[id]) {
                redundant.push((block, index));
                is_reused.insert(id);
            }
            if let Some((id, dst)) = id.zip(inst.dst.filter(|dst| spare.binary_search(dst).is_ok())) {
                holders[id] = Some(dst);
            }
            available.instruction((block, index), inst, &mut fact);
        }
    }
    if redundant.is_empty() {
        return false;
    }
    for block in func.blocks.keys() {
        for (index, inst) in std::mem::take(&mut func.blocks[block].insts).into_iter().enumerate() {
            let Some((id, dst)) = expressions.at((block, index)).filter(|&id| is_reused[id]).zip(inst.dst)
            else {
                func.blocks[block].insts.push(inst);
                continue;
            };
            let ty = result_type(cx.program, func, &inst).expect("it has a destination");
            let holder = *holders[id].get_or_insert_with(|| func.temporary(ty));
            let pos = inst.pos;
            match redundant.binary_search(&(block, index)) {
                Ok(_) => super::remark(&inst, cx),
                Err(_) => func.blocks[block].insts.push(Inst { dst: Some(holder), ..inst }),
            }
            func.blocks[block].insts.extend((dst != holder).then(|| copy(dst, holder.into(), pos)));
        }
    }
    coalesce(func, &cfg);
    true
}
