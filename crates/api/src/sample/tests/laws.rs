//! Laws as users write them.

use std::f64::consts::{E, PI};

use super::*;

const TYPES: &str = "
    index Side = { L, R };
    type Mode { Idle, Burn, Coast }
    const node tol: Length = 2.0 mm;
    param x: Dimensionless = 1.0;
    param bore: Length = 80.0 mm;
    param tilt: Angle = 0.0 deg;
    param n: Int = 1;
    param ok: Bool = true;
    param side: Side = Side.L;
    param mode: Mode = Idle;
    param narrow: Dimensionless(min: 1.0, max: 1.000000001) = 1.0;
    param positive: Dimensionless(min: 0.0) = 1.0;
    param few: Int(max: 1) = 0;
    node twice: Length = 2.0 * @bore;
";

fn draw(vary: &str) -> Result<SampleReport, Error> {
    let name = vary.split(' ').next().unwrap();
    model(TYPES, &[]).sample(&options(&[vary], &[name]))
}

#[test]
fn every_argument_reaches_its_place() {
    let cases = [
        ("x ~ uniform(max: 4.0, min: 1.0)", 2.5, 0.75_f64),
        ("x ~ loguniform(min: 1.0, max: E)", E - 1.0, 0.242_036),
        ("x ~ arcsine(min: 1.0, max: 5.0)", 3.0, 2.0),
        ("x ~ lognormal(mean: 3.0, sd: 0.5)", 3.0, 0.25),
        ("x ~ lognormal(median: 2.0, sigma: 0.2)", 2.040_403, 0.169_905),
        ("x ~ triangular(min: 0.0, mode: 1.0, max: 5.0)", 2.0, 21.0 / 18.0),
        ("x ~ pert(min: 0.0, mode: 1.0, max: 5.0)", 1.5, 0.75),
        ("x ~ trapezoid(min: 0.0, low: 1.0, high: 3.0, max: 4.0)", 2.0, 5.0 / 6.0),
        ("x ~ student_t(location: 1.0, scale: 2.0, dof: 10)", 1.0, 5.0),
        ("x ~ gumbel(location: 1.0, scale: 2.0)", 2.154_431, 4.0 * PI * PI / 6.0),
        ("x ~ weibull(shape: 1.0, scale: 2.0)", 2.0, 4.0),
        ("x ~ weibull(shape: 1.0, scale: 2.0, location: 5.0)", 7.0, 4.0),
        ("x ~ exponential(mean: 3.0)", 3.0, 9.0),
        ("x ~ gamma(shape: 3.0, scale: 2.0)", 6.0, 12.0),
        ("x ~ beta(alpha: 1.0, beta: 3.0, min: 1.0, max: 5.0)", 2.0, 0.6),
        ("bore ~ normal(mean: @bore, sd: 0.01 * @bore + @tol)", 0.08, 7.84e-6),
        ("bore ~ choice(values: [1.0 m, 300.0 cm], weights: [1, 3])", 2.5, 0.75),
        ("tilt ~ normal(mean: 30.0 deg, sd: 1.0 deg)", PI / 6.0, PI * PI / 32_400.0),
        ("n ~ uniform(min: -1, max: 4)", 1.5, 35.0 / 12.0),
        ("n ~ poisson(mean: 4.5)", 4.5, 4.5),
        ("n ~ choice(values: [-2, 2])", 0.0, 4.0),
        ("ok ~ bernoulli(p: 0.2)", 0.2, 0.16),
        ("few ~ poisson(mean: 1.0)", 0.5, 0.25),
    ];
    for (vary, mean, variance) in cases {
        let report = draw(vary).unwrap_or_else(|error| panic!("{error}"));
        let (name, law) = vary.split_once(" ~ ").unwrap();
        println!("{vary}");
        assert_moments(&report, name, mean, variance.sqrt());
        assert_eq!(report.inputs[0].law, law);
    }
}

#[test]
fn labels_and_constructors_are_chosen_by_weight() {
    for (vary, shares) in [
        ("side ~ choice(values: [Side.R, Side.L], weights: [3.0, 1.0])", &[0.25, 0.75][..]),
        ("mode ~ choice(values: [Coast, Idle])", &[0.5, 0.0, 0.5]),
    ] {
        let report = draw(vary).unwrap();
        let Figures::Frequencies(counts) = &report.outputs[0].figures else { panic!("{vary}") };
        for ((name, count), share) in counts.iter().zip(shares) {
            assert!((*count as f64 / 20_000.0 - share).abs() < 0.02, "{name}: {count}");
        }
    }
}

#[test]
fn bounds_truncate_and_the_report_says_by_how_much() {
    let report = draw("narrow ~ normal(mean: 0.0, sd: 1.0)").unwrap();
    let narrow = numbers(&report, "narrow");
    assert!(report.is_success() && narrow.min.value >= 1.0 && narrow.max.value <= 1.000000001);
    assert!((1.0 - report.inputs[0].removed - 2.4197e-10).abs() < 1e-13);

    let report = draw("positive ~ normal(mean: 0.0, sd: 1.0)").unwrap();
    assert_moments(&report, "positive", (2.0 / PI).sqrt(), (1.0 - 2.0 / PI).sqrt());
    assert!((report.inputs[0].removed - 0.5).abs() < 1e-12);
}

#[test]
fn bad_laws_are_refused_before_sampling() {
    for (vary, words) in [
        ("x ~ normal(mean: 1.0, std: 0.1)", "did you mean `sd`?"),
        ("x ~ normal(mean: 1.0)", "`normal` needs `sd`"),
        ("x ~ normal(1.0, 0.1)", "must be named"),
        ("x ~ normal(mean: 1.0, sd: 0.1, sd: 0.2)", "duplicate"),
        ("x ~ lognormal(mean: 1.0, sigma: 0.1)", "`lognormal(median:, sigma:)`"),
        ("x ~ gaussian(mean: 1.0, sd: 0.1)", "did you mean `normal`?"),
        ("x ~ 3.0", "expected a law"),
        ("x ~ loguniform(min: 0.0, max: 1.0)", "`min`"),
        ("x ~ normal(mean: 1.0, sd: -0.1)", "`sd`"),
        ("x ~ normal(mean: 1.0 / (@x - 1.0), sd: 0.1)", "`mean` has no value"),
        ("x ~ poisson(mean: 1.0)", "`poisson` cannot draw `x`"),
        ("x ~ choice(values: [1.0, 2.0], weights: [1.0])", "`weights`"),
        ("x ~ choice(values: 1.0)", "must be a list"),
        ("n ~ normal(mean: 1.0, sd: 0.1)", "the laws for Int are uniform, bernoulli, poisson"),
        ("bore ~ normal(mean: 1.0 m, sd: 0.1)", "`sd` in the law of `bore` needs Length"),
        ("bore ~ gamma(shape: 1.0 m, scale: 1.0 m)", "needs Dimensionless"),
        ("bore ~ exponential(mean: @twice)", "cannot read the node `twice`"),
        ("tilt ~ normal(mean: 30.0, sd: 1.0)", "needs Angle"),
        ("positive ~ uniform(min: -2.0, max: -1.0)", "no probability"),
        ("bor ~ exponential(mean: 1.0 m)", "did you mean `bore`?"),
        ("twice ~ exponential(mean: 1.0 m)", "`twice` is not a param"),
        ("bore[L] ~ exponential(mean: 1.0 m)", "has no axis"),
    ] {
        assert_refused(draw(vary), words);
    }
}

#[test]
fn attributes_are_checked_on_loading() {
    for (source, code) in [
        ("#[vary(exponential(mean: 1.0))] node x: Dimensionless = 1.0;", "A012"),
        ("#[vary(normal)] param x: Dimensionless = 1.0;", "A012"),
        ("#[vary(poisson(mean: 1.0))] #[vary(poisson(mean: 2.0))] param x: Int;", "A012"),
        ("#[vary(exponential(mean: 1.0 s))] param x: Length;", "D002"),
        ("#[vary(exponential(mean: 1.0 s))] param x: Datetime;", "A013"),
        ("dag unused { #[vary(exponential(rate: 1.0))] param x: Dimensionless; }", "A014"),
    ] {
        let error = Model::from_source("a.gcl", source, &LoadOptions::default()).unwrap_err();
        assert_eq!(error.diagnostics()[0].code, code, "{error}");
    }
}

#[test]
fn evaluation_ignores_laws() {
    let source = "
        dag double {
            #[vary(exponential(mean: 1.0 / @x))] param x: Dimensionless = 0.0;
            pub node y: Dimensionless = 2.0 * @x;
        }
        #[vary(exponential(mean: 1.0 / @a))] param a: Dimensionless = 0.0;
        node b: Dimensionless = @double(x: @a).y;
    ";
    let text = model(source, &[]).evaluate(crate::Engine::Interpreter).unwrap().to_text();
    assert_eq!(text, "a = 0\nb = 0\n");
}
