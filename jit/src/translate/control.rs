//! Terminators and edges.

use cranelift_codegen::ir::{Block, InstBuilder};
use cranelift_frontend::Switch;
use smallvec::SmallVec;
use tierce_ir::{BlockId, Flow, TrapKind};

use super::Translator;
use crate::Action;

impl Translator<'_, '_> {
    pub(super) fn terminator(&mut self, id: BlockId) {
        let end = &self.func.blocks[id].end;
        match &end.flow {
            Flow::Jump => self.follow(id, 0),
            Flow::Branch(cmp) => {
                // A comparison without an opposite could not have had its edges exchanged.
                let likely =
                    usize::from(cmp.negated().is_none() && end.edges[1].weight > end.edges[0].weight);
                let back = end.targets().position(|target| self.cfg.is_back_edge(id, target));
                // Cranelift puts the moves of a branch's edges right after it, those of `then` first, and next
                // the block for `else`. So a loop goes round by `then`, and other jumps' moves go out of line.
                let jumps = back.unwrap_or(1 - likely);
                let is_shared = self.cfg.preds(end.edges[jumps].target).len() > 1;
                let landings = self.landings(id, (back.is_none() && is_shared).then_some(jumps));
                let taken = self.compare(*cmp, end.args[0], end.args[1], jumps == 1);
                self.b.ins().brif(taken, landings[jumps], &[], landings[1 - jumps], &[]);
                self.fill_landings(id, &landings);
            }
            Flow::Switch(cases) => {
                let landings = self.landings(id, None);
                let mut switch = Switch::new();
                for (&case, &landing) in cases.iter().zip(&landings) {
                    switch.set_entry(u128::from(case as u64), landing);
                }
                let value = self.value(end.args[0]);
                switch.emit(&mut self.b, value, landings[cases.len()]);
                self.fill_landings(id, &landings);
            }
            Flow::Return => {
                let result = self.bits(end.args.first().copied().unwrap_or(0.into()));
                self.save_fuel();
                self.b.ins().return_(&[result]);
            }
            Flow::TailCall(callee) => self.tail_call(*callee, &end.args),
            Flow::Unreachable => self.trap(Action::Trap(TrapKind::AssertionFailed, None), &[]),
        }
    }

    /// Whether an edge has code of its own.
    fn has_code(&self, id: BlockId, edge: usize) -> bool {
        self.job.request.probes.is_some() || !self.func.blocks[id].end.edges[edge].moves.is_empty()
    }

    /// The block to which each edge leads first. That of the edge `aside` is out of line.
    fn landings(&mut self, id: BlockId, aside: Option<usize>) -> SmallVec<[Block; 2]> {
        let edges = self.func.blocks[id].end.edges.iter().enumerate();
        let landing = |(index, edge): (usize, &tierce_ir::Edge)| match self.has_code(id, index) {
            _ if aside == Some(index) && !self.has_code(id, index) => self.new_clif_block(true),
            true => self.new_clif_block(self.cold || self.func.blocks[edge.target].cold),
            false => self.target(edge.target),
        };
        edges.map(landing).collect()
    }

    fn fill_landings(&mut self, id: BlockId, landings: &[Block]) {
        for (edge, &landing) in landings.iter().enumerate() {
            if Some(landing) != self.blocks[self.func.blocks[id].end.edges[edge].target] {
                self.enter(landing);
                self.count_edge(id, edge);
                self.follow(id, edge);
            }
        }
    }

    fn follow(&mut self, id: BlockId, edge: usize) {
        let edge = &self.func.blocks[id].end.edges[edge];
        let values: SmallVec<[_; 8]> =
            edge.moves.iter().map(|&(dst, value)| (dst, self.value(value))).collect();
        for (dst, value) in values {
            self.define(dst, value);
        }
        let target = self.target(edge.target);
        self.b.ins().jump(target, &[]);
    }
}
