//! Monte Carlo errors, coverage intervals and the tolerance.

use super::*;

/// Of 300 intervals at 95 %, 285 should cover, give or take 3.8.
#[test]
fn intervals_of_means_cover_for_every_method_even_if_samples_fail() {
    let plan = plan((0..3).map(|i| output(i, i as usize, Kind::Float)).collect());
    let model: Model<'_> = &|x, y, failed| {
        failed.extend((x + y > 1.0).then_some((1, Some(0))));
        [x * x * y + 1e6, if x + y > 1.0 { f64::NAN } else { x + 1e6 }, (x * y).sqrt(), 0.0]
            .map(f64::to_bits)
    };
    for method in METHODS {
        let mut covered = [0; 3];
        for seed in 0..300 {
            let options = Options { seed, method, quantiles: vec![], ..options(1100) };
            let outcome = simple(&plan, &options, model);
            for (i, truth) in [1e6 + 1.0 / 6.0, 1e6 + 1.0 / 3.0, 4.0 / 9.0].into_iter().enumerate()
            {
                let [low, high] = number(&outcome.outputs[i]).mean_interval.unwrap();
                covered[i] += u32::from(low <= truth && truth <= high);
            }
        }
        assert!(covered.iter().all(|n| (272..=296).contains(n)), "{method:?}: {covered:?}");
    }
}

#[test]
fn a_stratified_error_is_the_scatter_of_the_replicates_at_any_magnitude() {
    let plan = plan(vec![output(0, 0, Kind::Float)]);
    for (method, unit) in [(Method::Lhs, 1.0), (Method::Sobol, 1e300), (Method::Sobol, 1e-200)] {
        let options = Options { method, ..options(4000) };
        let outcome = agreed_on(&plan, &options, &|x, y, _| [(x * y * unit).to_bits(); 4]);
        let mut means = [0.0; 16];
        for sample in 0..4000 {
            let words = draw(&plan, &options, sample).unwrap();
            means[sample as usize % 16] +=
                f64::from_bits(words[0]) * f64::from_bits(words[1]) / 250.0;
        }
        let mean = means.iter().sum::<f64>() / 16.0;
        let expected = (means.iter().map(|m| (m - mean) * (m - mean)).sum::<f64>() / 240.0).sqrt();
        let found = number(&outcome.outputs[0]).mean_error / unit;
        assert!((found / expected - 1.0).abs() < 1e-9, "{found} for {expected}");
    }
}

#[test]
fn replicates_that_agree_on_a_step_do_not_claim_an_exact_mean() {
    let options = Options { method: Method::Sobol, ..options(1024) };
    let outcome = simple(&plan(vec![output(0, 0, Kind::Bool)]), &options, &|x, _, _| {
        [u64::from(x < 0.250_001); 4]
    });
    let found = number(&outcome.outputs[0]);
    assert!(found.mean == 0.25 && found.mean_interval.unwrap()[1] > 0.250_001, "{found:?}");
}

#[test]
fn quantile_errors_and_the_shortest_interval_match_theory() {
    // The density is 2 v on 0..1 for the first output, and a triangle on 0..2 for the second.
    let plan = plan(vec![output(0, 0, Kind::Float), output(0, 1, Kind::Float)]);
    for samples in [10_000, 400_000] {
        let options =
            Options { quantiles: vec![0.1, 0.5, 0.9], coverage: Some(0.75), ..options(samples) };
        let outcome =
            simple(&plan, &options, &|x, y, _| [x.sqrt(), x + y, 0.0, 0.0].map(f64::to_bits));
        let (ramp, noise) = (number(&outcome.outputs[0]), 1.0 / (samples as f64).sqrt());
        for (p, found) in options.quantiles.iter().zip(&ramp.quantile_errors) {
            let expected = (1.0 - p).sqrt() / 2.0 * noise;
            assert!((found / expected - 1.0).abs() < 0.3, "{p}: {found} for {expected}");
        }
        let [low, high] = ramp.shortest.unwrap();
        assert!((low - 0.5).abs() < 3.0 * noise && high > 1.0 - 3.0 * noise, "{low} {high}");
        let [low, high] = number(&outcome.outputs[1]).shortest.unwrap();
        assert!((high - low - 1.0).abs() < 4.0 * noise && (low - 0.5).abs() < 0.05, "{low} {high}");
    }
}

#[test]
fn the_shortest_interval_of_few_values_is_exact() {
    for samples in [5000, 50_000] {
        let options = Options { quantiles: vec![], coverage: Some(0.55), ..options(samples) };
        let outcome = simple(&plan(vec![output(0, 0, Kind::Int)]), &options, &|x, _, _| {
            [[0, 7, 7, 8, 25][(x * 5.0) as usize]; 4]
        });
        assert_eq!(number(&outcome.outputs[0]).shortest, Some([7.0, 8.0]));
    }
}

#[test]
fn a_tolerance_stops_at_the_first_checkpoint_that_meets_it() {
    let constant = Output { dependence: Dependence::Constant, ..output(0, 1, Kind::Float) };
    let plan = plan(vec![output(0, 0, Kind::Float), constant]);
    let model: Model<'_> = &|x, y, _| [x * y, 1.0, 0.0, 0.0].map(f64::to_bits);
    for (method, samples) in [(Method::Random, 65_536), (Method::Sobol, 16_384)] {
        let plain = Options { method, ..options(samples) };
        let open = Options { tolerance: Some(0.01), samples: 1 << 40, ..plain.clone() };
        let expected = Outcome { converged: Some(true), ..simple(&plan, &plain, model) };
        assert_eq!(agreed_on(&plan, &open, model), expected);
    }
    let capped = agreed_on(&plan, &Options { tolerance: Some(0.001), ..options(40_000) }, model);
    assert_eq!((capped.samples, capped.cancelled, capped.converged), (40_000, false, Some(false)));
}

#[test]
fn a_run_without_spread_does_not_meet_a_tolerance_at_once() {
    let options = Options { tolerance: Some(0.01), ..options(1 << 40) };
    let outcome = simple(&plan(vec![output(0, 0, Kind::Bool)]), &options, &|_, _, _| [0; 4]);
    assert_eq!(outcome.samples, 65_536);
}
