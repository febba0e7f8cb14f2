//! Arithmetic at the width of its operands, and the forms of it that trap.

use super::Body;
use crate::{BinOp, Cmp, Op, Operand, TrapKind, Type, UnOp};

/// Arithmetic. An operator serves both widths: `Add` on an `i32` register is `Add32`, and `Sin` on an `f32` goes by way
/// of `float`. Where all operands are constants, name the 32-bit operator.
impl Body<'_> {
    /// `op a`.
    pub fn unary(&mut self, op: UnOp, a: impl Into<Operand>) -> Operand {
        let (a, (from, to)) = (a.into(), op.types());
        if !self.is_narrow(a, from) {
            return self.compute(Op::Unary(op), to, &[a]);
        }
        if let Some(narrow) = op.narrow() {
            return self.unary(narrow, a);
        }
        let is_unsigned = matches!(op, UnOp::UnsignedToFloat | UnOp::UnsignedToF32);
        let extension = if is_unsigned { UnOp::ZeroExtend } else { UnOp::SignExtend };
        let widening = if from == Type::Int { extension } else { UnOp::Promote };
        let wide = self.unary(widening, a);
        let result = self.unary(op, wide);
        if from == to { self.unary(UnOp::Demote, result) } else { result }
    }

    /// `a op b`.
    pub fn binary(&mut self, op: BinOp, a: impl Into<Operand>, b: impl Into<Operand>) -> Operand {
        let (args, (from, to)) = ([a.into(), b.into()], op.types());
        if let BinOp::Cmp(cmp) = op {
            let (cmp, args) = self.comparison(cmp, args);
            return self.compute(Op::Binary(BinOp::Cmp(cmp)), to, &args);
        }
        let is_narrow = args.iter().any(|&arg| self.is_narrow(arg, from));
        match op.narrow().filter(|_| is_narrow) {
            Some(narrow) => self.compute(Op::Binary(narrow), narrow.types().1, &args),
            None if is_narrow && from == Type::Float => {
                let wide = args.map(|arg| self.unary(UnOp::Promote, arg));
                let result = self.compute(Op::Binary(op), to, &wide);
                self.unary(UnOp::Demote, result)
            }
            None => self.compute(Op::Binary(op), to, &args),
        }
    }

    /// As [`binary`](Self::binary), for `Div` or `Div32`. Where that wraps, this traps as `integer overflow`.
    pub fn checked_binary(&mut self, op: BinOp, a: impl Into<Operand>, b: impl Into<Operand>) -> Operand {
        let (a, b) = (a.into(), b.into());
        if !matches!(op, BinOp::Div | BinOp::Div32) {
            self.reject(format!("`checked_binary` takes `Div` or `Div32`, not `{op:?}`"));
        }
        let is_narrow = op == BinOp::Div32 || self.is_narrow(a, Type::Int) || self.is_narrow(b, Type::Int);
        let (xor, least) = if is_narrow { (BinOp::Xor32, i32::MIN.into()) } else { (BinOp::Xor, i64::MIN) };
        let divisor = self.fitted(b, Some(xor.types().0));
        if divisor.int().is_none_or(|divisor| divisor == -1) {
            // Only the least integer over -1 overflows.
            let differences = [self.binary(xor, a, least), self.binary(xor, b, -1)];
            let fits = self.binary(BinOp::Or, differences[0], differences[1]);
            self.require(fits, TrapKind::IntegerOverflow);
        }
        self.binary(op, a, b)
    }

    /// As [`unary`](Self::unary), for `ToInt`, `ToI32`, `ToUnsigned` or `ToUnsigned32`. Where those saturate, this traps
    /// as `integer overflow`, and for a NaN as `invalid conversion to integer`.
    pub fn checked_unary(&mut self, op: UnOp, a: impl Into<Operand>) -> Operand {
        // The nearest floats that are out of range.
        #[expect(clippy::wildcard_enum_match_arm, reason = "any other operator is refused")]
        let (below, above) = match op {
            UnOp::ToInt => ((i64::MIN as f64).next_down(), -(i64::MIN as f64)),
            UnOp::ToI32 => (f64::from(i32::MIN) - 1.0, f64::from(i32::MAX) + 1.0),
            UnOp::ToUnsigned => (-1.0, u64::MAX as f64),
            UnOp::ToUnsigned32 => (-1.0, f64::from(u32::MAX) + 1.0),
            _ => {
                self.reject(format!(
                    "`checked_unary` takes a conversion of a float to an integer, not `{op:?}`"
                ));
                return self.unary(op, a);
            }
        };
        let a = a.into();
        let a = if self.is_narrow(a, Type::Float) { self.unary(UnOp::Promote, a) } else { a };
        for (cmp, other, trap) in [
            (Cmp::FEq, a, TrapKind::InvalidConversion),
            (Cmp::FGt, Operand::float(below), TrapKind::IntegerOverflow),
            (Cmp::FLt, Operand::float(above), TrapKind::IntegerOverflow),
        ] {
            let holds = self.binary(BinOp::Cmp(cmp), a, other);
            self.require(holds, trap);
        }
        self.unary(op, a)
    }

    /// A comparison at the width of its operands. An `any` can be compared with a struct or a block.
    pub(super) fn comparison(&mut self, cmp: Cmp, args: [Operand; 2]) -> (Cmp, [Operand; 2]) {
        let types = args.map(|arg| self.register_type(arg));
        if types.contains(&Some(Type::F32)) {
            return (cmp.narrow().unwrap_or(cmp), args);
        }
        let common = [Type::I32, Type::Any].into_iter().find(|&ty| types.contains(&Some(ty)));
        (cmp, args.map(|arg| self.fitted(arg, common)))
    }

    fn require(&mut self, condition: Operand, trap: TrapKind) {
        self.inst(Op::Require(trap), None, &[condition]);
    }

    /// Whether it is a register with the 32-bit form of the type `wide`.
    fn is_narrow(&self, operand: Operand, wide: Type) -> bool {
        matches!(
            (self.register_type(operand), wide),
            (Some(Type::I32), Type::Int) | (Some(Type::F32), Type::Float)
        )
    }
}
