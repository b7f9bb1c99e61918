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

impl Component {
    pub fn at(mean: Vec<f64>, share: f64) -> Component {
        Component { share, mean, sds: Vec::new() }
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
    fn of(points: &Points, weights: &[f64], count: f64) -> Component {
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
                                match square == 0.0 {
                                    true => (0..32).for_each(|lane| sums[lane] += linear * z[lane]),
                                    false => (0..32).for_each(|lane| {
                                        sums[lane] += (linear + square * z[lane]) * z[lane]
                                    }),
                                }
                            }
                            *logs = sums.map(|log| log.clamp(-600.0, 600.0));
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

    pub fn density(&self) -> Density {
        let total = self.total();
        let terms = self.components.iter().map(|component| {
            let (constant, terms) = component.terms();
            (constant + libm::log(component.share / total), terms)
        });
        Density(terms.collect())
    }

    fn total(&self) -> f64 {
        self.components.iter().map(|component| component.share).sum()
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
                    .map(|(own, share)| Component::of(&cloud.points, own, (count * share).max(2.0)))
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

    /// One step of expectation and maximisation towards `cloud`. No component is lost, since the
    /// region that it stands for may only have been missed.
    pub fn adapt(&mut self, cloud: &Cloud, moves: bool) {
        let (parts, count) = (self.density().memberships(cloud).0, self.components.len() as f64);
        let (total, before) = (cloud.total(), self.total());
        for (component, own) in self.components.iter_mut().zip(parts) {
            let (share, independent) = (own.iter().sum::<f64>() / total, effective(&own));
            let share = match moves {
                true => 0.85 * share + 0.15 / count,
                false => 0.3 * share + 0.7 * component.share / before,
            };
            if moves && independent >= 30.0 + component.mean.len() as f64 {
                *component = Component::of(&cloud.points, &own, independent);
            }
            component.share = share;
        }
    }
}
