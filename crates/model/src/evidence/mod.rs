//! What a failure can show for itself: its place, its operands, and the loops and calls around it.
//!
//! Nothing is gathered while a model runs. Once something has failed, [`Inquiry`] evaluates it
//! again, slowly and in the same way whatever the engine was.

mod causes;
mod inquiry;
mod reading;

use std::fmt;

use serde::{Deserialize, Serialize};

pub use inquiry::{Finding, Inquiry};

/// One expression that explains a failure: the operation that failed, the bound that a value broke,
/// or a comparison that decided an assertion. In JSON its keys are sorted, as those of values are.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Evidence {
    /// Where it stands.
    pub at: Location,
    /// The result of a comparison.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub holds: Option<bool>,
    /// Why there are no details, if they could not be found.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
    /// The values that it worked on.
    pub operands: Vec<Operand>,
    /// Its text, on one line and shortened if it is long.
    pub source: String,
    /// The loops and calls around it, the innermost first.
    pub within: Vec<Enclosure>,
}

/// A place in a source file.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Location {
    /// In characters, from 1.
    pub column: usize,
    /// The file's name, as diagnostics give it.
    pub file: String,
    /// From 1.
    pub line: usize,
}

/// A value in some [`Evidence`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Operand {
    /// Its source text, or its role: `left`, `right`, `actual`, `expected`, `tolerance` or `value`.
    pub name: String,
    /// The SI number of a quantity.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub si_value: Option<f64>,
    /// The value with its unit, such as `-3.5 km`.
    pub text: String,
}

// Every quantity is finite.
impl Eq for Operand {}

/// A loop or a call around some [`Evidence`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Enclosure {
    /// An element or a step along an axis.
    #[non_exhaustive]
    Element {
        /// The name of the index, unless only its size names it.
        index: Option<String>,
        /// Its label, its coordinate with the unit, or `#2`.
        key: String,
        /// From 0.
        position: u32,
    },
    /// A moment of an `integrate`, which may lie between its outputs.
    #[non_exhaustive]
    Time {
        /// The name of the index.
        index: String,
        /// The coordinate with its unit.
        time: String,
    },
    /// A pass of an `iterate`.
    #[non_exhaustive]
    Pass {
        /// Where the loop stands.
        at: Location,
        /// From 0, as the loop's own counter.
        pass: u64,
    },
    /// A call of a dag.
    #[non_exhaustive]
    Call {
        /// Where the call stands.
        at: Location,
        /// The name of the dag.
        dag: String,
    },
}

/// A declaration whose own failure is why another has no value.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct RootCause {
    /// What its failure shows.
    pub evidence: Vec<Evidence>,
    /// Its error.
    pub message: String,
    /// Its name.
    pub name: String,
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}

impl fmt::Display for Operand {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} = {}", self.name, self.text)
    }
}

impl fmt::Display for Enclosure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Enclosure::Element { index: None, key, .. } => write!(f, "at element {key}"),
            Enclosure::Element { index: Some(index), key, position } => {
                write!(f, "at {index} = {key}")?;
                let is_coordinate =
                    key.starts_with(|first: char| first == '-' || first.is_ascii_digit());
                if is_coordinate { write!(f, " (step {position})") } else { Ok(()) }
            }
            Enclosure::Time { index, time } => write!(f, "at {index} = {time}"),
            Enclosure::Pass { at, pass } => write!(f, "in pass {pass} of the `iterate` at {at}"),
            Enclosure::Call { at, dag } => write!(f, "in the call of `{dag}` at {at}"),
        }
    }
}

impl fmt::Display for Evidence {
    /// A line for the expression, then an indented one for each operand, loop and call.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: `{}`", self.at, self.source)?;
        self.holds.iter().try_for_each(|holds| write!(f, " is {holds}"))?;
        self.operands.iter().try_for_each(|operand| write!(f, "\n  {operand}"))?;
        self.within.iter().try_for_each(|enclosure| write!(f, "\n  {enclosure}"))?;
        self.note.iter().try_for_each(|note| write!(f, "\n  {note}"))
    }
}

impl Evidence {
    /// The lines of all of `evidence`, each after `indent`.
    #[doc(hidden)]
    pub fn lines(evidence: &[Evidence], indent: &str) -> Vec<String> {
        let texts = Vec::from_iter(evidence.iter().map(Evidence::to_string));
        texts.iter().flat_map(|text| text.lines()).map(|line| format!("{indent}{line}")).collect()
    }
}
