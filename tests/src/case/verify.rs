//! Runs a case on every engine and compares what happened with what it expects.

use std::path::Path;
use std::{fs, io};

use gcl_api::{Diagnostic, Error, Evaluation, Failure, LoadOptions, Model, Status, Value, testing};

use super::Case;
use super::expectation::{Expectation, Leaves, Outcome};

/// How many floats may lie between a `near` number and the result.
const NEAR_ULPS: u64 = 4;

impl Case {
    /// Runs the case. An error lists every difference, then the source.
    pub fn verify(&self) -> Result<(), String> {
        let problems = self.problems().unwrap_or_else(|problem| vec![problem]);
        if problems.is_empty() {
            return Ok(());
        }
        let sources: String = self.files.iter().map(|file| &*file.text).collect();
        Err(format!("{}\n\n{}", problems.join("\n"), sources.trim_end()))
    }

    fn problems(&self) -> Result<Vec<String>, String> {
        let overrides =
            self.overrides.iter().map(|text| text.parse()).collect::<Result<Vec<_>, _>>();
        let overrides = overrides.map_err(|error| format!("bad override: {error}"))?;
        let options = LoadOptions::default().with_overrides(overrides);
        let loaded =
            self.load(&options).map_err(|error| format!("cannot write the case: {error}"))?;
        // Some errors, such as a missing param, show only when a model is about to run.
        let model =
            loaded.and_then(|model| model.compile(gcl_api::Engine::Interpreter).map(|_| model));
        match model {
            Ok(model) => Ok(self.compare_results(&testing::agree(&model)?)),
            Err(error) if error.diagnostics().is_empty() => Err(error.to_string()),
            Err(error) => Ok(self.compare_errors(error.diagnostics())),
        }
    }

    fn load(&self, options: &LoadOptions) -> io::Result<Result<Model, Error>> {
        if let [file] = &self.files[..] {
            return Ok(Model::from_source(&file.path, &file.text, options));
        }
        let folder = tempfile::tempdir()?;
        for file in &self.files {
            let path = folder.path().join(&file.path);
            fs::create_dir_all(path.parent().unwrap_or(folder.path()))?;
            fs::write(path, &file.text)?;
        }
        Ok(Model::from_file(folder.path().join(&self.files[0].path), options))
    }

    fn compare_errors(&self, diagnostics: &[Diagnostic]) -> Vec<String> {
        let mut unmatched: Vec<_> = diagnostics.iter().collect();
        let mut problems = Vec::new();
        for expectation in &self.expectations {
            let Expectation::Error { place, code, fragment } = expectation else {
                problems.push("a result is expected, but the case does not compile".to_owned());
                continue;
            };
            let is_match = |found: &&Diagnostic| {
                let in_place = match place {
                    Some((path, line)) => {
                        Path::new(&found.file).ends_with(path) && found.line == *line
                    }
                    None => true,
                };
                let mut texts = found.hint.iter().chain([&found.message]);
                in_place && found.code == *code && texts.any(|text| text.contains(fragment))
            };
            match unmatched.iter().position(is_match) {
                Some(at) => drop(unmatched.remove(at)),
                None => problems.push(missing_error(place, code, fragment)),
            }
        }
        problems.dedup();
        problems.extend(unmatched.iter().map(|found| format!("unexpected error:\n{found}")));
        problems
    }

    fn compare_results(&self, evaluation: &Evaluation) -> Vec<String> {
        let results = results(evaluation);
        let mut problems = Vec::new();
        let mut mentioned = Vec::new();
        for expectation in &self.expectations {
            match expectation {
                Expectation::Error { place, code, fragment } => {
                    problems.push(missing_error(place, code, fragment));
                }
                Expectation::Result { name, outcome } => {
                    mentioned.push(name.as_str());
                    let problem = match results.iter().find(|result| result.0 == name) {
                        Some((_, found)) => difference(outcome, found),
                        None => Some("is not in the result".to_owned()),
                    };
                    problems.extend(problem.map(|problem| format!("`{name}` {problem}")));
                }
            }
        }
        for (name, found) in &results {
            if let Found::Status(status) = found
                && status != "holds"
                && !mentioned.contains(name)
            {
                problems.push(format!("`{name}` unexpectedly {status}"));
            }
        }
        problems
    }
}

fn missing_error(place: &Option<(String, usize)>, code: &str, fragment: &str) -> String {
    let place = place.as_ref().map_or("--set".to_owned(), |(path, line)| format!("{path}:{line}"));
    format!("{place}: missing error {code} {fragment}")
}

/// What became of a declaration.
enum Found<'a> {
    Value(&'a Value),
    /// In the words of an expectation.
    Status(String),
}

fn results(evaluation: &Evaluation) -> Vec<(&str, Found<'_>)> {
    let values = evaluation.entries.iter().map(|entry| {
        let found = match &entry.value {
            Ok(value) => Found::Value(value),
            Err(Failure::Failed(message)) => Found::Status(format!("fails {message}")),
            Err(Failure::Dependencies(names)) => {
                Found::Status(format!("blocked {}", names.join(", ")))
            }
            Err(unfinished) if unfinished.is_unfinished() => {
                Found::Status(format!("fails {unfinished}"))
            }
            Err(other) => unreachable!("cases have no form for {other:?}"),
        };
        (entry.name.as_str(), found)
    });
    let assertions = evaluation.assertions.iter().map(|assertion| {
        let status = match &assertion.status {
            Status::Pass => "holds".to_owned(),
            Status::Fail { message, .. } => format!("violated {message}"),
            Status::Error { message } => format!("fails {message}"),
            Status::Blocked(blockage) => format!("fails BLOCKED ({blockage})"),
            other => unreachable!("cases have no form for {other:?}"),
        };
        (assertion.name.as_str(), Found::Status(status))
    });
    values.chain(assertions).collect()
}

/// Whether `text` is `pattern`, in which `...` stands for any text.
fn reads_as(text: &str, pattern: &str) -> bool {
    let Some((head, rest)) = pattern.split_once("...") else { return text == pattern };
    text.strip_prefix(head).is_some_and(|text| {
        (0..=text.len()).any(|at| text.get(at..).is_some_and(|tail| reads_as(tail, rest)))
    })
}

fn difference(expected: &Outcome, found: &Found<'_>) -> Option<String> {
    match (expected, found) {
        (Outcome::Status(expected), Found::Status(found)) => {
            (!reads_as(found, expected)).then(|| format!("expected `{expected}`, found `{found}`"))
        }
        (Outcome::Status(expected), Found::Value(value)) => {
            Some(format!("expected `{expected}`, found `= {}`", printed(&leaves(value, ""))))
        }
        (Outcome::Value { .. }, Found::Status(found)) => {
            Some(format!("expected a value, found `{found}`"))
        }
        (Outcome::Value { path, leaves: expected }, Found::Value(value)) => {
            let found = leaves(value, path);
            match expected {
                _ if found.is_empty() => Some(format!("has no part `{path}`")),
                Leaves::Text(expected) => {
                    let found = printed(&found);
                    (*expected != found).then(|| format!("expected `{expected}`, found `{found}`"))
                }
                Leaves::Exact(expected) => number_difference(expected, &found, 0),
                Leaves::Near(expected) => number_difference(expected, &found, NEAR_ULPS),
            }
        }
    }
}

fn number_difference(expected: &[f64], found: &[&Value], ulps: u64) -> Option<String> {
    let Some(found) = found.iter().map(|leaf| leaf.si()).collect::<Option<Vec<_>>>() else {
        return Some(format!("expected floats, found `{}`", printed(found)));
    };
    let close = |(a, b): (&f64, &f64)| a.to_bits().abs_diff(b.to_bits()) <= ulps;
    let same = expected.len() == found.len() && expected.iter().zip(&found).all(close);
    (!same).then(|| format!("expected {expected:?}, found {found:?}"))
}

/// The leaves of `value` under a path such as `[Day].mass`; none if there is no such part.
fn leaves<'a>(value: &'a Value, path: &str) -> Vec<&'a Value> {
    if !path.is_empty() {
        let step = match path.strip_prefix('[') {
            Some(rest) => rest.split_once(']'),
            None => {
                path.strip_prefix('.').map(|p| p.split_at(p.find(['.', '[']).unwrap_or(p.len())))
            }
        };
        let part = step.and_then(|(key, rest)| Some(leaves(value.get(key)?, rest)));
        return part.unwrap_or_default();
    }
    match value {
        Value::Indexed { entries, .. } => entries.iter().flat_map(|v| leaves(v, "")).collect(),
        Value::Union { fields, .. } if !fields.is_empty() => {
            fields.iter().flat_map(|(_, field)| leaves(field, "")).collect()
        }
        _ => vec![value],
    }
}

fn printed(leaves: &[&Value]) -> String {
    leaves.iter().map(|leaf| leaf.leaf_text()).collect::<Vec<_>>().join(", ")
}
