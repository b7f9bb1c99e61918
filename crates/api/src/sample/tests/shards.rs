use std::sync::atomic::AtomicBool;
use std::time::Duration;

use serde_json::Value;
use sha2::{Digest, Sha256};

use super::{assert_refused, model};
use crate::{Control, Engine, Error, Merger, Method, SampleOptions, SampleReport, Sampler, Shard};

const SOURCE: &str = include_str!("shards.gcl");

/// Written by the first release with shards. They must never be written anew.
const FORMAT_1: [&[u8]; 2] =
    [include_bytes!("format-1/1.shard"), include_bytes!("format-1/2.shard")];

/// The same run in format 2.
const FORMAT_2: [&[u8]; 2] =
    [include_bytes!("format-2/1.shard"), include_bytes!("format-2/2.shard")];

fn everything(samples: u64, method: Method) -> SampleOptions {
    SampleOptions {
        samples,
        method,
        correlate: vec!["x,y=0.5".parse().unwrap()],
        coverage: Some(0.9),
        histogram_bars: 10,
        sensitivity: true,
        details: true,
        ..SampleOptions::default()
    }
}

fn sampler(options: &SampleOptions) -> Sampler {
    model(SOURCE, &[]).sampler(options).unwrap()
}

fn file(sampler: &Sampler, number: u64, count: u64) -> Vec<u8> {
    sampler.run_shard(number, count, Control::default()).unwrap().to_bytes()
}

/// The files are called `f0`, `f1` and so on.
fn merge(files: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Result<SampleReport, Error> {
    let mut merger = Merger::new();
    for (position, bytes) in files.into_iter().enumerate() {
        let name = format!("f{position}");
        merger.add(&name, Shard::from_bytes(&name, bytes.as_ref())?)?;
    }
    merger.finish()
}

/// Every field that does not depend on how the samples were run, with all its digits.
fn figures(report: SampleReport) -> String {
    let (compile_time, sample_time) = (Duration::ZERO, Duration::ZERO);
    format!("{:?}", SampleReport { engine: Engine::Jit, compile_time, sample_time, ..report })
}

/// The shards come from both engines in turn, out of order.
fn assert_merges(source: &str, options: SampleOptions, counts: &[u64]) -> SampleReport {
    let samplers = [(Engine::Jit, 2), (Engine::Interpreter, 1)].map(|(engine, threads)| {
        let options = SampleOptions { engine, threads: Some(threads), ..options.clone() };
        model(source, &[]).sampler(&options).unwrap()
    });
    let single = samplers[0].run(Control::default()).unwrap();
    for &count in counts {
        let numbers = (1..=count).map(|step| step * 11 % count + 1);
        let merged = merge(numbers.map(|k| file(&samplers[k as usize % 2], k, count))).unwrap();
        assert_eq!(figures(merged), figures(single.clone()), "{count} shards");
    }
    single
}

/// Gives changed contents a valid checksum.
fn sealed(mut bytes: Vec<u8>) -> Vec<u8> {
    let (contents, checksum) = bytes.split_last_chunk_mut::<32>().unwrap();
    *checksum = Sha256::digest(contents).into();
    bytes
}

#[test]
fn merged_shards_are_the_single_run() {
    for method in Method::ALL {
        let single = assert_merges(SOURCE, everything(13_001, method), &[1, 3, 17]);
        assert!(single.errors.len() == 2 && single.details.unwrap().failures.len() == 2);
        assert_merges(SOURCE, everything(3_000, method), &[2]);
    }
    assert_merges(SOURCE, everything(1, Method::Random), &[3]);
    let bare = SampleOptions { samples: 20_000, quantiles: vec![], ..SampleOptions::default() };
    assert_merges(SOURCE, bare, &[7, 300]);
}

#[test]
fn coarse_tables_full_bins_and_extreme_scales_merge() {
    let source = "
        param x: Dimensionless(min: 0.0, max: 1.0) = 0.5;
        node heap: Dimensionless = max(@x, 0.9);
        node huge: Dimensionless = if @x > 0.9999 { -1.0e300 * @x } else { 1.0e-300 * @x };
    ";
    assert_merges(source, SampleOptions { samples: 160_000, ..SampleOptions::default() }, &[2]);
    // The pilot sees few values, and the run more than a table holds.
    let source = "
        param x: Dimensionless(min: 0.0, max: 1.0) = 0.5;
        node rare: Dimensionless = if @x > 0.988 { @x } else { 0.0 };
    ";
    let options = SampleOptions { samples: 6_000_000, ..SampleOptions::default() };
    let options = SampleOptions { quantiles: vec![0.99, 0.995], ..options };
    let sampler = model(source, &[]).sampler(&options).unwrap();
    let merged = merge([2, 1].map(|number| file(&sampler, number, 2))).unwrap();
    assert_eq!(figures(merged), figures(sampler.run(Control::default()).unwrap()));
}

#[test]
fn a_late_shard_of_a_long_run_replays() {
    for method in Method::ALL {
        let (samples, count) = (10_000_000_000_001, 5_000_000_000);
        let sampler = sampler(&everything(samples, method));
        let shard = Shard::from_bytes("last", &file(&sampler, count, count)).unwrap();
        assert_eq!(shard.samples(), sampler.shard_samples(count - 1, count).unwrap().end..samples);
        let error = shard.share.errors()[0];
        assert!(shard.samples().contains(&error.first_sample));
        let replay = sampler.replay(error.first_sample).unwrap().to_text();
        assert!(replay.contains(&shard.errors[0].message), "{replay}");
    }
}

#[test]
fn some_shards_cannot_be_run() {
    let run = |options, number, count, control| sampler(&options).run_shard(number, count, control);
    let (plain, none, stop) = (SampleOptions::default, Control::default(), AtomicBool::new(true));
    assert_refused(run(plain(), 0, 0, none), "there is no shard 0/0");
    assert_refused(run(plain(), 4, 3, none), "there is no shard 4/3");
    assert_refused(run(plain(), 2, 3, none.with_cancel(&stop)), "shard 2/3 was interrupted");
    let tolerant = SampleOptions { tolerance: Some(0.1), ..plain() };
    assert_refused(run(tolerant, 1, 3, none), "cannot stop at a tolerance");
}

#[test]
fn missing_repeated_and_foreign_shards_are_named() {
    let base = || SampleOptions { samples: 10, ..SampleOptions::default() };
    let ours = sampler(&base());
    let some = |numbers: &[u64], count| merge(numbers.iter().map(|&k| file(&ours, k, count)));
    assert_refused(some(&[], 3), "no shards");
    assert_refused(some(&[3, 1], 3), "shard 2/3 is missing");
    assert_refused(some(&[2, 6], 9), "7 of 9 shards are missing: 1,3-5,7-9");
    assert_refused(some(&[u64::MAX], u64::MAX), "missing: 1-18446744073709551614");
    assert_refused(some(&[2, 1, 2], 3), "shard 2/3 is repeated: in `f0` and in `f2`");

    let refuse = |theirs: Vec<u8>, words| assert_refused(merge([file(&ours, 1, 2), theirs]), words);
    refuse(file(&ours, 2, 3), "`f1` is not from the same run as `f0`: its number of shards is 3");
    refuse(file(&model(SOURCE, &["n=2"]).sampler(&base()).unwrap(), 2, 2), "its model, overrides");
    let vary = vec!["y ~ normal(mean: 0.0, sd: 2.0)".parse().unwrap()];
    for (options, words) in [
        (SampleOptions { seed: 7, ..base() }, "its seed is 7, not 0"),
        (SampleOptions { samples: 11, ..base() }, "samples is 11, not 10"),
        (SampleOptions { method: Method::Lhs, ..base() }, "its method is lhs, not random"),
        (SampleOptions { quantiles: vec![], ..base() }, "its quantiles are none, not 0.025"),
        (SampleOptions { vary, ..base() }, "its law for `y` is `normal(mean: 0.0, sd: 2.0)`"),
    ] {
        refuse(file(&sampler(&options), 2, 2), words);
    }
}

#[test]
fn damage_is_refused() {
    let good = file(&sampler(&SampleOptions { samples: 2, ..SampleOptions::default() }), 1, 1);
    for position in 0..good.len() {
        let mut bytes = good.clone();
        bytes[position] ^= 1;
        assert_refused(merge([bytes]), "damaged");
        assert_refused(merge([&good[..position]]), "`f0` is damaged");
    }
    let mut newer = good.clone();
    newer[8] = 3;
    assert_refused(merge([sealed(newer)]), "`f0` has shard format 3, which needs a newer");
    assert_refused(merge([sealed([&good[..], &[0]].concat())]), "do not follow the format");
}

#[test]
fn wrong_contents_with_a_valid_checksum_never_panic() {
    const ROUNDS: usize = 300;
    let (mut state, mut refused) = (1u64, 0);
    for round in 0..ROUNDS {
        state = gcl_runtime::random::bits(1, state);
        let mut files = [FORMAT_1, FORMAT_2][round % 2].map(<[u8]>::to_vec);
        let bytes = &mut files[(state >> 63) as usize];
        let position = 12 + (state >> 8) as usize % (bytes.len() - 60);
        match state % 4 {
            0 => bytes[position..][..9].fill(0xff),
            1 => bytes[position] = bytes[position].wrapping_add(1),
            _ => bytes[position] = (state >> 48) as u8,
        }
        match merge(files.map(sealed)) {
            Ok(report) => assert!(report.to_json().contains("\"samples\": 10300")),
            Err(_) => refused += 1,
        }
    }
    assert!(refused > ROUNDS / 10);
}

/// Asserts the figures in `expected`, apart from those under the keys `revised`.
fn assert_holds(report: &SampleReport, expected: &str, revised: &[&str]) {
    fn compare(found: &Value, expected: &Value, revised: &[&str]) {
        let Some(members) = expected.as_object() else { return assert_eq!(found, expected) };
        for (key, member) in members.iter().filter(|(key, _)| !revised.contains(&key.as_str())) {
            compare(&found[key], member, revised);
        }
    }
    let parse = |text: &str| serde_json::from_str::<Value>(text).unwrap();
    compare(&parse(&report.to_json()), &parse(expected), revised);
}

#[test]
fn format_1_still_opens() {
    let report = merge(FORMAT_1).unwrap();
    // The release that wrote the result understated these errors, and gave indices that were wrong.
    let revised = ["quantile_errors", "mean_error", "mean_interval", "sensitivity", "no_indices"];
    assert_holds(&report, include_str!("format-1/result.json"), &revised);
    let single = sampler(&everything(10_300, Method::Sobol)).run(Control::default()).unwrap();
    assert_eq!(report.details.unwrap().failures, single.details.unwrap().failures);
    assert_eq!(Shard::from_bytes("f", FORMAT_1[1]).unwrap().note(), "a note");
}

#[test]
fn format_2_still_opens() {
    assert_holds(&merge(FORMAT_2).unwrap(), include_str!("format-2/result.json"), &[]);
}

#[test]
fn a_host_that_flushes_to_zero_changes_no_result() {
    let source = "param x: Dimensionless(min: 1.0, max: 2.0) = 1.5;
        node tiny: Dimensionless = @x * 1.0e-300 * 1.0e-15 + 2.0e-320;";
    let results = || {
        [Engine::Interpreter, Engine::Jit].map(|engine| {
            let options = SampleOptions { engine, samples: 3000, ..SampleOptions::default() };
            let sampler = model(source, &[]).sampler(&options).unwrap();
            (sampler.run(Control::default()).unwrap().outputs, sampler.replay(1).unwrap().to_json())
        })
    };
    let expected = results();
    assert!(expected[0].1.contains("e-315"));
    assert_eq!(gcl_runtime::environment::with_flush_to_zero(results), expected);
}
