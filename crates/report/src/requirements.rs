//! The assertions of a page: their verdicts, conditions, sides and margins.

use gcl_api::{Check, Evaluation, Quantity, Side, Status};

use crate::Document;
use crate::digits::trimmed;
use crate::page::{Cell, Page, Style};

/// The most parts of one assertion that are listed, the least margins first.
const MAX_CHECKS: usize = 8;

/// The verdict of an assertion that was checked `checked` times of `all`, and failed `failed` times.
pub fn verdict(document: &Document<'_>, name: &str, [failed, checked, all]: [u64; 3]) -> Cell {
    match document.is_known_miss(name) {
        _ if failed > 0 => Style::Bad.of("FAIL"),
        _ if checked == 0 => Style::Warning.of("UNCHECKED"),
        _ if checked < all => Style::Warning.of("PARTLY UNCHECKED"),
        true => Style::Warning.of("KNOWN MISS"),
        false => Style::Good.of("PASS"),
    }
}

/// Failures, then doubts, then passes.
pub fn rank(verdict: &Cell) -> usize {
    [Style::Bad, Style::Warning].iter().position(|&style| style == verdict.0).unwrap_or(2)
}

/// Names the assertions that only pass because they are expected to fail.
pub fn write_known_misses(page: &mut Page, document: &Document<'_>) {
    let misses = document.statements().filter(|it| it.1.is_known_miss).map(|it| &*it.0.name);
    if let Some(names) = crate::listing(misses) {
        page.banner(
            Style::Warning,
            &format!("Known misses, which the model expects to fail: {names}."),
        );
    }
}

pub fn write_evaluated(page: &mut Page, document: &Document<'_>, evaluation: &Evaluation) {
    if evaluation.assertions.is_empty() {
        return;
    }
    page.section("Assertions");
    let rows = evaluation.assertions.iter().map(|assertion| {
        let (counts, detail) = match &assertion.status {
            Status::Pass => ([0, 1, 1], String::new()),
            Status::Fail { message, affected } => {
                let message =
                    Some(&**message).filter(|&message| message != "assertion evaluated to false");
                let affected =
                    (!affected.is_empty()).then(|| format!("affects {}", affected.join(", ")));
                (
                    [1, 1, 1],
                    Vec::from_iter(message.into_iter().chain(affected.as_deref())).join("; "),
                )
            }
            Status::Blocked(blockage) => ([0, 0, 1], blockage.to_string()),
            Status::Error { message } => ([0, 0, 1], message.clone()),
            _ => ([1, 1, 1], String::new()),
        };
        (&*assertion.name, verdict(document, &assertion.name, counts), detail)
    });
    let mut rows = Vec::from_iter(rows);
    rows.sort_by_key(|row| rank(&row.1));
    let rows = rows.into_iter().flat_map(|(name, verdict, detail)| {
        let mut first = Some([Style::Name.of(name), verdict, Style::Plain.of(detail)]);
        conditions(document, name).into_iter().map(move |cells| {
            let [name, verdict, detail] =
                first.take().unwrap_or([(); 3].map(|()| Style::Plain.of("")));
            [vec![name, verdict], cells, vec![detail]].concat()
        })
    });
    page.table(&["Assertion", "Result", "Condition", "Left", "Right", "Margin", "Detail"], rows);
    crate::evidence::write(
        page,
        evaluation.assertions.iter().map(|it| (it.name.clone(), &it.evidence[..])),
    );
}

/// The conditions of a page of many evaluations.
pub fn write_nominal<'a>(
    page: &mut Page,
    document: &Document<'_>,
    place: &str,
    names: impl Iterator<Item = &'a str>,
) {
    let rows = names.flat_map(|name| {
        let rows = conditions(document, name).into_iter().filter(|cells| !cells[0].1.is_empty());
        rows.map(move |cells| [vec![Style::Name.of(name)], cells].concat())
    });
    let rows = Vec::from_iter(rows);
    if !rows.is_empty() {
        page.heading(&format!("Conditions and margins at {place}"));
        page.table(&["Assertion", "Condition", "Left", "Right", "Margin"], rows);
    }
}

/// At least one row of a condition, its two sides and its margin.
fn conditions(document: &Document<'_>, name: &str) -> Vec<Vec<Cell>> {
    let own = document.statement(name);
    let mut checks = Vec::from_iter(own.iter().flat_map(|own| &own.checks));
    checks.sort_by_key(|check| check.margin.as_ref().is_none_or(|margin| margin.si >= 0.0));
    let mut rows = Vec::from_iter(checks.iter().take(MAX_CHECKS).map(|check| cells(check)));
    let rest = match checks.len() {
        0 => own.and_then(|own| own.formula.as_ref()).map_or(String::new(), ToString::to_string),
        1..=MAX_CHECKS => return rows,
        all => format!("and {} more", all - MAX_CHECKS),
    };
    rows.push([&*rest, "", "", ""].map(|text| Style::Plain.of(text)).to_vec());
    rows
}

fn cells(check: &Check) -> Vec<Cell> {
    let place =
        if check.keys.is_empty() { String::new() } else { format!(", worst at {}", check.keys) };
    let side = |at: usize| {
        let value = check.sides.as_ref().and_then(|sides| sides[at].value.as_ref());
        Style::Number.of(value.map_or(String::new(), crate::calculation::brief))
    };
    let margin = check.margin.as_ref().map_or(String::new(), |Quantity { si, unit, .. }| {
        let sign = if *si > 0.0 { "+" } else { "" };
        format!("{sign}{} {}", trimmed(unit.convert(*si), 4), unit.label()).trim_end().to_owned()
    });
    vec![
        Style::Plain.of(format!("{}{place}", check.condition)),
        side(0),
        side(1),
        Style::Number.of(margin),
    ]
}

/// The SI value of each limit that an assertion sets on `output` and that is the same in every
/// sample, with that assertion's name.
pub fn limits<'a>(document: &'a Document<'_>, moves: &[bool], output: &str) -> Vec<(&'a str, f64)> {
    let own = document
        .position(output.split('[').next().filter(|_| output.ends_with(']')).unwrap_or(output));
    let limit = |value: &Side, limit: &Side| {
        let is_steady = limit.reads.as_ref()?.iter().all(|&read| !moves[read]);
        let number = match limit.value.as_ref()? {
            gcl_api::Value::Int(number) => *number as f64,
            other => other.si()?,
        };
        (own.is_some() && value.statement == own && is_steady).then_some(number)
    };
    let checks = document
        .statements()
        .flat_map(|(declared, own)| own.checks.iter().map(move |check| (&*declared.name, check)));
    let limits = checks.filter(|it| !it.1.condition.to_string().contains("~=")).filter_map(
        |(name, check)| {
            let [left, right] = check.sides.as_ref()?;
            Some((name, limit(left, right).or_else(|| limit(right, left))?))
        },
    );
    limits.take(MAX_CHECKS).collect()
}
