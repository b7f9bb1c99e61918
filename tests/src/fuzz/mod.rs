//! A mutation fuzzer for everything that Graphcal reads.
//!
//! An input is a folder of files. Its number alone selects a seed and the changes made to it, so a
//! run can be split and resumed. The input may be accepted or refused; anything else is a finding.

mod corpus;
mod exercise;
pub mod guided;
mod mutate;
mod process;
mod shrink;
mod tokens;

use std::ops::Range;
use std::path::Path;
use std::{env, fmt, fs};

pub use corpus::Corpus;
pub use process::{Worker, serve_if_worker, verdict_of};

/// Some files, by their paths within one folder.
#[derive(Clone, Debug, Default)]
pub struct Input {
    /// Those that the fuzzer changes.
    pub open: Vec<(String, Vec<u8>)>,
    /// Those that it leaves alone.
    pub fixed: Vec<(String, Vec<u8>)>,
}

/// What came of one input.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    Accepted,
    Refused,
    /// A panic, a crash or a disagreement. Faults with the same first line are of one kind.
    Fault(String),
    Hang,
}

/// Tries the input in a folder.
pub type Probe<'a> = &'a mut dyn FnMut(&Path) -> Verdict;

/// The numbers of the inputs to try: `usual` from 0, unless the environment says otherwise.
pub fn numbers(usual: u64) -> Range<u64> {
    let first = setting("GCL_FIRST_SEED", 0);
    first..first.saturating_add(setting("GCL_FUZZ", usual))
}

/// Tries the inputs with these numbers. Gives their counts, or the first finding of each kind.
pub fn run(corpus: &Corpus, numbers: Range<u64>, probe: Probe<'_>) -> Result<String, String> {
    let (mut accepted, mut refused) = (0, 0);
    let mut findings: Vec<(Verdict, String)> = Vec::new();
    for number in numbers {
        let input = mutate::input(corpus, number);
        match input.try_with(probe) {
            Verdict::Accepted => accepted += 1,
            Verdict::Refused => refused += 1,
            Verdict::Hang => findings.push((Verdict::Hang, report(number, "no answer", &input))),
            known if findings.iter().any(|it| it.0.is_like(&known)) => {}
            ref fault @ Verdict::Fault(ref text) => {
                let small = shrink::shrink(input, |it| it.try_with(probe).is_like(fault));
                findings.push((fault.clone(), report(number, text, &small)));
            }
        }
    }
    let counts = format!("{accepted} inputs accepted, {refused} refused");
    if !findings.is_empty() {
        Err(findings.into_iter().map(|it| it.1).chain([counts]).collect())
    } else if accepted + refused >= 100 && accepted.min(refused) == 0 {
        Err(format!("{counts}: the fuzzer reaches too little"))
    } else {
        Ok(counts)
    }
}

/// A long run may be stopped, so each finding is named at once.
fn report(number: u64, problem: &str, input: &Input) -> String {
    eprintln!("input {number}: {}", problem.lines().next().unwrap_or_default());
    format!("input {number}: {problem}\n{input}\n")
}

fn setting(name: &str, default: u64) -> u64 {
    env::var(name).map_or(default, |text| {
        text.parse().unwrap_or_else(|_| panic!("{name} must be a whole number, not `{text}`"))
    })
}

impl Verdict {
    fn is_like(&self, other: &Verdict) -> bool {
        match (self, other) {
            (Verdict::Fault(a), Verdict::Fault(b)) => a.lines().next() == b.lines().next(),
            _ => self == other,
        }
    }
}

impl Input {
    /// Writes the files to a new folder and probes that.
    pub fn try_with(&self, probe: Probe<'_>) -> Verdict {
        let folder = tempfile::tempdir().expect("a temporary folder can be made");
        for (path, bytes) in self.fixed.iter().chain(&self.open) {
            let path = folder.path().join(path);
            fs::create_dir_all(path.parent().unwrap_or(folder.path()))
                .and_then(|()| fs::write(&path, bytes))
                .expect("an input can be written");
        }
        probe(folder.path())
    }
}

impl fmt::Display for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.open.iter().try_for_each(|(path, bytes)| match str::from_utf8(bytes) {
            Ok(text) if !text.contains(|it: char| it.is_control() && it != '\n') => {
                writeln!(f, "=== {path} ===\n{text}")
            }
            _ => writeln!(f, "=== {path} (escaped) ===\n{}", bytes.escape_ascii()),
        })
    }
}
