//! One procedure, as labels and jumps.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::names::{Names, Scope};
use super::{list, vectors};
use crate::{
    BasicBlock, BinOp, BlockId, Callee, Cfg, Check, Edge, FloatStyle, Flow, Function, Inst, Op, Operand, Reg,
    Space, Terminator, Type,
};

/// What a local of the text stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Local {
    Reg(Reg),
    Lane(Reg, usize),
    /// Never assigned: a `null` whose type the reader could not infer.
    Null(Type),
    /// Never read.
    Unused,
}

struct Printer<'a> {
    names: &'a Names<'a>,
    func: &'a Function,
    scope: Scope,
    locals: FxHashMap<Local, String>,
    declarations: Vec<String>,
    /// The registers that something reads, other than as an index check's length, which the text leaves out.
    read: SecondaryMap<Reg, bool>,
    jumped_to: SecondaryMap<BlockId, bool>,
}

/// A procedure's text in parts.
pub(super) struct Listing {
    /// From `fn` to the result's type.
    pub(super) header: String,
    pub(super) declarations: Vec<String>,
    /// The reachable blocks, each with whether it needs its label, and its lines.
    pub(super) blocks: Vec<(BlockId, bool, Vec<String>)>,
}

pub(super) fn listing(names: &Names<'_>, func: &Function) -> Listing {
    let signature = names.program.types.signature(func.sig);
    let header =
        |params| format!("fn {}({params}){}", names.functions[func.origin], names.result(signature.result));
    if func.is_extern() {
        let params =
            signature.params.iter().enumerate().map(|(index, &ty)| format!("p{index}: {}", names.ty(ty)));
        return Listing { header: header(list(params)), declarations: Vec::new(), blocks: Vec::new() };
    }
    let (scope, locals, declarations, jumped_to) = Default::default();
    let mut p = Printer { names, func, scope, locals, declarations, read: read_registers(func), jumped_to };
    func.params.iter().for_each(|&param| _ = p.local(Local::Reg(param)));
    let header = header(list(p.declarations.drain(..)));
    let cfg = Cfg::new(func);
    // As in the machine code.
    let mut order = cfg.order().to_vec();
    order[1..].sort_by_key(|&id| func.blocks[id].cold);
    let blocks = order
        .iter()
        .enumerate()
        .map(|(rank, &id)| (id, p.block(&func.blocks[id], order.get(rank + 1).copied())));
    let blocks: Vec<_> = blocks.collect();
    let blocks = blocks.into_iter().map(|(id, lines)| (id, p.jumped_to[id], lines)).collect();
    Listing { header, declarations: p.declarations, blocks }
}

pub(super) fn print(names: &Names<'_>, func: &Function) -> String {
    let Listing { header, declarations, blocks } = listing(names, func);
    if func.is_extern() {
        return format!("extern {header};\n");
    }
    let mut out = header + " {\n";
    out.extend(declarations.iter().map(|declaration| format!("    {declaration};\n")));
    for (id, is_labelled, lines) in blocks {
        out.extend(is_labelled.then(|| format!("{id}:\n")));
        out.extend(lines.iter().map(|line| format!("    {line}\n")));
    }
    out + "}\n"
}

fn read_registers(func: &Function) -> SecondaryMap<Reg, bool> {
    let mut read = SecondaryMap::new();
    for block in func.blocks.values() {
        let shown = block.insts.iter().flat_map(|inst| {
            inst.args.iter().step_by(if inst.op == Op::Check(Check::Index) { 2 } else { 1 })
        });
        let moved = block.end.edges.iter().flat_map(|edge| &edge.moves).map(|(_, value)| value);
        shown
            .chain(&block.end.args)
            .chain(moved)
            .filter_map(|operand| operand.reg())
            .for_each(|reg| read[reg] = true);
    }
    read
}

/// Whether the text of `next` starts with this very check.
fn implies(next: &Inst, check: &Inst) -> bool {
    let (Op::Check(kind), subject) = (check.op, check.args.first()) else { return false };
    match (kind, next.op) {
        (Check::Null, Op::Check(Check::Index)) => next.args.get(2) == subject,
        (Check::Index, Op::Load(Space::Cell(_)) | Op::Store(Space::Cell(_))) => {
            next.args[..2] == [check.args[2], check.args[0]]
        }
        (Check::Divisor, Op::Binary(op)) => op.divides() && next.args.get(1) == subject,
        (Check::Null, Op::Load(_) | Op::Store(_) | Op::Call(_) | Op::Check(Check::Live))
        | (Check::Address, Op::Load(Space::Memory) | Op::Store(Space::Memory)) => {
            next.needs_guard() && next.args.first() == subject
        }
        _ => false,
    }
}

impl Printer<'_> {
    fn local(&mut self, local: Local) -> String {
        let declare = || {
            let (wish, ty) = match local {
                Local::Reg(reg) => {
                    (self.func.regs[reg].name.as_deref().unwrap_or("t"), self.func.regs[reg].ty)
                }
                Local::Lane(reg, _) => match self.func.regs[reg].ty {
                    Type::Vector(lanes) => ("lane", lanes.scalar()),
                    ty => ("lane", ty),
                },
                Local::Null(ty) => ("null", ty),
                Local::Unused => ("unused", Type::Int),
            };
            let name = self.scope.claim(wish, &self.names.scope);
            self.declarations.push(format!("{name}: {}", self.names.ty(ty)));
            name
        };
        self.locals.entry(local).or_insert_with(declare).clone()
    }

    fn operands(&mut self, operands: &[Operand]) -> Vec<String> {
        let operand = |&operand: &Operand| match operand {
            Operand::Reg(reg) => self.local(Local::Reg(reg)),
            Operand::Null(ty) => self.local(Local::Null(ty)),
            _ => self.names.constant(operand),
        };
        operands.iter().map(operand).collect()
    }

    fn block(&mut self, block: &BasicBlock, next: Option<BlockId>) -> Vec<String> {
        let is_hidden = |inst: &Inst| {
            inst.is_pure()
                && matches!((inst.op, inst.dst), (Op::Load(Space::Length(_)), Some(dst)) if !self.read[dst])
        };
        let insts: Vec<_> = block.insts.iter().filter(|inst| !is_hidden(inst)).collect();
        let mut lines = Vec::new();
        let mut is_checked = false;
        for (index, inst) in insts.iter().enumerate() {
            let was_checked = std::mem::replace(
                &mut is_checked,
                insts.get(index + 1).is_some_and(|next| implies(next, inst)),
            );
            if let Some(statement) = self.wide_statement(inst) {
                lines.push(format!("{statement};  // at once"));
            } else if !is_checked {
                let is_access = matches!(inst.op, Op::Load(_) | Op::Store(_)) && inst.needs_guard();
                let note = match inst.op {
                    Op::FrameBlock(_) | Op::FrameStruct(_) => "  // in the frame",
                    _ if is_access && inst.proven && !was_checked => "  // proven",
                    _ => "",
                };
                let target = inst.dst.map(|dst| self.local(Local::Reg(dst)) + " = ").unwrap_or_default();
                lines.push(format!("{target}{};{note}", self.expression(inst)));
            }
        }
        // With nothing after it, this call might read back as a tail call.
        if insts.last().is_some_and(|inst| matches!(inst.op, Op::Call(_)) && inst.dst.is_none())
            && self.names.program.result_type(self.func).is_none()
        {
            lines.push(format!("{} = 0;", self.local(Local::Unused)));
        }
        self.terminator(&block.end, next, &mut lines);
        lines
    }

    /// A vector's lanes, or a scalar alone.
    fn lanes(&mut self, operand: Operand) -> Vec<String> {
        match operand.reg().map(|reg| (reg, self.func.regs[reg].ty)) {
            Some((reg, Type::Vector(lanes))) => {
                (0..lanes.count()).map(|at| self.local(Local::Lane(reg, at))).collect()
            }
            _ => self.operands(&[operand]),
        }
    }

    /// The text of an instruction on several cells or lanes.
    fn wide_statement(&mut self, inst: &Inst) -> Option<String> {
        let gives_vector = inst.dst.is_some_and(|dst| matches!(self.func.regs[dst].ty, Type::Vector(_)));
        (gives_vector || matches!(inst.op, Op::Vector(..) | Op::StoreBytes(_))).then_some(())?;
        let args: Vec<_> = inst.args.iter().map(|&arg| self.lanes(arg)).collect();
        let dst = inst.dst.map(|dst| self.lanes(dst.into())).unwrap_or_default();
        let cell = |distance: usize| match inst.accessed_space() {
            Some(Space::Memory) => format!("M[{} + {distance}]", args[0][0]),
            _ => format!("{}[{} + {distance}]", args[0][0], args[1][0]),
        };
        Some(match inst.op {
            Op::Vector(lanes, op) => vectors::statement(lanes, op, &dst, &args, cell),
            Op::StoreBytes(count) => {
                let places: Vec<_> = (0..count.into()).map(cell).collect();
                vectors::assignment(&places, |at| format!("{} >> {}", args[2][0], 8 * at))
            }
            _ => vectors::assignment(&dst, |at| args[0][at].clone()),
        })
    }

    fn expression(&mut self, inst: &Inst) -> String {
        let (names, a) = (self.names, self.operands(&inst.args));
        let call = |name: &str| format!("{name}({})", a.join(", "));
        match inst.op {
            Op::Copy | Op::NewString => a[0].clone(),
            Op::Unary(op) => op.spell(&a[0]),
            Op::Binary(op) => op.spell(&a[0], &a[1]),
            Op::Select => format!("{} ? {} : {}", a[0], a[1], a[2]),
            Op::Load(Space::Length(_)) if !inst.proven => call("len"),
            Op::Load(space) => self.place(space, &a),
            Op::Store(space) => format!("{} = {}", self.place(space, &a), a[space.address_len()]),
            Op::StoreBytes(_) | Op::Vector(..) => unreachable!("it has a wide statement"),
            Op::Check(Check::Null) => call("check_null"),
            Op::Check(Check::Live) => format!("{} = {}", self.local(Local::Unused), call("len")),
            Op::Check(Check::Index) => format!("check_index({}, {})", a[2], a[0]),
            Op::Check(Check::Address) => call("check_address"),
            Op::Check(Check::Divisor) => call("check_divisor"),
            Op::Check(Check::Assert) => call("assert"),
            Op::NewBlock(block) | Op::FrameBlock(block) => {
                call(&format!("new<{}>", names.ty(names.program.types.cell(block))))
            }
            Op::NewStruct(id) | Op::FrameStruct(id) => {
                let fields = names.program.types.structs[id].fields.iter().zip(&a);
                let fields = list(fields.map(|(field, value)| format!("{}: {value}", field.name)));
                format!("new {} {{ {fields} }}", names.ty(Type::Struct(id)))
            }
            Op::Free(_) => call("free"),
            Op::Fill(_) => call("fill"),
            Op::CopyCells(_) => call("copy"),
            Op::Call(callee) => self.call(callee, &a),
            Op::Write { line } => call(if line { "print" } else { "write" }),
            Op::WriteChar => call("write_char"),
            Op::WriteFloat(FloatStyle::Fixed) => call("write_fixed"),
            Op::WriteFloat(FloatStyle::Exponent) => call("write_exponent"),
            Op::ReadByte => call("read_byte"),
            Op::Fork(callee) => format!("fork {}", self.call(callee, &a)),
            Op::Join => "join".into(),
            Op::Fuel => "nop /* fuel */".into(),
            Op::Acquire(lock) => format!("acquire({})", names.locks[lock]),
            Op::Release(lock) => format!("release({})", names.locks[lock]),
        }
    }

    fn place(&self, space: Space, a: &[String]) -> String {
        match space {
            Space::Global(global) => self.names.globals[global].clone(),
            Space::Memory => format!("M[{}]", a[0]),
            Space::Cell(_) => format!("{}[{}]", a[0], a[1]),
            Space::Field(id, field) => {
                format!("{}.{}", a[0], self.names.program.types.structs[id].fields[field as usize].name)
            }
            Space::Length(_) => format!("raw_len({})", a[0]),
        }
    }

    fn call(&self, callee: Callee, a: &[String]) -> String {
        match callee {
            Callee::Direct(id) => format!("{}({})", self.names.functions[id], a.join(", ")),
            Callee::Indirect(_) => format!("{}({})", a[0], a[1..].join(", ")),
        }
    }

    fn terminator(&mut self, end: &Terminator, next: Option<BlockId>, lines: &mut Vec<String>) {
        let a = self.operands(&end.args);
        let falls = |edge: &Edge| Some(edge.target) == next && edge.moves.is_empty();
        match &end.flow {
            Flow::Jump => lines.extend((!falls(&end.edges[0])).then(|| self.edge(&end.edges[0]))),
            &Flow::Branch(cmp) => {
                let negated = cmp.negated().filter(|_| falls(&end.edges[0]));
                let taken = &end.edges[usize::from(negated.is_some())];
                let other = &end.edges[usize::from(negated.is_none())];
                lines.push(format!(
                    "if ({}) {}",
                    BinOp::Cmp(negated.unwrap_or(cmp)).spell(&a[0], &a[1]),
                    self.edge(taken)
                ));
                lines.extend((!falls(other)).then(|| self.edge(other)));
            }
            Flow::Switch(cases) => {
                lines.push(format!("switch ({}) {{", a[0]));
                let labels = cases.iter().map(|case| format!("case {case}")).chain(["default".into()]);
                lines.extend(
                    labels.zip(&end.edges).map(|(label, edge)| format!("    {label}: {}", self.edge(edge))),
                );
                lines.push("}".into());
            }
            Flow::Return => {
                lines.push(a.first().map_or("return;".into(), |value| format!("return {value};")))
            }
            &Flow::TailCall(callee) => match self.names.program.result_type(self.func) {
                Some(_) => lines.push(format!("return {};", self.call(callee, &a))),
                None => lines.extend([self.call(callee, &a) + ";", "return;".into()]),
            },
            Flow::Unreachable => lines.push("assert(0);  // unreachable".into()),
        }
    }

    fn edge(&mut self, edge: &Edge) -> String {
        self.jumped_to[edge.target] = true;
        if edge.moves.is_empty() {
            return format!("goto {};", edge.target);
        }
        let (places, values): (Vec<_>, Vec<_>) =
            edge.moves.iter().map(|&(dst, value)| (Operand::Reg(dst), value)).unzip();
        format!(
            "{{ {} = {}; goto {}; }}",
            self.operands(&places).join(", "),
            self.operands(&values).join(", "),
            edge.target
        )
    }
}
