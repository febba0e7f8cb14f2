//! Counts, sizes and times as people write them.

use std::time::Duration;

/// A number with `_` between its digits, or `,` between two or more groups of three. `1,500` is refused, as its comma
/// might be decimal.
fn without_separators(text: &str) -> Result<String, String> {
    let is_group = |part: &str| part.bytes().take_while(u8::is_ascii_digit).count() == 3;
    let groups: Vec<_> = text.split(',').skip(1).collect();
    if groups.len() == 1 || !groups.into_iter().all(is_group) {
        return Err("a decimal comma is written as a point, and thousands as in 1_500".into());
    }
    Ok(text.trim().replace(['_', ','], "").to_lowercase())
}

/// A number, with `k`, `m`, `g` or `t` for a power of `base` and then one of these endings.
fn scaled(text: &str, base: u64, endings: &[&str]) -> Option<u64> {
    let (number, unit) = text.split_at(text.rfind(|c: char| c.is_ascii_digit())? + 1);
    let is_unit = |prefix| unit.trim().strip_prefix(prefix).is_some_and(|ending| endings.contains(&ending));
    let factor = base.pow(["", "k", "m", "g", "t"].into_iter().position(is_unit)? as u32);
    // A float would round a large whole number.
    let whole = number.parse::<u64>().ok().map(|number| number.saturating_mul(factor));
    let fraction = || number.parse::<f64>().ok().filter(|&number| number >= 0.0);
    whole.or_else(|| Some((fraction()? * factor as f64).round() as u64))
}

/// `K`, `M`, `G` and `T` are powers of 1000.
pub(crate) fn parse_count<T: TryFrom<u64>>(text: &str) -> Result<T, String> {
    let count = scaled(&without_separators(text)?, 1000, &[""]);
    let count = count.ok_or("a count looks like 500, 1_000_000, 1e6 or 10M")?;
    count.try_into().map_err(|_| "it is too large".into())
}

/// A count from 1.
pub(crate) fn parse_positive<T: TryFrom<u64>>(text: &str) -> Result<T, String> {
    if parse_count::<u64>(text)? == 0 { Err("it must be at least 1".into()) } else { parse_count(text) }
}

/// A number of bytes; `K`, `M`, `G` and `T` are powers of 1024.
pub(crate) fn parse_size(text: &str) -> Result<usize, String> {
    let bytes = scaled(&without_separators(text)?, 1024, &["", "b", "i", "ib"]);
    Ok(bytes.ok_or("a size looks like 65536, 512K, 256M, 1GiB or 1.5G")? as usize)
}

/// A bare number is in seconds.
pub(crate) fn parse_time(text: &str) -> Result<Duration, String> {
    let text = without_separators(text)?;
    let time = match text.parse() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        Err(_) => humantime::parse_duration(&text).ok(),
    };
    time.ok_or_else(|| "a time looks like 2s, 500ms, 1.5 or 1m30s".into())
}

/// A count with thousands separators.
pub(crate) fn count(count: u64) -> String {
    indicatif::HumanCount(count).to_string()
}

pub(crate) fn counted(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", count(number), if number == 1 { "" } else { "s" })
}

pub(crate) fn milliseconds(time: Duration) -> f64 {
    time.as_secs_f64() * 1e3
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_spellings_agree() {
        for text in ["1000000", "1_000_000", "1,000,000", "1e6", "1M", "1000k", " 0.001 G"] {
            assert_eq!(parse_count(text), Ok(1_000_000u64), "{text}");
        }
        assert_eq!(parse_count("9007199254740993"), Ok((1u64 << 53) + 1));
        for text in ["1G", "1GiB", "1gb", "1Gi", "1024 MB", "1_073_741_824", "1048576K", "1073741824B"] {
            assert_eq!(parse_size(text), Ok(1 << 30), "{text}");
        }
        for text in ["1.5", "1.5s", "1500ms", "1_500 ms", "1500MS", "1s 500ms"] {
            assert_eq!(parse_time(text), Ok(Duration::from_millis(1500)), "{text}");
        }
        assert_eq!(parse_time("2M"), Ok(Duration::from_secs(120)));
    }

    #[test]
    fn the_rest_is_refused_with_an_example() {
        for text in ["", "-1", "G", "1X", "nan", "inf", "1..2", "1é"] {
            for refusal in [parse_count::<u64>(text).err(), parse_size(text).err(), parse_time(text).err()] {
                assert!(refusal.is_some_and(|cause| cause.contains("looks like")), "{text}");
            }
        }
        assert!(parse_size("1,5G").unwrap_err().contains("decimal comma"));
        assert!(parse_time("1,500").unwrap_err().contains("decimal comma"));
        assert!(parse_positive::<u32>("0").is_err() && parse_positive::<u32>("5G").is_err());
    }
}
