//! From tokens to a tree, by precedence climbing.

use cranelift_entity::PrimaryMap;
use rustc_hash::FxHashSet;
use tierce_ir::{BinOp, Diagnostic, Loc};

use super::lexer::{Kind, Token};
use super::{Expr, ExprId, Head, OPERATORS, Pattern, PatternId, Tree};
use crate::deep;
use crate::names::{Names, Tag, Var};

type Result<T> = std::result::Result<T, Diagnostic>;

/// How deep the parser may go. Each `let`, `else` and `#` of a chain is a level.
const MAX_DEPTH: usize = 100_000;

const COMPARISON: u8 = 4;
const UNARY: u8 = 8;

/// How tightly an infix operator binds, and how tightly those in its right operand must.
fn precedence(symbol: &str) -> Option<(u8, u8)> {
    Some(match symbol {
        "o" => (1, 1),
        "||" => (2, 2),
        "&&" => (3, 3),
        "==" | "!=" | "<" | "<=" | ">" | ">=" => (COMPARISON, COMPARISON + 1),
        "#" => (5, 5),
        "+" | "-" => (6, 7),
        "*" | "/" | "%" => (7, UNARY),
        _ => return None,
    })
}

pub(super) fn parse(tokens: &[Token<'_>]) -> Result<Tree> {
    let mut parser = Parser {
        tokens,
        names: Names::new(),
        exprs: PrimaryMap::new(),
        patterns: PrimaryMap::new(),
        depth: 0,
    };
    let root = parser.expr()?;
    if parser.peek().kind != Kind::End {
        return parser.expected("an operator or the end of the program");
    }
    Ok(Tree { names: parser.names, exprs: parser.exprs, patterns: parser.patterns, root })
}

struct Parser<'t, 's> {
    /// The tokens that are left. The last is `End`.
    tokens: &'t [Token<'s>],
    names: Names,
    exprs: PrimaryMap<ExprId, (Expr, Loc)>,
    patterns: PrimaryMap<PatternId, Pattern>,
    depth: usize,
}

/// The names that one pattern or one `let rec` has bound so far.
type Bound<'s> = FxHashSet<&'s str>;

impl<'s> Parser<'_, 's> {
    fn peek(&self) -> Token<'s> {
        self.tokens[0]
    }

    fn next(&mut self) -> Token<'s> {
        let token = self.peek();
        self.tokens = &self.tokens[usize::from(token.kind != Kind::End)..];
        token
    }

    fn eat(&mut self, symbol: &str) -> bool {
        (self.peek().text == symbol).then(|| self.next()).is_some()
    }

    fn expect(&mut self, symbol: &str) -> Result<()> {
        if self.eat(symbol) { Ok(()) } else { self.expected(&format!("`{symbol}`")) }
    }

    fn expected<T>(&self, wanted: &str) -> Result<T> {
        let Token { kind, text, loc } = self.peek();
        let found = if kind == Kind::End { "the end of the file".into() } else { format!("`{text}`") };
        let help = match (wanted, kind, text) {
            ("`=`", Kind::Name, _) => Some("a function is bound as `let f = fn x. ...`"),
            ("`.`", Kind::Name, _) => Some("a function takes one argument at a time: `fn x. fn y. ...`"),
            ("`=>`", _, "-") => Some("an arm is written `pattern => value`"),
            ("a variable", Kind::Constructor, _) => Some("a capitalised name is a constructor"),
            ("a variable" | "an expression", _, "o") => Some("`o` is the composition operator"),
            ("`then`", _, "=") => Some("equality is `==`"),
            _ => None,
        };
        Err(Diagnostic::new(loc, format!("expected {wanted}, found {found}"))
            .with_help(help.map(String::from)))
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == MAX_DEPTH {
            let cause = format!("nested too deeply: the limit is {MAX_DEPTH} levels");
            return Err(Diagnostic::new(self.peek().loc, cause));
        }
        self.depth += 1;
        let parsed = deep(|| parse(self));
        self.depth -= 1;
        parsed
    }

    fn add(&mut self, expr: Expr, loc: Loc) -> ExprId {
        self.exprs.push((expr, loc))
    }

    fn binder(&mut self, bound: &mut Bound<'s>) -> Result<Var> {
        let Token { kind: Kind::Name, text, loc } = self.peek() else { return self.expected("a variable") };
        if text != "_" && !bound.insert(text) {
            return Err(Diagnostic::new(loc, format!("`{text}` is bound twice here")));
        }
        self.next();
        Ok(self.names.fresh(text))
    }

    fn expr(&mut self) -> Result<ExprId> {
        self.operators(0)
    }

    fn operators(&mut self, least: u8) -> Result<ExprId> {
        let mut left = self.nested(Self::operand)?;
        while let Some((level, right)) = precedence(self.peek().text).filter(|&(level, _)| level >= least) {
            let operator = self.next();
            let right = self.nested(|parser| parser.operators(right))?;
            left = self.infix(operator, left, right);
            if level == COMPARISON && precedence(self.peek().text).is_some_and(|(next, _)| next == level) {
                let error = Diagnostic::new(self.peek().loc, "comparisons cannot be chained");
                return Err(error.with_help("join them with `&&`".to_owned()));
            }
        }
        Ok(left)
    }

    fn infix(&mut self, Token { text, loc, .. }: Token<'_>, left: ExprId, right: ExprId) -> ExprId {
        let expr = match (text, OPERATORS.iter().find(|(symbol, _)| *symbol == text)) {
            (_, Some(&(_, op))) => Expr::Prim(op, left, right),
            ("#", _) => Expr::Con(Tag::CONS, vec![left, right]),
            ("&&", _) => Expr::If(left, right, self.add(Expr::Con(Tag::FALSE, Vec::new()), loc)),
            ("||", _) => Expr::If(left, self.add(Expr::Con(Tag::TRUE, Vec::new()), loc), right),
            _ => Expr::Compose(left, right),
        };
        self.add(expr, loc)
    }

    fn operand(&mut self) -> Result<ExprId> {
        let Token { kind, text, loc } = self.peek();
        if self.eat("-") {
            let expr = match self.peek().kind {
                Kind::Number if !starts_atom(self.tokens[1]) => Expr::Int(self.next().integer(true)?),
                _ => Expr::Prim(BinOp::Sub, self.add(Expr::Int(0), loc), self.operators(UNARY)?),
            };
            return Ok(self.add(expr, loc));
        }
        let (head, mut args) = (self.atom()?, Vec::new());
        while starts_atom(self.peek()) {
            args.push(self.atom()?);
        }
        if kind == Kind::Constructor {
            self.exprs[head].0 = Expr::Con(self.names.tag(text, args.len()), args);
            return Ok(head);
        }
        Ok(args.into_iter().fold(head, |function, arg| self.add(Expr::App(function, arg), loc)))
    }

    /// Parses an atom. Forms that extend as far right as they can, such as `let` and `fn`, count as atoms.
    fn atom(&mut self) -> Result<ExprId> {
        if !starts_atom(self.peek()) {
            return self.expected("an expression");
        }
        let token = self.next();
        let expr = match (token.kind, token.text) {
            (Kind::Number, _) => Expr::Int(token.integer(false)?),
            (Kind::Name, name) => Expr::Name(name.into()),
            (Kind::Constructor, name) => Expr::Con(self.names.tag(name, 0), Vec::new()),
            (_, "(") => return self.parenthesised(),
            (_, "[") => {
                let elements = self.elements(Self::expr)?;
                let nil = self.add(Expr::Con(Tag::NIL, Vec::new()), token.loc);
                let cons = |rest, element| self.add(Expr::Con(Tag::CONS, vec![element, rest]), token.loc);
                return Ok(elements.into_iter().rev().fold(nil, cons));
            }
            (_, "fn") => Expr::Fn(self.binder(&mut Bound::default())?, self.after(".")?),
            (_, "if") => Expr::If(self.expr()?, self.after("then")?, self.after("else")?),
            (_, "let") if self.eat("rec") => {
                let (mut bindings, mut bound) = (Vec::new(), Bound::default());
                while bindings.is_empty() || self.eat("and") {
                    bindings.push((self.binder(&mut bound)?, self.after("=")?));
                }
                Expr::LetRec(bindings, self.after("in")?)
            }
            (_, "let") => Expr::Let(self.binder(&mut Bound::default())?, self.after("=")?, self.after("in")?),
            _ => {
                let (subject, mut arms) = (self.expr()?, Vec::new());
                self.expect("with")?;
                while self.eat("|") || arms.is_empty() {
                    arms.push((self.pattern(&mut Bound::default())?, self.after("=>")?));
                }
                Expr::Match(subject, arms)
            }
        };
        Ok(self.add(expr, token.loc))
    }

    fn after(&mut self, symbol: &str) -> Result<ExprId> {
        self.expect(symbol)?;
        self.expr()
    }

    fn parenthesised(&mut self) -> Result<ExprId> {
        let inner = if precedence(self.peek().text).is_some() && self.tokens[1].text == ")" {
            let operator @ Token { loc, .. } = self.next();
            let params = ["a", "b"].map(|name| self.names.fresh(name));
            let [a, b] = params.map(|param| self.add(Expr::Var(param), loc));
            let body = self.infix(operator, a, b);
            params.into_iter().rev().fold(body, |body, param| self.add(Expr::Fn(param, body), loc))
        } else {
            self.expr()?
        };
        self.expect(")").map(|()| inner)
    }

    /// What follows a `[`.
    fn elements<T>(&mut self, mut element: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut elements = Vec::new();
        while !self.eat("]") {
            elements.push(element(self)?);
            if !self.eat(",") && self.peek().text != "]" {
                return self.expected("`,` or `]`");
            }
        }
        Ok(elements)
    }

    fn test(&mut self, tag: Tag, fields: Vec<PatternId>) -> PatternId {
        self.patterns.push(Pattern::Test(Head::Con(tag), fields))
    }

    fn pattern(&mut self, bound: &mut Bound<'s>) -> Result<PatternId> {
        let first = if self.peek().kind == Kind::Constructor {
            let (name, mut fields) = (self.next().text, Vec::new());
            while starts_atom(self.peek()) {
                fields.push(self.nested(|parser| parser.atomic_pattern(bound))?);
            }
            let tag = self.names.tag(name, fields.len());
            self.test(tag, fields)
        } else {
            self.nested(|parser| parser.atomic_pattern(bound))?
        };
        if !self.eat("#") {
            return Ok(first);
        }
        let rest = self.nested(|parser| parser.pattern(bound))?;
        Ok(self.test(Tag::CONS, vec![first, rest]))
    }

    fn atomic_pattern(&mut self, bound: &mut Bound<'s>) -> Result<PatternId> {
        let negated = self.eat("-");
        let pattern = match self.peek().kind {
            Kind::Number => Pattern::Test(Head::Int(self.next().integer(negated)?), Vec::new()),
            _ if negated => return self.expected("an integer"),
            Kind::Name => Pattern::Var(self.binder(bound)?),
            Kind::Constructor => {
                let name = self.next().text;
                Pattern::Test(Head::Con(self.names.tag(name, 0)), Vec::new())
            }
            _ if self.eat("(") => {
                return self.pattern(bound).and_then(|inner| self.expect(")").map(|()| inner));
            }
            _ if self.eat("[") => {
                let elements = self.elements(|parser| parser.pattern(bound))?;
                let nil = self.test(Tag::NIL, Vec::new());
                return Ok(elements
                    .into_iter()
                    .rev()
                    .fold(nil, |rest, first| self.test(Tag::CONS, vec![first, rest])));
            }
            _ => return self.expected("a pattern"),
        };
        Ok(self.patterns.push(pattern))
    }
}

fn starts_atom(token: Token<'_>) -> bool {
    matches!(token.kind, Kind::Name | Kind::Number | Kind::Constructor)
        || matches!(token.text, "(" | "[" | "fn" | "let" | "if" | "match")
}
