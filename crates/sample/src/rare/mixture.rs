//! A mixture of normal laws with independent coordinates: the proposal of importance sampling.

use gcl_runtime::Width;
use gcl_runtime::math::Unary;

use super::points::{Cloud, Dice, Points, dot, effective};

/// Up to this many dimensions no component is narrower than the standard law, which bounds the
/// weights. Beyond it, a law that is slightly narrower in each can matter a great deal.
pub const FEW_DIMENSIONS: usize = 12;
/// The weights have a finite variance only above one half.
const LEAST_VARIANCE: f64 = 0.62;
/// The points whose densities are summed at once.
const STRIP: usize = 64;

#[derive(Clone, Default)]
pub struct Mixture {
    pub components: Vec<Component>,
}

#[derive(Clone)]
pub struct Component {
    pub share: f64,
    pub mean: Vec<f64>,
    /// Empty if all are 1.
    pub sds: Vec<f64>,
}

/// Whether a component may become narrower than the standard law even in few dimensions.
#[derive(Clone, Copy, PartialEq)]
pub enum Change {
    Shapes,
    Narrowing,
}

impl Component {
    pub fn at(mean: Vec<f64>, share: f64) -> Component {
        Component { share, mean, sds: Vec::new() }
    }

    /// At the origin, with the same `sd` in each dimension.
    pub fn wide(dimensions: usize, sd: f64, share: f64) -> Component {
        Component { share, mean: vec![0.0; dimensions], sds: vec![sd; dimensions] }
    }

    /// The constant, and for each dimension the factors of `z` and of its square, in the logarithm
    /// of its density over the standard one.
    fn terms(&self) -> (f64, Vec<[f64; 2]>) {
        let mut constant = 0.0;
        let terms = self.mean.iter().enumerate().map(|(at, mean)| {
            let sd = self.sds.get(at).copied().unwrap_or(1.0);
            constant -=
                0.5 * (mean / sd) * (mean / sd) + if sd == 1.0 { 0.0 } else { libm::log(sd) };
            [mean / (sd * sd), 0.5 - 0.5 / (sd * sd)]
        });
        let terms = terms.collect();
        (constant, terms)
    }

    /// The law with the moments of the weighted `points`, of which about `count` are independent.
    /// What their noise alone could explain is left out.
    fn of(points: &Points, weights: &[f64], count: f64, may_narrow: bool) -> Component {
        let (share, is_few) = (weights.iter().sum::<f64>(), points.columns.len() <= FEW_DIMENSIONS);
        let moments = points.columns.iter().map(|column| {
            let weighted = Vec::from_iter(column.iter().zip(weights).map(|(z, weight)| z * weight));
            let mean = dot(column, weights) / share;
            (mean, dot(&weighted, column) / share - mean * mean)
        });
        let (means, variances): (Vec<_>, Vec<_>) = moments.unzip();
        let mut sorted = variances.clone();
        sorted.sort_by(f64::total_cmp);
        let (usual, noise) = (sorted[sorted.len() / 2], 3.0 * (2.0 / count).sqrt());
        let sd = |&variance: &f64| match is_few {
            true if may_narrow => (1.3 * variance).max(1e-4).sqrt(),
            true => variance.max(1.0).sqrt(),
            false => {
                (variance - (variance - usual).clamp(-noise, noise)).max(LEAST_VARIANCE).sqrt()
            }
        };
        let mean = |&mean: &f64| {
            if is_few { mean } else { mean * (1.0 - 2.0 / (count * mean * mean)).max(0.0) }
        };
        Component {
            share,
            mean: means.iter().map(mean).collect(),
            sds: variances.iter().map(sd).collect(),
        }
    }
}

/// A mixture made ready to weigh points.
pub struct Density(Vec<(f64, Vec<[f64; 2]>)>);

impl Density {
    /// Shows `visit` each component's number, a position in `points`, and from there on that
    /// component's part of the density, over the standard one.
    fn parts(&self, points: &Points, mut visit: impl FnMut(usize, usize, &[f64])) {
        let mut strip = vec![[0.0; STRIP]; points.columns.len()];
        for first in (0..points.len()).step_by(STRIP) {
            let count = STRIP.min(points.len() - first);
            strip
                .iter_mut()
                .zip(&points.columns)
                .for_each(|(own, column)| own[..count].copy_from_slice(&column[first..][..count]));
            for (number, (constant, terms)) in self.0.iter().enumerate() {
                let mut logs = [*constant; STRIP];
                Width::best().run(
                    #[inline(always)]
                    || {
                        for (half, logs) in logs.as_chunks_mut::<32>().0.iter_mut().enumerate() {
                            let mut sums = *logs;
                            for (z, &[linear, square]) in strip.iter().zip(terms) {
                                let z = &z.as_chunks::<32>().0[half];
                                if square == 0.0 {
                                    for (sum, z) in sums.iter_mut().zip(z) {
                                        *sum += linear * z;
                                    }
                                } else {
                                    for (sum, z) in sums.iter_mut().zip(z) {
                                        *sum += (linear + square * z) * z;
                                    }
                                }
                            }
                            for (log, sum) in logs.iter_mut().zip(sums) {
                                *log = sum.clamp(-600.0, 600.0);
                            }
                        }
                    },
                );
                Unary::Exp.apply_in_place(Width::best(), &mut logs);
                visit(number, first, &logs[..count]);
            }
        }
    }

    /// The standard density over its own, at each point.
    pub fn weights(&self, points: &Points) -> Vec<f64> {
        let mut sums = vec![0.0; points.len()];
        self.parts(points, |_, first, parts| {
            sums[first..].iter_mut().zip(parts).for_each(|(sum, part)| *sum += part)
        });
        sums.iter().map(|sum| sum.recip()).collect()
    }

    /// For each component, its part of each point's weight. Also the mean logarithm of the density.
    pub fn memberships(&self, cloud: &Cloud) -> (Vec<Vec<f64>>, f64) {
        let (mut parts, mut sums) =
            (vec![Vec::new(); self.0.len()], vec![0.0; cloud.weights.len()]);
        self.parts(&cloud.points, |number, first, own| {
            parts[number].extend_from_slice(own);
            sums[first..].iter_mut().zip(own).for_each(|(sum, part)| *sum += part);
        });
        for own in &mut parts {
            own.iter_mut()
                .zip(&sums)
                .zip(&cloud.weights)
                .for_each(|((part, sum), weight)| *part = *part / sum * weight);
        }
        Unary::Ln.apply_in_place(Width::best(), &mut sums);
        (parts, dot(&sums, &cloud.weights) / cloud.total())
    }
}

impl Mixture {
    pub fn standard(dimensions: usize) -> Mixture {
        Mixture { components: vec![Component::at(vec![0.0; dimensions], 1.0)] }
    }

    pub fn wide(dimensions: usize, sd: f64) -> Mixture {
        Mixture { components: vec![Component::wide(dimensions, sd, 1.0)] }
    }

    pub fn density(&self) -> Density {
        let total = self.total();
        let terms = self.components.iter().map(|component| {
            let (constant, terms) = component.terms();
            (constant + libm::log(component.share / total), terms)
        });
        Density(terms.collect())
    }

    pub fn total(&self) -> f64 {
        self.components.iter().map(|component| component.share).sum()
    }

    /// Each component with a twin that is nowhere narrower than the standard law, to bound its weights.
    pub fn with_twins(&self) -> Mixture {
        let pairs = self.components.iter().flat_map(|it| {
            let sds = it.sds.iter().map(|sd| sd.max(1.0)).collect();
            [it.clone(), Component { share: 0.5 * it.share, mean: it.mean.clone(), sds }]
        });
        Mixture { components: pairs.collect() }
    }

    /// Takes in `other`, with shares that add up to `share`.
    pub fn join(&mut self, other: &Mixture, share: f64) {
        let factor = share / other.total();
        self.components.extend(
            other.components.iter().map(|it| Component { share: it.share * factor, ..it.clone() }),
        );
    }

    /// Each component gets its share of the points, to within one.
    pub fn draw(&self, count: usize, dice: &mut Dice) -> Points {
        let chosen =
            dice.resample(&Vec::from_iter(self.components.iter().map(|it| it.share)), count);
        let mut points = dice.normal(self.components[0].mean.len(), count, 1.0);
        let runs = Vec::from_iter(
            chosen.chunk_by(|a, b| a == b).map(|run| (&self.components[run[0]], run.len())),
        );
        for (dimension, column) in points.columns.iter_mut().enumerate() {
            let mut rest = &mut column[..];
            for &(component, count) in &runs {
                let (mean, sd, own) = (
                    component.mean[dimension],
                    component.sds.get(dimension).unwrap_or(&1.0),
                    rest.split_off_mut(..count),
                );
                own.into_iter().flatten().for_each(|z| *z = mean + sd * *z);
            }
        }
        points
    }

    /// The mixture that best explains `cloud`, of which about `count` points are independent. Its
    /// components double for as long as they explain more than their noise would.
    pub fn fit(cloud: &Cloud, count: f64, dice: &mut Dice) -> Mixture {
        let dimensions = cloud.points.columns.len();
        let mut best = (f64::NEG_INFINITY, Mixture::default());
        for size in [1, 2, 4, 8, 16] {
            let mut mixture = Mixture::seeded(cloud, size, dice);
            let mut likelihood = 0.0;
            for _ in 0..if size == 1 { 2 } else { 6 } {
                let parts;
                (parts, likelihood) = mixture.density().memberships(cloud);
                let parts = parts
                    .iter()
                    .map(|own| (own, own.iter().sum::<f64>() / cloud.total()))
                    .filter(|it| it.1 > 1e-6);
                mixture.components = parts
                    .map(|(own, share)| {
                        Component::of(&cloud.points, own, (count * share).max(2.0), false)
                    })
                    .collect();
            }
            let merit = likelihood - (mixture.components.len() * dimensions) as f64 / count;
            match merit > best.0 {
                true => best = (merit, mixture),
                false if dimensions > FEW_DIMENSIONS && size > 2 => break,
                false => {}
            }
        }
        best.1
    }

    /// Components at points that lie far from one another.
    fn seeded(cloud: &Cloud, size: usize, dice: &mut Dice) -> Mixture {
        let (mut odds, mut gaps) = (cloud.weights.clone(), vec![f64::MAX; cloud.weights.len()]);
        let mut mixture = Mixture::default();
        while let Some(&at) =
            dice.resample(&odds, 1).first().filter(|_| mixture.components.len() < size)
        {
            let centre = cloud.points.row(at);
            gaps.iter_mut()
                .zip(cloud.points.squares(&centre))
                .for_each(|(gap, square)| *gap = gap.min(square));
            odds =
                gaps.iter().zip(&cloud.weights).map(|(gap, weight)| gap * gap * weight).collect();
            mixture.components.push(Component::at(centre, 1.0));
        }
        mixture
    }

    /// At most `size` components of the standard width, at the centres of `cloud`.
    pub fn rough(cloud: &Cloud, size: usize, dice: &mut Dice) -> Mixture {
        let mut mixture = Mixture::seeded(cloud, size, dice);
        for _ in 0..size.min(4) {
            mixture.adapt(cloud, Change::Shapes);
            mixture.components.iter_mut().for_each(|component| component.sds.clear());
        }
        mixture
    }

    /// One step of expectation and maximisation towards `cloud`. No component is lost, since the
    /// region that it stands for may only have been missed.
    pub fn adapt(&mut self, cloud: &Cloud, change: Change) {
        let (parts, count) = (self.density().memberships(cloud).0, self.components.len() as f64);
        for (component, own) in self.components.iter_mut().zip(parts) {
            let (share, independent) = (own.iter().sum::<f64>() / cloud.total(), effective(&own));
            if independent >= 30.0 + component.mean.len() as f64 {
                *component =
                    Component::of(&cloud.points, &own, independent, change == Change::Narrowing);
            }
            component.share = 0.85 * share + 0.15 / count;
        }
    }
}
