//! The text of what an instruction does.

use super::{Local, Printer};
use crate::print::{list, vectors};
use crate::{Callee, Check, FloatStyle, Inst, Op, Operand, Space, Type};

impl Printer<'_> {
    /// A vector's lanes, or a scalar alone.
    fn lanes(&mut self, operand: Operand) -> Vec<String> {
        match operand.reg().map(|reg| (reg, self.func.regs[reg].ty)) {
            Some((reg, Type::Vector(lanes))) => {
                (0..lanes.count()).map(|at| self.local(Local::Lane(reg, at))).collect()
            }
            _ => self.operands(&[operand]),
        }
    }

    /// The text of an instruction on several cells or lanes.
    pub(super) fn wide_statement(&mut self, inst: &Inst) -> Option<String> {
        let gives_vector = inst.dst.is_some_and(|dst| matches!(self.func.regs[dst].ty, Type::Vector(_)));
        (gives_vector || matches!(inst.op, Op::Vector(..) | Op::StoreBytes(_))).then_some(())?;
        let args: Vec<_> = inst.args.iter().map(|&arg| self.lanes(arg)).collect();
        let dst = inst.dst.map(|dst| self.lanes(dst.into())).unwrap_or_default();
        let cell = |distance: usize| match inst.accessed_space() {
            Some(Space::Memory) => format!("M[{} + {distance}]", args[0][0]),
            _ => format!("{}[{} + {distance}]", args[0][0], args[1][0]),
        };
        Some(match inst.op {
            Op::Vector(lanes, op) => vectors::statement(lanes, op, &dst, &args, cell),
            Op::StoreBytes(count) => {
                let places: Vec<_> = (0..count.into()).map(cell).collect();
                vectors::assignment(&places, |at| format!("{} >> {}", args[2][0], 8 * at))
            }
            _ => vectors::assignment(&dst, |at| args[0][at].clone()),
        })
    }

    pub(super) fn expression(&mut self, inst: &Inst) -> String {
        let (names, a) = (self.names, self.operands(&inst.args));
        let call = |name: &str| format!("{name}({})", a.join(", "));
        match inst.op {
            Op::Copy | Op::NewString => a[0].clone(),
            Op::Unary(op) => op.spell(&a[0]),
            Op::Binary(op) => op.spell(&a[0], &a[1]),
            Op::Select => format!("{} ? {} : {}", a[0], a[1], a[2]),
            Op::Load(Space::Length(_)) if !inst.proven => call("len"),
            Op::Load(space) => self.place(space, &a),
            Op::Store(space) => format!("{} = {}", self.place(space, &a), a[space.address_len()]),
            Op::StoreBytes(_) | Op::Vector(..) => unreachable!("it has a wide statement"),
            Op::Check(Check::Null) => call("check_null"),
            Op::Check(Check::Live) => format!("{} = {}", self.local(Local::Unused), call("len")),
            Op::Check(Check::Index) => format!("check_index({}, {})", a[2], a[0]),
            Op::Check(Check::Address) => call("check_address"),
            Op::Check(Check::Divisor) => call("check_divisor"),
            Op::Check(Check::Assert) => call("assert"),
            Op::NewBlock(block) | Op::FrameBlock(block) => {
                call(&format!("new<{}>", names.ty(names.program.types.cell(block))))
            }
            Op::NewStruct(id) | Op::FrameStruct(id) => {
                let fields = names.program.types.structs[id].fields.iter().zip(&a);
                let fields =
                    list(fields.map(|(field, value)| format!("{}: {value}", names.mention(&field.name))));
                format!("new {} {{ {fields} }}", names.ty(Type::Struct(id)))
            }
            Op::Free(_) => call("free"),
            Op::Fill(_) => call("fill"),
            Op::CopyCells(_) => call("copy"),
            Op::Call(callee) => self.call(callee, &a),
            Op::Write { line } => call(if line { "print" } else { "write" }),
            Op::WriteChar => call("write_char"),
            Op::WriteFloat(FloatStyle::Fixed) => call("write_fixed"),
            Op::WriteFloat(FloatStyle::Exponent) => call("write_exponent"),
            Op::ReadByte => call("read_byte"),
            Op::Fork(callee) => format!("fork {}", self.call(callee, &a)),
            Op::Join => "join".into(),
            Op::Fuel => "nop /* fuel */".into(),
            Op::Acquire(lock) => format!("acquire({})", names.mention(&names.locks[lock])),
            Op::Release(lock) => format!("release({})", names.mention(&names.locks[lock])),
        }
    }

    fn place(&self, space: Space, a: &[String]) -> String {
        match space {
            Space::Global(global) => self.names.mention(&self.names.globals[global]),
            Space::Memory => format!("M[{}]", a[0]),
            Space::Cell(_) => format!("{}[{}]", a[0], a[1]),
            Space::Field(id, field) => {
                let field = &self.names.program.types.structs[id].fields[field as usize];
                format!("{}.{}", a[0], self.names.mention(&field.name))
            }
            Space::Length(_) => format!("raw_len({})", a[0]),
        }
    }

    pub(super) fn call(&self, callee: Callee, a: &[String]) -> String {
        match callee {
            Callee::Direct(id) => {
                format!("{}({})", self.names.mention(&self.names.functions[id]), a.join(", "))
            }
            Callee::Indirect(_) => format!("{}({})", a[0], a[1..].join(", ")),
        }
    }
}
