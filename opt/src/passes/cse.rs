//! Reuses available expressions, loads and stored values, and drops checks that have passed already.
//! Nothing moves, and a check goes only where it cannot fail, so traps are unchanged.

use rustc_hash::FxHashMap;
use tierce_ir::{Cfg, Check, Cmp, Flow, Function, Inst, Op, Operand, Program, Reg, Space, Terminator, Type};

use crate::Context;
use crate::analysis::available::{Available, Fact};
use crate::dataflow::solve;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    let Some(available) = Available::new(func, cx.effects, |inst| after(inst, cx.program), along) else {
        return false;
    };
    let solution = solve(&available, func, &Cfg::new(func));
    let mut rewritten = Vec::new();
    for (block, code) in &func.blocks {
        let Some(mut holding) = solution.get(block).cloned() else { continue };
        // Results replaced in this block, so that a whole redundant expression goes in one run.
        let mut replaced = FxHashMap::<Reg, (Operand, usize)>::default();
        let mut written_at = FxHashMap::<Reg, usize>::default();
        let mut insts = Vec::with_capacity(code.insts.len());
        for (index, mut inst) in code.insts.iter().cloned().enumerate() {
            let as_written = available.find(inst.op, &inst.args, &holding);
            for arg in &mut inst.args {
                if let Some(&(value, since)) = arg.reg().and_then(|reg| replaced.get(&reg))
                    && value.reg().and_then(|reg| written_at.get(&reg)).is_none_or(|&at| at < since)
                {
                    *arg = value;
                }
            }
            let found = available.find(inst.op, &inst.args, &holding).or(as_written);
            available.step(block, index, &mut holding);
            if let Some(dst) = inst.dst {
                written_at.insert(dst, index);
                replaced.remove(&dst);
                if let Some(Some(value)) = found {
                    inst = Inst::new(Op::Copy, Some(dst), &[value], inst.pos);
                }
                if inst.op == Op::Copy {
                    replaced.insert(dst, (inst.args[0], index));
                }
            }
            if found != Some(None) {
                insts.push(inst);
            }
        }
        if insts != code.insts {
            rewritten.push((block, insts));
        }
    }
    let changed = !rewritten.is_empty();
    rewritten.into_iter().for_each(|(block, insts)| func.blocks[block].insts = insts);
    changed
}

fn after(inst: &Inst, program: &Program) -> Vec<Fact> {
    let result = inst.dst.map(Operand::Reg);
    let passes = |check, block| Fact::new(Op::Check(check), &[block], None);
    match (inst.op, result) {
        (_, Some(result)) if inst.args.contains(&result) => Vec::new(),
        (Op::Unary(_) | Op::Binary(_) | Op::Select | Op::Load(_) | Op::Check(_), _) => {
            vec![Fact::new(inst.op, &inst.args, result)]
        }
        // A byte cell gives back only the low bits of what was stored.
        (Op::Store(space), _) if program.cell_type(space) != Type::Byte => {
            let (address, value) = inst.args.split_at(space.address_len());
            vec![Fact::new(Op::Load(space), address, Some(value[0]))]
        }
        (Op::NewBlock(ty), Some(block)) => {
            let length = Fact::new(Op::Load(Space::Length(ty)), &[block], Some(inst.args[0]));
            vec![passes(Check::Null, block), passes(Check::Live, block), length]
        }
        (Op::NewStruct(ty), Some(object)) => {
            let field =
                |(index, &value)| Fact::new(Op::Load(Space::Field(ty, index)), &[object], Some(value));
            (0..).zip(&inst.args).map(field).chain([passes(Check::Null, object)]).collect()
        }
        _ => Vec::new(),
    }
}

/// A test against `null` or 0 does the work of a check.
fn along(end: &Terminator) -> Option<(usize, Fact)> {
    let Flow::Branch(cmp @ (Cmp::Eq | Cmp::Ne)) = end.flow else { return None };
    let (check, tested) = match end.args[..] {
        [tested, Operand::Null(_)] | [Operand::Null(_), tested] => (Check::Null, tested),
        [tested, Operand::Int(0)] => (Check::Divisor, tested),
        _ => return None,
    };
    Some((usize::from(cmp == Cmp::Eq), Fact::new(Op::Check(check), &[tested], None)))
}
