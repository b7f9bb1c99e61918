//! How often each kind of 95 % interval holds the truth, over a gallery of awkward outputs.

use std::collections::BTreeMap;

use super::*;

const RUNS: u64 = 200;
const QUANTILES: [f64; 3] = [0.025, 0.5, 0.975];

/// An output's law: a name, its quantile function, its mean, and whether it has steps.
struct Exhibit(&'static str, fn(f64) -> f64, f64, Dependence);

const GALLERY: [Exhibit; 6] = [
    Exhibit("skewed", |u| (1.0 - u).ln() * (1.0 - u).ln(), 2.0, Dependence::Continuous),
    Exhibit("heavy-tailed", |u| 1.0 / (1.0 - u).cbrt(), 1.5, Dependence::Continuous),
    Exhibit("two-peaked", |u| u + if u > 0.7 { 1e3 } else { 0.0 }, 300.5, Dependence::Stepped),
    Exhibit("stepped", |u| (3.3 * u).floor(), 3.9 / 3.3, Dependence::Stepped),
    Exhibit("rare", |u| f64::from(u > 0.998_65), 0.001_35, Dependence::Stepped),
    Exhibit("nearly constant", |u| 1.0 + 1e-10 * u, 1.0 + 0.5e-10, Dependence::Continuous),
];

/// A uniform number that depends on both inputs.
fn blend(x: f64, y: f64) -> f64 {
    let sum = x + y;
    if sum < 1.0 { 0.5 * sum * sum } else { 1.0 - 0.5 * (2.0 - sum) * (2.0 - sum) }
}

/// For each kind of interval, how many held the truth and how many were given.
fn measure(
    &Exhibit(_, law, mean, dependence): &Exhibit,
    method: Method,
) -> BTreeMap<&'static str, [u32; 2]> {
    let outputs = (0..3).map(|slot| Output { dependence, ..output(0, slot, Kind::Float) });
    let assertions = vec![Assertion { node: 0, slot: 3 }];
    let plan = Plan { assertions, ..plan(outputs.collect()) };
    let model: Model<'_> = &|x, y, _| {
        let [alone, blended, other] = [x, blend(x, y), y].map(law);
        let holds = u64::from(blended <= law(0.99));
        [alone.to_bits(), blended.to_bits(), (alone + 0.5 * other).to_bits(), holds]
    };
    let fail_rate =
        (0..100_000).filter(|&step| law((f64::from(step) + 0.5) / 1e5) > law(0.99)).count() as f64
            / 1e5;

    let mut counts = BTreeMap::<_, [u32; 2]>::new();
    let mut note = |kind, [low, high]: [f64; 2], truth: f64| {
        let [held, given] = counts.entry(kind).or_default();
        (*held, *given) = (*held + u32::from(low <= truth && truth <= high), *given + 1);
    };
    for seed in 0..RUNS {
        let options = Options {
            seed,
            method,
            quantiles: QUANTILES.to_vec(),
            sensitivity: true,
            ..options(2048)
        };
        let outcome = simple(&plan, &options, model);
        for (kind, summary) in
            ["mean of one input", "mean of two"].into_iter().zip(&outcome.outputs)
        {
            let found = number(summary);
            note(kind, found.mean_interval.unwrap(), mean);
            for ((p, value), error) in
                QUANTILES.iter().zip(&found.quantiles).zip(&found.quantile_errors)
            {
                note("quantile", [value - 1.96 * error, value + 1.96 * error], law(*p));
            }
        }
        note("failure rate", outcome.assertions[0].interval, fail_rate);
        for (index, truth) in outcome.sensitivity[2].indices.iter().flatten().zip([0.8, 0.2]) {
            note("first-order index", index.first_interval, truth);
            note("total index", index.total_interval, truth);
        }
    }
    counts
}

/// Of 200 intervals at 95 %, 190 should cover, give or take 3.1. An interval may cover more often
/// than it says, as those of counts must.
#[test]
fn every_kind_of_interval_covers_under_every_method() {
    let (mut short, mut totals) = (Vec::new(), BTreeMap::<_, [u32; 2]>::new());
    for exhibit in &GALLERY {
        for method in METHODS {
            for (kind, [held, given]) in measure(exhibit, method) {
                let share = f64::from(held) / f64::from(given);
                println!("{:16} {method:?}\t{kind:18} {share:.3}", exhibit.0);
                short.extend((share < 0.905).then_some((exhibit.0, method, kind, share)));
                let total = totals.entry((kind, method as u8)).or_default();
                *total = [total[0] + held, total[1] + given];
            }
        }
    }
    assert!(short.is_empty(), "{short:?}");
    assert_eq!(totals.len(), 6 * METHODS.len());
    assert!(totals.values().all(|[held, given]| held * 100 >= given * 94), "{totals:?}");
}
