//! The values and assertions of one evaluation, spelled as in text output.

use std::collections::HashSet;

use gcl_api::{Entry, EntryKind, Evaluation, Failure, Quantity, Status, Value};
use serde_json::json;

use crate::chart::{self, Dimension};
use crate::digits::grouped;
use crate::page::{self, Cell, Figure, MAX_CHARTS, Page, Style, Width, escape};
use crate::{Document, calculation, listing};

/// The most elements and fields of one declaration that are shown, and the most columns of a matrix.
const MAX_PARTS: usize = 40;
const MAX_COLUMNS: usize = 12;
/// A value with more parts than this gets a place of its own, after the others.
const FEW_PARTS: usize = 6;
/// The most spans of a curve. Each keeps its least and its greatest point.
const MAX_SPANS: usize = 250;

pub fn write_verdict(page: &mut Page, document: &Document<'_>, evaluation: &Evaluation) {
    let named = |suits: &dyn Fn(&Status) -> bool| {
        listing(evaluation.assertions.iter().filter(|it| suits(&it.status)).map(|it| &it.name))
    };
    let all = evaluation.assertions.len();
    let held = evaluation
        .assertions
        .iter()
        .filter(|it| it.status == Status::Pass && !document.is_known_miss(&it.name))
        .count();
    let lacking = listing(
        evaluation.entries.iter().filter(|entry| !entry.is_sound()).map(|entry| &entry.name),
    );
    let sentences = [
        named(&|status| matches!(status, Status::Fail { .. }))
            .map(|names| format!("Assertions that fail: {names}.")),
        named(&|status| !matches!(status, Status::Fail { .. } | Status::Pass))
            .map(|names| format!("Unchecked: {names}.")),
        (all > 0).then(|| format!("Assertions that hold: {held} of {all}.")),
        Some(lacking.map_or("Every value shown was computed.".to_owned(), |names| {
            format!("Without a value: {names}.")
        })),
    ];
    let style = if evaluation.is_success() { Style::Good } else { Style::Bad };
    page.banner(style, &Vec::from_iter(sentences.into_iter().flatten()).join(" "));
}

/// The declarations that fail of themselves, in whatever file.
pub fn write_errors(page: &mut Page, document: &Document<'_>, evaluation: &Evaluation) {
    let own = evaluation.entries.iter().filter_map(|entry| match &entry.value {
        Err(Failure::Failed(message)) => Some((&entry.name, message, &entry.evidence[..])),
        _ => None,
    });
    let causes = evaluation
        .entries
        .iter()
        .flat_map(|it| &it.root_causes)
        .chain(evaluation.assertions.iter().flat_map(|it| &it.root_causes));
    let mut errors =
        Vec::from_iter(own.chain(causes.map(|it| (&it.name, &it.message, &it.evidence[..]))));
    let mut seen = HashSet::new();
    errors.retain(|error| seen.insert(error.0));
    if !errors.is_empty() {
        page.section("Errors");
        page.table(
            &["Declaration", "Error", "At"],
            errors.iter().map(|(name, message, _)| {
                let at = document
                    .statement(name)
                    .map_or(String::new(), |own| format!("{}:{}", own.at.file, own.at.line));
                vec![Style::Name.of(name), Style::Bad.of(message), Style::Plain.of(at)]
            }),
        );
        crate::evidence::write(
            page,
            errors
                .iter()
                .map(|(name, message, evidence)| (format!("{name}: {message}"), *evidence)),
        );
    }
}

pub fn write_tables(page: &mut Page, evaluation: &Evaluation) {
    for (title, kind) in [
        ("Results", EntryKind::Node),
        ("Inputs", EntryKind::Param),
        ("Constants", EntryKind::Const),
    ] {
        let mut entries =
            Vec::from_iter(evaluation.entries.iter().filter(|entry| entry.kind == kind));
        if entries.is_empty() {
            continue;
        }
        // Failures come first, so that no cut hides them.
        entries.sort_by_key(|entry| entry.value.is_ok());
        page.section(title);
        let curves = Vec::from_iter(entries.iter().filter_map(|entry| Curve::of(entry)));
        let (large, small): (Vec<_>, Vec<_>) =
            entries.into_iter().partition(|entry| entry.value.as_ref().is_ok_and(is_large));
        page.table(
            &["Name", "Value", "Unit"],
            small.iter().flat_map(|entry| rows(entry, |_| true)),
        );
        large.iter().take(4 * MAX_CHARTS).for_each(|entry| write_large(page, entry));
        page.cut(4 * MAX_CHARTS, large.len(), "arrays");
        page.charts(Width::Third, &curves, Curve::figure);
    }
}

fn is_leaf(value: &Value) -> bool {
    !matches!(value, Value::Indexed { .. })
        && !matches!(value, Value::Union { fields, .. } if !fields.is_empty())
}

fn is_large(value: &Value) -> bool {
    let mut count = 0;
    value.for_each_leaf("", |_, _| count += 1);
    count > FEW_PARTS
        || matches!(value, Value::Indexed { entries, .. } if matches!(entries[0], Value::Indexed { .. }))
}

/// A list side by side, and a matrix or a list of records as a grid.
fn write_large(page: &mut Page, entry: &Entry) {
    let Ok(value) = &entry.value else { return };
    let parts = |value: &'_ Value| -> Vec<(String, Value)> {
        match value {
            Value::Indexed { axis, entries } => {
                axis.keys.iter().cloned().zip(entries.iter().take(MAX_PARTS).cloned()).collect()
            }
            Value::Union { fields, .. } => {
                fields.iter().map(|(name, value)| (name.to_string(), value.clone())).collect()
            }
            _ => Vec::new(),
        }
    };
    let (outer, brief) = (parts(value), calculation::brief(value));
    let summary =
        Some(brief).filter(|brief| !brief.contains(": ")).map(|brief| format!(": {brief}"));
    page.heading(&gcl_api::with_named_units(&format!(
        "{}{}",
        entry.name,
        summary.unwrap_or_default()
    )));
    let (columns, length) = (parts(&outer[0].1), |value: &Value| {
        if let Value::Indexed { entries, .. } = value { entries.len() } else { parts(value).len() }
    });
    let is_like_first = |row: &Value| {
        parts(row)
            .iter()
            .map(|it| (&it.0, is_leaf(&it.1)))
            .eq(columns.iter().map(|it| (&it.0, true)))
    };
    if outer.iter().all(|part| is_leaf(&part.1)) {
        let cell = |(key, leaf): &(String, Value)| {
            format!(
                "<span><i>{}</i>{}</span>",
                escape(key),
                escape(&gcl_api::with_named_units(&leaf.leaf_text()))
            )
        };
        page.markup(&format!(
            "<p class=\"cells\">{}</p>\n",
            String::from_iter(outer.iter().map(cell))
        ));
        page.cut(outer.len(), length(value), "values");
    } else if !columns.is_empty() && outer.iter().all(|row| is_like_first(&row.1)) {
        let head = Vec::from_iter(
            [""].into_iter().chain(columns.iter().take(MAX_COLUMNS).map(|it| &*it.0)),
        );
        page.table(
            &head,
            outer.iter().map(|(key, row)| {
                let cells = parts(row).into_iter().take(MAX_COLUMNS);
                page::row([Style::Plain.of(key)], cells.map(|cell| cell.1.leaf_text()))
            }),
        );
        page.cut(outer.len(), length(value), "rows");
        page.cut(head.len() - 1, length(&outer[0].1), "columns");
    } else {
        page.table(&["Name", "Value", "Unit"], rows(entry, |_| true));
    }
}

/// Lists the params, or their parts, that are not among the `varied`.
pub fn write_fixed<'n>(
    page: &mut Page,
    document: &Document<'_>,
    varied: impl Iterator<Item = &'n str> + Clone,
) {
    let Some(nominal) = document.context.nominal else { return };
    let moves = document.moves(varied.clone());
    let parts = HashSet::<_>::from_iter(varied.filter_map(|name| document.owner(name)));
    let is_left = |name: &str| document.owner(name).is_none_or(|part| !parts.contains(&part));
    let follows = |entry: &&Entry| {
        document
            .position(&entry.name)
            .is_some_and(|at| document.context.graph[at].reads.iter().any(|&read| moves[read]))
    };
    let (following, fixed): (Vec<_>, Vec<_>) =
        nominal.entries.iter().filter(|entry| entry.kind == EntryKind::Param).partition(follows);
    for (title, mut entries) in [
        ("Params that follow those, at the model's default point", following),
        ("Not varied", fixed),
    ] {
        entries.sort_by_key(|entry| entry.value.as_ref().is_ok_and(is_large));
        let rows = Vec::from_iter(entries.iter().flat_map(|entry| match &entry.value {
            Ok(value)
                if is_large(value)
                    && document.position(&entry.name).is_some_and(|at| !moves[at]) =>
            {
                vec![vec![Style::Name.of(&entry.name), Style::Plain.of(calculation::brief(value))]]
            }
            _ => rows(entry, is_left),
        }));
        if !rows.is_empty() {
            page.heading(title);
            page.table(&["Name", "Value", "Unit"], rows);
        }
    }
}

fn rows(entry: &Entry, is_wanted: impl Fn(&str) -> bool) -> Vec<Vec<Cell>> {
    let name = Style::Name.of(&entry.name);
    let value = match &entry.value {
        Ok(value) => value,
        Err(_) if !is_wanted(&entry.name) => return Vec::new(),
        Err(failure) => return vec![vec![name, Style::Bad.of(failure.to_text())]],
    };
    let (mut rows, mut count) = (Vec::new(), 0);
    value.for_each_leaf(&entry.name, |name, leaf| {
        if is_wanted(name) {
            count += 1;
            if count <= MAX_PARTS {
                let (text, unit) = (leaf.leaf_text(), unit_of(leaf));
                let number = text.strip_suffix(unit).unwrap_or(&text).trim_end();
                rows.push(vec![
                    Style::Name.of(name),
                    Style::Number.of(number),
                    Style::Plain.of(unit),
                ]);
            }
        }
    });
    if count > MAX_PARTS {
        let rest = grouped((count - MAX_PARTS) as u64);
        rows.push(vec![name, Style::Plain.of(format!("and {rest} more values"))]);
    }
    rows
}

fn unit_of(value: &Value) -> &str {
    if let Value::Quantity(quantity) = value { quantity.unit.label() } else { "" }
}

/// Quantities over a range index.
struct Curve {
    name: String,
    x: Dimension,
    y: Dimension,
    points: Vec<[f64; 2]>,
}

impl Curve {
    fn of(entry: &Entry) -> Option<Curve> {
        let Ok(Value::Indexed { axis, entries }) = &entry.value else { return None };
        let [Value::Quantity(Quantity { unit, .. }), _, ..] = &entries[..] else { return None };
        let unit = unit.shared_by(entries.iter());
        // A key of a range is a number and its unit.
        fn split(key: &str) -> (&str, &str) {
            key.split_once(' ').unwrap_or((key, ""))
        }
        let point = |(key, value): (&String, &Value)| {
            Some([
                split(key).0.parse().ok().filter(|x: &f64| x.is_finite())?,
                unit.convert(value.si()?),
            ])
        };
        Some(Curve {
            points: axis.keys.iter().zip(entries).map(point).collect::<Option<_>>()?,
            name: entry.name.clone(),
            x: Dimension::number(&axis.name, split(&axis.keys[0]).1),
            y: Dimension::number(&entry.name, unit.label()),
        })
    }

    fn figure(&self) -> Figure {
        let (points, remark) = chart::thinned(&self.points, MAX_SPANS, |point| [point[1]; 2]);
        let rows = points.iter().map(|[x, y]| json!({ "x": x, "y": y })).collect();
        let caption = format!("{}{remark}", self.name);
        let line = json!({
            "mark": "line",
            "encoding": { "x": self.x.channel("x"), "y": self.y.channel("y") },
        });
        (caption, chart::finish(line, rows, &[("x", &self.x), ("y", &self.y)]))
    }
}
