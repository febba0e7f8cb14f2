//! Statements.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::Lowering;
use super::places::Place;
use crate::tir::ast::{Expr, ExprKind, Stmt, StmtKind};
use crate::tir::scope::unknown;
use crate::tir::value::Value;
use crate::tir::{Result, fail};
use crate::{BlockId, Edge, Flow, Loc, Op, Operand, Point, Terminator};

impl<'s> Lowering<'_, 's> {
    pub(super) fn stmts(&mut self, stmts: &[Stmt<'s>]) -> Result<()> {
        stmts.iter().try_for_each(|stmt| match &stmt.kind {
            StmtKind::Block(body) if !body.is_empty() => self.stmt(stmt),
            StmtKind::If(..)
            | StmtKind::Loop { .. }
            | StmtKind::Switch(..)
            | StmtKind::Try { .. }
            | StmtKind::Label(_) => self.stmt(stmt),
            _ => self.statement(stmt.loc, |this| this.stmt(stmt)),
        })
    }

    fn condition(&mut self, test: &Expr<'s>, yes: BlockId, no: BlockId) -> Result<()> {
        self.statement(test.loc, |this| this.branch(test, yes, no))
    }

    fn stmt(&mut self, &Stmt { ref kind, loc }: &Stmt<'s>) -> Result<()> {
        match kind {
            StmtKind::Block(body) => self.stmts(body)?,
            StmtKind::Declare(name, _, value) => {
                let reg = self.local(name.text).expect("declarations were collected");
                match value {
                    Some(value) => self.assign(reg, value)?,
                    None => self.store(Place::Local(reg), Operand::zero(self.func.regs[reg].ty), loc),
                }
            }
            StmtKind::Assign(places, values) => self.assign_all(places, values)?,
            StmtKind::Update(target, operator, value) => {
                let place = self.place(target)?;
                let old = self.load(&place, None, target.loc);
                let one = Expr { kind: ExprKind::Number(1_i64.into()), loc };
                let (op, args) = self.operation(old, *operator, value.as_ref().unwrap_or(&one), old.ty)?;
                let into = if let Place::Local(reg) = place { Some(reg) } else { None };
                let new = self.binary(op, args, into, operator.token.loc);
                self.store(place, new.operand, target.loc);
            }
            StmtKind::Call(callee, args) => self.call_for_effect(callee, args)?,
            StmtKind::Fork(callee, args) => {
                let call = self.procedure_call(callee, args)?;
                self.emit(Op::Fork(call.callee), None, &call.args, loc);
            }
            StmtKind::Join => self.emit(Op::Join, None, &[], loc),
            StmtKind::If(arms, otherwise) => {
                let done = self.new_block();
                for (index, (test, body)) in arms.iter().enumerate() {
                    let yes = self.new_block();
                    let no =
                        if index + 1 == arms.len() && otherwise.is_empty() { done } else { self.new_block() };
                    self.condition(test, yes, no)?;
                    self.enter(yes, loc);
                    self.stmts(body)?;
                    self.jump(done, loc);
                    self.enter(no, loc);
                }
                if !otherwise.is_empty() {
                    self.stmts(otherwise)?;
                    self.enter(done, loc);
                }
            }
            StmtKind::Loop { test, test_first, body, step } => {
                self.repeat(test.as_ref(), *test_first, body, step, loc)?
            }
            StmtKind::Switch(value, arms) => self.switch(value, arms, loc)?,
            StmtKind::Break => match self.on_break {
                Some(target) => self.jump(target, loc),
                None => return fail(loc, "`break` outside a loop or `switch`"),
            },
            StmtKind::Continue => match self.on_continue {
                Some(target) => self.jump(target, loc),
                None => return fail(loc, "`continue` outside a loop"),
            },
            StmtKind::Label(name) => self.enter(self.labels[name.text], loc),
            StmtKind::Goto(name) => match self.labels.get(name.text) {
                Some(&target) => self.jump(target, loc),
                None => return Err(unknown("label", *name, self.labels.keys().copied())),
            },
            StmtKind::Return(values) => self.return_values(values, loc)?,
            StmtKind::Try { body, exception, handler } => self.try_catch(body, *exception, handler, loc)?,
            StmtKind::Throw(_, Some(call))
                if self.local("throw").is_some() || self.scope.symbol("throw").is_some() =>
            {
                self.stmt(call)?
            }
            StmtKind::Throw(value, _) => self.throw(value, loc)?,
        }
        Ok(())
    }

    fn assign_all(&mut self, targets: &[Expr<'s>], values: &[Expr<'s>]) -> Result<()> {
        let places: Vec<_> = targets.iter().map(|target| self.place(target)).collect::<Result<_>>()?;
        if let [Place::Local(reg)] = places[..] {
            return self.assign(reg, &values[0]);
        }
        let values = match &values[0].kind {
            ExprKind::Call(callee, args) if values.len() < places.len() => {
                self.results_for(&places, targets, callee, args)?
            }
            _ => {
                let pairs = places.iter().zip(values);
                pairs
                    .map(|(place, value)| self.typed(value, self.place_type(place)))
                    .collect::<Result<_>>()?
            }
        };
        let mut stores: Vec<_> = values.into_iter().zip(places).collect();
        // A local that an earlier store overwrites is saved first.
        let mut overwritten = FxHashSet::default();
        for ((value, place), target) in stores.iter_mut().zip(targets) {
            let (address, local) = match place {
                Place::Local(reg) => (&mut [][..], Some(Operand::Reg(*reg))),
                Place::Cell(_, address) => (&mut address[..], None),
            };
            for operand in
                address.iter_mut().chain([value]).filter(|operand| overwritten.contains(&**operand))
            {
                let ty = self.scope.program.type_of(&self.func, *operand);
                *operand = self.compute(Op::Copy, &[*operand], ty, None, target.loc).operand;
            }
            overwritten.extend(local);
        }
        stores
            .into_iter()
            .zip(targets)
            .for_each(|((value, place), target)| self.store(place, value, target.loc));
        Ok(())
    }

    /// The results of a call, with the types of the places that they are for.
    fn results_for(
        &mut self,
        places: &[Place],
        targets: &[Expr<'s>],
        callee: &Expr<'s>,
        args: &[Expr<'s>],
    ) -> Result<Vec<Operand>> {
        // The call may assign to locals itself only if the order of the stores cannot matter.
        let mut seen = FxHashSet::default();
        let locals = places.iter().map(|place| match *place {
            Place::Local(reg) if seen.insert(reg) => Some(Some(reg)),
            _ => None,
        });
        let into = locals.collect::<Option<Vec<_>>>().unwrap_or_else(|| vec![None; places.len()]);
        let values = self.call_for_values(callee, args, &into)?.into_iter().zip(into);
        let each = values.zip(places).zip(targets);
        each.map(|(((value, into), place), target)| {
            self.convert(value, self.place_type(place), into, target.loc)
        })
        .collect()
    }

    fn repeat(
        &mut self,
        test: Option<&Expr<'s>>,
        test_first: bool,
        body: &[Stmt<'s>],
        step: &[Stmt<'s>],
        loc: Loc,
    ) -> Result<()> {
        let [head, done] = [(); 2].map(|()| self.new_block());
        let next = if test_first && step.is_empty() { head } else { self.new_block() };
        self.enter(head, loc);
        if let Some(test) = test.filter(|_| test_first) {
            let inside = self.new_block();
            self.condition(test, inside, done)?;
            self.enter(inside, loc);
        }
        let outer = (self.on_break.replace(done), self.on_continue.replace(next));
        let first_inner = self.placed.len() - 1;
        self.stmts(body)?;
        (self.on_break, self.on_continue) = outer;
        // Without a `continue`, the step needs no block of its own.
        let continues = |&block| self.func.blocks[block].end.targets().any(|target| target == next);
        if next != head && self.placed[first_inner..].iter().any(continues) {
            self.enter(next, loc);
        }
        self.stmts(step)?;
        match test.filter(|_| !test_first) {
            Some(test) => self.condition(test, head, done)?,
            None => self.jump(head, loc),
        }
        self.enter(done, loc);
        Ok(())
    }

    fn switch(&mut self, value: &Expr<'s>, arms: &[(Vec<Expr<'s>>, Vec<Stmt<'s>>)], loc: Loc) -> Result<()> {
        let (source, mut value) = (value, Value::int(0));
        self.statement(loc, |this| this.integer(source).map(|lowered| value = lowered))?;
        let done = self.new_block();
        let blocks: Vec<_> = arms.iter().map(|_| self.new_block()).collect();
        let (mut targets, mut default) = (BTreeMap::new(), done);
        for ((cases, _), &block) in arms.iter().zip(&blocks) {
            if cases.is_empty() {
                default = block;
            }
            for case in cases {
                let number = self.scope.case_value(case, value.ty, &self.locals)?;
                if targets.insert(number, block).is_some() {
                    return fail(case.loc, format!("duplicate case {number} in this `switch`"));
                }
            }
        }
        let edges = targets.values().copied().chain([default]).map(Edge::from).collect();
        self.end(Terminator {
            edges,
            ..Terminator::exit(Flow::Switch(targets.into_keys().collect()), &[value.operand], loc.into())
        });
        // The statement includes the terminator, which reads the value.
        if let Some(mut statement) = self.func.statements.pop() {
            statement.ends = Point::leaving(&self.func, statement.ends[0].block()).collect();
            self.func.statements.push(statement);
        }
        let outer = self.on_break.replace(done);
        for ((_, body), block) in arms.iter().zip(blocks) {
            self.enter(block, loc);
            self.stmts(body)?;
            self.jump(done, loc);
        }
        self.on_break = outer;
        self.enter(done, loc);
        Ok(())
    }
}
