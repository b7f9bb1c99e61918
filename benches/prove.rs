//! The time from a model's file to its proof, with the default budget.
//!
//! The run fails unless every node of each model is proved within a second.

use std::path::Path;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use gcl_api::{LoadOptions, Model, ProveOptions, Verdict};

const MOST_TIME: Duration = Duration::from_secs(1);
const ROUNDS: usize = 3;

fn main() -> ExitCode {
    println!("{:<10} {:>8} {:>12} {:>12}", "model", "ms", "steps", "open nodes");
    let passes = ["transfer", "link", "budget"].map(measure);
    ExitCode::from(u8::from(passes.contains(&false)))
}

/// Prints a row with the best of some rounds, and says whether the model passes.
fn measure(name: &str) -> bool {
    let path =
        Path::new(env!("CARGO_MANIFEST_DIR")).join("models").join(name).with_extension("gcl");
    let round = |_| {
        let start = Instant::now();
        let model = Model::from_file(&path, &LoadOptions::default()).expect("the model is sound");
        let proof = model.prove(&ProveOptions::default()).expect("the options are sound");
        (start.elapsed(), proof)
    };
    let (time, proof) = (0..ROUNDS).map(round).min_by_key(|it| it.0).expect("there are rounds");
    let nodes = proof.claims.iter().filter(|claim| claim.keyword != "assert");
    let open = nodes.filter(|claim| claim.verdict != Verdict::Proved).count();
    println!("{name:<10} {:>8.1} {:>12} {open:>12}", time.as_secs_f64() * 1e3, proof.steps);
    open == 0 && time <= MOST_TIME
}
