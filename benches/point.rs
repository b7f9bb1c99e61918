//! The one-point JIT against the same formulas written in Rust, on inputs that change.
//!
//! The Rust side checks nothing and uses the standard library's math. It must give the model's
//! results at the defaults. The run fails if the JIT takes more than twice as long on any model.

use std::array;
use std::f64::consts::{LN_10, PI};
use std::hint::black_box;
use std::path::Path;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use gcl_api::{Engine, LoadOptions, Model};

const MOST_RATIO: f64 = 2.0;
const POINTS: usize = 256;
const BUDGET: Duration = Duration::from_millis(100);
const ROUNDS: usize = 5;
const DEG: f64 = PI / 180.0;

/// The least value, the default and the greatest value of a param, in SI units.
type Param = [f64; 3];

fn main() -> ExitCode {
    println!("{:<10} {:>10} {:>10} {:>6}", "model", "Rust, ns", "JIT, ns", "ratio");
    let ratios = [
        compare("transfer", TRANSFER, ["delta_v", "propellant"], transfer),
        compare("link", LINK, ["slant", "margin"], link),
        compare("budget", [[0.95, 1.0, 1.25]; 48], ["total", "centre"], budget),
        compare("descent", DESCENT, ["lowest", "slowest"], descent),
        compare("battery", BATTERY, ["depth", "trips"], battery),
    ];
    ExitCode::from(u8::from(ratios.iter().any(|&ratio| ratio > MOST_RATIO)))
}

/// Prints a row, and returns the JIT's time over that of `formula`.
fn compare<const N: usize>(
    name: &str,
    params: [Param; N],
    nodes: [&str; 2],
    formula: impl Fn(&[f64; N]) -> [f64; 2],
) -> f64 {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("models/{name}.gcl"));
    let source = std::fs::read_to_string(path).expect("the model can be read");
    let model = Model::from_source("model.gcl", &source, &LoadOptions::default())
        .expect("the model is valid");
    let json = model.evaluate(Engine::Jit).expect("the model compiles").to_json().to_string();
    let json: serde_json::Value = serde_json::from_str(&json).expect("the result is JSON");
    for (node, value) in nodes.into_iter().zip(formula(&params.map(|[_, default, _]| default))) {
        let expected = json["node"][node]["si_value"].as_f64().expect("the node is a number");
        assert!((value - expected).abs() <= 1e-9 * expected.abs(), "{node}: {value}, {expected}");
    }

    let mut state = 1u64;
    let mut draw = |[min, _, max]: Param| {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        min + (max - min) * (state as f64 / u64::MAX as f64)
    };
    let points: [_; POINTS] = array::from_fn(|_| params.map(&mut draw));
    let (mut rust, mut jit) = (f64::INFINITY, f64::INFINITY);
    for _ in 0..ROUNDS {
        rust = rust.min(best_time(&points, &formula));
        let report = model.bench(BUDGET).expect("the model compiles");
        assert_eq!(report.disagreement, None);
        jit = jit.min(report.point.seconds_per_point);
    }
    println!("{name:<10} {:>10.1} {:>10.1} {:>6.2}", rust * 1e9, jit * 1e9, jit / rust);
    jit / rust
}

/// The seconds per point in the fastest round, with rounds as long as those of [`Model::bench`].
fn best_time<P>(points: &[P], formula: impl Fn(&P) -> [f64; 2]) -> f64 {
    let (start, mut passes, mut best) = (Instant::now(), 1, f64::INFINITY);
    while start.elapsed() < BUDGET || best.is_infinite() {
        let round = Instant::now();
        for _ in 0..passes {
            for point in points {
                black_box(formula(black_box(point)));
            }
        }
        match round.elapsed().as_secs_f64() {
            ..0.002 => passes *= 2,
            time => best = best.min(time / (passes * points.len()) as f64),
        }
    }
    best
}

const TRANSFER: [Param; 6] = [
    [180e3, 250e3, 320e3],
    [35_000e3, 35_786e3, 36_500e3],
    [5.0 * DEG, 28.5 * DEG, 30.0 * DEG],
    [300.0, 320.0, 330.0],
    [1100.0, 1200.0, 1400.0],
    [1.0, 1.02, 1.05],
];

fn transfer(&[parking, target, plane_change, isp, dry_mass, margin]: &[f64; 6]) -> [f64; 2] {
    const GM: f64 = 3.986004418e14;
    let (r1, r2) = (6_378_137.0 + parking, 6_378_137.0 + target);
    let sma = (r1 + r2) / 2.0;
    let (v_park, v_target) = ((GM / r1).sqrt(), (GM / r2).sqrt());
    let v_perigee = (GM * (2.0 / r1 - 1.0 / sma)).sqrt();
    let v_apogee = (GM * (2.0 / r2 - 1.0 / sma)).sqrt();
    let cross = 2.0 * v_apogee * v_target * plane_change.cos();
    let burn2 = (v_apogee.powi(2) + v_target.powi(2) - cross).sqrt();
    let delta_v = (v_perigee - v_park + burn2) * margin;
    [delta_v, dry_mass * ((delta_v / (isp * 9.80665)).exp() - 1.0)]
}

const LINK: [Param; 8] = [
    [450e3, 550e3, 650e3],
    [8.0 * DEG, 30.0 * DEG, 85.0 * DEG],
    [8.0e9, 8.2e9, 8.4e9],
    [1.6, 2.0, 2.4],
    [3.6, 3.7, 3.8],
    [0.1, 5.0, 25.0],
    [120.0, 160.0, 220.0],
    [2e7, 5e7, 1e8],
];

fn link(&[altitude, elevation, carrier, power, dish, rain, noise, rate]: &[f64; 8]) -> [f64; 2] {
    const EARTH: f64 = 6_378_137.0;
    let nadir = (EARTH / (EARTH + altitude) * elevation.cos()).asin();
    let slant = (EARTH + altitude) * (elevation + nadir).cos() / elevation.cos();
    let wavelength = 299_792_458.0 / carrier;
    let path_loss = 20.0 * (4.0 * PI * slant / wavelength).log10();
    let gain = 10.0 * (0.6 * (PI * dish / wavelength).powi(2)).log10();
    let rain_loss = 0.018 * rain.powf(1.31) / elevation.sin();
    let sky = (1.0 - (-rain_loss * LN_10 / 10.0).exp()) * 275.0;
    let signal = 10.0 * (power / (1.380649e-23 * (noise + sky) * rate)).log10();
    [slant, signal + 6.0 + gain - path_loss - rain_loss - 4.5]
}

fn budget(growth: &[f64; 48]) -> [f64; 2] {
    let (mut total, mut moment) = (0.0, 0.0);
    for (i, growth) in (0..48).zip(growth) {
        let mass = (2.0 + f64::from(i * 7 % 11) * 1.5) * growth;
        total += mass;
        moment += mass * (f64::from(i) * 0.05);
    }
    [total, moment / total]
}

const DESCENT: [Param; 4] = [
    [7200.0, 7500.0, 7800.0],
    [8.0 * DEG, 11.0 * DEG, 14.0 * DEG],
    [250.0, 320.0, 400.0],
    [6900.0, 7200.0, 7500.0],
];

fn descent(&[entry_speed, angle, ballistic, scale_height]: &[f64; 4]) -> [f64; 2] {
    let sink = angle.sin();
    let (mut height, mut speed) = (120e3_f64, entry_speed);
    let (mut lowest, mut slowest) = (height, speed);
    for _ in 0..600 {
        let drag = 0.5 * 1.225 * (-height / scale_height).exp() * speed.powi(2) / ballistic;
        (height, speed) = (height - speed * sink * 0.25, speed + 0.25 * (9.81 * sink - drag));
        (lowest, slowest) = (lowest.min(height), slowest.min(speed));
    }
    [lowest, slowest]
}

const BATTERY: [Param; 4] =
    [[1.6e6, 2.0e6, 2.4e6], [520.0, 640.0, 760.0], [350.0, 430.0, 520.0], [1700.0, 2000.0, 2200.0]];

fn battery(&[capacity, array, science, eclipse]: &[f64; 4]) -> [f64; 2] {
    let (mut charge, mut safe, mut trips, mut phase) = (capacity, false, 0, 0.0);
    let mut least = charge;
    for _ in 0..288 {
        let supply = if phase < eclipse { 0.0 } else { array };
        let load = if safe { 120.0 } else { science };
        if safe {
            safe = charge <= 0.8 * capacity;
        } else if charge < 0.4 * capacity {
            (safe, trips) = (true, trips + 1);
        }
        charge = capacity.min(charge + 300.0 * (supply - load));
        phase = if phase >= 5400.0 { 0.0 } else { phase + 300.0 };
        least = least.min(charge);
    }
    [1.0 - least / capacity, f64::from(trips)]
}
