//! Checks one Bril function and lowers it. Every variable has one type, and registers of its own.

use std::collections::HashMap;

use super::emit::Emitter;
use super::support::{Linker, WRITE};
use super::syntax::{Func, Instr, Item, Literal, Name, Result, Ty, fail, unknown};
use super::{opcode::Opcode, syntax::Scope};
use crate::diagnostic::SHOWN;
use crate::{
    BinOp, BlockId, BlockType, Callee, Cmp, Diagnostic, Op, Operand, Point, Reg, RegInfo, Space, Statement,
    Terminator, Type,
};

/// Fills in the function's body, and gives its errors.
pub(super) fn function<'a>(
    linker: &'a mut Linker,
    scope: &'a Scope<'a>,
    source: &'a Func,
    statements: bool,
) -> Vec<Diagnostic> {
    let id = scope[source.name.text.as_str()].0;
    let out = Emitter::new(linker.program.functions[id].clone());
    let mut lowering =
        Lowering { linker, scope, source, out, variables: Default::default(), labels: Default::default() };
    if let Err(error) = lowering.declare() {
        return vec![error];
    }
    lowering.count(&source.items);
    let errors = source.items.iter().enumerate().filter_map(|(index, item)| {
        let lowered = lowering.item(item, statements);
        if matches!(item, Item::Label(_)) {
            lowering.count(&source.items[index + 1..]);
        }
        lowered.err()
    });
    let errors = errors.take(SHOWN).collect();
    let Lowering { linker, mut out, .. } = lowering;
    out.at(source.name.loc);
    if source.result.is_some() {
        linker.assert(&mut out, 0.into(), "the function ended without returning a value");
    } else {
        out.ret(&[]);
    }
    linker.program.functions[id] = out.func;
    errors
}

#[derive(Clone)]
struct Variable {
    ty: Ty,
    regs: Vec<Reg>,
}

impl Variable {
    fn operands(&self) -> Vec<Operand> {
        self.regs.iter().map(|&reg| reg.into()).collect()
    }
}

/// What a pointer points to, its blocks and its offset.
type Pointer = (Ty, Vec<(BlockType, Reg)>, Reg);

struct Lowering<'a> {
    linker: &'a mut Linker,
    scope: &'a Scope<'a>,
    source: &'a Func,
    out: Emitter,
    /// By name, and by whether it is the shadow that `set` writes and `get` reads.
    variables: HashMap<(&'a str, bool), Variable>,
    labels: HashMap<&'a str, BlockId>,
}

impl<'a> Lowering<'a> {
    fn declare(&mut self) -> Result<()> {
        for (name, ty) in &self.source.params {
            if self.variables.contains_key(&(name.text.as_str(), false)) {
                return fail(name.loc, format!("two parameters are named `{}`", name.text));
            }
            let regs = self.define(name, false, *ty)?.regs;
            self.out.func.params.extend(regs);
        }
        for item in &self.source.items {
            match item {
                Item::Label(name) => {
                    if self.labels.insert(&name.text, self.out.new_block()).is_some() {
                        return fail(name.loc, format!("`.{}` is defined twice", name.text));
                    }
                }
                Item::Instr(instr) => {
                    let Some(name) = &instr.dest else { continue };
                    let Some(ty) = instr.ty.or_else(|| instr.value.as_ref().map(Literal::natural_type))
                    else {
                        return fail(name.loc, format!("`{}` needs a type", name.text));
                    };
                    self.define(name, false, ty)?;
                }
            }
        }
        Ok(())
    }

    fn define(&mut self, name: &'a Name, shadow: bool, ty: Ty) -> Result<Variable> {
        let variable = self.variables.entry((&name.text, shadow)).or_insert_with(|| {
            let regs = self.linker.parts(ty).into_iter().enumerate().map(|(index, ty)| {
                let part = if index == 0 { String::new() } else { format!("_{index}") };
                let name = format!("{}{}{part}", name.text, if shadow { "_shadow" } else { "" });
                self.out.func.regs.push(RegInfo { ty, name: Some(name.into()), is_spilled: false })
            });
            Variable { ty, regs: regs.collect() }
        });
        if variable.ty != ty {
            return fail(name.loc, format!("`{}` has type {ty} here, but {} before", name.text, variable.ty));
        }
        Ok(variable.clone())
    }

    fn variable(&self, name: &Name) -> Result<Variable> {
        let found = self.variables.get(&(name.text.as_str(), false)).cloned();
        found.ok_or_else(|| unknown("variable", name, self.variables.keys().map(|key| key.0)))
    }

    fn typed(&self, name: &Name, ty: Ty) -> Result<Variable> {
        match self.variable(name)? {
            found if found.ty == ty => Ok(found),
            found => fail(name.loc, format!("`{}` has type {}, but {ty} is needed", name.text, found.ty)),
        }
    }

    fn scalar(&self, name: &Name, ty: Ty) -> Result<Operand> {
        Ok(self.typed(name, ty)?.regs[0].into())
    }

    fn pointer(&self, name: &Name) -> Result<Pointer> {
        let Variable { ty, regs } = self.variable(name)?;
        let Some(pointee) = ty.pointee() else {
            return fail(name.loc, format!("`{}` has type {ty}, but a pointer is needed", name.text));
        };
        let blocks = regs.iter().filter_map(|&reg| match self.out.func.regs[reg].ty {
            Type::Block(block) => Some((block, reg)),
            _ => None,
        });
        Ok((pointee, blocks.collect(), regs[regs.len() - 1]))
    }

    fn label(&self, name: &Name) -> Result<BlockId> {
        self.labels
            .get(name.text.as_str())
            .copied()
            .ok_or_else(|| unknown("label", name, self.labels.keys().copied()))
    }

    fn copy(&mut self, to: &[Reg], from: &[Reg]) {
        to.iter().zip(from).for_each(|(&to, &from)| self.out.push(Op::Copy, Some(to), &[from.into()]));
    }

    /// Counts the basic block that starts `items`, all at once: only a trap can leave it early, and then no count
    /// is shown. The additions are part of the program, so every tier and pass keeps their sum.
    fn count(&mut self, items: &[Item]) {
        let Some(counter) = self.linker.counter else { return };
        let mut length = 0;
        for item in items {
            let Item::Instr(instr) = item else { break };
            length += 1;
            if Opcode::of(instr).is_ok_and(Opcode::ends_block) {
                break;
            }
        }
        let before = self.out.value(Op::Load(counter), Type::Int, &[]);
        let after = self.out.binary(BinOp::Add, before, Operand::Int(length));
        self.out.push(Op::Store(counter), None, &[after]);
    }

    fn item(&mut self, item: &'a Item, keeps_statements: bool) -> Result<()> {
        match item {
            Item::Label(name) => {
                let block = self.label(name)?;
                self.out.end(Terminator::jump(block, name.loc.into()));
                self.out.block = block;
                Ok(())
            }
            Item::Instr(instr) => {
                self.out.at(instr.loc);
                let block = self.out.block;
                let start = Point::end_of(&self.out.func, block);
                match (Opcode::of(instr)?, &instr.dest) {
                    (Opcode::Call, _) => self.call(instr),
                    (opcode, Some(dest)) => self.value(opcode, instr, dest),
                    (opcode, None) => self.effect(opcode, instr),
                }?;
                if keeps_statements {
                    let func = &mut self.out.func;
                    let ends = match self.out.block == block {
                        true => [Point::end_of(func, block)].into_iter().collect(),
                        false => Point::leaving(func, block).collect(),
                    };
                    func.statements.push(Statement { loc: instr.loc, start, ends });
                }
                Ok(())
            }
        }
    }

    fn value(&mut self, opcode: Opcode, instr: &Instr, dest: &'a Name) -> Result<()> {
        let (Variable { ty, regs }, args) = (self.variable(dest)?, &instr.args);
        match opcode {
            Opcode::Const => match instr.value.as_ref().and_then(|value| value.constant(ty)) {
                Some(value) => self.out.push(Op::Copy, Some(regs[0]), &[value]),
                None => return fail(instr.op.loc, format!("this is no constant of type {ty}")),
            },
            Opcode::Scalar(op, from, to) => {
                self.typed(dest, to)?;
                let args = args.iter().map(|arg| self.scalar(arg, from)).collect::<Result<Vec<_>>>()?;
                if to == Ty::Char {
                    self.check_character(args[0]);
                }
                self.out.push(op, Some(regs[0]), &args);
            }
            Opcode::Not => {
                self.typed(dest, Ty::Bool)?;
                let args = [self.scalar(&args[0], Ty::Bool)?, 0.into()];
                self.out.push(Op::Binary(BinOp::Cmp(Cmp::Eq)), Some(regs[0]), &args);
            }
            Opcode::Id => self.copy(&regs, &self.typed(&args[0], ty)?.regs),
            Opcode::Get => self.define(dest, true, ty).map(|shadow| self.copy(&regs, &shadow.regs))?,
            Opcode::Undef => {
                for reg in regs {
                    self.out.push(Op::Copy, Some(reg), &[Operand::zero(self.out.func.regs[reg].ty)]);
                }
            }
            Opcode::Alloc => {
                let (_, blocks, offset) = self.pointer(dest)?;
                let length = self.scalar(&args[0], Ty::Int)?;
                self.linker.assert(&mut self.out, length, "alloc needs a positive number of cells");
                blocks
                    .into_iter()
                    .for_each(|(block, reg)| self.out.push(Op::NewBlock(block), Some(reg), &[length]));
                self.out.push(Op::Copy, Some(offset), &[0.into()]);
            }
            Opcode::PtrAdd => {
                let (offset, from) = (self.pointer(dest)?.2, self.typed(&args[0], ty)?.regs);
                let (last, step) = (from.len() - 1, self.scalar(&args[1], Ty::Int)?);
                self.copy(&regs, &from[..last]);
                self.out.push(Op::Binary(BinOp::Add), Some(offset), &[from[last].into(), step]);
            }
            Opcode::Load => {
                let (pointee, blocks, offset) = self.pointer(&args[0])?;
                for ((block, reg), part) in blocks.into_iter().zip(self.typed(dest, pointee)?.regs) {
                    self.out.push(Op::Load(Space::Cell(block)), Some(part), &[reg.into(), offset.into()]);
                }
            }
            _ => return fail(dest.loc, format!("`{}` gives no value", instr.op.text)),
        }
        Ok(())
    }

    fn check_character(&mut self, code: Operand) {
        let page = self.out.binary(BinOp::UShr, code, 11);
        let in_range = self.out.compare(Cmp::Lt, page, 0x11_0000 >> 11);
        let no_surrogate = self.out.compare(Cmp::Ne, page, 0xD800 >> 11);
        let valid = self.out.binary(BinOp::And, in_range, no_surrogate);
        self.linker.assert(&mut self.out, valid, "int2char needs the code of a character");
    }

    fn effect(&mut self, opcode: Opcode, instr: &'a Instr) -> Result<()> {
        let (args, labels, pos) = (&instr.args, &instr.labels, self.out.pos);
        match opcode {
            Opcode::Nop => {}
            Opcode::Print => self.print(args)?,
            Opcode::Set => {
                let value = self.variable(&args[1])?;
                self.define(&args[0], true, value.ty).map(|shadow| self.copy(&shadow.regs, &value.regs))?;
            }
            Opcode::Store => {
                let (pointee, blocks, offset) = self.pointer(&args[0])?;
                for ((block, reg), part) in blocks.into_iter().zip(self.typed(&args[1], pointee)?.regs) {
                    self.out.push(
                        Op::Store(Space::Cell(block)),
                        None,
                        &[reg, offset, part].map(Operand::Reg),
                    );
                }
            }
            Opcode::Free => {
                let (_, blocks, offset) = self.pointer(&args[0])?;
                let at_start = self.out.compare(Cmp::Eq, offset.into(), 0);
                self.linker.assert(
                    &mut self.out,
                    at_start,
                    "free needs a pointer to the start of an allocation",
                );
                blocks
                    .into_iter()
                    .for_each(|(block, reg)| self.out.push(Op::Free(block), None, &[reg.into()]));
            }
            Opcode::Jmp => self.out.end(Terminator::jump(self.label(&labels[0])?, pos)),
            Opcode::Br => {
                let test = [self.scalar(&args[0], Ty::Bool)?, 0.into()];
                self.out.end(Terminator::branch(
                    Cmp::Ne,
                    test,
                    self.label(&labels[0])?,
                    self.label(&labels[1])?,
                    pos,
                ));
            }
            Opcode::Ret => match (self.source.result, &args[..]) {
                (None, []) => self.out.ret(&[]),
                (Some(ty), [value]) => {
                    let regs = self.typed(value, ty)?.regs;
                    for &reg in &regs[1..] {
                        self.out.push(
                            Op::Store(self.linker.returned(self.out.func.regs[reg].ty)),
                            None,
                            &[reg.into()],
                        );
                    }
                    self.out.ret(&[regs[0].into()]);
                }
                (None, _) => return fail(instr.loc, "this function returns no value"),
                (Some(ty), _) => {
                    return fail(instr.loc, format!("this function returns one value, of type {ty}"));
                }
            },
            _ => return fail(instr.loc, format!("`{}` needs a variable for its result", instr.op.text)),
        }
        if opcode.ends_block() {
            self.out.block = self.out.new_block();
        }
        Ok(())
    }

    fn call(&mut self, instr: &Instr) -> Result<()> {
        let name = &instr.funcs[0];
        let missing = || unknown("function", name, self.scope.keys().copied());
        let (id, callee) = *self.scope.get(name.text.as_str()).ok_or_else(missing)?;
        let (wanted, given) = (callee.params.len(), instr.args.len());
        if wanted != given {
            return fail(name.loc, format!("`@{}` takes {wanted} argument(s), not {given}", name.text));
        }
        let mut args = Vec::new();
        for (arg, &(_, ty)) in instr.args.iter().zip(&callee.params) {
            args.extend(self.typed(arg, ty)?.operands());
        }
        let regs = match (&instr.dest, callee.result) {
            (None, _) => Vec::new(),
            (Some(dest), Some(ty)) => self.typed(dest, ty)?.regs,
            (Some(_), None) => return fail(name.loc, format!("`@{}` returns no value", name.text)),
        };
        self.out.push(Op::Call(Callee::Direct(id)), regs.first().copied(), &args);
        for &reg in regs.iter().skip(1) {
            self.out.push(Op::Load(self.linker.returned(self.out.func.regs[reg].ty)), Some(reg), &[]);
        }
        Ok(())
    }

    fn print(&mut self, args: &[Name]) -> Result<()> {
        if let Ok(ints) = args.iter().map(|arg| self.scalar(arg, Ty::Int)).collect::<Result<Vec<_>>>() {
            self.out.push(Op::Write { line: true }, None, &ints);
            return Ok(());
        }
        for (index, arg) in args.iter().enumerate() {
            let value = self.variable(arg)?;
            let (op, parts) = match value.ty {
                Ty::Int => (WRITE, value.operands()),
                Ty::Char => (Op::WriteChar, value.operands()),
                Ty::Ptr(..) => (WRITE, vec![self.linker.text("[object Object]")]),
                ty => (Op::Call(Callee::Direct(self.linker.writer(ty))), value.operands()),
            };
            self.out.push(op, None, &parts);
            self.out.push(WRITE, None, &[self.linker.text(if index + 1 < args.len() { " " } else { "\n" })]);
        }
        Ok(())
    }
}
