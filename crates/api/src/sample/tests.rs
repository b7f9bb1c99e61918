use crate::{LoadOptions, Model, SampleOptions};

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
