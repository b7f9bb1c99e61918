//! The result of evaluating a model at one point.

use std::fmt;

use crate::Value;

/// Every listed value and assertion of a model, in the order that output lists them.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Evaluation {
    /// The consts, params and nodes.
    pub entries: Vec<Entry>,
    /// The assertions.
    pub assertions: Vec<Assertion>,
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
}

/// An assertion with its result.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Assertion {
    /// The declared name.
    pub name: String,
    /// Its result.
    pub status: Status,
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
}

impl Evaluation {
    /// The value of the const, param or node with this name.
    pub fn get(&self, name: &str) -> Option<&Result<Value, Failure>> {
        self.entries.iter().find(|entry| entry.name == name).map(|entry| &entry.value)
    }

    /// Whether every declaration has a value and every assertion holds.
    pub fn is_success(&self) -> bool {
        self.entries.iter().all(|entry| entry.value.is_ok())
            && self.assertions.iter().all(|assertion| assertion.status == Status::Pass)
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Failure::Failed(message) => f.write_str(message),
            Failure::Dependencies(names) => write!(f, "dependency failed: {}", names.join(", ")),
        }
    }
}

impl std::error::Error for Failure {}
