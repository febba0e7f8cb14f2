//! Finds a procedure's locals and labels. A local may be read before the assignment that gives it its type,
//! so the types are settled first; lowering then checks them.

use super::Lowering;
use super::builtins::{Builtin, builtin};
use crate::tir::ast::{Expr, ExprKind, Name, Stmt, StmtKind};
use crate::tir::scope::{Symbol, duplicate};
use crate::tir::{Result, fail};
use crate::{BinOp, Reg, RegInfo, Type};

/// How deep `[[..]]` literals may make a type, across assignments.
const MAX_LITERAL_DEPTH: usize = 256;

#[derive(Clone, Copy)]
pub(super) enum Local<'a, 's> {
    Typed(Reg),
    /// With the value of its first assignment.
    Untyped(&'a Expr<'s>),
    /// Its type is being inferred, so it cannot help to infer another's.
    Visited,
}

/// A local whose type is being inferred.
struct Inference<'a, 's> {
    name: &'s str,
    value: &'a Expr<'s>,
    /// The untyped locals that its value mentions, and the one that was inferred last.
    dependencies: std::vec::IntoIter<&'s str>,
    asked: Option<&'s str>,
    /// In a well-typed value, the first dependency that gets a type settles it. So the value is looked at early only
    /// once: to look again after each dependency would take quadratic time.
    may_stop_early: bool,
}

/// Every statement, nested ones too, in text order.
pub(super) fn flatten<'a, 's>(stmts: &'a [Stmt<'s>], all: &mut Vec<&'a StmtKind<'s>>) {
    for stmt in stmts {
        all.push(&stmt.kind);
        match &stmt.kind {
            StmtKind::Block(body) => flatten(body, all),
            StmtKind::If(arms, otherwise) => {
                arms.iter().map(|arm| &arm.1).chain([otherwise]).for_each(|body| flatten(body, all))
            }
            StmtKind::Loop { body, step, .. } => [step, body].into_iter().for_each(|body| flatten(body, all)),
            StmtKind::Switch(_, arms) => arms.iter().for_each(|arm| flatten(&arm.1, all)),
            _ => {}
        }
    }
}

impl<'a, 's> Lowering<'a, 's> {
    pub(super) fn add_local(&mut self, name: &'s str, ty: Type) -> Reg {
        let reg = self.func.regs.push(RegInfo { ty, name: Some(name.into()), is_spilled: false });
        self.locals.insert(name, Local::Typed(reg));
        reg
    }

    pub(super) fn local(&self, name: &str) -> Option<Reg> {
        if let Some(&Local::Typed(reg)) = self.locals.get(name) { Some(reg) } else { None }
    }

    /// The name that `expr` is, if the program gives it no meaning.
    pub(super) fn free_name(&self, expr: &Expr<'s>) -> Option<&'s str> {
        let name = expr.name()?.text;
        (!self.locals.contains_key(name) && !self.scope.symbols.contains_key(name)).then_some(name)
    }

    pub(super) fn find_locals(&mut self, body: &'a [Stmt<'s>]) -> Result<()> {
        let mut all = Vec::new();
        flatten(body, &mut all);
        for stmt in &all {
            if let StmtKind::Declare(name, ty, _) = stmt {
                let ty = self.scope.resolve(ty)?;
                let reg = self.local(name.text).unwrap_or_else(|| self.add_local(name.text, ty));
                self.scope.require(self.func.regs[reg].ty, ty, name.loc)?;
            } else if let StmtKind::Label(name) = stmt {
                let block = self.new_block();
                if self.labels.insert(name.text, block).is_some() {
                    return duplicate("label", *name);
                }
            }
        }
        let mut assigned = Vec::new();
        let mut updated = Vec::new();
        for stmt in all {
            match stmt {
                StmtKind::Assign(places, values) => assigned.extend(places.iter().zip(values)),
                StmtKind::Update(place, _, value) => updated.push((place, value.as_ref().unwrap_or(place))),
                _ => {}
            }
        }
        let mut untyped = Vec::new();
        for (place, value) in assigned.into_iter().chain(updated) {
            if let Some(name) = place.name().filter(|name| self.is_new_local(*name)) {
                self.locals.insert(name.text, Local::Untyped(value));
                untyped.push(name.text);
            }
        }
        untyped.into_iter().for_each(|name| self.infer(name));
        Ok(())
    }

    fn is_new_local(&self, name: Name<'s>) -> bool {
        !self.locals.contains_key(name.text)
            && matches!(self.scope.symbols.get(name.text), None | Some(Symbol::Func(_)))
    }

    /// Types `root` and the locals that it depends on. One that nothing decides is an `int`.
    fn infer(&mut self, root: &'s str) {
        let mut stack = Vec::new();
        let mut undecided = Vec::new();
        let mut next = Some(root);
        loop {
            if let Some(name) = next.take()
                && let Local::Untyped(value) = self.locals[name]
            {
                self.locals.insert(name, Local::Visited);
                stack.push(Inference {
                    name,
                    value,
                    dependencies: Default::default(),
                    asked: None,
                    may_stop_early: true,
                });
            }
            let Some(top) = stack.last_mut() else { break };
            let is_answered = top.asked.and_then(|name| self.local(name)).is_some();
            if !(is_answered && std::mem::take(&mut top.may_stop_early)) {
                next = top.dependencies.next();
                top.asked = next;
            }
            if next.is_some() {
                continue;
            }
            let (guess, dependencies) = (self.guess(top.value), std::mem::take(&mut self.dependencies));
            match guess {
                None if !dependencies.is_empty() => {
                    (top.dependencies, top.asked) = (dependencies.into_iter(), None)
                }
                None => undecided.extend(stack.pop()),
                Some(ty) => {
                    self.add_local(top.name, ty);
                    stack.pop();
                }
            }
        }
        for Inference { name, value, .. } in undecided.into_iter().rev() {
            let ty = self.guess(value).unwrap_or(Type::Int);
            self.add_local(name, ty);
        }
    }

    /// The type of expressions that must all have the same.
    pub(super) fn guess_any<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr<'s>>) -> Option<Type>
    where
        's: 'e,
    {
        exprs.into_iter().find_map(|expr| self.guess(expr))
    }

    /// The type of `[cell, ..]`.
    pub(super) fn literal_type(&mut self, cell: Type, loc: crate::Loc) -> Result<crate::BlockType> {
        let types = &mut self.scope.program.types;
        let inner = |ty: &Type| if let Type::Block(block) = *ty { Some(types.cell(block)) } else { None };
        if std::iter::successors(Some(cell), inner).nth(MAX_LITERAL_DEPTH).is_some() {
            return fail(
                loc,
                format!("this type is nested too deeply: the limit is {MAX_LITERAL_DEPTH} levels"),
            );
        }
        Ok(types.block_of(cell))
    }

    /// The type that `expr` has if it is well typed. The untyped locals on the way are noted as `dependencies`.
    pub(super) fn guess(&mut self, expr: &Expr<'s>) -> Option<Type> {
        match &expr.kind {
            ExprKind::Number(value) => Some(self.type_of(*value)),
            ExprKind::Text(_) => Some(Type::BYTES),
            ExprKind::Null => None,
            ExprKind::Name(name) => match (self.locals.get(name.text), self.scope.symbol(name.text)) {
                (Some(Local::Typed(reg)), _) => Some(self.func.regs[*reg].ty),
                (Some(Local::Untyped(_)), _) => {
                    self.dependencies.push(name.text);
                    None
                }
                (None, Some(Symbol::Const(value))) => Some(self.type_of(value)),
                (None, Some(Symbol::Global(id))) => Some(self.scope.program.globals[id].ty),
                (None, Some(Symbol::Func(id))) => Some(self.type_of(crate::Operand::Func(id))),
                _ => None,
            },
            ExprKind::Unary("-", operand) => self.guess(operand),
            ExprKind::Chain(first, rest) if !matches!(rest[0].0.op, BinOp::Cmp(_)) => {
                self.guess_any([&**first].into_iter().chain(rest.iter().map(|term| &term.1)))
            }
            ExprKind::Unary(..) | ExprKind::Chain(..) | ExprKind::Logic { .. } => Some(Type::Int),
            ExprKind::Choice(parts) => self.guess_any(&parts[1..]),
            ExprKind::Call(callee, args) => match self.free_name(callee).and_then(builtin) {
                Some(Builtin::Numeric(..)) => self.guess_any(args),
                Some(Builtin::Fixed(_, _, result)) => result,
                Some(_) => Some(Type::Int),
                None => match self.guess(callee)? {
                    Type::Func(sig) => self.scope.program.types.signature(sig).result,
                    _ => None,
                },
            },
            ExprKind::Index(base, _) if self.free_name(base) == Some("M") => Some(Type::Int),
            ExprKind::Index(base, _) => match self.guess(base)? {
                Type::Block(block) => Some(self.scope.program.types.cell(block).widened()),
                _ => None,
            },
            ExprKind::Field(base, name) => match self.guess(base)? {
                Type::Struct(id) => self
                    .scope
                    .field_index(id, name.text)
                    .map(|index| self.scope.program.types.field(id, index)),
                _ => None,
            },
            ExprKind::NewBlock(cell, _) => self.scope.block_of(cell.as_ref()).ok().map(Type::Block),
            ExprKind::Elements(elements) => {
                let cell = self.guess_any(elements)?;
                self.literal_type(cell, expr.loc).ok().map(Type::Block)
            }
            ExprKind::NewStruct(name, _) => self.scope.struct_named(*name).ok().map(Type::Struct),
        }
    }
}
