//! From source form to expanded form.

use crate::{Address, BinOp, Check, Function, Guard, Inst, Op, Operand, Space, Type};

/// Gives every implicit check an instruction of its own, at the position of the access, and marks the
/// access as proven. Block numbers and the existing registers stay as they are.
pub fn expand_checks(func: &mut Function) {
    for block in func.blocks.keys() {
        let source = std::mem::take(&mut func.blocks[block].insts);
        let mut expanded = Vec::with_capacity(source.len() * 2);
        for mut inst in source {
            if let Op::LoadLinear(access) | Op::StoreLinear(access) = inst.op {
                crate::linear::expand(func, access, inst, &mut expanded);
                continue;
            }
            if !inst.proven && inst.needs_guard() {
                push_checks(func, &inst, &mut expanded);
                inst.proven = true;
            }
            expanded.push(inst);
        }
        func.blocks[block].insts = expanded;
    }
}

fn push_checks(func: &mut Function, inst: &Inst, out: &mut Vec<Inst>) {
    let check = |kind: Check, args: &[Operand]| Inst::proven(Op::Check(kind), None, args, inst.pos);
    match inst.op.effects().guard {
        Guard::None => {}
        Guard::Divisor if inst.divides_safely() => {}
        Guard::Divisor => out.extend(inst.divisor().map(|divisor| check(Check::Divisor, &[divisor]))),
        Guard::NotNull => out.push(check(Check::Null, &inst.args[..1])),
        Guard::HasType(ty) => out.push(Inst::proven(Op::CheckType(ty), None, &inst.args[..1], inst.pos)),
        Guard::Cells(space, count) => match space.address(&inst.args) {
            Address::Global(_) => {}
            Address::Memory { index } => out.push(check(Check::Address, &[index])),
            Address::Field { object, .. } => out.push(check(Check::Null, &[object])),
            Address::Length { block, .. } => {
                out.extend([check(Check::Null, &[block]), check(Check::Live, &[block])])
            }
            Address::Cell { ty, block, index } => {
                let length = func.temporary(Type::Int);
                out.extend([
                    check(Check::Null, &[block]),
                    Inst::proven(Op::Load(Space::Length(ty)), Some(length), &[block], inst.pos),
                ]);
                // The last cell comes first. Once it exists, so does the first, unless the index is negative.
                if count > 1 {
                    let last = func.temporary(Type::Int);
                    let distance = Operand::Int(i64::from(count) - 1);
                    out.extend([
                        Inst::new(Op::Binary(BinOp::Add), Some(last), &[index, distance], inst.pos),
                        check(Check::Index, &[last.into(), length.into(), block]),
                    ]);
                }
                out.push(check(Check::Index, &[index, length.into(), block]));
            }
        },
        Guard::CurrentLength => {
            unreachable!("only the optimiser makes {:?}, and proves it", inst.op)
        }
    }
}
