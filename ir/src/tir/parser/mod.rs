//! From tokens to a syntax tree, by recursive descent: the cursor, declarations and types.

mod advice;
mod braces;
mod expr;
mod names;
mod stmt;

use super::ast::{Item, Name, Procedure, TypeExpr};
use super::lexer::{Kind, Token};
use super::mistakes::Mistakes;
use super::{Result, fail};
use crate::Diagnostic;
use crate::diagnostic::{SHOWN, suggest};
use crate::limits::RESULTS;
use names::Hidable;
pub(super) use names::Vocabulary;

const ITEM_WORDS: [&str; 6] = ["fn", "const", "global", "struct", "lock", "extern"];

pub(super) struct Parser<'t, 's> {
    tokens: &'t [Token<'s>],
    at: usize,
    vocabulary: &'t Vocabulary<'s>,
    /// In this procedure: the types that its locals hide, those whose names it has used for variables, and those that
    /// it has declared a local with.
    hidden: Hidable,
    variables: Hidable,
    declared_types: Hidable,
    depth: usize,
    max_depth: usize,
    /// Whether the nesting limit was hit.
    pub too_deep: bool,
    pub mistakes: Mistakes,
}

impl<'t, 's> Parser<'t, 's> {
    pub(super) fn new(vocabulary: &'t Vocabulary<'s>, max_depth: usize) -> Self {
        Self {
            tokens: &[],
            at: 0,
            vocabulary,
            hidden: Hidable::default(),
            variables: Hidable::default(),
            declared_types: Hidable::default(),
            depth: 0,
            max_depth,
            too_deep: false,
            mistakes: Mistakes::default(),
        }
    }

    /// Adds each declaration of a file to `items`, or its first error to `errors`.
    pub(super) fn items(
        &mut self,
        tokens: &'t [Token<'s>],
        items: &mut Vec<(Name<'s>, Item<'s>)>,
        errors: &mut Vec<Diagnostic>,
    ) {
        (self.tokens, self.at) = (tokens, 0);
        while self.peek(0).kind != Kind::End && errors.len() < SHOWN {
            let start = self.at;
            match self.item() {
                Ok(item) => items.extend(item),
                Err(error) => {
                    let extent = self.extent(start);
                    errors.push(self.explain(error, start, &extent));
                    (self.at, self.depth) = (self.at.max(start + 1).max(extent.end().unwrap_or(0)), 0);
                    while self.peek(0).kind != Kind::End && !self.at_item() {
                        self.at += 1;
                    }
                }
            }
        }
    }

    fn at_item(&self) -> bool {
        self.is_item(self.at)
    }

    fn is_item(&self, at: usize) -> bool {
        let (word, next) = (self.token(at).text, self.token(at + 1));
        match next.kind {
            Kind::Text => word == "import",
            _ => (next.kind == Kind::Name || next.text == "fn") && ITEM_WORDS.contains(&word),
        }
    }

    fn token(&self, at: usize) -> Token<'s> {
        self.tokens[at.min(self.tokens.len() - 1)]
    }

    fn peek(&self, ahead: usize) -> Token<'s> {
        self.token(self.at + ahead)
    }

    fn next(&mut self) -> Token<'s> {
        let token = self.peek(0);
        self.at += 1;
        token
    }

    fn is(&self, text: &str) -> bool {
        self.peek(0).text == text
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.is(text);
        self.at += usize::from(found);
        found
    }

    fn expected<T>(&self, what: &str) -> Result<T> {
        let Token { kind, text, loc } = self.peek(0);
        match kind {
            Kind::End => fail(loc, format!("expected {what}, found the end of the file")),
            Kind::Keyword => fail(loc, format!("expected {what}, found the keyword `{text}`")),
            _ => fail(loc, format!("expected {what}, found `{text}`")),
        }
    }

    fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) {
            return Ok(());
        }
        self.expected(&format!("`{text}`")).map_err(|mut error| {
            // A forgotten semicolon belongs to the line before.
            let last = self.tokens[self.at.saturating_sub(1).min(self.tokens.len() - 1)];
            if text == ";" && last.loc.line < error.loc.line {
                error.loc = last.loc.after(last.text);
            }
            error
        })
    }

    fn name(&mut self) -> Result<Name<'s>> {
        if self.peek(0).kind == Kind::Name { Ok(self.next()) } else { self.expected("a name") }
    }

    fn descend(&mut self) -> Result<()> {
        self.depth += 1;
        if self.depth > self.max_depth {
            self.too_deep = true;
            return fail(
                self.peek(0).loc,
                format!("nested too deeply: the limit is {} levels", self.max_depth),
            );
        }
        Ok(())
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let depth = self.depth;
        self.descend()?;
        let parsed = parse(self);
        self.depth = depth;
        parsed
    }

    fn optional<T>(&mut self, lead: &str, parse: fn(&mut Self) -> Result<T>) -> Result<Option<T>> {
        self.eat(lead).then(|| parse(self)).transpose()
    }

    /// Elements between brackets, perhaps with a trailing comma.
    fn list<T>(&mut self, open: &str, close: &str, element: fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        self.expect(open)?;
        let mut elements = Vec::new();
        while !self.eat(close) {
            elements.push(element(self)?);
            if !self.eat(",") && !self.is(close) {
                return self.expected(&format!("`,` or `{close}`"));
            }
        }
        Ok(elements)
    }

    /// A declaration, or nothing for an `import`, whose file has been read already.
    fn item(&mut self) -> Result<Option<(Name<'s>, Item<'s>)>> {
        let word = self.peek(0).text;
        if word == "import" && self.at_item() {
            self.at += 2;
            return self.expect(";").map(|()| None);
        }
        if !ITEM_WORDS.contains(&word) {
            let expected = self
                .expected("a declaration (`fn`, `const`, `global`, `struct`, `lock`, `extern` or `import`)");
            return expected
                .map_err(|error| error.with_help(suggest(word, ITEM_WORDS.into_iter().chain(["import"]))));
        }
        self.next();
        if word == "extern" {
            self.expect("fn")?;
        }
        let name = self.name()?;
        let item = match word {
            "const" => Item::Const(self.expect("=").and_then(|()| self.expr())?),
            "global" if !self.is(":") && !self.is("=") => return self.expected("`:` or `=`"),
            "global" => Item::Global(self.optional(":", Self::ty)?, self.optional("=", Self::expr)?),
            "lock" => Item::Lock,
            "struct" => {
                Item::Struct(self.list("{", "}", |p| Ok((p.name()?, p.expect(":").and_then(|()| p.ty())?)))?)
            }
            _ => {
                let params = self.list("(", ")", |p| Ok((p.name()?, p.optional(":", Self::ty)?)))?;
                let results = self.results()?;
                let body = (word == "fn").then(|| self.procedure_body(&params)).transpose()?;
                Item::Func(Procedure { params, results, body })
            }
        };
        if !self.eat(";") && !matches!(word, "fn" | "struct") {
            self.expect(";")?;
        }
        Ok(Some((name, item)))
    }

    fn results(&mut self) -> Result<Vec<TypeExpr<'s>>> {
        match self.eat("->") {
            false => Ok(Vec::new()),
            true if self.is("(") => {
                let (loc, types) = (self.peek(0).loc, self.list("(", ")", Self::ty)?);
                RESULTS.admit_at(types.len(), loc).map(|()| types)
            }
            true => Ok(vec![self.ty()?]),
        }
    }

    fn ty(&mut self) -> Result<TypeExpr<'s>> {
        self.nested(|p| {
            if p.eat("[") {
                let cell = p.ty()?;
                p.expect("]").map(|()| TypeExpr::Block(cell.into()))
            } else if p.eat("fn") {
                Ok(TypeExpr::Func(p.list("(", ")", Self::ty)?, p.results()?))
            } else {
                p.name().map(TypeExpr::Named).or_else(|_| p.expected("a type"))
            }
        })
    }
}
