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
                let landings = self.landings(id);
                // Cranelift places the else target next, so that is the first edge. A comparison
                // without an opposite could not have had its edges exchanged.
                let likely =
                    usize::from(cmp.negated().is_none() && end.edges[1].weight > end.edges[0].weight);
                let leaves = self.compare(*cmp, end.args[0], end.args[1], likely == 0);
                self.b.ins().brif(leaves, landings[1 - likely], &[], landings[likely], &[]);
                self.fill_landings(id, &landings);
            }
            Flow::Switch(cases) => {
                let landings = self.landings(id);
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

    /// The block to which each edge leads first.
    fn landings(&mut self, id: BlockId) -> SmallVec<[Block; 2]> {
        let edges = self.func.blocks[id].end.edges.iter().enumerate();
        let landing = |(index, edge): (usize, &tierce_ir::Edge)| match self.has_code(id, index) {
            true => self.new_clif_block(self.cold || self.func.blocks[edge.target].cold),
            false => self.target(edge.target),
        };
        edges.map(landing).collect()
    }

    fn fill_landings(&mut self, id: BlockId, landings: &[Block]) {
        for (edge, &landing) in landings.iter().enumerate() {
            if self.has_code(id, edge) {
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
