//! Natural loops, and how they nest.

use cranelift_entity::SecondaryMap;
use tierce_ir::internal::Dominators;
use tierce_ir::{BlockId, Cfg, Function, Reg};

/// The natural loops of a graph, each named by its header. A cycle with several entries is not one.
/// Stale once an edge changes.
#[derive(Clone, Debug)]
pub(crate) struct Loops {
    headers: Vec<BlockId>,
    innermost: SecondaryMap<BlockId, Option<BlockId>>,
    parent: SecondaryMap<BlockId, Option<BlockId>>,
    /// For a header: its loop's blocks, with each loop inside standing as its header alone.
    members: SecondaryMap<BlockId, Vec<BlockId>>,
    /// For a header: its loop's preorder number in the nesting forest, counted from 1, and its subtree's size.
    span: SecondaryMap<BlockId, (u32, u32)>,
    depth: SecondaryMap<BlockId, u32>,
}

impl Loops {
    /// Finds the loops from the inside out, in time near linear in the graph.
    pub(crate) fn new(cfg: &Cfg, dominators: &Dominators) -> Self {
        let mut loops = Self {
            headers: Default::default(),
            innermost: Default::default(),
            parent: Default::default(),
            members: Default::default(),
            span: Default::default(),
            depth: Default::default(),
        };
        // Union-find: the header of a loop that the block has been merged into.
        let mut merged = SecondaryMap::<BlockId, Option<BlockId>>::new();
        for &header in cfg.order().iter().rev() {
            let latches = cfg.preds(header).iter().filter(|&&pred| dominators.dominates(header, pred));
            let mut work: Vec<_> = latches.copied().collect();
            if work.is_empty() {
                continue;
            }
            loops.headers.push(header);
            loops.innermost[header] = Some(header);
            while let Some(mut block) = work.pop() {
                while let Some(above) = merged[block] {
                    merged[block] = merged[above].or(Some(above));
                    block = above;
                }
                if block == header {
                    continue;
                }
                merged[block] = Some(header);
                loops.members[header].push(block);
                if loops.is_header(block) {
                    loops.parent[block] = Some(header);
                } else {
                    loops.innermost[block] = Some(header);
                }
                work.extend(cfg.preds(block));
            }
        }
        loops.number();
        loops
    }

    fn number(&mut self) {
        for &header in &self.headers {
            self.span[header].1 += 1;
            if let Some(parent) = self.parent[header] {
                self.span[parent].1 += self.span[header].1;
            }
        }
        // The last number given out inside each loop. The entry block is never a header, so it stands for the function.
        let mut last = SecondaryMap::<BlockId, u32>::new();
        for &header in self.headers.iter().rev() {
            let parent = self.parent[header].unwrap_or(BlockId::ENTRY);
            self.span[header].0 = last[parent] + 1;
            last[header] = self.span[header].0;
            last[parent] += self.span[header].1;
            self.depth[header] = self.depth[parent] + 1;
        }
    }

    /// The loops of a function.
    pub(crate) fn of(cfg: &Cfg) -> Self {
        Self::new(cfg, &Dominators::new(cfg))
    }

    /// The number of the innermost loop that holds a block, or 0.
    fn number_of(&self, block: BlockId) -> u32 {
        self.innermost[block].map_or(0, |header| self.span[header].0)
    }

    /// The numbers of a loop and of those inside it.
    fn numbers_in(&self, header: BlockId) -> std::ops::Range<u32> {
        self.span[header].0..self.span[header].0 + self.span[header].1
    }

    /// Whether the loop holds the block.
    pub(crate) fn contains(&self, header: BlockId, block: BlockId) -> bool {
        self.numbers_in(header).contains(&self.number_of(block))
    }

    /// How many loops hold a block.
    pub(crate) fn depth(&self, block: BlockId) -> usize {
        self.innermost[block].map_or(0, |header| self.depth[header] as usize)
    }

    /// Every loop's header, inner loops before the loops around them.
    pub(crate) fn headers(&self) -> &[BlockId] {
        &self.headers
    }

    /// Whether a loop starts at the block.
    pub(crate) fn is_header(&self, block: BlockId) -> bool {
        self.innermost[block] == Some(block)
    }

    /// Whether the loop has no other inside it.
    pub(crate) fn is_innermost(&self, header: BlockId) -> bool {
        self.span[header].1 == 1
    }

    /// The headers of the loops that hold a block, innermost first.
    pub(crate) fn around(&self, block: BlockId) -> impl Iterator<Item = BlockId> {
        std::iter::successors(self.innermost[block], |&header| self.parent[header])
    }

    /// A loop's blocks, those of inner loops included; the header comes first.
    pub(crate) fn blocks(&self, header: BlockId) -> impl Iterator<Item = BlockId> {
        let mut work = vec![header];
        std::iter::from_fn(move || {
            let block = work.pop()?;
            work.extend(&self.members[block]);
            Some(block)
        })
    }
}

/// Which loops assign which registers.
pub(crate) struct LoopAssignments {
    loops: Loops,
    /// For each register, the numbers of the innermost loops around its assignments, ascending.
    numbers: SecondaryMap<Reg, Vec<u32>>,
}

impl LoopAssignments {
    pub(crate) fn new(func: &Function, cfg: &Cfg) -> Self {
        let (loops, mut numbers) = (Loops::of(cfg), SecondaryMap::<Reg, Vec<u32>>::new());
        for (block, code) in func.blocks.iter().filter(|&(block, _)| loops.depth(block) > 0) {
            code.insts
                .iter()
                .filter_map(|inst| inst.dst)
                .for_each(|dst| numbers[dst].push(loops.number_of(block)));
        }
        numbers.values_mut().for_each(|numbers| numbers.sort_unstable());
        Self { loops, numbers }
    }

    /// Whether every cycle that closes at `head` is part of its natural loop, and that leaves `reg` alone.
    pub(crate) fn is_invariant(&self, cfg: &Cfg, head: BlockId, reg: Reg) -> bool {
        let mut closers = cfg.preds(head).iter().rev().take_while(|&&pred| cfg.is_back_edge(pred, head));
        let (inside, numbers) = (self.loops.numbers_in(head), &self.numbers[reg]);
        let next = numbers.get(numbers.partition_point(|&number| number < inside.start));
        next.is_none_or(|number| !inside.contains(number))
            && closers.all(|&pred| self.loops.contains(head, pred))
    }
}
