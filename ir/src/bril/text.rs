//! Parses Bril's text form. No word is reserved.

use super::literal::Literal;
use super::syntax::{
    Annotation, Func, Import, Instr, Item, Locator, MAX_POINTER_DEPTH, Module, Name, Result, Ty, fail,
    nested_too_deeply, required,
};
use crate::{FileId, Loc};

pub(super) fn parse(text: &str, file: FileId) -> Result<Module> {
    let mut parser = Parser { rest: text, length: text.len(), locator: Locator::new(text, file) };
    let mut module = Module::default();
    parser.take(0);
    while !parser.rest.is_empty() {
        if parser.eat("from") {
            module.imports.push(parser.import()?);
        } else {
            module.funcs.push(parser.function()?);
        }
    }
    Ok(module)
}

struct Parser<'a> {
    /// What is left to read; it starts at a token.
    rest: &'a str,
    length: usize,
    locator: Locator<'a>,
}

impl Parser<'_> {
    fn loc(&self) -> Loc {
        self.locator.at(self.length - self.rest.len())
    }

    /// Takes a token of this length, and the blanks and comments after it.
    fn take(&mut self, length: usize) -> &str {
        let (token, rest) = self.rest.split_at(length);
        self.rest = rest.trim_ascii_start();
        while self.rest.starts_with('#') {
            self.rest = self.rest.trim_start_matches(|c| c != '\n').trim_ascii_start();
        }
        token
    }

    fn eat(&mut self, token: &str) -> bool {
        self.rest.starts_with(token) && self.take(token.len()) == token
    }

    fn expected<T>(&self, what: &str) -> Result<T> {
        let found = self.rest.chars().next().map(|c| format!("`{}`", c.escape_debug()));
        fail(
            self.loc(),
            format!("expected {what}, found {}", found.as_deref().unwrap_or("the end of the file")),
        )
    }

    fn expect(&mut self, token: &str) -> Result<()> {
        if self.eat(token) { Ok(()) } else { self.expected(&format!("`{token}`")) }
    }

    /// Letters, digits and any of `others`.
    fn word(&mut self, others: &str, what: &str) -> Result<String> {
        match self.rest.find(|c: char| !c.is_alphanumeric() && !others.contains(c)).unwrap_or(self.rest.len())
        {
            0 => self.expected(what),
            length => Ok(self.take(length).to_owned()),
        }
    }

    fn name(&mut self, sigil: &str, what: &str) -> Result<Name> {
        let loc = self.loc();
        if !self.eat(sigil) {
            return self.expected(what);
        }
        // Compilers put operators in the names of functions and labels, and `bril2txt` prints them as they are.
        let others = if sigil.is_empty() { "_%." } else { "_%.+-*/<=>!?$" };
        Ok(Name { text: self.word(others, what)?, loc })
    }

    fn function_name(&mut self) -> Result<Name> {
        self.name("@", "a function's `@name`")
    }

    fn import(&mut self) -> Result<Import> {
        let loc = self.loc();
        let Some((path, _)) = self.rest.strip_prefix('"').and_then(|rest| rest.split_once('"')) else {
            return self.expected("a path in double quotes");
        };
        self.take(path.len() + 2);
        self.expect("import")?;
        let mut names = Vec::new();
        while names.is_empty() || self.eat(",") {
            let name = self.function_name()?;
            names.push((name.clone(), if self.eat("as") { self.function_name()? } else { name }));
        }
        self.expect(";")?;
        Ok(Import { path: Name { text: path.into(), loc }, names })
    }

    fn annotation(&mut self) -> Result<Option<Annotation>> {
        if self.eat(":") { self.ty().map(Some) } else { Ok(None) }
    }

    fn ty(&mut self) -> Result<Annotation> {
        let (mut name, mut depth, mut unknown) = (self.name("", "a type")?, 0, None);
        while self.eat("<") {
            let outer = std::mem::replace(&mut name, self.name("", "a type")?);
            if outer.text != "ptr" {
                unknown.get_or_insert(Name { text: format!("{}<..>", outer.text), ..outer });
            }
            depth += 1;
            if depth > MAX_POINTER_DEPTH {
                return nested_too_deeply(name.loc);
            }
        }
        (0..depth).try_for_each(|_| self.expect(">"))?;
        Ok(unknown.map_or_else(|| Ty::written(name, depth), |name| Err(Box::new(name))))
    }

    fn function(&mut self) -> Result<Func> {
        let name = self.function_name()?;
        let mut params = Vec::new();
        let mut items = Vec::new();
        if self.eat("(") && !self.eat(")") {
            while params.is_empty() || self.eat(",") {
                let param = self.name("", "a parameter")?;
                self.expect(":")?;
                params.push((param, required(self.ty()?)?));
            }
            self.expect(")")?;
        }
        let result = self.annotation()?.map(required).transpose()?;
        self.expect("{")?;
        while !self.eat("}") {
            if self.rest.starts_with('.') {
                items.push(Item::Label(self.name(".", "a label")?));
                self.expect(":")?;
            } else {
                items.push(Item::Instr(Box::new(self.instruction()?)));
            }
        }
        Ok(Func { loc: name.loc, name, params, result, items })
    }

    fn instruction(&mut self) -> Result<Instr> {
        let mut op = self.name("", "an instruction or `}`")?;
        let (loc, ty, mut dest) = (op.loc, self.annotation()?, None);
        if ty.is_some() || self.rest.starts_with('=') {
            self.expect("=")?;
            dest = Some(std::mem::replace(&mut op, self.name("", "an operation")?));
        }
        let value = if op.text == "const" { Some(self.literal()?) } else { None };
        let mut args = Vec::new();
        let mut funcs = Vec::new();
        let mut labels = Vec::new();
        while !self.eat(";") {
            match self.rest.chars().next() {
                Some('@') => funcs.push(self.function_name()?),
                Some('.') => labels.push(self.name(".", "a label")?),
                _ => args.push(self.name("", "`;`")?),
            }
        }
        Ok(Instr { loc, op, dest, ty, args, funcs, labels, value })
    }

    fn literal(&mut self) -> Result<Literal> {
        let (value, length) = match self.rest.chars().take(4).collect::<Vec<_>>()[..] {
            ['\'', '\\', escape, '\''] => match "0abtnvfr\\'".find(escape) {
                Some(index) => (b"\0\x07\x08\t\n\x0b\x0c\r\\'"[index].into(), 4),
                None => return fail(self.loc(), format!("unknown escape `\\{escape}`")),
            },
            ['\'', value, '\'', ..] => (value, value.len_utf8() + 2),
            _ => {
                return self
                    .word("+-.", "a number, `true`, `false` or one quoted character")
                    .map(Literal::Word);
            }
        };
        self.take(length);
        Ok(Literal::Char(value))
    }
}
