//! Strongly connected components.

use crate::deep;

/// Tarjan's algorithm. Each component comes after those that it leads to, and otherwise in the order of
/// the nodes' numbers.
pub(crate) fn components(successors: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut search =
        Search { successors, rank: vec![0; successors.len()], open: Vec::new(), found: Vec::new() };
    (0..successors.len()).for_each(|node| _ = search.visit(node));
    search.found
}

struct Search<'a> {
    successors: &'a [Vec<usize>],
    /// For each node: 0 before it is seen, then its height on the `open` stack, and `usize::MAX` once it is in a
    /// component.
    rank: Vec<usize>,
    open: Vec<usize>,
    found: Vec<Vec<usize>>,
}

impl Search<'_> {
    /// Gives the lowest rank that the node reaches.
    fn visit(&mut self, node: usize) -> usize {
        if self.rank[node] != 0 {
            return self.rank[node];
        }
        self.open.push(node);
        let rank = self.open.len();
        self.rank[node] = rank;
        let lowest =
            deep(|| self.successors[node].iter().map(|&next| self.visit(next)).fold(rank, usize::min));
        if lowest == rank {
            let mut component = self.open.split_off(rank - 1);
            component.iter().for_each(|&member| self.rank[member] = usize::MAX);
            component.sort_unstable();
            self.found.push(component);
        }
        lowest
    }
}
