//! The text that ends a block.

use super::{Local, Printer};
use crate::print::list;
use crate::{BinOp, BlockId, Edge, FlowView, Terminator};

impl Printer<'_> {
    pub(super) fn terminator(&mut self, end: &Terminator, next: Option<BlockId>, lines: &mut Vec<String>) {
        let a = self.final_operands(end);
        let a: Vec<_> = a.iter().map(String::as_str).collect();
        let falls = |edge: &Edge| Some(edge.target) == next && edge.moves.is_empty();
        match end.flow.view(&a) {
            FlowView::Jump => lines.extend((!falls(&end.edges[0])).then(|| self.edge(&end.edges[0]))),
            FlowView::Branch(cmp, a, b) => {
                let negated = cmp.negated().filter(|_| falls(&end.edges[0]));
                let taken = &end.edges[usize::from(negated.is_some())];
                let other = &end.edges[usize::from(negated.is_none())];
                lines.push(format!(
                    "if ({}) {}",
                    BinOp::Cmp(negated.unwrap_or(cmp)).spell(a, b),
                    self.edge(taken)
                ));
                lines.extend((!falls(other)).then(|| self.edge(other)));
            }
            FlowView::Switch { value, cases } => {
                lines.push(format!("switch ({value}) {{"));
                let labels = cases.iter().map(|case| format!("case {case}")).chain(["default".into()]);
                lines.extend(
                    labels.zip(&end.edges).map(|(label, edge)| format!("    {label}: {}", self.edge(edge))),
                );
                lines.push("}".into());
            }
            FlowView::Return([]) => lines.push("return;".into()),
            FlowView::Return(results) => lines.push(format!("return {};", results.join(", "))),
            FlowView::TailCall(call) => match self.names.program.result_type(self.func) {
                Some(_) => lines.push(format!("return {};", self.call(call))),
                None => lines.extend([self.call(call) + ";", "return;".into()]),
            },
            FlowView::Unreachable => lines.push("assert(0);  // unreachable".into()),
        }
    }

    fn edge(&mut self, edge: &Edge) -> String {
        self.jumped_to[edge.target] = true;
        if edge.moves.is_empty() {
            return format!("goto {};", edge.target);
        }
        let places = list(edge.moves.iter().map(|&(dst, _)| self.local(Local::Reg(dst))));
        let values =
            list(edge.moves.iter().map(|&(dst, value)| self.operand(value, Some(self.type_of(dst)))));
        format!("{{ {places} = {values}; goto {}; }}", edge.target)
    }
}
