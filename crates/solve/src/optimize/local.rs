//! From a start to the nearest minimum in the real variables, or to the least violation.

use super::scaled::{Scaled, Units};
use super::sqp::{Eased, NEARLY, Point, Smooth, descend};
use super::stationary::{along_kinks, multipliers};
use super::view::{Trial, View};
use crate::dense::diagonal;
use crate::quadratic::Quadratic;

/// The most times that a search is begun again, with new scales.
const ROUNDS: usize = 8;

/// Where a search has ended.
#[derive(Clone, Debug)]
pub struct End {
    pub trial: Trial,
    /// Those of [`Scaled::prices`], if no way leads down from here. Where a constraint is not met,
    /// they are the prices of the violation.
    pub prices: Option<Vec<f64>>,
}

impl End {
    pub fn unproven(trial: Trial) -> End {
        End { trial, prices: None }
    }
}

/// `scales` make the violations of different margins comparable.
pub fn minimize(view: &mut View<'_>, start: Trial, scales: &[f64]) -> End {
    if view.reals.is_empty() {
        let prices = Some(vec![0.0; start.margins.len() + 2 * start.x.len()]);
        return End { trial: start, prices };
    }
    view.best = start.holds.then(|| start.clone());
    let mut end = End::unproven(start);
    for round in 0..ROUNDS {
        let units = if round % 2 == 0 { Units::Range } else { Units::Size };
        let Some((mut next, is_near)) = one_round(view, &end.trial, units, round > 0) else {
            break;
        };
        if !is_near {
            let from = [&next.trial, &end.trial].map(|trial| trial.violation(scales));
            let from = if from[0] <= from[1] || round > 0 { next.trial } else { end.trial.clone() };
            let Some((restored, is_near)) = restore(view, from, scales) else { break };
            end = restored;
            if !is_near {
                break;
            }
            continue;
        }
        // A second round in other units tells a minimum from a slope that looked flat.
        let has_gained = (next.trial.cost - end.trial.cost).abs() > 1e-10 * next.trial.cost.abs();
        if !has_gained && next.prices.is_none() && end.trial.holds {
            next.prices = end.prices;
        }
        end = next;
        if round > 0 && !has_gained {
            break;
        }
    }
    let is_clearly_better = |best: &Trial| {
        let is_beaten = best.cost < end.trial.cost - 1e-6 * end.trial.cost.abs();
        !end.trial.holds || is_beaten || end.prices.is_none() && best.cost < end.trial.cost
    };
    match view.best.take().filter(is_clearly_better) {
        Some(best) if end.trial.holds && is_beside(view, &best, &end.trial) => {
            End { trial: best, ..end }
        }
        Some(best) => End::unproven(best),
        None => end,
    }
}

/// Whether two points differ by no more than a search can resolve.
fn is_beside(view: &View<'_>, a: &Trial, b: &Trial) -> bool {
    let variables = view.design.search.variables;
    variables.iter().enumerate().all(|(at, it)| (a.x[at] - b.x[at]).abs() <= 1e-7 * it.size())
}

/// Also says whether the end meets the constraints, but for rounding.
fn one_round(
    view: &mut View<'_>,
    from: &Trial,
    units: Units,
    minds_kinks: bool,
) -> Option<(End, bool)> {
    let (mut scaled, point) = Scaled::new(view, from, units, None)?;
    let point = descend(&mut scaled, point);
    if point.violation() > 1e3 * NEARLY {
        return Some((End::unproven(scaled.trial(&point.z)?), false));
    }
    let (trial, point) = land(&mut scaled, point)?;
    let (trial, point, found) = match multipliers(&mut scaled, &point) {
        None if minds_kinks => {
            let (point, found) = along_kinks(&mut scaled, point);
            let (trial, point) = land(&mut scaled, point)?;
            (trial, point, found)
        }
        found => (trial, point, found),
    };
    let prices = found.filter(|_| trial.holds).map(|found| scaled.prices(&point.z, &found));
    Some((End { trial, prices }, true))
}

/// Lowers the worst violation. Also says whether that has come to nothing, but for rounding.
fn restore(view: &mut View<'_>, from: Trial, scales: &[f64]) -> Option<(End, bool)> {
    let mut end = End::unproven(from);
    for (units, scales) in
        [(Units::Range, None), (Units::Range, Some(scales)), (Units::Size, Some(scales))]
    {
        let (mut scaled, start) = Scaled::new(view, &end.trial, units, scales)?;
        let (mut eased, start) = Eased::new(&mut scaled, &start);
        let point = descend(&mut eased, start);
        let (point, found) = match multipliers(&mut eased, &point) {
            None if point.cost > NEARLY && units == Units::Size => along_kinks(&mut eased, point),
            found => (point, found),
        };
        let z = &point.z[..point.z.len() - 1];
        end = End::unproven(scaled.trial(z)?);
        if scaled.point(z, &end.trial)?.violation() <= 1e-12 {
            return Some((end, true));
        }
        end.prices = found.filter(|_| scales.is_some()).map(|found| scaled.prices(z, &found));
        if end.prices.is_some() {
            break;
        }
    }
    Some((end, false))
}

/// Moves by the least that makes every constraint hold, not nearly but in the last bit.
fn land(scaled: &mut Scaled<'_, '_>, mut point: Point) -> Option<(Trial, Point)> {
    let mut trial = scaled.trial(&point.z)?;
    let (mut is_doubtful, size) = (vec![false; point.margins.len()], point.z.len());
    for attempt in 0..24 {
        if trial.holds {
            break;
        }
        // A margin of zero is too little for `<`, and all that `==` can have.
        let limit = if point.violation() > 0.0 { 0.0 } else { f64::MIN_POSITIVE };
        is_doubtful
            .iter_mut()
            .zip(&point.margins)
            .for_each(|(flag, &margin)| *flag |= margin < limit);
        let room = 1e-16 * f64::from(1u32 << attempt) * if attempt < 12 { 1.0 } else { 64.0 };
        let unit = room.max(point.violation());
        let (normals, (low, high)) = (scaled.slopes(&point).normals, scaled.bounds());
        let solve = |room: f64, keeps_bounds: bool| {
            let is_kept = |at: usize| keeps_bounds && [low[at], high[at]].contains(&point.z[at]);
            let way = |ends: &[f64]| {
                let way =
                    |at: usize| if is_kept(at) { 0.0 } else { (ends[at] - point.z[at]) / unit };
                Vec::from_iter((0..size).map(way))
            };
            let values = (point.margins.iter().zip(&is_doubtful)).map(|(margin, &is_doubtful)| {
                (margin - if is_doubtful { room } else { 0.0 }) / unit
            });
            Quadratic {
                factor: &diagonal(size, 1.0),
                gradient: &vec![0.0; size],
                normals: &normals,
                values: &Vec::from_iter(values),
                low: &way(low),
                high: &way(high),
            }
            .solve()
        };
        let step = solve(room, true).or_else(|| solve(room, false)).or_else(|| solve(0.0, false));
        let Some(step) = step else { break };
        let z = point.z.iter().zip(&step.direction).map(|(z, way)| z + unit * way);
        let z = Vec::from_iter(
            z.zip(low.iter().zip(high)).map(|(z, (&low, &high))| z.clamp(low, high)),
        );
        let Some(next) = scaled.trial(&z) else { break };
        let Some(moved) = scaled.point(&z, &next) else { break };
        (trial, point) = (next, moved);
    }
    Some((trial, point))
}
