//! Copies a procedure's body for the constants that every call from `main` passes, in a parameter or a global.
//!
//! Each copy is behind a guard, and the general body stays for any other call, so behaviour never depends on
//! the analysis. A global counts only if the procedure cannot change it.

use rustc_hash::FxHashMap;
use tierce_ir::internal::{Address, CallView};
use tierce_ir::{
    BlockId, Cfg, Cmp, Function, Inst, Op, Operand, Reg, Space, Terminator, Type, UnOp, meaning,
};

use crate::analysis::constants::{Known, Variable};
use crate::analysis::loops::Loops;
use crate::context::PassContext;
use crate::edit::{add_copies, likely, split_block};

const MAX_SIZE: usize = 600;
const MAX_VERSIONS: usize = 2;
const MAX_GUARDS: usize = 6;

/// The parameters and globals that keep their first value, and whose being constant would speed the code up. A
/// parameter is identified by its register in the source procedure, and is paired with its register in `func`.
fn worth_knowing(func: &Function, cx: &PassContext<'_>) -> Vec<(Variable, Option<Reg>)> {
    let is_assigned = |func: &Function, reg: Reg| {
        func.insts().any(|inst| inst.dst == Some(reg) && inst.copied() != Some(reg.into()))
    };
    let source = &cx.program.functions[func.origin];
    let mut holders = FxHashMap::default();
    for (&param, &in_source) in func.params.iter().zip(&cx.source_params) {
        if source.params.contains(&in_source)
            && !is_assigned(func, param)
            && (cx.starts_at_entry || !is_assigned(source, in_source))
        {
            holders.insert(param, (Variable::Reg(in_source), Some(param)));
        }
    }
    for inst in func.insts() {
        if let (Op::Load(space @ Space::Global(global)), Some(dst)) = (inst.op, inst.dst)
            && !func.insts().chain(source.insts()).any(|other| cx.graph.may_write(other, space))
        {
            holders.entry(dst).or_insert((Variable::Global(global), None));
        }
    }
    let (loops, mut wanted) = (Loops::of(&Cfg::new(func)), Vec::new());
    for (block, code) in &func.blocks {
        let repeats = loops.depth(block) > 0 || cx.graph.is_recursive(func.origin);
        let is_decided = code.end.uses().count() == 1 && code.end.edges.len() > 1 && loops.depth(block) > 0;
        let mut want = |operand: Operand| wanted.extend(operand.reg().and_then(|reg| holders.get(&reg)));
        for inst in &code.insts {
            if cx.is_forced {
                inst.args.iter().copied().for_each(&mut want);
            } else {
                let target = inst.call().and_then(CallView::procedure_value).filter(|_| repeats);
                inst.divisor().into_iter().chain(target).for_each(&mut want);
            }
        }
        if cx.is_forced || is_decided {
            code.end.args.iter().copied().for_each(want);
        } else {
            code.end.tail_call().and_then(CallView::procedure_value).into_iter().for_each(want);
        }
    }
    wanted.sort_unstable();
    wanted.dedup();
    wanted
}

pub(super) fn specialise(func: &mut Function, cx: &PassContext<'_>) -> bool {
    let mut wanted = if func.size() <= MAX_SIZE { worth_knowing(func, cx) } else { Vec::new() };
    if wanted.is_empty() {
        return false;
    }
    let entries = cx.entries(func.origin);
    let versions = |wanted: &[(Variable, Option<Reg>)]| {
        let values = |entry: &Known| {
            wanted
                .iter()
                .map(|&(variable, _)| entry.get(variable).filter(|value| !matches!(value, Operand::Null(_))))
                .collect()
        };
        let mut versions: Vec<Vec<Operand>> = entries.iter().map(values).collect::<Option<_>>()?;
        versions.sort_unstable();
        versions.dedup();
        (1..=MAX_VERSIONS).contains(&versions.len()).then_some(versions)
    };
    // A NaN's bits may differ from the constant's, and then no guard would ever hold.
    let is_nan = |value: &Operand| matches!(value, Operand::Float(bits) if f64::from_bits(*bits).is_nan());
    wanted.retain(|&one| versions(&[one]).is_some_and(|values| !values.iter().flatten().any(is_nan)));
    wanted.truncate(MAX_GUARDS);
    while !wanted.is_empty() && versions(&wanted).is_none() {
        wanted.pop();
    }
    let Some(versions) = versions(&wanted).filter(|_| !wanted.is_empty()) else { return false };

    let mut general = split_block(func, BlockId::ENTRY, 0);
    let body: Vec<_> =
        [general].into_iter().chain(func.blocks.keys().skip(1).filter(|&block| block != general)).collect();
    for values in versions {
        let mut copies: Vec<_> = body.iter().map(|&block| func.blocks[block].clone()).collect();
        for (&(variable, param), &value) in wanted.iter().zip(&values) {
            let ty = type_of(func, cx, (variable, param));
            cx.did(func.loc.into(), |names| {
                let name = match variable {
                    Variable::Global(global) => names.place(Address::Global(global)),
                    _ => param.map(|param| names.operand(param)).unwrap_or_default(),
                };
                format!("`{}` is specialised for `{name} = {}`", func.name, names.typed(value, ty))
            });
            for code in &mut copies {
                code.operands_mut()
                    .filter(|operand| param.is_some() && operand.reg() == param)
                    .for_each(|operand| *operand = value);
                for inst in &mut code.insts {
                    if matches!((inst.op, variable), (Op::Load(Space::Global(read)), Variable::Global(global)) if read == global)
                    {
                        *inst = Inst::new(Op::Copy, inst.dst, &[value], inst.pos);
                    }
                }
            }
        }
        let special = add_copies(func, &body, copies);
        general = wanted
            .iter()
            .zip(values)
            .fold(special, |next, (&variable, value)| guard(func, cx, variable, value, next, general));
    }
    body.iter().for_each(|&block| func.blocks[block].cold = true);
    func.blocks[BlockId::ENTRY].end.edges[0].target = general;
    true
}

fn type_of(func: &Function, cx: &PassContext<'_>, holder: (Variable, Option<Reg>)) -> Type {
    match holder {
        (Variable::Global(global), _) => cx.program.globals[global].ty,
        (_, param) => func.regs[param.expect("it is a global or a parameter")].ty,
    }
}

/// A block that goes to `yes` if the variable has this value, else to `no`.
fn guard(
    func: &mut Function,
    cx: &PassContext<'_>,
    (variable, param): (Variable, Option<Reg>),
    value: Operand,
    yes: BlockId,
    no: BlockId,
) -> BlockId {
    let pos = func.loc.into();
    let ty = type_of(func, cx, (variable, param));
    let mut insts = Vec::new();
    let held = param.unwrap_or_else(|| func.temporary(ty));
    if let Variable::Global(global) = variable {
        insts.push(Inst::proven(Op::Load(Space::Global(global)), Some(held), &[], pos));
    }
    let mut compared = [held.into(), value];
    // Comparing the bits tells 0.0 from -0.0.
    if let Operand::Float(bits) = value {
        let op = if ty == Type::F32 { UnOp::RawBits32 } else { UnOp::ToBits };
        let held_bits = func.temporary(op.types().1);
        insts.push(Inst::new(Op::Unary(op), Some(held_bits), &[held.into()], pos));
        compared = [held_bits.into(), Operand::Int(meaning::unary(op, bits) as i64)];
    }
    func.add_block(insts, Terminator::branch(Cmp::Eq, compared, likely(yes), no, pos))
}
