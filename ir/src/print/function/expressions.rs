//! The text of what an instruction does.

use super::{Local, Printer};
use crate::print::{list, vectors};
use crate::{Address, CheckView, FloatStyle, Inst, Op, OpView, Reg, TrapKind, Type, VectorView};

impl Printer<'_> {
    /// The locals for a register's lanes, if it is a vector.
    fn lanes(&mut self, reg: Option<Reg>) -> Option<Vec<String>> {
        let Type::Vector(lanes) = self.type_of(reg?) else { return None };
        (0..lanes.count()).map(|at| Some(self.local(Local::Lane(reg?, lanes, at)))).collect()
    }

    /// The text of an instruction on vectors.
    pub(super) fn vector_statement(&mut self, inst: &Inst) -> Option<String> {
        let gives_vector = inst.dst.is_some_and(|dst| matches!(self.type_of(dst), Type::Vector(_)));
        if !gives_vector && !matches!(inst.op, Op::Vector(..)) {
            return None;
        }
        let mut operand =
            |at: usize| self.lanes(inst.args[at].reg()).unwrap_or_else(|| vec![self.operand_of(inst, at)]);
        let args: Vec<_> = (0..inst.args.len()).map(&mut operand).collect();
        let args: Vec<_> = args.iter().map(Vec::as_slice).collect();
        let OpView::Vector(lanes, op) = inst.op.view(&args) else {
            return Some(vectors::assignment(&self.lanes(inst.dst)?, |at| args[0][at].clone()));
        };
        let value = |at| vectors::value(lanes, op, at);
        Some(if let VectorView::Store(address, _) = op {
            vectors::store(lanes, address, value)
        } else if gives_vector {
            vectors::assignment(&self.lanes(inst.dst)?, value)
        } else {
            self.assignment(inst.dst?, value(0), self.computed_type(inst.op))
        })
    }

    pub(super) fn expression(&mut self, inst: &Inst) -> String {
        let (names, a) = (self.names, self.operands(inst));
        let call = |name: &str| format!("{name}({})", a.join(", "));
        let a: Vec<_> = a.iter().map(String::as_str).collect();
        match inst.op.view(&a) {
            OpView::Copy(value) | OpView::ToAny(value) | OpView::NewString { text: value } => value.into(),
            OpView::Unary(op, a) => op.spell(a),
            OpView::Binary(op, a, b) => op.spell(a, b),
            OpView::Select { condition, if_true, if_false } => {
                format!("{condition} ? {if_true} : {if_false}")
            }
            OpView::Load(Address::Length { .. }) if !inst.proven => call("len"),
            OpView::Load(address) => self.place(address),
            OpView::Store(address, value) => format!("{} = {value}", self.place(address)),
            OpView::LoadBytes { format, .. } => format.spell_load(a[0], a[1]),
            OpView::StoreBytes { format, value, .. } => format.spell_store(a[0], a[1], value),
            OpView::LoadLinear { access, memory, address } => {
                access.format.spell_load(memory, &access.spell_index(address))
            }
            OpView::StoreLinear { access, memory, address, value } => {
                access.format.spell_store(memory, &access.spell_index(address), value)
            }
            OpView::AsProcedure(..) => call("procedure"),
            OpView::Check(CheckView::Null(_)) => call("check_null"),
            OpView::Check(CheckView::Live(_)) => {
                format!("{} = {}", self.local(Local::Unused(Type::Int)), call("len"))
            }
            OpView::Check(CheckView::Index { index, block, .. }) => format!("check_index({block}, {index})"),
            OpView::Check(CheckView::Address(_)) => call("check_address"),
            OpView::Check(CheckView::Divisor(_)) => call("check_divisor"),
            OpView::Check(CheckView::Assert { .. }) => call("assert"),
            OpView::Check(CheckView::Require(kind, condition)) => self.requirement(kind, condition),
            OpView::Check(CheckView::Type(ty, value)) => {
                format!("{} = {value} as {}", self.local(Local::Unused(ty)), names.ty(ty))
            }
            OpView::NewBlock { ty, .. } | OpView::FrameBlock { ty, .. } => {
                call(&format!("new<{}>", names.ty(names.program.types.cell(ty))))
            }
            OpView::NewStruct { ty, fields } | OpView::FrameStruct { ty, fields } => {
                let fields = names.program.types.structs[ty].fields.iter().zip(fields);
                let fields =
                    list(fields.map(|(field, value)| format!("{}: {value}", names.mention(&field.name))));
                format!("new {} {{ {fields} }}", names.ty(Type::Struct(ty)))
            }
            OpView::Free { .. } => call("free"),
            OpView::Fill { .. } => call("fill"),
            OpView::CopyCells { .. } => call("copy"),
            OpView::Write { line, .. } => call(if line { "print" } else { "write" }),
            OpView::WriteChar(_) => call("write_char"),
            OpView::WriteFloat { style: FloatStyle::Fixed, .. } => call("write_fixed"),
            OpView::WriteFloat { style: FloatStyle::Exponent, .. } => call("write_exponent"),
            OpView::SharedLiteral(id) => names.literal(id, Type::Block(names.program.literals[id].ty())),
            OpView::Resize { .. } => call("resize"),
            OpView::CompareBytes(..) => call("compare"),
            OpView::Is(ty, value) => format!("{value} is {}", names.ty(ty)),
            OpView::As(ty, value) => format!("{value} as {}", names.ty(ty)),
            OpView::Throw(value) => format!("throw {value}"),
            OpView::ReadByte => call("read_byte"),
            OpView::Fork(call) => format!("fork {}", self.call(call)),
            OpView::Join => "join".into(),
            OpView::Fuel => "nop /* fuel */".into(),
            OpView::Acquire(lock) => format!("acquire({})", names.mention(&names.locks[lock])),
            OpView::Release(lock) => format!("release({})", names.mention(&names.locks[lock])),
            OpView::Vector(..) | OpView::Call(_) | OpView::CallResult(_) | OpView::Threw | OpView::Caught => {
                unreachable!("it has a statement of its own")
            }
        }
    }

    /// A statement that traps unless `condition` holds. Where the language has no such trap, an assertion names it.
    fn requirement(&mut self, kind: TrapKind, condition: &str) -> String {
        let mut unused = |ty| self.local(Local::Unused(ty));
        let ints = Type::Block(crate::BlockType::INTS);
        #[expect(clippy::wildcard_enum_match_arm, reason = "an assertion serves for any kind")]
        let failure = match kind {
            TrapKind::DivisionByZero => "check_divisor(0)".into(),
            TrapKind::OutOfBounds => "check_address(-1)".into(),
            TrapKind::NullReference => format!("check_null({})", self.local(Local::Null(Type::BYTES))),
            TrapKind::NegativeLength => format!("{} = new(-1)", unused(ints)),
            TrapKind::UseAfterFree => format!("for ({0} = [0];;) free({0})", unused(ints)),
            TrapKind::WrongType => {
                format!("for ({0} = \"\";;) {1} = {0} as [int]", unused(Type::Any), unused(ints))
            }
            TrapKind::AssertionFailed => return format!("assert({condition})"),
            _ => return format!("assert({condition}, \"{kind}\")"),
        };
        format!("if (!{condition}) {failure} /* {kind} */")
    }

    fn place(&self, address: Address<&str>) -> String {
        match address {
            Address::Global(global) => self.names.mention(&self.names.globals[global]),
            Address::Memory { index } => format!("M[{index}]"),
            Address::Cell { block, index, .. } => format!("{block}[{index}]"),
            Address::Field { ty, object, field } => {
                let field = &self.names.program.types.structs[ty].fields[field as usize];
                format!("{object}.{}", self.names.mention(&field.name))
            }
            Address::Length { block, .. } => format!("raw_len({block})"),
        }
    }
}
