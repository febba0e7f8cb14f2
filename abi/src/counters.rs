//! Where a procedure's counts lie in its array of 32-bit counters. The interpreter and baseline code
//! share the array.

use cranelift_entity::SecondaryMap;
use tierce_ir::{BinOp, BlockId, Callee, Cfg, Flow, Function, Inst, Loc, Op};

/// The counter that runs down with each call, and reports to the runtime when it goes below zero.
const ENTRY_COUNTDOWN: usize = 0;
/// The counter of calls.
pub const CALL_COUNT: usize = 1;

/// The bits of a division's counter: that the dividend has been 0 or more, and that it has been negative.
pub const SIGNS: [u32; 2] = [1, 2];

/// The index of each counter of one procedure.
#[derive(Debug)]
pub struct CounterMap {
    /// For each block with a choice of edges, the first of its counters. It has one for each edge.
    edges: SecondaryMap<BlockId, Option<u32>>,
    /// For each cycle head, its countdown.
    countdowns: SecondaryMap<BlockId, Option<u32>>,
    /// For each indirect call, sorted by location, two counters: a procedure value and its lead in
    /// a majority vote.
    votes: Vec<(Loc, u32)>,
    /// For each division by a constant, sorted by location, the signs that its dividend has had.
    signs: Vec<(Loc, u32)>,
    len: u32,
}

impl CounterMap {
    /// Lays out the counters of a procedure in source form.
    pub fn new(func: &Function, cfg: &Cfg) -> Self {
        let mut len = 2;
        let mut take = |count: usize| {
            len += count as u32;
            len - count as u32
        };
        let mut edges = SecondaryMap::new();
        let mut countdowns = SecondaryMap::new();
        let mut votes = Vec::new();
        for &id in cfg.order() {
            let block = &func.blocks[id];
            if block.end.edges.len() > 1 {
                edges[id] = Some(take(block.end.edges.len()));
            }
            if cfg.is_cycle_head(id) {
                countdowns[id] = Some(take(1));
            }
            let calls = block.insts.iter().filter(|inst| matches!(inst.op, Op::Call(Callee::Indirect(_))));
            let tail = matches!(block.end.flow, Flow::TailCall(Callee::Indirect(_))).then_some(block.end.pos);
            votes.extend(calls.map(|inst| inst.pos).chain(tail).map(|pos| (pos.loc, take(2))));
        }
        let mut signs: Vec<_> =
            func.insts().filter(|inst| has_signs(inst)).map(|inst| (inst.pos.loc, take(1))).collect();
        for places in [&mut votes, &mut signs] {
            places.sort_unstable();
            places.dedup_by_key(|&mut (loc, _)| loc);
        }
        Self { edges, countdowns, votes, signs, len }
    }

    /// How many counters there are.
    pub fn count(&self) -> usize {
        self.len as usize
    }

    /// The counter of a block's first edge, if it has several.
    pub fn edges(&self, block: BlockId) -> Option<usize> {
        self.edges[block].map(|index| index as usize)
    }

    /// The countdown of the entry or of a cycle head.
    pub fn countdown(&self, block: BlockId) -> Option<usize> {
        if block == BlockId::ENTRY {
            Some(ENTRY_COUNTDOWN)
        } else {
            self.countdowns[block].map(|at| at as usize)
        }
    }

    /// The vote of the indirect call at `loc`.
    pub fn vote(&self, loc: Loc) -> Option<usize> {
        find(&self.votes, loc)
    }

    /// The counter of an instruction's [`SIGNS`], if it has one.
    pub fn signs_of(&self, inst: &Inst) -> Option<usize> {
        has_signs(inst).then(|| self.signs(inst.pos.loc))?
    }

    /// The same for the instruction at `loc`.
    pub fn signs(&self, loc: Loc) -> Option<usize> {
        find(&self.signs, loc)
    }

    /// Every vote, with its call's place.
    pub fn votes(&self) -> impl Iterator<Item = (Loc, usize)> {
        self.votes.iter().map(|&(loc, index)| (loc, index as usize))
    }
}

/// Whether it divides an `int` register, with its sign, by a constant above 1. That is cheaper if the dividend is never negative.
fn has_signs(inst: &Inst) -> bool {
    inst.binary().is_some_and(|(op, dividend, divisor)| {
        matches!(op, BinOp::Div | BinOp::Rem)
            && dividend.reg().is_some()
            && divisor.int().is_some_and(|by| by > 1)
    })
}

fn find(places: &[(Loc, u32)], loc: Loc) -> Option<usize> {
    Some(places[places.binary_search_by_key(&loc, |&(loc, _)| loc).ok()?].1 as usize)
}
