//! A procedure as each pass left it.
//!
//! The pipeline renumbers blocks and registers all the time. Here each keeps one name for as long as it lives, so
//! that two stages differ only where a pass did something.

use std::sync::Arc;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use rustc_hash::FxHashMap;
use tierce_ir::{BasicBlock, BlockId, Flow, Function, Reg, Terminator};

use crate::Remark;

/// What the passes did to one procedure.
pub struct History {
    /// As `opt --remarks` gives them.
    pub remarks: Vec<Remark>,
    /// Where the passes started from, and then the result of each that changed something.
    pub stages: Vec<(&'static str, Function)>,
    /// The result, as it goes to the code generator.
    pub result: Function,
    /// The number that each block of the result has in the stages.
    pub labels: PrimaryMap<BlockId, BlockId>,
}

#[derive(Default)]
pub(crate) struct Stages {
    stages: Vec<(&'static str, Function)>,
    labels: PrimaryMap<BlockId, BlockId>,
    labels_given: u32,
    names: SecondaryMap<Reg, Option<Arc<str>>>,
    /// How many registers have had each name of the user's, or none.
    names_given: FxHashMap<Option<Arc<str>>, u32>,
}

impl Stages {
    fn new_label(&mut self) -> BlockId {
        self.labels_given += 1;
        BlockId::from_u32(self.labels_given - 1)
    }

    /// Takes the old number of each block.
    pub(crate) fn renumber_blocks(&mut self, old: &[BlockId]) {
        let labels = std::mem::take(&mut self.labels);
        self.labels =
            old.iter().map(|&old| labels.get(old).copied().unwrap_or_else(|| self.new_label())).collect();
    }

    /// Takes the new number of each register.
    pub(crate) fn renumber_registers(&mut self, new: &SecondaryMap<Reg, Option<Reg>>) {
        let names = std::mem::take(&mut self.names);
        for (old, &new) in new.iter() {
            new.inspect(|&new| self.names[new] = names[old].clone());
        }
    }

    pub(crate) fn add(&mut self, pass: &'static str, func: &Function) {
        while self.labels.len() < func.blocks.len() {
            let label = self.new_label();
            self.labels.push(label);
        }
        let mut stage = func.clone();
        for (reg, info) in stage.regs.iter_mut() {
            let name = self.names[reg].get_or_insert_with(|| {
                let count = self.names_given.entry(info.name.clone()).or_default();
                *count += 1;
                match (&info.name, *count) {
                    (None, _) => format!("t{count}").into(),
                    (Some(name), 1) => name.clone(),
                    (Some(name), _) => format!("{}_{count}", crate::explain::names::brief(name)).into(),
                }
            });
            info.name = Some(name.clone());
        }
        let end = Terminator::exit(Flow::Unreachable, &[], func.loc.into());
        let gap = BasicBlock { insts: Vec::new(), end, cold: true };
        let gaps = std::iter::repeat_n(gap, self.labels_given as usize).collect();
        for (id, mut block) in std::mem::replace(&mut stage.blocks, gaps) {
            block.end.edges.iter_mut().for_each(|edge| edge.target = self.labels[edge.target]);
            stage.blocks[self.labels[id]] = block;
        }
        self.stages.push((pass, stage));
    }

    pub(crate) fn finish(self, remarks: Vec<Remark>, result: Function) -> History {
        History { remarks, stages: self.stages, result, labels: self.labels }
    }
}
