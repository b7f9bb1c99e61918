//! The errors about one use-once value.

use gcl_graph::types::Type;
use gcl_graph::{Decl, Graph};
use gcl_syntax::{Code, Code::*, Diagnostic, Span};

use super::parts::Parts;
use super::tally::{Branch, Fault, Use};
use super::walk::Refusal;
use crate::errors::list;

/// One more than a message lists, so that it can show that there are more.
const MAX_NAMED: usize = 9;

pub(super) struct Subject<'a> {
    pub graph: &'a Graph,
    pub decl: &'a Decl,
    pub uses: &'a [Use],
}

impl Subject<'_> {
    pub fn left_out(&self, fault: &Fault, parts: &mut Parts<'_>) -> Diagnostic {
        let (names, verb) = self.names(fault, parts);
        let (when, help) = if fault.path.is_empty() {
            ("never consumed", "use it in a node; assertions and plots only look")
        } else {
            (
                "not consumed on every path",
                "use it in each branch; separate branches complement each other only if they \
                 test the same condition",
            )
        };
        let error = Diagnostic::error(L001, format!("{names} {verb} {when}"));
        let mut error = self.marked(self.with_path(error, &fault.path, "left out"));
        for one in self.uses {
            label(&mut error, one.through.unwrap_or(one.span), "consumed here");
        }
        error.with_help(help)
    }

    pub fn repeated(&self, fault: &Fault, parts: &mut Parts<'_>) -> Diagnostic {
        let (names, verb) = self.names(fault, parts);
        let mut error = Diagnostic::error(L002, format!("{names} {verb} consumed more than once"));
        let mut places: Vec<_> = (fault.uses.iter().map(|&at| &self.uses[at]))
            .map(|one| (one.through.unwrap_or(one.span), one.span))
            .collect();
        places.sort_unstable();
        places.dedup();
        let mut readers: Vec<_> = places.iter().map(|place| place.0).collect();
        readers.dedup();
        if let [(only, _)] = places[..] {
            label(&mut error, only, "consumed on each pass of a loop, or in each call or instance");
        }
        // The main place is the first that is one too many.
        for &reader in &readers[1..] {
            label(&mut error, reader, "consumed again here");
        }
        label(&mut error, readers[0], "consumed here");
        for &(_, source) in &places {
            label(&mut error, source, "handed on here");
        }
        let help = "remove a use; to reuse the value, consume it in one node and read that node";
        self.marked(self.with_path(error, &fault.path, "counted twice")).with_help(help)
    }

    pub fn refused(&self, refusal: &Refusal) -> Diagnostic {
        let (reason, help) = refusal.obstacle.explain();
        let message =
            format!("cannot show that `{}` is consumed once: {reason}", self.decl.qualified);
        let mut error = Diagnostic::error(L003, message).with_label(refusal.span, "read here");
        label(&mut error, refusal.cause, &reason);
        self.marked(error).with_help(help)
    }

    /// An error about a call at `span` of the dag that owns the value.
    pub fn at_call(&self, code: Code, span: Span, fault: &str, help: &str) -> Diagnostic {
        let message = format!("`{}` {fault}", self.decl.qualified);
        let mut error = Diagnostic::error(code, message).with_label(span, "in this call");
        for one in self.uses {
            label(&mut error, one.through.unwrap_or(one.span), "consumed here");
        }
        self.marked(error).with_help(help)
    }

    fn marked(&self, error: Diagnostic) -> Diagnostic {
        error.with_label(self.decl.span, "marked `#[linear]`")
    }

    /// The faulty parts, and the verb that suits their number.
    fn names(&self, fault: &Fault, parts: &mut Parts<'_>) -> (String, &'static str) {
        let Decl { qualified, ty, .. } = self.decl;
        let ranges = fault.parts.iter().cloned();
        let names: Vec<_> =
            ranges.flat_map(|range| parts.names(qualified, *ty, range, MAX_NAMED)).collect();
        (list(&names), if names.len() == 1 { "is" } else { "are" })
    }

    fn with_path(&self, mut error: Diagnostic, path: &[Branch], what: &str) -> Diagnostic {
        let types = &self.graph.types;
        for (at, &Branch { case, written: (expr, negated), .. }) in path.iter().enumerate() {
            let value = match types[self.graph[expr].ty] {
                Type::Key(index) => types[index].position_name(case),
                Type::Union(union) => types[union].constructors[case as usize].name.clone(),
                _ => ((case == 1) != negated).to_string(),
            };
            let lead = if at == 0 { what } else { "and" };
            label(&mut error, self.graph[expr].span, &format!("{lead} when this is `{value}`"));
        }
        error
    }
}

/// Labels a place, unless it has a label or there are more than anyone would read.
fn label(error: &mut Diagnostic, span: Span, text: &str) {
    const MAX_PLACES: usize = 11;
    if error.labels.len() < MAX_PLACES && error.labels.iter().all(|label| label.0 != span) {
        error.labels.push((span, text.to_owned()));
    }
}
