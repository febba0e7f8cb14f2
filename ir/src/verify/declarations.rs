//! The types, globals and procedures that a program declares.

use cranelift_entity::EntityRef;

use super::{Verdict, require};
use crate::{Constant, Literal, LiteralId, Operand, Program, Type};

pub(super) fn value_type(program: &Program, ty: Type) -> Verdict<Type> {
    let exists = match ty {
        Type::Int | Type::Float | Type::I32 | Type::F32 | Type::Any => true,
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
    let signatures = types.signatures().flat_map(|(_, sig)| sig.params.iter().copied().chain(sig.results()));
    let functions = program.functions.values().map(|func| Type::Func(func.sig));
    cells
        .chain(fields)
        .chain(signatures)
        .chain(functions)
        .try_for_each(|ty| value_type(program, ty).map(drop))?;
    require(program.functions.iter().all(|(id, func)| func.origin == id), "a procedure stands for another")?;
    require(program.memory_cells < 1 << 48, "M is too large")?;
    first_values(program)
}

/// Checks the literals, and what each global starts as.
fn first_values(program: &Program) -> Verdict {
    let mut is_named = vec![false; program.literals.len()];
    // A literal may fill one place, of its own type or of `any`, and must come before a literal that holds it.
    let mut fits = |constant: Constant, ty: Type, before: usize| match constant {
        Constant::Value(value) if ty == Type::Byte => Ok(matches!(value, Operand::Int(0..=255))),
        Constant::Value(value) => Ok(value.is_narrow_constant(ty) || constant_type(program, value)? == ty),
        Constant::Literal(id) => {
            require(id.index() < before, "no such literal")?;
            require(!std::mem::replace(&mut is_named[id.index()], true), "a literal is used twice")?;
            Verdict::Ok(ty == Type::Any || ty == Type::Block(program.literals[id].ty()))
        }
    };
    for (id, literal) in &program.literals {
        match literal {
            Literal::String(text) => require(program.texts.is_valid(*text), "no such text")?,
            Literal::Block(ty, cells) => {
                value_type(program, Type::Block(*ty))?;
                for &cell in cells {
                    let fits = fits(cell, program.types.cell(*ty), LiteralId::index(id))?;
                    require(fits, "a literal's cell has the wrong type")?;
                }
            }
        }
    }
    for global in program.globals.values() {
        value_type(program, global.ty)?;
        for start in [Constant::Value(global.init)].into_iter().chain(global.literal.map(Constant::Literal)) {
            require(
                fits(start, global.ty, program.literals.len())?,
                "a global's first value has the wrong type",
            )?;
        }
    }
    Ok(())
}
