//! Calls, and references to functions.

use tierce_ir::{BinOp, Callee, Cmp, Flow, FuncId, Op, Operand, Space, Type};

use super::Translation;
use super::stack::Values;
use crate::{FuncRef, FuncType, Intrinsic, ValType};

impl Translation<'_> {
    pub(super) fn call_direct(&mut self, index: u32, is_tail: bool) {
        let ty = self.module.function_type(index);
        let (callee, args) = (Callee::Direct(FuncId::from_u32(index)), self.pop_values(ty.params.len()));
        self.call(callee, &args, ty, is_tail);
    }

    pub(super) fn call_indirect(&mut self, type_index: u32, table: u32, is_tail: bool) {
        let (module, canonical) = (self.module, self.module.canonical_types[type_index as usize]);
        let (symbols, ty) = (&module.symbols, &module.types[canonical as usize]);
        let (sig, index) = (symbols.signatures[canonical as usize], self.pop());
        let reference = self.element(table, index);
        let instance = self.load_global(symbols.instance, Type::Int);
        let rest = self.code.binary(BinOp::Sub, reference, instance);
        let rest = self.code.binary(BinOp::Sub, rest, FuncRef::type_bits(canonical) as i64);

        // A branch would give each such call two more blocks, and a register with two assignments.
        let own = self.code.compute(Op::AsProcedure(sig), Type::Func(sig), &[rest]);
        let is_own = self.code.binary(BinOp::Cmp(Cmp::ULt), rest, FuncRef::PROCEDURE_VALUES);
        let other = symbols.intrinsic(Intrinsic::CallRef(canonical)).into();
        let procedure = self.code.compute(Op::Select, Type::Func(sig), &[is_own, own, other]);
        self.code.emit(Op::Store(Space::Global(symbols.callee)), None, &[reference]);

        let mut args = self.pop_values(ty.params.len());
        args.insert(0, procedure);
        self.call(Callee::Indirect(sig), &args, ty, is_tail);
    }

    fn call(&mut self, callee: Callee, args: &[Operand], ty: &FuncType, is_tail: bool) {
        if is_tail {
            return self.code.end(Flow::TailCall(callee), args, []);
        }
        let results = self.emit_call(callee, args, &ty.results);
        self.catch_from_call();
        results.into_iter().for_each(|result| self.push_result(result));
    }

    fn emit_call(&mut self, callee: Callee, args: &[Operand], types: &[ValType]) -> Values {
        let first = types.first().map(|ty| self.code.temporary(ty.lowered()));
        self.code.emit(Op::Call(callee), first, args);
        let further =
            (0..).zip(types).skip(1).map(|(at, ty)| self.code.compute(Op::CallResult(at), ty.lowered(), &[]));
        first.map(Operand::Reg).into_iter().chain(further).collect()
    }

    /// Calls the runtime with the instruction's operands, and then its immediates. None of these calls throws.
    pub(super) fn intrinsic(&mut self, intrinsic: Intrinsic, immediates: &[u32]) {
        let (operands, results): (_, &[_]) = match intrinsic {
            Intrinsic::MemoryGrow => (1, &[ValType::I32]),
            Intrinsic::TableGrow(_) => (2, &[ValType::I32]),
            Intrinsic::MemoryInit | Intrinsic::TableInit => (3, &[]),
            Intrinsic::DataDrop | Intrinsic::ElemDrop => (0, &[]),
            Intrinsic::CallRef(_) => unreachable!("it is only called as a value"),
        };
        let mut args = self.pop_values(operands);
        args.extend(immediates.iter().map(|&index| Operand::Int(index.into())));
        let callee = Callee::Direct(self.module.symbols.intrinsic(intrinsic));
        self.emit_call(callee, &args, results).into_iter().for_each(|result| self.push_result(result));
    }

    pub(super) fn reference_function(&mut self, index: u32) {
        let in_first_instance =
            FuncRef::new(0, self.module.functions[index as usize], FuncId::from_u32(index));
        let instance = self.load_global(self.module.symbols.instance, Type::Int);
        let reference = self.code.binary(BinOp::Or, instance, in_first_instance.0 as i64);
        self.push_result(reference);
    }
}
