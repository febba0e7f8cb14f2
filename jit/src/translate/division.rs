//! Division that never faults, and that multiplies when the divisor is a constant. It serves both widths, and each
//! divisor is known not to be zero.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};

use super::{Translator, reciprocals};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Wanted {
    Quotient,
    Remainder,
}

/// A division by a constant that is not negative.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Division {
    dividend: Value,
    divisor: u64,
    is_signed: bool,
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
    /// Divides with a sign.
    pub(super) fn divide(&mut self, a: Value, b: Value, wanted: Wanted) -> Value {
        let least = i64::MIN >> (64 - self.type_of(a).bits());
        let Some(divisor) = self.constant(b).filter(|&divisor| divisor != 0 && divisor != least) else {
            return self.divide_by_variable(a, b, |t| t.divide_signed(a, b, wanted), wanted);
        };
        let magnitude = divisor.unsigned_abs();
        let place = self.func.frames(self.pos).next().filter(|_| self.type_of(a) == I64);
        let never_negative = place.is_some_and(|(func, loc)| (self.job.linkage.never_negative)(func, loc));
        if never_negative && wanted == Wanted::Remainder && divisor > 0 && magnitude.is_power_of_two() {
            let is_negative = self.b.ins().icmp_imm_s(IntCC::SignedLessThan, a, 0);
            return self.usually(
                is_negative,
                |t| t.b.ins().band_imm_s(a, divisor - 1),
                |t| {
                    let quotient = t.signed_quotient(a, magnitude);
                    t.remainder(a, quotient, magnitude)
                },
            );
        }
        let quotient = self.quotient(Division { dividend: a, divisor: magnitude, is_signed: true }, |t| {
            if !never_negative {
                return t.signed_quotient(a, magnitude);
            }
            // The test is off the critical path.
            let is_negative = t.b.ins().icmp_imm_s(IntCC::SignedLessThan, a, 0);
            t.usually(
                is_negative,
                |t| t.non_negative_quotient(a, magnitude),
                |t| t.signed_quotient(a, magnitude),
            )
        });
        match wanted {
            Wanted::Remainder => self.remainder(a, quotient, magnitude),
            Wanted::Quotient if divisor < 0 => self.b.ins().ineg(quotient),
            Wanted::Quotient => quotient,
        }
    }

    pub(super) fn divide_unsigned(&mut self, a: Value, b: Value, wanted: Wanted) -> Value {
        let ty = self.type_of(a);
        let Some(divisor) = self.constant(b).filter(|&divisor| divisor != 0) else {
            return self.divide_by_variable(a, b, |t| t.divide_plainly(a, b, wanted), wanted);
        };
        let divisor = divisor as u64 & u64::MAX >> (64 - ty.bits());
        if wanted == Wanted::Remainder && divisor.is_power_of_two() {
            let mask = self.integer(ty, (divisor - 1) as i64);
            return self.b.ins().band(a, mask);
        }
        let division = Division { dividend: a, divisor, is_signed: false };
        let quotient = self.quotient(division, |t| t.unsigned_quotient(a, divisor));
        if wanted == Wanted::Remainder { self.remainder(a, quotient, divisor) } else { quotient }
    }

    /// A quotient and its remainder often come together, so this looks among the latest quotients first.
    fn quotient(&mut self, division: Division, emit: impl FnOnce(&mut Self) -> Value) -> Value {
        let known = self.quotients.iter().rev().take(4).find(|known| known.0 == division);
        let quotient = known.map(|known| known.1).unwrap_or_else(|| emit(self));
        self.quotients.push((division, quotient));
        quotient
    }

    fn remainder(&mut self, a: Value, quotient: Value, divisor: u64) -> Value {
        let divisor = self.integer(self.type_of(a), divisor as i64);
        let whole = self.multiply(quotient, divisor);
        self.b.ins().isub(a, whole)
    }

    /// Gives what `usual` emits, or if `is_rare` holds, what `rare` emits out of line.
    fn usually(
        &mut self,
        is_rare: Value,
        usual: impl FnOnce(&mut Self) -> Value,
        rare: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let done = self.new_clif_block(self.cold);
        let usual_block = self.begin_cold_path(is_rare);
        let value = rare(self);
        let result = self.b.append_block_param(done, self.type_of(value));
        self.b.ins().jump(done, &[value.into()]);
        self.enter(usual_block);
        let value = usual(self);
        self.b.ins().jump(done, &[value.into()]);
        self.enter(done);
        result
    }

    fn shifted_down(&mut self, value: Value, shift: u32) -> Value {
        if shift == 0 { value } else { self.b.ins().ushr_imm_u(value, i64::from(shift)) }
    }

    fn high_product(&mut self, a: Value, factor: u64) -> Value {
        let factor = self.int(factor as i64);
        self.b.ins().umulhi(a, factor)
    }

    /// For a dividend of 64 bits whose top one is clear.
    fn non_negative_quotient(&mut self, a: Value, divisor: u64) -> Value {
        if divisor.is_power_of_two() {
            return self.shifted_down(a, divisor.ilog2());
        }
        let (factor, shift) = reciprocals::signed(divisor, 64);
        let high = self.high_product(a, factor);
        self.shifted_down(high, shift)
    }

    fn unsigned_quotient(&mut self, a: Value, divisor: u64) -> Value {
        if divisor.is_power_of_two() {
            self.shifted_down(a, divisor.ilog2())
        } else if self.type_of(a) == I32 {
            let wide = self.b.ins().uextend(I64, a);
            let high = self.high_product(wide, reciprocals::unsigned_32(divisor));
            self.b.ins().ireduce(I32, high)
        } else if let Some((factor, shift)) = reciprocals::unsigned(divisor) {
            let high = self.high_product(a, factor);
            self.shifted_down(high, shift)
        } else if divisor.is_multiple_of(2) {
            let half = self.shifted_down(a, 1);
            self.non_negative_quotient(half, divisor / 2)
        } else {
            // `a + high` may need 65 bits, so this takes half of it without forming it.
            let (factor, shift) = reciprocals::unsigned_with_carry(divisor);
            let high = self.high_product(a, factor);
            let rest = self.b.ins().isub(a, high);
            let rest = self.shifted_down(rest, 1);
            let half_sum = self.b.ins().iadd(rest, high);
            self.shifted_down(half_sum, shift - 1)
        }
    }

    fn signed_quotient(&mut self, a: Value, divisor: u64) -> Value {
        let bits = self.type_of(a).bits();
        let sign_of = |t: &mut Self| t.b.ins().sshr_imm_u(a, i64::from(bits - 1));
        if divisor.is_power_of_two() {
            let shift = divisor.ilog2();
            if shift == 0 {
                return a;
            }
            let sign = if shift == 1 { a } else { sign_of(self) };
            let bias = self.shifted_down(sign, bits - shift);
            let biased = self.b.ins().iadd(a, bias);
            return self.b.ins().sshr_imm_u(biased, i64::from(shift));
        }
        let (factor, shift) = reciprocals::signed(divisor, bits);
        let multiplier = self.int(factor as i64);
        let floor = if bits == 32 {
            let wide = self.convert(a, I64);
            let product = self.b.ins().imul(wide, multiplier);
            let floor = self.b.ins().sshr_imm_u(product, i64::from(bits + shift));
            self.b.ins().ireduce(I32, floor)
        } else {
            let mut high = self.b.ins().smulhi(a, multiplier);
            if (factor as i64) < 0 {
                high = self.b.ins().iadd(high, a);
            }
            if shift == 0 { high } else { self.b.ins().sshr_imm_u(high, i64::from(shift)) }
        };
        let sign = sign_of(self);
        self.b.ins().isub(floor, sign)
    }

    /// Emits `in_full`, and where it pays, a narrow division for wide operands that fit 32 bits.
    fn divide_by_variable(
        &mut self,
        a: Value,
        b: Value,
        in_full: impl FnOnce(&mut Self) -> Value,
        wanted: Wanted,
    ) -> Value {
        // The checked mode makes the opposite choice, so that the tests cover both on any machine.
        if self.type_of(a) == I32 || has_slow_wide_division() == self.job.request.is_checked {
            return in_full(self);
        }
        let [narrow, wide, done] = [(); 3].map(|()| self.new_clif_block(self.cold));
        let result = self.b.append_block_param(done, I64);
        let either = self.b.ins().bor(a, b);
        let high = self.b.ins().ushr_imm_u(either, 32);
        self.b.ins().brif(high, wide, &[], narrow, &[]);

        self.enter(wide);
        let value = in_full(self);
        self.b.ins().jump(done, &[value.into()]);

        self.enter(narrow);
        let (a, b) = (self.b.ins().ireduce(I32, a), self.b.ins().ireduce(I32, b));
        let value = self.divide_plainly(a, b, wanted);
        let value = self.b.ins().uextend(I64, value);
        self.b.ins().jump(done, &[value.into()]);
        self.enter(done);
        result
    }

    /// The machine's own division without a sign.
    fn divide_plainly(&mut self, a: Value, b: Value, wanted: Wanted) -> Value {
        match wanted {
            Wanted::Quotient => self.b.ins().udiv(a, b),
            Wanted::Remainder => self.b.ins().urem(a, b),
        }
    }

    /// The processor faults on the least number over -1. Cranelift guards a remainder against that, but not a quotient.
    fn divide_signed(&mut self, a: Value, b: Value, wanted: Wanted) -> Value {
        if wanted == Wanted::Remainder {
            return self.b.ins().srem(a, b);
        }
        let by_minus_one = self.b.ins().icmp_imm_s(IntCC::Equal, b, -1);
        self.usually(by_minus_one, |t| t.b.ins().sdiv(a, b), |t| t.b.ins().ineg(a))
    }
}
