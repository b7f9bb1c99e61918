//! The answer of `optimize`.

use gcl_api::{Constraint, Design, LeafKind, Optimum, Outcome};
use serde_json::json;

use super::{Answer, Block, Replay, difference, rate, value};
use crate::chart::{self, Dimension};
use crate::digits::grouped;
use crate::page::{Cell, Figure, Style};

/// The most params in a row of a front, and the most parts listed under one assertion.
const MAX_COLUMNS: usize = 8;
const MAX_PARTS: usize = 4;

impl Answer {
    /// That of `optimize`.
    pub fn of_optimum(optimum: &Optimum, replay: Replay<'_>) -> Answer {
        let (design, count) = (&optimum.designs[0], optimum.designs.len());
        let is_front = optimum.objectives.len() == 2 && design.is_feasible;
        let values = optimum.objectives.iter().zip(&design.objectives);
        let values = Vec::from_iter(
            values.map(|((leaf, _), &si)| format!("{} = {}", leaf.name, value(leaf, si))),
        )
        .join(" and ");
        let conflict = design.constraints.iter().chain(&design.bounds).filter(|it| it.is_active);
        let verdict = match optimum.outcome {
            Outcome::Optimal if is_front && count == 1 => {
                Style::Good.of(format!("Optimal: one design is best on both, with {values}."))
            }
            Outcome::Optimal if is_front => {
                Style::Good.of(format!("Optimal: {count} designs trace the best trade-offs."))
            }
            Outcome::Optimal => {
                Style::Good.of(format!("Optimal: {values}, and every assertion holds."))
            }
            Outcome::Infeasible => {
                let names = Vec::from_iter(conflict.take(12).map(|it| &*it.name)).join(", ");
                Style::Bad.of(format!(
                    "Infeasible: no design was found that meets these together: {names}."
                ))
            }
            _ => {
                let cause = if optimum.partial { "Interrupted" } else { "Stalled" };
                Style::Bad.of(match design.is_feasible {
                    true if is_front => format!("{cause}: these {count} designs meet every assertion, but not all are shown to be optimal."),
                    true => format!("{cause}: the best so far has {values}. It meets every assertion, but is not shown to be optimal."),
                    false => format!("{cause}: no design was found at which every assertion holds and no node fails."),
                })
            }
        };
        let goals = optimum.objectives.iter().map(|(leaf, is_max)| {
            format!("{} {}", if *is_max { "greatest" } else { "least" }, leaf.name)
        });
        let mut answer = Answer::new(
            format!("The search for the {}", Vec::from_iter(goals).join(" and the ")),
            verdict,
        );
        answer.place = "the first design";
        if is_front && count > 1 {
            answer.front(optimum);
        } else {
            answer.design(optimum, design);
        }
        answer.add(Block::Section("Search"));
        let (agreed, starts, evaluations) =
            (optimum.agreed, optimum.starts, grouped(optimum.evaluations));
        answer.note(match optimum.outcome {
            Outcome::Optimal if is_front => format!("Each design is a local optimum. The search took {evaluations} evaluations."),
            Outcome::Optimal => format!("This is a local optimum: {agreed} of {starts} starts agreed on it, in {evaluations} evaluations."),
            Outcome::Infeasible => format!("This point has the least violation: {agreed} of {starts} starts agreed on it, in {evaluations} evaluations."),
            _ => format!("The search had {starts} starts and {evaluations} evaluations."),
        });
        answer.notes(&optimum.notes);
        if let Some(line) =
            optimum.evaluation.entries.iter().find_map(|it| {
                Some(format!("Here `{}` fails: {}", it.name, it.value.as_ref().err()?))
            })
        {
            answer.note(line);
        }
        if count == 1 {
            answer.note("To evaluate it:");
            answer.add(Block::Command(replay(&design.point)));
            answer.evaluation = Some(optimum.evaluation.clone());
        }
        answer
    }

    fn design(&mut self, optimum: &Optimum, design: &Design) {
        self.add(Block::Section("Design"));
        self.free_params(&design.point);
        let objective = &optimum.objectives[0].0;
        let row = |it: &Constraint, name: String| {
            let state = match (it.holds, it.is_active) {
                (false, _) => Style::Bad.of("BROKEN"),
                (true, true) if optimum.outcome == Outcome::Infeasible => {
                    Style::Warning.of("in conflict")
                }
                (true, true) => Style::Warning.of("active"),
                (true, false) => Style::Good.of("holds"),
            };
            let unit = it.unit.clone().unwrap_or_default();
            let mixed = if it.unit.is_none() { " (SI)" } else { "" };
            let margin = match it.margin {
                // What is left of an active margin is rounding.
                Some(_) if it.holds && it.is_active && optimum.outcome == Outcome::Optimal => {
                    difference(0.0, &unit, 4)
                }
                Some(margin) => difference(margin, &unit, 4) + mixed,
                None => "none".to_owned(),
            };
            let price = it
                .price
                .filter(|_| it.is_active)
                .map_or(String::new(), |price| rate(price, [&objective.unit, &unit]) + mixed);
            vec![Style::Name.of(name), state, Style::Number.of(margin), Style::Number.of(price)]
        };
        let mut rows = Vec::new();
        let mut all = Vec::from_iter(design.constraints.iter().chain(&design.bounds));
        all.sort_by_key(|it| (it.holds, !it.is_active));
        for it in all {
            rows.push(row(it, it.name.clone()));
            rows.extend(
                it.parts.iter().take(MAX_PARTS).map(|part| row(part, format!("  {}", part.name))),
            );
            if let Some(rest @ 1..) = it.parts.len().checked_sub(MAX_PARTS) {
                let cells =
                    [format!("  and {rest} more"), String::new(), String::new(), String::new()];
                rows.push(cells.map(|text| Style::Plain.of(text)).into());
            }
        }
        let has_prices = rows.iter().any(|row| !row[3].1.is_empty());
        if !rows.is_empty() {
            self.add(Block::Section("Constraints"));
        }
        self.table(&["Constraint", "State", "Margin", "Price"], rows);
        if has_prices {
            self.note(format!(
                "A price is the change in {} for each unit that the constraint is eased by.",
                objective.name
            ));
        }
    }

    fn front(&mut self, optimum: &Optimum) {
        self.add(Block::Section("Trade-off"));
        self.add(Block::Figures(vec![front_figure(optimum)]));
        let params = &optimum.designs[0].point.params;
        let is_shown = |name: &str| !optimum.objectives.iter().any(|it| it.0.name == name);
        let shown = Vec::from_iter(
            (0..params.len()).filter(|&at| is_shown(&params[at].0.name)).take(MAX_COLUMNS),
        );
        let head = optimum
            .objectives
            .iter()
            .map(|it| &*it.0.name)
            .chain(shown.iter().map(|&at| &*params[at].0.name));
        let rows = optimum.designs.iter().map(|design| {
            let objectives =
                optimum.objectives.iter().zip(&design.objectives).map(|(it, &si)| value(&it.0, si));
            let params = shown.iter().map(|&at| params[at].0.text(design.point.params[at].1));
            let active = design.constraints.iter().filter(|it| it.is_active).map(|it| &*it.name);
            let cells = objectives.chain(params).map(|text| Style::Number.of(text));
            cells.chain([Style::Name.of(Vec::from_iter(active).join(", "))]).collect::<Vec<Cell>>()
        });
        self.table(&Vec::from_iter(head.chain(["Active"])), rows);
        if shown.len() == MAX_COLUMNS && params.len() > MAX_COLUMNS {
            self.note("Only the first free params are shown; --format json has all.");
        }
    }
}

fn front_figure(optimum: &Optimum) -> Figure {
    let [x, y] = [0, 1].map(|at| &optimum.objectives[at].0);
    let caption = format!("The best {} for each {}", x.name, y.name);
    // Between designs with whole numbers or labels there may be none.
    let is_curve = optimum.designs[0].point.params.iter().all(|it| it.0.kind == LeafKind::Quantity);
    let [y, x] = [x, y].map(|leaf| Dimension::quantity(&leaf.name, &leaf.unit));
    let rows = optimum
        .designs
        .iter()
        .map(|it| json!({ "x": x.value(it.objectives[1]), "y": y.value(it.objectives[0]) }));
    let mark = if is_curve {
        json!({ "type": "line", "point": true })
    } else {
        json!({ "type": "point", "filled": true })
    };
    let spec = json!({ "mark": mark, "height": 260, "encoding": { "x": x.channel("x"), "y": y.channel("y") } });
    (caption, chart::finish(spec, rows.collect(), &[("x", &x), ("y", &y)]))
}
