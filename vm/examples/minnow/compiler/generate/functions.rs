//! Functions, closures and calls.
//!
//! A function becomes a procedure that takes its *environment*, a struct of what it has captured, and then a pair for
//! each argument. A closure is a struct of such a procedure and an environment.

use std::collections::HashMap;

use tierce_vm::ir::{Builder, FieldId, FuncId, Loc, Operand, StructId, Type};

use super::{Generator, Place};
use crate::compiler::ast::{Expr, ExprKind, Function, Name};
use crate::compiler::resolver::{Resolution, Storage};
use crate::compiler::runtime::{NULL, PAIR, Record, Runtime, Value};

#[derive(Clone)]
pub(super) struct Procedure<'a> {
    id: FuncId,
    arity: usize,
    environment: StructId,
    /// Each captured variable has one field for its cell, or two for its value.
    captures: Vec<(Name<'a>, Vec<FieldId>)>,
}

/// Declares every function's procedure, so that each can call any other.
pub(super) fn declare<'a>(
    builder: &mut Builder,
    runtime: Runtime,
    resolution: &Resolution<'a, 'a>,
) -> HashMap<Loc, Procedure<'a>> {
    let (mut procedures, mut counts) = (HashMap::new(), HashMap::from([("main", 1)]));
    for (function, captured) in &resolution.functions {
        let count = *counts.entry(function.name.text).and_modify(|count| *count += 1).or_insert(1);
        let name =
            if count == 1 { function.name.text.into() } else { format!("{}#{count}", function.name.text) };
        let pairs = function.params.iter().flat_map(|param| PAIR.map(|ty| (param.text, ty)));
        let params: Vec<_> = [("environment", Type::Any)].into_iter().chain(pairs).collect();
        builder.at_loc(function.name.loc);
        let id = builder.declare_multi(&name, &params, &PAIR);

        let environment = builder.structure(&format!("{name} environment"));
        let mut captures = Vec::new();
        for (index, &variable) in captured.iter().enumerate() {
            let is_shared = resolution.variable(variable).storage() == Storage::Cell;
            let parts = if is_shared {
                &[("cell", runtime.cell.ty())][..]
            } else {
                &[("number", Type::Float), ("object", Type::Any)]
            };
            let fields =
                parts.iter().map(|&(part, ty)| builder.field(environment, &format!("{part}{index}"), ty));
            captures.push((variable, fields.collect()));
        }
        procedures
            .insert(function.name.loc, Procedure { id, arity: function.params.len(), environment, captures });
    }
    procedures
}

impl<'a> Generator<'_, 'a> {
    /// Defines a function's procedure, and makes a closure of it.
    pub(super) fn closure(&mut self, function: &'a Function<'a>) -> Value {
        let procedure = self.shared.procedures[&function.name.loc].clone();
        self.body.at_loc(function.name.loc);
        let (body, shared) = (self.body.define(procedure.id), &mut *self.shared);
        Generator {
            body,
            runtime: self.runtime,
            resolution: self.resolution,
            shared,
            locals: HashMap::new(),
        }
        .define(function, &procedure);

        self.body.at_loc(function.name.loc);
        let mut captured = Vec::new();
        for &(name, _) in &procedure.captures {
            match self.place(name) {
                Place::Cell(cell) => captured.push(cell),
                _ => captured.extend(self.read(name).parts()),
            }
        }
        let environment =
            if captured.is_empty() { NULL } else { self.body.new_struct(procedure.environment, &captured) };
        let closure = self.closure_type(procedure.arity);
        let closure = self.body.new_struct(closure.id, &[procedure.id.into(), environment]);
        Value::object(self.body.to_any(closure))
    }

    fn define(mut self, function: &'a Function<'a>, procedure: &Procedure<'a>) {
        if !procedure.captures.is_empty() {
            let environment = self.body.param(0);
            let environment = self.body.cast(environment, Type::Struct(procedure.environment));
            for (name, fields) in &procedure.captures {
                let parts: Vec<_> =
                    fields.iter().map(|&field| self.body.load_field(environment, field)).collect();
                match parts[..] {
                    [number, object] => self.declare(*name, Value { number, object }),
                    _ => _ = self.locals.insert(name.loc, Place::Cell(parts[0])),
                }
            }
        }
        for (index, &name) in function.params.iter().enumerate() {
            let registers = [1, 2].map(|half| self.body.param(2 * index + half));
            match self.resolution.variable(name).storage() {
                Storage::Registers => _ = self.locals.insert(name.loc, Place::Registers(registers)),
                _ => self.declare(name, Value::from_parts(registers)),
            }
        }
        self.block(&function.body);
        let nil = self.nil();
        self.body.ret_multi(&nil.parts());
    }

    /// Evaluates and checks a call's parts. Gives the procedure and its arguments.
    pub(super) fn prepare_call(
        &mut self,
        callee: &'a Expr<'a>,
        args: &'a [Expr<'a>],
        loc: Loc,
    ) -> (Operand, Vec<Operand>) {
        let known = self.known_function(callee).filter(|procedure| procedure.arity == args.len());
        // A known function that captures nothing needs no closure.
        let needs_closure = known.is_none_or(|procedure| !procedure.captures.is_empty());
        let known = known.map(|procedure| Operand::Func(procedure.id));
        let closure = needs_closure.then(|| self.expression(callee));
        let mut operands = vec![NULL];
        operands.extend(args.iter().flat_map(|arg| self.expression(arg).parts()));

        self.body.at_loc(loc);
        let code = closure.map(|closure| {
            let record = self.closure_type(args.len());
            let what =
                format!("a function of {} parameter{}", args.len(), if args.len() == 1 { "" } else { "s" });
            let closure = self.expect(closure, record.ty(), &what);
            let [code, environment] = record.load(&mut self.body, closure);
            operands[0] = environment;
            code
        });
        (known.or(code).expect("an unknown function has a closure"), operands)
    }

    fn known_function(&self, callee: &Expr<'_>) -> Option<&Procedure<'a>> {
        let ExprKind::Variable(name) = callee.kind else { return None };
        let variable = self.resolution.variable(name);
        variable.is_known_function().then(|| &self.shared.procedures[&variable.name.loc])
    }

    /// With a struct for each arity, one type test checks both what is called and the number of arguments.
    fn closure_type(&mut self, arity: usize) -> Record<2> {
        *self.shared.closures.entry(arity).or_insert_with(|| {
            let code = self.body.procedure_type_multi(&[vec![Type::Any], PAIR.repeat(arity)].concat(), &PAIR);
            Record::declare(
                &mut self.body,
                &format!("Closure{arity}"),
                [("code", code), ("environment", Type::Any)],
            )
        })
    }
}
