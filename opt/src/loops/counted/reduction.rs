//! Reductions: loop-carried integers that are only added to, or combined by another associative and
//! commutative operation, so that the order of the iterations does not matter.

use tierce_ir::{BinOp, Inst, Operand, Reg};

use super::Counted;

/// The chain of instructions that takes a carried value from one iteration to the next.
pub(crate) struct Reduction {
    /// The operation that combines two partial results.
    pub(crate) op: BinOp,
    /// The partial result that changes nothing.
    pub(crate) identity: i64,
    pub(crate) links: Vec<Link>,
}

/// One instruction of the chain: `dst = previous op operand`.
pub(crate) struct Link {
    pub(crate) dst: Reg,
    pub(crate) op: BinOp,
    pub(crate) operand: Operand,
}

impl Reduction {
    /// The reduction that leads from `reg` to `next`, if nothing else in `counted` reads a value of the
    /// chain.
    pub(crate) fn of(counted: &Counted, mut reg: Reg, next: Operand) -> Option<Self> {
        let (insts, mut links) = (counted.insts(), Vec::new());
        let carried =
            counted.carried.iter().chain(counted.inner().into_iter().flat_map(|(_, inner)| &inner.carried));
        let nexts: Vec<_> = carried.map(|carried| carried.next).collect();
        loop {
            let readers: Vec<&Inst> =
                insts.iter().copied().filter(|inst| inst.args.contains(&reg.into())).collect();
            let is_last = next == reg.into();
            if nexts.iter().filter(|&&value| value == reg.into()).count() != usize::from(is_last) {
                return None;
            }
            let reader = match readers[..] {
                [] if is_last => break,
                [reader] if !is_last => reader,
                _ => return None,
            };
            let (op, a, b) = reader.binary()?;
            let is_left = a == reg.into();
            if a == b || !(is_left || op.is_commutative()) {
                return None;
            }
            reg = reader.dst?;
            links.push(Link { dst: reg, op, operand: if is_left { b } else { a } });
        }
        let combiner = |link: &Link| match link.op {
            BinOp::Sub => BinOp::Add,
            BinOp::Sub32 => BinOp::Add32,
            op => op,
        };
        let op = combiner(links.first()?);
        let identity = identity(op)?;
        links.iter().all(|link| combiner(link) == op).then_some(Self { op, identity, links })
    }
}

/// The identity of an operation that may be reordered and regrouped. An operation that is not listed makes no
/// reduction.
fn identity(op: BinOp) -> Option<i64> {
    match op {
        BinOp::Add | BinOp::Or | BinOp::Xor | BinOp::Add32 | BinOp::Or32 | BinOp::Xor32 => Some(0),
        BinOp::And | BinOp::And32 => Some(-1),
        BinOp::Min32 => Some(i32::MAX.into()),
        BinOp::Max32 => Some(i32::MIN.into()),
        BinOp::Min => Some(i64::MAX),
        BinOp::Max => Some(i64::MIN),
        _ => None,
    }
}
