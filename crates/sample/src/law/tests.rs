use gcl_runtime::{Width, random};
use statrs::distribution::{self as oracle, ContinuousCDF, DiscreteCDF};
use statrs::function::gamma::ln_gamma;

use super::Law::*;
use super::{Bounds, Law, Quantile};
use crate::wire::Wire;

const INFINITY: f64 = f64::INFINITY;
const EDGE: f64 = f64::EPSILON / 2.0;
const STANDARD: Law = Normal { mean: 0.0, sd: 1.0 };

fn floats((min, max): (f64, f64)) -> Bounds {
    Bounds::Float { min, max }
}

fn prepare(law: &Law, bounds: Bounds) -> Quantile {
    Quantile::new(law, bounds).unwrap_or_else(|error| panic!("{law:?} {bounds:?}: {error}"))
}

/// Sorted seeded uniforms, with the most extreme ones.
fn uniforms() -> Vec<f64> {
    let mut all = vec![0.0; 1001];
    random::fill_unit(Width::best(), random::key(7, "x"), 0, &mut all);
    all.extend([1e-300, EDGE, 1e-9, 0.5, 1.0 - 1e-9, 1.0 - EDGE]);
    all.sort_by(f64::total_cmp);
    all
}

/// The draws, after checking that every width gives what single values do.
fn words(quantile: &Quantile, uniforms: &[f64]) -> Vec<u64> {
    let bits: Vec<u64> = uniforms.iter().map(|u| u.to_bits()).collect();
    let mut singles = bits.clone();
    singles.chunks_mut(1).for_each(|one| quantile.apply(Width::Portable, one));
    for width in Width::available() {
        let mut column = bits.clone();
        quantile.apply(width, &mut column);
        assert!(column == singles, "{width:?} differs");
    }
    singles
}

fn draws(quantile: &Quantile, uniforms: &[f64]) -> Vec<f64> {
    words(quantile, uniforms).into_iter().map(f64::from_bits).collect()
}

type Cdf = Box<dyn Fn(f64) -> f64>;

fn of<D: ContinuousCDF<f64, f64> + 'static, E: std::fmt::Debug>(law: Result<D, E>) -> Cdf {
    let law = law.unwrap();
    Box::new(move |x| law.cdf(x))
}

fn moved(cdf: Cdf, origin: f64, size: f64) -> Cdf {
    Box::new(move |x| cdf((x - origin) / size))
}

fn continuous_laws() -> Vec<(Law, Cdf)> {
    let trapezoid = |x: f64| {
        let ramp = |from: f64| (x - from).max(0.0).powi(2) / 2.0;
        (ramp(0.0) - ramp(1.0) - ramp(3.0) / 2.0) / 3.5
    };
    let arcsine = |x: f64| (x / 2.0).clamp(0.0, 1.0).sqrt().asin() / std::f64::consts::FRAC_PI_2;
    let sigma = 1.25f64.ln().sqrt();
    let mut laws: Vec<(Law, Cdf)> = vec![
        (Uniform { min: -1.0, max: 3.0 }, of(oracle::Uniform::new(-1.0, 3.0))),
        (LogUniform { min: 0.1, max: 1e3 }, Box::new(|x| (x.log10() + 1.0) / 4.0)),
        (LogUniform { min: 1e-300, max: 1e300 }, Box::new(|x| x.log10() / 600.0 + 0.5)),
        (Arcsine { min: 0.0, max: 2.0 }, Box::new(arcsine)),
        (Normal { mean: 5.0, sd: 2.0 }, of(oracle::Normal::new(5.0, 2.0))),
        (LogNormalMedian { median: 3.0, sigma: 2.0 }, of(oracle::LogNormal::new(3f64.ln(), 2.0))),
        (
            LogNormal { mean: 2.0, sd: 1.0 },
            of(oracle::LogNormal::new(2f64.ln() - sigma * sigma / 2.0, sigma)),
        ),
        (Trapezoid { min: 0.0, low: 1.0, high: 3.0, max: 5.0 }, Box::new(trapezoid)),
        (Pert { min: 1.0, mode: 2.0, max: 5.0 }, moved(of(oracle::Beta::new(2.0, 4.0)), 1.0, 4.0)),
        (Gumbel { location: 3.0, scale: 2.0 }, of(oracle::Gumbel::new(3.0, 2.0))),
        (Exponential { mean: 4.0 }, of(oracle::Exp::new(0.25))),
        (
            Weibull { shape: 2.5, scale: 2.0, location: 7.0 },
            moved(of(oracle::Weibull::new(2.5, 2.0)), 7.0, 1.0),
        ),
    ];
    for mode in [1.0, 2.0, 5.0] {
        let cdf = of(oracle::Triangular::new(1.0, 5.0, mode));
        laws.push((Triangular { min: 1.0, mode, max: 5.0 }, cdf));
    }
    for shape in [0.05, 1.0, 2.5, 300.0] {
        // Near zero statrs gives 0, and the first term of the series is enough.
        let (cdf, log_factorial) = (of(oracle::Gamma::new(shape, 0.5)), ln_gamma(shape + 1.0));
        let near_zero = move |x: f64| (shape * (x.max(0.0) / 2.0).ln() - log_factorial).exp();
        let gamma = Box::new(move |x| if x < 1e-12 { near_zero(x) } else { cdf(x) });
        laws.push((Gamma { shape, scale: 2.0 }, gamma));
        let weibull = of(oracle::Weibull::new(shape, 2.0));
        laws.push((Weibull { shape, scale: 2.0, location: 0.0 }, weibull));
    }
    // At so large a shape the Wilson-Hilferty form has more digits than statrs.
    let cube_root = moved(of(oracle::Normal::new(0.0, 1.0)), 1.0 - 1.0 / 9e10, 1.0 / 3e5);
    laws.push((Gamma { shape: 1e10, scale: 1e-10 }, Box::new(move |x| cube_root(x.cbrt()))));
    for (alpha, beta) in [(0.3, 0.7), (1.0, 1.0), (2.0, 5.0), (400.0, 3.0), (500.0, 700.0)] {
        laws.push((Beta { alpha, beta, min: 0.0, max: 1.0 }, of(oracle::Beta::new(alpha, beta))));
    }
    let power = Box::new(|x: f64| x.powf(0.05));
    laws.push((Beta { alpha: 0.05, beta: 1.0, min: 0.0, max: 1.0 }, power));
    let mirrored = Box::new(|x: f64| -(1e6 * (-x).ln_1p()).exp_m1());
    laws.push((Beta { alpha: 1.0, beta: 1e6, min: 0.0, max: 1.0 }, mirrored));
    for dof in [0.5, 1.0, 4.0, 200.0] {
        let cdf = of(oracle::StudentsT::new(1.0, 2.0, dof));
        laws.push((StudentT { location: 1.0, scale: 2.0, dof }, cdf));
    }
    laws
}

#[test]
fn draws_agree_with_the_cdf_whole_and_truncated() {
    let uniforms = uniforms();
    for (law, cdf) in continuous_laws() {
        let whole = prepare(&law, Bounds::None);
        let cdf = |x: f64| match x {
            _ if x.is_subnormal() => cdf(0.0),
            _ if x.is_finite() => cdf(x),
            _ => f64::from(x > 0.0),
        };
        let at = |p: f64| match p {
            0.0 => -INFINITY,
            1.0 => INFINITY,
            _ => draws(&whole, &[p])[0],
        };
        let cuts = [(0.0, 1.0), (0.3, 1.0), (0.0, 0.8), (0.1, 0.6), (0.99, 1.0), (0.0, 0.01)];
        for (p, q) in cuts.into_iter().chain([(0.35, 0.36), (0.62, 0.635)]) {
            let (min, max) = (at(p), at(q));
            let quantile = prepare(&law, floats((min, max)));
            let (below, mass) = (cdf(min), cdf(max) - cdf(min));
            let case = format!("{law:?} on [{min:?}, {max:?}]");
            assert!((quantile.removed() - (1.0 - mass)).abs() < 5e-10, "{case}");
            for (u, x) in uniforms.iter().zip(draws(&quantile, &uniforms)) {
                assert!(x.is_finite() && (min..=max).contains(&x), "{case}: {x}");
                let error = cdf(x) - below - u * mass;
                // Near the end of a support, the next float can be a large step of probability.
                let step = cdf(x.next_up()) - cdf(x.next_down());
                assert!(
                    error.abs() < 5e-10 + step.max(0.0),
                    "{case}: {u:?} gave {x:?}, {error:e} off"
                );
            }
        }
    }
}

/// The quantiles at 0.001 and 0.6 are from bisection with mpmath at 60 digits.
#[test]
fn far_tails_and_narrow_bounds_are_exact() {
    let cases: &[(Law, (f64, f64), [f64; 2])] = &[
        (STANDARD, (40.0, 41.0), [40.00002499689694, 40.02288643880878]),
        (STANDARD, (-1001.0, -1000.0), [-1000.006907724513, -1000.0005108249825]),
        (STANDARD, (1.0, 1.000000001), [1.000000000001, 1.0000000006]),
        (STANDARD, (0.0, 1e-30), [1e-33, 6.0000000000000005e-31]),
        (
            LogNormalMedian { median: 2.0, sigma: 0.1 },
            (1000.0, 2000.0),
            [1000.0016095015817, 1001.4749448609545],
        ),
        (
            Gumbel { location: 0.0, scale: 1.0 },
            (-9.0, -8.0),
            [-8.002314612954304, -8.000171348225203],
        ),
        (
            Gumbel { location: 0.0, scale: 1.0 },
            (900.0, 910.0),
            [900.0010004548882, 900.9162226342982],
        ),
        (Exponential { mean: 2.0 }, (5000.0, 5100.0), [5000.002001000667, 5001.832581463748]),
        (Weibull { shape: 3.0, scale: 1.0, location: -1.0 }, (0.0, 1e-20), [1e-23, 6e-21]),
        (
            Gamma { shape: 3.0, scale: 1.0 },
            (2000.0, 2100.0),
            [2000.0010015013338, 2000.9172072704985],
        ),
        (
            Gamma { shape: 200.0, scale: 1.0 },
            (0.001, 0.002),
            [0.0019321011053052722, 0.001994898211147748],
        ),
        (
            Beta { alpha: 2.0, beta: 900.0, min: 0.0, max: 1.0 },
            (0.9, 0.95),
            [0.900000111180351, 0.9001017708077667],
        ),
        (Arcsine { min: -1.0, max: 1.0 }, (0.0, 1e-20), [1e-23, 6e-21]),
        (
            StudentT { location: 0.0, scale: 1.0, dof: 5.0 },
            (1e+100, 1e+101),
            [1.0002001180856678e+100, 1.2011208306405593e+100],
        ),
        (
            StudentT { location: 0.0, scale: 1.0, dof: 5.0 },
            (3.0, 3.000001),
            [3.000000000999999, 3.000000599999846],
        ),
        (
            Triangular { min: 0.0, mode: 1.0, max: 2.0 },
            (0.0, 1e-200),
            [3.162277660168379e-202, 7.745966692414833e-201],
        ),
    ];
    for (law, (min, max), expected) in cases {
        let quantile = prepare(law, floats((*min, *max)));
        for (x, exact) in draws(&quantile, &[0.001, 0.6]).into_iter().zip(expected) {
            let allowed = 1e-9 * (expected[1] - expected[0]) + 4.0 * EDGE * exact.abs();
            assert!((x - exact).abs() <= allowed, "{law:?} from {min}: {x}, not {exact}");
        }
        assert!(draws(&quantile, &uniforms()).iter().all(|x| (min..=max).contains(&x)));
        assert!(quantile.removed() > 0.999, "{law:?}");
    }
}

#[test]
fn tails_and_small_removed_probabilities_keep_their_digits() {
    let close = |x: f64, exact: f64| assert!((x / exact - 1.0).abs() < 1e-8, "{x}, not {exact}");
    let cauchy = prepare(&StudentT { location: 0.0, scale: 1.0, dof: 1.0 }, Bounds::None);
    for (p, allowed) in [(2f64.powi(-30), 1e-8), (EDGE, 1e-6)] {
        for x in draws(&cauchy, &[p, 1.0 - p]) {
            assert!((x.abs() * std::f64::consts::PI * p - 1.0).abs() < allowed, "{p}: {x}");
        }
    }
    close(prepare(&STANDARD, floats((-20.0, INFINITY))).removed(), 2.7536241186062337e-89);
    let gamma = prepare(&Gamma { shape: 2.0, scale: 1.0 }, floats((0.0, 100.0)));
    close(gamma.removed(), 101.0 * (-100f64).exp());
}

#[test]
fn extreme_arguments_give_finite_ordered_draws() {
    let shapes = [1e-9, 1e-3, 0.05, 1.0, 1e6, 1e18];
    let (min, max) = (f64::MIN, f64::MAX);
    let mut laws = vec![
        Normal { mean: 0.0, sd: max },
        LogNormalMedian { median: 1.0, sigma: 1e3 },
        Triangular { min, mode: 1e300, max },
        Pert { min, mode: 0.0, max },
        Arcsine { min, max },
    ];
    for shape in shapes {
        laws.push(Gamma { shape, scale: 1.0 });
        laws.push(Weibull { shape, scale: 0.25, location: 0.0 });
        laws.push(StudentT { location: 0.0, scale: 1.0, dof: shape });
        laws.extend(shapes.map(|beta| Beta { alpha: shape, beta, min: 0.0, max: 1.0 }));
    }
    let uniforms = [1e-300, EDGE, 1e-9, 0.1, 0.4, 0.5, 0.6, 0.9, 1.0 - 1e-9, 1.0 - EDGE];
    for law in &laws {
        for range in [(-INFINITY, INFINITY), (0.25, INFINITY), (1e-30, 0.75), (-1.0, 1e-3)] {
            let draws = draws(&prepare(law, floats(range)), &uniforms);
            let inside = |x: &f64| x.is_finite() && (range.0..=range.1).contains(x);
            assert!(draws.iter().all(inside) && draws.is_sorted(), "{law:?} {range:?}: {draws:?}");
        }
    }
}

#[test]
fn poisson_draws_agree_with_the_cdf() {
    let uniforms = uniforms();
    for mean in [0.01f64, 3.5, 900.0, 1.5e5, 3e5, 1e9] {
        let exact = oracle::Poisson::new(mean).unwrap();
        let standard = of(oracle::Normal::new(0.0, 1.0));
        let cdf = |count: i64| match count {
            ..0 => 0.0,
            i64::MAX => 1.0,
            _ if mean < 1e6 => exact.cdf(count as u64),
            // The Wilson-Hilferty form is good to about 0.005 / mean.
            _ => {
                let k = count as f64 + 1.0;
                standard((1.0 - 1.0 / (9.0 * k) - (mean / k).cbrt()) * 3.0 * k.sqrt())
            }
        };
        let at = |z: f64| (mean + z * mean.sqrt()).ceil() as i64;
        for (min, max) in [(i64::MIN, i64::MAX), (at(1.0), i64::MAX), (at(-1.0), at(0.5))] {
            let quantile = prepare(&Poisson { mean }, Bounds::Int { min, max });
            let below = cdf(min.max(0) - 1);
            let mass = cdf(max) - below;
            assert!((quantile.removed() - (1.0 - mass)).abs() < 2e-9, "{mean} from {min}");
            for (u, word) in uniforms.iter().zip(words(&quantile, &uniforms)).step_by(3) {
                let (count, p) = (word as i64, below + u * mass);
                assert!((min.max(0)..=max).contains(&count));
                assert!(cdf(count - 1) - 2e-9 < p && p < cdf(count) + 2e-9, "{mean}: {u} {count}");
            }
        }
    }
    // Far above the mean, each count is 2/1001 as likely as the one before.
    let far = prepare(&Poisson { mean: 2.0 }, Bounds::Int { min: 1000, max: i64::MAX });
    assert_eq!(words(&far, &[0.998, 0.9981]), [1000, 1001]);
}

#[test]
fn listed_values_are_drawn_in_order_by_weight() {
    let uniforms = [EDGE, 0.24, 0.26, 0.74, 0.76, 1.0 - EDGE];
    let labels = Discrete { words: vec![9, 2, 0, 1, 8], weights: vec![0.0, 1.0, 2.0, 1.0, 0.0] };
    assert_eq!(words(&prepare(&labels, Bounds::None), &uniforms), [2, 2, 0, 0, 1, 1]);
    let cut = prepare(&labels, Bounds::Int { min: 1, max: 9 });
    assert_eq!((words(&cut, &uniforms), cut.removed()), (vec![1, 1, 1, 2, 2, 2], 0.5));
    let coin = prepare(&Bernoulli { p: 0.25 }, Bounds::None);
    assert_eq!(words(&coin, &uniforms), [0, 0, 0, 0, 1, 1]);
    let die = prepare(&UniformInt { min: -1, max: 6 }, Bounds::Int { min: 3, max: 9 });
    assert_eq!((words(&die, &uniforms), die.removed()), (vec![3, 3, 4, 5, 6, 6], 0.5));
    let data = prepare(&Empirical { values: vec![3.0, -1.0, 9.0, 2.0, 2.0] }, floats((-5.0, 5.0)));
    assert_eq!(draws(&data, &uniforms), [-1.0, -1.0, 2.0, 2.0, 3.0, 3.0]);
    assert_eq!(data.removed(), 0.2);
}

#[test]
fn a_law_without_spread_is_a_constant() {
    for law in [
        Normal { mean: 2.0, sd: 0.0 },
        LogNormal { mean: 2.0, sd: 0.0 },
        Uniform { min: 2.0, max: 2.0 },
        Pert { min: 2.0, mode: 2.0, max: 2.0 },
        Triangular { min: 2.0, mode: 2.0, max: 2.0 },
        StudentT { location: 2.0, scale: 0.0, dof: 3.0 },
        Empirical { values: vec![2.0, 2.0] },
    ] {
        let quantile = prepare(&law, floats((2.0, 3.0)));
        assert!(quantile.is_constant() && quantile.removed() == 0.0, "{law:?}");
        assert_eq!(draws(&quantile, &[0.1, 0.9]), [2.0, 2.0]);
        assert!(Quantile::new(&law, floats((2.5, 3.0))).is_err(), "{law:?}");
    }
    assert!(prepare(&Poisson { mean: 0.0 }, Bounds::None).is_constant());
    assert!(prepare(&Bernoulli { p: 1.0 }, Bounds::None).is_constant());
}

#[test]
fn refusals_name_their_cause() {
    let choice = |weights: &[f64]| Discrete { words: vec![0, 1], weights: weights.to_vec() };
    for (law, message) in [
        (LogUniform { min: 0.0, max: 1.0 }, "`min` must be above zero, not 0.0"),
        (Normal { mean: 0.0, sd: -1.0 }, "`sd` must be zero or more, not -1.0"),
        (Normal { mean: f64::NAN, sd: 1.0 }, "`mean` must be finite"),
        (LogNormal { mean: 0.0, sd: 1.0 }, "`mean` must be above zero"),
        (Triangular { min: 0.0, mode: 2.0, max: 1.0 }, "`mode` (2.0) must be at most `max` (1.0)"),
        (Trapezoid { min: 0.0, low: 2.0, high: 1.0, max: 3.0 }, "`low` (2.0) must be at most"),
        (StudentT { location: 0.0, scale: 1.0, dof: 0.0 }, "`dof` must be above zero"),
        (Beta { alpha: 1.0, beta: 1e300, min: 0.0, max: 1.0 }, "`beta` must be from 1e-9"),
        (Bernoulli { p: 1.5 }, "`p` must be from 0 to 1"),
        (Poisson { mean: -1.0 }, "`mean` must be from 0"),
        (Poisson { mean: 1.0 }, "draws integers"),
        (choice(&[0.0, 0.0]), "`weights` must not all be zero"),
        (choice(&[1.0]), "`weights` has 1 entries"),
        (Empirical { values: vec![] }, "`column` has no values"),
        (Exponential { mean: 1.0 }, "no probability within the bounds [-2.0, 0.0]"),
        (Uniform { min: 1.0, max: 2.0 }, "no probability within the bounds"),
    ] {
        let error = Quantile::new(&law, floats((-2.0, 0.0))).unwrap_err();
        assert!(error.contains(message), "{law:?}: {error}");
    }
}

#[test]
fn the_laws_after_decibels_keep_their_bytes() {
    let gev = Law::Gev { location: 1.0, scale: 2.0, shape: -0.5 };
    let floats = [1.0, 2.0, -0.5].map(f64::to_le_bytes).concat();
    let joint = Law::Joint { rows: "a".to_owned(), words: vec![7, 3] };
    for (law, stored) in [(gev, [vec![22], floats].concat()), (joint, vec![23, 1, b'a', 2, 7, 3])] {
        let mut bytes = Vec::new();
        law.put(&mut bytes);
        assert_eq!(bytes, stored);
        assert_eq!(Law::take(&mut &stored[..]), Some(law));
    }
}
