//! The result of evaluating a model at one point.

use std::fmt;
use std::sync::Arc;

use crate::{Evidence, RootCause, Value};

/// Every listed value and assertion of a model, in the order that output lists them.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Evaluation {
    /// The consts, params and nodes.
    pub entries: Vec<Entry>,
    /// The assertions.
    pub assertions: Vec<Assertion>,
    /// Whether a node is left as `todo`, or a call of a dag came upon one.
    pub is_incomplete: bool,
    /// The `todo` nodes that calls of dags came upon, sorted.
    pub unfinished_calls: Vec<String>,
    /// The entries that the view leaves out, each with its place among all.
    #[doc(hidden)]
    pub concealed: Vec<(usize, Entry)>,
    #[doc(hidden)]
    pub presentation: gcl_graph::dialect::Presentation,
}

/// Which values of includes an [`Evaluation`] lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum View {
    /// What the entry file selects or reaches through an alias, and whatever has no value. The
    /// default in the later dialect.
    Surface,
    /// Private values too. The default in the base dialect.
    All,
}

/// A const, param or node with its value.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Entry {
    /// The declared name.
    pub name: String,
    /// The keyword it is listed under.
    pub kind: EntryKind,
    /// Its value, or why it has none.
    pub value: Result<Value, Failure>,
    /// What its own failure shows.
    pub evidence: Vec<Evidence>,
    /// If it failed for want of another value: the first few failures that led to that.
    pub root_causes: Vec<Arc<RootCause>>,
    /// Why the value is in SI, though it asks for a dynamic unit. This counts as an error.
    pub display_error: Option<String>,
    #[doc(hidden)]
    pub is_internal: bool,
}

impl Entry {
    /// Whether it has a value, in the unit that it asks for.
    #[doc(hidden)]
    pub fn is_sound(&self) -> bool {
        self.value.is_ok() && self.display_error.is_none()
    }
}

/// The keyword of an [`Entry`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EntryKind {
    /// `const node`.
    Const,
    /// `param`.
    Param,
    /// `node`.
    Node,
}

/// Why a declaration has no value.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Failure {
    /// Its own evaluation failed, with this message.
    Failed(String),
    /// These direct dependencies failed. They are sorted by name.
    Dependencies(Vec<String>),
    /// It is the node of this name, whose body is a `todo`.
    Todo(String),
    /// It depends on such a node.
    Blocked(Blockage),
}

/// What a declaration waits for. Both lists are sorted.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Blockage {
    /// The `todo` nodes that it depends on, directly or not.
    pub unfinished: Vec<String>,
    /// Dependencies that have failed besides.
    pub failed: Vec<String>,
}

/// An assertion with its result.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Assertion {
    /// The declared name.
    pub name: String,
    /// Its result.
    pub status: Status,
    /// What its own failure shows.
    pub evidence: Vec<Evidence>,
    /// If it failed for want of another value: the first few failures that led to that.
    pub root_causes: Vec<Arc<RootCause>>,
}

/// The result of an [`Assertion`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// It holds.
    Pass,
    /// It does not hold.
    Fail {
        /// Where or how it fails.
        message: String,
        /// The declarations that assume it, in source order.
        affected: Vec<String>,
    },
    /// It could not be evaluated.
    Error {
        /// The cause.
        message: String,
    },
    /// It depends on a node that is left as `todo`.
    Blocked(Blockage),
}

impl Evaluation {
    /// The value of the const, param or node with this name.
    pub fn get(&self, name: &str) -> Option<&Result<Value, Failure>> {
        self.entries.iter().find(|entry| entry.name == name).map(|entry| &entry.value)
    }

    /// Whether every declaration has a value and every assertion holds.
    pub fn is_success(&self) -> bool {
        self.entries.iter().all(Entry::is_sound)
            && self.assertions.iter().all(|assertion| assertion.status == Status::Pass)
    }

    /// Like [`Evaluation::is_success`], but overlooks what merely waits for a `todo`.
    pub fn is_success_so_far(&self) -> bool {
        let mut failures = self.entries.iter().filter_map(|entry| entry.value.as_ref().err());
        let is_sound =
            |assertion: &Assertion| matches!(assertion.status, Status::Pass | Status::Blocked(_));
        failures.all(Failure::is_unfinished)
            && self.display_errors().next().is_none()
            && self.assertions.iter().all(is_sound)
    }

    /// The name and the [`Entry::display_error`] of each entry that has one.
    #[doc(hidden)]
    pub fn display_errors(&self) -> impl Iterator<Item = (&str, &str)> {
        self.entries
            .iter()
            .filter_map(|entry| Some((&*entry.name, entry.display_error.as_deref()?)))
    }

    /// Lists the entries of `view` from now on.
    pub fn set_view(&mut self, view: View) {
        let mut shown = std::mem::take(&mut self.entries).into_iter();
        let mut all = Vec::new();
        for (place, entry) in std::mem::take(&mut self.concealed) {
            all.extend(shown.by_ref().take(place.saturating_sub(all.len())));
            all.push(entry);
        }
        for (place, entry) in all.into_iter().chain(shown).enumerate() {
            if view == View::Surface && entry.is_internal && entry.is_sound() {
                self.concealed.push((place, entry));
            } else {
                self.entries.push(entry);
            }
        }
    }
}

impl Failure {
    /// Whether it is [`Failure::Todo`] or [`Failure::Blocked`], and so no error.
    pub fn is_unfinished(&self) -> bool {
        matches!(self, Failure::Todo(_) | Failure::Blocked(_))
    }

    /// As text output shows it in place of a value.
    pub fn to_text(&self) -> String {
        if self.is_unfinished() { self.to_string() } else { format!("ERROR: {self}") }
    }
}

impl fmt::Display for Blockage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "unfinished: {}", self.unfinished.join(", "))?;
        if self.failed.is_empty() {
            Ok(())
        } else {
            write!(f, "; failed: {}", self.failed.join(", "))
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Failure::Failed(message) => f.write_str(message),
            Failure::Dependencies(names) => write!(f, "dependency failed: {}", names.join(", ")),
            Failure::Todo(_) => f.write_str("TODO"),
            Failure::Blocked(blockage) => write!(f, "BLOCKED ({blockage})"),
        }
    }
}

impl std::error::Error for Failure {}
