//! Dependencies and their order. Nothing here recurses, so a chain may be of any length.

use cranelift_entity::{EntityRef, SecondaryMap};
use gcl_syntax::ast::Ident;
use rustc_hash::FxHashMap;

use crate::checker::Checker;
use crate::graph::{DeclId, DeclKind, ExprId, ExprKind, Graph};
use crate::types::Type;

/// The most members of a cycle that a message shows.
const MAX_SHOWN: usize = 8;

/// Items in dependency order.
struct Sorted {
    /// Every item, after its dependencies as far as cycles allow, and otherwise in given order.
    order: Vec<usize>,
    /// Each cycle's first few members, and whether it has more.
    cycles: Vec<(Vec<usize>, bool)>,
}

/// Sorts the items `0..edges.len()`, where `edges[i]` lists the dependencies of `i`.
fn sort(edges: &[Vec<usize>]) -> Sorted {
    #[derive(Clone, Copy)]
    enum State {
        New,
        OnPath(usize),
        Done,
    }
    let mut sorted = Sorted { order: Vec::with_capacity(edges.len()), cycles: Vec::new() };
    let mut states = vec![State::New; edges.len()];
    let mut path = Vec::new();
    for root in 0..edges.len() {
        if let State::New = states[root] {
            states[root] = State::OnPath(0);
            path.push((root, edges[root].iter()));
        }
        while let Some((item, rest)) = path.last_mut() {
            let Some(&next) = rest.next() else {
                states[*item] = State::Done;
                sorted.order.push(*item);
                path.pop();
                continue;
            };
            match states[next] {
                State::New => {
                    states[next] = State::OnPath(path.len());
                    path.push((next, edges[next].iter()));
                }
                State::OnPath(at) => {
                    let members = path[at..].iter().take(MAX_SHOWN).map(|step| step.0).collect();
                    sorted.cycles.push((members, path.len() - at > MAX_SHOWN));
                }
                State::Done => {}
            }
        }
    }
    sorted
}

/// A cycle as `a -> b -> a`.
fn spell<'n>((members, more): &(Vec<usize>, bool), name: impl Fn(usize) -> &'n str) -> String {
    let names = members.iter().map(|&member| name(member));
    names.chain(more.then_some("…")).chain([name(members[0])]).collect::<Vec<_>>().join(" -> ")
}

impl<'a> Checker<'a> {
    /// Orders type-level declarations, given each one's name and the names it mentions. Cycles
    /// are reported under `code`. Also gives the names that a cycle mentions before their turn.
    pub fn order_items(
        &mut self,
        code: &'static str,
        what: &str,
        items: &[(&'a Ident, Vec<&'a str>)],
    ) -> (Vec<usize>, Vec<&'a Ident>) {
        let positions: FxHashMap<&str, usize> = items
            .iter()
            .enumerate()
            .map(|(position, item)| (item.0.name.as_str(), position))
            .collect();
        let own =
            |names: &[&str]| names.iter().filter_map(|name| positions.get(name).copied()).collect();
        let Sorted { order, cycles } =
            sort(&items.iter().map(|item| own(&item.1)).collect::<Vec<_>>());
        for cycle in &cycles {
            let message = format!("{what}: {}", spell(cycle, |member| &items[member].0.name));
            self.error(
                code,
                items[cycle.0[0]].0.span,
                message,
                "define one of them without the others",
            );
        }
        (order, cycles.iter().map(|cycle| items[cycle.0[0]].0).collect())
    }

    /// Fills in every declaration's dependencies and the graph's order.
    pub fn order_decls(&mut self) {
        let graph = &mut self.graph;
        let mut visitors = SecondaryMap::new();
        for id in graph.decls.keys() {
            graph.decls[id].deps = dependencies(graph, id, &mut visitors);
        }
        let edges =
            graph.decls.values().map(|decl| decl.deps.iter().map(|dep| dep.index()).collect());
        let Sorted { order, cycles } = sort(&edges.collect::<Vec<_>>());
        graph.order = order.into_iter().map(DeclId::new).collect();
        graph.order.sort_by_key(|&id| match graph.decls[id].kind {
            DeclKind::Const => 0,
            DeclKind::Param | DeclKind::Node => 1,
            DeclKind::Assert => 2,
        });
        for cycle in &cycles {
            let decl = |member| &self.graph[DeclId::new(member)];
            let message =
                format!("dependency cycle: {}", spell(cycle, |member| &decl(member).name));
            let help = "a value can read itself only in the step of its own `unfold`";
            self.error("G001", decl(cycle.0[0]).span, message, help);
        }
    }
}

/// The declarations that `id` mentions. `visitors` holds the last one to reach each expression.
fn dependencies(
    graph: &Graph,
    id: DeclId,
    visitors: &mut SecondaryMap<ExprId, Option<DeclId>>,
) -> Vec<DeclId> {
    let decl = &graph[id];
    let mut stack: Vec<ExprId> =
        decl.bounds.iter().map(|bound| bound.expr).chain(decl.body).collect();
    let mut deps = Vec::new();
    while let Some(expr) = stack.pop() {
        if visitors[expr].replace(id) == Some(id) {
            continue;
        }
        let expr = &graph[expr];
        match (&expr.kind, graph.types[expr.ty]) {
            (ExprKind::Decl(dep), _) => deps.push(*dep),
            (ExprKind::Construct { constructor, .. }, Type::Union(union)) => {
                let fields = &graph.types[union].constructors[*constructor as usize].fields;
                stack.extend(
                    fields.iter().flat_map(|field| field.bounds.iter()).map(|bound| bound.expr),
                );
            }
            _ => {}
        }
        expr.kind.for_each_child(|child| stack.push(child));
    }
    deps.sort_unstable_by_key(|&dep| (&graph[dep].name, dep));
    deps.dedup();
    deps
}
