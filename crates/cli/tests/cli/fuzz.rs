//! Mutated study files are accepted or refused: nothing panics or hangs.

use std::path::Path;

use gcl_tests::fuzz::{self, Corpus, Verdict};

/// The command line wins over the study, which so cannot ask for a long run or write elsewhere.
fn probe(folder: &Path) -> Verdict {
    let args = ["sample", "--study", "study.toml", "-n", "64", "--out", "out.csv"];
    fuzz::verdict_of(super::graphcal().current_dir(folder).args(args)).unwrap()
}

#[test]
fn studies() {
    let corpus = Corpus::studies();
    for seed in &corpus.seeds {
        assert_eq!(seed.try_with(&mut probe), Verdict::Accepted, "{seed}");
    }
    let counts = fuzz::run(&corpus, fuzz::numbers(60), &mut probe);
    println!("studies: {}", counts.unwrap_or_else(|findings| panic!("{findings}")));
}
