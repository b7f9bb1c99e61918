//! Makes a proposal for importance sampling from the populations that reached an event, and tries it.

use super::mixture::{Change, Component, FEW_DIMENSIONS, Mixture};
use super::paths::{CHAIN, Path};
use super::points::{Cloud, Dice, Points, effective};
use super::regions::{add_corners, add_planes};
use super::worker::{Aim, Worker};

/// The points of a population that a mixture is fitted to.
const FITTED: usize = 2048;
/// A point with more than this share of a trial's weight lies where the proposal is thin.
const HEAVY: f64 = 0.01;

/// A mixture that has been tried.
pub struct Proposal {
    pub mixture: Mixture,
    /// The variance of one point's weight, over the square of the probability.
    pub variance: f64,
    pub probability: f64,
}

/// What the searches found, all of which a proposal must cover.
struct Seen {
    clouds: Vec<Cloud>,
    /// With the share that they get.
    corners: (Mixture, f64),
}

/// Draws `count` points, and weighs those that reach `aim`.
fn trial(
    worker: &mut Worker<'_>,
    aim: &Aim,
    mixture: &Mixture,
    count: usize,
    dice: &mut Dice,
) -> Cloud {
    let mut points = Points::default();
    for _ in (0..count).step_by(1024).take_while(|_| !worker.job.is_cancelled()) {
        let drawn = mixture.draw(1024, dice);
        points.append(&drawn.gather(&worker.evaluate(&drawn, aim).reached()));
    }
    let cloud = Cloud { weights: mixture.density().weights(&points), points };
    let heaviest = cloud.weights.iter().copied().fold(0.0, f64::max);
    worker.floor = worker.floor.max(0.5 * (cloud.total() - 4.0 * heaviest) / count as f64);
    cloud
}

/// Those with at least the chance `least`, from points of the wide law until they show no new ones.
fn corners(
    worker: &mut Worker<'_>,
    aim: &Aim,
    (paths, least): (&[&Path], f64),
    count: usize,
    dice: &mut Dice,
) -> Mixture {
    let mut corners = Mixture::default();
    let Some(path) = paths.iter().find(|path| path.scouts.len() > 0) else { return corners };
    let (wide, mut points) =
        (Mixture::wide(worker.dimensions(), path.width()), path.scouts.clone());
    for _ in 0..12 {
        let known = corners.components.len();
        add_corners(worker, aim, points, (&mut corners, least), dice);
        if corners.components.len() <= known.max(4) || worker.dimensions() <= FEW_DIMENSIONS {
            break;
        }
        points = trial(worker, aim, &wide, count, dice).points;
        points = points.gather(&Vec::from_iter(0..points.len().min(512)));
    }
    // In few dimensions a curved limit has many, which the fitted mixture covers better.
    if worker.dimensions() <= FEW_DIMENSIONS {
        corners.components.truncate(16);
    }
    corners
}

/// Adds the corners, the standard law, which bounds the weights, and a wide one, which keeps looking for regions
/// that were missed.
fn guarded(core: &Mixture, seen: &Seen) -> Mixture {
    let (mut mixture, dimensions) = (Mixture::default(), core.components[0].mean.len());
    mixture.join(&seen.corners.0, seen.corners.1);
    mixture.join(core, 0.85);
    mixture.components.push(Component::at(vec![0.0; dimensions], 0.03));
    if dimensions <= FEW_DIMENSIONS {
        let square = |component: &Component| component.mean.iter().map(|z| z * z).sum::<f64>();
        let reach = core.components.iter().map(square).fold(f64::MAX, f64::min);
        let sd = (1.0 + reach / dimensions as f64).sqrt().clamp(1.5, 4.0);
        mixture.components.push(Component::wide(dimensions, sd, 0.12));
    }
    mixture
}

impl Proposal {
    /// `None` if no mixture covers what the `paths` have found. A trial has `count` points.
    pub fn new(
        worker: &mut Worker<'_>,
        aim: &Aim,
        paths: &[&Path],
        count: usize,
        dice: &mut Dice,
    ) -> Option<Proposal> {
        let most = paths.iter().map(|path| path.probability).fold(0.0, f64::max);
        let (mut core, mut seen) = (Mixture::default(), Vec::new());
        for path in paths.iter().filter(|path| path.probability > 1e-5 * most) {
            let cloud = Cloud::even(path.points.clone(), path.probability);
            let (independent, cloud) =
                ((cloud.weights.len() / CHAIN).min(FITTED) as f64, cloud.thinned(FITTED, dice));
            core.join(
                &Mixture::fit(&cloud, independent, dice),
                (path.probability / most).max(0.05),
            );
            seen.push(cloud);
        }
        let mut corners = corners(worker, aim, (paths, 1e-4 * most), count, dice);
        // A flat region is covered better by its plane than by any fit in many dimensions.
        for cloud in seen.iter().filter(|_| paths[0].points.columns.len() > FEW_DIMENSIONS) {
            let (mut planes, count) = (Mixture::default(), cloud.weights.len());
            let quarters = (0..4).map(|quarter| quarter * count / 4);
            add_planes(worker, aim, &cloud.points, quarters, &mut planes);
            let most = cloud.total() / planes.components.len() as f64;
            corners.components.extend(
                planes
                    .components
                    .into_iter()
                    .map(|it| Component { share: it.share.min(most), ..it }),
            );
        }
        let share = (corners.total() / most).clamp(0.12, 2.0);
        let seen = Seen { clouds: seen, corners: (corners, share) };
        let mut best = Proposal::refined(worker, aim, (core, &seen), count, dice);
        for attempt in 0..4 {
            // Once there is any proposal, the slower attempts cost more than they could save.
            let enough = if attempt < 2 { 300.0 } else { f64::MAX };
            if best.as_ref().is_some_and(|it| it.variance < enough) {
                break;
            }
            let other = match attempt {
                1 if worker.dimensions() <= FEW_DIMENSIONS => None,
                1 => Proposal::of_planes(worker, aim, (paths, &seen), count, dice),
                _ => Proposal::tempered(worker, aim, (&seen, [1, 0, 2, 5][attempt]), count, dice),
            };
            best = best.into_iter().chain(other).min_by(|a, b| a.variance.total_cmp(&b.variance));
        }
        best
    }

    /// From `size` rough components, by the cross-entropy method. A population in many dimensions has
    /// too few ancestors to be fitted closely. Each step follows a root of the weights, which keeps
    /// enough points effective.
    fn tempered(
        worker: &mut Worker<'_>,
        aim: &Aim,
        (seen, size): (&Seen, usize),
        count: usize,
        dice: &mut Dice,
    ) -> Option<Proposal> {
        let (dimensions, mut all) = (worker.dimensions(), Cloud::default());
        seen.clouds.iter().for_each(|cloud| all.append(&Cloud::even(cloud.points.clone(), 1.0)));
        let (mut core, mut best) = (Mixture::rough(&all, size, dice), None);
        let count = (count * size.min(2)).max((64 * dimensions).next_multiple_of(1024).min(32_768));
        let (mut highest, mut stalls) = (0.0, 0);
        while stalls < 4 {
            let mixture = match dimensions <= FEW_DIMENSIONS {
                true => guarded(&core.with_twins(), seen),
                false => guarded(&core, seen),
            };
            let mut cloud = trial(worker, aim, &mixture, count, dice);
            let proposal = Proposal::tried(mixture, (&cloud, count), seen);
            if cloud.weights.len() < 100 || proposal.is_some() && best.is_some() {
                return proposal.or(best);
            }
            best = proposal.or(best);
            let (wanted, mut power) =
                ((0.25 * cloud.weights.len() as f64).min(200.0 + 5.0 * dimensions as f64), 1.0);
            let heaviest = cloud.weights.iter().copied().fold(0.0, f64::max);
            cloud.weights.iter_mut().for_each(|weight| *weight /= heaviest);
            while effective(&cloud.weights) < wanted && power > 0.01 {
                cloud.weights.iter_mut().for_each(|weight| *weight = libm::pow(*weight, 0.8));
                power *= 0.8;
            }
            (highest, stalls) = if power > highest { (power, 0) } else { (highest, stalls + 1) };
            core.adapt(&cloud, Change::Narrowing);
        }
        best
    }

    /// Improves `core` by its own weighted points, and puts components where it is thin.
    fn refined(
        worker: &mut Worker<'_>,
        aim: &Aim,
        (mut core, seen): (Mixture, &Seen),
        count: usize,
        dice: &mut Dice,
    ) -> Option<Proposal> {
        let (dimensions, mut best) = (worker.dimensions(), None::<Proposal>);
        for round in 0..6 {
            let mixture = guarded(&core, seen);
            let cloud = trial(worker, aim, &mixture, count, dice);
            let (independent, total) = (effective(&cloud.weights), cloud.total());
            if independent == 0.0 || dimensions > FEW_DIMENSIONS && round > 0 && independent < 10.0
            {
                break;
            }
            let proposal = Proposal::tried(mixture, (&cloud, count), seen);
            let is_settled = round > 0 && proposal.is_some();
            // A later one knows all that an earlier one found, however well that one seemed to do.
            best = proposal.or(best.filter(|best| total / (count as f64) < 1.1 * best.probability));
            if is_settled {
                break;
            }
            core.adapt(&cloud, Change::Shapes);
            let heavy =
                heaviest(&cloud).take_while(|&at| cloud.weights[at] > HEAVY * total).take(6);
            for at in heavy.collect::<Vec<_>>() {
                let telling =
                    |z: f64| if dimensions <= FEW_DIMENSIONS || z.abs() > 3.0 { z } else { 0.0 };
                let mean = cloud.points.row(at).into_iter().map(telling).collect();
                core.components.push(Component::at(mean, (cloud.weights[at] / total).min(0.2)));
            }
        }
        best
    }

    fn of_planes(
        worker: &mut Worker<'_>,
        aim: &Aim,
        (paths, seen): (&[&Path], &Seen),
        count: usize,
        dice: &mut Dice,
    ) -> Option<Proposal> {
        let (dimensions, mut planes) = (worker.dimensions(), Mixture::default());
        // The points of a wide law are independent, and so show far more faces than a population.
        if let Some(width) = paths.iter().map(|path| path.width()).find(|&width| width > 1.0) {
            let wide = Mixture::wide(dimensions, width);
            let mut points = Points::default();
            for _ in 0..8 {
                if points.len() < 4000 {
                    points.append(&trial(worker, aim, &wide, count, dice).points);
                }
            }
            add_planes(worker, aim, &points, 0..points.len(), &mut planes);
        }
        for cloud in &seen.clouds {
            let spaced = (0..cloud.weights.len()).step_by(CHAIN - 1);
            add_planes(worker, aim, &cloud.points, spaced, &mut planes);
        }
        let mut best = None;
        for _ in (0..3).take_while(|_| !planes.components.is_empty()).collect::<Vec<_>>() {
            let (mixture, known) = (guarded(&planes, seen), planes.components.len());
            let cloud = trial(worker, aim, &mixture, count, dice);
            best = Proposal::tried(mixture, (&cloud, count), seen).or(best);
            add_planes(worker, aim, &cloud.points, heaviest(&cloud).take(400), &mut planes);
            if planes.components.len() == known {
                break;
            }
        }
        best
    }

    /// The proposal, unless its trial rests on a few points, or it would seldom reach a part of
    /// what the populations have `seen`.
    fn tried(mixture: Mixture, (cloud, count): (&Cloud, usize), seen: &Seen) -> Option<Proposal> {
        let (independent, total) = (effective(&cloud.weights), cloud.total());
        let (probability, heaviest) =
            (total / count as f64, cloud.weights.iter().copied().fold(0.0, f64::max));
        let density = mixture.density();
        let missed = seen.clouds.iter().map(|seen| {
            let pairs = density.weights(&seen.points).into_iter().zip(&seen.weights);
            pairs.filter(|pair| pair.0 > 0.2 * total).map(|pair| pair.1).sum::<f64>()
        });
        let is_sound = independent >= 60.0
            && heaviest <= 0.06 * total
            && missed.fold(0.0, f64::max) <= 0.003 * probability;
        is_sound.then(|| Proposal { mixture, variance: count as f64 / independent, probability })
    }
}

fn heaviest(cloud: &Cloud) -> impl Iterator<Item = usize> + use<> {
    let mut order = Vec::from_iter(0..cloud.weights.len());
    order.sort_by(|&a, &b| cloud.weights[b].total_cmp(&cloud.weights[a]));
    order.into_iter()
}
