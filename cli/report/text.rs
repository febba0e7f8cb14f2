//! How text and figures are written on the page.

use std::time::Duration;

use maud::Render;

pub(super) use crate::quantities::{count, counted};
use crate::terminal::is_active;

/// Text from the program. Besides escaping markup, it shows the characters that would hide or reorder others.
pub(super) struct Plain<T>(pub(super) T);

impl<T: AsRef<str>> Render for Plain<T> {
    fn render_to(&self, page: &mut String) {
        let visible = |c: char| match c {
            '\n' | '\t' => c,
            // Unicode's pictures of the control characters.
            '\0'..' ' => char::from_u32(0x2400 + c as u32).unwrap_or(c),
            _ if is_active(c) => char::REPLACEMENT_CHARACTER,
            _ => c,
        };
        self.0.as_ref().chars().map(visible).collect::<String>().render_to(page);
    }
}

/// The text, cut to at most so many characters.
pub(super) fn cut(text: &str, most: usize) -> Plain<String> {
    let mut ends = text.char_indices().skip(most - 1).map(|(at, _)| at);
    Plain(
        ends.next().filter(|_| ends.next().is_some()).map_or(text.into(), |end| format!("{}…", &text[..end])),
    )
}

/// A time, to three significant digits.
pub(super) fn time(time: Duration) -> String {
    let (number, unit) = match time.as_secs_f64() {
        seconds @ 0.9995.. => (seconds, "s"),
        seconds @ 0.000_999_5.. => (seconds * 1e3, "ms"),
        0.0 => return "0".into(),
        seconds => return format!("{:.0}\u{a0}µs", seconds * 1e6),
    };
    let decimals = usize::from(number < 99.95) + usize::from(number < 9.995);
    format!("{number:.decimals$}\u{a0}{unit}")
}

/// A share as a percentage; empty for zero.
pub(super) fn percent(share: f64) -> String {
    match share {
        ..=0.0 => String::new(),
        ..0.0005 => "<0.1%".into(),
        _ => format!("{:.1}%", 100.0 * share),
    }
}

/// The CSS class that shades a part by its heat, relative to the hottest of its kind.
pub(super) fn shade(part: f64, hottest: f64) -> &'static str {
    let level = [0.0, 0.04, 0.15, 0.35, 0.7].into_iter().filter(|step| part > step * hottest).count();
    ["", "h1", "h2", "h3", "h4", "h5"][level]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_keep_three_digits_across_units() {
        let shown =
            [12, 999, 1000, 9996, 99_960, 999_600, 3_600_000_000].map(Duration::from_micros).map(time);
        assert_eq!(
            shown.join(",").replace('\u{a0}', " "),
            "12 µs,999 µs,1.00 ms,10.0 ms,100 ms,1.00 s,3600 s"
        );
    }

    #[test]
    fn text_stays_text() {
        assert_eq!(Plain("<a b=\"&\">\0\x1b\u{202e}\t").render().0, "&lt;a b=&quot;&amp;&quot;&gt;␀␛�\t");
        assert_eq!([cut("äöü", 3).0, cut("äöüß", 3).0], ["äöü", "äö…"]);
    }
}
