//! What differs between two evaluations, and how that is shown.
//!
//! Quantities are compared by their SI number and dimension: a change too small to print is still
//! a move, and another display unit is none.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::io::{self, Write};

use gcl_api::{Evaluation, Failure, Status, Stream, Value};
use serde::Serialize;

use crate::common::{Out, Visible};
use crate::run::write_error;

/// The most moves to list below the values.
const MAX_LISTED: usize = 40;

/// One named part of an evaluation, which has no parts itself.
#[derive(Clone, Copy)]
enum Shown<'a> {
    Value(&'a Value),
    Failure(&'a Failure),
    Status(&'a Status),
}

/// A leaf that changed, came or went.
struct Move<'a> {
    name: String,
    before: Option<Shown<'a>>,
    now: Option<Shown<'a>>,
}

/// An evaluation with its moves, in the order of output.
pub struct Moved<'a> {
    evaluation: &'a Evaluation,
    moves: Vec<Move<'a>>,
}

impl<'a> Moved<'a> {
    pub fn between(before: &'a Evaluation, evaluation: &'a Evaluation) -> Moved<'a> {
        let (old, new) = (leaves(before), leaves(evaluation));
        let mut unmatched: HashMap<_, _> = old.iter().map(|leaf| (&*leaf.0, leaf.1)).collect();
        let mut moves = Vec::new();
        for (name, now) in new {
            let before = unmatched.remove(&*name);
            if !before.is_some_and(|before| before.equals(now)) {
                moves.push(Move { name, before, now: Some(now) });
            }
        }
        for (name, before) in old.iter().filter(|leaf| unmatched.contains_key(&*leaf.0)) {
            moves.push(Move { name: name.clone(), before: Some(*before), now: None });
        }
        Moved { evaluation, moves }
    }

    /// The usual text with a mark after each line that moved. Moves without a line of their own,
    /// such as the cells of a grid, follow it.
    pub fn write_text(&self, out: &mut Out) -> io::Result<()> {
        let moves: HashMap<_, _> = self.moves.iter().map(|moved| (&*moved.name, moved)).collect();
        let (mut marked, mut in_assertions) = (HashSet::new(), false);
        self.evaluation.write_text(|stream, line| {
            in_assertions |= line == "Assertions:";
            let name = match in_assertions {
                true => line.strip_prefix("  ").and_then(|rest| rest.split_once("  ")),
                false => line.split_once(" = "),
            };
            let line = match name.and_then(|(name, _)| moves.get(name.trim_end())) {
                Some(it) if marked.insert(&*it.name) => &format!("{line}  <- {}", it.mark()),
                _ => line,
            };
            match stream {
                Stream::Output => writeln!(Visible(&mut *out), "{line}"),
                Stream::Errors => write_error(out, line),
            }
        })?;
        let rest: Vec<_> =
            self.moves.iter().filter(|moved| !marked.contains(&*moved.name)).collect();
        let mut out = Visible(out);
        if !rest.is_empty() {
            writeln!(out)?;
        }
        for moved in rest.iter().take(MAX_LISTED) {
            match moved.now {
                Some(now) => writeln!(out, "{} = {}  <- {}", moved.name, now.text(), moved.mark())?,
                None => writeln!(out, "{} is gone  <- {}", moved.name, moved.mark())?,
            }
        }
        if rest.len() > MAX_LISTED {
            writeln!(out, "and {} more", rest.len() - MAX_LISTED)?;
        }
        Ok(())
    }

    pub fn summary(&self) -> String {
        match self.moves.len() {
            0 => "Nothing moved.".to_owned(),
            count => format!("{count} moved."),
        }
    }

    /// The usual JSON on one line, with the old value of each move under `was`.
    pub fn write_json(&self, out: &mut Out) -> io::Result<()> {
        #[derive(Serialize)]
        struct Json<'a> {
            #[serde(flatten)]
            evaluation: &'a Evaluation,
            was: BTreeMap<&'a str, Option<Shown<'a>>>,
        }
        let was = self.moves.iter().map(|moved| (&*moved.name, moved.before)).collect();
        serde_json::to_writer(&mut *out, &Json { evaluation: self.evaluation, was })?;
        writeln!(out)
    }
}

impl Move<'_> {
    fn mark(&self) -> String {
        let Some(before) = self.before else { return "new".to_owned() };
        let text = before.text();
        if self.now.is_none_or(|now| now.text() != text) {
            return format!("was {text}");
        }
        // Rounding hides the move, so the old value gets all its digits.
        match before {
            Shown::Value(Value::Quantity(quantity)) => {
                format!("was {:?} {}", quantity.unit.convert(quantity.si), quantity.unit.label())
                    .trim_end()
                    .to_owned()
            }
            Shown::Value(_) | Shown::Failure(_) | Shown::Status(_) => format!("was {text}"),
        }
    }
}

impl Shown<'_> {
    fn equals(self, other: Shown<'_>) -> bool {
        match (self, other) {
            (Shown::Value(Value::Quantity(a)), Shown::Value(Value::Quantity(b))) => {
                a.si == b.si && a.unit.si_label() == b.unit.si_label()
            }
            (Shown::Value(Value::Complex(a)), Shown::Value(Value::Complex(b))) => {
                (a.re, a.im, a.unit.si_label()) == (b.re, b.im, b.unit.si_label())
            }
            (Shown::Value(Value::Quantity(_)), _) | (_, Shown::Value(Value::Quantity(_))) => false,
            _ => self.text() == other.text(),
        }
    }

    fn text(self) -> String {
        match self {
            Shown::Value(value) => value.leaf_text(),
            Shown::Failure(failure) => failure.to_text(),
            Shown::Status(Status::Blocked(blockage)) => format!("BLOCKED ({blockage})"),
            Shown::Status(Status::Pass) => "PASS".to_owned(),
            Shown::Status(Status::Fail { message, .. }) => format!("FAIL ({message})"),
            Shown::Status(Status::Error { message }) => format!("ERROR ({message})"),
            Shown::Status(other) => format!("{other:?}"),
        }
    }
}

impl Serialize for Shown<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            // A constructor's fields are leaves of their own.
            Shown::Value(Value::Union { constructor, .. }) => {
                serializer.collect_map([("type", &**constructor)])
            }
            Shown::Value(value) => value.serialize(serializer),
            Shown::Failure(failure) => serializer.collect_map([("error", failure)]),
            Shown::Status(status) => status.serialize(serializer),
        }
    }
}

/// Every leaf, named as text output names it.
fn leaves(evaluation: &Evaluation) -> Vec<(String, Shown<'_>)> {
    let mut leaves = Vec::new();
    for entry in &evaluation.entries {
        match &entry.value {
            Ok(value) => flatten(entry.name.clone(), value, &mut leaves),
            Err(failure) => leaves.push((entry.name.clone(), Shown::Failure(failure))),
        }
    }
    let assertions = evaluation.assertions.iter();
    leaves.extend(
        assertions.map(|assertion| (assertion.name.clone(), Shown::Status(&assertion.status))),
    );
    leaves
}

fn flatten<'a>(name: String, value: &'a Value, leaves: &mut Vec<(String, Shown<'a>)>) {
    if let Value::Indexed { axis, entries } = value {
        for (key, entry) in axis.keys.iter().zip(entries) {
            flatten(format!("{name}[{key}]"), entry, leaves);
        }
        return;
    }
    if let Value::Union { fields, .. } = value {
        for (field, value) in fields {
            flatten(format!("{name}.{field}"), value, leaves);
        }
    }
    leaves.push((name, Shown::Value(value)));
}
