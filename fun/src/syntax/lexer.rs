//! From text to tokens.

use logos::Logos;
use tierce_ir::{Diagnostic, Loc};

#[derive(Logos, Clone, Copy, Debug, PartialEq)]
#[logos(skip r"[ \t\r\n\f]+")]
pub(super) enum Kind {
    #[regex(r"[\p{L}_][\p{L}0-9_]*")]
    Name,
    #[regex(r"[0-9][0-9a-zA-Z_]*")]
    #[regex(r"'([^'\\\n]|\\[^\n])*'")]
    Number,
    /// Punctuation, an operator or a keyword.
    #[regex(r"[-+*/%#|.,()\[\]]|[<>=]=?|!=|=>|&&|\|\|")]
    Symbol,
    #[token("//", |lex| lex.bump(lex.remainder().find('\n').unwrap_or(lex.remainder().len())))]
    #[token("/*", |lex| lex.remainder().find("*/").map(|end| lex.bump(end + 2)))]
    Comment,
    Constructor,
    End,
}

const KEYWORDS: [&str; 11] = ["fn", "let", "rec", "and", "in", "match", "with", "if", "then", "else", "o"];

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'s> {
    pub(super) kind: Kind,
    pub(super) text: &'s str,
    pub(super) loc: Loc,
}

/// All the tokens; the last is `End`.
pub(super) fn tokens(source: &str) -> Result<Vec<Token<'_>>, Diagnostic> {
    let mut loc = Loc::START;
    let (mut tokens, mut offset, mut end) = (Vec::new(), 0, loc);
    for (kind, span) in Kind::lexer(source).spanned() {
        loc = loc.after(&source[offset..span.start]);
        offset = span.start;
        let Ok(kind) = kind else {
            let message = match source[offset..].chars().next().unwrap_or_default() {
                '/' => "unterminated comment".into(),
                '\'' => "unterminated character literal".into(),
                other => format!("unexpected character {other:?}"),
            };
            return Err(Diagnostic::new(loc, message));
        };
        let text = &source[span];
        let kind = match kind {
            Kind::Comment => continue,
            Kind::Name if KEYWORDS.contains(&text) => Kind::Symbol,
            Kind::Name if text.starts_with(char::is_uppercase) => Kind::Constructor,
            other => other,
        };
        tokens.push(Token { kind, text, loc });
        end = loc.after(text);
    }
    tokens.push(Token { kind: Kind::End, text: "", loc: end });
    Ok(tokens)
}

impl Token<'_> {
    /// A `Number`'s value, or that of its negation: only then is 2^63 in range.
    pub(super) fn integer(self, negated: bool) -> Result<i64, Diagnostic> {
        let error = |cause| Diagnostic::new(self.loc, format!("`{}` {cause}", self.text));
        let plain = self.text.replace('_', "");
        let (digits, radix, most) = match plain.split_at_checked(2) {
            Some(("0x" | "0X", digits)) => (digits, 16, u64::MAX),
            Some(("0b" | "0B", digits)) => (digits, 2, u64::MAX),
            _ => (&*plain, 10, i64::MAX as u64 + u64::from(negated)),
        };
        let magnitude = if self.text.starts_with('\'') {
            code_point(&self.text[1..self.text.len() - 1]).ok_or_else(|| error("is not one character"))?
        } else if digits.is_empty() || !digits.chars().all(|c| c.is_digit(radix)) {
            return Err(error("is a malformed number"));
        } else {
            let value = u64::from_str_radix(digits, radix).ok().filter(|&value| value <= most);
            value.ok_or_else(|| error("is too large for an integer"))?
        };
        Ok(if negated { magnitude.wrapping_neg() } else { magnitude } as i64)
    }
}

fn code_point(quoted: &str) -> Option<u64> {
    let c: char = match quoted.strip_prefix('\\') {
        None => quoted.parse().ok()?,
        Some("n") => '\n',
        Some("t") => '\t',
        Some("r") => '\r',
        Some("0") => '\0',
        Some(itself @ ("\\" | "'" | "\"")) => itself.parse().ok()?,
        Some(other) => {
            let is_byte = |hex: &&str| hex.len() == 2 && !hex.starts_with('+');
            u8::from_str_radix(other.strip_prefix('x').filter(is_byte)?, 16).ok()?.into()
        }
    };
    Some(u64::from(c))
}
