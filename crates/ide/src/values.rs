//! The values of the entry file's declarations, as short texts.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use gcl_graph::Graph;
use gcl_graph::{DeclId, DeclKind};
use gcl_lower::{Constants, Request};
use gcl_syntax::FileId;
use rustc_hash::FxHashSet;

use super::Analysis;
use super::cost::{BUDGET, Costs};
use gcl_model::engine::trace::Trace;
use gcl_model::evidence::Inquiry;
use gcl_model::{Enclosure, Evidence, Status, Value};
use gcl_model::{stack, value::decode, value::scales};

/// The most numbers in all the values that are shown.
const MAX_NUMBERS: f64 = 500_000.0;
/// A text longer than this takes no further parts.
const LONG_TEXT: usize = 60;

/// The value of a declaration.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ValueHint {
    /// Its name.
    pub name_range: Range<usize>,
    /// Where it ends.
    pub end: usize,
    /// Such as `2.5 km` or `PASS`, or the cause of its failure.
    pub text: String,
    /// Whether it has no value, or is an assert that does not hold.
    pub is_failure: bool,
}

impl Analysis {
    /// Evaluates the top-level declarations of the entry file, in source order. Those that need a
    /// missing input or too much work are left out. There are none once `stop` is set.
    pub fn values(&self, stop: &AtomicBool) -> Vec<ValueHint> {
        let Some(graph) = &self.graph else { return Vec::new() };
        stack::deep(|| self.evaluate(graph, stop)).unwrap_or_default()
    }

    fn evaluate(&self, graph: &Graph, stop: &AtomicBool) -> Option<Vec<ValueHint>> {
        let go_on = || (!stop.load(Ordering::Relaxed)).then_some(());
        go_on()?;
        let outputs = self.shown(graph);
        let (extras, constants) = (scales::needed(graph, &outputs), Constants::OpaqueParams);
        let request = Request { outputs, extras, constants, ..Request::default() };
        let lowered = gcl_lower::lower(graph, &request).ok()?;
        go_on()?;
        let trace = Trace::interpret(&lowered.program, &[]);
        go_on()?;
        let mut evaluation = decode::evaluation(graph, &request.outputs, &lowered, &trace);
        let mut inquiry = Inquiry::new(graph, &self.sources);
        inquiry.explain(&mut evaluation, (&lowered, &trace), Default::default());
        go_on()?;
        let (asserts, values): (Vec<DeclId>, Vec<DeclId>) =
            request.outputs.iter().partition(|&&id| graph[id].kind == DeclKind::Assert);
        let values = values.into_iter().zip(evaluation.entries).map(|(id, entry)| {
            let cause = |failure| format!("{failure}{}", brief(&entry.evidence));
            (id, entry.value.map(|value| short(&value)).map_err(cause))
        });
        let asserts = asserts.into_iter().zip(evaluation.assertions).filter_map(|(id, it)| {
            Some(match it.status {
                Status::Pass => (id, Ok("PASS".to_owned())),
                Status::Fail { message, .. } => {
                    (id, Err(format!("FAIL ({message}){}", brief(&it.evidence))))
                }
                // It may never read the value that failed, which has a hint of its own.
                Status::Error { .. } if is_blocked(&lowered, &trace, id) => return None,
                Status::Error { message } => (id, Err(message + &brief(&it.evidence))),
                Status::Blocked(blockage) => (id, Err(format!("BLOCKED ({blockage})"))),
                _ => return None,
            })
        });
        let hints = values.chain(asserts).map(|(id, result)| ValueHint {
            name_range: graph[id].span.range(),
            end: self.names.definitions[&graph[id].span].extent.range().end,
            is_failure: result.is_err(),
            text: result.unwrap_or_else(|cause| cause),
        });
        let mut hints: Vec<_> = hints.collect();
        hints.sort_by_key(|hint| hint.name_range.start);
        Some(hints)
    }

    /// The declarations to show: all that can be computed within the budget.
    fn shown(&self, graph: &Graph) -> Vec<DeclId> {
        let (mut costs, mut steps, mut numbers) = (Costs::new(graph), 0.0, 0.0);
        let (mut computable, mut places) = (FxHashSet::default(), FxHashSet::default());
        let mut shown = Vec::new();
        for &id in &graph.order {
            let decl = &graph[id];
            let has_value = decl.kind.is_statement()
                && decl.body.is_some()
                && decl.deps.iter().all(|dep| computable.contains(dep));
            let cost = costs.decl(id);
            if !has_value || steps + cost > BUDGET {
                continue;
            }
            steps += cost;
            computable.insert(id);
            let is_own = decl.span.file == FileId::default()
                && self
                    .names
                    .definitions
                    .get(&decl.span)
                    .is_some_and(|definition| definition.parent.is_none());
            if is_own && numbers + costs.size(decl.ty) <= MAX_NUMBERS && places.insert(decl.span) {
                numbers += costs.size(decl.ty);
                shown.push(id);
            }
        }
        shown
    }
}

fn is_blocked(lowered: &gcl_lower::Lowered, trace: &Trace, id: DeclId) -> bool {
    lowered.decls[id].is_some_and(|decl| !trace.failed_deps(&lowered.program, decl).is_empty())
}

/// The operands, loops and calls of the first piece of evidence, to follow a message.
fn brief(evidence: &[Evidence]) -> String {
    let Some(Evidence { operands, within, .. }) = evidence.first() else { return String::new() };
    let within = within.iter().map(|enclosure| match enclosure {
        Enclosure::Pass { pass, .. } => format!("in pass {pass}"),
        Enclosure::Call { dag, .. } => format!("in `{dag}`"),
        other => other.to_string(),
    });
    let parts = Vec::from_iter(operands.iter().map(ToString::to_string).chain(within));
    if parts.is_empty() { String::new() } else { format!("; {}", parts.join(", ")) }
}

fn short(value: &Value) -> String {
    let mut text = String::new();
    write(value, &mut text);
    text
}

fn write(value: &Value, text: &mut String) {
    match value {
        Value::Union { constructor, fields, .. } if !fields.is_empty() => {
            text.extend([&**constructor, "("]);
            write_parts(fields.iter().map(|(name, value)| (&**name, value)), text);
            text.push(')');
        }
        Value::Indexed { axis, entries } => {
            text.push('{');
            write_parts(axis.keys.iter().map(|key| &**key).zip(entries.iter()), text);
            text.push('}');
        }
        _ => text.push_str(&gcl_model::value::with_named_units(&value.leaf_text())),
    }
}

fn write_parts<'v>(parts: impl Iterator<Item = (&'v str, &'v Value)>, text: &mut String) {
    for (at, (name, value)) in parts.enumerate() {
        text.push_str(if at > 0 { ", " } else { "" });
        if text.len() > LONG_TEXT {
            return text.push('…');
        }
        text.extend([name, ": "]);
        write(value, text);
    }
}
