//! Structs that are only made, copied and read are values: each register that refers to one can hold the
//! fields itself. This also covers one that a loop replaces from its predecessor.

use cranelift_entity::SecondaryMap;
use tierce_ir::{BlockId, Cfg, Check, Function, Op, Operand, Reg, Space, Type};

use crate::edit::copy;
use crate::{Context, Liveness};

/// Each copy of a reference becomes this many at most.
const MAX_FIELDS: usize = 8;

pub(super) fn split(func: &mut Function, cx: &Context<'_>) -> bool {
    let is_value = values(func);
    let mut fields = SecondaryMap::<Reg, Option<Vec<Reg>>>::new();
    for reg in func.regs.keys().filter(|&reg| is_value[reg]) {
        let Type::Struct(id) = func.regs[reg].ty else { continue };
        let declared = &cx.program.types.structs[id].fields;
        fields[reg] = (declared.len() <= MAX_FIELDS)
            .then(|| declared.iter().map(|field| func.temporary(field.ty)).collect());
    }
    let (of, mut changed) = (|operand: Option<Reg>| fields[operand?].as_ref(), false);
    for code in func.blocks.values_mut() {
        for inst in std::mem::take(&mut code.insts) {
            let assign = |(&reg, value): (&Reg, Operand)| copy(reg, value, inst.pos);
            match (inst.op, of(inst.dst), of(inst.args.first().and_then(|arg| arg.reg()))) {
                (Op::NewStruct(_), Some(regs), _) => {
                    cx.did(inst.pos, |names| {
                        format!("`{}` is dissolved into registers", names.expression(&inst))
                    });
                    code.insts.extend(regs.iter().zip(inst.args.iter().copied()).map(assign));
                    changed = true;
                }
                (Op::Copy, Some(regs), Some(sources)) => code
                    .insts
                    .extend(regs.iter().zip(sources.iter().map(|&source| source.into())).map(assign)),
                (Op::Load(Space::Field(_, field)), _, Some(regs)) => {
                    code.insts.extend(inst.dst.map(|dst| copy(dst, regs[field as usize].into(), inst.pos)))
                }
                (Op::Check(Check::Null), _, Some(_)) => {}
                _ => code.insts.push(inst),
            }
        }
    }
    changed
}

/// The registers that, with all those that they are copied to and from, are never null and have no other use.
fn values(func: &Function) -> SecondaryMap<Reg, bool> {
    let liveness = Liveness::bounded(func, &Cfg::new(func));
    let mut spoilt: Vec<_> = func.params.iter().copied().chain(liveness.live_in(BlockId::ENTRY)).collect();
    let mut partners = SecondaryMap::<Reg, Vec<Reg>>::new();
    let mut is_value = SecondaryMap::new();
    for inst in func.insts() {
        if let Some(dst) = inst.dst {
            is_value[dst] = true;
        }
        match (inst.op, inst.dst, inst.uses().next()) {
            (Op::Copy, Some(dst), Some(source)) => {
                partners[dst].push(source);
                partners[source].push(dst);
            }
            (Op::NewStruct(_), ..) => spoilt.extend(inst.uses()),
            (Op::Load(Space::Field(..)) | Op::Check(Check::Null), dst, _) => spoilt.extend(dst),
            _ => spoilt.extend(inst.uses().chain(inst.dst)),
        }
    }
    spoilt.extend(func.blocks.values().flat_map(|code| code.end.uses()));
    while let Some(reg) = spoilt.pop() {
        is_value[reg] = false;
        spoilt.append(&mut partners[reg]);
    }
    is_value
}
