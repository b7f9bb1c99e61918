//! The dependency graph as SVG, with values flowing from left to right.

use std::collections::{BTreeSet, HashMap, VecDeque};

use gcl_api::{Dependency, Role};

use crate::digits::grouped;
use crate::layers::{Layout, layout};
use crate::page::{Page, escape};

const MAX_NODES: usize = 120;
const MAX_LABEL: usize = 28;
/// The width of a character, and the room between columns.
const LETTER: f64 = 6.7;
const GAP: f64 = 40.0;

/// What went wrong with a declaration.
#[derive(Clone, Copy, PartialEq)]
pub enum Mark {
    Failed,
    Blocked,
}

pub type Marks<'a> = HashMap<&'a str, Mark>;

pub fn write(page: &mut Page, graph: &[Dependency], marks: &Marks<'_>) {
    if graph.is_empty() {
        return;
    }
    page.section("Dependencies");
    let mut key =
        "Values flow from left to right. Params are blue, constants grey, nodes white and \
        assertions amber."
            .to_owned();
    if !marks.is_empty() {
        key += " A red box with ✗ failed.";
    }
    if marks.values().any(|&mark| mark == Mark::Blocked) {
        key += " A dashed one depends on a failure.";
    }
    page.note(&key);
    let shown = choose(graph, marks, MAX_NODES);
    let mut edges = Vec::new();
    for (to, &node) in shown.iter().enumerate() {
        let reads = graph[node].reads.iter().filter_map(|read| shown.binary_search(read).ok());
        edges.extend(reads.map(|from| (from, to)));
    }
    let nodes: Vec<_> =
        shown.iter().map(|&at| (&graph[at], marks.get(&graph[at].name[..]).copied())).collect();
    let svg = svg(&nodes, &shown, &layout(nodes.len(), &edges));
    page.markup(&format!("<div class=\"scroll\">{svg}</div>\n"));
    write_cut(page, shown.len(), graph.len());
}

/// Says so if [`choose`] has kept only `shown` of `all` declarations.
pub fn write_cut(page: &mut Page, shown: usize, all: usize) {
    if shown < all {
        let all = grouped(all as u64);
        page.note(&format!("Only {shown} of {all} declarations are shown: failures, then the last results, each with what it depends on."));
    }
}

pub fn keyword(role: Role) -> &'static str {
    match role {
        Role::Const => "const",
        Role::Param => "param",
        Role::Node => "node",
        Role::Assert => "assert",
    }
}

/// The positions of the declarations to draw, in order.
pub fn choose(graph: &[Dependency], marks: &Marks<'_>, most: usize) -> Vec<usize> {
    let failed =
        (0..graph.len()).filter(|&at| marks.get(&graph[at].name[..]) == Some(&Mark::Failed));
    let (mut queue, mut rest) = (VecDeque::from_iter(failed), (0..graph.len()).rev());
    let mut chosen = BTreeSet::new();
    while chosen.len() < most
        && let Some(at) = queue.pop_front().or_else(|| rest.next())
    {
        if chosen.insert(at) {
            queue.extend(&graph[at].reads);
        }
    }
    chosen.into_iter().collect()
}

fn label(name: &str, mark: Option<Mark>) -> String {
    let cross = if mark == Some(Mark::Failed) { "✗ " } else { "" };
    match name.chars().count() {
        ..=MAX_LABEL => format!("{cross}{name}"),
        length => {
            format!("{cross}…{}", String::from_iter(name.chars().skip(length + 1 - MAX_LABEL)))
        }
    }
}

/// `numbers` are those of the nodes in the whole graph.
fn svg(nodes: &[(&Dependency, Option<Mark>)], numbers: &[usize], layout: &Layout) -> String {
    let labels: Vec<_> = nodes.iter().map(|(node, mark)| label(&node.name, *mark)).collect();
    let mut widths = vec![0.0f64; layout.column.iter().max().map_or(0, |last| last + 1)];
    for (label, &column) in labels.iter().zip(&layout.column) {
        widths[column] = widths[column].max(label.chars().count() as f64 * LETTER + 16.0);
    }
    let (mut lefts, mut width) = (Vec::new(), 2.0);
    for column in &widths {
        lefts.push(width);
        width += column + GAP;
    }
    let left = |item: usize| lefts[layout.column[item]];
    let right = |item: usize| left(item) + widths[layout.column[item]];
    let (width, height) = (width - GAP + 2.0, layout.height);

    // It shrinks with the page while its text stays legible, and scrolls after that.
    let mut svg = format!(
        "<svg class=\"graph\" role=\"img\" aria-label=\"Dependency graph\" viewBox=\"0 0 {width:.0} {height:.0}\" \
        style=\"max-width:{width:.0}px;min-width:{:.0}px\">\n",
        width * 0.6
    );
    for route in &layout.routes {
        let (from, to) = (route[0], route[route.len() - 1]);
        let mut path = format!("M{:.0} {:.0}", right(from), layout.y[from]);
        for step in route.windows(2) {
            let (end, [a, b]) = (left(step[1]), [layout.y[step[0]], layout.y[step[1]]]);
            let middle = end - GAP / 2.0;
            path +=
                &format!("H{:.0}C{middle:.0} {a:.0} {middle:.0} {b:.0} {end:.0} {b:.0}", end - GAP);
        }
        let (from, to) = (numbers[from], numbers[to]);
        svg += &format!("<path data-from=\"{from}\" data-to=\"{to}\" d=\"{path}\"/>\n");
    }
    for (at, ((node, mark), label)) in nodes.iter().zip(&labels).enumerate() {
        let class = match (mark, node.role) {
            (Some(Mark::Failed), _) => "failed",
            (Some(Mark::Blocked), _) => "blocked",
            (None, role) => keyword(role),
        };
        let (x, y, width) = (left(at), layout.y[at], right(at) - left(at));
        svg += &format!(
            "<g class=\"{class}\" data-node=\"{}\"><title>{}</title>\
            <rect x=\"{x:.0}\" y=\"{:.0}\" width=\"{width:.0}\" height=\"22\" rx=\"4\"/>\
            <text x=\"{:.0}\" y=\"{:.0}\">{}</text></g>\n",
            numbers[at],
            escape(&node.name),
            y - 11.0,
            x + width / 2.0,
            y + 4.0,
            escape(label),
        );
    }
    svg + "</svg>"
}
