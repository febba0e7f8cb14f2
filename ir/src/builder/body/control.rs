//! Labels, jumps and returns.

use super::{Body, Label, LabelInfo};
use crate::{BlockId, Cmp, Flow, Operand, Terminator};

/// Control flow.
impl Body<'_> {
    /// A new label, not yet placed.
    pub fn label(&mut self) -> Label {
        let (func, block) = (self.func, self.new_basic_block());
        self.labels.push(LabelInfo { func, block, first_jump: None, is_placed: false });
        Label(self.labels.len() - 1, self.body_stamp)
    }

    /// Puts a label before the code that is added next.
    pub fn place(&mut self, label: Label) {
        if self.open.is_some() {
            self.jump(label);
        }
        let Some(info) = self.own_label(label) else { return };
        let block = info.block;
        if std::mem::replace(&mut info.is_placed, true) {
            self.reject("the label is placed twice");
        }
        self.open = Some(block);
    }

    /// `goto target`.
    pub fn jump(&mut self, target: Label) {
        self.end(Flow::Jump, &[], [target]);
    }

    /// Goes to `yes` if `a cmp b` holds, else to `no`.
    pub fn branch(&mut self, cmp: Cmp, a: impl Into<Operand>, b: impl Into<Operand>, yes: Label, no: Label) {
        let (cmp, args) = self.comparison(cmp, [a.into(), b.into()]);
        self.end(Flow::Branch(cmp), &args, [yes, no]);
    }

    /// Goes to the label of the case that equals `value`, else to `default`. The cases come in any order.
    pub fn switch(&mut self, value: impl Into<Operand>, cases: &[(i64, Label)], default: Label) {
        let (value, mut cases) = (value.into(), cases.to_vec());
        let ty = self.register_type(value);
        for (case, _) in &mut cases {
            *case = self.fitted(Operand::Int(*case), ty).int().unwrap_or(*case);
        }
        cases.sort_by_key(|&(case, _)| case);
        if let Some(pair) = cases.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            self.reject(format!("the case {} is repeated", pair[0].0));
        }
        let flow = Flow::Switch(cases.iter().map(|&(case, _)| case).collect());
        self.end(flow, &[value], cases.iter().map(|&(_, label)| label).chain([default]));
    }

    /// `return value`.
    pub fn ret(&mut self, value: impl Into<Operand>) {
        self.end(Flow::Return, &[value.into()], []);
    }

    /// `return`, from a procedure without a result.
    pub fn ret_void(&mut self) {
        self.end(Flow::Return, &[], []);
    }

    /// `return a, b, ..`, with a value for each result.
    pub fn ret_multi(&mut self, values: &[Operand]) {
        self.end(Flow::Return, values, []);
    }

    /// Traps as `assertion failed`, with this message.
    pub fn trap(&mut self, message: &str) {
        self.assert(0, message);
        self.dead_end();
    }

    /// Ends a basic block that is sure to have trapped or thrown.
    pub(super) fn dead_end(&mut self) {
        let block = self.current();
        self.function().blocks[block].cold = block != BlockId::ENTRY;
        self.end(Flow::Unreachable, &[], []);
    }

    pub(super) fn end(&mut self, flow: Flow, args: &[Operand], targets: impl IntoIterator<Item = Label>) {
        let mut end = Terminator::exit(flow, args, self.pos());
        for (index, arg) in end.args.iter_mut().enumerate() {
            let wanted = self.program.wanted_by_end(&self.program.functions[self.func], &end.flow, index);
            *arg = self.fitted(*arg, wanted);
        }
        let (block, loc) = (self.current(), self.loc);
        for target in targets {
            if let Some(info) = self.own_label(target) {
                info.first_jump.get_or_insert(loc);
                end.edges.push(info.block.into());
            }
        }
        self.function().blocks[block].end = end;
        self.open = None;
    }

    fn own_label(&mut self, label: Label) -> Option<&mut LabelInfo> {
        if label.1 != self.body_stamp {
            self.reject_foreign("label", label.1, None);
            return None;
        }
        self.labels.get_mut(label.0)
    }
}
