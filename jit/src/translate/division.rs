//! Division that never faults, and that multiplies when the divisor is a constant.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};

use super::Translator;

/// `(m, s)` such that `n / divisor == n * m >> (64 + s)` for all `0 <= n < 2^63`, and one less than the
/// truncated quotient for negative `n`. The divisor is above 2 and no power of two.
fn reciprocal(divisor: u64) -> (u64, u32) {
    let divisor = u128::from(divisor);
    (0..64)
        .map(|shift| ((1u128 << (64 + shift)) / divisor + 1, shift))
        // The error of the rounded-up reciprocal, times 2^63, must not reach the next quotient.
        .find(|&(factor, shift)| factor * divisor - (1 << (64 + shift)) <= 2 << shift)
        .map(|(factor, shift)| (factor as u64, shift))
        .expect("the divisor's own logarithm is shift enough")
}

/// Intel's processors before Ice Lake take three times as long for 64 bits as for 32. On the others, a test of the
/// operands' size would cost more in mispredictions than it saves.
fn has_slow_wide_division() -> bool {
    #[cfg(target_arch = "x86_64")]
    return !(is_x86_feature_detected!("sse4a") || is_x86_feature_detected!("vaes"));
    #[cfg(not(target_arch = "x86_64"))]
    false
}

impl Translator<'_, '_> {
    /// The signed quotient, or the `remainder`. The divisor is known not to be zero.
    pub(super) fn divide(&mut self, a: Value, b: Value, remainder: bool) -> Value {
        let Some(divisor) = self.constant(b).filter(|&divisor| divisor != 0 && divisor != i64::MIN) else {
            return self.divide_by_variable(a, b, remainder);
        };
        let magnitude = divisor.abs();
        let never_negative = self
            .func
            .frames(self.pos)
            .next()
            .is_some_and(|(func, loc)| (self.job.linkage.never_negative)(func, loc));
        if never_negative && remainder && divisor > 0 && divisor.count_ones() == 1 {
            return self.unless_negative(
                a,
                |t| t.b.ins().band_imm_s(a, divisor - 1),
                |t| {
                    let quotient = t.divide_by_constant(a, divisor);
                    t.remainder(a, quotient, divisor)
                },
            );
        }
        // A quotient and its remainder often come together.
        let known = self
            .quotients
            .iter()
            .rev()
            .take(4)
            .find(|known| (known.0, known.1) == (a, magnitude))
            .map(|known| known.2);
        let quotient = known.unwrap_or_else(|| match never_negative {
            true => self.unless_negative(
                a,
                |t| t.divide_non_negative(a, magnitude),
                |t| t.divide_by_constant(a, magnitude),
            ),
            false => self.divide_by_constant(a, magnitude),
        });
        self.quotients.push((a, magnitude, quotient));
        if remainder {
            self.remainder(a, quotient, magnitude)
        } else if divisor < 0 {
            self.b.ins().ineg(quotient)
        } else {
            quotient
        }
    }

    fn remainder(&mut self, a: Value, quotient: Value, divisor: i64) -> Value {
        let divisor = self.int(divisor);
        let whole = self.multiply(quotient, divisor);
        self.b.ins().isub(a, whole)
    }

    /// Emits `usual` for a non-negative `a`, and `rare` out of line for a negative one.
    /// The test is off the critical path.
    fn unless_negative(
        &mut self,
        a: Value,
        usual: impl FnOnce(&mut Self) -> Value,
        rare: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let done = self.new_clif_block(self.cold);
        let result = self.b.append_block_param(done, I64);
        let is_negative = self.b.ins().icmp_imm_s(IntCC::SignedLessThan, a, 0);
        let non_negative = self.begin_cold_path(is_negative);
        let value = rare(self);
        self.b.ins().jump(done, &[value.into()]);
        self.enter(non_negative);
        let value = usual(self);
        self.b.ins().jump(done, &[value.into()]);
        self.enter(done);
        result
    }

    fn divide_non_negative(&mut self, a: Value, divisor: i64) -> Value {
        let (high, shift) = if divisor.count_ones() == 1 {
            (a, divisor.ilog2())
        } else {
            let (factor, shift) = reciprocal(divisor as u64);
            let multiplier = self.int(factor as i64);
            (self.b.ins().umulhi(a, multiplier), shift)
        };
        if shift == 0 { high } else { self.b.ins().ushr_imm_u(high, i64::from(shift)) }
    }

    fn divide_by_constant(&mut self, a: Value, divisor: i64) -> Value {
        if divisor.count_ones() == 1 {
            let shift = i64::from(divisor.ilog2());
            if shift == 0 {
                return a;
            }
            let sign = if shift == 1 { a } else { self.b.ins().sshr_imm_u(a, 63) };
            let bias = self.b.ins().ushr_imm_u(sign, 64 - shift);
            let biased = self.b.ins().iadd(a, bias);
            return self.b.ins().sshr_imm_u(biased, shift);
        }
        let (factor, shift) = reciprocal(divisor as u64);
        let multiplier = self.int(factor as i64);
        let mut high = self.b.ins().smulhi(a, multiplier);
        if (factor as i64) < 0 {
            high = self.b.ins().iadd(high, a);
        }
        let floor = if shift == 0 { high } else { self.b.ins().sshr_imm_u(high, i64::from(shift)) };
        let sign = self.b.ins().sshr_imm_u(a, 63);
        self.b.ins().isub(floor, sign)
    }

    fn divide_by_variable(&mut self, a: Value, b: Value, remainder: bool) -> Value {
        // The checked mode makes the opposite choice, so that the tests cover both on any machine.
        if has_slow_wide_division() != self.job.request.is_checked {
            self.divide_narrowly(a, b, remainder)
        } else {
            self.divide_widely(a, b, remainder)
        }
    }

    fn divide_widely(&mut self, a: Value, b: Value, remainder: bool) -> Value {
        // The processor faults on INT_MIN / -1. Cranelift guards a remainder against that, but not a quotient.
        if remainder {
            return self.b.ins().srem(a, b);
        }
        let done = self.new_clif_block(self.cold);
        let result = self.b.append_block_param(done, I64);
        let by_minus_one = self.b.ins().icmp_imm_s(IntCC::Equal, b, -1);
        let usual = self.begin_cold_path(by_minus_one);
        let value = self.b.ins().ineg(a);
        self.b.ins().jump(done, &[value.into()]);
        self.enter(usual);
        let value = self.b.ins().sdiv(a, b);
        self.b.ins().jump(done, &[value.into()]);
        self.enter(done);
        result
    }

    /// Operands that fit 32 bits take the narrow division.
    fn divide_narrowly(&mut self, a: Value, b: Value, remainder: bool) -> Value {
        let [narrow, wide, done] = [(); 3].map(|()| self.new_clif_block(self.cold));
        let result = self.b.append_block_param(done, I64);
        let either = self.b.ins().bor(a, b);
        let high = self.b.ins().ushr_imm_u(either, 32);
        self.b.ins().brif(high, wide, &[], narrow, &[]);

        self.enter(wide);
        let value = self.divide_widely(a, b, remainder);
        self.b.ins().jump(done, &[value.into()]);

        self.enter(narrow);
        let (a, b) = (self.b.ins().ireduce(I32, a), self.b.ins().ireduce(I32, b));
        let value = if remainder { self.b.ins().urem(a, b) } else { self.b.ins().udiv(a, b) };
        let value = self.b.ins().uextend(I64, value);
        self.b.ins().jump(done, &[value.into()]);
        self.enter(done);
        result
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn reciprocals_divide_exactly_at_the_extremes() {
        let large = [2147483647, 1_000_000_007, (1 << 62) + 1, i64::MAX - 1, i64::MAX];
        for divisor in (3..2000).chain(large).filter(|divisor: &i64| divisor.count_ones() > 1) {
            let (factor, shift) = super::reciprocal(divisor as u64);
            let top = i64::MAX / divisor * divisor;
            for n in
                [0, 1, -1, divisor, divisor - 1, -divisor, top, top - 1, -top, 1 - top, i64::MAX, i64::MIN]
            {
                let quotient = ((i128::from(n) * i128::from(factor)) >> (64 + shift)) as i64 - (n >> 63);
                assert_eq!(quotient, n / divisor, "{n} / {divisor}");
            }
        }
    }
}
