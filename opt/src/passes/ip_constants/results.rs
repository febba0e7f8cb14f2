//! Uses a callee's result where that is a constant or an argument, and stops catching where it cannot throw.
//!
//! The callee's effect holds whoever calls it, and the call itself stays. The effect tells only of returns, so it is not
//! used at a call that may catch an exception.

use tierce_ir::{Callee, Function, Inst, Op, Operand, Type};

use crate::analysis::constants::Variable;
use crate::analysis::copy_constants::Origin;
use crate::context::PassContext;
use crate::edit::copy;

pub(super) fn use_results(func: &mut Function, cx: &PassContext<'_>) -> bool {
    let mut changed = false;
    for block in func.blocks.keys() {
        let code = &func.blocks[block];
        let is_caught = |(index, inst): (usize, &Inst)| {
            inst.call().is_some_and(|call| cx.graph.may_throw(call.callee()) && code.catches(index))
        };
        let caught: Vec<_> = code.insts.iter().enumerate().map(is_caught).collect();
        // The latest call, if it goes on only by returning, and its place among the new instructions.
        let mut latest = None;
        let (mut insts, mut saves) = (Vec::with_capacity(caught.len()), Vec::new());
        for (mut inst, is_caught) in std::mem::take(&mut func.blocks[block].insts).into_iter().zip(caught) {
            if inst.call().is_some() {
                latest = (!is_caught).then(|| (inst.clone(), insts.len()));
            }
            let (Some((call, at)), Some(dst)) = (&latest, inst.dst) else {
                insts.push(inst);
                continue;
            };
            let known = match inst.op {
                Op::Call(_) => result(call, 0, cx),
                Op::CallResult(index) => result(call, index, cx),
                Op::Threw => Some(0.into()),
                Op::Caught => Some(Operand::Null(Type::Any)),
                _ => None,
            };
            let Some(mut value) = known else {
                insts.push(inst);
                continue;
            };
            changed = true;
            remark(call, &inst, &copy(dst, value, inst.pos), cx);
            let pos = inst.pos;
            if inst.call().is_some() {
                inst.dst = None;
                insts.push(inst);
            } else if let Some(argument) = value.reg() {
                // An earlier result may overwrite the argument.
                let saved = func.temporary(func.regs[argument].ty);
                saves.push((*at, copy(saved, value, pos)));
                value = saved.into();
            }
            insts.push(copy(dst, value, pos));
        }
        let mut saves = saves.into_iter().peekable();
        for (index, inst) in insts.into_iter().enumerate() {
            let before = std::iter::from_fn(|| saves.next_if(|save| save.0 == index)).map(|save| save.1);
            func.blocks[block].insts.extend(before.chain([inst]));
        }
    }
    changed
}

fn remark(call: &Inst, outcome: &Inst, known: &Inst, cx: &PassContext<'_>) {
    match outcome.op {
        Op::Caught => {}
        Op::Threw => cx.did(call.pos, |names| format!("`{}` cannot throw", names.expression(call))),
        Op::CallResult(index) => cx.did(call.pos, |names| {
            format!(
                "result {} of `{}` is always `{}`",
                index + 1,
                names.expression(call),
                names.expression(known)
            )
        }),
        _ => cx.did(call.pos, |names| {
            format!("`{}` always gives `{}`", names.expression(call), names.expression(known))
        }),
    }
}

/// A call's result with this index, if it returns.
fn result(inst: &Inst, index: u16, cx: &PassContext<'_>) -> Option<Operand> {
    let call = inst.call()?;
    let Callee::Direct(id) = call.callee() else { return None };
    let Origin::Among(constant, sources) = cx.effects()?[id].as_ref()?.origin(Variable::Result(index)) else {
        return None;
    };
    let params = &cx.program.functions[id].params;
    let args = sources
        .iter()
        .map(|&source| Some(call.args[params.iter().position(|&param| Variable::Reg(param) == source)?]));
    args.chain(constant.map(Some)).reduce(|a, b| a.filter(|_| a == b))?
}
