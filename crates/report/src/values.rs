//! The values and assertions of one evaluation, spelled as in text output.

use gcl_api::{Entry, EntryKind, Evaluation, Quantity, Status, Value};
use serde_json::json;

use crate::chart::{self, Dimension};
use crate::digits::grouped;
use crate::page::{Cell, Figure, Page, Style, Width};

/// The most elements and fields of one declaration in a table.
const MAX_PARTS: usize = 40;
/// The most spans of a curve. Each keeps its least and its greatest point.
const MAX_SPANS: usize = 250;

pub fn write(page: &mut Page, evaluation: &Evaluation) {
    let errors = evaluation.entries.iter().filter(|entry| entry.value.is_err()).count();
    let all = evaluation.assertions.len();
    let passed =
        evaluation.assertions.iter().filter(|assertion| assertion.status == Status::Pass).count();
    let mut verdict = match errors {
        0 => "Every value shown was computed.".to_owned(),
        _ => format!("Declarations without a value: {}.", grouped(errors as u64)),
    };
    if all > 0 {
        verdict += &format!(" Assertions that hold: {passed} of {all}.");
    }
    page.banner(if evaluation.is_success() { Style::Good } else { Style::Bad }, &verdict);
    write_tables(page, evaluation);
}

pub fn write_tables(page: &mut Page, evaluation: &Evaluation) {
    let of = |kind| Vec::from_iter(evaluation.entries.iter().filter(|entry| entry.kind == kind));
    let kinds = [
        ("Inputs", EntryKind::Param),
        ("Constants", EntryKind::Const),
        ("Results", EntryKind::Node),
    ];
    for (title, kind) in kinds {
        let mut entries = of(kind);
        if !entries.is_empty() {
            // Failures come first, so that no cut hides them.
            entries.sort_by_key(|entry| entry.value.is_ok());
            page.section(title);
            page.table(
                &["Name", "Value", "Unit"],
                entries.iter().flat_map(|entry| rows(entry, |_| true)),
            );
            let titled = entries.iter().filter_map(|entry| {
                let failure = entry.value.as_ref().err()?;
                Some((format!("{}: {failure}", entry.name), &entry.evidence[..]))
            });
            crate::evidence::write(page, titled);
            let curves: Vec<_> = entries.iter().filter_map(|entry| Curve::of(entry)).collect();
            page.charts(Width::Third, &curves, Curve::figure);
        }
    }
    write_assertions(page, evaluation);
}

fn write_assertions(page: &mut Page, evaluation: &Evaluation) {
    if evaluation.assertions.is_empty() {
        return;
    }
    page.section("Assertions");
    let mut assertions: Vec<_> = evaluation.assertions.iter().collect();
    assertions.sort_by_key(|assertion| assertion.status == Status::Pass);
    let rows = assertions.iter().map(|assertion| {
        let (verdict, message, affected) = match &assertion.status {
            Status::Pass => (Style::Good.of("PASS"), "", String::new()),
            Status::Fail { message, affected } => {
                (Style::Bad.of("FAIL"), &message[..], affected.join(", "))
            }
            Status::Blocked(blockage) => (Style::Plain.of("BLOCKED"), "", blockage.to_string()),
            Status::Error { message } => (Style::Bad.of("ERROR"), &message[..], String::new()),
            _ => (Style::Bad.of("FAIL"), "", String::new()),
        };
        vec![
            Style::Name.of(&assertion.name),
            verdict,
            Style::Plain.of(message),
            Style::Name.of(affected),
        ]
    });
    page.table(&["Assertion", "Result", "Detail", "Affected"], rows);
    crate::evidence::write(page, assertions.iter().map(|it| (it.name.clone(), &it.evidence[..])));
}

/// Lists the params of `nominal`, or those of their parts, that `is_fixed` accepts.
pub fn write_fixed(page: &mut Page, nominal: &Evaluation, is_fixed: impl Fn(&str) -> bool) {
    let params = nominal.entries.iter().filter(|entry| entry.kind == EntryKind::Param);
    let rows: Vec<_> = params.flat_map(|entry| rows(entry, &is_fixed)).collect();
    if !rows.is_empty() {
        page.heading("Not varied, at the model's default point");
        page.table(&["Name", "Value", "Unit"], rows);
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
