//! Scalar replacement of immutable structs.
//!
//! A struct that is only made, copied and read has no identity that a program could observe. So each register that refers
//! to one can hold the fields itself. This also covers a struct that each iteration of a loop makes from the last one.

use cranelift_entity::SecondaryMap;
use tierce_ir::internal::{Address, CheckView, OpView};
use tierce_ir::{BlockId, Cfg, Function, Operand, Reg, Type};

use crate::analysis::liveness::Liveness;
use crate::context::PassContext;
use crate::edit::copy;

/// The most fields of such a struct, as a copy of its reference becomes a copy of each field.
const MAX_FIELDS: usize = 8;

pub(super) fn split(func: &mut Function, cx: &PassContext<'_>) -> bool {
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
            match (inst.view(), of(inst.dst)) {
                (OpView::NewStruct { fields: values, .. }, Some(regs)) => {
                    cx.did(inst.pos, |names| {
                        format!("`{}` is dissolved into registers", names.expression(&inst))
                    });
                    code.insts.extend(regs.iter().zip(values.iter().copied()).map(assign));
                    changed = true;
                }
                (OpView::Copy(source), Some(regs)) if let Some(sources) = of(source.reg()) => code
                    .insts
                    .extend(regs.iter().zip(sources.iter().map(|&source| source.into())).map(assign)),
                (OpView::Load(Address::Field { object, field, .. }), _)
                    if let Some(regs) = of(object.reg()) =>
                {
                    code.insts.extend(inst.dst.map(|dst| copy(dst, regs[field as usize].into(), inst.pos)))
                }
                (OpView::Check(CheckView::Null(object)), _) if of(object.reg()).is_some() => {}
                _ => code.insts.push(inst),
            }
        }
    }
    changed
}

/// The registers that are never null, and are used only to copy, check or load a field. The same must hold of every
/// register that they are copied to or from.
fn values(func: &Function) -> SecondaryMap<Reg, bool> {
    let liveness = Liveness::bounded(func, &Cfg::new(func));
    let mut excluded: Vec<_> = func.params.iter().copied().chain(liveness.live_in(BlockId::ENTRY)).collect();
    let mut partners = SecondaryMap::<Reg, Vec<Reg>>::new();
    let mut is_value = SecondaryMap::new();
    for inst in func.insts() {
        if let Some(dst) = inst.dst {
            is_value[dst] = true;
        }
        match (inst.view(), inst.dst) {
            (OpView::Copy(Operand::Reg(source)), Some(dst)) => {
                partners[dst].push(source);
                partners[source].push(dst);
            }
            (OpView::NewStruct { .. }, _) => excluded.extend(inst.uses()),
            (OpView::Load(Address::Field { .. }) | OpView::Check(CheckView::Null(_)), dst) => {
                excluded.extend(dst)
            }
            // Any other operation may observe or keep the reference.
            _ => excluded.extend(inst.uses().chain(inst.dst)),
        }
    }
    excluded.extend(func.blocks.values().flat_map(|code| code.end.uses()));
    while let Some(reg) = excluded.pop() {
        is_value[reg] = false;
        excluded.append(&mut partners[reg]);
    }
    is_value
}
