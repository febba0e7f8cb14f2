//! Makes the widened copy of the loops.
//!
//! Each `i32` register that a widened instruction assigns is replaced by an `int` with the same value. What still needs
//! an `i32` takes that register's low bits, which costs nothing in native code.

use std::collections::BTreeMap;

use tierce_ir::{
    BinOp, BlockId, Check, Flow, Function, Inst, Op, Operand, Pos, Reg, RegInfo, Terminator, Type, UnOp,
};

use super::walk::Plan;
use super::wide_form;
use crate::analysis::liveness::Liveness;
use crate::edit::{add_copies, copy, insert_on_edge};
use crate::loops::nest::{Loop, Nest};

pub(super) fn rewrite(plan: Plan<'_>, nest: &Nest, lp: &Loop, liveness: &Liveness) {
    let Plan { guard, may_fail, widened, tests, .. } = plan;
    let func = &mut *guard.func;
    let mut narrow: Vec<_> =
        widened.iter().filter_map(|&(block, index)| func.blocks[block].insts[index].dst).collect();
    narrow.retain(|&reg| func.regs[reg].ty == Type::I32);
    narrow.sort_unstable();
    narrow.dedup();
    let wide: BTreeMap<_, _> = narrow
        .into_iter()
        .map(|reg| (reg, func.regs.push(RegInfo { ty: Type::Int, ..func.regs[reg].clone() })))
        .collect();
    let assigned = lp.assignments(func);
    // To compare with such a value, a counter's low bits are at hand, whereas the value would have to be extended.
    let stays_narrow = |func: &Function, args: &[Operand]| {
        let mut regs = args.iter().filter_map(|arg| arg.reg());
        regs.any(|reg| {
            func.regs[reg].ty == Type::I32 && assigned.contains_key(&reg) && !wide.contains_key(&reg)
        })
    };

    let mut body = Vec::new();
    for &block in &lp.blocks {
        let mut code = func.blocks[block].clone();
        for (index, inst) in std::mem::take(&mut code.insts).into_iter().enumerate() {
            let is_widened = widened.contains(&(block, index)) || inst.op == Op::Unary(UnOp::SignExtend);
            let mut inst = wide_form(&inst).filter(|_| is_widened).unwrap_or(inst);
            inst.dst = inst.dst.map(|dst| wide.get(&dst).copied().unwrap_or(dst));
            let is_narrow_test =
                matches!(inst.op, Op::Binary(BinOp::Cmp(_))) && stays_narrow(func, &inst.args);
            for at in 0..inst.args.len() {
                let takes_int = takes_int(func, &inst, at) && !is_narrow_test;
                inst.args[at] = renamed(func, &wide, inst.args[at], takes_int, &mut code.insts, inst.pos);
            }
            code.insts.push(inst);
        }
        if let Some(&(_, cmp, args)) = tests.iter().find(|test| test.0 == block) {
            let repeats_first = nest.cfg.is_back_edge(block, code.end.edges[0].target);
            let cmp = if repeats_first { cmp } else { cmp.negated().expect("it compares integers") };
            (code.end.flow, code.end.args) = (Flow::Branch(cmp), args[..].into());
        }
        let takes_int = !stays_narrow(func, &code.end.args);
        for arg in &mut code.end.args {
            *arg = renamed(func, &wide, *arg, takes_int, &mut code.insts, code.end.pos);
        }
        body.push(code);
    }

    let first = add_copies(func, &lp.blocks, body);
    let copies = first.as_u32()..first.as_u32() + lp.blocks.len() as u32;
    let live = |block| wide.iter().filter(move |&(&reg, _)| liveness.is_live_in(block, reg));
    for block in copies.clone().map(BlockId::from_u32) {
        let end = func.blocks[block].end.clone();
        for (edge, target) in end.targets().enumerate().filter(|(_, to)| !copies.contains(&to.as_u32())) {
            insert_on_edge(
                func,
                block,
                edge,
                live(target).map(|(&reg, &wide)| wrap(reg, wide, end.pos)).collect(),
            );
        }
    }
    let pos = func.blocks[lp.header].end.pos;
    let start = |func: &Function, reg| nest.constant_on_entry(func, lp, reg).map_or(reg.into(), Operand::Int);
    let starts = live(lp.header).map(|(&reg, &wide)| copy(wide, start(func, reg), pos)).collect();
    let entry = func.add_block(starts, Terminator::jump(first, pos));
    if !may_fail {
        lp.blocks.iter().for_each(|&block| func.blocks[block].cold = true);
    }
    guard.emit(lp.preheader, entry, lp.header);
}

fn wrap(dst: Reg, wide: Reg, pos: Pos) -> Inst {
    Inst::new(Op::Unary(UnOp::Wrap), Some(dst), &[wide.into()], pos)
}

/// What stands for an operand in the copy. If that needs an instruction, it is appended to `code`.
fn renamed(
    func: &mut Function,
    wide: &BTreeMap<Reg, Reg>,
    operand: Operand,
    takes_int: bool,
    code: &mut Vec<Inst>,
    pos: Pos,
) -> Operand {
    match operand.reg().and_then(|reg| wide.get(&reg)) {
        None => operand,
        Some(&wide) if takes_int => wide.into(),
        Some(&wide) => {
            let low_bits = func.temporary(Type::I32);
            code.push(wrap(low_bits, wide, pos));
            low_bits.into()
        }
    }
}

/// Whether an `int` may be the operand at this position. An operation that is not listed gets an `i32`, as before.
fn takes_int(func: &Function, inst: &Inst, at: usize) -> bool {
    match inst.op {
        Op::Copy => inst.dst.is_some_and(|dst| func.regs[dst].ty == Type::Int),
        // Vectors can convert only an `i32` to an `f32`.
        Op::Unary(op) => op.types().0 == Type::Int && op != UnOp::ToF32,
        Op::Binary(op) => op.types().0 == Type::Int,
        Op::Check(Check::Index | Check::Address) => true,
        _ => inst.address_operands().is_some_and(|(_, address)| at < address.len()),
    }
}
