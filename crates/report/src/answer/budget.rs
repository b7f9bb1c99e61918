//! The answer of `budget`.

use gcl_api::{Budget, OutputBudget};

use super::{Answer, Block, measured, rate, uncertainty};
use crate::chart::{self, Dimension};
use crate::digits::{grouped, percent, trimmed};
use crate::page::{Figure, MAX_CHARTS, Style, row};

/// The most bars in a chart of contributions.
const MAX_BARS: usize = 15;

impl Answer {
    /// That of `budget`.
    pub fn of_budget(budget: &Budget) -> Answer {
        let is_doubtful =
            |it: &&OutputBudget| !it.monte_carlo.as_ref().is_some_and(|check| check.agrees);
        let doubtful = Vec::from_iter(
            budget.outputs.iter().filter(is_doubtful).take(12).map(|it| &*it.leaf.name),
        );
        let verdict = match &doubtful[..] {
            _ if !budget.is_complete() => {
                Style::Bad.of("The budget is incomplete: a value or a derivative is missing.")
            }
            _ if budget.partial => {
                Style::Warning.of("Interrupted: the check by sampling is unfinished.")
            }
            [] => Style::Good.of("Sampling confirms the linear budget."),
            names => Style::Warning.of(format!(
                "Sampling does not confirm the linear budget of {}. Use the sampled interval.",
                names.join(", ")
            )),
        };
        let mut answer = Answer::new("An uncertainty budget, after JCGM 100", verdict);
        answer.add(Block::Section("Budget"));
        budget
            .outputs
            .iter()
            .take(MAX_CHARTS)
            .for_each(|output| answer.output_budget(budget, output));
        if let Some(rest @ 1..) = budget.outputs.len().checked_sub(MAX_CHARTS) {
            answer.note(format!("There are {rest} more outputs, which --format json lists; choose some with --output."));
        }
        answer.notes(&budget.notes);
        answer
    }

    fn output_budget(&mut self, budget: &Budget, output: &OutputBudget) {
        let (name, unit, coverage) =
            (&output.leaf.name, &output.leaf.unit, percent(budget.coverage, 6));
        if !output.value.is_finite() {
            return self.add(Block::Heading(format!("{name} has no value")));
        }
        let (value, expanded) =
            (measured(output.value, output.u, unit), uncertainty(output.expanded(), unit));
        self.add(Block::Heading(format!(
            "{name} = {} ± {expanded} ({coverage}, k = {:.2})",
            measured(output.value, output.expanded(), unit),
            output.k
        )));
        let dof = |dof: Option<f64>| dof.map_or("∞".to_owned(), |dof| trimmed(dof, 3));
        let share = |part: f64| {
            if part.is_finite() { format!("{:.1} %", 100.0 * part) } else { String::new() }
        };
        let blank = String::new;
        let mut inputs = Vec::from_iter(&output.inputs);
        inputs.sort_by(|a, b| b.effect().abs().total_cmp(&a.effect().abs()));
        let rows = inputs.iter().map(|it| {
            let numbers = [
                measured(it.value, it.u, &it.unit),
                uncertainty(it.u, &it.unit),
                dof(it.dof),
                rate(it.coefficient, [unit, &it.unit]),
                uncertainty(it.effect().abs(), unit),
                share((it.effect() / output.u).powi(2)),
            ];
            row([Style::Name.of(&it.name)], numbers)
        });
        let pairs = output.covariances.iter().map(|it| {
            let [a, b] = it.inputs.map(|at| &output.inputs[at].name);
            let (r, share) =
                (format!("r = {}", trimmed(it.r, 5)), share(it.variance / output.u / output.u));
            row(
                [Style::Name.of(format!("{a} with {b}"))],
                [r, blank(), blank(), blank(), blank(), share],
            )
        });
        let u = uncertainty(output.u, unit);
        let whole = row(
            [Style::Plain.of("combined")],
            [value, u.clone(), dof(output.dof), blank(), u, blank()],
        );
        let rows = [whole].into_iter().chain(rows).chain(pairs);
        self.table(
            &["Input", "Value", "u", "dof", "Coefficient", "Contribution", "Of the variance"],
            rows,
        );
        self.add(Block::Figures(vec![bars(output, &inputs)]));
        if output.is_dof_doubtful {
            self.note("Welch and Satterthwaite's formula is invalid for correlated inputs. Each correlated set counts as one input, so dof and k are only a guide.");
        }
        let Some(check) = &output.monte_carlo else {
            return self.note("No sample gave it a value.");
        };
        let [low, high] = check.interval.map(|end| measured(end, check.sd, unit));
        let (samples, sd) = (grouped(budget.samples), uncertainty(check.sd, unit));
        let tolerance = super::difference(check.tolerance, unit, 2);
        self.note(format!(
            "{samples} samples give an sd of {sd}, and a {coverage} interval from {low} to {high}."
        ));
        if !check.linear.iter().all(|end| end.is_finite()) {
            return self.note("There is no linear interval to compare that with.");
        }
        let [low, high] = check.linear.map(|end| measured(end, check.sd, unit));
        let is_whole =
            (check.linear[1] - check.linear[0] - 2.0 * output.expanded()).abs() <= 1e-3 * output.u;
        let which = if is_whole {
            ""
        } else {
            ", with the stated degrees of freedom left out as in the samples,"
        };
        self.note(format!("The linear interval{which} is from {low} to {high}."));
        self.note(match check.agrees {
            true => format!("Both ends agree to {tolerance}, so by JCGM 101's test the budget can be trusted."),
            false => format!("That fails JCGM 101's test, which needs a value in every sample, and ends that agree to {tolerance}."),
        });
    }
}

fn bars(output: &OutputBudget, inputs: &[&gcl_api::Contribution]) -> Figure {
    let unit = output.leaf.unit.of_differences();
    let sizes = inputs.iter().take(MAX_BARS).map(|it| (&it.name, unit.convert(it.effect().abs())));
    let x = Dimension::quantity("contribution", &unit);
    let caption = format!("The largest contributions to the uncertainty of {}", output.leaf.name);
    (caption, chart::bars(["", "input"], &x, &Vec::from_iter(sizes), 22))
}
