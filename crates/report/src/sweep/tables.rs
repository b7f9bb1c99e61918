//! The verdict and the tables of many rows.

use gcl_api::RowSummary;
use gcl_api::export::{Field, Kind};

use super::census::{Census, MAX_LISTED, Range, Spot, Verdicts};
use crate::digits::grouped;
use crate::page::{Cell, Page, Style};
use crate::{Document, listing, requirements};

pub struct Tables<'a, 'd> {
    pub census: &'a Census,
    pub document: &'d Document<'d>,
    /// What a row is called.
    pub noun: &'static str,
}

impl<'a> Tables<'a, '_> {
    pub fn assertions(&self) -> impl Iterator<Item = (&'a str, &'a Verdicts)> + use<'a> {
        let Census { fields, inputs, outputs, assertions, .. } = self.census;
        fields[inputs + outputs.len()..].iter().map(|field| &*field.name).zip(assertions)
    }

    fn place(&self, spot: &Spot) -> String {
        if self.noun == "case" {
            format!("case {}: {}", grouped(spot.row + 1), spot.place)
        } else {
            spot.place.clone()
        }
    }

    pub fn write_verdict(&self, page: &mut Page, summary: &RowSummary) {
        let ([all, failed, violated], noun) =
            ([summary.rows, summary.failed, summary.violated].map(grouped), self.noun);
        if summary.is_success() {
            page.banner(
                Style::Good,
                &format!("None of {all} {noun}s had an error or failed an assertion."),
            );
        }
        if summary.violated > 0 {
            let names = listing(self.assertions().filter(|it| it.1.failed > 0).map(|it| it.0));
            let names = names.map_or(String::new(), |names| format!(": {names}"));
            page.banner(
                Style::Bad,
                &format!("An assertion fails at {violated} of {all} {noun}s{names}."),
            );
        }
        if summary.failed > 0 {
            page.banner(Style::Bad, &format!("{failed} of {all} {noun}s had an error."));
        }
        summary.warnings.iter().for_each(|warning| page.banner(Style::Warning, warning));
    }

    pub fn write_assertions(&self, page: &mut Page, summary: &RowSummary) {
        let Census { rows, errors, other_errors, assertions, .. } = self.census;
        if assertions.is_empty() && errors.is_empty() {
            return;
        }
        page.section(if assertions.is_empty() { "Errors" } else { "Assertions" });
        let count = |count| Style::Number.of(format!("{} of {}", grouped(count), grouped(*rows)));
        let mut table = Vec::from_iter(self.assertions().map(|(name, own)| {
            vec![
                Style::Name.of(name),
                requirements::verdict(self.document, name, [own.failed, own.checked, summary.rows]),
                count(own.failed),
                if own.checked < *rows { count(rows - own.checked) } else { Style::Number.of("") },
                Style::Plain.of(own.first.as_ref().map_or(String::new(), |spot| self.place(spot))),
            ]
        }));
        table.sort_by_key(|row| requirements::rank(&row[1]));
        page.table(&["Assertion", "Result", "Fails at", "Unchecked at", "First failure"], table);
        let kinds = errors.iter().map(|kind| {
            vec![
                Style::Bad.of(&kind.message),
                count(kind.count),
                Style::Plain.of(self.place(&kind.first)),
            ]
        });
        page.table(&["Error", "Of this kind", "First at"], kinds);
        if *other_errors > 0 {
            page.note(&format!("There are {} errors of further kinds.", grouped(*other_errors)));
        }
        requirements::write_nominal(
            page,
            self.document,
            crate::document::AT_DEFAULTS,
            self.assertions().map(|it| it.0),
        );
    }

    pub fn write_ranges(&self, page: &mut Page) {
        let Census { fields, inputs, outputs, rows, passing, .. } = self.census;
        page.section("Results");
        let numbers = || {
            fields[*inputs..]
                .iter()
                .zip(outputs)
                .filter(|it| !matches!(it.0.kind, Kind::Bool | Kind::Label(_)))
        };
        let head = ["Output", "Unit", "Least", "at", "Greatest", "at"];
        if *passing == 0 {
            page.note(&format!("No {} passes.", self.noun));
        } else if passing < rows {
            page.heading(&format!(
                "Among the {}s that pass: {} of {}",
                self.noun,
                grouped(*passing),
                grouped(*rows)
            ));
            page.table(&head, numbers().map(|(field, range)| self.range(field, &range.ends[2..])));
            page.heading(&format!("Among all {}s", self.noun));
        }
        page.table(&head, numbers().map(|(field, range)| self.range(field, &range.ends[..2])));
        let labelled = fields[*inputs..].iter().zip(outputs).filter_map(
            |(field, Range { labels: seen, .. })| {
                let names = match &field.kind {
                    Kind::Bool => vec!["false", "true"],
                    Kind::Label(labels) => labels.iter().map(String::as_str).collect(),
                    _ => return None,
                };
                let names =
                    Vec::from_iter(names.into_iter().zip(seen).filter(|it| *it.1).map(|it| it.0));
                Some(vec![Style::Name.of(&field.name), Style::Plain.of(names.join(", "))])
            },
        );
        page.table(&["Output", "Values"], labelled);
    }

    fn range(&self, field: &Field, ends: &[Option<Spot>]) -> Vec<Cell> {
        let at = |spot: &Spot| match spot.passes {
            true => Style::Plain.of(self.place(spot)),
            false => Style::Bad.of(format!("{} (does not pass)", self.place(spot))),
        };
        let cells = match ends {
            [Some(min), Some(max)] if min.number == max.number => {
                vec![Style::Plain.of(format!("always {}", min.text))]
            }
            [Some(min), Some(max)] => {
                vec![Style::Number.of(&min.text), at(min), Style::Number.of(&max.text), at(max)]
            }
            _ => vec![Style::Bad.of(format!("no {} gave it a value", self.noun))],
        };
        [vec![Style::Name.of(&field.name), Style::Plain.of(&field.unit)], cells].concat()
    }

    /// All of a few rows. Of more cases, the first that fail and the first that pass.
    pub fn write_rows(&self, page: &mut Page) {
        let Census { fields, listed, rows, assertions, .. } = self.census;
        let (mut shown, is_case) = (Vec::from_iter(listed.iter().flatten()), self.noun == "case");
        if shown.is_empty() || !is_case && *rows > MAX_LISTED as u64 {
            return;
        }
        page.section(if is_case { "Cases" } else { "Points" });
        match shown.len() as u64 == *rows {
            true => shown.sort_by_key(|row| row.0),
            false => page.note(&format!(
                "Of {} cases, the first {} that do not pass and the first {} that do.",
                grouped(*rows),
                listed[0].len(),
                listed[1].len()
            )),
        }
        let cell = |(at, text): (usize, &String)| match (fields.len() - at - 1, &**text) {
            (0, _) => Style::Bad.of(text),
            (rest, "false") if rest <= assertions.len() => Style::Bad.of("FAIL"),
            (rest, "") if rest <= assertions.len() => Style::Warning.of("UNCHECKED"),
            (rest, _) if rest <= assertions.len() => {
                requirements::verdict(self.document, &fields[at].name, [0, 1, 1])
            }
            _ if fields[at].kind == Kind::Text => Style::Plain.of(text),
            _ => Style::Number.of(text),
        };
        let head =
            Vec::from_iter(["Case".to_owned()].into_iter().chain(fields.iter().map(Field::header)));
        page.table(
            &head,
            shown.iter().map(|(row, texts)| {
                let number =
                    Style::Number.of(if is_case { grouped(row + 1) } else { String::new() });
                [number].into_iter().chain(texts.iter().enumerate().map(cell)).collect()
            }),
        );
    }
}
