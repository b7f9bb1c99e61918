//! Sobol indices.

use std::f64::consts::PI;

use super::*;

/// The Ishigami function of three inputs, with a = 7 and b = 0.1.
struct Ishigami([u64; 3 * 64], [u64; 64]);

impl Evaluator for Ishigami {
    fn lanes(&self) -> usize {
        64
    }

    fn inputs(&mut self) -> &mut [u64] {
        &mut self.0
    }

    fn run(&mut self, count: usize) {
        for lane in 0..count {
            let [x, y, z] = [0, 64, 128].map(|start| f64::from_bits(self.0[start + lane]));
            self.1[lane] = (x.sin() * (1.0 + 0.1 * z.powi(4)) + 7.0 * y.sin().powi(2)).to_bits();
        }
    }

    fn outputs(&self) -> &[u64] {
        &self.1
    }

    fn failures(&self) -> &[LaneFailure] {
        &[]
    }
}

/// The first-order and total index of each input.
const ISHIGAMI: [[f64; 2]; 3] = [[0.313905, 0.557589], [0.442411, 0.442411], [0.0, 0.243684]];

fn ishigami(options: &Options, groups: Vec<Vec<usize>>) -> Vec<SobolIndex> {
    let inputs = (0..3).map(|i| input(&format!("x{i}"), i, Law::Uniform { min: -PI, max: PI }));
    let plan = Plan { inputs: inputs.collect(), groups, ..plan(vec![output(0, 0, Kind::Float)]) };
    let outcome = run(&plan, options, Control::default(), || Ishigami([0; 192], [0; 64]));
    outcome.unwrap().sensitivity.remove(0).indices.unwrap()
}

fn analysis(method: Method, samples: u64) -> Options {
    Options { method, sensitivity: true, quantiles: vec![], histogram_bars: 0, ..options(samples) }
}

#[test]
fn every_method_finds_the_indices_of_ishigami_and_of_its_groups() {
    for method in METHODS {
        let options = analysis(method, 1 << 16);
        let single = ishigami(&options, vec![]).into_iter().zip(ISHIGAMI);
        let grouped = ishigami(&options, vec![vec![0, 2], vec![1]]).into_iter();
        for (found, [first, total]) in single.chain(grouped.zip([[0.557589; 2], ISHIGAMI[1]])) {
            let worst = (found.first - first).abs().max((found.total - total).abs());
            assert!(worst < 0.015, "{method:?}: {found:?}");
        }
    }
}

/// Of 200 intervals at 95 %, 190 should cover, give or take 3.1.
#[test]
fn intervals_of_indices_cover_for_every_method() {
    for method in METHODS {
        let (mut covered, mut widths, mut squares) = ([0; 6], 0.0, 0.0);
        for seed in 0..200 {
            let indices = ishigami(&Options { seed, ..analysis(method, 2048) }, vec![]);
            let intervals = indices.iter().flat_map(|i| [i.first_interval, i.total_interval]);
            for (i, ([low, high], truth)) in intervals.zip(ISHIGAMI.concat()).enumerate() {
                covered[i] += u32::from(low <= truth && truth <= high);
                widths += (high - low).powi(2);
                squares += (0.5 * (low + high) - truth).powi(2);
            }
        }
        // The room for extremes that were not drawn makes an interval wider than it need be here.
        let (all, excess) = (covered.iter().sum::<u32>(), (widths / squares).sqrt() / 3.92);
        assert!(covered.iter().all(|&n| n >= 178) && all >= 1115, "{method:?}: {covered:?}");
        assert!(excess < 1.5, "{method:?}: {excess}");
    }
}

#[test]
fn an_offset_or_a_scale_changes_no_index() {
    let plan = plan((0..4).map(|slot| output(0, slot, Kind::Float)).collect());
    let outcome = agreed_on(&plan, &analysis(Method::Random, 5000), &|x, y, _| {
        let value = x + x * y;
        [value, value + 1e9, value * 1e300, value * 1e-200].map(f64::to_bits)
    });
    let figures = |output: usize| {
        let indices = outcome.sensitivity[output].indices.clone().unwrap().into_iter();
        indices.flat_map(|i| [i.first, i.total, i.first_interval[0], i.total_interval[1]])
    };
    for output in 1..4 {
        assert!(figures(0).zip(figures(output)).all(|(a, b)| (a - b).abs() < 1e-7), "{output}");
    }
}

#[test]
fn failed_evaluations_are_left_out_and_counted_and_change_no_other_figure() {
    let plan = plan(vec![output(0, 0, Kind::Float), output(1, 1, Kind::Float)]);
    let model: Model<'_> = &|x, y, failed| {
        let fails = x < 0.1;
        failed.extend(fails.then_some((0, Some(1))));
        [if fails { f64::NAN } else { x }, x + 2.0 * y, 0.0, 0.0].map(f64::to_bits)
    };
    for method in METHODS {
        let options = analysis(method, 20_001);
        let mut outcome = agreed_on(&plan, &options, model);
        let [holed, whole] = std::mem::take(&mut outcome.sensitivity).try_into().unwrap();
        assert_eq!(outcome, simple(&plan, &Options { sensitivity: false, ..options }, model));
        // A base sample is left out if either x is small: 0.19 of the time.
        assert!(holed.left_out.abs_diff(3800) < 200 && holed.count + holed.left_out == 20_001);
        let [x, y] = holed.indices.unwrap().try_into().unwrap();
        assert!((x.first - 1.0).abs() < 0.03 && y.total == 0.0 && y.first == 0.0, "{x:?} {y:?}");
        assert_eq!(whole.left_out, 0);
        assert!((whole.indices.unwrap()[1].total - 0.8).abs() < 0.03);
    }
}

#[test]
fn a_rare_event_has_indices() {
    let plan = plan(vec![output(0, 0, Kind::Bool)]);
    let outcome = simple(&plan, &analysis(Method::Sobol, 1 << 18), &|x, y, _| {
        [u64::from(x < 0.02 && y < 0.02); 4]
    });
    let total = outcome.sensitivity[0].indices.as_ref().unwrap()[0].total;
    assert!((total - 0.98).abs() < 0.1, "{total}");
}

#[test]
fn an_output_without_indices_has_a_reason() {
    let plan = plan(vec![
        output(0, 0, Kind::Float),
        output(0, 1, Kind::Category { count: 2 }),
        output(1, 0, Kind::Float),
    ]);
    let outcome = simple(&plan, &analysis(Method::Random, 3000), &|x, _, failed| {
        failed.push((1, Some(0)));
        [0.1f64.to_bits(), u64::from(x < 0.5), 0, 0]
    });
    let reasons: Vec<_> = outcome.sensitivity.into_iter().map(|s| s.indices.unwrap_err()).collect();
    assert_eq!(reasons, [NoIndices::Constant, NoIndices::Category, NoIndices::TooFewSamples]);
}

#[test]
fn correlated_inputs_must_share_a_factor() {
    let mut plan = plan(vec![output(0, 0, Kind::Float)]);
    plan.correlations.push(Correlation { a: 0, b: 1, rho: 0.5 });
    let (options, model): (_, Model<'_>) =
        (analysis(Method::Random, 20_000), &|x, y, _| [(x + y).to_bits(); 4]);
    let refusal = run(&plan, &options, Control::default(), || mock(model, 8)).unwrap_err();
    assert!(refusal.to_string().contains("`x` and `y` are correlated"), "{refusal}");
    plan.groups = vec![vec![0, 1]];
    let both = simple(&plan, &options, model).sensitivity[0].indices.as_ref().unwrap()[0];
    assert!((both.first - 1.0).abs() < 0.03 && (both.total - 1.0).abs() < 0.03, "{both:?}");
}

#[test]
fn failures_that_tie_two_factors_together_leave_no_indices() {
    let model: Model<'_> = &|x, y, failed| {
        failed.extend((x + y > 1.0).then_some((0, Some(1))));
        [(x + y).to_bits(); 4]
    };
    for method in METHODS {
        let outcome =
            simple(&plan(vec![output(0, 0, Kind::Float)]), &analysis(method, 20_000), model);
        assert_eq!(outcome.sensitivity[0].indices, Err(NoIndices::TooFewSamples));
    }
}
