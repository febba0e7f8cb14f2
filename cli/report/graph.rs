//! A control-flow graph, laid out by `dagre`.

use std::collections::BTreeMap;

use dagre::graph::{Graph, GraphOptions};
use dagre::layout::types::{GraphLabel, Point};
use dagre::{EdgeLabel, LayoutOptions, NodeLabel};
use maud::{Markup, html};
use tierce_ir::{BlockId, Function, print};

use super::text::{Plain, count, cut, percent, shade};

/// Only this many of a graph's hottest blocks are drawn, as the layout takes more than linear time.
const MOST_BLOCKS: usize = 150;
const MOST_EDGES: usize = 240;
const MOST_LINES: usize = 16;
const LONGEST_LINE: usize = 48;
/// The width of a character in pixels, in the style sheet's font.
const CHARACTER: f64 = 6.7;
const LINE: f64 = 14.0;
const PADDING: f64 = 7.0;
/// A wider graph is shrunk to fit, until the reader asks for its full size.
const ROOM: f64 = 1080.0;

/// Each block's share of the time.
pub(super) type Heat = BTreeMap<BlockId, f64>;

struct Node {
    id: BlockId,
    heat: f64,
    lines: Vec<String>,
}

fn nodes(func: &Function, blocks: Vec<(BlockId, Vec<String>)>, heat: &Heat) -> Vec<Node> {
    let mut kept: Vec<_> = blocks.iter().map(|(id, _)| *id).collect();
    let heat = |id: &BlockId| heat.get(id).copied().unwrap_or_default();
    kept.sort_by(|a, b| heat(b).total_cmp(&heat(a)));
    kept.truncate(MOST_BLOCKS);
    let node = |(id, mut lines): (BlockId, Vec<String>)| {
        if lines.len() > MOST_LINES {
            let gap = format!("… {} more lines", lines.len() - MOST_LINES + 1);
            lines.splice(MOST_LINES - 3..lines.len() - 2, [gap]);
        }
        let title =
            format!("{id}  {}{}", percent(heat(&id)), if func.blocks[id].cold { " cold" } else { "" });
        Node { id, heat: heat(&id), lines: [title].into_iter().chain(lines).collect() }
    };
    blocks.into_iter().filter(|(id, _)| kept.contains(id)).map(node).collect()
}

/// Draws a function. With `is_counted`, its edges' weights are counts, and are shown.
pub(super) fn render(printer: &print::Blocks<'_>, func: &Function, heat: &Heat, is_counted: bool) -> Markup {
    let (header, blocks) = printer.of(func);
    let (all, nodes) = (blocks.len(), nodes(func, blocks, heat));
    let mut weights = BTreeMap::<_, Option<u64>>::new();
    for node in &nodes {
        let edges = &func.blocks[node.id].end.edges;
        for edge in edges.iter().filter(|edge| nodes.iter().any(|node| node.id == edge.target)) {
            let weight = weights.entry((node.id, edge.target)).or_default();
            *weight = (is_counted && edges.len() > 1).then(|| weight.unwrap_or(0) + u64::from(edge.weight));
        }
    }
    let edges = weights
        .iter()
        .take(MOST_EDGES)
        .map(|((from, to), weight)| (from.to_string(), to.to_string(), weight.map(count)));
    let edges: Vec<_> = edges.collect();
    let graph = lay_out(&nodes, &edges);
    let (width, height) =
        graph.graph_label::<GraphLabel>().map_or((0.0, 0.0), |all| (all.width.ceil(), all.height.ceil()));
    let hottest = nodes.iter().map(|node| node.heat).fold(0.0, f64::max);
    html! {
        @if all > nodes.len() || weights.len() > edges.len() {
            p.hint { "These are the hottest " (nodes.len()) " of its " (all) " blocks, with " (edges.len()) " edges between them." }
        }
        @if width > ROOM { label.zoom.hint { input type="checkbox"; "Full size" } }
        .scroll.tall tabindex="0" role="group" aria-label={ "The control-flow graph of " (cut(&header, 100)) } {
            svg.graph width=(width) height=(height) viewBox={ "0 0 " (width) " " (height) } {
                @for (from, to, label) in &edges {
                    @if let Some(edge) = graph.edge(from, to, None) {
                        path.edge d=(curve(&edge.points)) {}
                        @if let (Some(label), Some(x), Some(y)) = (label, edge.x, edge.y) { text.weight x=(x.round()) y=(y.round()) { (label) } }
                    }
                }
                @for node in &nodes {
                    @if let Some(&NodeLabel { x: Some(x), y: Some(y), width, height, .. }) = graph.node(&node.id.to_string()) {
                        g.block.(shade(node.heat, hottest)) transform={ "translate(" ((x - width / 2.0).round()) " " ((y - height / 2.0).round()) ")" } {
                            title { (Plain(node.lines.join("\n"))) }
                            rect width=(width) height=(height) rx="4" {}
                            @for (row, line) in node.lines.iter().enumerate() {
                                text x=(PADDING) y=(PADDING + LINE * row as f64 + 11.0) { (cut(line, LONGEST_LINE)) }
                            }
                        }
                    }
                }
            }
        }
    }
}

fn lay_out(nodes: &[Node], edges: &[(String, String, Option<String>)]) -> Graph<NodeLabel, EdgeLabel> {
    let width = |text: &String| (text.chars().count().min(LONGEST_LINE) as f64 * CHARACTER).ceil();
    let mut graph = Graph::with_options(GraphOptions { directed: true, multigraph: true, compound: true });
    for node in nodes {
        let width = node.lines.iter().map(width).fold(0.0, f64::max) + 2.0 * PADDING;
        let height = node.lines.len() as f64 * LINE + 2.0 * PADDING;
        graph.set_node(node.id.to_string(), Some(NodeLabel { width, height, ..NodeLabel::default() }));
    }
    for (from, to, label) in edges {
        let (width, height) = label.as_ref().map_or((0.0, 0.0), |label| (width(label), LINE));
        graph.set_edge(from, to, Some(EdgeLabel { width, height, ..EdgeLabel::default() }), None);
    }
    let gaps = LayoutOptions {
        nodesep: 24.0,
        edgesep: 14.0,
        ranksep: 32.0,
        marginx: 24.0,
        marginy: 8.0,
        ..LayoutOptions::default()
    };
    dagre::layout(&mut graph, Some(gaps));
    graph
}

/// A path that rounds the corners at these points.
fn curve(points: &[Point]) -> String {
    let (Some(first), Some(last)) = (points.first(), points.last()) else { return String::new() };
    let middle = |a: &Point, b: &Point| format!("{:.0} {:.0}", (a.x + b.x) / 2.0, (a.y + b.y) / 2.0);
    let corners = points.windows(3).map(|at| {
        format!("L{}Q{} {}", middle(&at[0], &at[1]), middle(&at[1], &at[1]), middle(&at[1], &at[2]))
    });
    format!("M{}{}L{}", middle(first, first), corners.collect::<String>(), middle(last, last))
}

/// The arrowhead that every graph uses.
pub(super) fn definitions() -> Markup {
    html! {
        svg.definitions aria-hidden="true" {
            marker #arrow viewBox="0 0 8 8" refX="8" refY="4" markerWidth="7" markerHeight="7" orient="auto" { path d="M0 0L8 4 0 8z" {} }
        }
    }
}
