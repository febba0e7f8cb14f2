//! Expressions and conditions, with their type checks.

use tierce_vm::ir::{BinOp, Cmp, Label, Loc, Operand, Type, UnOp};

use super::{Generator, Place};
use crate::compiler::ast::{Expr, ExprKind};
use crate::compiler::runtime::{NULL, PAIR, Value};

impl<'a> Generator<'_, 'a> {
    pub(super) fn expression(&mut self, expr: &'a Expr<'a>) -> Value {
        self.body.at_loc(expr.loc);
        match &expr.kind {
            ExprKind::Number(number) => Value::number(Operand::float(*number)),
            ExprKind::String(text) => {
                let text = self.body.text(*text);
                let string = self.body.new_string(text);
                Value::object(self.body.to_any(string))
            }
            ExprKind::Bool(truth) => self.boolean(*truth),
            ExprKind::Nil => self.nil(),
            ExprKind::Variable(name) => self.read(*name),
            ExprKind::Function(function) => self.closure(function),
            ExprKind::List(elements) => {
                let values: Vec<_> =
                    elements.iter().map(|element| self.expression(element).parts()).collect();
                self.body.at_loc(expr.loc);
                let [numbers, objects] = [0, 1].map(|half| {
                    self.body
                        .new_block_of(PAIR[half], &Vec::from_iter(values.iter().map(|value| value[half])))
                });
                let list = self
                    .body
                    .new_struct(self.runtime.list.id, &[(values.len() as i64).into(), numbers, objects]);
                Value::object(self.body.to_any(list))
            }
            ExprKind::Index(operands) => {
                let [list, index] = self.operands(operands.each_ref(), expr.loc);
                let (blocks, index) = self.element(list, index);
                Value::from_parts(blocks.map(|block| self.body.load_cell(block, index)))
            }
            ExprKind::Call(callee, args) => {
                let (procedure, args) = self.prepare_call(callee, args, expr.loc);
                let results = self.body.call_multi(procedure, &args);
                Value { number: results[0], object: results[1] }
            }
            ExprKind::Unary("!", _) | ExprKind::Binary("==" | "!=" | "<" | "<=" | ">" | ">=", _) => {
                let [yes, no] = self.labels();
                self.branch(expr, yes, no);
                self.merge([yes, no], |this, label| this.boolean(label == yes))
            }
            ExprKind::Binary(symbol @ ("and" | "or"), operands) => {
                let (left, [decided, open]) = (self.expression(&operands[0]), self.labels());
                if *symbol == "or" {
                    self.test(left, decided, open)
                } else {
                    self.test(left, open, decided)
                }
                self.merge(
                    [decided, open],
                    |this, label| if label == open { this.expression(&operands[1]) } else { left },
                )
            }
            ExprKind::Unary(symbol, operand) => {
                let [operand] = self.operands([operand], expr.loc);
                self.unary(symbol, operand)
            }
            ExprKind::Binary(symbol, operands) => {
                let [a, b] = self.operands(operands.each_ref(), expr.loc);
                if *symbol == "+" { self.add(a, b) } else { self.arithmetic(symbol, a, b) }
            }
        }
    }

    /// Evaluates the operands, and comes back to the position of their operator.
    pub(super) fn operands<const N: usize>(
        &mut self,
        operands: [&'a Expr<'a>; N],
        operator: Loc,
    ) -> [Value; N] {
        let values = operands.map(|operand| self.expression(operand));
        self.body.at_loc(operator);
        values
    }

    fn unary(&mut self, symbol: &str, operand: Value) -> Value {
        let (op, operand) = match symbol {
            "-" => (UnOp::FNeg, self.number(operand)),
            "floor" => (UnOp::Floor, self.number(operand)),
            "sqrt" => (UnOp::Sqrt, self.number(operand)),
            _ => {
                let list = self.expect(operand, self.runtime.list.ty(), "a list");
                (UnOp::ToFloat, self.body.load_field(list, self.runtime.list.fields[0]))
            }
        };
        Value::number(self.body.unary(op, operand))
    }

    fn arithmetic(&mut self, symbol: &str, a: Value, b: Value) -> Value {
        let (a, b) = (self.number(a), self.number(b));
        Value::number(match symbol {
            "+" => self.body.binary(BinOp::FAdd, a, b),
            "-" => self.body.binary(BinOp::FSub, a, b),
            "*" => self.body.binary(BinOp::FMul, a, b),
            "/" => self.body.binary(BinOp::FDiv, a, b),
            _ => {
                // As in Lua, `a % b` has the sign of `b`.
                let quotient = self.body.binary(BinOp::FDiv, a, b);
                let whole = self.body.unary(UnOp::Floor, quotient);
                let multiple = self.body.binary(BinOp::FMul, whole, b);
                self.body.binary(BinOp::FSub, a, multiple)
            }
        })
    }

    /// Adds two numbers, or joins two strings.
    fn add(&mut self, a: Value, b: Value) -> Value {
        if a.is_number() || b.is_number() {
            return self.arithmetic("+", a, b);
        }
        let [numbers, strings] = self.labels();
        self.body.branch(Cmp::Eq, a.object, NULL, numbers, strings);
        self.merge([numbers, strings], |this, label| {
            if label == numbers {
                return this.arithmetic("+", Value::number(a.number), b);
            }
            let parts = [a, b].map(|part| this.expect(part, Type::BYTES, "two numbers or two strings"));
            Value::object(this.body.call(this.runtime.join, &parts))
        })
    }

    /// Goes to `yes` or `no`, without making a boolean where it can.
    pub(super) fn branch(&mut self, test: &'a Expr<'a>, yes: Label, no: Label) {
        match &test.kind {
            ExprKind::Bool(truth) => self.body.jump(if *truth { yes } else { no }),
            ExprKind::Unary("!", operand) => self.branch(operand, no, yes),
            ExprKind::Binary(symbol @ ("and" | "or"), operands) => {
                let open = self.body.label();
                if *symbol == "or" {
                    self.branch(&operands[0], yes, open)
                } else {
                    self.branch(&operands[0], open, no)
                }
                self.body.place(open);
                self.branch(&operands[1], yes, no);
            }
            ExprKind::Binary(symbol @ ("==" | "!=" | "<" | "<=" | ">" | ">="), operands) => {
                let [a, b] = self.operands(operands.each_ref(), test.loc);
                let cmp = match *symbol {
                    "==" => return self.equal(a, b, yes, no),
                    "!=" => return self.equal(a, b, no, yes),
                    "<" => Cmp::FLt,
                    "<=" => Cmp::FLe,
                    ">" => Cmp::FGt,
                    _ => Cmp::FGe,
                };
                let (a, b) = (self.number(a), self.number(b));
                self.body.branch(cmp, a, b, yes, no);
            }
            _ => {
                let value = self.expression(test);
                self.test(value, yes, no);
            }
        }
    }

    /// Every value but `nil` and `false` counts as true.
    fn test(&mut self, value: Value, yes: Label, no: Label) {
        let (falsity, nil, other) = (self.boolean(false), self.nil(), self.body.label());
        self.body.branch(Cmp::Eq, value.object, falsity.object, no, other);
        self.body.place(other);
        self.body.branch(Cmp::Eq, value.object, nil.object, no, yes);
    }

    /// Two objects are equal if they are the same one, or if they are strings with the same bytes.
    fn equal(&mut self, a: Value, b: Value, yes: Label, no: Label) {
        let [numbers, same, different] = self.labels();
        if a.is_number() || b.is_number() {
            self.body.branch(Cmp::Eq, a.object, b.object, numbers, no);
        } else {
            self.body.branch(Cmp::Eq, a.object, b.object, same, different);
            self.body.place(different);
            let is_same = self.body.call(self.runtime.same_text, &[a.object, b.object]);
            self.body.branch(Cmp::Ne, is_same, 0, yes, no);
            self.body.place(same);
            self.body.branch(Cmp::Eq, a.object, NULL, numbers, yes);
        }
        self.body.place(numbers);
        self.body.branch(Cmp::FEq, a.number, b.number, yes, no);
    }

    /// Checks an index into a list. Gives the list's two blocks, and the index as an `int`.
    pub(super) fn element(&mut self, list: Value, index: Value) -> ([Operand; 2], Operand) {
        let (list, index) = (self.expect(list, self.runtime.list.ty(), "a list"), self.number(index));
        let [count, blocks @ ..] = self.runtime.list.load(&mut self.body, list);
        // Adding 2^52 leaves a whole number in the low bits. `ToInt` is slower, because it saturates.
        let offset = (1_u64 << 52) as f64;
        let shifted = self.body.binary(BinOp::FAdd, index, Operand::float(offset));
        let bits = self.body.unary(UnOp::RawBits, shifted);
        let whole = self.body.binary(BinOp::Sub, bits, offset.to_bits() as i64);
        let rounded = self.body.binary(BinOp::FSub, shifted, Operand::float(offset));
        self.require(Cmp::FEq, rounded, index, "the index is not a whole number");
        self.require(Cmp::ULt, whole, count, "the index is outside the list");
        (blocks, whole)
    }

    /// The value as a `float`. It traps if it is no number.
    fn number(&mut self, value: Value) -> Operand {
        if !value.is_number() {
            self.require(Cmp::Eq, value.object, NULL, "expected a number");
        }
        value.number
    }

    /// The value as a reference of this type. It traps if it has another.
    pub(super) fn expect(&mut self, value: Value, ty: Type, what: &str) -> Operand {
        let has_type = self.body.is_type(value.object, ty);
        self.body.assert(has_type, &format!("expected {what}"));
        self.body.cast(value.object, ty)
    }

    fn require(&mut self, cmp: Cmp, a: Operand, b: Operand, otherwise: &str) {
        let holds = self.body.binary(BinOp::Cmp(cmp), a, b);
        self.body.assert(holds, otherwise);
    }

    /// Puts an arm's code at each label, and gives the value of the one that runs.
    fn merge(&mut self, arms: [Label; 2], mut arm: impl FnMut(&mut Self, Label) -> Value) -> Value {
        let (result, done) = (PAIR.map(|ty| self.body.temporary(ty)), self.body.label());
        for label in arms {
            self.body.place(label);
            let value = arm(self, label);
            self.store(Place::Registers(result), value);
            self.body.jump(done);
        }
        self.body.place(done);
        Value::from_parts(result)
    }

    fn boolean(&mut self, truth: bool) -> Value {
        Value::object(self.body.load_global(self.runtime.booleans[usize::from(truth)]))
    }

    pub(super) fn labels<const N: usize>(&mut self) -> [Label; N] {
        std::array::from_fn(|_| self.body.label())
    }
}
