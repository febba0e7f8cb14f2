//! The text of what an instruction does.

use super::{Local, Printer};
use crate::print::{list, vectors};
use crate::{Address, CallTarget, CallView, CheckView, FloatStyle, Inst, Op, OpView, Operand, Type};

impl Printer<'_> {
    /// A vector's lanes, or a scalar alone.
    fn lanes(&mut self, operand: Operand) -> Vec<String> {
        match operand.reg().map(|reg| (reg, self.func.regs[reg].ty)) {
            Some((reg, Type::Vector(lanes))) => {
                (0..lanes.count()).map(|at| self.local(Local::Lane(reg, lanes, at))).collect()
            }
            _ => self.operands(&[operand]),
        }
    }

    /// The text of an instruction on several cells or lanes.
    pub(super) fn wide_statement(&mut self, inst: &Inst) -> Option<String> {
        let gives_vector = inst.dst.is_some_and(|dst| matches!(self.func.regs[dst].ty, Type::Vector(_)));
        if !gives_vector && !matches!(inst.op, Op::Vector(..) | Op::StoreBytes(_)) {
            return None;
        }
        let args: Vec<_> = inst.args.iter().map(|&arg| self.lanes(arg)).collect();
        let args: Vec<_> = args.iter().map(Vec::as_slice).collect();
        let dst = inst.dst.map(|dst| self.lanes(dst.into())).unwrap_or_default();
        let view = inst.op.view(&args);
        Some(if let OpView::Vector(lanes, op) = view {
            vectors::statement(lanes, op, &dst)
        } else if let OpView::StoreBytes { count, address, value } = view {
            let places: Vec<_> = (0..count.into()).map(|at| vectors::cell(address, at)).collect();
            vectors::assignment(&places, |at| format!("{} >> {}", value[0], 8 * at))
        } else {
            vectors::assignment(&dst, |at| args[0][at].clone())
        })
    }

    pub(super) fn expression(&mut self, inst: &Inst) -> String {
        let (names, a) = (self.names, self.operands(&inst.args));
        let call = |name: &str| format!("{name}({})", a.join(", "));
        let a: Vec<_> = a.iter().map(String::as_str).collect();
        match inst.op.view(&a) {
            OpView::Copy(value) | OpView::NewString { text: value } => value.into(),
            OpView::Unary(op, a) => op.spell(a),
            OpView::Binary(op, a, b) => op.spell(a, b),
            OpView::Select { condition, if_true, if_false } => {
                format!("{condition} ? {if_true} : {if_false}")
            }
            OpView::Load(Address::Length { .. }) if !inst.proven => call("len"),
            OpView::Load(address) => self.place(address),
            OpView::Store(address, value) => format!("{} = {value}", self.place(address)),
            OpView::StoreBytes { .. } | OpView::Vector(..) => unreachable!("it has a wide statement"),
            OpView::Check(CheckView::Null(_)) => call("check_null"),
            OpView::Check(CheckView::Live(_)) => format!("{} = {}", self.local(Local::Unused), call("len")),
            OpView::Check(CheckView::Index { index, block, .. }) => format!("check_index({block}, {index})"),
            OpView::Check(CheckView::Address(_)) => call("check_address"),
            OpView::Check(CheckView::Divisor(_)) => call("check_divisor"),
            OpView::Check(CheckView::Assert { .. }) => call("assert"),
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
            OpView::Call(call) => self.call(call),
            OpView::Write { line, .. } => call(if line { "print" } else { "write" }),
            OpView::WriteChar(_) => call("write_char"),
            OpView::WriteFloat { style: FloatStyle::Fixed, .. } => call("write_fixed"),
            OpView::WriteFloat { style: FloatStyle::Exponent, .. } => call("write_exponent"),
            OpView::ReadByte => call("read_byte"),
            OpView::Fork(call) => format!("fork {}", self.call(call)),
            OpView::Join => "join".into(),
            OpView::Fuel => "nop /* fuel */".into(),
            OpView::Acquire(lock) => format!("acquire({})", names.mention(&names.locks[lock])),
            OpView::Release(lock) => format!("release({})", names.mention(&names.locks[lock])),
        }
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

    pub(super) fn call(&self, call: CallView<'_, &str>) -> String {
        let args = call.args.join(", ");
        match call.target {
            CallTarget::Direct(id) => format!("{}({args})", self.names.mention(&self.names.functions[id])),
            CallTarget::Indirect(_, procedure) => format!("{procedure}({args})"),
        }
    }
}
