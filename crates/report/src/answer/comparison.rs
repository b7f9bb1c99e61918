//! The answer of `compare`.

use gcl_api::{Comparison, Difference, Flips};
use serde_json::json;

use super::{Answer, Block, difference, with_unit};
use crate::chart::{self, BLUE, Dimension, RED};
use crate::digits::{grouped, rounded, share};
use crate::listing;
use crate::page::{Figure, MAX_CHARTS, Style, row};

/// The most characters of a formula in a table.
const MAX_TEXT: usize = 160;

impl Answer {
    /// That of `compare`.
    pub fn of_comparison(found: &Comparison) -> Answer {
        let mut flips = Vec::from_iter(found.assertions.iter().chain(&found.errors));
        flips.sort_by_key(|it| (!found.worse.contains(&it.name), flipped(it) == 0));
        let moved = Vec::from_iter(found.outputs.iter().filter(|it| it.mean != 0.0 || it.sd > 0.0));
        let is_same =
            found.changes.is_empty() && moved.is_empty() && flips.iter().all(|it| flipped(it) == 0);
        let verdicts = |suits: &dyn Fn(Option<&str>) -> bool, old: bool| {
            let changes = found.changes.iter().filter(|it| {
                it.kind == "verdict" && it.old.is_some() == old && suits(it.new.as_deref())
            });
            listing(changes.map(|it| &it.name))
        };
        let doubts = [
            verdicts(&|new| new.is_none(), true)
                .map(|names| format!(" No longer checked: {names}.")),
            verdicts(&|new| new != Some("PASS"), false)
                .map(|names| format!(" New, and not passed: {names}.")),
            listing(
                flips
                    .iter()
                    .filter(|it| it.failed[1] > 0 && !found.worse.contains(&it.name))
                    .map(|it| &it.name),
            )
            .map(|names| format!(" Some samples of the new model fail: {names}.")),
        ];
        let doubts = String::from_iter(doubts.into_iter().flatten());
        let verdict = match listing(found.worse.iter()) {
            _ if found.partial => {
                Style::Bad.of(format!("Interrupted after {} samples.", grouped(found.samples)))
            }
            Some(names) => Style::Bad.of(format!("Worse in the new model: {names}.{doubts}")),
            None if is_same => Style::Good.of(format!("Nothing has changed.{doubts}")),
            None => Style::Good.of(format!("No assertion is significantly worse.{doubts}")),
        };
        let subtitle = match found.samples {
            0 => "A comparison at the defaults".to_owned(),
            samples => format!(
                "A comparison under the same {} draws, with seed {}",
                grouped(samples),
                found.seed
            ),
        };
        let mut answer = Answer::new(subtitle.clone(), verdict);
        answer.place = "the new model's default point";

        if !flips.is_empty() {
            answer.add(Block::Section("Assertions"));
            let rows = flips.iter().map(|it| {
                let result = match it.newly_passed > 0
                    && gcl_api::interval(it.newly_passed, flipped(it))[0] > 0.5
                {
                    _ if found.worse.contains(&it.name) => Style::Bad.of("WORSE"),
                    true => Style::Good.of("better"),
                    false if flipped(it) == 0 => Style::Plain.of("the same"),
                    false => Style::Plain.of("no clear change"),
                };
                let [old, new] = it.failed.map(|failed| share(failed, found.samples));
                let numbers = [old, new, grouped(it.newly_failed), grouped(it.newly_passed)];
                row([Style::Name.of(&it.name), result], numbers)
            });
            answer.table(
                &[
                    "Assertion",
                    "Result",
                    "Failed before",
                    "Fails now",
                    "Newly failed",
                    "Newly passed",
                ],
                rows,
            );
            answer.add(Block::Figures(Vec::from_iter(bars(&flips))));
        }
        answer.changes(found);
        if !moved.is_empty() {
            answer.add(Block::Section("Differences"));
            answer.add(Block::Heading("New less old, sample by sample".to_owned()));
            answer.table(
                &["Output", "Mean ± s.e.", "sd", "Greater in", "No value in"],
                moved.iter().map(|it| {
                    let missing = if it.count < found.samples {
                        grouped(found.samples - it.count)
                    } else {
                        String::new()
                    };
                    let greater =
                        if it.count > 0 { share(it.greater, it.count) } else { String::new() };
                    let numbers = [
                        mean(it),
                        difference(if is_steady(it) { 0.0 } else { it.sd }, &it.unit, 3),
                        greater,
                        missing,
                    ];
                    row([Style::Name.of(&it.name)], numbers)
                }),
            );
        }
        answer.notes(&found.notes);
        answer.note(format!("{subtitle}. The old model's hash is {}.", found.hashes[0]));
        answer
    }

    fn changes(&mut self, found: &Comparison) {
        if !found.changes.is_empty() {
            self.add(Block::Section("Changes"));
        }
        let cell = |text: &Option<String>| match text {
            Some(text) if text.chars().count() > MAX_TEXT => {
                Style::Plain.of(String::from_iter(text.chars().take(MAX_TEXT).chain(['…'])))
            }
            Some(text) => Style::Plain.of(text),
            None => Style::Warning.of("(none)"),
        };
        let kinds = [
            ("verdict", "Verdict at the defaults"),
            ("param", "Param"),
            ("formula", "Formula"),
            ("bounds", "Bounds"),
            ("law", "Law"),
            ("correlation", "Correlation"),
            ("value", "Value at the defaults"),
        ];
        for (kind, title) in kinds {
            let changes = found.changes.iter().filter(|it| it.kind == kind);
            self.table(
                &[title, "Old", "New"],
                changes.map(|it| vec![Style::Name.of(&it.name), cell(&it.old), cell(&it.new)]),
            );
        }
    }
}

/// The samples whose verdict changed.
fn flipped(flips: &Flips) -> u64 {
    flips.newly_failed + flips.newly_passed
}

/// Whether the difference is the same in every sample, but for rounding.
fn is_steady(it: &Difference) -> bool {
    it.sd <= 1e-9 * it.mean.abs()
}

fn mean(it: &Difference) -> String {
    let unit = it.unit.of_differences();
    match it.mean_error / unit.scale().abs() {
        error if error.is_normal() && !is_steady(it) => with_unit(
            format!("{} ± {}", rounded(it.mean / unit.scale(), error), rounded(error, error)),
            unit.label(),
        ),
        _ => difference(it.mean, &unit, 6),
    }
}

fn bars(flips: &[&Flips]) -> Option<Figure> {
    let flips = Vec::from_iter(flips.iter().filter(|it| flipped(it) > 0).take(MAX_CHARTS));
    let (kinds, x) =
        ([("newly failed", RED), ("newly passed", BLUE)], Dimension::number("Samples", ""));
    let y = Dimension::labels("", flips.iter().map(|it| &it.name));
    let rows = flips.iter().flat_map(|it| {
        [it.newly_failed, it.newly_passed]
            .into_iter()
            .zip(kinds)
            .map(|(count, kind)| json!({ "y": it.name, "x": count, "kind": kind.0 }))
    });
    let encoding = json!({ "x": x.amount("x"), "y": y.channel("y"), "yOffset": { "field": "kind" }, "color": chart::colours("kind", &kinds) });
    let spec = json!({ "mark": "bar", "height": 32 * flips.len(), "encoding": encoding });
    let tips = [("y", &y.renamed("Assertion")), ("kind", &y.renamed("Change")), ("x", &x)];
    (!flips.is_empty()).then(|| {
        ("Samples whose verdict changed".to_owned(), chart::finish(spec, rows.collect(), &tips))
    })
}
