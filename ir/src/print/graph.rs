//! Graphviz output.

use std::fmt::{self, Display, Write};

use super::function::{Listing, listing};
use super::names::Names;
use crate::{Flow, Program};

/// A directed graph of text boxes in titled groups. It displays as Graphviz source, in which labels stay
/// plain text whatever they hold.
#[derive(Clone, Debug, Default)]
pub struct Graph {
    body: String,
    groups: usize,
}

/// The width at which a box's lines are wrapped and a title is cut. Graphviz fails on a box that is very wide.
const WIDTH: usize = 160;

fn rows(mut line: &str) -> Vec<&str> {
    let mut rows = Vec::new();
    while let Some((end, _)) = line.char_indices().nth(WIDTH) {
        rows.push(&line[..end]);
        line = &line[end..];
    }
    rows.push(line);
    rows
}

fn escaped(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").replace(char::is_control, " ")
}

impl Graph {
    /// Starts a group. The numbers of nodes count within it.
    #[doc(hidden)]
    pub fn group(&mut self, title: &str) {
        let close = if self.groups > 0 { "  }\n" } else { "" };
        self.groups += 1;
        let _ = writeln!(
            self.body,
            "{close}  subgraph cluster_{} {{\n    label=\"{}\";",
            self.groups,
            escaped(rows(title)[0])
        );
    }

    /// Adds a box with these lines.
    #[doc(hidden)]
    pub fn node(&mut self, number: usize, lines: impl IntoIterator<Item = impl AsRef<str>>) {
        let mut label = String::new();
        for line in lines {
            label.extend(rows(line.as_ref()).into_iter().map(|row| escaped(row) + "\\l"));
        }
        let _ = writeln!(self.body, "    n{}_{number} [label=\"{label}\"];", self.groups);
    }

    /// Adds an arrow.
    #[doc(hidden)]
    pub fn arrow(&mut self, from: usize, to: usize, label: &str) {
        self.edge(from, to, format_args!("label=\"{}\"", escaped(label)));
    }

    /// Adds a line without a direction.
    #[doc(hidden)]
    pub fn line(&mut self, from: usize, to: usize) {
        self.edge(from, to, "dir=none");
    }

    fn edge(&mut self, from: usize, to: usize, attributes: impl Display) {
        let _ = writeln!(self.body, "    n{0}_{from} -> n{0}_{to} [{attributes}];", self.groups);
    }
}

impl Display for Graph {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let close = if self.groups > 0 { "  }\n" } else { "" };
        writeln!(f, "digraph {{\n  node [shape=box, fontname=monospace];\n{}{close}}}", self.body)
    }
}

impl Flow {
    /// When the edge of this index is taken, in a word.
    #[doc(hidden)]
    pub fn edge_label(&self, edge: usize) -> String {
        match self {
            Self::Branch(_) => (edge == 0).to_string(),
            Self::Switch(cases) => cases.get(edge).map_or("default".into(), i64::to_string),
            Self::Jump | Self::Return | Self::TailCall(_) | Self::Unreachable => String::new(),
        }
    }
}

/// Each procedure's basic blocks, with their text, and the edges between them.
pub fn control_flow(program: &Program) -> Graph {
    let (names, mut graph) = (Names::new(program), Graph::default());
    for (id, _) in program.functions.iter().filter(|(_, func)| !func.is_extern()) {
        let func = &*program.body_once(id);
        let Listing { header, blocks, .. } = listing(&names, func);
        graph.group(&header);
        for (id, _, lines) in blocks {
            let (block, number) = (&func.blocks[id], id.as_u32() as usize);
            let title = format!("{id}:{}", if block.cold { "  // cold" } else { "" });
            graph.node(number, [title].into_iter().chain(lines));
            for (edge, target) in block.end.targets().enumerate() {
                // The text may test the opposite condition, so a branch's arrows have no labels.
                let is_switch = matches!(block.end.flow, Flow::Switch(_));
                let label = if is_switch { block.end.flow.edge_label(edge) } else { String::new() };
                graph.arrow(number, target.as_u32() as usize, &label);
            }
        }
    }
    graph
}
