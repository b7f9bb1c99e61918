//! Use-once values: nodes consume each part of a `#[linear]` value exactly once on every path.
//!
//! The pass reads the finished graph and changes nothing. `walk` lists the uses with the branches
//! around them, and `tally` shows that they cover every part once. Both err towards refusing.

mod messages;
mod parts;
mod reach;
mod reading;
mod tally;
mod values;
mod walk;

use cranelift_entity::EntitySet;
use gcl_graph::types::{IndexId, Type};
use gcl_graph::{CalleeId, DeclId, ExprKind, Graph};
use gcl_syntax::{Code::*, Diagnostic, MAX_ERRORS, Span};
use rustc_hash::{FxHashMap, FxHashSet};

use self::messages::Subject;
use self::reach::Reach;
use self::walk::Walk;

/// The most steps for finding the uses, and again for tallying them.
const MAX_WORK: u64 = 100_000_000;
/// The steps that something counts for if it is kept, so that the limit bounds memory too.
const STORED: u64 = 20;

/// What the pass needs to know beyond the graph.
#[derive(Default)]
pub(crate) struct Marks {
    /// The use-once values, each with whether it is a public node.
    pub linear: FxHashMap<DeclId, bool>,
    /// The declarations that only rename a member of an instance.
    pub aliases: EntitySet<DeclId>,
}

impl Marks {
    fn is_linear(&self, id: DeclId) -> bool {
        self.linear.contains_key(&id)
    }

    /// Whether `id` is only a name for its body: it consumes nothing, and its readers do.
    fn stands_in(&self, graph: &Graph, id: DeclId) -> bool {
        graph[id].bound || self.aliases.contains(id)
    }
}

/// Checks a sound, ordered graph. `is_known` tells whether the consumers of a value are known, and
/// `unbound` holds the indexes whose elements are not.
pub fn check(
    graph: &Graph,
    marks: &Marks,
    unbound: &FxHashSet<IndexId>,
    is_known: impl Fn(DeclId) -> bool,
) -> Result<(), Vec<Diagnostic>> {
    if marks.linear.is_empty() {
        return Ok(());
    }
    let is_countable = |id| has_known_parts(graph, id, unbound) && is_known(id);
    let mut errors =
        errors(graph, marks, is_countable).unwrap_or_else(|span| vec![too_large(span)]);
    errors.sort_by_key(Diagnostic::span);
    errors.dedup();
    errors.truncate(MAX_ERRORS);
    if errors.is_empty() { Ok(()) } else { Err(errors) }
}

/// Fails with the declaration at which the work passed its limit.
fn errors(
    graph: &Graph,
    marks: &Marks,
    is_countable: impl Fn(DeclId) -> bool,
) -> Result<Vec<Diagnostic>, Span> {
    let reach = Reach::new(graph, marks);
    let mut walk = Walk::new(graph, marks, &reach);
    let bodies = graph.callees.values().map(|callee| &callee.order).chain([&graph.order]);
    let bodies = bodies.filter(|body| body.iter().any(|&id| marks.is_linear(id)));
    let decls: Vec<DeclId> = bodies.flatten().copied().collect();
    for &id in &decls {
        walk.declaration(id).ok_or(graph[id].span)?;
    }
    let (mut errors, mut budget) = (Vec::new(), MAX_WORK);
    // The public nodes that a dag leaves to its caller.
    let mut results = FxHashMap::<CalleeId, Vec<DeclId>>::default();
    for id in decls.into_iter().filter(|&id| marks.is_linear(id) && is_countable(id)) {
        let (decl, uses) = (&graph[id], walk.uses.get(&id).map_or(&[][..], Vec::as_slice));
        let subject = Subject { graph, decl, uses };
        if let Some(refusal) = walk.refusals.get(&id) {
            errors.push(subject.refused(refusal));
        } else if let Some(dag) = decl.owner.filter(|_| marks.linear[&id] && uses.is_empty()) {
            results.entry(dag).or_default().push(id);
        } else {
            let count = walk.parts.count(decl.ty);
            let tally = tally::tally(uses, count, &walk.branches, &mut budget).ok_or(decl.span)?;
            if !tally.left_out.parts.is_empty() {
                errors.push(subject.left_out(&tally.left_out, &mut walk.parts));
            }
            if !tally.repeated.parts.is_empty() {
                errors.push(subject.repeated(&tally.repeated, &mut walk.parts));
            }
        }
    }
    errors.extend(call_errors(graph, marks, &reach, &walk, &results));
    Ok(errors)
}

/// Whether the type of `id` has no `unbound` index. If it has, each instance is checked instead.
fn has_known_parts(graph: &Graph, id: DeclId, unbound: &FxHashSet<IndexId>) -> bool {
    let (types, mut seen, mut stack) = (&graph.types, EntitySet::new(), vec![graph[id].ty]);
    while let Some(ty) = stack.pop() {
        match types[ty] {
            Type::Indexed(axis, _) if unbound.contains(&axis) => return false,
            Type::Indexed(_, inner) => stack.push(inner),
            Type::Union(union) if seen.insert(union) => {
                stack.extend(types[union].fields().map(|field| field.ty));
            }
            _ => {}
        }
    }
    true
}

/// A call consumes the node that it reads, and no other of the `results` of its dag.
fn call_errors(
    graph: &Graph,
    marks: &Marks,
    reach: &Reach,
    walk: &Walk<'_>,
    results: &FxHashMap<CalleeId, Vec<DeclId>>,
) -> Vec<Diagnostic> {
    let mut errors = Vec::new();
    for &call in &reach.calls {
        let ExprKind::Inline { callee, mut output, .. } = graph[call].kind else { continue };
        while let Some(&ExprKind::Decl(member)) = (graph[output].body)
            .filter(|_| marks.aliases.contains(output))
            .map(|body| &graph[body].kind)
        {
            output = member;
        }
        let mut report = |id: DeclId, code, fault, help| {
            let uses = walk.uses.get(&id).map_or(&[][..], Vec::as_slice);
            let subject = Subject { graph, decl: &graph[id], uses };
            errors.push(subject.at_call(code, graph[call].span, fault, help));
        };
        let results = results.get(&callee).map_or(&[][..], Vec::as_slice);
        if let Some(&other) = results.iter().find(|&&id| id != output) {
            let help = "a call reads one node; use `include` to consume several";
            report(other, L001, "is never consumed", help);
        }
        if !marks.is_linear(output) || graph[output].owner.is_none() {
            continue;
        } else if walk.uses.contains_key(&output) {
            let help = "its dag consumes it already; read the node that does";
            report(output, L002, "is consumed more than once", help);
        } else if reach.picked_calls.contains(call) {
            let help = "make the call a node of its own, and mark that `#[linear]`";
            report(output, L003, "is consumed only in part", help);
        } else if reach.named_calls.contains(call) {
            let help = "make the call a node of its own, and mark that `#[linear]`";
            report(output, L003, "cannot be counted through a `let`", help);
        }
    }
    errors
}

fn too_large(span: Span) -> Diagnostic {
    Diagnostic::error(L003, "there are too many uses of `#[linear]` values to count")
        .with_label(span, "the limit was passed here")
        .with_help("consume large values whole, as `sum` does, and hand them on through nodes")
}
