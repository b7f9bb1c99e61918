//! The answer of `seek`.

use gcl_api::{Point, Solution, Status};

use super::{Answer, Block, Replay, value};
use crate::page::{Style, row};

impl Answer {
    /// That of `seek`.
    pub fn of_solution(solution: &Solution, replay: Replay<'_>) -> Answer {
        let spelt = |point: &Point| {
            let values = point
                .params
                .iter()
                .take(4)
                .map(|(leaf, value)| format!("{} = {}", leaf.name, leaf.text(*value)));
            Vec::from_iter(values.chain((point.params.len() > 4).then(|| "…".to_owned())))
                .join(", ")
        };
        let verdict = match (solution.is_solved, solution.partial) {
            (true, _) => Style::Good.of(format!("Solved: {}.", spelt(&solution.point))),
            (false, true) => Style::Bad.of("Interrupted before a solution was found. This point came nearest."),
            (false, false) => Style::Bad.of("Unsolved: no values were found within the bounds that meet the target. This point came nearest."),
        };
        let mut answer = Answer::new("The search for inputs that meet a target", verdict);
        answer.add(Block::Section("Solution"));
        answer.free_params(&solution.point);
        let rows = solution.targets.iter().map(|it| {
            // What is left of a solved difference is rounding.
            let found = if solution.is_solved { it.wanted } else { it.found };
            row([Style::Name.of(&it.leaf.name)], [it.wanted, found].map(|si| value(&it.leaf, si)))
        });
        answer.table(&["Node", "Target", "Value"], rows);
        for other in &solution.others {
            answer.note(format!("There is another solution within the bounds: {}.", spelt(other)));
        }
        let broken = solution.evaluation.assertions.iter().filter(|it| it.status != Status::Pass);
        let failed = solution.evaluation.entries.iter().filter(|it| it.value.is_err());
        for (names, words) in [
            (Vec::from_iter(broken.map(|it| &*it.name)), "Assertions that do not hold here"),
            (Vec::from_iter(failed.map(|it| &*it.name)), "Nodes that fail here"),
        ] {
            if !names.is_empty() {
                answer.note(format!("{words}: {}.", names.join(", ")));
            }
        }
        if solution.evaluation.is_success() && !solution.evaluation.assertions.is_empty() {
            answer.note("Every assertion holds here.");
        }
        answer.notes(&solution.notes);
        answer.note("To evaluate it:");
        answer.add(Block::Command(replay(&solution.point)));
        answer.evaluation = Some(solution.evaluation.clone());
        answer
    }
}
