//! `--output`: showing only some declarations of an evaluation.

use gcl_api::{Error, Evaluation, Status};

use crate::common::complain;

/// Keeps the declarations in `names`, or all if there is none. A failure is never hidden without a
/// word: those left out are named on standard error.
pub fn keep(evaluation: &mut Evaluation, names: &[String]) -> Result<(), Error> {
    if names.is_empty() {
        return Ok(());
    }
    check(evaluation, names)?;
    let entries = evaluation.entries.iter().map(|entry| (&entry.name, entry.is_sound()));
    let assertions = evaluation
        .assertions
        .iter()
        .map(|assertion| (&assertion.name, assertion.status == Status::Pass));
    let all: Vec<_> = entries.chain(assertions).collect();
    let hidden = all.iter().filter(|(name, is_sound)| !is_sound && !names.contains(name));
    let hidden: Vec<_> = hidden.map(|listed| listed.0.as_str()).collect();
    let what = if evaluation.is_incomplete { "failed or unfinished" } else { "failed" };
    let (first, rest) = hidden.split_at(hidden.len().min(5));
    if !first.is_empty() {
        let more =
            if rest.is_empty() { String::new() } else { format!(" and {} more", rest.len()) };
        complain(&format!("{what}, but not shown: {}{more}", first.join(", ")));
    }
    evaluation.entries.retain(|entry| names.contains(&entry.name));
    evaluation.assertions.retain(|assertion| names.contains(&assertion.name));
    Ok(())
}

/// Fails if the evaluation does not list one of `names`.
pub fn check(evaluation: &Evaluation, names: &[String]) -> Result<(), Error> {
    let entries = evaluation.entries.iter().map(|entry| entry.name.as_str());
    let all = entries.chain(evaluation.assertions.iter().map(|assertion| assertion.name.as_str()));
    let missing = names.iter().find(|name| !all.clone().any(|listed| listed == *name));
    missing.map_or(Ok(()), |name| Err(unknown(name, all)))
}

fn unknown<'a>(name: &str, known: impl Iterator<Item = &'a str> + Clone) -> Error {
    let whole = known.clone().find(|known| gcl_api::LeafPath::new(*known).holds(name));
    let near = whole.or_else(|| gcl_api::nearest(name, known));
    let hint = near.map_or(String::new(), |near| format!("; {}", gcl_api::did_you_mean(near)));
    Error::Option(format!("--output: the model lists no declaration `{name}`{hint}"))
}
