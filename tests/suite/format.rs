//! The formatter mends untidy text, leaves its own output alone and never changes a result.

use std::fs;
use std::path::Path;

use gcl_api::{Engine, Error, format_text};
use gcl_syntax::concrete::Tree;
use gcl_tests::generate::{self, Program};
use gcl_tests::{case, differ};
use libtest_mimic::{Failed, Trial};

use crate::files;

pub fn trials(root: &Path) -> Vec<Trial> {
    let name = |path: &Path| path.file_stem().unwrap_or_default().display().to_string();
    let mut trials = vec![Trial::test("format::at_the_nesting_limit", nesting)];
    for path in files(&root.join("tests/format"), "gcl") {
        trials.push(Trial::test(format!("format::pair::{}", name(&path)), move || pair(&path)));
    }
    for path in files(&root.join("tests/cases"), "cases") {
        trials.push(Trial::test(format!("format::cases::{}", name(&path)), move || {
            let cases = case::parse(&fs::read_to_string(&path)?)?;
            let mut programs = cases.iter().map(|case| Program { files: case.sources() }).zip(0..);
            programs.try_for_each(|(program, seed)| verify(&program, seed))
        }));
    }
    let models = ["examples", "benches/models"].map(|folder| files(&root.join(folder), "gcl"));
    trials.push(Trial::test("format::models", move || {
        for (path, seed) in models.iter().flatten().zip(0..) {
            let text = fs::read_to_string(path)?;
            stable(&text)?;
            stable(&scramble(&text, seed))?;
        }
        Ok(())
    }));
    trials.push(Trial::test("format::generated", || {
        (0..40).try_for_each(|seed| verify(&generate::small_program(seed), seed))
    }));
    trials
}

/// `NAME.gcl` must become `NAME.tidy`.
fn pair(path: &Path) -> Result<(), Failed> {
    let text = fs::read_to_string(path)?;
    expect_test::expect_file![path.with_extension("tidy")].assert_eq(&stable(&text)?);
    (0..30).try_for_each(|seed| stable(&scramble(&text, seed)).map(drop))
}

/// The tidy text, which formatting again must not change.
fn stable(text: &str) -> Result<String, Failed> {
    let format = |text| format_text("model.gcl", text).map_err(|error| format!("{error}\n{text}"));
    let once = format(text)?;
    let twice = format(&once)?;
    if once != twice {
        return Err(format!("{text}\nbecomes\n{once}\nand then\n{twice}").into());
    }
    Ok(once)
}

/// Formats each file that parses, after scrambling it and as it is.
fn verify(program: &Program, seed: u64) -> Result<(), Failed> {
    let (mut plain, mut scrambled) = (program.clone(), program.clone());
    for (at, (name, text)) in program.files.iter().enumerate() {
        if name.ends_with(".gcl") && gcl_syntax::parse_file(Default::default(), text).1.is_empty() {
            plain.files[at].1 = stable(text)?;
            scrambled.files[at].1 = stable(&scramble(text, seed))?;
        }
    }
    let expected = result(program);
    match [plain, scrambled].iter().find(|tidy| result(tidy) != expected) {
        Some(tidy) => Err(format!("{program}\nhas another result as\n{tidy}").into()),
        None => Ok(()),
    }
}

fn result(program: &Program) -> Result<String, Vec<String>> {
    let codes = |error: Error| error.diagnostics().iter().map(|it| it.code.clone()).collect();
    let evaluation = differ::load(program).and_then(|model| model.evaluate(Engine::Interpreter));
    evaluation.map(|evaluation| evaluation.to_text()).map_err(codes)
}

/// Puts other white space between the tokens. For one seed in three that is a comment everywhere.
fn scramble(text: &str, seed: u64) -> String {
    const GAPS: [&str; 8] =
        [" ", "\t ", "  ", "\n", "\n\n\n ", " // a\n", "\n// b\n", "\n\n//\n\n"];
    let tokens = Tree::parse(text).expect("the text parses").tokens;
    let mut random = fastrand::Rng::with_seed(seed);
    let mut scrambled = text[..tokens.first().map_or(0, |first| first.start)].to_owned();
    for (at, token) in tokens.iter().enumerate() {
        let (this, next) = (&text[token.clone()], tokens.get(at + 1).map(|it| &text[it.clone()]));
        scrambled.push_str(this);
        // The grammar finds a row's label or an arm's pattern only if its path has no spaces.
        if [Some(this), next].iter().any(|token| matches!(token, Some("." | "::" | "#"))) {
            continue;
        }
        scrambled.push_str(match seed % 3 {
            0 => GAPS[random.usize(5..GAPS.len())],
            1 => GAPS[random.usize(..GAPS.len())],
            _ if random.usize(..12) == 0 => GAPS[random.usize(..GAPS.len())],
            _ => " ",
        });
    }
    scrambled
}

fn nesting() -> Result<(), Failed> {
    let depth = gcl_syntax::MAX_DEPTH - 2;
    for (open, close) in [("(1 + ", ")"), ("abs(", ")"), ("if true { 1 } else { ", " }")] {
        stable(&format!("node x: Int = {}1{};", open.repeat(depth), close.repeat(depth)))?;
    }
    Ok(())
}
