//! One procedure, as labels and jumps.

mod expressions;
mod terminators;

use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::list;
use super::names::{Names, Scope, remove_used};
use crate::{
    Address, BasicBlock, BlockId, Cfg, Check, CheckView, Function, Guard, Inst, Lanes, Op, OpView, Operand,
    Reg, Space, Type,
};

/// What a local of the text stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Local {
    Reg(Reg),
    Lane(Reg, Lanes, usize),
    /// Never assigned: a `null` whose type the reader could not infer.
    Null(Type),
    /// Never read.
    Unused,
}

struct Printer<'a> {
    names: &'a Names<'a>,
    func: &'a Function,
    scope: Scope<'a>,
    /// The names of built-ins and declarations that the locals may shadow.
    hidden: &'a FxHashSet<&'a str>,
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
    // A local may shadow a built-in or a declaration that this procedure does not use. A first printing finds which.
    let mut hidden: FxHashSet<_> = local_names(func).filter(|name| names.may_hide(name)).collect();
    let budget = names.budget.get();
    let cautious = listing_hiding(names, func, &FxHashSet::default());
    if !hidden.is_empty() {
        cautious.blocks.iter().flat_map(|block| &block.2).for_each(|line| remove_used(&mut hidden, line));
    }
    if hidden.is_empty() {
        return cautious;
    }
    names.budget.set(budget);
    listing_hiding(names, func, &hidden)
}

fn local_names(func: &Function) -> impl Iterator<Item = &str> {
    func.regs.values().filter_map(|reg| reg.name.as_deref())
}

fn listing_hiding(names: &Names<'_>, func: &Function, hidden: &FxHashSet<&str>) -> Listing {
    let signature = names.program.types.signature(func.sig);
    let header =
        |params| format!("fn {}({params}){}", names.functions[func.origin], names.result(signature.result));
    if func.is_extern() {
        let params =
            signature.params.iter().enumerate().map(|(index, &ty)| format!("p{index}: {}", names.ty(ty)));
        return Listing { header: header(list(params)), declarations: Vec::new(), blocks: Vec::new() };
    }
    let mut p = Printer {
        names,
        func,
        scope: Scope::keeping(local_names(func)),
        hidden,
        locals: Default::default(),
        declarations: Default::default(),
        read: read_registers(func),
        jumped_to: Default::default(),
    };
    func.params.iter().for_each(|&param| _ = p.local(Local::Reg(param)));
    let header = header(list(p.declarations.drain(..)));
    let cfg = Cfg::new(func);
    // Cold blocks go last, as in the machine code.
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
            // The length is the middle one of an index check's three operands.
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

/// Whether `next`, read back as text, starts by making this very check, so that the check need not be printed.
fn implies(next: &Inst, check: &Inst) -> bool {
    let Some(check) = check.check() else { return false };
    match (next.op.effects().guard, next.view()) {
        (Guard::None, _) => false,
        (Guard::Divisor, _) => next.divisor().map(CheckView::Divisor) == Some(check),
        (Guard::NotNull, _) => check == CheckView::Null(next.args[0]),
        (Guard::CurrentLength, _) => {
            matches!(next.check(), Some(CheckView::Index { block, .. }) if check == CheckView::Null(block))
        }
        (Guard::Cells(..), OpView::Load(address) | OpView::Store(address, _)) => match check {
            CheckView::Null(object) => address.object() == Some(object),
            CheckView::Address(index) => address == Address::Memory { index },
            CheckView::Index { index, block, .. } => {
                (address.object(), address.index()) == (Some(block), Some(index))
            }
            CheckView::Live(_) | CheckView::Divisor(_) | CheckView::Assert { .. } => false,
        },
        // An access to several cells is printed as several accesses.
        (Guard::Cells(..), _) => false,
    }
}

impl Printer<'_> {
    fn local(&mut self, local: Local) -> String {
        let declare = || {
            let (hint, ty) = match local {
                Local::Reg(reg) => ("t", self.func.regs[reg].ty),
                Local::Lane(_, lanes, _) => ("lane", lanes.scalar()),
                Local::Null(ty) => ("null", ty),
                Local::Unused => ("unused", Type::Int),
            };
            let own = if let Local::Reg(reg) = local { self.func.regs[reg].name.as_deref() } else { None };
            let is_reserved = |name: &str| self.names.is_outer(name) && !self.hidden.contains(name);
            let name = match own {
                Some(own) => self.scope.claim(own, is_reserved),
                None => self.scope.generate(hint, is_reserved),
            };
            self.declarations.push(format!("{}: {}", self.names.mention(&name), self.names.ty(ty)));
            name
        };
        self.names.mention(self.locals.entry(local).or_insert_with(declare))
    }

    fn operands(&mut self, operands: &[Operand]) -> Vec<String> {
        let operand = |&operand: &Operand| match operand {
            Operand::Reg(reg) => self.local(Local::Reg(reg)),
            Operand::Null(ty) => self.local(Local::Null(ty)),
            Operand::Int(_) | Operand::Float(_) | Operand::Func(_) | Operand::Text(_) => {
                self.names.constant(operand)
            }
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
                let note = if matches!(inst.op, Op::FrameBlock(_) | Op::FrameStruct(_)) {
                    "  // in the frame"
                } else if is_access && inst.proven && !was_checked {
                    "  // proven"
                } else {
                    ""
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
}
