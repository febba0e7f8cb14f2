//! Explains a syntax error by the tokens around it: an unclosed brace, or a habit from another language.

use super::Parser;
use super::braces::Extent;
use crate::Diagnostic;
use crate::tir::habits::{self, FORMATTING, Table, look_up};
use crate::tir::lexer::{Kind, Token};

const COUNTING: &str = "a loop is `for (i = 0; i < len(p); i++)`, or `while (condition)`";
const TRY: &str = "write `try { ... } catch (e) { ... }`, and test `e is S` to tell exceptions apart";
const FINALLY: &str = "there is no `finally`: clean up after the `try`, and in its `catch` before `throw e;`";
const UNTYPED_CONSTANT: &str = "a constant has no type: `const N = 1;` serves as an `int` and as an `i32`";
const BLOCK_TYPE: &str = "the type of a block is `[int]`, without a length; `new<int>(10)` makes one";

/// Advice, by the first word of what should be a declaration.
const DECLARATIONS: &Table = &[
    ("function func def fun void proc sub", "a procedure is `fn name(a: int) -> int { ... }`"),
    ("let var val static", "a variable outside procedures is `global x = 1;`, and a constant `const N = 1;`"),
    (
        "class type typedef interface impl",
        "a record is `struct S { a: int }`, and its procedures stand outside it",
    ),
    ("enum", "number the cases with constants: `const RED = 0;`"),
    (
        "import use using package include from require mod",
        "`import \"lib.tir\";` brings in all of a file's declarations, and the built-ins need no import",
    ),
    ("pub public private export", "leave it out: every declaration is visible everywhere"),
    ("if while for print", "statements go inside a procedure, and a run starts at `fn main() { ... }`"),
    ("}", "this `}` closes nothing"),
];

/// Advice, by the first word of a statement.
const STATEMENTS: &Table = &[
    ("elif elsif elseif", "write `else if`"),
    ("loop", "an endless loop is `while (true)`"),
    ("foreach", COUNTING),
    ("match", "choose with `switch (x) { case 1: ... default: ... }`"),
    ("try except", TRY),
    ("catch", "a `catch` comes directly after the `}` of a `try`, and each `try` has one"),
    ("finally", FINALLY),
    ("throw raise", "`throw e;` takes a struct, a block or an `any`, such as the one that was caught"),
    ("pass", "a statement that does nothing is `nop;`"),
    ("print assert", "a call needs parentheses, as in `print(x);`"),
    ("delete del", "garbage is collected, and `free(p)` releases a block at once"),
    ("go spawn", "`fork f(a);` starts a thread"),
    ("function func def", "a procedure is declared with `fn`, outside all others"),
];

/// Advice, by the token at which the parser stopped, after an operand.
const OPERATORS: &Table = &[
    ("and", "write `&&`"),
    ("or", "write `||`"),
    ("mod", "write `%`"),
    ("instanceof", "test an `any` with `x is S`"),
    ("in of", COUNTING),
    ("++ --", "`++` and `--` are statements of their own, and give no value"),
    ("->", "a field is `p.field`"),
];

impl<'s> Parser<'_, 's> {
    /// Adds advice to an `error` at the parser's position, in the declaration that starts at `start`.
    pub(super) fn explain(&self, error: Diagnostic, start: usize, extent: &Extent) -> Diagnostic {
        let found = self.peek(0);
        let is_past_end = found.kind == Kind::End || self.at_item();
        let is_misplaced = matches!(found.text, "else" | "case" | "default");
        match *extent {
            _ if error.message.starts_with("comparisons")
                && self.token(self.at.saturating_sub(5)).text == ":" =>
            {
                error.with_help(format!("if this is a type: {BLOCK_TYPE}"))
            }
            _ if !error.message.starts_with("expected") => error,
            _ if error.message.starts_with("expected `catch`") || self.is_in_catch_head() => {
                error.with_help(if found.text == "finally" { FINALLY } else { TRY }.to_owned())
            }
            Extent::Unclosed(brace) if brace < found.loc && (is_past_end || is_misplaced) => {
                Diagnostic::new(brace, "unclosed `{`: expected a `}` to match it")
                    .with_help(format!("on line {}: {}", found.loc.line, error.message))
            }
            _ => {
                let advice = if self.at == start { self.on_declaration() } else { self.on_syntax(start) };
                let help = advice.or(error.help.clone());
                error.with_help(help)
            }
        }
    }

    fn is_type(&self, token: Token<'_>) -> bool {
        self.is_type_name(token.text) || habits::type_name(token.text).is_some()
    }

    /// How this language spells the type, if that is plain.
    fn spelling(&self, ty: Token<'s>) -> &'s str {
        match ty.text {
            "byte" => "int",
            ours if self.is_type_name(ours) => ours,
            other => habits::foreign_type(other).map_or("T", |(ours, _)| ours),
        }
    }

    fn on_declaration(&self) -> Option<String> {
        let [first, second, third] = [0, 1, 2].map(|ahead| self.peek(ahead));
        let word = match (second.text, third.text) {
            _ if look_up(DECLARATIONS, first.text).is_some() => first.text,
            (_, "(") if self.is_type(first) => "function",
            _ if self.is_type(first) => "var",
            ("=" | ":", _) => "var",
            ("(" | ".", _) => "print",
            _ => return None,
        };
        look_up(DECLARATIONS, word).map(String::from)
    }

    fn on_syntax(&self, start: usize) -> Option<String> {
        let behind = |count| self.token(self.at.saturating_sub(count).max(start));
        let (earlier, last, found) = (behind(2), behind(1), self.peek(0));
        let is_same_line = last.loc.line == found.loc.line;
        if found.kind == Kind::Name
            && last.kind == Kind::Name
            && is_same_line
            && let Some(advice) = self.on_two_names(earlier, last, found)
        {
            return Some(advice);
        }
        if earlier.text == "new" && last.kind == Kind::Name {
            return Some(if found.text == "[" || !self.is_type_name(last.text) || last.text == "int" {
                let cell = match self.spelling(last) {
                    _ if matches!(last.text, "byte" | "char") => "byte",
                    "[T]" => "T",
                    cell => cell,
                };
                format!("a block of `n` cells is `new<{cell}>(n)`, or `new(n)` for `int`s")
            } else {
                format!("a struct is made by `new {} {{ field: value }}`", last.text)
            });
        }
        // `x: T;` starts like a label.
        if earlier.text == ":"
            && last.kind == Kind::Name
            && found.text == ";"
            && !self.is_type_name(last.text)
        {
            let advice = habits::type_name(last.text).map(|advice| format!("; {advice}")).unwrap_or_default();
            return Some(format!("`{}` is not a type{advice}", last.text));
        }
        let is_boundary = |token: &Token<'_>| matches!(token.text, ";" | "{" | "}");
        let before = &self.tokens[start..self.at.min(self.tokens.len())];
        let statement = before.rsplit(is_boundary).next().unwrap_or_default();
        if statement.first().is_some_and(|first| first.text == "for")
            && statement.iter().any(|token| token.text == "<")
        {
            return Some(COUNTING.into());
        }
        let advice =
            self.on_neighbours(start, [earlier, last, found]).or_else(|| self.on_statement(statement, found));
        advice.map(String::from)
    }

    fn on_two_names(&self, earlier: Token<'s>, first: Token<'s>, second: Token<'s>) -> Option<String> {
        let typed = |name: Token<'_>, ty: Token<'s>| {
            let advice = habits::type_name(ty.text).map(|advice| format!("; {advice}")).unwrap_or_default();
            format!(
                "a type follows its name and a colon, as in `{}: {}`{advice}",
                name.text,
                self.spelling(ty)
            )
        };
        match first.text {
            "let" | "var" | "val" | "auto" | "mut" | "local" | "static" => {
                let name = if second.text == "mut" { self.peek(1).text } else { second.text };
                Some(format!(
                    "there is no `{}`: assigning makes a local, as in `{name} = 1;` or `{name}: int = 1;`",
                    first.text
                ))
            }
            "not" => Some("write `!`".into()),
            _ if earlier.text == "const" => Some(UNTYPED_CONSTANT.into()),
            _ if look_up(OPERATORS, second.text).is_some() => None,
            _ if self.peek(1).text == ":" => None,
            _ if self.is_type(first) && self.peek(1).text == "[" => Some(BLOCK_TYPE.into()),
            _ if self.is_type(second) && self.peek(1).kind == Kind::Name => Some(typed(self.peek(1), second)),
            _ if self.is_type(first) => Some(typed(second, first)),
            _ if self.is_type(second) => Some(typed(first, second)),
            _ => None,
        }
    }

    fn on_neighbours(&self, start: usize, [earlier, last, found]: [Token<'s>; 3]) -> Option<&'static str> {
        let next = self.peek(1);
        let is_in_body = self.tokens[start..].iter().take(self.at - start).any(|token| token.text == "{");
        let item = self.token(start).text;
        Some(match (last.text, found.text) {
            (_, "const") if is_in_body => {
                "a `const` goes outside procedures; inside one, `x = 1;` makes a local"
            }
            (_, "global") if is_in_body => {
                "a `global` is declared outside procedures, and all of them can assign to it"
            }
            _ if is_in_body && self.at_item() => "declarations go outside procedures, and do not nest",
            (_, ":") if earlier.text == "const" => UNTYPED_CONSTANT,
            (_, ";") if item == "struct" && is_in_body => {
                "commas part the fields: `struct S { a: int, b: int }`"
            }
            (")", _) if !is_in_body && (found.text == ":" || self.is_type(found)) => {
                "a result's type follows `->`"
            }
            (")", ";") if !is_in_body => {
                "a procedure needs no prototype; one that the host supplies is `extern fn`"
            }
            (_, _) if item == "struct" && is_in_body => {
                "each field has its type and a comma: `struct S { a: int, b: int }`"
            }
            (_, ",") if earlier.text == "->" && !is_in_body => {
                "several results go in parentheses: `-> (int, int)`"
            }
            ("is", _) => "`is` tests a type, as in `x is S`; compare values with `==`",
            ("as", _) => "`as` takes a type, as in `x as S`",
            (_, "<") if earlier.text == "fn" => "there are no type parameters",
            (_, "=") if !is_in_body && item == "fn" => "a parameter has no default value",
            (_, "=") if matches!(earlier.text, "{" | ",") && self.is_in_new() => {
                "a field's value follows a colon: `new S { a: 1 }`"
            }
            ("f", _) if found.kind == Kind::Text => FORMATTING,
            ("]", _) if earlier.text == "[" && found.kind == Kind::Name => BLOCK_TYPE,
            ("<", ">") => "write `!=`",
            ("for", _) => COUNTING,
            ("if" | "while" | "switch", _) if found.text != "(" => {
                "the condition goes in parentheses: `if (x > 0) { ... }`"
            }
            (":", "=") => "assign with `=`, which also makes a new local",
            (":", ":") => "there are no modules: call a procedure by its bare name",
            ("==" | "!=", "=") => "compare with `==` or `!=`",
            ("*", "*") => "a power is `pow(x, y)`, of `float`s",
            ("=", ">") => "there are no closures: declare a procedure with `fn`, and use its name as a value",
            (_, "=") if next.text == ">" => "an arm is `case 1: ...`, and there are no closures",
            ("=" | "(" | ",", "fn" | "|" | "||") => {
                "there are no closures: declare a procedure with `fn`, and use its name as a value"
            }
            (".", ".") => COUNTING,
            (".", _) if earlier.kind == Kind::Number => {
                "a `float` has digits on both sides of its point: `1.0`"
            }
            (_, ".") if next.kind == Kind::Number => "a `float` has digits on both sides of its point: `0.5`",
            (_, "!") if last.kind == Kind::Name && matches!(next.text, "(" | "[") => {
                return look_up(&[("vec", "`[1, 2]` and `new(n)` make blocks")], last.text).or(Some(
                    "there are no macros: `print(a, b)` writes its values, and `assert(c)` checks one",
                ));
            }
            (_, "&" | "*") => "blocks and structs are references already, and there are no other pointers",
            ("[", "]") => BLOCK_TYPE,
            (_, "[" | "<") if earlier.text == ":" || earlier.text == "->" => BLOCK_TYPE,
            (_, ";") if earlier.text == "[" && next.kind != Kind::End && self.peek(2).text == "]" => {
                BLOCK_TYPE
            }
            (")", _) if self.is_type(earlier) && matches!(found.kind, Kind::Name | Kind::Number) => {
                "convert with `float(i)` or `int(x)`"
            }
            ("=", "{") => {
                "a block's values go in square brackets, `[1, 2]`, and a struct is `new S { a: 1 }`"
            }
            (_, "{") if self.is_type_name(last.text) && is_in_body => {
                "a struct is made with `new`: `new S { a: 1 }`"
            }
            (_, "if") if last.text == "=" || last.loc.line == found.loc.line && last.text != ")" => {
                "a choice of values is `c ? a : b`"
            }
            _ => return look_up(OPERATORS, found.text),
        })
    }

    /// Whether the parser stopped between a `catch` and its `{`.
    fn is_in_catch_head(&self) -> bool {
        let head = self.tokens[..self.at.min(self.tokens.len())]
            .rsplit(|token| matches!(token.text, ";" | "{" | "}"));
        !self.is("{") && head.take(1).any(|head| head.first().is_some_and(|first| first.text == "catch"))
    }

    /// Whether the last `{` is that of a `new`.
    fn is_in_new(&self) -> bool {
        let brace = self.tokens.iter().take(self.at).rposition(|token| token.text == "{");
        brace.is_some_and(|brace| self.token(brace.saturating_sub(2)).text == "new")
    }

    /// Advice for an error in a statement. `statement` has the tokens that were read of it.
    fn on_statement(&self, statement: &[Token<'s>], found: Token<'s>) -> Option<&'static str> {
        let count = |text| statement.iter().filter(|token| token.text == text).count();
        let (in_parentheses, in_brackets) = (count("(") > count(")"), count("[") > count("]"));
        let text = |index: usize| statement.get(index).map_or("", |token| token.text);
        let is_call = text(1) == "(" && matches!(text(0), "print" | "assert");
        let is_assignment = count("=") > 0;
        Some(match found.text {
            _ if !is_call && !is_assignment && look_up(STATEMENTS, text(0)).is_some() => {
                return look_up(STATEMENTS, text(0));
            }
            "=" if in_parentheses && count("if") + count("while") > 0 => {
                "compare with `==`; an assignment is a statement, and gives no value"
            }
            "=" if in_parentheses || is_assignment => {
                "an assignment is a statement, and gives no value; `==` compares"
            }
            ":" if in_brackets => "there are no slices: `copy(dst, at, src, from, to)` copies a range",
            "," if in_parentheses && matches!(text(0), "return" | "(") => {
                "several values have no parentheses: write `return a, b;` and `a, b = f();`"
            }
            "," | ":" if text(1) == ":" || (text(1) == "," && found.text == ":") => {
                "a declaration has one name: declare each local first, and then assign `a, b = f();`"
            }
            "," if in_brackets => "a block of blocks is indexed as `p[i][j]`",
            ":" if statement.last().is_some_and(|last| matches!(last.text, ")" | "else")) => {
                "a body goes in braces: `{ ... }`"
            }
            _ if text(0) == "for" && text(3) == ":" => COUNTING,
            _ if text(1) == ":" && text(3) == "[" => BLOCK_TYPE,
            "}" if !statement.is_empty()
                && !is_assignment
                && !is_call
                && !matches!(text(0), "return" | "break" | "continue" | "goto") =>
            {
                "a statement ends with `;`, and a result needs `return`, as in `return a + b;`"
            }
            _ => return None,
        })
    }
}
