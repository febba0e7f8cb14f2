//! Makes a failing program small.

/// Takes out lines, and the braces around lines, while `fails` still gives a fault.
pub(super) fn shrink(
    text: String,
    mut fault: String,
    fails: impl Fn(&str) -> Option<String>,
) -> (String, String) {
    let mut lines: Vec<_> = text.lines().collect();
    loop {
        let before = lines.len();
        for start in (0..lines.len()).rev() {
            let mut depth = 0;
            let closes = |line: &&str| {
                depth += line.matches('{').count() as isize - line.matches('}').count() as isize;
                depth <= 0
            };
            let Some(end) = lines[start..].iter().position(closes).map(|length| start + length) else {
                continue;
            };
            let bodies = [&[][..], lines.get(start + 1..end).unwrap_or_default()];
            let mut attempts = bodies[..if end > start + 1 { 2 } else { 1 }]
                .iter()
                .map(|body| [&lines[..start], body, &lines[end + 1..]].concat());
            if let Some((shorter, still)) =
                attempts.find_map(|shorter| fails(&shorter.join("\n")).map(|still| (shorter, still)))
            {
                (lines, fault) = (shorter, still);
            }
        }
        if lines.len() == before {
            return (lines.join("\n"), fault);
        }
    }
}
