//! The geometry of an event: its tangent planes, its likeliest points, and the inputs that drive it.

use super::mixture::{Component, FEW_DIMENSIONS, Mixture};
use super::points::{Cloud, Dice, Points, dot, effective};
use super::worker::{Aim, Worker};
use crate::design::Space;
use crate::law::normal;

/// The most regions that are reported, and the least share of one.
const MAX_REGIONS: usize = 8;
const LEAST_SHARE: f64 = 0.005;
/// The most tangent planes in a proposal.
const MAX_PLANES: usize = 1500;

/// One part of an event.
#[derive(Clone, Debug)]
pub struct Region {
    /// Its share of the event's probability.
    pub share: f64,
    /// The input words of its likeliest point, by slot.
    pub words: Vec<u64>,
    /// How far that lies from the medians, in standard normal space.
    pub distance: f64,
}

/// The point nearest to the origin of the plane on which the margin, as it slopes at `z`, is zero.
fn foot(worker: &mut Worker<'_>, aim: &Aim, z: &[f64]) -> Option<Vec<f64>> {
    const STEP: f64 = 1e-6;
    let points = Points::of(z.len(), z.len() + 1, |at, dimension| {
        z[dimension] + if at == dimension { STEP } else { 0.0 }
    });
    let margins = worker.evaluate(&points, aim).margins;
    let slopes =
        Vec::from_iter(margins[..z.len()].iter().map(|margin| (margin - margins[z.len()]) / STEP));
    let factor = (dot(&slopes, z) - margins[z.len()]) / dot(&slopes, &slopes);
    factor.is_finite().then(|| slopes.iter().map(|slope| factor * slope).collect())
}

/// Adds to `planes` a component for the tangent plane at each of these `positions` in `points`, until
/// they bring no new ones. An event with hundreds of flat faces, as of a limit over many steps, needs
/// one for each.
pub fn add_planes(
    worker: &mut Worker<'_>,
    aim: &Aim,
    points: &Points,
    positions: impl Iterator<Item = usize>,
    planes: &mut Mixture,
) {
    let mut known = 0;
    for at in positions {
        if known > 20 + planes.components.len() / 2
            || planes.components.len() >= MAX_PLANES
            || worker.job.is_cancelled()
        {
            return;
        }
        known += 1;
        let Some(foot) = foot(worker, aim, &points.row(at)) else { continue };
        let square = dot(&foot, &foot);
        if square < 144.0 && is_far(planes, (&foot, square), 1.0) {
            planes.components.push(Component::at(foot, normal::cdf(-square.sqrt())));
            known = 0;
        }
    }
}

/// Adds a component at each near corner of an event that few inputs decide. A population in many
/// dimensions can lose such a region by chance. So each of `points`, which have the event, sheds the
/// coordinates that it can and then shrinks, with no regard to the others.
pub fn add_corners(
    worker: &mut Worker<'_>,
    aim: &Aim,
    mut points: Points,
    (corners, least): (&mut Mixture, f64),
    dice: &mut Dice,
) {
    let job = worker.job;
    for round in (0..60).take_while(|_| !job.is_cancelled()) {
        let mut trial = points.clone();
        for z in trial.columns.iter_mut().flatten() {
            *z *= match round % 3 {
                _ if round >= 48 => [0.8, 0.93, 0.98][(round - 48) / 4],
                // The smaller a coordinate, the likelier it is to be idle.
                turn => f64::from(dice.share() * (1.0 + 0.1 * *z * *z) > [0.7, 0.4, 0.15][turn]),
            };
        }
        points.accept(&trial, &worker.evaluate(&trial, aim).reached());
    }
    let squares = points.squares(&[]);
    let mut order = Vec::from_iter(0..points.len());
    order.sort_by(|&a, &b| squares[a].total_cmp(&squares[b]));
    for at in order {
        let (z, chance) = (points.row(at), normal::cdf(-squares[at].sqrt()));
        if chance > least
            && corners.components.len() < MAX_PLANES
            && is_far(corners, (&z, squares[at]), 4.0)
        {
            corners.components.push(Component::at(z, chance));
        }
    }
}

/// Whether the squared distance from `z`, which has this `square`, to every component exceeds `least`.
fn is_far(mixture: &Mixture, (z, square): (&[f64], f64), least: f64) -> bool {
    mixture
        .components
        .iter()
        .all(|Component { mean, .. }| square + dot(mean, mean) - 2.0 * dot(mean, z) > least)
}

/// The regions of an event, of which `cloud` is a sample, the largest first.
pub fn regions(worker: &mut Worker<'_>, aim: &Aim, cloud: &Cloud, dice: &mut Dice) -> Vec<Region> {
    let mixture = Mixture::fit(cloud, effective(&cloud.weights), dice);
    let (squares, mut found) = (cloud.points.squares(&[]), Vec::<(f64, Vec<f64>)>::new());
    let parts = mixture.density().memberships(cloud).0;
    for (component, own) in mixture.components.iter().zip(&parts) {
        let members = (0..own.len()).filter(|&at| parts.iter().all(|other| other[at] <= own[at]));
        let Some(nearest) = members.min_by(|&a, &b| squares[a].total_cmp(&squares[b])) else {
            continue;
        };
        let point = likeliest(worker, aim, cloud.points.row(nearest), &component.mean, dice);
        let share = own.iter().sum::<f64>() / cloud.total();
        let is_same = |other: &[f64]| {
            let gap = dot(&point, &point) + dot(other, other) - 2.0 * dot(other, &point);
            gap < 0.25 + 0.02 * dot(other, other)
        };
        match found.iter_mut().find(|other| is_same(&other.1)) {
            Some(other) if dot(&point, &point) < dot(&other.1, &other.1) => {
                *other = (other.0 + share, point)
            }
            Some(other) => other.0 += share,
            None => found.push((share, point)),
        }
    }
    found.sort_by(|a, b| b.0.total_cmp(&a.0));
    let space = worker.job.space;
    let region = |(share, z): (f64, Vec<f64>)| {
        let mut words = vec![0; space.slots()];
        space.fill_scores(|dimension| &z[dimension..], (1, 1), &mut words);
        space.draw((1, 1), &mut words);
        Region { share: share.min(1.0), words, distance: dot(&z, &z).sqrt() }
    };
    found
        .into_iter()
        .filter(|region| region.0 >= LEAST_SHARE)
        .take(MAX_REGIONS)
        .map(region)
        .collect()
}

/// From `z`, which has the event, to the nearest such point to the origin in the same region.
fn likeliest(
    worker: &mut Worker<'_>,
    aim: &Aim,
    mut z: Vec<f64>,
    centre: &[f64],
    dice: &mut Dice,
) -> Vec<f64> {
    let dimensions = z.len();
    improve_along(worker, aim, &mut z, centre);
    for _ in 0..12 {
        let before = dot(&z, &z);
        let Some(foot) = foot(worker, aim, &z) else { break };
        let halfway = Vec::from_iter(foot.iter().zip(&z).map(|(foot, z)| 0.5 * (foot + z)));
        if !improve_along(worker, aim, &mut z, &foot)
            && !improve_along(worker, aim, &mut z, &halfway)
            || dot(&z, &z) > before * (1.0 - 1e-5)
        {
            break;
        }
    }
    // Corners, jumps and discrete inputs have no tangent plane, so random steps finish the work.
    let mut step = 0.5;
    for _ in (0..if dimensions <= 2 * FEW_DIMENSIONS { 48 } else { 8 })
        .take_while(|_| !worker.job.is_cancelled())
    {
        let mut points = dice.normal(dimensions, 128, 1.0);
        for (dimension, column) in points.columns.iter_mut().enumerate() {
            for (at, way) in column.iter_mut().enumerate() {
                // Some steps only take a share off some of the coordinates.
                *way = match at % 2 {
                    0 => z[dimension] + step * *way,
                    _ if *way > 0.0 => z[dimension] * (1.0 - *way * step * 4.0).max(0.0),
                    _ => z[dimension],
                };
            }
        }
        step *= if improve(worker, aim, &mut z, &points) { 0.9 } else { 0.6 };
    }
    z
}

/// Moves `z` to the nearest of `points` to the origin that has the event, if that is a gain.
fn improve(worker: &mut Worker<'_>, aim: &Aim, z: &mut Vec<f64>, points: &Points) -> bool {
    let (squares, before) = (points.squares(&[]), dot(z, z));
    let reached = worker.evaluate(points, aim).reached().into_iter();
    let nearer = reached.filter(|&at| squares[at] < before);
    let nearest = nearer.min_by(|&a, &b| squares[a].total_cmp(&squares[b]));
    nearest.map(|at| *z = points.row(at)).is_some()
}

/// The same along a ray, coarsely and then ever more finely.
fn improve_along(worker: &mut Worker<'_>, aim: &Aim, z: &mut Vec<f64>, through: &[f64]) -> bool {
    let ray = Points::of(z.len(), 64, |at, dimension| through[dimension] * at as f64 / 40.0);
    let has_gained = improve(worker, aim, z, &ray);
    for step in [1.0 / 2000.0, 1e-5] {
        let ray = Points::of(z.len(), 64, |at, dimension| z[dimension] * (1.0 - at as f64 * step));
        improve(worker, aim, z, &ray);
    }
    has_gained
}

/// For each input slot, its part in the event: how far its score there is from that of its own law.
/// For a flat limit these are the squares of FORM's direction cosines.
pub fn importance(space: &Space, cloud: &Cloud) -> Vec<f64> {
    let (count, total) = (cloud.weights.len(), cloud.total());
    let (mut columns, noise) =
        (vec![0; space.slots() * count], (2.0 / effective(&cloud.weights)).sqrt());
    space.fill_scores(|dimension| &cloud.points.columns[dimension], (count, count), &mut columns);
    let shifts = bytemuck::cast_slice::<_, f64>(&columns).chunks(count).map(|scores| {
        let mean = dot(scores, &cloud.weights) / total;
        let square = dot(&Vec::from_iter(scores.iter().map(|z| z * z)), &cloud.weights) / total;
        let excess = (square - 1.0).abs();
        if square == 0.0 {
            0.0
        } else {
            (mean * mean).max(if excess > 3.0 * noise { excess } else { 0.0 })
        }
    });
    let shifts = Vec::from_iter(shifts);
    let whole = shifts.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    shifts.iter().map(|shift| shift / whole).collect()
}
