//! One procedure, as labels and jumps.

mod calls;
mod checks;
mod expressions;
mod operands;
mod terminators;

use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::list;
use super::names::{Names, Scope, remove_used};
use crate::{BasicBlock, BlockId, Cfg, Flow, Function, Inst, Lanes, Op, OpKind, Reg, Type};
use calls::Held;
use checks::Reads;

/// What a local of the text stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Local {
    Reg(Reg),
    Lane(Reg, Lanes, usize),
    /// Never assigned: a `null` whose type the reader could not infer.
    Null(Type),
    /// Never read.
    Unused(Type),
    /// What the latest call gave for this instruction to read. The first result counts as `CallResult(0)`.
    Outcome(Op, Type),
}

struct Printer<'a> {
    names: &'a Names<'a>,
    func: &'a Function,
    scope: Scope<'a>,
    /// The names of built-ins and declarations that the locals may shadow.
    hidden: &'a FxHashSet<&'a str>,
    locals: FxHashMap<Local, String>,
    declarations: Vec<String>,
    reads: Reads,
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
    let mut hidden: FxHashSet<_> = local_names(func).filter(|name| names.local_may_hide(name)).collect();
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
        |params| format!("fn {}({params}){}", names.functions[func.origin], names.results(signature));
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
        reads: Reads::of(func),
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

impl Printer<'_> {
    fn local(&mut self, local: Local) -> String {
        let declare = || {
            let (hint, ty) = match local {
                Local::Reg(reg) => ("t", self.func.regs[reg].ty),
                Local::Lane(_, lanes, _) => ("lane", lanes.scalar()),
                Local::Null(ty) => ("null", ty),
                Local::Unused(ty) => ("unused", ty),
                Local::Outcome(Op::Threw, ty) => ("threw", ty),
                Local::Outcome(Op::Caught, ty) => ("caught", ty),
                Local::Outcome(_, ty) => ("result", ty),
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

    fn block(&mut self, block: &BasicBlock, next: Option<BlockId>) -> Vec<String> {
        let (insts, is_checked) = self.reads.shown(block);
        let (mut lines, mut held) = (Vec::new(), Held::new());
        for (index, inst) in insts.iter().enumerate() {
            if let Op::Call(callee) = inst.op {
                held = self.call_statement(callee, &insts[index..], &mut lines);
            } else if inst.kind() == OpKind::Outcome {
                lines.extend(self.outcome(inst, &held));
            } else {
                lines.push(self.statement(inst, is_checked[index]));
            }
        }
        let last = insts.last();
        // With nothing after it, this call might read back as a tail call.
        if last.is_some_and(|inst| matches!(inst.op, Op::Call(_)) && inst.dst.is_none())
            && self.names.program.result_type(self.func).is_none()
        {
            lines.push(format!("{} = 0;", self.local(Local::Unused(Type::Int))));
        }
        if !(block.end.flow == Flow::Unreachable && last.is_some_and(|inst| inst.op == Op::Throw)) {
            self.terminator(&block.end, next, &mut lines);
        }
        lines
    }

    /// `is_checked` says that the instruction stands for a check as well.
    fn statement(&mut self, inst: &Inst, is_checked: bool) -> String {
        if let Some(statement) = self.vector_statement(inst) {
            return format!("{statement};  // at once");
        }
        let is_access = inst.address().is_some() && inst.needs_guard();
        let note = if matches!(inst.op, Op::FrameBlock(_) | Op::FrameStruct(_)) {
            "  // in the frame"
        } else if matches!(inst.op, Op::SharedLiteral(_)) {
            "  // shared"
        } else if (is_access || matches!(inst.op, Op::As(_))) && inst.proven && !is_checked {
            "  // proven"
        } else {
            ""
        };
        // A destination is declared before the operands.
        _ = inst.dst.map(|dst| self.local(Local::Reg(dst)));
        let value = self.expression(inst);
        match inst.dst {
            Some(dst) => format!("{};{note}", self.assignment(dst, value, self.computed_type(inst.op))),
            None => format!("{value};{note}"),
        }
    }
}
