//! The reference evaluator: the language's meaning, read straight off the syntax tree.
//!
//! It shares nothing with the passes or the translation, so that they have something to agree with. It frees
//! no memory, and is meant for small runs.

use tierce_ir::{Loc, TrapKind};

use crate::fault::Fault;
use crate::names::{Tag, Var};
use crate::syntax::{Expr, ExprId, Head, ListOp, Pattern, PatternId, Tree, operate};
use crate::{Order, deep};

/// What the reference evaluator made of a program.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// All that it printed.
    pub output: String,
    /// Why it stopped early, if it did.
    pub stop: Option<Stop>,
    /// Whether it is [unfinished](Stop::Unfinished) because a value depends on itself. A compiled program traps there.
    pub is_circular: bool,
}

/// Why the reference evaluator stopped early.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// The program trapped here, with a report that contains these words.
    Trap(Loc, String),
    /// It used up its steps, or a value depends on itself.
    Unfinished,
}

type Result<T> = std::result::Result<T, Stop>;

fn trap<T>(loc: Loc, fault: Fault) -> Result<T> {
    Err(Stop::Trap(loc, fault.message().into()))
}

/// An index into the heap.
type Ref = usize;
/// The innermost binding, as an index into the bindings.
type Env = Option<usize>;

#[derive(Clone)]
enum Value {
    Data(Head, Vec<Ref>),
    Closure(Var, ExprId, Env),
    Composed(Ref, Ref, Loc),
    /// A built-in, with the arguments that it has so far.
    Builtin(ListOp, Vec<Ref>, Loc),
}

enum Work {
    Eval(ExprId, Env),
    Apply(Ref, Vec<Ref>, Loc),
    List(ListOp, Vec<Ref>, Loc),
}

enum Cell {
    Value(Value),
    Delayed(Work),
    Busy,
}

pub(crate) fn evaluate(tree: &Tree, order: Order, args: &[i64], steps: u64) -> Outcome {
    let mut machine = Machine {
        tree,
        order,
        steps,
        heap: Vec::new(),
        bindings: Vec::new(),
        output: String::new(),
        is_circular: false,
    };
    let args =
        args.iter().map(|&arg| machine.store(Cell::Value(Value::Data(Head::Int(arg), Vec::new())))).collect();
    let program = machine.store(Cell::Delayed(Work::Eval(tree.root, None)));
    let result = machine.store(Cell::Delayed(Work::Apply(program, args, tree.exprs[tree.root].1)));
    let stop = machine.print(result, false).map(|()| machine.output.push('\n')).err();
    Outcome { output: machine.output, stop, is_circular: machine.is_circular }
}

struct Machine<'t> {
    tree: &'t Tree,
    order: Order,
    steps: u64,
    heap: Vec<Cell>,
    bindings: Vec<(Var, Ref, Env)>,
    output: String,
    is_circular: bool,
}

impl Machine<'_> {
    fn store(&mut self, cell: Cell) -> Ref {
        self.heap.push(cell);
        self.heap.len() - 1
    }

    fn bind(&mut self, var: Var, value: Ref, outer: Env) -> Env {
        self.bindings.push((var, value, outer));
        Some(self.bindings.len() - 1)
    }

    /// Makes a thunk, or evaluates at once. This is the only difference between the two orders.
    fn delay(&mut self, work: Work) -> Result<Ref> {
        let cell = self.store(Cell::Delayed(work));
        if self.order == Order::Eager {
            self.force(cell)?;
        }
        Ok(cell)
    }

    fn force(&mut self, cell: Ref) -> Result<Value> {
        self.steps = self.steps.checked_sub(1).ok_or(Stop::Unfinished)?;
        let value = deep(|| match std::mem::replace(&mut self.heap[cell], Cell::Busy) {
            Cell::Value(value) => Ok(value),
            Cell::Busy => {
                self.is_circular = true;
                Err(Stop::Unfinished)
            }
            Cell::Delayed(Work::Eval(expr, env)) => self.eval(expr, env),
            Cell::Delayed(Work::Apply(function, args, loc)) => self.call(function, &args, loc),
            Cell::Delayed(Work::List(op, args, loc)) => self.list(op, &args, loc),
        })?;
        self.heap[cell] = Cell::Value(value.clone());
        Ok(value)
    }

    fn eval(&mut self, id: ExprId, mut env: Env) -> Result<Value> {
        self.steps = self.steps.checked_sub(1).ok_or(Stop::Unfinished)?;
        let &(ref expr, loc) = &self.tree.exprs[id];
        deep(|| match *expr {
            Expr::Int(value) => Ok(Value::Data(Head::Int(value), Vec::new())),
            Expr::Name(_) => unreachable!("the scope check resolves every name"),
            Expr::Var(wanted) => loop {
                match self.bindings[env.expect("every variable is bound")] {
                    (var, value, _) if var == wanted => return self.force(value),
                    (.., outer) => env = outer,
                }
            },
            Expr::Builtin(op) => Ok(Value::Builtin(op, Vec::new(), loc)),
            Expr::Con(tag, ref fields) => {
                let fields = fields.iter().map(|&field| self.delay(Work::Eval(field, env)));
                Ok(Value::Data(Head::Con(tag), fields.collect::<Result<_>>()?))
            }
            Expr::Fn(param, body) => Ok(Value::Closure(param, body, env)),
            Expr::Compose(f, g) => {
                Ok(Value::Composed(self.delay(Work::Eval(f, env))?, self.delay(Work::Eval(g, env))?, loc))
            }
            Expr::App(function, arg) => {
                let (function, arg) = (self.eval(function, env)?, self.delay(Work::Eval(arg, env))?);
                self.apply(function, arg, loc)
            }
            Expr::Prim(op, a, b) => match (self.eval(a, env)?, self.eval(b, env)?) {
                (Value::Data(Head::Int(a), _), Value::Data(Head::Int(b), _)) => match operate(op, a, b) {
                    Some(result) => Ok(Value::Data(result, Vec::new())),
                    None => Err(Stop::Trap(loc, TrapKind::DivisionByZero.to_string())),
                },
                _ => trap(loc, Fault::NotInteger),
            },
            Expr::If(condition, yes, no) => {
                let holds = truth(self.eval(condition, env)?, loc)?;
                self.eval(if holds { yes } else { no }, env)
            }
            Expr::Let(var, value, body) => {
                let value = self.delay(Work::Eval(value, env))?;
                let env = self.bind(var, value, env);
                self.eval(body, env)
            }
            Expr::LetRec(ref bindings, body) => {
                for (&(var, _), cell) in bindings.iter().zip(self.heap.len()..) {
                    env = self.bind(var, cell, env);
                }
                self.heap.extend(bindings.iter().map(|&(_, value)| Cell::Delayed(Work::Eval(value, env))));
                self.eval(body, env)
            }
            Expr::Match(subject, ref arms) => {
                let subject = self.delay(Work::Eval(subject, env))?;
                for &(pattern, body) in arms {
                    let mut inner = env;
                    if self.matches(pattern, subject, &mut inner)? {
                        return self.eval(body, inner);
                    }
                }
                trap(loc, Fault::NoMatch)
            }
        })
    }

    fn matches(&mut self, pattern: PatternId, subject: Ref, env: &mut Env) -> Result<bool> {
        match &self.tree.patterns[pattern] {
            Pattern::Var(var) => *env = self.bind(*var, subject, *env),
            Pattern::Test(wanted, patterns) => match self.force(subject)? {
                Value::Data(head, fields) if head == *wanted => {
                    for (&pattern, field) in patterns.iter().zip(fields) {
                        if !deep(|| self.matches(pattern, field, env))? {
                            return Ok(false);
                        }
                    }
                }
                _ => return Ok(false),
            },
        }
        Ok(true)
    }

    fn call(&mut self, function: Ref, args: &[Ref], loc: Loc) -> Result<Value> {
        args.iter().try_fold(self.force(function)?, |function, &arg| self.apply(function, arg, loc))
    }

    fn apply(&mut self, function: Value, arg: Ref, loc: Loc) -> Result<Value> {
        match function {
            Value::Data(..) => trap(loc, Fault::NotFunction),
            Value::Closure(param, body, env) => {
                let env = self.bind(param, arg, env);
                self.eval(body, env)
            }
            Value::Composed(f, g, loc) => {
                let inner = self.delay(Work::Apply(g, vec![arg], loc))?;
                deep(|| self.call(f, &[inner], loc))
            }
            Value::Builtin(op, mut args, loc) => {
                args.push(arg);
                if args.len() < op.arity() {
                    Ok(Value::Builtin(op, args, loc))
                } else {
                    self.list(op, &args, loc)
                }
            }
        }
    }

    fn list(&mut self, op: ListOp, args: &[Ref], loc: Loc) -> Result<Value> {
        let (f, list) = (args[0], args[args.len() - 1]);
        let (first, rest) = match self.force(list)? {
            Value::Data(Head::Con(Tag::CONS), fields) => (fields[0], fields[1]),
            // A fold's first value, or else the empty list itself.
            Value::Data(Head::Con(Tag::NIL), _) => return self.force(args[1]),
            _ => return trap(loc, Fault::NotList),
        };
        let on_rest = Work::List(op, [&args[..args.len() - 1], &[rest]].concat(), loc);
        let cons = |first, rest| Ok(Value::Data(Head::Con(Tag::CONS), vec![first, rest]));
        match op {
            ListOp::Map => cons(self.delay(Work::Apply(f, vec![first], loc))?, self.delay(on_rest)?),
            ListOp::Filter if truth(self.call(f, &[first], loc)?, loc)? => cons(first, self.delay(on_rest)?),
            ListOp::Filter => deep(|| self.list(op, &[f, rest], loc)),
            ListOp::Foldl => {
                let so_far = self.delay(Work::Apply(f, vec![args[1], first], loc))?;
                deep(|| self.list(op, &[f, so_far, rest], loc))
            }
            ListOp::Foldr => {
                let folded = self.delay(on_rest)?;
                self.call(f, &[first, folded], loc)
            }
        }
    }

    fn print(&mut self, cell: Ref, is_field: bool) -> Result<()> {
        let (head, fields) = match self.force(cell)? {
            Value::Data(head, fields) => (head, fields),
            _ => return write(&mut self.output, "<fn>"),
        };
        let (text, is_compound) = match head {
            Head::Con(Tag::CONS) => return self.print_list(fields),
            Head::Con(tag) => (self.tree.names.tags[tag].0.to_string(), !fields.is_empty()),
            Head::Int(value) => (value.to_string(), value < 0),
        };
        let (open, close) = if is_field && is_compound { ("(", ")") } else { ("", "") };
        self.output.extend([open, &text]);
        for field in fields {
            self.output.push(' ');
            deep(|| self.print(field, true))?;
        }
        write(&mut self.output, close)
    }

    fn print_list(&mut self, mut cell: Vec<Ref>) -> Result<()> {
        self.output.push('[');
        loop {
            deep(|| self.print(cell[0], false))?;
            match self.force(cell[1])? {
                Value::Data(Head::Con(Tag::NIL), _) => break,
                Value::Data(Head::Con(Tag::CONS), next) => cell = next,
                _ => {
                    self.output.push_str(" | ");
                    deep(|| self.print(cell[1], false))?;
                    break;
                }
            }
            self.output.push_str(", ");
        }
        write(&mut self.output, "]")
    }
}

fn write(output: &mut String, text: &str) -> Result<()> {
    output.push_str(text);
    Ok(())
}

fn truth(value: Value, loc: Loc) -> Result<bool> {
    match value {
        Value::Data(Head::Con(tag @ (Tag::TRUE | Tag::FALSE)), _) => Ok(tag == Tag::TRUE),
        _ => trap(loc, Fault::NotTruth),
    }
}
