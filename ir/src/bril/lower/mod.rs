//! Checks one Bril function and lowers it, step by step. This file has its blocks and the jumps between them.

mod calls;
mod memory;
mod operations;
mod phi;
mod speculation;
mod variables;

use std::collections::HashMap;

use cranelift_entity::SecondaryMap;

use super::body::{Body, Kind, Step, Var};
use super::emit::{Emitter, Regs};
use super::infer::{self, Typings};
use super::opcode::Opcode;
use super::support::Linker;
use super::syntax::{Func, Instr, Name, Result, Scope, Ty, unknown};
use crate::diagnostic::SHOWN;
use crate::{BinOp, BlockId, Cmp, Diagnostic, FuncId, Op, Operand, Point, Statement, Terminator, Type};
use phi::Phis;
use speculation::Speculation;

#[derive(Clone, Copy)]
pub(super) struct Settings {
    pub keeps_statements: bool,
    /// The `main` that only the host calls. Nothing reads its result.
    pub uncalled_main: Option<FuncId>,
}

/// Fills in the function's body, and gives its errors.
pub(super) fn function(
    linker: &mut Linker,
    scope: &Scope<'_>,
    source: &Func,
    settings: Settings,
) -> Vec<Diagnostic> {
    let mut body = match Body::of(source) {
        Ok(body) => body,
        Err(errors) => return errors,
    };
    let id = scope[source.name.text.as_str()].0;
    let mut lowering = Lowering {
        typings: infer::types(&mut body, scope, linker.pointers),
        out: Emitter::new(linker.program.functions[id].clone()),
        linker,
        scope,
        source,
        body: &body,
        keeps_statements: settings.keeps_statements,
        is_result_dropped: settings.uncalled_main == Some(id),
        defers_type_errors: source.instrs().filter_map(Instr::declared).any(Ty::mentions_any),
        regs: SecondaryMap::new(),
        blocks: HashMap::new(),
        phis: Phis::default(),
        speculation: Speculation::default(),
    };
    let errors = lowering.run();
    let Lowering { linker, out, .. } = lowering;
    linker.program.functions[id] = out.func;
    errors
}

struct Lowering<'a> {
    linker: &'a mut Linker,
    scope: &'a Scope<'a>,
    source: &'a Func,
    body: &'a Body<'a>,
    typings: Typings,
    keeps_statements: bool,
    is_result_dropped: bool,
    /// Whether a value of the wrong type traps rather than being refused. Bril checks an `any` only when it is
    /// used, though we may know its type sooner.
    defers_type_errors: bool,
    out: Emitter,
    /// Each variable's registers; empty until it is first mentioned.
    regs: SecondaryMap<Var, Regs>,
    /// Each label's block, by the index of the label's step.
    blocks: HashMap<usize, BlockId>,
    phis: Phis,
    speculation: Speculation,
}

impl<'a> Lowering<'a> {
    fn run(&mut self) -> Vec<Diagnostic> {
        let steps = &self.body.steps;
        self.declare();
        self.plan_phis();
        self.plan_speculation();
        self.count(self.source.params.len());
        let errors = steps.iter().enumerate().filter_map(|(index, step)| self.step(index, step).err());
        let errors = errors.take(SHOWN).collect();
        self.out.at(self.source.loc);
        self.forbid_speculation(steps.len(), "the function ended during speculation");
        self.return_nothing();
        self.finish_speculation();
        errors
    }

    /// Numbers registers and blocks in the order of the source.
    fn declare(&mut self) {
        for (index, step) in self.body.steps.iter().enumerate() {
            if let Kind::Label(_) = step.kind {
                self.blocks.insert(index, self.out.new_block());
            } else if let Some(dest) = step.dest.filter(|dest| !self.body.variables[dest.var].is_shadow) {
                self.regs_of(dest.var);
            }
        }
    }

    /// Counts the basic block that starts at this step, all at once: only a trap can leave it early, and then no
    /// count is shown. The additions are part of the program, so every tier and pass keeps their sum.
    fn count(&mut self, start: usize) {
        let Some(counter) = self.linker.counter else { return };
        let mut length = 0;
        for opcode in self.body.steps[start..].iter().map_while(Step::opcode) {
            length += 1;
            if opcode.ends_block() || opcode == Opcode::Guard {
                break;
            }
        }
        let before = self.out.value(Op::Load(counter), Type::Int, &[]);
        let after = self.out.binary(BinOp::Add, before, Operand::Int(length));
        self.out.push(Op::Store(counter), None, &[after]);
    }

    fn step(&mut self, index: usize, step: &'a Step<'a>) -> Result<()> {
        match step.kind {
            Kind::Param(ty) => step.dest.map_or(Ok(()), |dest| self.param(dest, ty)),
            Kind::Label(name) => {
                self.out.at(name.loc);
                let block = self.edge_to(index)?;
                self.out.jump(block);
                self.out.block = self.blocks[&index];
                self.enter_label(index);
                self.count(index + 1);
                Ok(())
            }
            Kind::Instr(opcode, instr) => {
                self.out.at(instr.loc);
                let start = Point::end_of(&self.out.func, self.out.block);
                self.instruction(index, opcode, instr, step)?;
                if self.keeps_statements {
                    let (func, block) = (&mut self.out.func, self.out.block);
                    let ends = match opcode.ends_block() {
                        true => Point::leaving(func, block).collect(),
                        false => [Point::end_of(func, block)].into_iter().collect(),
                    };
                    func.statements.push(Statement { loc: instr.loc, start, ends });
                    // Only analysis warns: a run's standard error is where the instruction count goes.
                    let warning = step.dest.and_then(|dest| self.misdeclared(dest, instr));
                    self.linker.program.warnings.extend(warning);
                }
                if opcode.ends_block() {
                    self.out.block = self.out.new_block();
                } else if opcode == Opcode::Guard {
                    self.count(index + 1);
                }
                Ok(())
            }
        }
    }

    fn instruction(
        &mut self,
        index: usize,
        opcode: Opcode,
        instr: &'a Instr,
        step: &'a Step<'a>,
    ) -> Result<()> {
        let args = &step.args[..];
        let dest = || step.dest.expect("`Opcode::of` has checked that there is a result");
        match opcode {
            Opcode::Nop => {}
            Opcode::Const => self.constant(dest(), instr)?,
            Opcode::Scalar(op, from, to) => self.scalar_operation(dest(), op, args, from, to)?,
            Opcode::Not => self.not(dest(), args[0])?,
            Opcode::Id | Opcode::Get | Opcode::Set => self.copy(dest(), args[0])?,
            Opcode::Undef => self.clear(dest()),
            Opcode::Phi => self.phi(dest(), instr, args)?,
            Opcode::Print => self.print(args)?,
            Opcode::Alloc => self.alloc(dest(), instr.allocated(), args[0])?,
            Opcode::PtrAdd => self.ptradd(dest(), args[0], args[1])?,
            Opcode::Load => self.load(dest(), args[0])?,
            Opcode::Store => self.store(args[0], args[1])?,
            Opcode::Free => self.free(args[0])?,
            Opcode::Call => {
                self.forbid_speculation(index, "call is not allowed during speculation");
                self.call(step.dest, instr, args)?;
            }
            Opcode::Ret => {
                self.forbid_speculation(index, "ret is not allowed during speculation");
                self.ret(instr, args)?;
            }
            Opcode::Jmp => {
                let target = self.target(&instr.labels[0])?;
                self.out.jump(target);
            }
            Opcode::Br => {
                let test = [self.scalar(args[0], Ty::Bool)?, 0.into()];
                let (yes, no) = (self.target(&instr.labels[0])?, self.target(&instr.labels[1])?);
                self.out.end(Terminator::branch(Cmp::Ne, test, yes, no, self.out.pos));
            }
            Opcode::Speculate => self.speculate(),
            Opcode::Commit => self.commit(),
            Opcode::Guard => self.guard(args[0], &instr.labels[0])?,
        }
        Ok(())
    }

    /// The block to go to for a label.
    fn target(&mut self, name: &Name) -> Result<BlockId> {
        let labels = &self.body.labels;
        let missing = || unknown("label", name, labels.keys().copied());
        self.edge_to(*labels.get(name.text.as_str()).ok_or_else(missing)?)
    }
}
