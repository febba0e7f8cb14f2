//! The types, globals and procedures that a program declares.

use cranelift_entity::EntityRef;

use super::{Verdict, require};
use crate::{Operand, Program, Type};

pub(super) fn value_type(program: &Program, ty: Type) -> Verdict<Type> {
    let exists = match ty {
        Type::Int | Type::Float => true,
        Type::Byte | Type::Vector(_) => false,
        Type::Block(block) => block.index() < program.types.blocks().len(),
        Type::Struct(id) => program.types.structs.is_valid(id),
        Type::Func(sig) => sig.index() < program.types.signatures().len(),
    };
    require(exists, "no value has such a type").map(|()| ty)
}

pub(super) fn constant_type(program: &Program, operand: Operand) -> Verdict<Type> {
    match operand {
        Operand::Int(_) => Ok(Type::Int),
        Operand::Float(_) => Ok(Type::Float),
        Operand::Null(ty) if ty.is_nullable() => value_type(program, ty),
        Operand::Func(id) => Ok(Type::Func(program.functions.get(id).ok_or("no such procedure")?.sig)),
        Operand::Text(_) => Err("a text is not a value; `NewString` makes one of it".into()),
        Operand::Reg(_) | Operand::Null(_) => Err("an operand is not a value".into()),
    }
}

pub(super) fn declarations(program: &Program) -> Verdict {
    let types = &program.types;
    let cells = types.blocks().map(|(_, cell)| cell.widened());
    let fields = types.structs.values().flat_map(|declared| &declared.fields).map(|field| field.ty);
    let signatures = types.signatures().flat_map(|(_, sig)| sig.params.iter().copied().chain(sig.result));
    let functions = program.functions.values().map(|func| Type::Func(func.sig));
    cells
        .chain(fields)
        .chain(signatures)
        .chain(functions)
        .try_for_each(|ty| value_type(program, ty).map(drop))?;
    require(program.functions.iter().all(|(id, func)| func.origin == id), "a procedure stands for another")?;
    require(program.memory_cells < 1 << 48, "M is too large")?;
    program.globals.values().try_for_each(|global| {
        require(
            constant_type(program, global.init)? == global.ty,
            "a global's first value has the wrong type",
        )
    })
}
