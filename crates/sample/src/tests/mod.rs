//! Whole runs on a mock engine, against figures worked out from every sample.

mod coverage;
mod errors;
mod indices;
mod rows;

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::*;

const METHODS: [Method; 3] = [Method::Random, Method::Lhs, Method::Sobol];

/// Maps two uniform inputs to four output words and the failed nodes with their causes.
type Model<'a> = &'a (dyn Fn(f64, f64, &mut Vec<(u32, Option<u64>)>) -> [u64; 4] + Sync);

struct Mock<'a> {
    model: Model<'a>,
    inputs: Vec<u64>,
    outputs: Vec<u64>,
    failures: Vec<LaneFailure>,
}

impl Evaluator for Mock<'_> {
    fn lanes(&self) -> usize {
        self.inputs.len() / 2
    }

    fn inputs(&mut self) -> &mut [u64] {
        &mut self.inputs
    }

    fn run(&mut self, count: usize) {
        let lanes = self.lanes();
        self.failures.clear();
        for lane in 0..count {
            let [x, y] = [lane, lanes + lane].map(|i| f64::from_bits(self.inputs[i]));
            let mut failed = Vec::new();
            for (slot, word) in (self.model)(x, y, &mut failed).into_iter().enumerate() {
                self.outputs[slot * lanes + lane] = word;
            }
            self.failures.extend(failed.into_iter().map(|(node, cause)| LaneFailure {
                lane: lane as u32,
                node,
                cause,
            }));
        }
    }

    fn outputs(&self) -> &[u64] {
        &self.outputs
    }

    fn failures(&self) -> &[LaneFailure] {
        &self.failures
    }
}

fn mock(model: Model<'_>, lanes: usize) -> Mock<'_> {
    Mock { model, inputs: vec![0; 2 * lanes], outputs: vec![0; 4 * lanes], failures: Vec::new() }
}

fn input(name: &str, slot: usize, law: Law) -> Input {
    Input { name: name.into(), slot, law, bounds: Default::default() }
}

fn output(node: u32, slot: usize, kind: Kind) -> Output {
    Output { node, slot, kind, guards: Vec::new(), dependence: Dependence::Continuous }
}

fn plan(outputs: Vec<Output>) -> Plan {
    let law = Law::Uniform { min: 0.0, max: 1.0 };
    Plan {
        inputs: vec![input("x", 0, law.clone()), input("y", 1, law)],
        outputs,
        ..Plan::default()
    }
}

fn options(samples: u64) -> Options {
    let quantiles = vec![0.0, 0.001, 0.025, 0.07, 0.3, 0.5, 0.8, 0.975, 0.999, 0.9999, 1.0];
    Options {
        samples,
        seed: 7,
        threads: Some(1),
        quantiles,
        histogram_bars: 20,
        ..Options::default()
    }
}

fn seeded(seed: u64) -> Options {
    Options { seed, ..Options::default() }
}

fn simple(plan: &Plan, options: &Options, model: Model<'_>) -> Outcome {
    run(plan, options, Control::default(), || mock(model, 128)).unwrap()
}

fn agreed(plan: &Plan, samples: u64, model: Model<'_>) -> Outcome {
    agreed_on(plan, &options(samples), model)
}

/// Runs with several numbers of threads and lanes, which must agree in every bit.
fn agreed_on(plan: &Plan, options: &Options, model: Model<'_>) -> Outcome {
    let [first, rest @ ..] = [(1, 128), (2, 1), (7, 1024), (3, 8)].map(|(threads, lanes)| {
        let options = Options { threads: Some(threads), ..options.clone() };
        run(plan, &options, Control::default(), || mock(model, lanes)).unwrap()
    });
    rest.iter().for_each(|other| assert_eq!(format!("{first:?}"), format!("{other:?}")));
    first
}

fn replayed(samples: u64) -> impl Iterator<Item = (u64, f64, f64)> {
    let plan = plan(Vec::new());
    (0..samples).map(move |sample| {
        let words = draw(&plan, &seeded(7), sample).unwrap();
        (sample, f64::from_bits(words[0]), f64::from_bits(words[1]))
    })
}

fn number(summary: &OutputSummary) -> &NumberSummary {
    let OutputSummary::Number(number) = summary else { panic!("{summary:?} is not a number") };
    number
}

/// Checks all figures of a float output of magnitude `unit`, with quantiles to `tolerance` times
/// the sd or their distance from the median.
fn check(samples: u64, unit: f64, tolerance: f64, f: impl Fn(f64, f64) -> Option<f64> + Sync) {
    let outcome = agreed(&plan(vec![output(0, 0, Kind::Float)]), samples, &|x, y, failed| {
        let value = f(x, y);
        failed.extend(value.is_none().then_some((0, Some(1))));
        [value.unwrap_or(f64::NAN).to_bits(); 4]
    });
    let found = number(&outcome.outputs[0]);
    let mut all: Vec<(f64, u64)> =
        replayed(samples).filter_map(|(i, x, y)| Some((f(x, y)?, i))).collect();
    all.sort_by(|a, b| a.partial_cmp(b).unwrap());
    let (count, n) = (all.len(), all.len() as f64);
    assert_eq!((found.count, outcome.bad_samples), (count as u64, samples - count as u64));
    assert_eq!((found.min.value, found.min.sample), all[0]);
    assert_eq!(
        (found.max.value, found.max.sample),
        *all.iter().find(|v| v.0 == all[count - 1].0).unwrap()
    );
    let Histogram { low, high, counts } = found.histogram.as_ref().unwrap();
    let shown = all.iter().filter(|(value, _)| (low..=high).contains(&value)).count() as u64;
    let counted = counts.iter().sum::<u64>();
    // A bin across an end of the histogram counts whole.
    assert!(
        counted.abs_diff(shown) <= 3 + samples / 1000 && shown as f64 >= 0.8 * n,
        "{counted}, {shown}"
    );

    let median = all[count / 2].0 / unit;
    let offset = all.iter().map(|v| v.0 / unit - median).sum::<f64>() / n;
    let m2: f64 = all.iter().map(|v| v.0 / unit - median - offset).map(|d| d * d).sum();
    let sd = (m2 / (n - 1.0).max(1.0)).sqrt();
    assert!((found.mean / unit - median - offset).abs() <= 1e-8 * sd, "mean {}", found.mean);
    assert!((found.sd / unit - sd).abs() <= 1e-8 * sd, "sd {} for {sd}", found.sd);
    assert!((found.mean_error / unit * n.sqrt() - sd).abs() <= 1e-8 * sd);
    for (p, found) in options(samples).quantiles.into_iter().zip(&found.quantiles) {
        let expected = all[((p * n - 1e-7).ceil() as usize).max(1) - 1].0 / unit;
        let allowed = tolerance * sd.max((expected - median).abs());
        assert!((found / unit - expected).abs() <= allowed, "quantile {p}: {found} for {expected}");
    }
}

#[test]
fn short_runs_have_exact_quantiles() {
    for samples in [1, 2, 100, 1023, 1024, 1025, 10_000] {
        check(samples, 1.0, 0.0, |x, y| Some(x - y));
    }
}

#[test]
fn long_runs_have_quantiles_to_a_thousandth_of_the_spread() {
    check(50_001, 1.0, 1e-3, |x, y| Some(x + y));
    check(50_001, 1.0, 1e-3, |x, y| Some(0.05 + 3e-8 * (x - y)));
    check(50_001, 1.0, 1e-3, |x, y| Some((x - 0.5) / y));
    check(50_001, 1.0, 1e-3, |x, y| Some(if y < 0.001 { 1e12 * x } else { x }));
    check(50_001, 1.0, 1e-3, |x, y| (y < 0.5).then_some(x));
    check(50_001, 1.0, 1e-3, |x, y| Some(if y < 0.7 { 0.0 * (y - 0.3) } else { x }));
}

#[test]
fn extreme_magnitudes_neither_overflow_nor_underflow() {
    for unit in [1e300, f64::MAX, 1e-200, 1e-305] {
        check(20_000, unit, 1e-3, |x, y| Some((x - y) * unit));
    }
    // A thousand doublings past the pilot, bins are wider so that they stay few.
    check(20_000, 1e300, 1e-2, |x, y| Some(if y < 0.0003 { 1e300 * x } else { x }));
    check(20_000, 1e-200, 1e-2, |x, y| Some(if y < 0.0003 { 1e-200 * x } else { 0.0 }));
}

#[test]
fn few_values_are_counted_exactly() {
    check(20_000, 1.0, 0.0, |_, _| Some(0.1));
    check(20_000, 1.0, 0.0, |x, _| Some(if x < 0.5 { 0.0 } else { -0.0 }));
    check(20_000, 1.0, 0.0, |x, _| Some((x * 3.0).floor() * 0.1));
    check(20_000, 1.0, 0.0, |x, y| {
        Some((x * 100.0).floor() * 0.1 + if y < 0.001 { 1e-9 } else { 0.0 })
    });
}

#[test]
fn a_repeated_value_among_many_is_an_exact_quantile() {
    let f = |x: f64, y: f64| if y < 0.6 { 0.4321 } else { x };
    check(300_000, 1.0, 1e-3, |x, y| Some(f(x, y)));
    let outcome =
        agreed(&plan(vec![output(0, 0, Kind::Float)]), 20_000, &|x, y, _| [f(x, y).to_bits(); 4]);
    assert_eq!(number(&outcome.outputs[0]).quantiles[4..6], [0.4321; 2]);
}

#[test]
fn a_constant_or_failed_pilot_does_not_spoil_quantiles() {
    let mut pilot: Vec<u64> = replayed(1024).map(|(_, x, _)| x.to_bits()).collect();
    pilot.sort_unstable();
    let in_pilot = |x: f64| pilot.binary_search(&x.to_bits()).is_ok();
    check(150_000, 1.0, 1e-3, |x, y| Some(if in_pilot(x) { 3.0 } else { x - y }));
    check(150_000, 1.0, 1e-3, |x, y| (!in_pilot(x)).then_some(0.05 + 3e-8 * (x - y)));
}

#[test]
fn failures_guards_and_assertions_are_counted_apart() {
    let mut plan = plan(vec![
        output(1, 0, Kind::Category { count: 3 }),
        Output { guards: vec![Guard { slot: 0, value: 2 }], ..output(1, 1, Kind::Int) },
        output(2, 2, Kind::Bool),
        Output { guards: vec![Guard { slot: 0, value: 9 }], ..output(1, 1, Kind::Float) },
        output(2, 3, Kind::Category { count: 20 }),
    ]);
    plan.assertions = vec![Assertion { node: 1, slot: 2 }, Assertion { node: 2, slot: 2 }];
    let outcome = agreed(&plan, 30_001, &|x, y, failed| {
        if x < 0.1 {
            failed.extend([(0, Some(u64::from(x < 0.01))), (1, None)]);
        }
        [(y * 3.0) as u64, -((x * 10.0) as i64) as u64, u64::from(y < 0.99), (y * 20.0) as u64]
    });
    let all: Vec<_> = replayed(30_001).collect();
    let such = |test: &dyn Fn(f64, f64) -> bool| {
        all.iter().filter(|s| test(s.1, s.2)).map(|s| s.0).collect::<Vec<_>>()
    };
    let count = |test: &dyn Fn(f64, f64) -> bool| such(test).len() as u64;

    let tags = (0..3).map(|tag| count(&|x, y| x >= 0.1 && (y * 3.0) as u64 == tag));
    assert_eq!(outcome.outputs[0], OutputSummary::Frequencies(tags.collect()));
    let field = number(&outcome.outputs[1]);
    assert_eq!(field.count, count(&|x, y| x >= 0.1 && y * 3.0 >= 2.0));
    assert_eq!(
        field.min,
        Extreme { value: -9.0, sample: such(&|x, y| x >= 0.9 && y * 3.0 >= 2.0)[0] }
    );
    assert_eq!(field.quantiles[5], -5.0);
    let bars = field.histogram.as_ref().unwrap();
    assert_eq!((bars.low, bars.high, bars.counts.len()), (-9.5, -0.5, 9));
    assert_eq!(number(&outcome.outputs[2]).mean, count(&|_, y| y < 0.99) as f64 / 30_001.0);
    assert_eq!(outcome.outputs[3], OutputSummary::Empty);
    let labels = (0..20).map(|label| count(&|_, y| (y * 20.0) as u64 == label));
    assert_eq!(outcome.outputs[4], OutputSummary::Frequencies(labels.collect()));

    for (found, least) in outcome.assertions.iter().zip([0.1, 0.0]) {
        let failed = such(&|x, y| x >= least && y >= 0.99);
        assert_eq!((found.count, found.failed), (count(&|x, _| x >= least), failed.len() as u64));
        assert_eq!(found.first_sample, Some(failed[0]));
        assert!(found.interval[0] < found.fail_rate && found.fail_rate < found.interval[1]);
    }
    let mut errors = [0, 1].map(|cause| {
        let erred = such(&|x, _| x < 0.1 && u64::from(x < 0.01) == cause);
        ErrorSummary { node: 0, cause, count: erred.len() as u64, first_sample: erred[0] }
    });
    errors.sort_by_key(|error| error.first_sample);
    assert_eq!(outcome.errors, errors);
    assert_eq!(outcome.bad_samples, count(&|x, y| x < 0.1 || y >= 0.99));
}

#[test]
fn a_cancelled_run_is_a_shorter_run() {
    let plan = plan(vec![output(0, 0, Kind::Float)]);
    let model: Model<'_> = &|x, _, _| [x.to_bits(); 4];
    let (cancel, seen) = (AtomicBool::new(false), Mutex::new(Vec::new()));
    let progress = |done| {
        seen.lock().unwrap().push(done);
        cancel.store(done > 20_000, Ordering::Relaxed);
    };
    let control = Control { progress: Some(&progress), cancel: Some(&cancel), rows: None };
    let outcome =
        run(&plan, &Options { threads: Some(3), ..options(1 << 40) }, control, || mock(model, 64))
            .unwrap();
    let seen = seen.into_inner().unwrap();
    assert!(seen.is_sorted() && seen.last() == Some(&outcome.samples));
    assert_eq!(outcome, Outcome { cancelled: true, ..agreed(&plan, outcome.samples, model) });
}

#[test]
fn ints_are_uniform_with_both_ends() {
    let draws = |min, max| {
        let plan =
            Plan { inputs: vec![input("n", 0, Law::UniformInt { min, max })], ..Plan::default() };
        (0..30_000)
            .map(|sample| draw(&plan, &seeded(0), sample).unwrap()[0] as i64)
            .collect::<Vec<_>>()
    };
    let a_third = |draws: &[i64], test: &dyn Fn(i64) -> bool| {
        draws.iter().filter(|&&n| test(n)).count().abs_diff(10_000) < 350
    };
    let small = draws(-1, 1);
    assert!(
        (-1..=1).all(|value| a_third(&small, &|n| n == value))
            && small.iter().all(|n| n.abs() <= 1)
    );
    assert!(draws(i64::MAX, i64::MAX).iter().all(|&n| n == i64::MAX));
    assert!(a_third(&draws(i64::MIN, i64::MAX), &|n| n > i64::MAX / 3));
    // With 64 random bits, one residue of this range would get half of the draws.
    let wide = draws(i64::MIN, (1 << 62) - 1);
    assert!((0..3).all(|residue| a_third(&wide, &|n| n.rem_euclid(3) == residue)));
}

#[test]
fn a_draw_depends_on_the_name_and_seed_but_not_on_other_inputs() {
    let both = plan(Vec::new());
    let alone = Plan { inputs: both.inputs[1..].to_vec(), ..Plan::default() };
    let words = draw(&both, &seeded(1), 5).unwrap();
    assert_eq!(draw(&alone, &seeded(1), 5).unwrap(), words[1..]);
    assert_ne!(words[0], words[1]);
    assert_ne!(draw(&both, &seeded(2), 5).unwrap(), words);
}

#[test]
fn bad_requests_are_refused() {
    let refusal = |plan: &Plan, options: Options, lanes| {
        run(plan, &options, Control::default(), || mock(&|_, _, _| [0; 4], lanes)).unwrap_err()
    };
    let mut good = plan(Vec::new());
    assert_eq!(refusal(&good, options(0), 8), Error::Samples(0));
    assert_eq!(refusal(&good, Options { threads: Some(0), ..options(1) }, 8), Error::Threads(0));
    assert_eq!(
        refusal(&good, Options { quantiles: vec![1.5], ..options(1) }, 8),
        Error::Quantile(1.5)
    );
    assert!(matches!(refusal(&good, options(1), 3), Error::Layout(_)));
    assert!(matches!(
        refusal(&plan(vec![output(0, 4, Kind::Int)]), options(1), 8),
        Error::Layout(_)
    ));
    let tolerant = |method, share| Options { method, tolerance: Some(share), ..options(1) };
    assert_eq!(refusal(&good, tolerant(Method::Lhs, 0.1), 8), Error::ToleranceWithLhs);
    assert_eq!(refusal(&good, tolerant(Method::Sobol, 0.0), 8), Error::Tolerance(0.0));
    assert_eq!(
        refusal(&good, Options { coverage: Some(1.0), ..options(1) }, 8),
        Error::Coverage(1.0)
    );
    good.inputs[1].name = "x".into();
    assert!(refusal(&good, options(1), 8).to_string().contains("`x`"));
    good.inputs[1] = input("y", 1, Law::Uniform { min: 1.0, max: 0.0 });
    assert!(refusal(&good, options(1), 8).to_string().contains("`y`"));
}
