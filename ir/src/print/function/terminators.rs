//! The text that ends a block.

use super::Printer;
use crate::{BinOp, BlockId, Edge, FlowView, Operand, Terminator};

impl Printer<'_> {
    pub(super) fn terminator(&mut self, end: &Terminator, next: Option<BlockId>, lines: &mut Vec<String>) {
        let a = self.operands(&end.args);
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
            FlowView::Return(result) => {
                lines.push(result.map_or("return;".into(), |value| format!("return {value};")))
            }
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
        let (places, values): (Vec<_>, Vec<_>) =
            edge.moves.iter().map(|&(dst, value)| (Operand::Reg(dst), value)).unzip();
        format!(
            "{{ {} = {}; goto {}; }}",
            self.operands(&places).join(", "),
            self.operands(&values).join(", "),
            edge.target
        )
    }
}
