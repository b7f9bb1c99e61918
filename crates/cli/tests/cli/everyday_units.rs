//! Degrees and decibels in laws, figures, shards, sweeps, tables and proofs.

use crate::Folder;

const MODEL: &str = "
#[vary(normal(mean: 20.0 degC, sd: 3.6 degF))]
param air: Temperature(min: -40.0 degC, max: 80.0 degC) = 20.0 degC;
#[vary(normal(mean: @sent, sd: 3.0 dB))]
param sent: Power(min: -10.0 dBm, max: 70.0 dBm) = 30.0 dBm;
param gain: Dimensionless(min: 0.0 dB, max: 20.0 dB) = 10.0 dB;
#[vary(triangular(min: 0.0 dB, mode: 0.0 dB, max: 20.0 dB))]
param loss: Dimensionless(max: 10.0 dB, min: 0.0 dB) = 3.0 dB;
node warm: Temperature = @air + 5.0 delta_degC -> degC;
node rise: Temperature = @air - 10.0 degC -> degC;
node power: Power = @sent -> dBm;
node ratio: Dimensionless = @gain -> dB;
node lost: Dimensionless = @loss -> dB;
";
const SAMPLE: [&str; 6] = ["sample", "m.gcl", "-n", "65536", "--method", "sobol"];

fn folder() -> Folder {
    Folder::with(&[("m.gcl", MODEL)])
}

/// The first number in the row `figure` under `heading`.
fn figure(text: &str, heading: &str, figure: &str) -> f64 {
    let lines = text.lines().skip_while(|line| *line != heading);
    let row = lines.filter_map(|line| line.trim().strip_prefix(figure)).next();
    row.and_then(|row| row.split_whitespace().next()?.parse().ok()).expect(text)
}

#[test]
fn sampled_figures_are_points_and_spreads_are_not() {
    let outcome = folder().run(&SAMPLE);
    for (heading, row, expected) in [
        ("warm (degC)", "mean", 25.0),
        ("warm (degC)", "sd", 2.0),
        ("rise (delta_degC)", "mean", 10.0),
        ("power (dBm)", "50 %", 30.0),
        // The moments of a lognormal law whose sigma is 0.3 ln 10.
        ("power (dBm)", "mean", 31.036),
        ("power (dBm)", "sd", 0.993),
        ("ratio (dB)", "50 %", 10.0),
        // The bound leaves 3/4 of the triangle, so the median solves (1 - x/20)^2 = 5/8.
        ("lost (dB)", "50 %", 4.189),
    ] {
        let found = figure(&outcome.stdout, heading, row);
        assert!((found - expected).abs() < 0.06, "{heading} {row}: {}", outcome.stdout);
    }
    outcome.assert_prints(&["averaged linearly", "(linear ratio)", "remove 25 % of"]);
}

#[test]
fn shards_keep_offsets_and_levels() {
    let folder = folder();
    for (share, file) in [("1/2", "1.shard"), ("2/2", "2.shard")] {
        let saved = folder.run(&[&SAMPLE[..], &["--shard", share, "--save", file]].concat());
        assert_eq!(saved.code, 0, "{saved:#?}");
    }
    let figures = |text: String| {
        let lines = text.lines().skip_while(|line| *line != "warm (degC)");
        Vec::from_iter(lines.take_while(|line| *line != "Replay:").map(str::to_owned))
    };
    let whole = figures(folder.run(&SAMPLE).stdout);
    assert!(!whole.is_empty());
    assert_eq!(figures(folder.run(&["merge", "1.shard", "2.shard"]).stdout), whole);
}

#[test]
fn a_sweep_is_even_in_decibels_and_reads_back() {
    let folder = folder();
    let axes = ["--over", "sent = -10 dBm .. 30 dBm : 3", "--over", "air = -40 degC, 0.1 degC"];
    let swept = folder.run(&[&["sweep", "m.gcl", "--over", "gain : 3"], &axes[..]].concat());
    swept.assert_prints(&[
        "gain [dB],sent [dBm],air [degC],warm [degC],rise [delta_degC],power [dBm],ratio [dB]",
        "\n10.0,10.0,-40.0,-35.0,",
    ]);
    folder.write("rows.csv", &swept.stdout);
    // Cases are written again in SI.
    let outputs = |table: &str| {
        Vec::from_iter(table.lines().map(|row| row.splitn(4, ',').last().map(str::to_owned)))
    };
    let again = folder.run(&["run", "m.gcl", "--cases", "rows.csv"]);
    assert_eq!(outputs(&again.stdout), outputs(&swept.stdout));
}

#[test]
fn a_doubtful_difference_gets_a_warning() {
    let source = "param a: Temperature = 350.0 K; param b: Temperature = 300.0 K;
        node gap: Temperature = @a - @b -> degC;";
    let outcome = Folder::with(&[("m.gcl", source)]).run(&["check", "m.gcl"]);
    assert!(outcome.code == 0 && outcome.stderr.contains("may be a difference"), "{outcome:#?}");
}
