//! Dependencies and their order. Nothing here recurses, so a chain may be of any length.

mod cycles;
mod groups;

use cranelift_entity::{EntityRef, SecondaryMap};
use gcl_graph::types::Type;
use gcl_graph::{CalleeId, DeclId, DeclKind, ExprId, ExprKind, Graph};
use gcl_syntax::Code::{self, *};
use gcl_syntax::Diagnostic;
use gcl_syntax::ast::Ident;
use rustc_hash::FxHashMap;

use crate::errors::Errors;

/// The most members of a cycle that a message shows.
const MAX_SHOWN: usize = 8;

/// The most expressions that all inline calls together may expand to.
const MAX_INLINED: u64 = 4_000_000;
/// The deepest that a call may stand among the expressions of the calls that lead to it.
const MAX_CALL_DEPTH: usize = 500;

/// What a declaration mentions.
#[derive(Default)]
struct Mentions {
    decls: Vec<DeclId>,
    /// Each inline call, with how deep it stands.
    calls: Vec<(CalleeId, usize)>,
    exprs: u64,
}

/// The size of a declaration or a callee once its calls are expanded.
#[derive(Clone, Copy, Default)]
struct Expansion {
    exprs: u64,
    depth: usize,
}

/// Items in dependency order.
struct Sorted {
    /// Every item, after its dependencies as far as cycles allow, and otherwise in given order.
    order: Vec<usize>,
    cycles: Vec<Path>,
}

/// A cycle's first few members, and whether it has more.
type Path = (Vec<usize>, bool);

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
fn spell<'n>((members, more): &Path, name: impl Fn(usize) -> &'n str) -> String {
    let names = members.iter().map(|&member| name(member));
    names.chain(more.then_some("…")).chain([name(members[0])]).collect::<Vec<_>>().join(" -> ")
}

/// Orders type-level declarations, given each one's name and the names it mentions. Cycles
/// are reported under `code`. Also gives the names that a cycle mentions before their turn.
pub fn items<'a>(
    errors: &mut Errors,
    code: Code,
    what: &str,
    help: &str,
    items: &[(&'a Ident, Vec<&'a str>)],
) -> (Vec<usize>, Vec<&'a Ident>) {
    let positions: FxHashMap<&str, usize> =
        items.iter().enumerate().map(|(position, item)| (item.0.name.as_str(), position)).collect();
    let own =
        |names: &[&str]| names.iter().filter_map(|name| positions.get(name).copied()).collect();
    let Sorted { order, cycles } = sort(&items.iter().map(|item| own(&item.1)).collect::<Vec<_>>());
    for cycle in &cycles {
        let message = format!("{what}: {}", spell(cycle, |member| &items[member].0.name));
        errors.error(code, items[cycle.0[0]].0.span, message, help);
    }
    (order, cycles.iter().map(|cycle| items[cycle.0[0]].0).collect())
}

/// Fills in every declaration's dependencies, and the order of the graph and of each callee.
///
/// Callees are sorted along with the declarations, numbered after them. A callee depends on its
/// members and a caller on its callees, so recursion is a cycle like any other.
pub fn decls(graph: &mut Graph, members: &Members, errors: &mut Errors) {
    Orderer { graph, errors }.run(members);
}

/// The declarations that each callee owns.
type Members = FxHashMap<CalleeId, Vec<DeclId>>;

struct Orderer<'a> {
    graph: &'a mut Graph,
    errors: &'a mut Errors,
}

impl Orderer<'_> {
    fn run(&mut self, members: &Members) {
        let (graph, mut visitors) = (&*self.graph, SecondaryMap::new());
        let count = graph.decls.len();
        let mut found: Vec<_> =
            graph.decls.keys().map(|id| mentions(graph, id, &mut visitors)).collect();
        let mut all_edges = edges(graph, &found, members);
        let Sorted { mut order, cycles } = sort(&all_edges);
        let is_sound = cycles.is_empty() || self.find_cycles(&all_edges, &order);
        self.require_equations();
        if !cycles.is_empty() {
            let follows = self.cut_cycles(&mut found);
            all_edges = edges(self.graph, &found, members);
            for (id, before) in follows.iter() {
                all_edges[id.index()].extend(before.map(DeclId::index));
            }
            order = sort(&all_edges).order;
        }
        if is_sound && self.limit_expansion(&order, &found).is_none() {
            return;
        }
        for item in order {
            match item.checked_sub(count) {
                Some(callee) => self.gather_reads(CalleeId::new(callee)),
                None => self.place_decl(DeclId::new(item), &found[item]),
            }
        }
        let Graph { decls, callees, order, .. } = &mut *self.graph;
        for order in callees.values_mut().map(|callee| &mut callee.order).chain([order]) {
            order.sort_by_key(|&id| match decls[id].kind {
                DeclKind::Const => 0,
                DeclKind::Param | DeclKind::Node => 1,
                DeclKind::Assert | DeclKind::Plot | DeclKind::LawArgument => 2,
            });
        }
    }

    /// Gives a declaration its dependencies, and the next place in its order.
    fn place_decl(&mut self, id: DeclId, found: &Mentions) {
        let graph = &*self.graph;
        let read = || found.calls.iter().flat_map(|call| &graph[call.0].reads).copied();
        let deps = by_name(graph, found.decls.iter().copied().chain(read()).collect());
        if graph[id].kind == DeclKind::Const
            && let Some(dep) = read().find(|&dep| graph[dep].kind != DeclKind::Const)
        {
            let message = format!("a const cannot call a dag that reads `{}`", graph[dep].name);
            self.errors.error(N005, graph[id].span, message, "make it a `node`");
        }
        // Only a unit whose scale reads a value can carry that value out of its dag.
        if self.graph[id].owner.is_none()
            && let Some(&dep) = deps.iter().find(|&&dep| self.graph[dep].owner.is_some())
        {
            let message = format!("`{}` has no value outside its dag", self.graph[dep].qualified);
            let help = "take the unit from an `include`";
            self.errors.error(E001, self.graph[id].span, message, help);
        }
        self.graph.decls[id].deps = deps;
        match self.graph[id].owner {
            // A call draws nothing.
            Some(_) if !self.graph[id].kind.is_statement() => {}
            Some(callee) => self.graph.callees[callee].order.push(id),
            None => self.graph.order.push(id),
        }
    }

    fn gather_reads(&mut self, callee: CalleeId) {
        let graph = &*self.graph;
        let deps = graph[callee].order.iter().flat_map(|&id| &graph[id].deps).copied();
        let reads = by_name(graph, deps.filter(|&dep| graph[dep].owner != Some(callee)).collect());
        self.graph.callees[callee].reads = reads;
    }

    /// Refuses calls that would expand too far. The sizes are only added up, so this is quick.
    fn limit_expansion(&mut self, order: &[usize], found: &[Mentions]) -> Option<()> {
        let mut callees = SecondaryMap::<CalleeId, Expansion>::new();
        let mut total = 0_u64;
        for &item in order.iter().filter(|&&item| item < found.len()) {
            let mut calls = Expansion::default();
            for &(callee, depth) in &found[item].calls {
                calls.exprs = calls.exprs.saturating_add(callees[callee].exprs);
                calls.depth = calls.depth.max(depth + callees[callee].depth);
            }
            let decl = &self.graph[DeclId::new(item)];
            if let Some(owner) = decl.owner {
                let Expansion { exprs, depth } = &mut callees[owner];
                *exprs = exprs.saturating_add(calls.exprs).saturating_add(found[item].exprs + 1);
                *depth = calls.depth.max(*depth);
                continue;
            }
            total = total.saturating_add(calls.exprs);
            if total > MAX_INLINED {
                let help = format!(
                    "each call copies its dag, and the limit is {MAX_INLINED} expressions in all"
                );
                self.errors.error(E001, decl.span, "the calls expand to too large a model", help);
                return None;
            } else if calls.depth > MAX_CALL_DEPTH {
                let help = format!("the limit is {MAX_CALL_DEPTH} levels of calls and expressions");
                self.errors.error(E001, decl.span, "calls are nested too deeply", help);
                return None;
            }
        }
        Some(())
    }

    fn report_cycle(&mut self, cycle: &Path, help: &str) {
        self.errors.report(self.cycle_error(cycle).with_help(help));
    }

    fn cycle_error(&self, cycle: &Path) -> Diagnostic {
        let (graph, count) = (&*self.graph, self.graph.decls.len());
        let path = spell(cycle, |item| match item.checked_sub(count) {
            Some(callee) => &graph[CalleeId::new(callee)].name,
            None => &graph[DeclId::new(item)].name,
        });
        let first = cycle.0.iter().find(|&&item| item < count);
        let span = graph[DeclId::new(*first.expect("a callee leads only to declarations"))].span;
        Diagnostic::error(G001, format!("dependency cycle: {path}")).with_label(span, "")
    }
}

/// What each declaration, and then each callee, depends on.
fn edges(graph: &Graph, found: &[Mentions], members: &Members) -> Vec<Vec<usize>> {
    let callers = found.iter().map(|own| {
        let calls = own.calls.iter().map(|call| found.len() + call.0.index());
        own.decls.iter().map(|dep| dep.index()).chain(calls).collect()
    });
    let callees = graph
        .callees
        .keys()
        .map(|callee| members.get(&callee).into_iter().flatten().map(|id| id.index()).collect());
    callers.chain(callees).collect()
}

/// What `id` mentions. `visitors` holds the last declaration to reach each expression.
fn mentions(
    graph: &Graph,
    id: DeclId,
    visitors: &mut SecondaryMap<ExprId, Option<DeclId>>,
) -> Mentions {
    let decl = &graph[id];
    let roots = decl.bounds.iter().map(|bound| bound.expr).chain(decl.body);
    mentions_in(graph, roots.collect(), |expr| visitors[expr].replace(id) != Some(id))
}

/// What the expressions `roots` mention. `is_new` tells whether one is met for the first time.
fn mentions_in(
    graph: &Graph,
    roots: Vec<ExprId>,
    mut is_new: impl FnMut(ExprId) -> bool,
) -> Mentions {
    let mut stack: Vec<_> = roots.into_iter().map(|expr| (expr, 1)).collect();
    let mut found = Mentions::default();
    while let Some((expr, depth)) = stack.pop() {
        if !is_new(expr) {
            continue;
        }
        let expr = &graph[expr];
        found.exprs += 1;
        match (&expr.kind, graph.types[expr.ty]) {
            (ExprKind::Decl(dep), _) => found.decls.push(*dep),
            (ExprKind::Inline { callee, .. }, _) => found.calls.push((*callee, depth)),
            (ExprKind::Construct { constructor, .. }, Type::Union(union)) => {
                let fields = &graph.types[union].constructors[*constructor as usize].fields;
                stack.extend(
                    fields
                        .iter()
                        .flat_map(|field| field.bounds.iter())
                        .map(|bound| (bound.expr, depth + 1)),
                );
            }
            _ => {}
        }
        expr.kind.for_each_child(|child| stack.push((child, depth + 1)));
    }
    Mentions { decls: by_name(graph, found.decls), ..found }
}

/// Each of `decls` once, sorted by name.
fn by_name(graph: &Graph, mut decls: Vec<DeclId>) -> Vec<DeclId> {
    decls.sort_unstable_by_key(|&id| (&graph[id].name, id));
    decls.dedup();
    decls
}
