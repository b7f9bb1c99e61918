//! The text form of what was drawn: each input's law, its truncation and the correlations.

use std::collections::HashSet;
use std::io::{self, Write};

use gcl_api::{Correlate, InputReport, SampleReport};
use gcl_report::digits;

use crate::columns::write_pairs;

/// The most elements or fields of one param that are named one by one.
const MAX_PARTS: usize = 4;
/// The most different laws of one param that are listed.
const MAX_LAWS: usize = 24;

/// Writes the inputs of `report`, of a model whose params have the qualified names `params`.
pub fn write(
    out: &mut impl Write,
    report: &SampleReport,
    params: &HashSet<&str>,
) -> io::Result<()> {
    let same_param = |a: &str, b: &str| param_of(a, params) == param_of(b, params);
    let mut rows = Vec::new();
    for parts in report.inputs.chunk_by(|a, b| same_param(&a.name, &b.name)) {
        let mut runs = parts.chunk_by(|a, b| a.law == b.law && a.removed == b.removed);
        rows.extend(runs.by_ref().take(MAX_LAWS).map(|run| (names(run), law(&run[0]))));
        let rest: Vec<_> = runs.flatten().cloned().collect();
        if !rest.is_empty() {
            let removed = rest.iter().map(|input| input.removed).fold(0.0, f64::max);
            let note = truncation("up to ", removed);
            rows.push((names(&rest), format!("~ further laws, listed by --format json{note}")));
        }
    }
    writeln!(out, "\nVaried:")?;
    write_pairs(out, &rows)?;
    if !report.correlations.is_empty() {
        let pair = |Correlate { a, b, rho, .. }: &Correlate| format!("{a} with {b} {rho}");
        let pairs: Vec<_> = report.correlations.iter().map(pair).collect();
        writeln!(out, "Correlated (Gaussian copula): {}", pairs.join(", "))?;
    }
    if !report.fixed.is_empty() {
        let groups: Vec<_> =
            report.fixed.chunk_by(|a, b| same_param(a, b)).map(shortened).collect();
        writeln!(out, "Held fixed: {}", groups.join(", "))?;
    }
    for note in &report.notes {
        writeln!(out, "Note: {note}")?;
    }
    Ok(())
}

/// A dot may follow an instance as well as a param, so the spelling alone does not tell.
fn param_of<'a>(name: &'a str, params: &HashSet<&str>) -> &'a str {
    gcl_api::LeafPath::prefixes(name)
        .filter(|prefix| params.contains(prefix))
        .last()
        .unwrap_or(name)
}

fn names(inputs: &[InputReport]) -> String {
    shortened(&inputs.iter().map(|input| input.name.clone()).collect::<Vec<_>>())
}

/// The names of parts of one param, or only the first and the last of many.
fn shortened(parts: &[String]) -> String {
    match parts {
        [first, .., last] if parts.len() > MAX_PARTS => {
            format!("{first} … {last} ({} values)", parts.len())
        }
        _ => parts.join(", "),
    }
}

fn law(input: &InputReport) -> String {
    format!("~ {}{}", input.law, truncation("", input.removed))
}

fn truncation(qualifier: &str, removed: f64) -> String {
    let share = digits::removed(removed);
    share.map_or(String::new(), |share| {
        format!("; the bounds remove {qualifier}{share} of its probability")
    })
}
