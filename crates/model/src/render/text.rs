//! The text layout: one line per leaf, grids for two or more axes, then the assertions.

use std::convert::Infallible;
use std::sync::Arc;

use gcl_graph::dialect::Presentation;
use rustc_hash::FxHashSet;

use super::grid;
use crate::leaf::Path;
use crate::{Assertion, Evaluation, Evidence, RootCause, Status, Value};

/// Where a line of text output belongs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stream {
    /// Values and passed assertions.
    Output,
    /// Failed values, and assertions that failed or erred.
    Errors,
}

impl Evaluation {
    /// The text form, with the lines of both streams in order, and without evidence.
    pub fn to_text(&self) -> String {
        self.text(false)
    }

    /// The same with the evidence of each failure, as the command line prints it.
    pub fn to_explained_text(&self) -> String {
        self.text(true)
    }

    fn text(&self, explains: bool) -> String {
        let mut text = String::new();
        let Ok(()) = self.write_lines(explains, |_, line| {
            text.extend([line, "\n"]);
            Ok::<(), Infallible>(())
        });
        text
    }

    /// Hands each line of the explained text form, without its line ending, to `write`.
    #[doc(hidden)]
    pub fn write_text<E>(&self, write: impl FnMut(Stream, &str) -> Result<(), E>) -> Result<(), E> {
        self.write_lines(true, write)
    }

    fn write_lines<E>(
        &self,
        explains: bool,
        mut write: impl FnMut(Stream, &str) -> Result<(), E>,
    ) -> Result<(), E> {
        let (unlisted, mut told) = (self.unlisted(), FxHashSet::default());
        let mut grounds = |evidence: &[Evidence], causes: &[Arc<RootCause>], indent: &str| {
            if !explains {
                return Vec::new();
            }
            let mut lines = Evidence::lines(evidence, indent);
            for RootCause { name, message, evidence } in unlisted(causes) {
                lines.push(format!("{indent}caused by {name}: {message}"));
                if told.insert(name.clone()) {
                    lines.extend(Evidence::lines(evidence, &format!("{indent}  ")));
                }
            }
            lines
        };
        let width = self.name_width();
        for entry in &self.entries {
            match &entry.value {
                Ok(value) if grid::applies_to(value) => {
                    let line = &mut |line: &str| write(Stream::Output, line);
                    grid::write(&entry.name, value, self.presentation, line)?;
                }
                Ok(value) => flatten(&mut Path::new(&entry.name), value, &mut |name, leaf| {
                    let text = leaf.leaf_text();
                    write(Stream::Output, &format!("{} = {text}", pad(name, width)))
                })?,
                Err(failure) => write(
                    if failure.is_unfinished() { Stream::Output } else { Stream::Errors },
                    &format!("{} = {}", pad(&entry.name, width), failure.to_text()),
                )?,
            }
            for line in grounds(&entry.evidence, &entry.root_causes, "  ") {
                write(Stream::Errors, &line)?;
            }
        }
        for (name, message) in self.display_errors() {
            write(Stream::Errors, &format!("error: {name}: {message}"))?;
        }
        self.write_assertions(write, |it| grounds(&it.evidence, &it.root_causes, "    "))
    }

    fn name_width(&self) -> usize {
        let mut width = 0;
        let mut measure = |name: &str| width = name.chars().count().max(width);
        for entry in &self.entries {
            match &entry.value {
                Ok(value) if grid::applies_to(value) => {}
                Ok(value) => value.for_each_leaf(&entry.name, |name, _| measure(name)),
                Err(_) => measure(&entry.name),
            }
        }
        width
    }

    fn write_assertions<E>(
        &self,
        mut write: impl FnMut(Stream, &str) -> Result<(), E>,
        mut grounds: impl FnMut(&Assertion) -> Vec<String>,
    ) -> Result<(), E> {
        let Some(width) =
            self.assertions.iter().map(|assertion| assertion.name.chars().count()).max()
        else {
            return Ok(());
        };
        write(Stream::Output, "")?;
        write(Stream::Output, "Assertions:")?;
        for assertion in &self.assertions {
            let name = pad(&assertion.name, width);
            match &assertion.status {
                Status::Pass => write(Stream::Output, &format!("  {name}  PASS"))?,
                Status::Fail { message, affected } => {
                    write(Stream::Errors, &format!("  {name}  FAIL  ({message})"))?;
                    if !affected.is_empty() {
                        let indent = pad("", width);
                        write(
                            Stream::Errors,
                            &format!("  {indent}        affected: {}", affected.join(", ")),
                        )?;
                    }
                }
                Status::Blocked(blockage) => {
                    write(Stream::Output, &format!("  {name}  BLOCKED ({blockage})"))?
                }
                Status::Error { message } => {
                    write(Stream::Errors, &format!("  {name}  ERROR ({message})"))?
                }
            }
            grounds(assertion).iter().try_for_each(|line| write(Stream::Errors, line))?;
        }
        Ok(())
    }
}

/// `text` and enough spaces to fill `width`. A format string's width would be limited to 16 bits.
pub(super) fn pad(text: &str, width: usize) -> String {
    text.to_owned() + &" ".repeat(width.saturating_sub(text.chars().count()))
}

/// Visits each leaf of `value` with its name, which extends `name`.
fn flatten<E>(
    name: &mut Path,
    value: &Value,
    visit: &mut impl FnMut(&str, &Value) -> Result<(), E>,
) -> Result<(), E> {
    let length = name.as_str().len();
    match value {
        Value::Union { fields, .. } if !fields.is_empty() => {
            fields.iter().try_for_each(|(field, value)| {
                name.truncate(length);
                name.push_field(field);
                flatten(name, value, visit)
            })
        }
        Value::Indexed { axis, entries } => {
            axis.keys.iter().zip(entries).try_for_each(|(key, value)| {
                name.truncate(length);
                name.push_key(key);
                flatten(name, value, visit)
            })
        }
        Value::Quantity(_)
        | Value::Complex(_)
        | Value::Int(_)
        | Value::Bool(_)
        | Value::Datetime(_)
        | Value::Label { .. }
        | Value::Union { .. } => visit(name.as_str(), value),
    }
}

/// A position with the name of its axis: `Tank.Aft`, or `Tank#Aft` as in release alpha.35.
pub fn qualified_key(axis: &str, key: &str, presentation: Presentation) -> String {
    match presentation.punctuates_names {
        true => format!("{axis}#{}", key.trim_start_matches('#')),
        false => format!("{axis}.{key}"),
    }
}

impl Value {
    /// Visits each leaf with its name, which extends `name`: `tank.level` or `flow[Day]`.
    pub fn for_each_leaf(&self, name: &str, mut visit: impl FnMut(&str, &Value)) {
        let Ok(()) = flatten(&mut Path::new(name), self, &mut |name, leaf| {
            visit(name, leaf);
            Ok::<(), Infallible>(())
        });
    }

    /// A leaf as text output prints it. A value with parts gives only its constructor or axis.
    pub fn leaf_text(&self) -> String {
        match self {
            Value::Quantity(quantity) => quantity.to_string(),
            Value::Complex(complex) => complex.to_string(),
            Value::Int(number) => number.to_string(),
            Value::Bool(truth) => truth.to_string(),
            Value::Datetime(datetime) => datetime.to_string(),
            Value::Label { index, variant, separator } => format!("{index}{separator}{variant}"),
            Value::Union { constructor, .. } => constructor.to_string(),
            Value::Indexed { axis, .. } => format!("[{}]", axis.name),
        }
    }
}
