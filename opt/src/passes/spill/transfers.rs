//! Where values move between their registers and their slots.

use std::collections::BTreeMap;

use cranelift_entity::SecondaryMap;
use tierce_ir::{BlockId, Reg};

use super::SpillInput;
use super::choose::Choice;
use crate::dataflow::At;

/// The copies at one place: the stores, then the loads.
#[derive(Default)]
pub(super) struct Copies {
    pub(super) stores: Vec<Reg>,
    pub(super) loads: Vec<Reg>,
}

pub(super) struct Transfers {
    /// By block and edge.
    pub(super) edges: BTreeMap<(BlockId, usize), Copies>,
    /// With the call between the stores and the loads.
    pub(super) calls: BTreeMap<At, Copies>,
    /// The registers that are assigned once, and are cheaper to store there than at the edges and calls. Ascending.
    pub(super) stored_at_once: Vec<Reg>,
}

impl Transfers {
    pub(super) fn new(input: &SpillInput<'_>, choice: &Choice) -> Self {
        let SpillInput { func, cfg, loops, liveness, frequency } = input;
        let mut assigned_in = SecondaryMap::<Reg, Vec<BlockId>>::new();
        liveness.live_in(BlockId::ENTRY).for_each(|reg| assigned_in[reg].push(BlockId::ENTRY));
        for (block, code) in &func.blocks {
            code.insts.iter().filter_map(|inst| inst.dst).for_each(|dst| assigned_in[dst].push(block));
        }
        let mut stores = BTreeMap::<Reg, f32>::new();
        let mut store = |copies: &mut Copies, block: BlockId, reg: Reg, often: f32| {
            // The slot is still right in a loop that only reads the value, if it was right on every way in.
            let only_reads = |header| assigned_in[reg].iter().all(|&at| !loops.contains(header, at));
            let enters_in_slot = |header| {
                let mut entries = cfg.preds(header).iter().filter(|&&pred| !loops.contains(header, pred));
                entries.all(|&pred| choice.is_spilled(input.region(pred), reg))
            };
            if !loops.around(block).any(|header| enters_in_slot(header) && only_reads(header)) {
                copies.stores.push(reg);
                *stores.entry(reg).or_default() += often;
            }
        };
        let mut edges = BTreeMap::<_, Copies>::new();
        let mut calls = BTreeMap::<_, Copies>::new();
        for (block, code) in &func.blocks {
            let from = input.region(block);
            for (edge, target) in code.end.targets().enumerate().filter(|&(_, to)| input.region(to) != from) {
                for reg in liveness.live_in(target) {
                    match [from, input.region(target)].map(|region| choice.is_spilled(region, reg)) {
                        [true, false] => edges.entry((block, edge)).or_default().loads.push(reg),
                        [false, true] => store(
                            edges.entry((block, edge)).or_default(),
                            block,
                            reg,
                            frequency.edge(block, edge),
                        ),
                        _ => {}
                    }
                }
            }
        }
        for &(at, reg) in &choice.saved {
            let copies = calls.entry(at).or_default();
            store(copies, at.0, reg, frequency.block(at.0));
            copies.loads.push(reg);
        }
        stores.retain(
            |&reg, &mut often| matches!(assigned_in[reg][..], [block] if frequency.block(block) <= often),
        );
        edges
            .values_mut()
            .chain(calls.values_mut())
            .for_each(|copies| copies.stores.retain(|reg| !stores.contains_key(reg)));
        Self { edges, calls, stored_at_once: stores.into_keys().collect() }
    }
}
