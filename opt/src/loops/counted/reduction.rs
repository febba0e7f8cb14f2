//! Integers that a loop only adds up, or combines in another way for which the order does not matter.

use tierce_ir::{BinOp, Inst, Op, Operand, Reg};

use super::Counted;

/// How a carried value becomes the next.
pub(crate) struct Reduction {
    /// What combines two partial results.
    pub(crate) op: BinOp,
    /// The registers on the way, in order, each with its operation and what that brings in.
    pub(crate) links: Vec<(Reg, BinOp, Operand)>,
}

impl Reduction {
    /// For a register that the instructions of `counted` turn into `next`, and that nothing else reads.
    pub(crate) fn of(counted: &Counted, mut reg: Reg, next: Operand) -> Option<Self> {
        let (insts, mut links) = (counted.insts(), Vec::new());
        let carried =
            counted.carried.iter().chain(counted.inner().into_iter().flat_map(|(_, inner)| &inner.carried));
        let handed_on: Vec<_> = carried.map(|carried| carried.next).collect();
        loop {
            let readers: Vec<&Inst> =
                insts.iter().copied().filter(|inst| inst.args.contains(&reg.into())).collect();
            let is_last = next == reg.into();
            (handed_on.iter().filter(|&&value| value == reg.into()).count() == usize::from(is_last))
                .then_some(())?;
            let (op, brought, dst) = match readers[..] {
                [] if is_last => break,
                [&Inst { op: Op::Binary(op), dst: Some(dst), ref args, .. }]
                    if !is_last && args[0] != args[1] =>
                {
                    let is_first = args[0] == reg.into();
                    (is_first || op != BinOp::Sub).then_some((op, args[usize::from(is_first)], dst))?
                }
                _ => return None,
            };
            links.push((dst, op, brought));
            reg = dst;
        }
        let kind = |op| if op == BinOp::Sub { BinOp::Add } else { op };
        let op = kind(links.first()?.1);
        let is_free =
            matches!(op, BinOp::Add | BinOp::And | BinOp::Or | BinOp::Xor | BinOp::Min | BinOp::Max);
        (is_free && links.iter().all(|link| kind(link.1) == op)).then_some(Self { op, links })
    }

    /// The partial result that changes nothing.
    pub(crate) fn identity(&self) -> i64 {
        match self.op {
            BinOp::And => -1,
            BinOp::Min => i64::MAX,
            BinOp::Max => i64::MIN,
            _ => 0,
        }
    }
}
