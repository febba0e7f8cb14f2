//! How far a declaration with an error reaches, and which of its braces is never closed.

use super::Parser;
use crate::Loc;
use crate::tir::lexer::Kind;

pub(super) enum Extent {
    /// It has no braces.
    Unknown,
    /// The index of the token after its last brace.
    Closed(usize),
    /// The brace that lacks its partner.
    Unclosed(Loc),
}

impl Extent {
    pub(super) fn end(&self) -> Option<usize> {
        if let Self::Closed(end) = *self { Some(end) } else { None }
    }
}

impl Parser<'_, '_> {
    /// The extent of the declaration that starts at this token.
    ///
    /// When an inner `}` is missing, each later one closes the wrong `{`, and the outermost is left. So the brace to
    /// blame is the first whose partner is indented like a brace further out.
    pub(super) fn extent(&self, start: usize) -> Extent {
        let margin = self.token(start).loc.column;
        // Each open brace, with the indentation of its statement.
        let mut open: Vec<(Loc, u32)> = Vec::new();
        let (mut indentation, mut parentheses, mut suspect) = (margin, 0usize, None);
        for (at, token) in self.tokens.iter().enumerate().skip(start) {
            let starts_line = at > start && self.tokens[at - 1].loc.line < token.loc.line;
            let is_outside =
                open.is_empty() || (starts_line && token.loc.column <= margin && token.text == "fn");
            if token.kind == Kind::End || (at > start && is_outside && self.is_item(at)) {
                break;
            }
            if starts_line && parentheses == 0 {
                indentation = token.loc.column;
            }
            match token.text {
                "(" => parentheses += 1,
                ")" => parentheses = parentheses.saturating_sub(1),
                "{" => open.push((token.loc, indentation)),
                "}" => {
                    let Some((brace, expected)) = open.pop() else { break };
                    let Some(&(_, outer)) = open.last() else { return Extent::Closed(at + 1) };
                    if starts_line && token.loc.column < expected && token.loc.column <= outer {
                        suspect.get_or_insert(brace);
                    }
                }
                _ => {}
            }
        }
        open.last().map_or(Extent::Unknown, |&(innermost, _)| Extent::Unclosed(suspect.unwrap_or(innermost)))
    }
}
