//! How declarations fail, in a form that all engines share.

use std::fmt::Write;
use std::sync::Arc;

use gcl_runtime::Fault;

use crate::{DeclId, Program, SiteId};

/// The most values that a message can quote.
pub const MAX_DETAILS: usize = 4;

/// Something that evaluates a program at one point, and keeps its buffers between points.
pub trait Machine: Send {
    /// Evaluates every declaration and lists those that failed, in order.
    ///
    /// # Panics
    /// If a slice's length is not that of the program's inputs or outputs.
    fn run(&mut self, inputs: &[u64], outputs: &mut [u64]) -> &[Failure];
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Failure {
    pub decl: DeclId,
    pub cause: Cause,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// One of the declaration's `deps` failed.
    Dependency,
    /// A checked operation failed.
    Fault { site: SiteId, fault: Fault },
    /// A requirement did not hold. Unused details are zero.
    Unmet { site: SiteId, details: [u64; MAX_DETAILS] },
}

/// What to say about a failure. An operation's site has no pieces: its fault is the message.
#[derive(Clone, Debug, Default)]
pub struct Site {
    pub kind: SiteKind,
    pub message: Vec<Piece>,
}

/// What a [`Site`] guards.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SiteKind {
    /// That a value can be computed.
    #[default]
    Evaluation,
    /// That a value keeps to a declared bound.
    Bound,
    /// That a number made by products, quotients and powers has not vanished. The details are its parts.
    /// The requirement can fail only after one of those operations has underflowed.
    Underflow,
}

/// Part of a message. `detail` is a position in the requirement's details.
#[derive(Clone, Debug)]
pub enum Piece {
    Text(String),
    Int {
        detail: usize,
    },
    Float {
        detail: usize,
    },
    /// The position on one axis of a flat subscript, `detail / stride % len`: by name, or as `#3`
    /// if the axis has no names.
    Position {
        detail: usize,
        stride: u64,
        len: u64,
        names: Option<Arc<[String]>>,
    },
}

impl Cause {
    /// Whether a value was computed, but lies outside its bounds.
    pub fn violates_bound(&self, program: &Program) -> bool {
        matches!(self, Cause::Unmet { site, .. } if program.sites[*site].kind == SiteKind::Bound)
    }

    /// The message for a declaration's own failure; `None` if a dependency failed.
    pub fn message(&self, program: &Program) -> Option<String> {
        match self {
            Cause::Dependency => None,
            Cause::Fault { fault, .. } => Some(fault.to_string()),
            Cause::Unmet { site, details } => Some(program.sites[*site].render(details)),
        }
    }
}

impl Site {
    fn render(&self, details: &[u64; MAX_DETAILS]) -> String {
        let mut text = String::new();
        for piece in &self.message {
            // Writing to a string cannot fail.
            let _ = match piece {
                Piece::Text(words) => text.write_str(words),
                Piece::Int { detail } => write!(text, "{}", details[*detail] as i64),
                Piece::Float { detail } => write!(text, "{}", f64::from_bits(details[*detail])),
                Piece::Position { detail, stride, len, names } => {
                    let position = details[*detail] / stride % len;
                    match names {
                        Some(names) => text.write_str(&names[position as usize]),
                        None => write!(text, "#{position}"),
                    }
                }
            };
        }
        text
    }
}
