//! The globals, a call's results, all that those refer to, and both ends of `M`, as numbers to compare.
//!
//! Objects are numbered as they are met, so two states are equal only if the same references are aliases.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use tierce_generator::library::is_raw;
use tierce_ir::eval::Evaluator;
use tierce_ir::{Program, Space, Type, UnOp, meaning};
use tierce_vm::{Instance, Ref, Value};

/// How many cells generated programs can write at the start of `M`, and at its end.
const MEMORY: [usize; 2] = [160, 16];

/// A number or a procedure as its bits, or a reference that is not null.
pub(super) enum Held<R> {
    Bits(u64),
    Object(R),
}

/// The memory of the evaluator or of an instance.
pub(super) trait Heap {
    type Reference: Clone + Eq + Hash;

    fn globals(&self, program: &Program) -> Vec<Held<Self::Reference>>;
    /// Sets those of the cells from `start` on that are not zero.
    fn memory(&self, start: usize, cells: &mut [u64]);
    fn type_of(&self, program: &Program, object: &Self::Reference) -> Type;
    /// Adds the bits of the cells of a block of numbers. A freed block has none.
    fn numbers(&self, block: &Self::Reference, cell: Type, out: &mut Vec<u64>);
    /// The cells of any other block, or the fields of a struct.
    fn parts(&self, program: &Program, object: &Self::Reference, ty: Type) -> Vec<Held<Self::Reference>>;
}

/// Which NaN arithmetic gives is not defined.
fn canonical(bits: u64, ty: Type) -> u64 {
    match ty {
        Type::Float => meaning::unary(UnOp::ToBits, bits),
        Type::F32 => meaning::unary(UnOp::ToBits32, bits),
        _ => bits,
    }
}

/// The state with these results. They come first in it.
pub(super) fn of<H: Heap>(program: &Program, heap: &H, results: Vec<(Held<H::Reference>, Type)>) -> Vec<u64> {
    let mut walk = Walk { program, heap, out: Vec::new(), numbers: HashMap::new(), waiting: Vec::new() };
    results.into_iter().for_each(|(value, ty)| walk.add(value, ty, false));
    for (value, global) in heap.globals(program).into_iter().zip(program.globals.values()) {
        walk.add(value, global.ty, is_raw(&global.name));
    }
    while let Some((object, ty, is_raw)) = walk.waiting.pop() {
        walk.contents(&object, ty, is_raw);
    }
    for (start, count) in [0, program.memory_cells as usize - MEMORY[1]].into_iter().zip(MEMORY) {
        let at = walk.out.len();
        walk.out.resize(at + count, 0);
        heap.memory(start, &mut walk.out[at..]);
    }
    walk.out
}

struct Walk<'a, H: Heap> {
    program: &'a Program,
    heap: &'a H,
    out: Vec<u64>,
    numbers: HashMap<H::Reference, u64>,
    /// The objects whose contents are still to be added, and whether their NaNs count as they are.
    waiting: Vec<(H::Reference, Type, bool)>,
}

impl<H: Heap> Walk<'_, H> {
    fn add(&mut self, value: Held<H::Reference>, mut ty: Type, is_raw: bool) {
        let object = match value {
            Held::Bits(bits) => return self.out.push(if is_raw { bits } else { canonical(bits, ty) }),
            Held::Object(object) => object,
        };
        if ty == Type::Any {
            // A program that is printed and read numbers its types anew.
            let mut name = DefaultHasher::new();
            ty = self.heap.type_of(self.program, &object);
            self.program.types.name(ty).hash(&mut name);
            self.out.push(name.finish());
        }
        let next = self.numbers.len() as u64 + 1;
        let number = *self.numbers.entry(object.clone()).or_insert(next);
        self.out.push(number);
        self.waiting.extend((number == next).then_some((object, ty, is_raw)));
    }

    fn contents(&mut self, object: &H::Reference, ty: Type, is_raw: bool) {
        let (program, start) = (self.program, self.out.len());
        match ty.block().map(|block| program.types.cell(block)) {
            Some(cell) if !cell.is_nullable() => {
                self.heap.numbers(object, cell, &mut self.out);
                if cell.is_float() && !is_raw {
                    self.out[start..].iter_mut().for_each(|bits| *bits = canonical(*bits, cell));
                }
            }
            _ => {
                for (index, part) in self.heap.parts(program, object, ty).into_iter().enumerate() {
                    self.add(part, part_type(program, ty, index), is_raw);
                }
            }
        }
        self.out.push((self.out.len() - start) as u64);
    }
}

fn part_type(program: &Program, object: Type, index: usize) -> Type {
    match object {
        Type::Struct(id) => program.types.field(id, index as u32),
        _ => program.types.cell(object.block().expect("an object is a struct or a block")),
    }
}

pub(super) fn from_bits(bits: u64, ty: Type) -> Held<u64> {
    if ty.is_heap_reference() && bits != 0 { Held::Object(bits) } else { Held::Bits(bits) }
}

impl Heap for Evaluator<'_> {
    type Reference = u64;

    fn globals(&self, program: &Program) -> Vec<Held<u64>> {
        let globals = program.globals.iter();
        globals.map(|(id, global)| from_bits(self.load(Space::Global(id), &[]).unwrap(), global.ty)).collect()
    }

    fn memory(&self, start: usize, cells: &mut [u64]) {
        for (address, value) in self.used_memory() {
            if let Some(cell) = cells.get_mut((address as usize).wrapping_sub(start)) {
                *cell = value;
            }
        }
    }

    fn type_of(&self, _: &Program, &object: &u64) -> Type {
        self.object(object).0
    }

    fn numbers(&self, &block: &u64, _: Type, out: &mut Vec<u64>) {
        out.extend(self.object(block).1);
    }

    fn parts(&self, program: &Program, &object: &u64, ty: Type) -> Vec<Held<u64>> {
        let parts = self.object(object).1.iter().enumerate();
        parts.map(|(index, &bits)| from_bits(bits, part_type(program, ty, index))).collect()
    }
}

pub(super) fn from_value(program: &Program, value: Value) -> Held<Ref> {
    Held::Bits(match value {
        Value::Int(value) => value as u64,
        Value::I32(value) => value as u64,
        Value::Float(value) => value.to_bits(),
        Value::F32(value) => value.to_bits().into(),
        Value::Func(func) => program.function_named(func.name()).unwrap().value(),
        Value::Null => 0,
        Value::Ref(object) => return Held::Object(object),
        other => panic!("no place holds {other:?}"),
    })
}

impl Heap for Instance {
    type Reference = Ref;

    fn globals(&self, program: &Program) -> Vec<Held<Ref>> {
        program
            .globals
            .values()
            .map(|global| from_value(program, self.global(&global.name).unwrap()))
            .collect()
    }

    fn memory(&self, start: usize, cells: &mut [u64]) {
        // A program that never uses `M` has none.
        let memory = tierce_vm::Store::memory(self).get(start..).unwrap_or_default();
        cells.iter_mut().zip(memory).for_each(|(cell, &value)| *cell = value as u64);
    }

    fn type_of(&self, program: &Program, object: &Ref) -> Type {
        let (name, types) = (tierce_vm::Store::type_of(self, object).unwrap(), &program.types);
        let mut all =
            types.structs.keys().map(Type::Struct).chain(types.blocks().map(|(id, _)| Type::Block(id)));
        all.find(|&ty| types.name(ty) == name).unwrap()
    }

    fn numbers(&self, block: &Ref, cell: Type, out: &mut Vec<u64>) {
        match cell {
            _ if self.len(block).is_err() => {}
            Type::Byte => out.extend(self.slice::<u8>(block).unwrap().iter().map(|&cell| u64::from(cell))),
            Type::I32 => out.extend(self.slice::<i32>(block).unwrap().iter().map(|&cell| cell as u64)),
            Type::F32 => {
                out.extend(self.slice::<f32>(block).unwrap().iter().map(|cell| u64::from(cell.to_bits())))
            }
            Type::Float => out.extend(self.slice::<f64>(block).unwrap().iter().map(|cell| cell.to_bits())),
            _ => out.extend(self.slice::<i64>(block).unwrap().iter().map(|&cell| cell as u64)),
        }
    }

    fn parts(&self, program: &Program, object: &Ref, ty: Type) -> Vec<Held<Ref>> {
        let values: Vec<_> = match ty {
            Type::Struct(id) => {
                program.types.structs[id].fields.iter().map(|field| self.field(object, &field.name)).collect()
            }
            _ => (0..self.len(object).unwrap_or(0)).map(|index| self.cell(object, index)).collect(),
        };
        values.into_iter().map(|value| from_value(program, value.unwrap())).collect()
    }
}
