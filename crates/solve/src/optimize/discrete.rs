//! The whole numbers and choices of a design: all of them if they are few, and else by neighbours.

use std::collections::HashSet;

use super::local::End;
use super::view::View;
use crate::{Kind, Variable};

fn numbers(variables: &[Variable]) -> impl Iterator<Item = usize> + Clone {
    (0..variables.len()).filter(|&at| variables[at].kind != Kind::Real)
}

/// How many combinations of values the discrete variables have.
pub fn combinations(variables: &[Variable]) -> f64 {
    numbers(variables).map(|at| variables[at].high - variables[at].low + 1.0).product()
}

/// Gives the discrete variables of `x` the combination with this number.
pub fn choose(variables: &[Variable], mut number: usize, x: &mut [f64]) {
    for at in numbers(variables) {
        let count = (variables[at].high - variables[at].low) as usize + 1;
        x[at] = variables[at].low + (number % count) as f64;
        number /= count;
    }
}

/// The best of all combinations, where no variable is real.
pub fn enumerate(view: &mut View<'_>, scales: &[f64]) -> Option<Vec<f64>> {
    let variables = view.design.search.variables;
    let (count, mut best) = (combinations(variables) as usize, None);
    let mut x = Vec::from_iter(variables.iter().map(|variable| variable.low));
    for first in (0..count).step_by(4096).take_while(|_| !(view.design.search.is_cancelled)()) {
        let mut points = Vec::new();
        for _ in first..count.min(first + 4096) {
            points.extend_from_slice(&x);
            for (x, variable) in x.iter_mut().zip(variables) {
                *x = if *x < variable.high { *x + 1.0 } else { variable.low };
                if *x > variable.low {
                    break;
                }
            }
        }
        view.each(&points, |_, trial| {
            let rank = trial.rank(scales);
            if best.as_ref().is_none_or(|(best, _)| rank < *best) {
                best = Some((rank, trial.x.clone()));
            }
        });
    }
    best.map(|best| best.1)
}

/// Moves to better neighbours while there are any. `solve` takes a list of them to their best real
/// variables. If `budget` neighbours do not suffice, the end is unproven.
pub fn climb(
    variables: &[Variable],
    (mut end, scales): (End, &[f64]),
    mut budget: usize,
    solve: impl Fn(&[Vec<f64>]) -> Vec<End>,
) -> End {
    let key = |x: &[f64]| Vec::from_iter(numbers(variables).map(|at| x[at] as i64));
    let mut seen = HashSet::from([key(&end.trial.x)]);
    let mut moves_pairs = false;
    loop {
        let mut points = match moves_pairs {
            true => pairs(variables, &end.trial.x, budget),
            false => singles(variables, &end.trial.x),
        };
        points.retain(|x| seen.insert(key(x)));
        if points.len() > budget && !moves_pairs {
            return End::unproven(end.trial);
        }
        budget = budget.saturating_sub(points.len());
        let rank = |end: &End| end.trial.rank(scales);
        let best = solve(&points).into_iter().min_by(|a, b| rank(a).order(&rank(b)));
        match best.filter(|best| rank(best) < rank(&end)) {
            Some(best) => (end, moves_pairs) = (best, false),
            None if moves_pairs => return end,
            None => moves_pairs = true,
        }
    }
}

/// The other values of a choice, and steps of 1, 2, 4 and so on for a whole number.
fn alternatives(variable: &Variable, own: f64, most: usize) -> Vec<f64> {
    let values = match variable.kind {
        Kind::Choice => {
            Vec::from_iter((0..=variable.size() as u32).map(|at| variable.low + f64::from(at)))
        }
        _ => (0..most)
            .map(|bits| (1u64 << bits) as f64)
            .flat_map(|step| [own - step, own + step])
            .collect(),
    };
    values
        .into_iter()
        .filter(|&x| x != own && (variable.low..=variable.high).contains(&x))
        .collect()
}

fn with(x: &[f64], at: usize, value: f64) -> Vec<f64> {
    let mut x = x.to_vec();
    x[at] = value;
    x
}

fn singles(variables: &[Variable], x: &[f64]) -> Vec<Vec<f64>> {
    let moves = |at: usize| {
        let most = if variables[at].is_bounded() { 53 } else { 12 };
        alternatives(&variables[at], x[at], most).into_iter().map(move |value| with(x, at, value))
    };
    numbers(variables).flat_map(moves).collect()
}

/// Up to `most` small moves of two variables at once, which follow a slanted constraint.
fn pairs(variables: &[Variable], x: &[f64], most: usize) -> Vec<Vec<f64>> {
    let moves = |at: usize| {
        alternatives(&variables[at], x[at], 2).into_iter().map(move |value| (at, value))
    };
    let moves = Vec::from_iter(numbers(variables).flat_map(moves));
    let both = moves.iter().flat_map(|&(a, first)| {
        let later = moves.iter().filter(move |other| other.0 > a);
        later.map(move |&(b, second)| with(&with(x, a, first), b, second))
    });
    both.take(most.min((1 << 24) / x.len())).collect()
}
