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

#[test]
fn a_panic_of_the_parquet_decoder_shows_only_as_an_error() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/fuzz");
    let args = ["run", "model.gcl", "--cases", "damaged.parquet"];
    let outcome = super::outcome(super::graphcal().current_dir(folder).args(args));
    let message = "error: `damaged.parquet`: from row 1: the Parquet file is damaged\n";
    assert_eq!((outcome.code, &*outcome.stderr), (2, message));
}
