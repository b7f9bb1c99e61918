//! `sample` prints the same at every vector width, with either emitter and on the interpreter.

use std::fmt::Write;

use crate::{Folder, outcome};

const LAWS: &[&str] = &[
    "uniform(min: -1.0, max: 3.0)",
    "loguniform(min: 0.01, max: 30.0)",
    "arcsine(min: -1.0, max: 3.0)",
    "normal(mean: 1.0, sd: 0.7)",
    "lognormal(mean: 1.0, sd: 0.7)",
    "lognormal(median: 1.0, sigma: 0.4)",
    "triangular(min: 0.0, mode: 0.7, max: 3.0)",
    "pert(min: 0.0, mode: 0.7, max: 3.0)",
    "trapezoid(min: 0.0, low: 0.7, high: 1.2, max: 3.0)",
    "student_t(location: 1.0, scale: 0.5, dof: 3.0)",
    "gumbel(location: 1.0, scale: 0.5)",
    "weibull(shape: 1.7, scale: 1.2)",
    "exponential(mean: 1.3)",
    "gamma(shape: 0.6, scale: 2.0)",
    "beta(alpha: 0.5, beta: 2.5, min: 0.0, max: 3.0)",
];

const REST: &str = r#"
    #[vary(bernoulli(p: 0.3))] param wet: Bool = false;
    #[vary(poisson(mean: 4.0))] param few: Int = 1;
    #[vary(poisson(mean: 900.0))] param many: Int = 1;
    #[vary(uniform(min: -3, max: 40))] param whole: Int = 1;
    #[vary(choice(values: [1.0, 2.5, 4.0], weights: [1.0, 3.0, 2.0]))] param listed: Dimensionless = 1.0;
    #[vary(empirical(file: "data.csv", column: "x"))] param measured: Dimensionless = 1.0;
    node count: Int = if @wet { @few * @whole } else { @many / 7 };
    node mixed: Dimensionless = tanh(@listed * @free0) + exp(@measured);
    assert small = @mixed < 8.0;
"#;

/// Every law, with and without truncation.
fn model() -> String {
    let mut text = REST.to_owned();
    for (number, law) in LAWS.iter().enumerate() {
        let _ = writeln!(
            text,
            "#[vary({law})] param free{number}: Dimensionless = 1.0;
             #[vary({law})] param cut{number}: Dimensionless(min: 0.5, max: 2.0) = 1.0;
             node sum{number}: Dimensionless = @free{number} + @cut{number};"
        );
    }
    text
}

#[test]
fn every_law_and_method_gives_the_same_at_every_width() {
    let folder = Folder::with(&[("model.gcl", &model()), ("data.csv", "x\n0.5\n1.25\n2\n-3\n")]);
    for method in ["random", "lhs", "sobol"] {
        for options in ["-n 2051 --correlate free3,cut7=0.6", "-n 131 --sensitivity --output mixed"]
        {
            let sample = |width, emitter, engine| {
                let line = format!("sample model.gcl --format json --method {method} {options}");
                let mut command = folder.command(&Vec::from_iter(line.split(' ')));
                command.args(["--engine", engine]);
                command.env("GRAPHCAL_SIMD", width).env("GRAPHCAL_EMITTER", emitter);
                let outcome = outcome(&mut command);
                assert_eq!(outcome.code, 1, "{outcome:#?}");
                let mut json = outcome.json();
                let fields = json.as_object_mut().unwrap();
                fields.retain(|name, _| name != "engine" && name != "timing");
                // Unlike `==`, the text tells the two zeros apart.
                json.to_string()
            };
            let expected = sample("portable", "cranelift", "interpreter");
            for (width, emitter) in
                [("portable", "cranelift"), ("avx2", "wide"), ("avx512", "wide")]
            {
                assert_eq!(sample(width, emitter, "jit"), expected, "{method} {options} {width}");
            }
        }
    }
}
