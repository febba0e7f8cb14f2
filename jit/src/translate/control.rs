//! Terminators and edges.

use cranelift_codegen::ir::{
    Block, InstBuilder,
    types::{I32, I64},
};
use cranelift_frontend::Switch;
use smallvec::SmallVec;
use tierce_abi::Action;
use tierce_ir::internal::FlowView;
use tierce_ir::{BlockId, Cmp, TrapKind};

use super::Translator;

impl Translator<'_, '_> {
    pub(super) fn terminator(&mut self, id: BlockId) {
        let end = &self.func.blocks[id].end;
        assert!(end.edges.iter().all(|edge| edge.moves.is_empty()), "no pass leaves moves on an edge");
        match end.view() {
            FlowView::Jump => self.follow(id, 0),
            FlowView::Branch(cmp, a, b) => {
                // The layout pass makes the first edge the likelier one, unless the comparison has no negation.
                let likely =
                    usize::from(cmp.negated().is_none() && end.edges[1].weight > end.edges[0].weight);
                let back = end.targets().position(|target| self.cfg.is_back_edge(id, target));
                // After a branch, Cranelift places the register moves of its `then` edge, those of its `else` edge,
                // and the `else` block. So a loop's back edge takes `then`. Any other `then` edge that may need moves
                // goes through a cold block, which keeps them off the fall-through path.
                let jumps = back.unwrap_or(1 - likely);
                let is_shared = self.cfg.preds(end.edges[jumps].target).len() > 1;
                let edge_blocks = self.edge_blocks(id, (back.is_none() && is_shared).then_some(jumps));
                if let Some((reference, ty)) = self.branch_test.take() {
                    let yes = usize::from(cmp == Cmp::Eq);
                    self.branch_on_type(
                        reference,
                        ty,
                        [edge_blocks[yes], edge_blocks[1 - yes]],
                        edge_blocks[jumps],
                    );
                } else {
                    let taken = self.compare(cmp, a, b, jumps == 1);
                    self.b.ins().brif(taken, edge_blocks[jumps], &[], edge_blocks[1 - jumps], &[]);
                }
                self.fill_edge_blocks(id, &edge_blocks);
            }
            FlowView::Switch { value, cases } => {
                let edge_blocks = self.edge_blocks(id, None);
                let is_narrow =
                    self.is_narrow(value) && cases.iter().all(|&case| i32::try_from(case).is_ok());
                let mut switch = Switch::new();
                for (&case, &edge_block) in cases.iter().zip(&edge_blocks) {
                    switch.set_entry(
                        if is_narrow { (case as u32).into() } else { (case as u64).into() },
                        edge_block,
                    );
                }
                let value = self.value_as(value, if is_narrow { I32 } else { I64 });
                switch.emit(&mut self.b, value, edge_blocks[cases.len()]);
                self.fill_edge_blocks(id, &edge_blocks);
            }
            FlowView::Return(results) => self.return_results(results),
            FlowView::TailCall(call) => self.tail_call(call),
            FlowView::Unreachable => self.trap(Action::Trap(TrapKind::AssertionFailed, None), &[]),
        }
    }

    /// The block to which each edge leads first. An edge that is counted gets a block of its own. So does `cold_edge`,
    /// whose block is out of line.
    fn edge_blocks(&mut self, id: BlockId, cold_edge: Option<usize>) -> SmallVec<[Block; 2]> {
        let targets = self.func.blocks[id].end.targets().enumerate();
        let edge_block = |(edge, target): (usize, BlockId)| {
            if self.job.request.probes.is_some() {
                self.new_clif_block(self.cold || self.func.blocks[target].cold)
            } else if cold_edge == Some(edge) {
                self.new_clif_block(true)
            } else {
                self.target(target)
            }
        };
        targets.map(edge_block).collect()
    }

    fn fill_edge_blocks(&mut self, id: BlockId, edge_blocks: &[Block]) {
        for (edge, &edge_block) in edge_blocks.iter().enumerate() {
            if Some(edge_block) != self.blocks[self.func.blocks[id].end.edges[edge].target] {
                self.enter(edge_block);
                self.count_edge(id, edge);
                self.follow(id, edge);
            }
        }
    }

    fn follow(&mut self, id: BlockId, edge: usize) {
        let target = self.target(self.func.blocks[id].end.edges[edge].target);
        self.b.ins().jump(target, &[]);
    }
}
