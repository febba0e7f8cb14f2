//! From source form to expanded form.

use crate::{Callee, Check, Function, Inst, Op, Operand, Space, Type};

/// Gives every implicit check an instruction of its own, at the position of the access, and marks the
/// access as proven. Block numbers and the existing registers stay as they are.
pub fn expand_checks(func: &mut Function) {
    for block in func.blocks.keys() {
        let source = std::mem::take(&mut func.blocks[block].insts);
        let mut expanded = Vec::with_capacity(source.len() * 2);
        for mut inst in source {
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
    let first = inst.args[0];
    match inst.op {
        Op::Binary(_) if inst.divides_safely() => {}
        Op::Binary(_) => out.push(check(Check::Divisor, &[inst.args[1]])),
        Op::Call(Callee::Indirect(_)) => out.push(check(Check::Null, &[first])),
        Op::Load(space) | Op::Store(space) => match space {
            Space::Global(_) => {}
            Space::Memory => out.push(check(Check::Address, &[first])),
            Space::Field(..) => out.push(check(Check::Null, &[first])),
            Space::Length(_) => out.extend([check(Check::Null, &[first]), check(Check::Live, &[first])]),
            Space::Cell(block) => {
                let length = func.temporary(Type::Int);
                out.extend([
                    check(Check::Null, &[first]),
                    Inst::proven(Op::Load(Space::Length(block)), Some(length), &[first], inst.pos),
                    check(Check::Index, &[inst.args[1], length.into(), first]),
                ]);
            }
        },
        _ => {}
    }
}
