//! The result of any question, so that the command line and Python treat all of them alike.

use std::path::Path;

use serde_json::Value as Json;

use super::{Budget, Comparison, Fit, Optimum, Outcome, Point, Reliability, Solution};
use crate::{Control, Error, Model, Study, refuse};

/// What one of the questions found.
#[doc(hidden)]
pub enum Found {
    Budget(Budget),
    Optimum(Optimum),
    Solution(Solution),
    Fit(Fit),
    Reliability(Reliability),
    Comparison(Comparison),
}

impl Found {
    /// Asks a question that needs one model, by the name of its command.
    pub fn ask(
        model: &Model,
        question: &str,
        study: &Study,
        control: Control<'_>,
    ) -> Result<Found, Error> {
        match question {
            "budget" => model.budget(study, control).map(Found::Budget),
            "optimize" => model.optimize(study, control).map(Found::Optimum),
            "seek" => model.seek(study, control).map(Found::Solution),
            "fit" => model.fit(study, control).map(Found::Fit),
            "reliability" => model.reliability(study, control).map(Found::Reliability),
            _ => refuse(format!("unknown question `{question}`")),
        }
    }

    /// Whether the command exits with 0.
    pub fn is_success(&self) -> bool {
        match self {
            Found::Budget(budget) => budget.is_complete() && !budget.partial,
            Found::Optimum(optimum) => optimum.outcome == Outcome::Optimal,
            Found::Solution(solution) => solution.is_solved,
            Found::Fit(fit) => fit.is_converged,
            Found::Reliability(reliability) => reliability.is_success(),
            Found::Comparison(comparison) => comparison.is_success(),
        }
    }

    /// Whether the work was cancelled.
    pub fn is_partial(&self) -> bool {
        match self {
            Found::Budget(budget) => budget.partial,
            Found::Optimum(optimum) => optimum.partial,
            Found::Solution(solution) => solution.partial,
            Found::Fit(fit) => fit.partial,
            Found::Reliability(reliability) => reliability.partial,
            Found::Comparison(comparison) => comparison.partial,
        }
    }

    /// Where a search ended. Of a front, it is the first design.
    pub fn point(&self) -> Option<&Point> {
        match self {
            Found::Optimum(optimum) => Some(&optimum.designs[0].point),
            Found::Solution(solution) => Some(&solution.point),
            Found::Fit(fit) => Some(&fit.point),
            Found::Budget(_) | Found::Reliability(_) | Found::Comparison(_) => None,
        }
    }

    /// Writes the file of `--save`. `None` if there is no single answer to write.
    pub fn save(&self, model: &Model, path: &Path) -> Option<Result<(), Error>> {
        match self {
            Found::Optimum(Optimum { designs, .. })
                if designs.len() == 1 && designs[0].is_feasible =>
            {
                Some(designs[0].point.save(model, path))
            }
            Found::Solution(solution) if solution.is_solved => {
                Some(solution.point.save(model, path))
            }
            Found::Fit(fit) if fit.is_converged => Some(fit.save(model, path)),
            _ => None,
        }
    }

    /// What `--format json` prints. `command` may spell one for each point.
    pub fn to_json(&self, command: impl Fn(&Point) -> Option<String>) -> Json {
        let mut json = match self {
            Found::Budget(budget) => budget.to_json(),
            Found::Optimum(optimum) => optimum.to_json(),
            Found::Solution(solution) => solution.to_json(),
            Found::Fit(fit) => fit.to_json(),
            Found::Reliability(reliability) => {
                reliability.to_json(|point| command(point).filter(|_| !point.overrides.is_empty()))
            }
            Found::Comparison(comparison) => comparison.to_json(),
        };
        if let Some(command) = self.point().and_then(command) {
            json["command"] = command.into();
        }
        json
    }
}
