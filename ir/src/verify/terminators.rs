//! Each block ends with the right operands, and with edges that lead to blocks.

use smallvec::SmallVec;

use super::{Cause, Verdict, Verifier, require};
use crate::{BlockId, Flow, Terminator};

impl Verifier<'_> {
    pub(super) fn terminator(&self, end: &Terminator) -> Verdict {
        self.position(end.pos)?;
        let own = self.program.types.signature(self.func.sig);
        let edges = match &end.flow {
            Flow::Jump => self.takes(&end.args, &[]).map(|()| 1),
            Flow::Branch(cmp) => self.comparison(*cmp, &end.args).map(|()| 2),
            Flow::Switch(cases) => {
                require(cases.is_sorted_by(|a, b| a < b), "the cases do not ascend")?;
                self.takes(&end.args, &[self.integer(end.args.first())]).map(|()| cases.len() + 1)
            }
            Flow::Return => self.takes(&end.args, &own.results().collect::<SmallVec<[_; 4]>>()).map(|()| 0),
            Flow::TailCall(callee) => {
                let given = self.call(*callee, &end.args)?;
                let mut pairs = (0..own.result_count().max(given.result_count()))
                    .map(|index| (own.results().nth(index), given.results().nth(index)));
                match pairs.find(|(own, given)| own != given).filter(|_| own.result.is_some()) {
                    Some((own, given)) => Err(Cause::TailResult(own, given)),
                    None => Ok(0),
                }
            }
            Flow::Unreachable => self.takes(&end.args, &[]).map(|()| 0),
        }?;
        require(end.edges.len() == edges, "the number of edges is wrong")?;
        end.edges.iter().try_for_each(|edge| {
            require(
                edge.target != BlockId::ENTRY && self.func.blocks.is_valid(edge.target),
                "an edge leads nowhere",
            )?;
            require(!self.is_source || edge.moves.is_empty(), "source form has no moves on edges")?;
            edge.moves.iter().try_for_each(|&(dst, value)| self.takes(&[value], &[self.type_of(dst.into())?]))
        })
    }
}
