//! Checks one procedure and lowers it to source form.

mod builtin_calls;
pub(super) mod builtins;
mod calls;
mod exceptions;
mod expr;
mod locals;
mod lookalikes;
mod places;
mod stmt;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Result;
use super::ast::Procedure;
use super::guess::Locals;
use super::scope::{Scope, duplicate};
use super::value::Value;
use crate::{
    BlockId, Flow, FuncId, Function, Inst, Loc, Op, Operand, Operands, Point, Reg, Statement, Terminator,
    Type,
};

struct Lowering<'a, 's> {
    scope: &'a mut Scope<'s>,
    func: Function,
    results: calls::ResultTypes,
    locals: Locals<'a, 's>,
    labels: FxHashMap<&'s str, BlockId>,
    /// The block being filled; none just after a terminator.
    current: Option<BlockId>,
    /// The blocks in text order.
    placed: Vec<BlockId>,
    on_break: Option<BlockId>,
    on_continue: Option<BlockId>,
    handler: Option<exceptions::Handler>,
    keeps_statements: bool,
}

/// Gives the declared procedure `id` its registers and code.
pub(super) fn procedure<'s>(
    scope: &mut Scope<'s>,
    id: FuncId,
    procedure: &Procedure<'s>,
    statements: bool,
) -> Result<()> {
    let func = scope.program.functions[id].clone();
    let signature = scope.program.types.signature(func.sig).clone();
    let mut this = Lowering {
        scope,
        func,
        results: signature.results().collect(),
        locals: Default::default(),
        labels: Default::default(),
        current: Default::default(),
        placed: Default::default(),
        on_break: Default::default(),
        on_continue: Default::default(),
        handler: None,
        keeps_statements: statements,
    };
    for ((name, _), ty) in procedure.params.iter().zip(signature.params) {
        if this.locals.table.contains_key(name.text) {
            return duplicate("parameter", *name);
        }
        let reg = this.add_local(name.text, ty);
        this.func.params.push(reg);
    }
    if let Some((body, end)) = &procedure.body {
        this.open_block();
        this.find_locals(body)
            .and_then(|()| this.stmts(body))
            .map_err(|error| this.blame_lookalike(body, error))?;
        this.warn_of_lookalikes(body);
        if !this.results.is_empty() && this.current.is_some() {
            this.scope.mistakes.open_end(id, body, *end);
        }
        let zeros: Operands = this.results.iter().copied().map(Operand::zero).collect();
        this.end(Terminator::exit(Flow::Return, &zeros, (*end).into()));
        if this.results.is_empty() && !statements {
            this.make_tail_calls();
        }
        this.order_blocks();
    }
    this.scope.program.functions[id] = this.func;
    Ok(())
}

impl Lowering<'_, '_> {
    fn new_block(&mut self) -> BlockId {
        self.func.add_block(Vec::new(), Terminator::exit(Flow::Unreachable, &[], Loc::UNKNOWN.into()))
    }

    fn open_block(&mut self) -> BlockId {
        self.current.unwrap_or_else(|| {
            let block = self.new_block();
            self.enter(block, Loc::UNKNOWN);
            block
        })
    }

    /// Continues in `block`; the current block, if any, falls into it.
    fn enter(&mut self, block: BlockId, loc: Loc) {
        self.jump(block, loc);
        self.current = Some(block);
        self.placed.push(block);
    }

    fn jump(&mut self, target: BlockId, loc: Loc) {
        if self.current.is_some() {
            self.end(Terminator::jump(target, loc.into()));
        }
    }

    fn end(&mut self, end: Terminator) {
        let block = self.open_block();
        self.func.blocks[block].end = end;
        self.current = None;
    }

    /// Notes where the code that `lower` makes starts and ends.
    fn statement(&mut self, loc: Loc, lower: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        if !self.keeps_statements {
            return lower(self);
        }
        let block = self.open_block();
        let (start, first) = (Point::end_of(&self.func, block), self.placed.len() - 1);
        lower(self)?;
        let (func, own) = (&self.func, &self.placed[first..]);
        let inner: FxHashSet<_> = own[1..].iter().collect();
        let leaves = |point: &Point| match *point {
            Point::Along(block, edge) => !inner.contains(&func.blocks[block].end.edges[edge].target),
            _ => true,
        };
        let ends = match self.current {
            Some(last) => [Point::end_of(func, last)].into_iter().collect(),
            None => own.iter().flat_map(|&block| Point::leaving(func, block)).filter(leaves).collect(),
        };
        self.func.statements.push(Statement { loc, start, ends });
        Ok(())
    }

    fn emit(&mut self, op: Op, dst: Option<Reg>, args: &[Operand], loc: Loc) {
        self.push(Inst::new(op, dst, args, loc.into()));
    }

    fn push(&mut self, inst: Inst) {
        let block = self.open_block();
        self.func.blocks[block].insts.push(inst);
    }

    /// `into` if it has this type, else a fresh temporary.
    fn destination(&mut self, ty: Type, into: Option<Reg>) -> Reg {
        into.filter(|&reg| self.func.regs[reg].ty == ty).unwrap_or_else(|| self.func.temporary(ty))
    }

    fn compute(&mut self, op: Op, args: &[Operand], ty: Type, into: Option<Reg>, loc: Loc) -> Value {
        let dst = self.destination(ty, into);
        self.emit(op, Some(dst), args, loc);
        Value::new(dst, ty)
    }

    /// In a procedure without a result: makes a tail call of each call that is followed only by jumps and a return.
    fn make_tail_calls(&mut self) {
        let mut jumps_to = SecondaryMap::<BlockId, Vec<BlockId>>::new();
        let mut last = Vec::new();
        for (id, block) in &self.func.blocks {
            match block.end.flow {
                Flow::Jump => jumps_to[block.end.edges[0].target].push(id),
                Flow::Return => last.push(id),
                _ => {}
            }
        }
        while let Some(id) = last.pop() {
            let block = &mut self.func.blocks[id];
            match block.insts.last() {
                None => last.append(&mut jumps_to[id]),
                Some(Inst { op: Op::Call(callee), dst: None, args, pos, .. }) => {
                    block.end = Terminator::exit(Flow::TailCall(*callee), args, *pos);
                    block.insts.pop();
                }
                Some(_) => {}
            }
        }
    }

    /// Numbers the blocks in text order, without the empty ones that nothing leads to.
    fn order_blocks(&mut self) {
        let mut uses = SecondaryMap::<BlockId, u32>::new();
        uses[BlockId::ENTRY] = 1;
        self.func.blocks.values().flat_map(|block| block.end.targets()).for_each(|target| uses[target] += 1);
        let mut renamed = SecondaryMap::with_default(BlockId::ENTRY);
        let mut blocks = PrimaryMap::new();
        for &id in &self.placed {
            let block = &mut self.func.blocks[id];
            if uses[id] == 0 && block.insts.is_empty() && !self.keeps_statements {
                block.end.targets().for_each(|target| uses[target] -= 1);
            } else {
                let insts = std::mem::take(&mut block.insts);
                renamed[id] = blocks.push(crate::BasicBlock { insts, ..block.clone() });
            }
        }
        blocks
            .values_mut()
            .flat_map(|block| &mut block.end.edges)
            .for_each(|edge| edge.target = renamed[edge.target]);
        self.func.blocks = blocks;
        for statement in &mut self.func.statements {
            for point in statement.ends.iter_mut().chain([&mut statement.start]) {
                *point.block_mut() = renamed[point.block()];
            }
        }
    }
}
