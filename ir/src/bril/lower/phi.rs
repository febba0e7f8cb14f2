//! The `phi` of Bril's older SSA extension. It copies the argument whose label control came from, which is the last
//! label but one that was passed.
//!
//! As in the reference interpreter, a run of them copies one after the other, not all at once. If each comes
//! straight after its label, the copies go on the edges that lead there. Otherwise the function keeps
//! the last two labels in registers.

use std::collections::{HashMap, HashSet};

use super::Lowering;
use crate::bril::body::{Kind, Mention};
use crate::bril::opcode::Opcode;
use crate::bril::syntax::{Instr, Result};
use crate::{BlockId, Cmp, Op, Operand, Reg, Type};

const NO_LABEL: &str = "phi needs a label to have come from";

/// The label that control comes from, if it has passed one, and the one that it goes to. A label is its step's index.
type Edge = (Option<usize>, usize);

#[derive(Default)]
pub(super) struct Phis {
    /// The label that the code being lowered is under.
    label: Option<usize>,
    /// For each edge, the step of each `phi` and the index of its argument.
    copies: HashMap<Edge, Vec<(usize, usize)>>,
    /// The blocks that make those copies.
    blocks: HashMap<Edge, BlockId>,
    /// The label before the latest and the latest, if they are tracked. They are 0 until there is one.
    pub tracked: Option<[Reg; 2]>,
}

fn number(label: usize) -> Operand {
    Operand::Int(label as i64 + 1)
}

impl Lowering<'_> {
    pub(super) fn plan_phis(&mut self) {
        let steps = &self.body.steps;
        let has = |opcode| steps.iter().any(|step| step.opcode() == Some(opcode));
        if !has(Opcode::Phi) {
            return;
        }
        // A rollback also restores the last two labels, so they cannot be told from the edge that it takes.
        let has_guard = has(Opcode::Guard);
        let mut head = None;
        for (index, step) in steps.iter().enumerate() {
            match (step.kind, head) {
                (Kind::Label(_), _) => head = Some(index),
                (Kind::Instr(Opcode::Phi, instr), Some(to)) if !has_guard => {
                    for (arg, from) in self.choices(instr) {
                        self.phis.copies.entry((Some(from), to)).or_default().push((index, arg));
                    }
                }
                (Kind::Instr(Opcode::Phi, _), _) => {
                    self.phis.tracked = Some([(); 2].map(|()| self.out.func.temporary(Type::Int)));
                    return;
                }
                _ => head = None,
            }
        }
    }

    /// The index of each argument that can be chosen, with its label.
    fn choices(&self, instr: &Instr) -> Vec<(usize, usize)> {
        let mut seen = HashSet::new();
        let labels = instr.labels.iter().map(|name| self.body.labels.get(name.text.as_str()).copied());
        labels
            .enumerate()
            .filter_map(|(arg, label)| Some((arg, label.filter(|&label| seen.insert(label))?)))
            .collect()
    }

    pub(super) fn enter_label(&mut self, label: usize) {
        self.phis.label = Some(label);
        if let Some(regs @ [_, latest]) = self.phis.tracked {
            self.out.copy(&regs, &[latest.into(), number(label)]);
        }
    }

    /// The block that leads from here to a label.
    pub(super) fn edge_to(&mut self, label: usize) -> Result<BlockId> {
        let (edge, target, steps) = ((self.phis.label, label), self.blocks[&label], &self.body.steps);
        let Some(Kind::Instr(Opcode::Phi, first)) = steps.get(label + 1).map(|step| step.kind) else {
            return Ok(target);
        };
        if self.phis.tracked.is_some() {
            return Ok(target);
        }
        if let Some(&block) = self.phis.blocks.get(&edge) {
            return Ok(block);
        }
        let (here, block) = ((self.out.block, self.out.pos), self.out.new_block());
        self.phis.blocks.insert(edge, block);
        self.out.block = block;
        if edge.0.is_none() {
            self.out.at(first.loc);
            self.linker.assert(&mut self.out, 0.into(), NO_LABEL);
        }
        for (step, arg) in self.phis.copies.remove(&edge).unwrap_or_default() {
            if let (Kind::Instr(_, instr), Some(dest)) = (steps[step].kind, steps[step].dest) {
                self.out.at(instr.loc);
                let ty = self.typings[dest.var].ty;
                let value = self.read_or_zero(steps[step].args[arg], ty)?;
                self.assign_value(dest, ty, value)?;
            }
        }
        self.out.pos = here.1;
        self.out.jump(target);
        self.out.block = here.0;
        Ok(block)
    }

    pub(super) fn phi(&mut self, dest: Mention<'_>, instr: &Instr, args: &[Mention<'_>]) -> Result<()> {
        let Some([previous, _]) = self.phis.tracked else { return Ok(()) };
        self.linker.assert(&mut self.out, previous.into(), NO_LABEL);
        for (arg, label) in self.choices(instr) {
            let value = self.read_or_zero(args[arg], self.typings[dest.var].ty)?;
            let is_chosen = self.out.compare(Cmp::Eq, previous.into(), number(label));
            for (reg, part) in self.regs_of(dest.var).into_iter().zip(value) {
                self.out.push(Op::Select, Some(reg), &[is_chosen, part, reg.into()]);
            }
        }
        Ok(())
    }
}
