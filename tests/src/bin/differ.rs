//! The long differential run: `differ COUNT [FIRST_SEED] [full|small|simulation]`. Start one for
//! each core, on seeds of its own. Without a kind, the kinds take turns.

use std::process::ExitCode;
use std::time::Instant;

use gcl_tests::generate::Kind;

/// How many programs lie between two lines of progress.
const STRIDE: u64 = 500;

fn main() -> ExitCode {
    let mut args: Vec<String> = std::env::args().skip(1).collect();
    let kind = args.last().and_then(|word| Kind::named(word));
    args.truncate(args.len() - usize::from(kind.is_some()));
    let numbers: Result<Vec<u64>, _> = args.iter().map(|word| word.parse()).collect();
    let (count, first) = match numbers.as_deref() {
        Ok(&[count]) if count > 0 => (count, 0),
        Ok(&[count, first]) if count > 0 && first.checked_add(count).is_some() => (count, first),
        _ => {
            eprintln!("usage: differ COUNT [FIRST_SEED] [full|small|simulation]");
            return ExitCode::from(2);
        }
    };
    let (start, mut findings) = (Instant::now(), 0);
    for (done, seed) in (1..).zip(first..first + count) {
        let generate = kind.unwrap_or(Kind::of(seed)).generator();
        if let Err(finding) = gcl_tests::differ::run(seed, generate) {
            findings += 1;
            println!("{finding}");
        }
        if done % STRIDE == 0 || done == count {
            let seconds = start.elapsed().as_secs();
            println!("seeds {first} to {seed}: {done} programs, {findings} findings, {seconds} s");
        }
    }
    if findings == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
