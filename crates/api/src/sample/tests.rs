mod details;
mod inputs;
mod laws;
mod measured;
mod passes;
mod shards;
mod traces;

use crate::{Error, Figures, LoadOptions, Model, NumberSummary, SampleOptions, SampleReport};

fn model(source: &str, set: &[&str]) -> Model {
    let overrides = set.iter().map(|it| it.parse().unwrap());
    let options = LoadOptions::default().with_overrides(overrides);
    Model::from_source("study.gcl", source, &options).unwrap_or_else(|error| panic!("{error}"))
}

/// Options that summarise `outputs`, with these laws.
fn options(vary: &[&str], outputs: &[&str]) -> SampleOptions {
    SampleOptions {
        samples: 20_000,
        vary: vary.iter().map(|it| it.parse().unwrap()).collect(),
        outputs: crate::Outputs::Named(outputs.iter().map(|&it| it.to_owned()).collect()),
        ..SampleOptions::default()
    }
}

fn run(model: &Model, options: &SampleOptions) -> SampleReport {
    model.sample(options).unwrap_or_else(|error| panic!("{error}"))
}

fn numbers<'a>(report: &'a SampleReport, name: &str) -> &'a NumberSummary {
    match &report.outputs.iter().find(|it| it.name == name).expect(name).figures {
        Figures::Real(summary) | Figures::Whole(summary) => summary,
        other => panic!("{name}: {other:?}"),
    }
}

/// Holds the mean to five standard errors and the sd to 5 %.
#[track_caller]
fn assert_moments(report: &SampleReport, name: &str, mean: f64, sd: f64) {
    let found = numbers(report, name);
    let error = sd / (found.count as f64).sqrt();
    assert!((found.mean - mean).abs() <= 5.0 * error, "{name}: mean {}", found.mean);
    assert!((found.sd - sd).abs() <= 0.05 * sd, "{name}: sd {}", found.sd);
}

#[track_caller]
fn assert_refused<T>(result: Result<T, Error>, words: &str) {
    let message = result.err().unwrap_or_else(|| panic!("accepted; expected {words}")).to_string();
    assert!(message.contains(words), "expected {words} in\n{message}");
}

#[test]
fn failure_rates_count_after_expected_failures() {
    let source = "
        index Side = { L, R };
        param x: Dimensionless(min: 0.0, max: 1.0) = 0.5;
        assert near = @x ~= 0.5 +/- 0.1;
        assert share = @x ~= 0.5 +/- 60 %;
        #[expected_fail]
        assert low = @x < 0.25;
        #[expected_fail(Side.R)]
        assert sides = for s: Side { if s == Side.L { @x > 0.1 } else { @x > 0.6 } };
    ";
    let model = Model::from_source("rates.gcl", source, &LoadOptions::default()).unwrap();
    let report = model.sample(&SampleOptions::default()).unwrap();
    assert_eq!(report.assertions.len(), 4);
    for (assertion, rate) in report.assertions.iter().zip([0.8, 0.4, 0.25, 0.5]) {
        let found = assertion.summary.failed as f64 / assertion.summary.count as f64;
        assert!((found - rate).abs() < 0.02, "{}: {found}", assertion.name);
    }
}
