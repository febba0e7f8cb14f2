//! Parses tokens by recursive descent.

use tierce_vm::ir::Diagnostic;

use super::Result;
use super::ast::{Expr, ExprKind, Function, Name, Stmt, StmtKind};
use super::lexer::{Kind, Token};

/// Every stage is recursive, so the parser refuses what would overflow the stack.
const MAX_DEPTH: usize = 100;
/// The binary operators, loosest first.
const LEVELS: [&[&str]; 6] =
    [&["or"], &["and"], &["==", "!="], &["<", "<=", ">", ">="], &["+", "-"], &["*", "/", "%"]];

pub(super) fn parse<'s>(tokens: &[Token<'s>]) -> Result<Vec<Stmt<'s>>> {
    let (mut parser, mut script) = (Parser { tokens, depth: 0 }, Vec::new());
    while parser.tokens[0].kind != Kind::End {
        script.push(parser.statement()?);
    }
    Ok(script)
}

struct Parser<'t, 's> {
    /// Those that are left. The `End` is never taken.
    tokens: &'t [Token<'s>],
    depth: usize,
}

impl<'s> Parser<'_, 's> {
    fn statement(&mut self) -> Result<Stmt<'s>> {
        let (mut loc, depth) = (self.tokens[0].loc, self.deepen()?);
        let kind = if self.tokens[0].text == "{" {
            StmtKind::Block(self.block()?)
        } else if self.tokens[0].text == "fun" && self.tokens[1].kind == Kind::Name {
            self.advance();
            let name = self.name()?;
            StmtKind::Fun(self.function(name)?)
        } else if self.eat("if") {
            let (test, yes) = (self.bracketed()?, vec![self.statement()?]);
            StmtKind::If(test, yes, if self.eat("else") { vec![self.statement()?] } else { Vec::new() })
        } else if self.eat("while") {
            StmtKind::While(self.bracketed()?, vec![self.statement()?])
        } else if self.eat("for") {
            self.expect("(")?;
            let (start, test) = (self.before(Self::simple, ";")?, self.before(Self::expression, ";")?);
            let step = self.before(Self::simple, ")")?;
            let body = Stmt { kind: StmtKind::Block(vec![self.statement()?]), loc };
            StmtKind::Block(vec![start, Stmt { kind: StmtKind::While(test, vec![body, step]), loc }])
        } else if self.eat("try") {
            let body = self.before(Self::block, "catch")?;
            self.expect("(")?;
            StmtKind::Try(body, self.before(Self::name, ")")?, self.block()?)
        } else {
            let simple = self.before(Self::simple, ";")?;
            loc = simple.loc;
            simple.kind
        };
        self.depth = depth;
        Ok(Stmt { kind, loc })
    }

    /// A statement that has no others inside, without its `;`.
    fn simple(&mut self) -> Result<Stmt<'s>> {
        let mut loc = self.tokens[0].loc;
        let nil = Expr { kind: ExprKind::Nil, loc };
        let kind = if self.eat("var") {
            StmtKind::Var(self.name()?, if self.eat("=") { self.expression()? } else { nil })
        } else if self.eat("return") {
            StmtKind::Return(if self.tokens[0].text == ";" { nil } else { self.expression()? })
        } else if self.eat("throw") {
            StmtKind::Throw(self.expression()?)
        } else if self.eat("print") {
            StmtKind::Print(self.separated(Self::expression)?)
        } else if self.eat("push") {
            self.expect("(")?;
            StmtKind::Push([self.before(Self::expression, ",")?, self.before(Self::expression, ")")?].into())
        } else {
            let target = self.expression()?;
            loc = target.loc;
            match (self.eat("="), target.kind) {
                (false, kind) => StmtKind::Expr(Expr { kind, loc }),
                (true, ExprKind::Variable(name)) => StmtKind::Assign(name, self.expression()?),
                (true, ExprKind::Index(place)) => StmtKind::SetIndex(place, self.expression()?),
                (true, _) => {
                    return Err(Diagnostic::new(loc, "only a variable or an element can be assigned"));
                }
            }
        };
        Ok(Stmt { kind, loc })
    }

    fn block(&mut self) -> Result<Vec<Stmt<'s>>> {
        self.expect("{")?;
        let mut body = Vec::new();
        while !self.eat("}") {
            body.push(self.statement()?);
        }
        Ok(body)
    }

    fn function(&mut self, name: Name<'s>) -> Result<Function<'s>> {
        self.expect("(")?;
        Ok(Function { name, params: self.list(Self::name, ")")?, body: self.block()? })
    }

    fn expression(&mut self) -> Result<Expr<'s>> {
        self.binary(0)
    }

    /// An expression with no operator looser than the level `least`.
    fn binary(&mut self, least: usize) -> Result<Expr<'s>> {
        let depth = self.deepen()?;
        let mut left = self.primary()?;
        loop {
            let Token { text, loc, .. } = self.tokens[0];
            let kind = if self.eat("(") {
                ExprKind::Call(left.into(), self.list(Self::expression, ")")?)
            } else if self.eat("[") {
                ExprKind::Index([left, self.before(Self::expression, "]")?].into())
            } else if let Some(level) = (least..LEVELS.len()).find(|&level| LEVELS[level].contains(&text)) {
                self.advance();
                ExprKind::Binary(text, [left, self.binary(level + 1)?].into())
            } else {
                self.depth = depth;
                return Ok(left);
            };
            // A long chain makes a deep tree too.
            self.deepen()?;
            left = Expr { kind, loc };
        }
    }

    fn primary(&mut self) -> Result<Expr<'s>> {
        let token @ Token { text, loc, .. } = self.advance();
        let kind = match (token.kind, text) {
            (Kind::Number, _) => ExprKind::Number(text.parse().map_err(|_| expected("a number", token))?),
            (Kind::String, _) => ExprKind::String(&text[1..text.len() - 1]),
            (Kind::Name, _) => ExprKind::Variable(Name { text, loc }),
            (_, "true" | "false") => ExprKind::Bool(text == "true"),
            (_, "nil") => ExprKind::Nil,
            (_, "fun") => ExprKind::Function(self.function(Name { text, loc })?),
            (_, "-" | "!") => ExprKind::Unary(text, self.binary(LEVELS.len())?.into()),
            (_, "len" | "floor" | "sqrt") => ExprKind::Unary(text, self.bracketed()?.into()),
            (_, "[") => ExprKind::List(self.list(Self::expression, "]")?),
            (_, "(") => return self.before(Self::expression, ")"),
            _ => return Err(expected("an expression", token)),
        };
        Ok(Expr { kind, loc })
    }

    fn bracketed(&mut self) -> Result<Expr<'s>> {
        self.expect("(")?;
        self.before(Self::expression, ")")
    }

    fn name(&mut self) -> Result<Name<'s>> {
        match self.advance() {
            Token { kind: Kind::Name, text, loc } => Ok(Name { text, loc }),
            token => Err(expected("a name", token)),
        }
    }

    /// Any number of items, and then `end`.
    fn list<T>(&mut self, item: fn(&mut Self) -> Result<T>, end: &str) -> Result<Vec<T>> {
        if self.eat(end) { Ok(Vec::new()) } else { self.before(|this| this.separated(item), end) }
    }

    fn separated<T>(&mut self, item: fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn before<T>(&mut self, item: impl FnOnce(&mut Self) -> Result<T>, end: &str) -> Result<T> {
        let item = item(self)?;
        self.expect(end).map(|()| item)
    }

    fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) { Ok(()) } else { Err(expected(&format!("`{text}`"), self.tokens[0])) }
    }

    fn eat(&mut self, text: &str) -> bool {
        let is_next = self.tokens[0].text == text;
        if is_next {
            self.advance();
        }
        is_next
    }

    fn advance(&mut self) -> Token<'s> {
        let token = self.tokens[0];
        self.tokens = &self.tokens[usize::from(token.kind != Kind::End)..];
        token
    }

    /// Goes one level deeper, and gives the depth to come back to.
    fn deepen(&mut self) -> Result<usize> {
        if self.depth == MAX_DEPTH {
            return Err(Diagnostic::new(self.tokens[0].loc, "this nests too deeply"));
        }
        self.depth += 1;
        Ok(self.depth - 1)
    }
}

fn expected(what: &str, found: Token<'_>) -> Diagnostic {
    let text = if found.kind == Kind::End { "the end".into() } else { format!("`{}`", found.text) };
    Diagnostic::new(found.loc, format!("expected {what}, found {text}"))
}
