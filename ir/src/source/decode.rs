//! The one place where bytes become source text.

use std::io::{self, Read};

use crate::limits::SOURCE_BYTES;
use crate::{Diagnostic, Diagnostics, Loc, SourceFile};

/// What Windows-1252 has from 0x80 to 0x9f, with NUL where it has nothing. The rest is Latin-1.
const WINDOWS_1252: &str = "€\0‚ƒ„…†‡ˆ‰Š‹Œ\0Ž\0\0‘’“”•–—˜™š›œ\0žŸ";

const BINARY: &str = "this is a binary file, not source text";

/// The text before the place where decoding failed, and why it did.
type Undecodable = (String, &'static str);

impl SourceFile {
    /// Decodes UTF-8, UTF-16, UTF-32 or Windows-1252. The text has no byte order mark, its lines end in `\n`,
    /// and a `#!` line is left blank. A file that is empty, binary or too large is rejected.
    pub fn decode(name: &str, bytes: &[u8]) -> Result<Self, Diagnostics> {
        let refuse = |loc, cause: String| {
            let file = Self { name: name.into(), text: String::new() };
            Diagnostics::new(vec![file], vec![Diagnostic::new(loc, cause)])
        };
        SOURCE_BYTES.admit(bytes.len()).map_err(|cause| refuse(Loc::UNKNOWN, cause))?;
        let text = characters(bytes).and_then(|text| match text.split_once('\0') {
            Some((before, _)) => Err((before.into(), BINARY)),
            None => Ok(text),
        });
        let text = text.map_err(|(before, cause)| refuse(Loc::START.after(&tidy(before)), cause.into()))?;
        let text = tidy(text);
        if text.trim_ascii().is_empty() {
            return Err(refuse(Loc::START, "the file is empty".into()));
        }
        Ok(Self { name: name.into(), text })
    }

    /// Reads bytes for [`decode`](Self::decode), and stops when they are too many: a stream may never end.
    #[doc(hidden)]
    pub fn bytes_of(stream: impl Read) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        stream.take(SOURCE_BYTES.most as u64 + 1).read_to_end(&mut bytes).map(|_| bytes)
    }
}

/// UTF-16 or UTF-32 without a byte order mark is recognised by the zero bytes of its first character, which is ASCII.
fn characters(bytes: &[u8]) -> Result<String, Undecodable> {
    match bytes {
        [0xff, 0xfe, 0, 0, ..] | [1..0x80, 0, 0, 0, ..] => utf32(bytes, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..0x80, ..] => utf32(bytes, u32::from_be_bytes),
        [0xff, 0xfe, ..] | [b'\t'..0x7f, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, b'\t'..0x7f, ..] => utf16(bytes, u16::from_be_bytes),
        _ => str::from_utf8(bytes).map(String::from).or_else(|_| windows_1252(bytes)),
    }
}

/// Collects the characters, and fails with `cause` at the first that could not be decoded.
fn gather(
    characters: impl Iterator<Item = Option<char>>,
    cause: &'static str,
) -> Result<String, Undecodable> {
    let mut text = String::new();
    for character in characters {
        let Some(character) = character else { return Err((text, cause)) };
        text.push(character);
    }
    Ok(text)
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Undecodable> {
    let (units, rest) = bytes.as_chunks();
    let characters = char::decode_utf16(units.iter().copied().map(unit)).map(Result::ok);
    gather(characters.chain(rest.iter().map(|_| None)), "this is a binary file, or broken UTF-16")
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Result<String, Undecodable> {
    let (units, rest) = bytes.as_chunks();
    let characters = units.iter().copied().map(unit).map(char::from_u32);
    gather(characters.chain(rest.iter().map(|_| None)), "this is a binary file, or broken UTF-32")
}

/// Decodes bytes that are not valid UTF-8. A mix of the two encodings is refused, as either would garble a part.
fn windows_1252(bytes: &[u8]) -> Result<String, Undecodable> {
    let is_control = |byte: &u8| byte.is_ascii_control() && !byte.is_ascii_whitespace() && *byte != 0x1a;
    if let Some(at) = bytes.iter().position(is_control) {
        return Err((String::from_utf8_lossy(&bytes[..at]).into(), BINARY));
    }
    if bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii()) {
        let before = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        return Err((
            before.into(),
            "this byte is not valid UTF-8, unlike others in the file; save it as UTF-8",
        ));
    }
    let character = |&byte: &u8| match byte {
        0x80..0xa0 => WINDOWS_1252.chars().nth(usize::from(byte - 0x80)).filter(|&c| c != '\0'),
        _ => Some(byte.into()),
    };
    gather(bytes.iter().map(character), "this byte is neither UTF-8 nor Windows-1252; save the file as UTF-8")
}

/// Takes out what is no part of the program, and keeps every line and column.
fn tidy(mut text: String) -> String {
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    // DOS ends a file with Ctrl-Z.
    text.truncate(text.trim_end_matches('\x1a').len());
    let mut start = text.trim_start_matches('\u{feff}');
    if start.starts_with("#!") {
        start = start.trim_start_matches(|c| c != '\n');
    }
    text.drain(..text.len() - start.len());
    text
}
