//! Mutated inputs are accepted or refused: nothing panics, overflows the stack or hangs.

use std::fs;
use std::path::Path;

use gcl_tests::fuzz::{self, Corpus, Input, Verdict, Worker, guided};
use libtest_mimic::{Failed, Trial};

type Kind = (&'static str, fn() -> Corpus, u64);

/// Each kind of input, with how many an ordinary test run tries.
const KINDS: [Kind; 7] = [
    ("models", Corpus::models, 200),
    ("set", || Corpus::options("set"), 100),
    ("input", || Corpus::options("input"), 100),
    ("laws", || Corpus::options("vary"), 100),
    ("sweeps", || Corpus::options("over"), 100),
    ("tables", Corpus::tables, 100),
    ("manifests", Corpus::manifests, 100),
];

pub fn trials() -> Vec<Trial> {
    let trial = |(name, corpus, count): (&'static str, fn() -> Corpus, u64)| {
        Trial::test(format!("fuzz::{name}"), move || {
            let mut worker = Worker::default();
            let counts = fuzz::run(&corpus(), fuzz::numbers(count), &mut |it| worker.probe(it))?;
            if fuzz::numbers(count) != (0..count) {
                println!("{name}: {counts}");
            }
            Ok(())
        })
    };
    let mut trials = Vec::from(KINDS.map(trial));
    trials.push(Trial::test("fuzz::seeds_are_sound", seeds_are_sound));
    trials.push(Trial::test("fuzz::a_panic_is_a_finding", a_panic_is_a_finding));
    trials.push(Trial::test("fuzz::findings_are_shrunk", findings_are_shrunk));
    let targets = [guided::SYNTAX, guided::MODELS, guided::TABLES, guided::UNITS, guided::SHARDS];
    trials.extend(
        targets.map(|it| Trial::test(format!("fuzz::guided::{}", it.name), move || replay(&it))),
    );
    trials
}

/// No earlier finding panics, and the target gets into its seeds.
fn replay(target: &guided::Target) -> Result<(), Failed> {
    target.findings().iter().for_each(|finding| _ = target.accepts(finding));
    let seeds = (target.seeds)();
    let tried = Vec::from_iter(seeds.iter().step_by(seeds.len().div_ceil(40)));
    match tried.iter().filter(|seed| target.accepts(seed)).count() {
        accepted if 3 * accepted > tried.len() => Ok(()),
        accepted => Err(format!("only {accepted} of {} seeds are accepted", tried.len()).into()),
    }
}

/// Among the models, some are meant to be refused.
fn seeds_are_sound() -> Result<(), Failed> {
    let mut worker = Worker::default();
    let seeds = KINDS[1..].iter().flat_map(|kind| kind.1().seeds);
    let unsound = seeds.filter(|it| it.try_with(&mut |it| worker.probe(it)) != Verdict::Accepted);
    let unsound: String = unsound.map(|seed| seed.to_string()).collect();
    if unsound.is_empty() { Ok(()) } else { Err(unsound.into()) }
}

/// The worker panics on a folder that names no model.
fn a_panic_is_a_finding() -> Result<(), Failed> {
    match Input::default().try_with(&mut |it| Worker::default().probe(it)) {
        Verdict::Fault(text) if text.starts_with("panicked at") => Ok(()),
        other => Err(format!("{other:?}").into()),
    }
}

fn findings_are_shrunk() -> Result<(), Failed> {
    let mut probe = |folder: &Path| match fs::read_to_string(folder.join("graphcal.toml")) {
        Ok(text) if text.contains("source_dir") => Verdict::Fault("planted".to_owned()),
        _ => Verdict::Refused,
    };
    let report = fuzz::run(&Corpus::manifests(), 0..20, &mut probe).err().unwrap_or_default();
    let is_small = report.matches("source_dir").count() == 1 && !report.contains("name");
    if is_small { Ok(()) } else { Err(report.into()) }
}
