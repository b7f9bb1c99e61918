//! What a linear budget of uncertainty needs of a law: its mean and sd, and the correlation that a
//! copula gives it with another.

use gcl_runtime::Width;

use super::{Bounds, Law, Quantile, normal};

/// Sums over a law run over so many normal scores, out to [`REACH`].
const POINTS: usize = 1 << 15;
const REACH: f64 = 8.0;

/// The mean and sd of a law of floats within its bounds; `None` if its sd is infinite.
pub fn moments(law: &Law, bounds: Bounds) -> Option<(f64, f64)> {
    let quantile = Quantile::new(law, bounds).ok()?;
    let is_open = !matches!(bounds, Bounds::Float { max, .. } if max.is_finite());
    let middle =
        |min: f64, max: f64, divisor: f64| (0.5 * min + 0.5 * max, (max - min) / divisor.sqrt());
    let float = |word: &u64| f64::from_bits(*word);
    let listed = |pairs: &mut dyn Iterator<Item = (f64, f64)>| {
        of_weighted(&Vec::from_iter(pairs.filter(|pair| bounds.contains(pair.0.to_bits()))))
    };
    Some(match *law {
        Law::Gev { shape, .. } if shape >= 0.5 && is_open => return None,
        Law::Discrete { ref words, ref weights } => {
            listed(&mut words.iter().map(float).zip(weights.iter().copied()))
        }
        Law::Joint { ref words, .. } => listed(&mut words.iter().map(|word| (float(word), 1.0))),
        Law::Empirical { ref values } => listed(&mut values.iter().map(|&value| (value, 1.0))),
        _ if quantile.removed() > 1e-15 => of_weighted(&curve(&quantile)),
        Law::Normal { mean, sd } | Law::LogNormal { mean, sd } => (mean, sd),
        Law::Uniform { min, max } => middle(min, max, 12.0),
        Law::Arcsine { min, max } => middle(min, max, 8.0),
        Law::Triangular { min, mode, max } => {
            let (left, right) = (mode - min, max - mode);
            (
                mode + (right - left) / 3.0,
                ((left * left + left * right + right * right) / 18.0).sqrt(),
            )
        }
        _ => of_weighted(&curve(&quantile)),
    })
}

/// The draws at evenly spaced normal scores, with their weights.
fn curve(quantile: &Quantile) -> Vec<(f64, f64)> {
    let mut draws = Vec::from_iter((0..POINTS).map(score));
    normal::cdf_in_place(Width::best(), &mut draws);
    quantile.apply(Width::best(), bytemuck::cast_slice_mut(&mut draws));
    draws.into_iter().zip((0..POINTS).map(|at| libm::exp(-0.5 * score(at) * score(at)))).collect()
}

fn score(at: usize) -> f64 {
    REACH * ((2 * at + 1) as f64 / POINTS as f64 - 1.0)
}

fn of_weighted(pairs: &[(f64, f64)]) -> (f64, f64) {
    let (total, origin) = (pairs.iter().map(|pair| pair.1).sum::<f64>(), pairs[pairs.len() / 2].0);
    let mean = origin + pairs.iter().map(|(x, weight)| (x - origin) * weight).sum::<f64>() / total;
    (
        mean,
        (pairs.iter().map(|(x, weight)| (x - mean) * (x - mean) * weight).sum::<f64>() / total)
            .sqrt(),
    )
}

/// The correlation of two laws whose normal scores have the correlation `rho`, by Mehler's series.
pub fn correlation(laws: [(&Law, Bounds); 2], rho: f64) -> f64 {
    let terms = |(law, bounds): (&Law, Bounds)| {
        let quantile = Quantile::new(law, bounds).ok()?;
        if matches!(law, Law::Normal { .. } | Law::StudentT { .. }) && quantile.removed() <= 1e-15 {
            return Some(Vec::from_iter((0..40).map(|order| f64::from(order == 0))));
        }
        let (pairs, mut terms) = (curve(&quantile), vec![0.0; 40]);
        let mean = of_weighted(&pairs).0;
        for (at, (x, weight)) in pairs.into_iter().enumerate() {
            let (mut before, mut hermite) = (1.0, score(at));
            for (order, term) in (1..).map(f64::from).zip(&mut terms) {
                *term += (x - mean) * weight * hermite;
                (before, hermite) =
                    (hermite, (score(at) * hermite - order.sqrt() * before) / (order + 1.0).sqrt());
            }
        }
        let size = terms.iter().map(|term| term * term).sum::<f64>().sqrt();
        (size > 0.0).then(|| terms.iter().map(|term| term / size).collect())
    };
    let [Some(a), Some(b)] = laws.map(terms) else { return 0.0 };
    a.iter().zip(&b).rfold(0.0, |sum, (a, b)| (sum + a * b) * rho).clamp(-1.0, 1.0)
}

/// The correlation of two columns of the same rows.
pub fn joint_correlation(a: &[u64], b: &[u64]) -> f64 {
    let [a, b] = [a, b].map(|words| {
        let pairs = Vec::from_iter(words.iter().map(|&word| (f64::from_bits(word), 1.0)));
        let (mean, sd) = of_weighted(&pairs);
        Vec::from_iter(pairs.iter().map(|pair| if sd > 0.0 { (pair.0 - mean) / sd } else { 0.0 }))
    });
    a.iter().zip(&b).map(|(a, b)| a * b).sum::<f64>() / a.len() as f64
}

/// The factor by which a standard uncertainty becomes half an interval of this `coverage`.
/// Without degrees of freedom it is that of the normal law.
pub fn coverage_factor(coverage: f64, dof: Option<f64>) -> f64 {
    let law = match dof.filter(|&dof| dof < 1e9) {
        Some(dof) => Law::StudentT { location: 0.0, scale: 1.0, dof },
        None => Law::Normal { mean: 0.0, sd: 1.0 },
    };
    let mut tail = [(0.5 - 0.5 * coverage).to_bits()];
    Quantile::new(&law, Bounds::None).map_or(f64::INFINITY, |quantile| {
        quantile.apply(Width::best(), &mut tail);
        -f64::from_bits(tail[0])
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_near(found: f64, expected: f64) -> bool {
        (found - expected).abs() <= 1e-6 * expected.abs()
    }

    #[test]
    fn moments_match_closed_forms() {
        let half = Bounds::Float { min: 0.0, max: f64::INFINITY };
        let share = 2.0 / std::f64::consts::PI;
        let cases = [
            (Law::Normal { mean: 0.0, sd: 1.0 }, half, share.sqrt(), (1.0 - share).sqrt()),
            (Law::Gamma { shape: 3.0, scale: 2.0 }, Bounds::None, 6.0, 12f64.sqrt()),
            (
                Law::Triangular { min: 0.0, mode: 1.0, max: 5.0 },
                Bounds::None,
                2.0,
                (21f64 / 18.0).sqrt(),
            ),
            (
                Law::Trapezoid { min: 1.0, low: 2.0, high: 4.0, max: 5.0 },
                Bounds::None,
                3.0,
                (5f64 / 6.0).sqrt(),
            ),
            (Law::Empirical { values: vec![-9.0, 1.0, 3.0] }, half, 2.0, 1.0),
        ];
        for (law, bounds, mean, sd) in cases {
            let found = moments(&law, bounds).unwrap();
            assert!(is_near(found.0, mean) && is_near(found.1, sd), "{law:?}: {found:?}");
        }
        assert_eq!(
            moments(&Law::Gev { location: 0.0, scale: 1.0, shape: 0.6 }, Bounds::None),
            None
        );
    }

    #[test]
    fn uniform_laws_are_less_correlated_than_their_scores() {
        let uniform = (&Law::Uniform { min: 0.0, max: 1.0 }, Bounds::None);
        assert!(is_near(
            correlation([uniform; 2], 0.8),
            6.0 / std::f64::consts::PI * 0.4f64.asin()
        ));
    }

    #[test]
    fn coverage_factors_match_tables() {
        assert!(is_near(coverage_factor(0.95, None), 1.959964));
        assert!(is_near(coverage_factor(0.99, Some(16.0)), 2.920782));
    }
}
