//! Which declarations a request needs, and what each of them depends on.

use cranelift_entity::SecondaryMap;
use gcl_graph::Graph;
use gcl_graph::types::Type;
use gcl_graph::{Cycle, DeclId, ExprId, ExprKind};
use rustc_hash::FxHashSet;

use crate::input::field_bounds;
use crate::{Layout, Request};

/// The declarations that the request needs, in evaluation order.
pub(crate) fn needed<'a>(
    graph: &Graph,
    request: &Request,
    failed: &FxHashSet<DeclId>,
    deps: impl Fn(DeclId) -> &'a [DeclId],
) -> Vec<DeclId> {
    let mut needed = SecondaryMap::<DeclId, bool>::new();
    let mut pending =
        [&request.roots[..], &request.outputs, &mentions(graph, request.extras.clone())].concat();
    while let Some(decl) = pending.pop() {
        if !std::mem::replace(&mut needed[decl], true) {
            pending.extend(deps(decl).iter().filter(|dep| !failed.contains(dep)));
            // Any member of a cycle may be the one to fail, or to leave its bounds.
            pending.extend(graph.cycles.led_by(decl).into_iter().flat_map(Cycle::members));
        }
    }
    graph.order.iter().copied().filter(|&decl| needed[decl]).collect()
}

/// The dependencies of a param with inputs: those of every bound that its words may meet, and
/// those of the default if that is evaluated.
pub(crate) fn input_deps(
    graph: &Graph,
    param: DeclId,
    layout: &Layout,
    default: Option<ExprId>,
) -> Vec<DeclId> {
    let bounds = layout
        .leaves
        .iter()
        .flat_map(|leaf| field_bounds(&graph.types, leaf))
        .chain([&graph[param].bounds]);
    let mut deps =
        mentions(graph, bounds.flat_map(|bounds| bounds.iter()).map(|bound| bound.expr).collect());
    if default.is_some() {
        deps.extend(&graph[param].deps);
        sort_by_name(graph, &mut deps);
    }
    deps
}

/// The declarations mentioned by some expressions and by the bounds of the fields they construct.
pub(crate) fn mentions(graph: &Graph, mut pending: Vec<ExprId>) -> Vec<DeclId> {
    let (mut seen, mut decls) = (FxHashSet::default(), Vec::new());
    while let Some(id) = pending.pop() {
        if !seen.insert(id) {
            continue;
        }
        let expr = &graph[id];
        match (&expr.kind, graph.types[expr.ty]) {
            (ExprKind::Decl(decl), _) => decls.push(*decl),
            (ExprKind::Inline { callee, .. }, _) => decls.extend(&graph[*callee].reads),
            (ExprKind::Construct { constructor, .. }, Type::Union(union)) => {
                let fields = &graph.types[union].constructors[*constructor as usize].fields;
                pending.extend(
                    fields.iter().flat_map(|field| field.bounds.iter()).map(|bound| bound.expr),
                );
            }
            _ => {}
        }
        expr.kind.for_each_child(|child| pending.push(child));
    }
    sort_by_name(graph, &mut decls);
    decls
}

fn sort_by_name(graph: &Graph, decls: &mut Vec<DeclId>) {
    decls.sort_unstable_by_key(|&decl| (&graph[decl].name, decl));
    decls.dedup();
}
