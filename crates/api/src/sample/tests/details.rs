//! The data for charts: their values, and that they depend on nothing but the samples.

use crate::{Engine, Figures, LoadOptions, Method, Model, SampleOptions, SampleReport};

const MODEL: &str = "
    index Time = linspace(0.0 min, 2.0 min, step: 1.0 min);
    param idle: Dimensionless(min: 0.0, max: 1.0) = 0.5;
    param n: Int(min: -1, max: 2) = 1;
    param speed: Velocity(min: 0.0 m/s, max: 1.0 m/s) = 0.5 m/s;
    node path: Length[Time] = for t: Time { @speed * t };
    node share: Int = 6 / @n;
    node noise: Dimensionless = @idle;
    assert slow = @speed < 0.75 m/s || @share == 3;
    assert always = @idle >= 0.0;
";

fn run(change: impl FnOnce(&mut SampleOptions)) -> SampleReport {
    let mut options =
        SampleOptions { samples: 40_000, details: true, threads: Some(1), ..Default::default() };
    change(&mut options);
    Model::from_source("m.gcl", MODEL, &LoadOptions::default()).unwrap().sample(&options).unwrap()
}

#[test]
fn details_change_no_figure_and_do_not_depend_on_threads_or_engine() {
    for method in Method::ALL {
        let one = run(|it| it.method = method);
        let other = run(|it| {
            (it.method, it.threads, it.engine) = (method, Some(3), Engine::Interpreter);
        });
        assert_eq!((&one.details, &one.outputs), (&other.details, &other.outputs));

        let mut plain = run(|it| (it.method, it.details) = (method, false));
        (plain.compile_time, plain.sample_time) = (one.compile_time, one.sample_time);
        assert_eq!(plain.details, None);
        assert_eq!(plain.to_json(), one.to_json());
    }
}

#[test]
fn curves_and_bands_follow_the_law() {
    let report = run(|it| it.quantiles.clear());
    let noise = report.outputs.iter().find(|it| it.name == "noise").unwrap();
    let Figures::Real(noise) = &noise.figures else { panic!("it is real") };
    let profile = noise.profile.as_ref().unwrap();
    assert_eq!(profile.histogram.counts.iter().sum::<u64>(), 40_000);
    assert_eq!(profile.curve.len(), 201);
    assert!((0..).zip(&profile.curve).all(|(i, x)| (x - f64::from(i) / 200.0).abs() < 0.01));

    let [band] = &report.details.unwrap().bands[..] else { panic!("there is one band") };
    assert_eq!((&*band.name, &*band.axis, band.axis_unit.label()), ("path", "Time", "min"));
    assert_eq!(band.points.iter().map(|it| it.at).collect::<Vec<_>>(), [0.0, 60.0, 120.0]);
    for (value, expected) in band.points[2].percentiles.iter().zip([3.0, 30.0, 60.0, 90.0, 117.0]) {
        assert!((value - expected).abs() < 1.2, "{value} for {expected}");
    }
}

#[test]
fn failures_are_found_in_the_inputs_that_cause_them() {
    let report = run(|it| it.sensitivity = true);
    let details = report.details.as_ref().unwrap();
    let [errors, slow] = &details.failures[..] else { panic!("{:?}", details.failures) };
    let name = |input: usize| &*details.inputs[input].name;
    assert_eq!((errors.assertion.as_deref(), slow.assertion.as_deref()), (None, Some("slow")));

    let by_n = &errors.region.inputs[0];
    assert_eq!(name(by_n.input), "n");
    assert!(by_n.share > 0.99 && errors.region.inputs[1].share < 0.001);
    let rates: Vec<_> = by_n.bins.iter().map(|it| (it.low, it.failed / it.count)).collect();
    assert_eq!(rates, [(-1.0, 0), (0.0, 1), (1.0, 0), (2.0, 0)]);

    let (region, summary) = (&slow.region, &report.assertions[0].summary);
    assert_eq!([0, 1].map(|rank| name(region.inputs[rank].input)), ["speed", "n"]);
    for rates in &region.inputs {
        assert_eq!(rates.bins.iter().map(|bin| bin.count).sum::<u64>(), summary.count);
        assert_eq!(rates.bins.iter().map(|bin| bin.failed).sum::<u64>(), summary.failed);
    }
    assert_eq!((region.failing.len(), region.passing.len()), (300, 300));
    assert_eq!(Some(region.failing[0].sample), summary.first_sample);
    assert!(region.failing.iter().all(|it| it.at[0] >= 0.75 && it.at[1].abs() == 1.0));
    assert!(
        region.passing.iter().all(|it| it.at[1] != 0.0 && (it.at[0] < 0.75 || it.at[1] == 2.0))
    );
}
