//! The best trade-offs between two costs: the least of one, under each of many caps on the other.

use super::view::View;
use super::{Design, Goal, Optimum, Run, Status};

/// The caps on each cost, between its ends.
const CAPS: usize = 11;

/// Designs that no other beats on both costs, by rising first cost. If none meets the constraints,
/// it is the one that comes nearest.
pub fn front(design: &Design<'_>) -> Vec<Optimum> {
    let goals = [0, 1].map(|objective| Goal { objective, cap: None });
    let mut views = goals.map(|goal| View::new(design, goal));
    let mut costs = |optimum: &Optimum| {
        let [first, second] =
            views.each_mut().map(|view| view.at(&optimum.x).filter(|trial| trial.holds));
        Some([first?.cost, second?.cost])
    };
    let mut found = Vec::new();
    for goal in goals {
        let hints = Vec::from_iter(found.iter().map(|(_, end): &(_, Optimum)| end.x.clone()));
        let Some(end) = Run::new(design, goal, 1.0).solve(&hints) else { break };
        match costs(&end) {
            Some(costs) => found.push((costs, end)),
            None if found.is_empty() => return vec![end],
            None => {}
        }
    }
    let mut capped = |found: &mut Vec<([f64; 2], Optimum)>, objective: usize, most: f64| {
        let other = 1 - objective;
        let mut near = Vec::from_iter(found.iter());
        near.sort_by(|a, b| (a.0[other] - most).abs().total_cmp(&(b.0[other] - most).abs()));
        let within = near.iter().find(|point| point.0[other] <= most);
        let hints =
            Vec::from_iter(within.into_iter().chain(near.first()).map(|point| point.1.x.clone()));
        let end =
            Run::new(design, Goal { objective, cap: Some((other, most)) }, 0.15).solve(&hints);
        found.extend(end.and_then(|end| Some((costs(&end)?, end))));
    };
    if let &[(first, _), (second, _)] = &found[..] {
        // The least of one cost may leave the other free to fall.
        capped(&mut found, 1, first[0]);
        capped(&mut found, 0, second[1]);
        found = undominated(found);
    }
    if let &[(first, _), .., (last, _)] = &found[..] {
        // Caps on each in turn cover both the steep and the flat part.
        for step in (1..=CAPS).take_while(|_| !(design.search.is_cancelled)()) {
            let share = step as f64 / (CAPS + 1) as f64;
            capped(&mut found, 1, first[0] + share * (last[0] - first[0]));
            capped(&mut found, 0, first[1] + share * (last[1] - first[1]));
        }
    }
    undominated(found).into_iter().map(|point| point.1).collect()
}

/// Of points that lie close together, an end or else a proven one is kept.
fn undominated(mut points: Vec<([f64; 2], Optimum)>) -> Vec<([f64; 2], Optimum)> {
    let sizes = [0, 1].map(|at| {
        let costs = || points.iter().map(|point| point.0[at]);
        let (low, high) = (costs().fold(f64::MAX, f64::min), costs().fold(f64::MIN, f64::max));
        (high - low, 1e-9 * (high - low).max(low.abs()))
    });
    points.sort_by_key(|point| point.1.status != Status::Optimal);
    let mut kept: Vec<([f64; 2], Optimum)> = Vec::new();
    let covers = |a: [f64; 2], b: [f64; 2]| (0..2).all(|at| a[at] <= b[at] + sizes[at].1);
    let is_beside =
        |a: [f64; 2], b: [f64; 2]| (0..2).all(|at| (a[at] - b[at]).abs() <= 0.02 * sizes[at].0);
    for point in points {
        if !kept.iter().any(|other| covers(other.0, point.0) || is_beside(other.0, point.0)) {
            kept.retain(|other| !covers(point.0, other.0));
            kept.push(point);
        }
    }
    kept.sort_by(|a, b| a.0[0].total_cmp(&b.0[0]));
    kept
}
