//! Indexed values written cell by cell: maps, tables and multi-declarations.

use super::types::{AxisId, AxisKind, Type};
use super::{Binding, Generator, Rule, indexed};

pub const RULES: &[Rule] = &[(16, |g, ty| cells(g, ty, Generator::expr))];

const MAX_CELLS: usize = 24;

type Entry = fn(&mut Generator, &Type) -> String;

/// A map or table of what `entry` writes, if the axes of `ty` allow one and it has few cells.
pub fn cells(g: &mut Generator, ty: &Type, entry: Entry) -> Option<String> {
    let (axes, element) = ty.split();
    let kinds: Vec<_> = axes.iter().map(|&axis| g.axes[axis].kind).collect();
    if axes.is_empty() || axes.iter().map(|&axis| g.axes[axis].len).product::<usize>() > MAX_CELLS {
        return None;
    }
    match kinds[..] {
        [AxisKind::Named, AxisKind::Range(_)] => Some(map(g, &axes[..1], |g| {
            let variable = indexed::loop_variable(g, axes[1]);
            let binder = indexed::binder(g, &variable.text, axes[1]);
            let body = g.in_loop(axes[1], vec![variable], |g| entry(g, element));
            format!("for {binder} {{ {body} }}")
        })),
        _ if kinds.iter().any(|kind| matches!(kind, AxisKind::Range(_))) => None,
        _ if kinds.iter().all(|&kind| kind == AxisKind::Named) && g.chance(60) => {
            Some(map(g, &axes, |g| entry(g, element)))
        }
        _ => g.chance(70).then(|| table(g, &axes, |g| entry(g, element))),
    }
}

/// The entries come in any order.
fn map(g: &mut Generator, axes: &[AxisId], entry: impl Fn(&mut Generator) -> String) -> String {
    let mut keys = keys(g, axes);
    g.rng.shuffle(&mut keys);
    let entries = keys.iter().map(|key| match axes {
        [_] => format!("{key}: {}", entry(g)),
        _ => format!("({key}): {}", entry(g)),
    });
    format!("{{ {} }}", entries.collect::<Vec<_>>().join(", "))
}

fn table(g: &mut Generator, axes: &[AxisId], entry: impl Fn(&mut Generator) -> String) -> String {
    let (outer, columns) = match axes {
        [outer @ .., columns] if !outer.is_empty() => (outer, Some(*columns)),
        _ => (axes, None),
    };
    let header = columns.and_then(|axis| bare_labels(g, axis)).map(|labels| labels.join(", "));
    let width = columns.map_or(1, |axis| g.axes[axis].len);
    let body = sections(g, outer, header, |g| (0..width).map(|_| entry(g)).collect());
    format!("table[{}] {{ {body}}}", g.axis_list(axes))
}

/// Several inputs in one table. One of them may have a further axis.
pub fn multi_declaration(g: &mut Generator) {
    let mut shared: Vec<_> = (0..g.pick(&[1, 1, 2])).map(|_| g.any_named_axis()).collect();
    if g.later(50) {
        shared.pop();
        shared.extend(g.axis_where(|_, axis| axis.kind == AxisKind::Nat && axis.len <= 5));
    }
    let count = g.rng.usize(2..4);
    let wide = g.rng.usize(..2 * count);
    let (mut heads, mut slots, mut header, mut columns) = (vec![], vec![], vec![], vec![]);
    let mut declared = Vec::new();
    for slot in 0..count {
        let element = g.any_value_type();
        let extra = (slot == wide).then(|| g.any_named_axis());
        let labels = extra.and_then(|axis| bare_labels(g, axis)).unwrap_or(vec!["_"]);
        columns.extend(labels.iter().map(|_| element.clone()));
        header.extend(labels);
        slots.push(extra.map_or("_".to_owned(), |axis| g.axes[axis].name.clone()));
        let ty = shared.iter().chain(&extra).rfold(element, |ty, &axis| Type::indexed(axis, ty));
        let (keyword, name) = (g.pick(&["param", "node", "const node"]), g.fresh("column"));
        let keyword = if g.later(25) { "pub node" } else { keyword };
        heads.push(format!("{keyword} {name}: {}", g.annotation(&ty, "")));
        declared.push(Binding::new(format!("@{name}"), ty));
    }
    let row = |g: &mut Generator| columns.iter().map(|ty| g.literal(ty)).collect();
    let body = sections(g, &shared, Some(header.join(", ")), row);
    let (heads, axes, slots) = (heads.join(", "), g.axis_list(&shared), slots.join(", "));
    g.lines.push(format!("{heads} = table[{axes}, ({slots})] {{ {body}}};"));
    g.scope.extend(declared);
}

/// The body of a table. The last of `axes` gives the rows, and any before it the slices.
fn sections(
    g: &mut Generator,
    axes: &[AxisId],
    header: Option<String>,
    row: impl Fn(&mut Generator) -> Vec<String>,
) -> String {
    let (&rows, slices) = axes.split_last().expect("a table has an axis");
    let mut text = String::new();
    for slice in keys(g, slices) {
        if !slices.is_empty() {
            text += &format!("[{slice}] ");
        }
        if let Some(header) = &header {
            text += &format!(": {header}; ");
        }
        let mut starts = match bare_labels(g, rows) {
            Some(labels) => labels.iter().map(|label| format!("{label}: ")).collect(),
            None => vec![String::new(); g.axes[rows].len],
        };
        g.rng.shuffle(&mut starts);
        for start in starts {
            text += &format!("{start}{}; ", row(g).join(", "));
        }
    }
    text
}

fn bare_labels(g: &Generator, axis: AxisId) -> Option<Vec<&'static str>> {
    (g.axes[axis].kind == AxisKind::Named).then(|| indexed::LABELS[..g.axes[axis].len].to_vec())
}

/// Every combination of positions on `axes`, joined by commas.
pub fn keys(g: &Generator, axes: &[AxisId]) -> Vec<String> {
    let mut keys = vec![Vec::new()];
    for &axis in axes {
        let labels = match g.axes[axis].kind {
            AxisKind::Named => indexed::labels(g, axis),
            _ => (0..g.axes[axis].len).map(|position| format!("#{position}")).collect(),
        };
        let extend = |key: Vec<String>| {
            labels.iter().map(move |label| [&key[..], std::slice::from_ref(label)].concat())
        };
        keys = keys.into_iter().flat_map(extend).collect();
    }
    keys.iter().map(|key| key.join(", ")).collect()
}
