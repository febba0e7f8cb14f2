//! A tiny language on the IR builder. It gets every tier, the limits, and traps that point into its own source.
//!
//! Each line defines a function in prefix notation: `name parameters = body`. The values are integers, and a
//! body is a number, a parameter, a call, `+ - * / <` with two operands, or `if` with three.

use std::collections::HashMap;
use std::error::Error;

use tierce_vm::ir::{
    BinOp, Body, Builder, Cmp, Diagnostic, Diagnostics, FuncId, Operand, Program, SourceFile, Type,
};
use tierce_vm::{Config, Engine, Instance};

const SOURCE: &str = "\
fib n = if < n 2 n + fib - n 1 fib - n 2
ratio a b = / * 1000 fib a fib b
";

/// The compiler is recursive, so it has to refuse what would overflow its stack.
const MAX_DEPTH: usize = 200;

/// A line's words, each with its column.
fn words(line: &str) -> impl Iterator<Item = (u32, &str)> {
    let column = |word: &str| line[..word.as_ptr().addr() - line.as_ptr().addr()].chars().count() as u32 + 1;
    line.split_whitespace().map(move |word| (column(word), word))
}

/// A line's name and parameters.
fn heading(line: &str) -> Vec<&str> {
    line.split_whitespace().take_while(|&word| word != "=").collect()
}

struct Compiler<'a> {
    body: Body<'a>,
    /// Each with its number of parameters.
    functions: &'a HashMap<&'a str, (FuncId, usize)>,
    params: &'a [&'a str],
    line: u32,
    words: Box<dyn Iterator<Item = (u32, &'a str)> + 'a>,
}

impl Compiler<'_> {
    fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(self.body.position(), message)
    }

    fn definition(&mut self) -> Result<(), Diagnostic> {
        let result = self.expression(0)?;
        self.body.ret(result);
        let Some((column, word)) = self.words.next() else { return Ok(()) };
        self.body.at(self.line, column);
        Err(self.error(format!("`{word}` is left over")))
    }

    fn expression(&mut self, depth: usize) -> Result<Operand, Diagnostic> {
        let (column, word) = self.words.next().ok_or_else(|| self.error("the line ends too soon"))?;
        self.body.at(self.line, column);
        if let Ok(number) = word.parse() {
            return Ok(Operand::Int(number));
        } else if let Some(index) = self.params.iter().position(|&param| param == word) {
            return Ok(self.body.param(index).into());
        } else if depth == MAX_DEPTH {
            return Err(self.error("the expression nests too deeply"));
        }
        let op = match word {
            "+" => BinOp::Add,
            "-" => BinOp::Sub,
            "*" => BinOp::Mul,
            "/" => BinOp::Div,
            "<" => BinOp::Cmp(Cmp::Lt),
            "if" => return self.choice(depth + 1),
            _ => {
                let unknown =
                    || self.error(format!("unknown name `{word}`")).suggesting(word, self.functions.keys());
                let &(function, count) = self.functions.get(word).ok_or_else(unknown)?;
                let args = self.operands(count, depth + 1)?;
                return Ok(self.body.call(function, &args));
            }
        };
        let operands = self.operands(2, depth + 1)?;
        Ok(self.body.binary(op, operands[0], operands[1]))
    }

    /// Compiles the operands, and comes back to the position of their operator.
    fn operands(&mut self, count: usize, depth: usize) -> Result<Vec<Operand>, Diagnostic> {
        let operator = self.body.position();
        let operands = (0..count).map(|_| self.expression(depth)).collect();
        self.body.at_loc(operator);
        operands
    }

    fn choice(&mut self, depth: usize) -> Result<Operand, Diagnostic> {
        let (condition, result) = (self.expression(depth)?, self.body.temporary(Type::Int));
        let (yes, no, done) = (self.body.label(), self.body.label(), self.body.label());
        self.body.branch(Cmp::Ne, condition, 0, yes, no);
        for arm in [yes, no] {
            self.body.place(arm);
            let value = self.expression(depth)?;
            self.body.assign(result, value);
            self.body.jump(done);
        }
        self.body.place(done);
        Ok(result.into())
    }
}

fn compile(name: &str, source: &str) -> Result<Program, Diagnostics> {
    let (mut builder, mut functions) = (Builder::new(name, source), HashMap::new());
    let lines = || (1..).zip(source.lines()).filter(|(_, text)| !heading(text).is_empty());
    // All are declared first, so that they can call each other in any order.
    for (line, text) in lines() {
        let heading = heading(text);
        let params: Vec<_> = heading[1..].iter().map(|&param| (param, Type::Int)).collect();
        builder.at(line, 1);
        functions.insert(heading[0], (builder.declare(heading[0], &params, Some(Type::Int)), params.len()));
    }
    for (line, text) in lines() {
        builder.at(line, 1);
        let heading = heading(text);
        let (body, words) =
            (builder.define(functions[heading[0]].0), Box::new(words(text).skip(heading.len() + 1)));
        let compiled =
            Compiler { body, functions: &functions, params: &heading[1..], line, words }.definition();
        compiled.map_err(|error| Diagnostics::new(vec![SourceFile::new(name, source)], vec![error]))?;
    }
    builder.finish()
}

/// Calls `ratio` twice; the second call divides by `fib 0`.
fn demonstrate(config: Config) -> Result<String, Box<dyn Error>> {
    let module = Engine::new(config).load(compile("golden.tiny", SOURCE)?)?;
    let (ratio, mut instance) = (module.typed_func::<(i64, i64), i64>("ratio")?, Instance::new(&module)?);
    let outcomes = [(26, 25), (1, 0)].map(|args| match ratio.call(&mut instance, args) {
        Ok(value) => format!("ratio {args:?} = {value}"),
        Err(trap) => trap.to_string(),
    });
    Ok(outcomes.join("\n"))
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("{}", demonstrate(Config::new())?);
    Ok(())
}

#[cfg(test)]
mod tests {
    use tierce_vm::Tier;

    use super::*;

    #[test]
    fn every_tier_computes_and_traps_alike() {
        let tiers = [Tier::Interpreter, Tier::Baseline, Tier::Optimised].map(|tier| Config::new().tier(tier));
        for config in tiers.into_iter().chain([Config::new()]) {
            let report = demonstrate(config).unwrap();
            assert!(
                report.starts_with("ratio (26, 25) = 1618\ngolden.tiny:2:13: trap: division by zero"),
                "{report}"
            );
        }
    }

    #[test]
    fn errors_point_into_the_source() {
        let cases = [
            ("fib n = fbi n", "1:9: error: unknown name `fbi`"),
            ("f = + 1", "ends too soon"),
            ("f = 1 2", "1:7: "),
            ("f = 1\nf = 2", "2:1: "),
        ];
        for (source, expected) in cases {
            let report = compile("bad.tiny", source).unwrap_err().to_string();
            assert!(report.contains(expected), "{report}");
        }
    }
}
