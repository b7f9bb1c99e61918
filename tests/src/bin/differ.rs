//! The long differential run: `differ [--every-way] COUNT [FIRST_SEED] [full|small|simulation]`.
//! Start one for each core, on seeds of its own. Without a kind, the kinds take turns. A finding
//! is shrunk to a case only if the count is 1.

use std::hash::{DefaultHasher, Hasher};
use std::process::ExitCode;
use std::time::Instant;

use gcl_tests::differ::{self, Ways};
use gcl_tests::generate::Kind;

/// How many programs lie between two lines of progress.
const STRIDE: u64 = 500;

fn main() -> ExitCode {
    let mut args: Vec<String> = std::env::args().skip(1).collect();
    let every = args.extract_if(.., |word| word == "--every-way").count() > 0;
    let ways = if every { Ways::Every } else { Ways::InTurn };
    let kind = args.last().and_then(|word| Kind::named(word));
    args.truncate(args.len() - usize::from(kind.is_some()));
    let numbers: Result<Vec<u64>, _> = args.iter().map(|word| word.parse()).collect();
    let (count, first) = match numbers.as_deref() {
        Ok(&[count]) if count > 0 => (count, 0),
        Ok(&[count, first]) if count > 0 && first.checked_add(count).is_some() => (count, first),
        _ => {
            eprintln!("usage: differ [--every-way] COUNT [FIRST_SEED] [full|small|simulation]");
            return ExitCode::from(2);
        }
    };
    let (start, mut findings, mut digest) = (Instant::now(), 0, DefaultHasher::new());
    let examine = if count == 1 { differ::run } else { differ::check };
    for (done, seed) in (1..).zip(first..first + count) {
        let generate = kind.unwrap_or(Kind::of(seed)).generator();
        match examine(seed, generate, ways) {
            Ok(evaluation) => digest.write(evaluation.to_json().as_bytes()),
            Err(finding) => {
                findings += 1;
                println!("{finding}");
            }
        }
        if done % STRIDE == 0 || done == count {
            let seconds = start.elapsed().as_secs();
            println!("seeds {first} to {seed}: {done} programs, {findings} findings, {seconds} s");
        }
    }
    println!("digest of the results: {:016x}", digest.finish());
    if findings == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
