//! Blocks, loops, conditionals and branches.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use tierce_ir::{BlockId, Flow, Op, Operand, Reg};
use wasmparser::{BlockType, BrTable};

use super::Translation;
use super::exceptions::Handler;
use super::stack::Values;
use crate::ValType;

/// An open construct.
pub(super) struct Frame<'m> {
    pub(super) kind: Kind<'m>,
    /// The types of the values that a branch to it carries.
    carried: &'m [ValType],
    /// Where such a branch goes. A construct that nothing branches to needs no block.
    target: Option<Target>,
    /// The height of the stack below its parameters.
    height: usize,
    /// The place among the frames of the innermost `try_table` that it is, or is in.
    pub(super) innermost_try: Option<usize>,
}

pub(super) enum Kind<'m> {
    Function,
    Block,
    Loop,
    /// The first arm of an `if`, with where the second starts and its parameters.
    Then(BlockId, &'m [ValType], Values),
    Try(Handler),
}

/// A block, and the registers in which it receives values.
#[derive(Clone)]
struct Target(BlockId, SmallVec<[Reg; 2]>);

impl<'m> Frame<'m> {
    pub(super) fn function(results: &'m [ValType]) -> Self {
        Self { kind: Kind::Function, carried: results, target: None, height: 0, innermost_try: None }
    }
}

impl<'m> Translation<'m> {
    /// The types of a construct's parameters and results.
    fn arity(&self, ty: BlockType) -> (&'m [ValType], &'m [ValType]) {
        match ty {
            BlockType::Empty => (&[], &[]),
            BlockType::Type(ty) => (&[], alone(ValType::of(ty))),
            BlockType::FuncType(index) => {
                let ty = &self.module.types[index as usize];
                (&ty.params, &ty.results)
            }
        }
    }

    pub(super) fn open(&mut self, kind: Kind<'m>, ty: BlockType) {
        self.copy_locals(|_| true);
        let (params, results) = self.arity(ty);
        let outer_try = self.frames.last().and_then(|frame| frame.innermost_try);
        self.frames.push(Frame {
            carried: if matches!(kind, Kind::Loop) { params } else { results },
            target: None,
            height: self.stack.height() - params.len(),
            innermost_try: if matches!(kind, Kind::Try(_)) { Some(self.frames.len()) } else { outer_try },
            kind,
        });
    }

    pub(super) fn begin_block(&mut self, ty: BlockType) {
        self.open(Kind::Block, ty);
    }

    pub(super) fn begin_loop(&mut self, ty: BlockType) {
        self.open(Kind::Loop, ty);
        self.branch(0);
        let header = self.target(0);
        self.arrive(header, self.frame(0).height);
    }

    pub(super) fn begin_if(&mut self, ty: BlockType) {
        let condition = self.pop_condition();
        self.open(Kind::Block, ty);
        let (params, _) = self.arity(ty);
        let (then, otherwise) = (self.code.label(), self.code.label());
        self.code.branch(condition, then, otherwise);
        self.code.place(then);
        let values = self.stack.top(params.len());
        self.code.count_operands(values.len());
        self.frame_mut(0).kind = Kind::Then(otherwise, params, values);
    }

    /// Ends the first arm of an `if`, and starts the second.
    pub(super) fn otherwise(&mut self) {
        if self.code.is_reachable() {
            self.branch(0);
        }
        let Kind::Then(start, types, params) = std::mem::replace(&mut self.frame_mut(0).kind, Kind::Block)
        else {
            unreachable!("`else` is in an `if`")
        };
        self.code.place(start);
        self.stack.truncate(self.frame(0).height);
        params.into_iter().zip(types).for_each(|(value, ty)| self.push(value, ty.lowered()));
    }

    pub(super) fn end(&mut self) {
        let frame = self.frame_mut(0);
        match frame.kind {
            // Without an `else` or results, the second arm is what follows.
            Kind::Then(next, ..) if frame.target.is_none() && frame.carried.is_empty() => {
                frame.target = Some(Target(next, SmallVec::new()))
            }
            Kind::Then(..) => self.otherwise(),
            Kind::Function | Kind::Block | Kind::Loop | Kind::Try(_) => {}
        }
        let frame = self.frame(0);
        let must_jump = match &frame.kind {
            Kind::Function => true,
            Kind::Loop => false,
            Kind::Try(handler) if handler.is_needed() => true,
            Kind::Block | Kind::Then(..) | Kind::Try(_) => frame.target.is_some(),
        };
        if must_jump && self.code.is_reachable() {
            self.branch(0);
        }
        let frame = self.frames.pop().expect("a construct is open");
        match frame.kind {
            Kind::Loop => return,
            Kind::Try(handler) => self.dispatch_exception(handler),
            Kind::Function | Kind::Block | Kind::Then(..) => {}
        }
        if let Some(target) = frame.target {
            self.arrive(target, frame.height);
        }
    }

    /// Goes on at a target, with its values on the stack above this height.
    fn arrive(&mut self, Target(block, registers): Target, height: usize) {
        self.code.place(block);
        self.stack.truncate(height);
        registers.into_iter().for_each(|reg| self.push_result(reg));
    }

    fn frame(&self, depth: u32) -> &Frame<'m> {
        &self.frames[self.frames.len() - 1 - depth as usize]
    }

    fn frame_mut(&mut self, depth: u32) -> &mut Frame<'m> {
        self.frames.iter_mut().nth_back(depth as usize).expect("the code is valid")
    }

    fn target(&mut self, depth: u32) -> Target {
        let frame = self.frames.iter_mut().nth_back(depth as usize).expect("the code is valid");
        let make = || {
            let registers = frame.carried.iter().map(|ty| self.code.temporary(ty.lowered())).collect();
            Target(self.code.label(), registers)
        };
        frame.target.get_or_insert_with(make).clone()
    }

    /// The block that a branch can go to at once, if it carries nothing.
    fn direct_target(&mut self, depth: u32) -> Option<BlockId> {
        let frame = self.frame(depth);
        (frame.carried.is_empty() && !matches!(frame.kind, Kind::Function)).then(|| self.target(depth).0)
    }

    /// Branches with the values at the top of the stack, and leaves them there.
    pub(super) fn branch(&mut self, depth: u32) {
        let values = self.stack.top(self.frame(depth).carried.len());
        self.branch_with(depth, values);
    }

    pub(super) fn branch_with(&mut self, depth: u32, mut values: Values) {
        if matches!(self.frame(depth).kind, Kind::Function) {
            return self.leave(&values);
        }
        let Target(block, registers) = self.target(depth);
        // A loop's parameters may be among the values, in another order.
        if registers.len() > 1 && matches!(self.frame(depth).kind, Kind::Loop) {
            for (value, &reg) in values.iter_mut().zip(&registers) {
                *value = self.code.compute(Op::Copy, self.code.type_of(reg), &[*value]);
            }
        }
        registers.into_iter().zip(values).for_each(|(reg, value)| self.code.assign(reg, value));
        self.code.jump(block);
    }

    pub(super) fn branch_if(&mut self, depth: u32) {
        let condition = self.pop_condition();
        if let Some(target) = self.direct_target(depth) {
            return self.code.jump_if(condition, target);
        }
        let (taken, next) = (self.code.label(), self.code.label());
        self.code.branch(condition, taken, next);
        self.code.place(taken);
        self.branch(depth);
        self.code.place(next);
    }

    pub(super) fn branch_table(&mut self, table: &BrTable<'_>) -> wasmparser::Result<()> {
        let index: Operand = self.pop();
        let (mut known, mut indirect, mut targets) = (FxHashMap::default(), Vec::new(), Vec::new());
        for depth in table.targets().chain([Ok(table.default())]) {
            let depth = depth?;
            targets.push(*known.entry(depth).or_insert_with(|| {
                self.direct_target(depth).unwrap_or_else(|| indirect.push_mut((self.code.label(), depth)).0)
            }));
        }
        self.code.end(Flow::Switch((0..table.len().into()).collect()), &[index], targets);
        for (block, depth) in indirect {
            if self.code.is_too_large() {
                break;
            }
            self.code.place(block);
            self.branch(depth);
        }
        Ok(())
    }
}

/// A list of one type.
fn alone(ty: ValType) -> &'static [ValType] {
    match ty {
        ValType::I32 => &[ValType::I32],
        ValType::I64 => &[ValType::I64],
        ValType::F32 => &[ValType::F32],
        ValType::F64 => &[ValType::F64],
        ValType::FuncRef => &[ValType::FuncRef],
        ValType::ExternRef => &[ValType::ExternRef],
        ValType::ExnRef => &[ValType::ExnRef],
    }
}
