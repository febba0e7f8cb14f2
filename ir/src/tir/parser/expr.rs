//! Expressions, by precedence climbing.

use super::Parser;
use crate::tir::ast::{Expr, ExprKind, Operator};
use crate::tir::lexer::Kind;
use crate::tir::{Result, fail};
use crate::{BinOp, Cmp};

const OR: u8 = 1;
const AND: u8 = 2;
const COMPARISON: u8 = 3;

/// A binary operator's precedence and meaning.
pub(super) fn binary_operator(text: &str) -> Option<(u8, BinOp)> {
    Some(match text {
        "||" => (OR, BinOp::Or),
        "&&" => (AND, BinOp::And),
        "==" => (COMPARISON, BinOp::Cmp(Cmp::Eq)),
        "!=" => (COMPARISON, BinOp::Cmp(Cmp::Ne)),
        "<" => (COMPARISON, BinOp::Cmp(Cmp::Lt)),
        "<=" => (COMPARISON, BinOp::Cmp(Cmp::Le)),
        ">" => (COMPARISON, BinOp::Cmp(Cmp::Gt)),
        ">=" => (COMPARISON, BinOp::Cmp(Cmp::Ge)),
        "|" => (4, BinOp::Or),
        "^" => (5, BinOp::Xor),
        "&" => (6, BinOp::And),
        "<<" => (7, BinOp::Shl),
        ">>" => (7, BinOp::Shr),
        ">>>" => (7, BinOp::UShr),
        "+" => (8, BinOp::Add),
        "-" => (8, BinOp::Sub),
        "*" => (9, BinOp::Mul),
        "/" => (9, BinOp::Div),
        "%" => (9, BinOp::Rem),
        _ => return None,
    })
}

impl<'s> Parser<'_, 's> {
    pub(super) fn expr(&mut self) -> Result<Expr<'s>> {
        self.nested(|p| {
            let test = p.binary(OR)?;
            if !p.eat("?") {
                return Ok(test);
            }
            let yes = p.expr()?;
            p.expect(":")?;
            Ok(Expr { loc: test.loc, kind: ExprKind::Choice([test, yes, p.expr()?].into()) })
        })
    }

    pub(super) fn parenthesised(&mut self) -> Result<Expr<'s>> {
        self.expect("(")?;
        let inner = self.expr()?;
        self.expect(")").map(|()| inner)
    }

    fn binary(&mut self, weakest: u8) -> Result<Expr<'s>> {
        let mut left = self.unary(false)?;
        while let Some((level, _)) = binary_operator(self.peek(0).text).filter(|found| found.0 >= weakest) {
            let mut rest = Vec::new();
            while let Some((_, op)) = binary_operator(self.peek(0).text).filter(|found| found.0 == level) {
                let token = self.next();
                if level == COMPARISON && !rest.is_empty() {
                    return fail(token.loc, "comparisons cannot be chained; join them with `&&`");
                }
                rest.push((Operator { op, token }, self.nested(|p| p.binary(level + 1))?));
            }
            let loc = left.loc;
            let kind = if level <= AND {
                let terms = [left].into_iter().chain(rest.into_iter().map(|(_, term)| term)).collect();
                ExprKind::Logic { all: level == AND, terms }
            } else {
                ExprKind::Chain(left.into(), rest)
            };
            left = Expr { kind, loc };
        }
        Ok(left)
    }

    fn unary(&mut self, negated: bool) -> Result<Expr<'s>> {
        let (token, depth) = (self.peek(0), self.depth);
        let loc = token.loc;
        if matches!(token.text, "-" | "!" | "~") {
            self.next();
            let operand = self.nested(|p| p.unary(token.text == "-"))?;
            // The sign is part of a literal, since it decides whether that is in range.
            let negative = match operand.kind {
                ExprKind::Number(number) if token.text == "-" => number.negated().map(ExprKind::Number),
                _ => None,
            };
            return Ok(Expr {
                kind: negative.unwrap_or_else(|| ExprKind::Unary(token.text, operand.into())),
                loc,
            });
        }
        let mut expr = self.primary(negated)?;
        if token.kind == Kind::Name && !self.is("(") {
            self.variables.insert(token.text);
        }
        while matches!(self.peek(0).text, "(" | "[" | "." | "is" | "as") {
            self.descend()?;
            let kind = if self.eat(".") {
                ExprKind::Field(expr.into(), self.name()?)
            } else if self.eat("is") {
                ExprKind::Is(expr.into(), self.ty()?)
            } else if self.eat("as") {
                ExprKind::As(expr.into(), self.ty()?)
            } else if self.eat("[") {
                let index = self.expr()?;
                self.expect("]")?;
                ExprKind::Index(expr.into(), index.into())
            } else {
                ExprKind::Call(expr.into(), self.list("(", ")", Self::expr)?)
            };
            expr = Expr { kind, loc };
        }
        self.depth = depth;
        Ok(expr)
    }

    fn primary(&mut self, negated: bool) -> Result<Expr<'s>> {
        let token = self.peek(0);
        let kind = match (token.kind, token.text) {
            (Kind::Name, _) => ExprKind::Name(self.next()),
            (Kind::Number, _) => ExprKind::Number(self.next().number(negated)?),
            (Kind::Char, _) => ExprKind::Number(self.next().code_point()?.into()),
            (Kind::Text, _) => ExprKind::Text(self.next().unescaped()?),
            (_, "true" | "false") => ExprKind::Number(i64::from(self.next().text == "true").into()),
            (_, "(") => return self.parenthesised(),
            (_, "[") => ExprKind::Elements(self.list("[", "]", Self::expr)?),
            _ if self.eat("null") => ExprKind::Null,
            _ if self.eat("new") => self.allocation()?,
            _ => return self.expected("an expression"),
        };
        Ok(Expr { kind, loc: token.loc })
    }

    fn allocation(&mut self) -> Result<ExprKind<'s>> {
        if self.peek(0).kind == Kind::Name {
            let owner = self.next();
            let fields = self.list("{", "}", |p| {
                let name = p.name()?;
                if !p.is(":") {
                    p.variables.insert(name.text);
                }
                Ok((
                    name,
                    p.optional(":", Self::expr)?
                        .unwrap_or(Expr { kind: ExprKind::Name(name), loc: name.loc }),
                ))
            })?;
            return Ok(ExprKind::NewStruct(owner, fields));
        }
        let cell = self.optional("<", |p| p.ty().and_then(|cell| p.expect(">").map(|()| cell)))?;
        self.expect("(")?;
        let length = self.expr()?;
        self.eat(",");
        self.expect(")").map(|()| ExprKind::NewBlock(cell, length.into()))
    }
}
