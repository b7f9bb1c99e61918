//! The errors of one check. Each has a code, a place and a hint, and their number is bounded.

use std::cell::Cell;

use gcl_syntax::{Code, Diagnostic, MAX_ERRORS, Span, did_you_mean, nearest};
use rustc_hash::FxHashSet;

/// The most names that one message lists.
const MAX_LISTED: usize = 8;
/// The most pairs of letters that all suggestions together compare.
const MAX_COMPARED: usize = 30_000_000;
/// What looking at a candidate counts for beyond its letters.
const CANDIDATE_COST: usize = 20;

#[derive(Default)]
pub(crate) struct Errors {
    list: Vec<Diagnostic>,
    /// The code and place of each error, since a generic type is checked once for each use.
    reported: FxHashSet<(Code, Option<Span>)>,
    /// The work spent on spelling suggestions.
    compared: Cell<usize>,
}

impl Errors {
    pub fn len(&self) -> usize {
        self.list.len()
    }

    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    pub fn report(&mut self, error: Diagnostic) {
        if self.len() < MAX_ERRORS && self.reported.insert((error.code, error.span())) {
            self.list.push(error);
        }
    }

    pub fn error(
        &mut self,
        code: Code,
        at: Span,
        text: impl Into<String>,
        help: impl Into<String>,
    ) {
        self.report(Diagnostic::error(code, text).with_label(at, "").with_help(help));
    }

    /// Takes back the errors after the first `kept` that lie within `span`.
    pub fn retract(&mut self, kept: usize, span: Span) -> Vec<Diagnostic> {
        let is_within = |place: Span| place.file == span.file && span.to(place) == span;
        let taken = self.list.extract_if(kept.., |error| error.span().is_some_and(is_within));
        taken.inspect(|error| _ = self.reported.remove(&(error.code, error.span()))).collect()
    }

    /// Suggests the one of the `known` names that is nearest to `name`, or else gives `fallback`.
    pub fn hint<'n>(
        &self,
        name: &str,
        known: impl IntoIterator<Item = &'n str>,
        fallback: &str,
    ) -> String {
        let affordable = || self.len() < MAX_ERRORS && self.compared.get() <= MAX_COMPARED;
        let known = known.into_iter().take_while(|other| {
            let cost = name.len() * other.len() + CANDIDATE_COST;
            self.compared.update(|compared| compared.saturating_add(cost));
            affordable()
        });
        nearest(name, known).filter(|_| affordable()).map_or(fallback.to_owned(), did_you_mean)
    }

    /// Like [`Errors::hint`], with the list of what is `known` after `lead` as the fallback.
    pub fn hint_among<'n>(
        &self,
        name: &str,
        known: impl Iterator<Item = &'n str> + Clone,
        lead: &str,
    ) -> String {
        self.hint(name, known.clone(), &format!("{lead} {}", list(known)))
    }

    /// The help for an unknown `name` where a param of the model is needed.
    pub fn param_hint(&self, name: &str, params: &[&str]) -> String {
        match params {
            [] => "the model has no params".to_owned(),
            _ => self.hint_among(name, params.iter().copied(), "the params are"),
        }
    }

    /// Fails with the errors, if there are any: those of names first, then cycles, then types.
    pub fn finish(mut self) -> Result<(), Vec<Diagnostic>> {
        self.list.sort_by_key(|error| match error.code.as_str().as_bytes() {
            [b'P' | b'M', ..] => 0,
            b"A004" => 3,
            [b'N' | b'V' | b'A' | b'O', ..] => 1,
            b"G001" => 2,
            _ => 3,
        });
        if self.is_empty() { Ok(()) } else { Err(self.list) }
    }
}

/// The first few of `names`, quoted and joined by commas.
pub(crate) fn list(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let quoted = names.into_iter().take(MAX_LISTED + 1).enumerate().map(|(position, name)| {
        if position == MAX_LISTED { "…".to_owned() } else { format!("`{}`", name.as_ref()) }
    });
    quoted.collect::<Vec<_>>().join(", ")
}
