//! From text to tokens.

use logos::Logos;

use super::files::Files;
use super::value::Number;
use super::{Result, fail, habits};
use crate::{Diagnostic, FileId, Loc};

/// The highest number of a `#line`. The lines after it can still be counted in 32 bits.
const LAST_LINE: u32 = i32::MAX as u32;
/// Every frame of a trap repeats its file's name, so the name's length is limited.
const LONGEST_FILE_NAME: usize = 4096;

#[derive(Logos, Clone, Copy, Debug, PartialEq)]
#[logos(skip r"[ \t\r\n\f]+")]
pub(super) enum Kind {
    #[regex(r"[\p{L}_][\p{L}0-9_]*")]
    Name,
    #[regex(r"[0-9][0-9a-zA-Z_]*")]
    #[regex(r"[0-9][0-9_]*\.[0-9][0-9a-zA-Z_]*")]
    #[regex(r"[0-9][0-9_]*(\.[0-9][0-9_]*)?[eE][+-][0-9][0-9a-zA-Z_]*")]
    Number,
    #[regex(r#""([^"\\\n]|\\[^\n])*""#)]
    Text,
    #[regex(r"'([^'\\\n]|\\[^\n])*'")]
    Char,
    #[regex(r"[-+*/%&|^<>=!]=?|(<<|>>|>>>)=?|&&|\|\||\+\+|--|->|[~?:;,.(){}\[\]]")]
    Symbol,
    #[token("//", |lex| lex.bump(lex.remainder().find('\n').unwrap_or(lex.remainder().len())))]
    #[token("/*", |lex| lex.remainder().find("*/").map(|end| lex.bump(end + 2)))]
    Comment,
    /// `#line` and the rest of its line.
    #[token("#", |lex| {
        let rest = lex.remainder();
        let is_directive = rest.strip_prefix("line").is_some_and(|rest| rest.starts_with([' ', '\t', '\n']));
        is_directive.then(|| lex.bump(rest.find('\n').unwrap_or(rest.len())))
    })]
    Directive,
    Keyword,
    End,
}

/// The reserved words. The other words of the grammar are special only where they are expected.
pub(crate) const KEYWORDS: [&str; 17] = [
    "if", "else", "while", "do", "for", "switch", "case", "default", "break", "continue", "goto", "return",
    "fn", "new", "null", "true", "false",
];

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'s> {
    pub kind: Kind,
    pub text: &'s str,
    pub loc: Loc,
}

/// The text of each token, and each stray character.
pub(crate) fn words(source: &str) -> impl Iterator<Item = &str> {
    let tokens = Kind::lexer(source)
        .spanned()
        .filter(|(kind, _)| !matches!(kind, Ok(Kind::Comment | Kind::Directive)));
    tokens.map(|(_, span)| &source[span])
}

/// Whether the text has the form of one name, as a keyword does too.
pub(crate) fn is_name(text: &str) -> bool {
    Kind::lexer(text).spanned().next() == Some((Ok(Kind::Name), 0..text.len()))
}

/// All the tokens; the last is `End`.
pub(super) fn tokens<'s>(source: &'s str, file: FileId, files: &mut Files<'_>) -> Result<Vec<Token<'s>>> {
    let (mut tokens, mut loc, mut offset) = (Vec::new(), Loc { file, ..Loc::START }, 0);
    // What `#line`s have added to the number of a line.
    let mut shift = 0u32;
    for (kind, span) in Kind::lexer(source).spanned() {
        loc = loc.after(&source[offset..span.start]);
        offset = span.start;
        let kind = match kind {
            Ok(Kind::Comment) => continue,
            Ok(Kind::Directive) => {
                if source[..offset].trim_end_matches([' ', '\t']).ends_with(|c| c != '\n') {
                    return fail(loc, "`#line` must stand on a line of its own");
                }
                let (next, name) = directive(&source[span], loc)?;
                let name = name.unwrap_or_else(|| files.table[loc.file].name.clone());
                shift = shift.wrapping_add(next - 1).wrapping_sub(loc.line);
                // Messages may quote this file's text only where the numbers are its own.
                let is_home = shift == 0 && name == files.table[file].name;
                loc = Loc { file: if is_home { file } else { files.origin(name) }, line: next - 1, ..loc };
                continue;
            }
            Ok(Kind::Name) if KEYWORDS.contains(&&source[span.clone()]) => Kind::Keyword,
            Ok(kind) => kind,
            Err(()) => match source[offset..].chars().next().unwrap_or_default() {
                '"' => return fail(loc, "unterminated string"),
                '\'' => return fail(loc, "unterminated character literal"),
                '/' => return fail(loc, "unterminated comment"),
                other => {
                    let error = Diagnostic::new(loc, format!("unexpected character {other:?}"));
                    return Err(error.with_help(habits::character(other)));
                }
            },
        };
        tokens.push(Token { kind, text: &source[span], loc });
    }
    let loc = tokens.last().map_or(loc, |last| last.loc.after(last.text));
    tokens.push(Token { kind: Kind::End, text: "", loc });
    Ok(tokens)
}

/// The number and the file that a `#line` gives to the next line.
fn directive(text: &str, loc: Loc) -> Result<(u32, Option<String>)> {
    let (keyword, rest) = text.split_at("#line".len());
    let mut parts =
        Kind::lexer(rest).spanned().filter(|(kind, _)| *kind != Ok(Kind::Comment)).map(|(kind, span)| {
            let loc = loc.after(keyword).after(&rest[..span.start]);
            Token { kind: kind.unwrap_or(Kind::Symbol), text: &rest[span], loc }
        });
    let refusal = |found: Option<Token<'_>>, what: &str| {
        let error = Diagnostic::new(found.map_or(loc, |found| found.loc), format!("`#line` needs {what}"));
        error.with_help("write `#line 12 \"game.lox\"`, or `#line 12` to keep the file's name".to_owned())
    };
    let number = parts.next();
    let line =
        number.and_then(|number| number.text.parse().ok()).filter(|line| (1..=LAST_LINE).contains(line));
    let line = line.ok_or_else(|| refusal(number, &format!("a number from 1 to {LAST_LINE}")))?;
    match (parts.next(), parts.next()) {
        (None, _) => Ok((line, None)),
        (Some(name), None) if name.kind == Kind::Text => Ok((line, Some(name.file_name()?))),
        (Some(name), extra) if name.kind == Kind::Text => {
            Err(refusal(extra, "nothing after the file's name"))
        }
        (other, _) => Err(refusal(other, "the file's name in double quotes")),
    }
}

impl Token<'_> {
    /// A `Text` that names a file. Messages show the name, so it has nothing that a terminal would obey.
    pub(super) fn file_name(self) -> Result<String> {
        let name = String::from_utf8(self.unescaped()?).ok().filter(|name| !name.contains(char::is_control));
        match name {
            Some(name) if (1..=LONGEST_FILE_NAME).contains(&name.len()) => Ok(name),
            Some(_) => fail(self.loc, format!("a file's name must have from 1 to {LONGEST_FILE_NAME} bytes")),
            None => fail(self.loc, "a file's name must be UTF-8, without control characters"),
        }
    }

    /// A `Number`'s value. 2^63 is in range only after a minus sign.
    pub(super) fn number(self, negated: bool) -> Result<Number> {
        let plain = self.text.replace('_', "");
        let (digits, radix) = match plain.split_at_checked(2) {
            Some(("0x" | "0X", digits)) => (digits, 16),
            Some(("0b" | "0B", digits)) => (digits, 2),
            _ => (&*plain, 10),
        };
        if !digits.is_empty() && digits.chars().all(|c| c.is_digit(radix)) {
            let most = if radix == 10 { i64::MAX as u64 + u64::from(negated) } else { u64::MAX };
            return match u64::from_str_radix(digits, radix) {
                Ok(magnitude) if magnitude <= most => Ok(Number::Integer { magnitude, is_negative: false }),
                _ => fail(self.loc, format!("the integer `{}` is too large for an `int`", self.text)),
            };
        }
        match (plain.parse(), plain.parse()) {
            (Ok(double), Ok(single)) => Ok(Number::Float(double, single)),
            _ => Err(Diagnostic::new(self.loc, format!("malformed number `{}`", self.text))
                .with_help(habits::number(self.text))),
        }
    }

    /// The bytes between the quotes.
    pub(super) fn unescaped(self) -> Result<Vec<u8>> {
        let mut rest = &self.text[1..self.text.len() - 1];
        let mut bytes = Vec::new();
        while let Some((plain, escape)) = rest.split_once('\\') {
            bytes.extend(plain.bytes());
            let hex = escape.get(1..3).filter(|digits| !digits.starts_with('+'));
            let hex = hex.and_then(|digits| u8::from_str_radix(digits, 16).ok());
            let (byte, length) = match (escape.chars().next().unwrap_or_default(), hex) {
                ('n', _) => (b'\n', 1),
                ('t', _) => (b'\t', 1),
                ('r', _) => (b'\r', 1),
                ('0', _) => (0, 1),
                (c @ ('\\' | '"' | '\''), _) => (c as u8, 1),
                ('x', Some(byte)) => (byte, 3),
                (c, _) => {
                    let loc = self.loc.after(&self.text[..self.text.len() - escape.len() - 2]);
                    let known = r#"\n \t \r \0 \\ \" \' \xHH"#;
                    return fail(loc, format!("invalid escape `\\{c}`; the escapes are {known}"));
                }
            };
            bytes.push(byte);
            rest = &escape[length..];
        }
        bytes.extend(rest.bytes());
        Ok(bytes)
    }

    /// A `Char`'s value.
    pub(super) fn code_point(self) -> Result<i64> {
        let bytes = self.unescaped()?;
        match (&bytes[..], str::from_utf8(&bytes).map(str::parse::<char>)) {
            (&[byte], _) => Ok(byte.into()),
            (_, Ok(Ok(c))) => Ok(c as i64),
            _ => Err(Diagnostic::new(self.loc, "a character literal holds exactly one character")
                .with_help("a string has double quotes".to_owned())),
        }
    }
}
