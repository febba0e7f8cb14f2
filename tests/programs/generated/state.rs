//! The globals, what they refer to, and both ends of `M`, as numbers to compare.

use tierce_ir::eval::Evaluator;
use tierce_ir::{Program, Space, Type, UnOp, meaning};
use tierce_vm::{Instance, Value};

/// How many references are followed from a global.
const DEPTH: usize = 3;

/// The cells of `M` that generated programs can write.
fn addresses(program: &Program) -> impl Iterator<Item = u64> {
    (0..160).chain(program.memory_cells - 16..program.memory_cells)
}

/// No program can tell one NaN from another.
pub(super) fn float(bits: u64) -> u64 {
    meaning::unary(UnOp::ToBits, bits)
}

pub(super) fn of_evaluator(program: &Program, evaluator: &Evaluator<'_>) -> Vec<u64> {
    fn walk(
        program: &Program,
        evaluator: &Evaluator<'_>,
        (space, address): (Space, &[u64]),
        depth: usize,
        out: &mut Vec<u64>,
    ) {
        let value = evaluator.load(space, address).unwrap();
        match program.cell_type(space) {
            Type::Float => out.push(float(value)),
            Type::Block(_) | Type::Struct(_) if value == 0 || depth == 0 => out.push(value.min(1)),
            Type::Block(block) => {
                let length = evaluator.load(Space::Length(block), &[value]).unwrap();
                out.push(length);
                (0..length).for_each(|index| {
                    walk(program, evaluator, (Space::Cell(block), &[value, index]), depth - 1, out)
                });
            }
            Type::Struct(id) => {
                let fields = 0..program.types.structs[id].fields.len() as u32;
                fields.for_each(|field| {
                    walk(program, evaluator, (Space::Field(id, field), &[value]), depth - 1, out)
                });
            }
            _ => out.push(value),
        }
    }
    let mut out: Vec<_> =
        addresses(program).map(|address| evaluator.load(Space::Memory, &[address]).unwrap()).collect();
    program
        .globals
        .keys()
        .for_each(|global| walk(program, evaluator, (Space::Global(global), &[]), DEPTH, &mut out));
    out
}

pub(super) fn of_instance(program: &Program, instance: &Instance) -> Vec<u64> {
    fn walk(
        program: &Program,
        instance: &Instance,
        (value, ty): (Value, Type),
        depth: usize,
        out: &mut Vec<u64>,
    ) {
        match (value, ty) {
            (Value::Int(value), _) => out.push(value as u64),
            (Value::Float(value), _) => out.push(float(value.to_bits())),
            (Value::Func(func), _) => out.push(program.function_named(func.name()).unwrap().value()),
            (Value::Ref(_), _) if depth == 0 => out.push(1),
            (Value::Ref(object), Type::Block(block)) => {
                // A freed block has no length.
                let length = instance.len(&object).unwrap_or(0);
                out.push(length as u64);
                let cells = (0..length)
                    .map(|index| (instance.cell(&object, index).unwrap(), program.types.cell(block)));
                cells.for_each(|cell| walk(program, instance, cell, depth - 1, out));
            }
            (Value::Ref(object), Type::Struct(id)) => {
                let fields = program.types.structs[id]
                    .fields
                    .iter()
                    .map(|field| (instance.field(&object, &field.name).unwrap(), field.ty));
                fields.for_each(|field| walk(program, instance, field, depth - 1, out));
            }
            _ => out.push(0),
        }
    }
    let mut out: Vec<_> = addresses(program)
        .map(|address| instance.memory().get(address as usize).map_or(0, |&cell| cell as u64))
        .collect();
    let globals = program.globals.values().map(|global| (instance.global(&global.name).unwrap(), global.ty));
    globals.for_each(|global| walk(program, instance, global, DEPTH, &mut out));
    out
}
