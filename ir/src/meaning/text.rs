//! How values are written.

use std::io::Write;

use crate::FloatStyle;

/// Enough decimals to write every float exactly.
const EXACT_DECIMALS: usize = 1100;

/// Appends an integer in decimal.
pub fn write_int(out: &mut Vec<u8>, value: i64) {
    out.extend_from_slice(itoa::Buffer::new().format(value).as_bytes());
}

/// Appends a float with the shortest digits that read back.
pub fn write_float(out: &mut Vec<u8>, value: f64) {
    write!(out, "{value:?}").expect("a vector takes every write");
}

/// Appends a code point as UTF-8, or U+FFFD if it is none.
pub fn write_char(out: &mut Vec<u8>, code: i64) {
    let char = u32::try_from(code).ok().and_then(char::from_u32).unwrap_or(char::REPLACEMENT_CHARACTER);
    out.extend_from_slice(char.encode_utf8(&mut [0; 4]).as_bytes());
}

/// Appends a float with 0 to 100 decimals (others are clamped). Halves round away from zero, as Bril's
/// reference interpreter does; Rust's own formatting would round them to even.
pub fn write_rounded(out: &mut Vec<u8>, style: FloatStyle, value: f64, decimals: i64) {
    if !value.is_finite() {
        return write_float(out, value);
    }
    let decimals = decimals.clamp(0, 100) as usize;
    let exact = match style {
        FloatStyle::Fixed => format!("{:.EXACT_DECIMALS$}e0", value.abs()),
        FloatStyle::Exponent => format!("{:.EXACT_DECIMALS$e}", value.abs()),
    };
    let (mantissa, exponent) = exact.split_once('e').expect("both forms have an exponent");
    let (whole, fraction) = mantissa.split_once('.').expect("both forms have decimals");
    let mut exponent: i32 = exponent.parse().expect("an exponent is a number");
    let mut digits = [whole, &fraction[..decimals]].concat().into_bytes();
    if fraction.as_bytes()[decimals] >= b'5' && increment(&mut digits) {
        digits.insert(0, b'1');
        if style == FloatStyle::Exponent {
            digits.pop();
            exponent += 1;
        }
    }
    if decimals > 0 {
        digits.insert(digits.len() - decimals, b'.');
    }
    if value.is_sign_negative() {
        out.push(b'-');
    }
    out.extend(digits);
    if style == FloatStyle::Exponent {
        write!(out, "e{exponent:+}").expect("a vector takes every write");
    }
}

/// Adds one to decimal digits, and tells whether a carry is left over.
fn increment(digits: &mut [u8]) -> bool {
    for digit in digits.iter_mut().rev() {
        if *digit < b'9' {
            *digit += 1;
            return false;
        }
        *digit = b'0';
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn halves_round_away_from_zero_and_carry() {
        for (style, value, decimals, expected) in [
            (FloatStyle::Fixed, 0.125, 2, "0.13"),
            (FloatStyle::Fixed, -2.5, 0, "-3"),
            (FloatStyle::Fixed, 99.996, 2, "100.00"),
            (FloatStyle::Fixed, -0.0, 1, "-0.0"),
            (FloatStyle::Exponent, 9.996e20, 2, "1.00e+21"),
            (FloatStyle::Exponent, 1.5e-11, 1, "1.5e-11"),
        ] {
            let mut out = Vec::new();
            write_rounded(&mut out, style, value, decimals);
            assert_eq!(String::from_utf8_lossy(&out), expected);
        }
    }
}
