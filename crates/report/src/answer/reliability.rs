//! The answer of `reliability`.

use gcl_api::{Rate, Reliability};

use super::{Answer, Block, Replay};
use crate::chart::{self, Dimension};
use crate::digits::{grouped, trimmed};
use crate::page::{Figure, MAX_CHARTS, Style, row};

/// The most inputs that are listed for one rate, and the most regions side by side.
const MAX_INPUTS: usize = 12;
const MAX_REGIONS: usize = 4;

impl Answer {
    /// That of `reliability`.
    pub fn of_reliability(found: &Reliability, replay: Replay<'_>) -> Answer {
        let any = &found.any;
        let figure = match any.fail_rate > 0.0 {
            true => {
                format!("The failure rate is {} (95 % interval {})", estimate(any), interval(any))
            }
            false if any.interval[1] == 0.0 => "Nothing can fail".to_owned(),
            false => format!("The failure rate is {}", interval(any)),
        };
        let gate = found.gate.map(|gate| {
            let side = if gate.upper_bound <= gate.max_fail_rate { "within" } else { "above" };
            format!(
                " Gate: {}. Its upper bound is {side} the limit of {:e}.",
                if gate.passed { "PASS" } else { "FAIL" },
                gate.max_fail_rate
            )
        });
        let doubt =
            any.doubt.as_ref().map(|doubt| format!(", but this is not vouched for: {doubt}"));
        let start = if found.partial { "Interrupted. " } else { "" };
        let style = match (found.is_success(), found.gate) {
            (false, _) => Style::Bad,
            (true, Some(_)) => Style::Good,
            (true, None) => Style::Plain,
        };
        let verdict = style.of(format!(
            "{start}{figure}{}.{}",
            doubt.unwrap_or_default(),
            gate.unwrap_or_default()
        ));
        let mut answer = Answer::new(format!("Failure rates, with seed {}", found.seed), verdict);
        let named = found.assertions.iter().map(|(name, rate)| (&**name, rate));
        let mut rates =
            Vec::from_iter(named.chain(found.errors.iter().map(|rate| ("(a node fails)", rate))));
        rates.sort_by(|a, b| b.1.fail_rate.total_cmp(&a.1.fail_rate));

        answer.add(Block::Section("Rates"));
        let rows = rates.iter().map(|(name, rate)| {
            let numbers = [
                if rate.fail_rate > 0.0 { estimate(rate) } else { String::new() },
                rate.relative_error
                    .map_or(String::new(), |error| format!("{:.1} %", 100.0 * error)),
                interval(rate),
                rate.beta().map_or(String::new(), |beta| format!("{beta:.2}")),
            ];
            let doubt = Style::Bad.of(if rate.doubt.is_some() { "NOT VOUCHED FOR" } else { "" });
            [row([Style::Name.of(name)], numbers), vec![Style::Plain.of(rate.method), doubt]]
                .concat()
        });
        answer.table(&["Assertion", "Rate", "Error", "95 % interval", "β", "By", ""], rows);
        answer.add(Block::Section("Where it fails"));
        for (name, rate) in
            rates.iter().filter(|it| !it.1.design_points.is_empty()).take(MAX_CHARTS)
        {
            answer.failure(name, rate, replay);
        }
        answer.add(Block::Section("Inputs"));
        let laws =
            found.inputs.iter().map(|it| vec![Style::Name.of(&it.name), Style::Name.of(&it.law)]);
        answer.add(Block::PageTable(vec!["Input".to_owned(), "Law".to_owned()], laws.collect()));
        answer.notes(&found.notes);
        answer.note(format!(
            "{} evaluations. The rates are only as good as the far tails of the laws.",
            grouped(found.evaluations)
        ));
        answer
    }

    fn failure(&mut self, name: &str, rate: &Rate, replay: Replay<'_>) {
        self.add(Block::Heading(format!("{name}: what drives it, and its likeliest failure")));
        let points = &rate.design_points[..rate.design_points.len().min(MAX_REGIONS)];
        let titles = points.iter().map(|it| match points.len() {
            1 => "At that point".to_owned(),
            _ => format!("Region of {:.0} %", 100.0 * it.share),
        });
        let titles = Vec::from_iter(titles);
        let rows = rate.importance.iter().take(MAX_INPUTS).map(|(param, share)| {
            let values = points.iter().map(|it| {
                let mut own =
                    it.point.params.iter().filter(|(leaf, _)| *leaf.declaration == **param);
                match (own.next(), own.count()) {
                    (Some((leaf, value)), 0) => value
                        .si()
                        .map_or_else(|| leaf.text(*value), |si| super::short(si, &leaf.unit)),
                    (_, rest) => format!("{} values", rest + 1),
                }
            });
            row(
                [Style::Name.of(param), Style::Number.of(format!("{:.0} %", 100.0 * share))],
                values,
            )
        });
        self.table(
            &Vec::from_iter(
                ["Input", "Importance"].into_iter().chain(titles.iter().map(String::as_str)),
            ),
            rows,
        );
        self.add(Block::Figures(vec![bars(name, rate)]));
        if let Some(rest @ 1..) = rate.design_points.len().checked_sub(MAX_REGIONS) {
            self.note(format!("There are {rest} more regions, which --format json lists."));
        }
        if rate.error_share > 0.0 && !name.starts_with('(') {
            self.note(format!(
                "In {} % of these a node fails, so that the assertion cannot be evaluated.",
                trimmed(100.0 * rate.error_share, 2)
            ));
        }
        for it in points {
            it.error.iter().for_each(|error| self.note(error));
            match replay(&it.point) {
                _ if it.point.overrides.is_empty() => {}
                command if command.len() <= 1200 => self.add(Block::Command(command)),
                _ => return self.note("--format json has the command for each point."),
            }
        }
    }
}

/// To the digits that its error supports.
fn estimate(rate: &Rate) -> String {
    probability(rate.fail_rate, rate)
}

fn probability(p: f64, rate: &Rate) -> String {
    let error = rate.relative_error.unwrap_or(1.0);
    let decimals = [0.1, 0.002, 2e-4].iter().filter(|&&limit| error < limit).count()
        + usize::from(error < 0.1);
    if p >= 0.01 { trimmed(p, decimals as i32 + 1) } else { format!("{p:.decimals$e}") }
}

fn interval(rate: &Rate) -> String {
    match rate.interval {
        [_, 0.0] => "cannot fail".to_owned(),
        // A bound is never rounded down.
        [0.0, high] if format!("{high:.1e}").parse() == Ok(high) => format!("below {high:e}"),
        [0.0, high] => format!("below {:.1e}", (1.05 * high).min(1.0)),
        [low, high] => format!("{} to {}", probability(low, rate), probability(high, rate)),
    }
}

fn bars(name: &str, rate: &Rate) -> Figure {
    let shares = rate.importance.iter().take(MAX_INPUTS);
    let shares = Vec::from_iter(shares.map(|(name, share)| (name, (100.0 * share).round())));
    let x = Dimension::number("importance", "%");
    (format!("The part of each input in {name}"), chart::bars(["", "input"], &x, &shares, 22))
}
