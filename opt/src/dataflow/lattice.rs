//! What a fact must be able to do.

/// A join-semilattice. Higher facts claim less.
pub trait Lattice: Clone + PartialEq {
    /// Whether ascending chains may be long. The solvers then [`widen`](Self::widen) on each edge that closes
    /// a cycle, irreducible or not, and narrow afterwards.
    const IS_TALL: bool = false;

    /// Raises this to the least upper bound with `other`, and says whether that changed it.
    fn join(&mut self, other: &Self) -> bool;

    /// Raises this to some upper bound with `other`, so that any series of such steps soon reaches a fixed point.
    fn widen(&mut self, other: &Self) -> bool {
        self.join(other)
    }

    /// Whether a transfer function has found that control never gets here.
    fn is_bottom(&self) -> bool {
        false
    }
}

/// Joins `other` into a fact that may be bottom.
pub(crate) fn join_into<F: Lattice>(fact: &mut Option<F>, other: F) -> bool {
    match fact {
        Some(known) => known.join(&other),
        None => fact.replace(other).is_none(),
    }
}
