//! Products: by a constant, and of 128 bits.

use cranelift_codegen::ir::{InstBuilder, Value, types::I128};
use tierce_ir::BinOp;

use super::Translator;

/// How many instructions ahead the other half of a product is looked for.
const WINDOW: usize = 8;

/// Both halves of a product that the current IR block has made.
#[derive(Clone, Copy)]
pub(super) struct Product {
    factors: [Value; 2],
    /// `MulHi` or `UMulHi`. The low half is the same for both.
    high_op: BinOp,
    low: Value,
    high: Value,
}

impl Translator<'_, '_> {
    /// The half of a product that `op` gives, if the other half is wanted too. One multiplication then gives both.
    pub(super) fn half_of_product(&mut self, op: BinOp, a: Value, b: Value) -> Option<Value> {
        let is_same = |known: &Product| {
            (known.factors == [a, b] || known.factors == [b, a]) && (op == BinOp::Mul || op == known.high_op)
        };
        let known = self.products.iter().rev().take(WINDOW).copied().find(is_same);
        let product = known.or_else(|| Some(self.wide_product(self.high_half_to_pair(op)?, [a, b])))?;
        Some(if op == BinOp::Mul { product.low } else { product.high })
    }

    /// The operator of the high half, if the current instruction and one soon after it seem to take the two halves.
    fn high_half_to_pair(&self, op: BinOp) -> Option<BinOp> {
        let mut ahead = self.func.blocks[self.block].insts[self.index..].iter().take(WINDOW);
        let (_, a, b) = ahead.next()?.binary()?;
        ahead.filter_map(|inst| inst.binary()).find_map(|(other, c, d)| match (op, other) {
            _ if (c, d) != (a, b) && (c, d) != (b, a) => None,
            (BinOp::Mul, high @ (BinOp::MulHi | BinOp::UMulHi)) => Some(high),
            (high @ (BinOp::MulHi | BinOp::UMulHi), BinOp::Mul) => Some(high),
            _ => None,
        })
    }

    fn wide_product(&mut self, high_op: BinOp, factors: [Value; 2]) -> Product {
        let [a, b] = factors.map(|factor| match high_op == BinOp::MulHi {
            true => self.b.ins().sextend(I128, factor),
            false => self.b.ins().uextend(I128, factor),
        });
        let whole = self.b.ins().imul(a, b);
        let (low, high) = self.b.ins().isplit(whole);
        let product = Product { factors, high_op, low, high };
        self.products.push(product);
        product
    }

    /// Uses a shift, and at most one addition, for the constants that allow it.
    pub(super) fn multiply(&mut self, a: Value, b: Value) -> Value {
        let (a, factor) = match (self.constant(a), self.constant(b)) {
            (_, Some(factor)) if factor > 1 => (a, factor as u64),
            (Some(factor), _) if factor > 1 => (b, factor as u64),
            _ => return self.b.ins().imul(a, b),
        };
        let mut shifted = |power: u64| self.b.ins().ishl_imm_u(a, i64::from(power.ilog2()));
        if factor.is_power_of_two() {
            shifted(factor)
        } else if (factor - 1).is_power_of_two() {
            let high = shifted(factor - 1);
            self.b.ins().iadd(a, high)
        } else if (factor + 1).is_power_of_two() {
            let high = shifted(factor + 1);
            self.b.ins().isub(high, a)
        } else {
            self.b.ins().imul_imm_s(a, factor as i64)
        }
    }
}
