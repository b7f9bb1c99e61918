//! The one test binary of the language suite. Each case, model and seed is a test of its own.

mod aarch64;
mod coverage;
mod diagnostics;
mod docs;
mod format;
mod fuzz;
mod generated;
mod harness;
mod names;
mod proofs;
mod unsafe_code;

use std::fs;
use std::path::{Path, PathBuf};

use gcl_api::{LoadOptions, Model, testing};
use gcl_tests::case;
use gcl_tests::generate::Program;
use libtest_mimic::{Arguments, Failed, Trial};

fn main() {
    gcl_tests::fuzz::serve_if_worker();
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("the package has a parent");
    let mut trials = Vec::new();
    for path in files(&root.join("tests/cases"), "cases") {
        trials.extend(cases(&path));
    }
    for folder in ["examples", "benches/models"] {
        for path in files(&root.join(folder), "gcl").into_iter().filter(|path| !is_module(path)) {
            let name = path.strip_prefix(root).unwrap_or(&path).display().to_string();
            trials.push(Trial::test(format!("models::{name}"), move || run_model(&path)));
        }
    }
    trials.extend(diagnostics::trials(&root.join("tests/diagnostics")));
    trials.extend(docs::trials(root));
    trials.extend(format::trials(root));
    trials.extend(harness::trials());
    trials.extend(names::trials(root));
    trials.extend(proofs::trials(root));
    trials.push(unsafe_code::trial(root));
    trials.extend(generated::trials());
    trials.extend(aarch64::generated());
    trials.extend(fuzz::trials());
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}

/// The files under `folder` with this extension, sorted. There must be some.
fn files(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let found: Vec<_> = walkdir::WalkDir::new(folder)
        .sort_by_file_name()
        .into_iter()
        .map(|entry| entry.expect("the folder can be read").into_path())
        .filter(|path| path.extension().is_some_and(|found| found == extension))
        .collect();
    assert!(!found.is_empty(), "{} holds no .{extension} file", folder.display());
    found
}

/// Whether a file lies in the folder of a package's modules, which run through its root file.
fn is_module(path: &Path) -> bool {
    path.ancestors().skip(1).any(|folder| folder.with_extension("gcl").is_file())
}

/// A malformed file gives one failing test.
fn cases(path: &Path) -> Vec<Trial> {
    let group = format!("cases::{}", path.file_stem().unwrap_or_default().display());
    let text = fs::read_to_string(path).map_err(|error| error.to_string());
    match text.and_then(|text| case::parse(&text)) {
        Ok(cases) => {
            let programs = cases.iter().map(|case| Program { files: case.sources() }).collect();
            let trial = |case: case::Case| {
                Trial::test(format!("{group}::{}", case.name), move || Ok(case.verify()?))
            };
            cases.into_iter().map(trial).chain([aarch64::trial(&group, programs)]).collect()
        }
        Err(problem) => vec![Trial::test(group, move || Err(problem.into()))],
    }
}

/// Every engine must give the same values, none may fail, and every assertion must hold.
fn run_model(path: &Path) -> Result<(), Failed> {
    let model = Model::from_file(path, &LoadOptions::default())?;
    aarch64::compile(&model)?;
    let evaluation = testing::agree(&model)?;
    if !evaluation.is_success() {
        return Err(evaluation.to_text().into());
    }
    for (_, name, expected) in KNOWN_RESULTS.iter().filter(|known| path.ends_with(known.0)) {
        let found = evaluation.get(name).and_then(|value| value.as_ref().ok()?.si());
        if !found.is_some_and(|found| (found - expected).abs() < 1e-6) {
            return Err(format!("`{name}` is {found:?}, not {expected}").into());
        }
    }
    Ok(())
}

/// SI values at the defaults, to six decimals.
const KNOWN_RESULTS: &[(&str, &str, f64)] = &[
    ("transfer.gcl", "propellant", 3613.061158),
    ("beam.gcl", "peak_moment", 66528.118323),
    ("pipes.gcl", "loss", 5.319432),
    ("link.gcl", "margin", 10.482073),
    ("budget.gcl", "centre", 1.184375),
    ("descent.gcl", "lowest", 20632.488739),
    ("models/battery.gcl", "depth", 0.672),
    ("models/battery.gcl", "trips", 3.0),
];
