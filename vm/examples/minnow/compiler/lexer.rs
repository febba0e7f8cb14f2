//! Splits source text into tokens, each with its position.

use tierce_vm::ir::{Diagnostic, Loc};

use super::Result;

const KEYWORDS: &str =
    "and catch else false floor for fun if len nil or print push return sqrt throw true try var while";
const SYMBOLS: &str = "== != <= >= < > = ! + - * / % ( ) [ ] { } , ;";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Name,
    Number,
    /// Its text includes the quotes.
    String,
    /// A keyword or a symbol.
    Fixed,
    End,
}

#[derive(Clone, Copy)]
pub(super) struct Token<'s> {
    pub(super) kind: Kind,
    pub(super) text: &'s str,
    pub(super) loc: Loc,
}

/// The last token is the `End`.
pub(super) fn tokens(source: &str) -> Result<Vec<Token<'_>>> {
    let (mut tokens, mut rest, mut loc) = (Vec::new(), source, Loc::START);
    while let Some(first) = rest.chars().next() {
        let span = |holds: fn(char) -> bool| rest.find(|c| !holds(c)).unwrap_or(rest.len());
        let (kind, length) = if first.is_whitespace() {
            (None, span(char::is_whitespace))
        } else if rest.starts_with("//") {
            (None, span(|c| c != '\n'))
        } else if first.is_ascii_digit() {
            (Some(Kind::Number), span(|c| c.is_ascii_digit() || c == '.'))
        } else if first.is_alphabetic() || first == '_' {
            let length = span(|c| c.is_alphanumeric() || c == '_');
            let is_keyword = KEYWORDS.split(' ').any(|word| word == &rest[..length]);
            (Some(if is_keyword { Kind::Fixed } else { Kind::Name }), length)
        } else if first == '"' {
            let inside = rest[1..].find('"').ok_or_else(|| Diagnostic::new(loc, "this string never ends"))?;
            (Some(Kind::String), inside + 2)
        } else {
            let symbol = SYMBOLS.split(' ').find(|symbol| rest.starts_with(symbol));
            (
                Some(Kind::Fixed),
                symbol.ok_or_else(|| Diagnostic::new(loc, format!("unexpected {first:?}")))?.len(),
            )
        };
        let text;
        (text, rest) = rest.split_at(length);
        tokens.extend(kind.map(|kind| Token { kind, text, loc }));
        loc = loc.after(text);
    }
    tokens.push(Token { kind: Kind::End, text: "", loc });
    Ok(tokens)
}
