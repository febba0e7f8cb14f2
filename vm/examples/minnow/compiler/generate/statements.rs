//! Statements.

use tierce_vm::ir::{BinOp, Cmp};

use super::Generator;
use crate::compiler::ast::{Expr, ExprKind, Stmt, StmtKind};
use crate::compiler::runtime::{self, Value};

impl<'a> Generator<'_, 'a> {
    pub(super) fn block(&mut self, body: &'a [Stmt<'a>]) {
        body.iter().for_each(|stmt| self.statement(stmt));
    }

    pub(super) fn statement(&mut self, stmt: &'a Stmt<'a>) {
        self.body.at_loc(stmt.loc);
        match &stmt.kind {
            StmtKind::Expr(expr) => _ = self.expression(expr),
            StmtKind::Var(name, value) => {
                let value = self.expression(value);
                self.declare(*name, value);
            }
            StmtKind::Fun(function) => {
                // It may capture its own variable.
                let nil = self.nil();
                self.declare(function.name, nil);
                let closure = self.closure(function);
                self.assign(function.name, closure);
            }
            StmtKind::Assign(name, value) => {
                let value = self.expression(value);
                self.assign(*name, value);
            }
            StmtKind::SetIndex(place, value) => {
                let [list, index, value] = self.operands([&place[0], &place[1], value], stmt.loc);
                let (blocks, index) = self.element(list, index);
                value.stored_parts().for_each(|(half, part)| self.body.store_cell(blocks[half], index, part));
            }
            StmtKind::Push(operands) => {
                let [list, value] = self.operands(operands.each_ref(), stmt.loc);
                self.push(list, value);
            }
            StmtKind::Print(values) => {
                let values: Vec<_> = values.iter().map(|value| self.expression(value)).collect();
                self.body.at_loc(stmt.loc);
                for (index, value) in values.iter().enumerate() {
                    self.body.perform(self.runtime.show, &value.parts());
                    runtime::write(&mut self.body, if index + 1 < values.len() { " " } else { "\n" });
                }
            }
            StmtKind::Block(body) => self.block(body),
            StmtKind::If(test, yes, no) => {
                let [if_true, if_false, done] = self.labels();
                self.branch(test, if_true, if_false);
                for (label, arm) in [(if_true, yes), (if_false, no)] {
                    self.body.place(label);
                    self.block(arm);
                    self.body.jump(done);
                }
                self.body.place(done);
            }
            StmtKind::While(test, body) => {
                let [again, inside, done] = self.labels();
                self.body.place(again);
                self.branch(test, inside, done);
                self.body.place(inside);
                self.block(body);
                self.body.jump(again);
                self.body.place(done);
            }
            StmtKind::Return(Expr { kind: ExprKind::Call(callee, args), loc }) => {
                let (procedure, args) = self.prepare_call(callee, args, *loc);
                self.body.tail_call(procedure, &args);
            }
            StmtKind::Return(value) => {
                let value = self.expression(value);
                self.body.ret_multi(&value.parts());
            }
            StmtKind::Throw(value) => {
                let [value] = self.operands([value], stmt.loc);
                let cell = self.body.new_struct(self.runtime.cell.id, &value.parts());
                self.body.throw(cell);
            }
            StmtKind::Try(body, name, handler) => {
                let [caught, done] = self.labels();
                let exception = self.body.begin_try(caught);
                self.block(body);
                self.body.end_try();
                self.body.jump(done);

                self.body.place(caught);
                let cell = self.body.cast(exception, self.runtime.cell.ty());
                let value = Value::from_parts(self.runtime.cell.load(&mut self.body, cell));
                self.declare(*name, value);
                self.block(handler);
                self.body.place(done);
            }
        }
    }

    fn push(&mut self, list: Value, value: Value) {
        let ([count_field, block_fields @ ..], [full, roomy]) = (self.runtime.list.fields, self.labels());
        let list = self.expect(list, self.runtime.list.ty(), "a list");
        let [count, blocks @ ..] = self.runtime.list.load(&mut self.body, list);
        let (capacity, longer) = (self.body.length(blocks[0]), self.body.binary(BinOp::Add, count, 1));
        self.body.branch(Cmp::Eq, count, capacity, full, roomy);

        self.body.place(full);
        let capacity = self.body.binary(BinOp::Mul, longer, 2);
        for (field, block) in block_fields.into_iter().zip(blocks) {
            let larger = self.body.resize(block, capacity);
            self.body.store_field(list, field, larger);
        }
        self.body.place(roomy);
        for (half, part) in value.stored_parts() {
            let block = self.body.load_field(list, block_fields[half]);
            self.body.store_cell(block, count, part);
        }
        self.body.store_field(list, count_field, longer);
    }
}
