//! Advice on the characters and decimal commas that a word processor, a web page or another locale leaves in code.

use crate::Language;

/// How many characters after an error are searched for its cause.
const REACH: usize = 200;

/// What a character that is easily taken for another is called, and what belongs in its place.
fn lookalike(character: char) -> Option<(&'static str, &'static str)> {
    Some(match character {
        '“' | '”' | '„' | '‟' | '«' | '»' => ("a curly quote", "write a straight `\"`"),
        '‘' | '’' | '‚' | '‛' => ("a curly quote", "write a straight `'`"),
        '\u{a0}' | '\u{202f}' | '\u{2007}' => ("a no-break space", "write an ordinary space"),
        '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{ad}' => {
            ("an invisible, zero-width character", "delete it")
        }
        '\u{feff}' => ("a byte order mark in the middle of the text", "delete it"),
        '\u{2010}'..='\u{2015}' | '−' => ("a typographic dash", "write `-`"),
        '\u{300}'..='\u{36f}' => ("an accent that is stored apart from its letter", "retype the letter"),
        '×' => ("a multiplication sign", "write `*`"),
        '\u{ff01}'..='\u{ff5e}' => ("a full-width character", "write its ASCII form"),
        _ if character.is_whitespace() && !character.is_ascii() => {
            ("a special space", "write an ordinary one")
        }
        _ => return None,
    })
}

/// Advice if the character at `at` is a lookalike, or if a curly quote on the line was meant to close a straight one.
fn character(line: &[char], at: usize) -> Option<String> {
    let is_unclosed = |quote| line.iter().filter(|&&c| c == quote).count() % 2 == 1;
    let closing = |c: &&char| (is_unclosed('"') && **c == '”') || (is_unclosed('\'') && **c == '’');
    let &found = line.get(at).filter(|&&c| lookalike(c).is_some()).or_else(|| line.iter().find(closing))?;
    lookalike(found).map(|(name, remedy)| format!("U+{:04X} is {name}; {remedy}", u32::from(found)))
}

/// Finds a number like `1,5` that contains `at`. With `or_later`, it may also lie after `at`.
fn decimal_comma(line: &[char], at: usize, or_later: bool) -> Option<String> {
    let digits = |side: &mut dyn Iterator<Item = &char>| side.take_while(|c| c.is_ascii_digit()).count();
    (0..line.len()).filter(|&comma| line[comma] == ',').find_map(|comma| {
        let start = comma - digits(&mut line[..comma].iter().rev());
        let end = comma + 1 + digits(&mut line[comma + 1..].iter());
        let in_name = line[..start].last().is_some_and(|&c| c.is_alphabetic() || c == '_');
        let is_number = start < comma && comma + 1 < end && !in_name;
        (is_number && at < end && (or_later || start <= at)).then(|| line[start..end].iter().collect())
    })
}

/// Advice for an error at this column, counted from 0. If the error is that there are too many values,
/// the cause may lie in any of the later ones.
pub(crate) fn advice(
    line: &str,
    column: usize,
    is_miscount: bool,
    language: impl FnOnce() -> Language,
) -> Option<String> {
    let skipped = column.saturating_sub(REACH);
    let (line, at): (Vec<_>, _) = (line.chars().skip(skipped).take(2 * REACH).collect(), column - skipped);
    character(&line, at).or_else(|| {
        let number = decimal_comma(&line, at, is_miscount)?;
        Some(match language() {
            Language::Functional => {
                format!("`{number}` has a decimal comma, but all numbers here are integers")
            }
            Language::Tir | Language::Bril | Language::BrilJson | Language::Wasm => {
                format!("if `{number}` has a decimal comma, write `{}`", number.replace(',', "."))
            }
        })
    })
}
