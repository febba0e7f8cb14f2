//! Finds the variable that each name stands for, and what each function captures. That decides where variables live.

use std::collections::HashMap;

use tierce_vm::ir::{Diagnostic, Loc};

use super::Result;
use super::ast::{Expr, ExprKind, Function, Name, Stmt, StmtKind};

/// The variable that holds the script's argument.
pub(super) const ARGUMENT: Name<'_> = Name { text: "argument", loc: Loc::UNKNOWN };

pub(super) struct Variable<'s> {
    pub(super) name: Name<'s>,
    /// It is declared outside every block and function.
    pub(super) is_top_level: bool,
    /// How many functions lie around its declaration.
    depth: usize,
    is_function: bool,
    has_value: bool,
    is_assigned: bool,
    is_captured: bool,
    /// A function captures it before it has its value, as a recursive one does.
    is_captured_early: bool,
}

#[derive(PartialEq)]
pub(super) enum Storage {
    /// Two registers. A closure takes a copy.
    Registers,
    /// A cell on the heap, which closures share.
    Cell,
    /// Two globals, which no closure has to capture.
    Globals,
}

impl Variable<'_> {
    pub(super) fn storage(&self) -> Storage {
        match self.is_captured {
            true if self.is_top_level => Storage::Globals,
            true if self.is_assigned || self.is_captured_early => Storage::Cell,
            _ => Storage::Registers,
        }
    }

    /// Whether it always holds the function that it was declared as.
    pub(super) fn is_known_function(&self) -> bool {
        self.is_function && !self.is_assigned
    }
}

#[derive(Default)]
pub(super) struct Resolution<'a, 's> {
    /// By the position of the declaration.
    variables: HashMap<Loc, Variable<'s>>,
    /// From the position of a name to that of its declaration.
    declarations: HashMap<Loc, Loc>,
    /// Each function, with the variables that it captures.
    pub(super) functions: Vec<(&'a Function<'s>, Vec<Name<'s>>)>,
}

impl<'s> Resolution<'_, 's> {
    pub(super) fn variable(&self, name: Name<'_>) -> &Variable<'s> {
        &self.variables[&self.declarations[&name.loc]]
    }
}

/// The names that a script declares at its top level. They are visible everywhere.
pub(super) fn top_level_names<'s>(script: &[Stmt<'s>]) -> impl Iterator<Item = Name<'s>> {
    let declared = script.iter().filter_map(|stmt| match &stmt.kind {
        StmtKind::Var(name, _) | StmtKind::Fun(Function { name, .. }) => Some(*name),
        _ => None,
    });
    [ARGUMENT].into_iter().chain(declared)
}

pub(super) fn resolve<'a, 's>(script: &'a [Stmt<'s>]) -> Result<Resolution<'a, 's>> {
    let mut resolver = Resolver { scopes: vec![HashMap::new()], ..Resolver::default() };
    top_level_names(script).try_for_each(|name| resolver.declare(name).map(drop))?;
    script.iter().try_for_each(|stmt| resolver.statement(stmt))?;
    Ok(resolver.found)
}

#[derive(Default)]
struct Resolver<'a, 's> {
    found: Resolution<'a, 's>,
    /// The declarations in each open block, outermost first.
    scopes: Vec<HashMap<&'s str, Loc>>,
    /// What each open function has captured, outermost first.
    captures: Vec<Vec<Name<'s>>>,
}

impl<'a, 's> Resolver<'a, 's> {
    /// To declare a top-level name again, where its statement stands, changes nothing.
    fn declare(&mut self, name: Name<'s>) -> Result<&mut Variable<'s>> {
        let innermost = self.scopes.len() - 1;
        if *self.scopes[innermost].entry(name.text).or_insert(name.loc) != name.loc {
            return Err(Diagnostic::new(name.loc, format!("`{}` is declared twice", name.text)));
        }
        self.found.declarations.insert(name.loc, name.loc);
        Ok(self.found.variables.entry(name.loc).or_insert(Variable {
            name,
            is_top_level: innermost == 0,
            depth: self.captures.len(),
            is_function: false,
            has_value: true,
            is_assigned: false,
            is_captured: false,
            is_captured_early: false,
        }))
    }

    fn mention(&mut self, name: Name<'s>) -> Result<&mut Variable<'s>> {
        let Some(&declaration) = self.scopes.iter().rev().find_map(|scope| scope.get(name.text)) else {
            let error = Diagnostic::new(name.loc, format!("unknown name `{}`", name.text));
            return Err(error.suggesting(name.text, self.scopes.iter().flat_map(HashMap::keys)));
        };
        self.found.declarations.insert(name.loc, declaration);
        let variable = self.found.variables.get_mut(&declaration).expect("it is in scope");
        // Each function between here and the declaration has to pass it on.
        for captures in &mut self.captures[variable.depth..] {
            variable.is_captured = true;
            variable.is_captured_early |= !variable.has_value;
            if !variable.is_top_level && !captures.iter().any(|other| other.loc == declaration) {
                captures.push(variable.name);
            }
        }
        Ok(variable)
    }

    /// A block that starts with `names` declared.
    fn block(&mut self, names: &[Name<'s>], body: &'a [Stmt<'s>]) -> Result<()> {
        self.scopes.push(HashMap::new());
        names.iter().try_for_each(|&name| self.declare(name).map(drop))?;
        body.iter().try_for_each(|stmt| self.statement(stmt))?;
        self.scopes.pop();
        Ok(())
    }

    fn function(&mut self, function: &'a Function<'s>) -> Result<()> {
        self.captures.push(Vec::new());
        self.block(&function.params, &function.body)?;
        self.found.functions.extend(self.captures.pop().map(|captures| (function, captures)));
        Ok(())
    }

    fn statement(&mut self, stmt: &'a Stmt<'s>) -> Result<()> {
        match &stmt.kind {
            StmtKind::Return(_) if self.captures.is_empty() => {
                Err(Diagnostic::new(stmt.loc, "`return` is outside every function"))
            }
            StmtKind::Expr(value) | StmtKind::Return(value) | StmtKind::Throw(value) => {
                self.expression(value)
            }
            StmtKind::Var(name, value) => self.expression(value).and_then(|()| self.declare(*name).map(drop)),
            StmtKind::Fun(function) => {
                let variable = self.declare(function.name)?;
                (variable.is_function, variable.has_value) = (true, false);
                self.function(function)?;
                self.mention(function.name).map(|variable| variable.has_value = true)
            }
            StmtKind::Assign(name, value) => {
                self.mention(*name)?.is_assigned = true;
                self.expression(value)
            }
            StmtKind::SetIndex(place, value) => self.expressions(place.iter().chain([value])),
            StmtKind::Push(operands) => self.expressions(operands.iter()),
            StmtKind::Print(values) => self.expressions(values),
            StmtKind::Block(body) => self.block(&[], body),
            StmtKind::If(test, yes, no) => {
                self.expression(test)?;
                self.block(&[], yes)?;
                self.block(&[], no)
            }
            StmtKind::While(test, body) => self.expression(test).and_then(|()| self.block(&[], body)),
            StmtKind::Try(body, name, handler) => {
                self.block(&[], body).and_then(|()| self.block(&[*name], handler))
            }
        }
    }

    fn expressions(&mut self, all: impl IntoIterator<Item = &'a Expr<'s>>) -> Result<()> {
        all.into_iter().try_for_each(|expr| self.expression(expr))
    }

    fn expression(&mut self, expr: &'a Expr<'s>) -> Result<()> {
        match &expr.kind {
            ExprKind::Number(_) | ExprKind::String(_) | ExprKind::Bool(_) | ExprKind::Nil => Ok(()),
            ExprKind::Variable(name) => self.mention(*name).map(drop),
            ExprKind::List(elements) => self.expressions(elements),
            ExprKind::Function(function) => self.function(function),
            ExprKind::Unary(_, operand) => self.expression(operand),
            ExprKind::Binary(_, operands) | ExprKind::Index(operands) => self.expressions(operands.iter()),
            ExprKind::Call(callee, args) => self.expressions([&**callee].into_iter().chain(args)),
        }
    }
}
