//! Statements.

use super::Parser;
use super::expr::binary_operator;
use crate::tir::ast::{Expr, ExprKind, Operator, Stmt, StmtKind, TypeExpr};
use crate::tir::lexer::{Kind, Token};
use crate::tir::{Result, fail};
use crate::{BinOp, Diagnostic, Loc};

impl<'s> Parser<'_, 's> {
    /// Statements in braces, and the place of the closing one.
    pub(super) fn block(&mut self) -> Result<(Vec<Stmt<'s>>, Loc)> {
        self.expect("{")?;
        let stmts = self.until(&["}"])?;
        Ok((stmts, self.next().loc))
    }

    fn until(&mut self, ends: &[&str]) -> Result<Vec<Stmt<'s>>> {
        let mut stmts = Vec::new();
        while !ends.contains(&self.peek(0).text) {
            if self.peek(0).kind == Kind::End || self.at_item() {
                return self.expected("`}`");
            }
            stmts.push(self.nested(Self::stmt)?);
        }
        Ok(stmts)
    }

    /// One statement, with the labels before it.
    fn body(&mut self) -> Result<Vec<Stmt<'s>>> {
        let mut stmts = vec![self.nested(Self::stmt)?];
        while matches!(stmts.last(), Some(Stmt { kind: StmtKind::Label(_), .. })) && !self.is("}") {
            stmts.push(self.nested(Self::stmt)?);
        }
        Ok(stmts)
    }

    /// The body of an `if` or a loop.
    fn guarded(&mut self, keyword: &str) -> Result<Vec<Stmt<'s>>> {
        // A loop may do all its work in its head, but then no block follows.
        if self.is(";") && (self.peek(1).text == "{" || (keyword == "if" && self.peek(1).text != "else")) {
            self.mistakes.stray_semicolon(keyword, self.peek(0).loc);
        }
        self.body()
    }

    fn stmt(&mut self) -> Result<Stmt<'s>> {
        let Token { kind, text, loc } = self.peek(0);
        let kind = match text {
            "{" => StmtKind::Block(self.block()?.0),
            _ if kind == Kind::Name && self.peek(1).text == ":" && !self.at_declaration() => {
                let label = self.next();
                self.next();
                StmtKind::Label(label)
            }
            _ if self.eat("if") => {
                let mut arms = vec![(self.parenthesised()?, self.guarded("if")?)];
                let mut otherwise = Vec::new();
                while otherwise.is_empty() && self.eat("else") {
                    if self.eat("if") {
                        arms.push((self.parenthesised()?, self.guarded("if")?));
                    } else {
                        otherwise = self.body()?;
                    }
                }
                StmtKind::If(arms, otherwise)
            }
            _ if self.eat("while") => {
                let test = Some(self.parenthesised()?);
                StmtKind::Loop { test, test_first: true, body: self.guarded("while")?, step: Vec::new() }
            }
            _ if self.eat("for") => self.for_loop(loc)?,
            _ if self.eat("switch") => self.switch()?,
            _ if self.is("try") && self.peek(1).text == "{" => self.try_catch()?,
            _ => self.terminated().and_then(|kind| self.expect(";").map(|()| kind))?,
        };
        Ok(Stmt { kind, loc })
    }

    /// A statement that a semicolon ends.
    fn terminated(&mut self) -> Result<StmtKind<'s>> {
        let second = self.peek(1);
        Ok(match () {
            () if self.is(";") || (second.text == ";" && self.eat("nop")) => StmtKind::Block(Vec::new()),
            () if second.text == ";" && self.eat("join") => StmtKind::Join,
            () if self.eat("break") => StmtKind::Break,
            () if self.eat("continue") => StmtKind::Continue,
            () if self.eat("goto") => StmtKind::Goto(self.name()?),
            () if self.eat("return") => {
                StmtKind::Return(if self.is(";") { Vec::new() } else { self.values(usize::MAX)? })
            }
            () if self.is("throw") => self.throw()?,
            () if self.eat("do") => {
                let body = self.body()?;
                self.expect("while")?;
                StmtKind::Loop {
                    test: Some(self.parenthesised()?),
                    test_first: false,
                    body,
                    step: Vec::new(),
                }
            }
            () if (second.kind == Kind::Name || second.text == "(") && self.eat("fork") => {
                match self.expr()?.kind {
                    ExprKind::Call(callee, args) => StmtKind::Fork(callee, args),
                    _ => return fail(second.loc, "expected a call after `fork`"),
                }
            }
            () => {
                let statement = self.simple(false)?;
                if let StmtKind::Declare(_, TypeExpr::Named(ty), Some(_)) = &statement {
                    self.declared_types.insert(ty.text);
                }
                statement
            }
        })
    }

    fn try_catch(&mut self) -> Result<StmtKind<'s>> {
        self.next();
        let body = self.block()?.0;
        self.expect("catch")?;
        let exception = self.optional("(", |p| p.name().and_then(|name| p.expect(")").map(|()| name)))?;
        Ok(StmtKind::Try { body, exception, handler: self.block()?.0 })
    }

    /// A statement whose first word is `throw`. That may also be the name of a variable or a procedure.
    fn throw(&mut self) -> Result<StmtKind<'s>> {
        let (start, loc, second) = (self.at, self.peek(0).loc, self.peek(1));
        let is_ambiguous = matches!(second.text, "(" | "[");
        if second.kind == Kind::Symbol && !is_ambiguous && !matches!(second.text, "-" | "!" | "~") {
            return self.simple(false);
        }
        let depth = self.depth;
        let as_name = match is_ambiguous.then(|| self.simple(false)) {
            Some(Err(error)) if self.too_deep => return Err(error),
            parsed => parsed.and_then(Result::ok).filter(|_| self.is(";")),
        };
        let end = self.at;
        (self.at, self.depth) = (start + 1, depth);
        match (self.expr(), as_name) {
            (Ok(value), Some(kind)) if self.at == end => {
                Ok(StmtKind::Throw(value, Some(Stmt { kind, loc }.into())))
            }
            (_, Some(kind)) => {
                (self.at, self.depth) = (end, depth);
                Ok(kind)
            }
            (value, None) => Ok(StmtKind::Throw(value?, None)),
        }
    }

    /// Expressions with commas between them: at least one, and at most `most`.
    fn values(&mut self, most: usize) -> Result<Vec<Expr<'s>>> {
        let mut values = vec![self.expr()?];
        while values.len() < most && self.eat(",") {
            values.push(self.expr()?);
        }
        Ok(values)
    }

    fn for_loop(&mut self, loc: Loc) -> Result<StmtKind<'s>> {
        self.expect("(")?;
        let mut stmts = self.for_part(";")?;
        let test = (!self.is(";")).then(|| self.expr()).transpose()?;
        self.expect(";")?;
        let step = self.for_part(")")?;
        stmts.push(Stmt {
            kind: StmtKind::Loop { test, test_first: true, body: self.guarded("for")?, step },
            loc,
        });
        Ok(StmtKind::Block(stmts))
    }

    fn for_part(&mut self, end: &str) -> Result<Vec<Stmt<'s>>> {
        let mut stmts = Vec::new();
        while !self.is(end) && (stmts.is_empty() || self.eat(",")) {
            stmts.push(Stmt { loc: self.peek(0).loc, kind: self.simple(true)? });
        }
        self.expect(end).map(|()| stmts)
    }

    fn switch(&mut self) -> Result<StmtKind<'s>> {
        let value = self.parenthesised()?;
        self.expect("{")?;
        let (mut arms, mut has_default) = (Vec::new(), false);
        let mut empty_arms = Vec::new();
        while !self.eat("}") {
            let loc = self.peek(0).loc;
            let cases = if self.eat("default") {
                if std::mem::replace(&mut has_default, true) {
                    return fail(loc, "duplicate `default` in this `switch`");
                }
                self.expect(":").map(|()| Vec::new())?
            } else if !self.is("case") {
                return self.expected("`case`, `default` or `}`");
            } else if self.peek(1).text == ":" {
                return fail(loc, "expected a constant after `case`");
            } else {
                self.list("case", ":", Self::expr)?
            };
            let body = self.until(&["case", "default", "}"])?;
            match body.first() {
                None => empty_arms.push(loc),
                Some(first) => self.mistakes.empty_arms(empty_arms.drain(..), first),
            }
            arms.push((cases, body));
        }
        Ok(StmtKind::Switch(value, arms))
    }

    /// A declaration, assignment or call. In a `for`, a comma after the last value starts another.
    fn simple(&mut self, in_for: bool) -> Result<StmtKind<'s>> {
        let step = |token: Token<'s>| Operator {
            op: if token.text == "++" { BinOp::Add } else { BinOp::Sub },
            token,
        };
        if self.peek(1).text == ":" {
            let name = self.name()?;
            self.next();
            return Ok(StmtKind::Declare(name, self.ty()?, self.optional("=", Self::expr)?));
        }
        if self.is("++") || self.is("--") {
            let operator = step(self.next());
            return Ok(StmtKind::Update(self.expr()?, operator, None));
        }
        let first = self.expr()?;
        let token = self.peek(0);
        if self.eat("++") || self.eat("--") {
            return Ok(StmtKind::Update(first, step(token), None));
        }
        if let Some((_, op)) = token.text.strip_suffix('=').and_then(binary_operator) {
            self.next();
            return Ok(StmtKind::Update(first, Operator { op, token }, Some(self.expr()?)));
        }
        let mut places = match first {
            Expr { kind: ExprKind::Call(callee, args), .. } if !self.is("=") => {
                return Ok(StmtKind::Call(callee, args));
            }
            _ => vec![first],
        };
        while self.eat(",") {
            places.push(self.expr()?);
        }
        if !self.eat("=") {
            return self.expected("`=`, as a statement is an assignment or a call");
        }
        let mut values = vec![self.expr()?];
        let (is_call, after_first) = (matches!(values[0].kind, ExprKind::Call(..)), self.at);
        if (!in_for || places.len() > 1) && self.eat(",") {
            values.extend(self.values(if in_for { places.len() - 1 } else { usize::MAX })?);
        }
        // In `for (a, b = f(), i = 0; ..)`, the call gives both values.
        if in_for && is_call && (values.len() < places.len() || !matches!(self.peek(0).text, "," | ";" | ")"))
        {
            self.at = after_first;
            values.truncate(1);
        }
        if values.len() != places.len() && !(is_call && values.len() == 1) {
            let cause = format!("{} value(s) are assigned to {} place(s)", values.len(), places.len());
            return Err(Diagnostic::new(token.loc, cause).miscount());
        }
        Ok(StmtKind::Assign(places, values))
    }
}
