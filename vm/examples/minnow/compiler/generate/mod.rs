//! Generates code for a script. This file has its top level and its variables.

mod expressions;
mod functions;
mod statements;

use std::collections::HashMap;

use tierce_vm::ir::{Body, Builder, GlobalId, Loc, Operand, Reg, Type};

use super::ast::{Name, Stmt, StmtKind};
use super::resolver::{ARGUMENT, Resolution, Storage, top_level_names};
use super::runtime::{PAIR, Record, Runtime, Value};
use functions::Procedure;

/// Where a variable is.
#[derive(Clone, Copy)]
enum Place {
    Registers([Reg; 2]),
    Cell(Operand),
    Globals([GlobalId; 2]),
}

/// What all the procedures have in common. Its tables go by the position of a declaration.
#[derive(Default)]
struct Shared<'a> {
    procedures: HashMap<Loc, Procedure<'a>>,
    globals: HashMap<Loc, Place>,
    /// The struct for the closures with each number of parameters.
    closures: HashMap<usize, Record<2>>,
}

/// Generates one procedure.
struct Generator<'b, 'a> {
    body: Body<'b>,
    runtime: Runtime,
    resolution: &'a Resolution<'a, 'a>,
    shared: &'b mut Shared<'a>,
    locals: HashMap<Loc, Place>,
}

pub(super) fn script<'a>(builder: &mut Builder, script: &'a [Stmt<'a>], resolution: &'a Resolution<'a, 'a>) {
    let runtime = Runtime::new(builder);
    let main = builder.declare("main", &[(ARGUMENT.text, Type::Float)], None);
    let mut shared =
        Shared { procedures: functions::declare(builder, runtime, resolution), ..Shared::default() };
    let body = builder.define(main);
    let mut generator = Generator { body, runtime, resolution, shared: &mut shared, locals: HashMap::new() };

    let (nil, argument) = (generator.nil(), generator.body.param(0));
    top_level_names(script).for_each(|name| generator.declare(name, nil));
    generator.assign(ARGUMENT, Value::number(argument.into()));
    // The top-level functions come first, so that they can be called from anywhere.
    let (functions, rest): (Vec<_>, Vec<_>) =
        script.iter().partition(|stmt| matches!(stmt.kind, StmtKind::Fun(_)));
    functions.into_iter().chain(rest).for_each(|stmt| generator.statement(stmt));
}

impl Generator<'_, '_> {
    /// Gives a variable its place and its first value. A top-level one may have its place already.
    fn declare(&mut self, name: Name<'_>, value: Value) {
        match self.resolution.variable(name).storage() {
            Storage::Registers => {
                let new = || Place::Registers(PAIR.map(|ty| self.body.local(name.text, ty)));
                self.locals.entry(name.loc).or_insert_with(new);
            }
            Storage::Globals => {
                let new = || Place::Globals(PAIR.map(|ty| self.body.global(name.text, Operand::zero(ty))));
                self.shared.globals.entry(name.loc).or_insert_with(new);
            }
            Storage::Cell => {
                let cell = self.body.new_struct(self.runtime.cell.id, &value.parts());
                self.locals.insert(name.loc, Place::Cell(cell));
                return;
            }
        }
        self.assign(name, value);
    }

    fn place(&self, name: Name<'_>) -> Place {
        let declaration = self.resolution.variable(name).name.loc;
        self.locals.get(&declaration).copied().unwrap_or_else(|| self.shared.globals[&declaration])
    }

    /// No expression assigns to a variable in registers, so those need no copy.
    fn read(&mut self, name: Name<'_>) -> Value {
        Value::from_parts(match self.place(name) {
            Place::Registers(registers) => registers.map(Operand::Reg),
            Place::Cell(cell) => self.runtime.cell.load(&mut self.body, cell),
            Place::Globals(globals) => globals.map(|global| self.body.load_global(global)),
        })
    }

    fn assign(&mut self, name: Name<'_>, value: Value) {
        self.store(self.place(name), value);
    }

    fn store(&mut self, place: Place, value: Value) {
        for (half, part) in value.parts().into_iter().enumerate() {
            match place {
                Place::Registers(registers) => self.body.assign(registers[half], part),
                Place::Cell(cell) => self.body.store_field(cell, self.runtime.cell.fields[half], part),
                Place::Globals(globals) => self.body.store_global(globals[half], part),
            }
        }
    }

    fn nil(&mut self) -> Value {
        Value::object(self.body.load_global(self.runtime.nil))
    }
}
