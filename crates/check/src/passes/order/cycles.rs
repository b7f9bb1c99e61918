//! Finds the declarations that all depend on one another, and gives each such set its meaning.
//!
//! A set with a `root` is a system of equations, and any other must be a recurrence group.

use cranelift_entity::{EntityRef, SecondaryMap};
use gcl_graph::types::Type;
use gcl_graph::{Cycle, DeclId, DeclKind, ExprId, ExprKind, Graph, Root, System};
use gcl_syntax::Code::*;
use rustc_hash::FxHashMap;

use super::{Mentions, Orderer, Path, Sorted, by_name, groups, mentions_in, sort};

/// The sets of items that all reach one another, each ascending. An item is alone in a set only if
/// it depends on itself. `order` is what [`sort`] gives.
fn components(edges: &[Vec<usize>], order: &[usize]) -> Vec<Vec<usize>> {
    let mut users = vec![Vec::new(); edges.len()];
    for (item, deps) in edges.iter().enumerate() {
        deps.iter().for_each(|&dep| users[dep].push(item));
    }
    // This is Kosaraju's method: what reaches the last item to be finished is reached by it too.
    let (mut seen, mut found) = (vec![false; edges.len()], Vec::new());
    for &last in order.iter().rev() {
        let (mut pending, mut members) = (vec![last], Vec::new());
        while let Some(item) = pending.pop() {
            if !std::mem::replace(&mut seen[item], true) {
                members.push(item);
                pending.extend(&users[item]);
            }
        }
        if members.len() > 1 || members.len() == 1 && edges[last].contains(&last) {
            members.sort_unstable();
            found.push(members);
        }
    }
    found.sort_unstable();
    found
}

/// Sorts `members` by those of their `deps` that are among them.
pub(super) fn sort_within(members: &[usize], deps: impl Fn(usize) -> Vec<usize>) -> Sorted {
    let own = |&item| deps(item).iter().filter_map(|dep| members.binary_search(dep).ok()).collect();
    let mut sorted = sort(&members.iter().map(own).collect::<Vec<_>>());
    let paths = sorted.cycles.iter_mut().flat_map(|cycle| &mut cycle.0);
    paths.chain(&mut sorted.order).for_each(|item| *item = members[*item]);
    sorted
}

/// The body of `id`, with any typed holes where they were written.
pub(super) fn written_body(graph: &Graph, id: DeclId) -> Option<ExprId> {
    let body = graph[id].body?;
    match &graph[body].kind {
        ExprKind::Todo { reads, .. } if reads.len() == 1 => Some(reads[0]),
        _ => Some(body),
    }
}

fn root_of(graph: &Graph, id: DeclId) -> Option<Root> {
    if let ExprKind::Root(root) = graph[written_body(graph, id)?].kind { Some(root) } else { None }
}

impl Orderer<'_> {
    /// Adds the sound cycles to the graph and reports the others. Tells whether all are sound.
    pub(super) fn find_cycles(&mut self, edges: &[Vec<usize>], order: &[usize]) -> bool {
        let (count, mut all_sound) = (self.graph.decls.len(), true);
        for members in components(edges, order) {
            let paths = sort_within(&members, |item| edges[item].clone()).cycles;
            let cycle = if members.iter().any(|&item| item >= count) {
                for path in &paths {
                    self.report_cycle(path, "a dag cannot be recursive; use `unfold`");
                }
                None
            } else if members.iter().any(|&item| root_of(self.graph, DeclId::new(item)).is_some()) {
                self.system(&members, edges, &paths[0]).map(Cycle::System)
            } else {
                self.recurrence(&members, &paths)
            };
            all_sound &= cycle.is_some();
            cycle.into_iter().for_each(|cycle| self.graph.cycles.add(cycle));
        }
        all_sound
    }

    /// Reports each `root` outside a cycle. After other errors the cycle may only seem to be missing.
    pub(super) fn require_equations(&mut self) {
        if !self.errors.is_empty() {
            return;
        }
        for (id, decl) in &self.graph.decls {
            if let Some(root) =
                root_of(self.graph, id).filter(|_| self.graph.cycles.of(id).is_none())
            {
                let message = format!("this residual does not depend on `{}`", decl.name);
                let help = "it must read the node itself, or a node that depends on it";
                self.errors.error(E001, self.graph[root.residual].span, message, help);
            }
        }
    }

    fn system(&mut self, members: &[usize], edges: &[Vec<usize>], path: &Path) -> Option<System> {
        let graph = &*self.graph;
        let ids = || members.iter().map(|&item| DeclId::new(item));
        if let Some(free) = ids().find(|&id| graph[id].kind != DeclKind::Node && !graph[id].bound) {
            let help = format!("an equation holds only nodes; make `{}` one", graph[free].name);
            self.report_cycle(path, &help);
            return None;
        }
        let unknowns: Vec<_> = ids().filter(|&id| root_of(graph, id).is_some()).collect();
        let (mut visitors, mut is_sound) = (FxHashMap::default(), true);
        for &id in &unknowns {
            for guide in root_of(graph, id)?.guides() {
                let is_new = |expr| visitors.insert(expr, guide) != Some(guide);
                let mut read = mentions_in(graph, vec![guide], is_new).decls.into_iter();
                let Some(read) = read.find(|dep| members.binary_search(&dep.index()).is_ok())
                else {
                    continue;
                };
                let message = format!(
                    "the search for `{}` cannot be guided by `{}`, which depends on its result",
                    graph[id].name, graph[read].name
                );
                let help = "`min:`, `max:` and `start:` must be known before the search";
                self.errors.error(G001, graph[guide].span, message, help);
                is_sound = false;
            }
        }
        let is_trial = |item: &usize| root_of(graph, DeclId::new(*item)).is_none();
        let trials: Vec<_> = members.iter().copied().filter(is_trial).collect();
        let Sorted { order, cycles } = sort_within(&trials, |item| edges[item].clone());
        for path in &cycles {
            let help = if path.0.iter().all(|&item| groups::has_axis(self.graph, item)) {
                "no `root` is on this cycle; to solve for a recurrence group, put it in a dag and \
                call that"
            } else {
                "no `root` is on this cycle; make one of its nodes an unknown too"
            };
            self.report_cycle(path, help);
        }
        let trials = order.into_iter().map(DeclId::new).collect();
        (is_sound && cycles.is_empty()).then_some(System { unknowns, trials })
    }

    /// The group that `members` form. If they form none, the hint names the form that would fit.
    fn recurrence(&mut self, members: &[usize], paths: &[Path]) -> Option<Cycle> {
        let graph = &*self.graph;
        if members.len() > 1 && members.iter().any(|&item| groups::is_stepped(graph, item)) {
            let broken = match groups::group(graph, members) {
                Ok(group) => return Some(Cycle::Group(group)),
                Err(broken) => broken,
            };
            let error = self.cycle_error(broken.path.as_ref().unwrap_or(&paths[0]));
            let error = match broken.place {
                Some((span, label)) => error.with_label(span, label),
                None => error,
            };
            self.errors.report(error.with_help(format!("in a recurrence group, {}", broken.rule)));
            return None;
        }
        for path in paths {
            let help = hint(self.graph, path);
            self.report_cycle(path, &help);
        }
        None
    }

    /// Hands what each cycle reads to its first member, and puts the others behind it.
    pub(super) fn cut_cycles(
        &self,
        found: &mut [Mentions],
    ) -> SecondaryMap<DeclId, Option<DeclId>> {
        let (graph, mut follows) = (&*self.graph, SecondaryMap::new());
        for cycle in graph.cycles.iter() {
            let (first, results, members) = (cycle.first(), cycle.results(), cycle.members());
            let is_outside = |&dep: &DeclId| graph.cycles.of(dep).map(Cycle::first) != Some(first);
            let mut whole = Mentions::default();
            for id in &members {
                let own = &found[id.index()];
                whole.decls.extend(own.decls.iter().copied().filter(is_outside));
                // A search or a first step holds a second copy of each formula.
                whole.calls.extend(own.calls.iter().chain(&own.calls));
                whole.exprs += 2 * own.exprs;
            }
            for id in &results {
                found[id.index()] = Mentions { decls: vec![first], ..Mentions::default() };
            }
            found[first.index()] = Mentions { decls: by_name(graph, whole.decls), ..whole };
            members.windows(2).for_each(|pair| follows[pair[1]] = Some(pair[0]));
        }
        follows
    }
}

/// What to write instead of a cycle that has neither a `root` nor steps along an axis.
fn hint(graph: &Graph, path: &Path) -> String {
    let decls = || path.0.iter().map(|&item| &graph[DeclId::new(item)]);
    let is_quantity = |ty| matches!(graph.types[graph.types.element(ty)], Type::Scalar(_));
    let unknown = decls().find(|decl| decl.kind == DeclKind::Node && is_quantity(decl.ty));
    match (&path.0[..], unknown) {
        (&[item], _) if unfolds_a_state(graph, DeclId::new(item)) => {
            "an `unfold` that names its axis reads the previous entry from its first parameter"
                .into()
        }
        (&[item], _) if groups::has_axis(graph, item) => {
            "to read earlier entries use `unfold`; to solve for all of them use `root`".into()
        }
        (_, Some(unknown)) if decls().all(|decl| decl.kind == DeclKind::Node || decl.bound) => {
            let name = unknown.name.rsplit('.').next().unwrap_or_default();
            format!(
                "if this is an equation, give `{}` the formula `root(… - @{name}, start: …)`",
                unknown.name
            )
        }
        _ => "only nodes may form a cycle: quantities through a `root`, or values along one axis \
            as a recurrence group"
            .into(),
    }
}

/// Whether the body of `id` holds an `unfold` that names its axis.
fn unfolds_a_state(graph: &Graph, id: DeclId) -> bool {
    let (mut seen, mut found) = (rustc_hash::FxHashSet::default(), false);
    mentions_in(graph, graph[id].body.into_iter().collect(), |expr| {
        found |= matches!(graph[expr].kind, ExprKind::Unfold { state: Some(_), .. });
        seen.insert(expr)
    });
    found
}
