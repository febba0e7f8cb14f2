//! Finds a procedure's locals and labels. A local may be read before the assignment that gives it its type,
//! so the types are settled first; lowering then checks them.

use super::Lowering;
use crate::tir::Result;
use crate::tir::ast::{Expr, Name, Stmt, StmtKind, flatten};
use crate::tir::guess::{FirstValue, Guesser, Local};
use crate::tir::scope::{Symbol, duplicate};
use crate::{Reg, RegInfo, Type};

/// A local whose type is being inferred.
struct Inference<'a, 's> {
    name: &'s str,
    value: FirstValue<'a, 's>,
    /// The untyped locals that its value mentions, and the one that was inferred last.
    dependencies: std::vec::IntoIter<&'s str>,
    asked: Option<&'s str>,
    /// In a well-typed value, the first dependency that gets a type settles it. So the value is looked at early only
    /// once: to look again after each dependency would take quadratic time.
    may_stop_early: bool,
}

impl<'a, 's> Lowering<'a, 's> {
    pub(super) fn add_local(&mut self, name: &'s str, ty: Type) -> Reg {
        let reg = self.func.regs.push(RegInfo { ty, name: Some(name.into()), is_spilled: false });
        self.locals.table.insert(name, Local::Typed(reg, ty));
        reg
    }

    pub(super) fn local(&self, name: &str) -> Option<Reg> {
        if let Some(&Local::Typed(reg, _)) = self.locals.table.get(name) { Some(reg) } else { None }
    }

    /// The name that `expr` is, if the program gives it no meaning.
    pub(super) fn free_name(&self, expr: &Expr<'s>) -> Option<&'s str> {
        self.scope.free_name(expr, &self.locals)
    }

    pub(super) fn guesser(&mut self) -> Guesser<'_, 'a, 's> {
        self.scope.guesser(&mut self.locals)
    }

    fn declare(&mut self, name: Name<'s>, ty: Type) -> Result<()> {
        let reg = self.local(name.text).unwrap_or_else(|| self.add_local(name.text, ty));
        self.scope.require(self.func.regs[reg].ty, ty, name.loc)
    }

    pub(super) fn find_locals(&mut self, body: &'a [Stmt<'s>]) -> Result<()> {
        let mut all = Vec::new();
        flatten(body, &mut all);
        for stmt in &all {
            match stmt {
                StmtKind::Declare(name, ty, _) => {
                    self.scope.resolve(ty).and_then(|ty| self.declare(*name, ty))?
                }
                StmtKind::Try { exception: Some(name), .. } => {
                    self.declare(*name, Type::Any).map_err(|error| {
                        error.with_help(format!(
                            "`catch` declares `{}` as an `any`; give it another name",
                            name.text
                        ))
                    })?
                }
                StmtKind::Label(name) => {
                    let block = self.new_block();
                    if self.labels.insert(name.text, block).is_some() {
                        return duplicate("label", *name);
                    }
                }
                _ => {}
            }
        }
        let mut assigned = Vec::new();
        let mut updated = Vec::new();
        for stmt in all {
            match stmt {
                StmtKind::Assign(places, values) if values.len() < places.len() => assigned
                    .extend(places.iter().enumerate().map(|(index, place)| (place, (&values[0], index)))),
                StmtKind::Assign(places, values) => {
                    assigned.extend(places.iter().zip(values).map(|(place, value)| (place, (value, 0))))
                }
                StmtKind::Update(place, _, value) => {
                    updated.push((place, (value.as_ref().unwrap_or(place), 0)))
                }
                _ => {}
            }
        }
        let mut untyped = Vec::new();
        for (place, value) in assigned.into_iter().chain(updated) {
            if let Some(name) = place.name().filter(|name| self.is_new_local(*name)) {
                self.locals.table.insert(name.text, Local::Untyped(value));
                untyped.push(name.text);
            }
        }
        untyped.into_iter().for_each(|name| self.infer(name));
        Ok(())
    }

    fn is_new_local(&self, name: Name<'s>) -> bool {
        !self.locals.table.contains_key(name.text)
            && matches!(self.scope.symbols.get(name.text), None | Some(Symbol::Func(_)))
    }

    /// Types `root` and the locals that it depends on. One that nothing decides is an `int`.
    fn infer(&mut self, root: &'s str) {
        let mut stack = Vec::new();
        let mut undecided = Vec::new();
        let mut next = Some(root);
        loop {
            if let Some(name) = next.take()
                && let Local::Untyped(value) = self.locals.table[name]
            {
                self.locals.table.insert(name, Local::Visited(None));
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
            let guess = self.guesser().first_value(top.value);
            let dependencies = std::mem::take(&mut self.locals.dependencies);
            match guess {
                _ if guess.is_none_or(|guess| guess.is_loose) && !dependencies.is_empty() => {
                    self.locals.table.insert(top.name, Local::Visited(guess));
                    (top.dependencies, top.asked) = (dependencies.into_iter(), None)
                }
                None => undecided.extend(stack.pop()),
                Some(guess) => {
                    self.add_local(top.name, guess.ty);
                    stack.pop();
                }
            }
        }
        for Inference { name, value, .. } in undecided.into_iter().rev() {
            let ty = self.guesser().first_value(value).map_or(Type::Int, |guess| guess.ty);
            self.add_local(name, ty);
        }
    }
}
