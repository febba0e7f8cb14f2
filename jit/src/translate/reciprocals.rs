//! The factors that turn a division by a constant into a multiplication. The divisor is above 2 and no power of two.

/// `(m, s)` such that `n / divisor == n * m >> (bits + s)` for each `n` of so many bits that is not negative. For a
/// negative one, that gives one less than the truncated quotient. The divisor is such a number too.
pub(super) fn signed(divisor: u64, bits: u32) -> (u64, u32) {
    search(divisor, bits, 2).expect("the divisor's own logarithm is shift enough")
}

/// `(m, s)` such that `n / divisor == n * m >> (64 + s)` for every `n` without a sign, if 64 bits can hold such an `m`.
pub(super) fn unsigned(divisor: u64) -> Option<(u64, u32)> {
    search(divisor, 64, 1)
}

/// The same for any divisor, where `m` lacks its 65th bit.
pub(super) fn unsigned_with_carry(divisor: u64) -> (u64, u32) {
    let (divisor, shift) = (u128::from(divisor), divisor.ilog2() + 1);
    ((((((1 << shift) - divisor) << 64) / divisor) + 1) as u64, shift)
}

/// `m` such that `n / divisor == n * m >> 64`, if both are below 2^32.
pub(super) fn unsigned_32(divisor: u64) -> u64 {
    u64::MAX / divisor + 1
}

/// The dividend's magnitude is at most `2^bits / headroom`.
fn search(divisor: u64, bits: u32, headroom: u128) -> Option<(u64, u32)> {
    let (most, divisor) = (divisor.ilog2(), u128::from(divisor));
    (0..=most)
        .map(|shift| ((1u128 << (bits + shift)) / divisor + 1, shift))
        // The error of the rounded-up reciprocal, times the dividend, must not reach the next quotient.
        .find(|&(factor, shift)| factor * divisor - (1 << (bits + shift)) <= headroom << shift)
        .map(|(factor, shift)| (factor as u64, shift))
}

#[cfg(test)]
mod tests {
    /// Small divisors and those near the ends of the ranges, up to `most`.
    fn divisors(most: u64) -> impl Iterator<Item = u64> {
        let near_powers = [31, 32, 62, 63].into_iter().flat_map(|power| [(1 << power) - 1, (1 << power) + 1]);
        let all = (3..2000).chain(near_powers).chain([1_000_000_007, most - 1, most]);
        all.filter(move |&divisor| divisor <= most && !divisor.is_power_of_two())
    }

    /// The dividends up to `most` at which a reciprocal is nearest to failing.
    fn dividends(divisor: u64, most: u64) -> [u64; 7] {
        let top = most / divisor * divisor;
        [0, 1, divisor - 1, divisor, top - 1, top, most]
    }

    #[test]
    fn signed_reciprocals_divide_exactly_at_the_extremes() {
        for bits in [32, 64] {
            let most = (1 << (bits - 1)) - 1;
            for divisor in divisors(most) {
                let (factor, shift) = super::signed(divisor, bits);
                assert!(u128::from(factor) < 1 << bits);
                for n in dividends(divisor, most).map(i128::from).into_iter().flat_map(|n| [n, -n, -n - 1]) {
                    let quotient = ((n * i128::from(factor)) >> (bits + shift)) + i128::from(n < 0);
                    assert_eq!(quotient, n / i128::from(divisor), "{n} / {divisor}");
                }
            }
        }
    }

    #[test]
    fn unsigned_reciprocals_divide_exactly_at_the_extremes() {
        let high = |n: u64, factor: u64| ((u128::from(n) * u128::from(factor)) >> 64) as u64;
        for divisor in divisors(u64::MAX) {
            for n in dividends(divisor, u64::MAX) {
                if let Some((factor, shift)) = super::unsigned(divisor) {
                    assert_eq!(high(n, factor) >> shift, n / divisor, "{n} / {divisor}");
                }
                let (factor, shift) = super::unsigned_with_carry(divisor);
                let sum = u128::from(high(n, factor)) + u128::from(n);
                assert_eq!((sum >> shift) as u64, n / divisor, "{n} / {divisor}");
            }
        }
        for divisor in divisors(u32::MAX.into()) {
            for n in dividends(divisor, u32::MAX.into()) {
                assert_eq!(high(n, super::unsigned_32(divisor)), n / divisor, "{n} / {divisor}");
            }
        }
    }
}
