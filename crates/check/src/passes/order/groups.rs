//! The rules of a recurrence group: nodes that form a cycle, but none element by element.

use cranelift_entity::EntityRef;
use gcl_graph::types::{IndexId, Type};
use gcl_graph::{DeclId, DeclKind, ExprId, ExprKind, Function, Graph, Group, LocalId, Subscript};
use gcl_syntax::Span;
use rustc_hash::{FxHashMap, FxHashSet};

use super::cycles::{sort_within, written_body};
use super::{Path, Sorted};

/// Why a cycle is no group.
pub(super) struct Broken {
    /// It completes "in a recurrence group, …".
    pub rule: &'static str,
    /// What breaks the rule.
    pub place: Option<(Span, String)>,
    /// The part of the cycle that is at fault, if only one is.
    pub path: Option<Path>,
}

fn broken<T>(rule: &'static str, span: Span, label: impl Into<String>) -> Result<T, Broken> {
    Err(Broken { rule, place: Some((span, label.into())), path: None })
}

fn first_axis(graph: &Graph, id: DeclId) -> Option<IndexId> {
    if let Type::Indexed(axis, _) = graph.types[graph[id].ty] { Some(axis) } else { None }
}

pub(super) fn has_axis(graph: &Graph, item: usize) -> bool {
    first_axis(graph, DeclId::new(item)).is_some()
}

/// Whether `item` is wholly a `for` or an `unfold`, so that its cycle may be meant as a group.
pub(super) fn is_stepped(graph: &Graph, item: usize) -> bool {
    formula(graph, DeclId::new(item)).is_some_and(|(formula, _)| {
        matches!(graph[formula].kind, ExprKind::For { .. } | ExprKind::Unfold { .. })
    })
}

/// The body of `id` without a trailing `->`, and the scales of the dynamic units there.
fn formula(graph: &Graph, id: DeclId) -> Option<(ExprId, Vec<ExprId>)> {
    let (mut formula, mut scales) = (written_body(graph, id)?, Vec::new());
    while let ExprKind::Call { function: Function::Guarded, args } = &graph[formula].kind {
        formula = args[0];
        scales.push(args[1]);
    }
    Some((formula, scales))
}

/// The group that the declarations `members` form.
pub(super) fn group(graph: &Graph, members: &[usize]) -> Result<Group, Broken> {
    let ids = || members.iter().map(|&item| DeclId::new(item));
    let first = DeclId::new(members[0]);
    let home = |id: DeclId| {
        (graph[id].owner, graph[id].span.file, graph[id].qualified.rsplit_once('.').map(|at| at.0))
    };
    if let Some(id) = ids().find(|&id| home(id) != home(first)) {
        return broken("all members are in one dag or file", graph[id].span, "this is in another");
    }
    if let Some(id) = ids().find(|&id| graph[id].kind != DeclKind::Node) {
        return broken("every member is a node", graph[id].span, "this is not a node");
    }
    let steps = ids().map(|id| Ok((id.index(), Member::new(graph, id, members)?)));
    let steps: FxHashMap<usize, Member<'_>> = steps.collect::<Result<_, Broken>>()?;
    if let Some(id) = ids().find(|&id| first_axis(graph, id) != first_axis(graph, first)) {
        let label = format!("its first axis is not that of `{}`", graph[first].name);
        return broken("all members have the same first axis", graph[id].span, label);
    }
    let reads = members.iter().map(|item| Ok((*item, steps[item].current_reads()?)));
    let reads: FxHashMap<usize, Vec<usize>> = reads.collect::<Result<_, Broken>>()?;
    let Sorted { order, cycles } = sort_within(members, |item| reads[&item].clone());
    if let Some(path) = cycles.into_iter().next() {
        let rule = "every cycle passes through the previous key of an `unfold`; if these must \
            hold at the same step, solve for one of them with `root`";
        return Err(Broken { rule, place: None, path: Some(path) });
    }
    Ok(Group { members: order.iter().map(|item| (steps[item].id, steps[item].formula)).collect() })
}

/// A node that has the form of a member.
struct Member<'a> {
    graph: &'a Graph,
    /// The whole cycle, ascending.
    all: &'a [usize],
    id: DeclId,
    formula: ExprId,
    scales: Vec<ExprId>,
    /// The first value and the previous key of an `unfold`.
    start: Option<(ExprId, LocalId)>,
    current: LocalId,
    step: ExprId,
}

impl<'a> Member<'a> {
    fn new(graph: &'a Graph, id: DeclId, all: &'a [usize]) -> Result<Self, Broken> {
        const WHOLLY: &str = "each member is wholly a `for` or an `unfold`; for an equation, \
            use `root`";
        let Some((formula, scales)) = formula(graph, id) else {
            return broken(WHOLLY, graph[id].span, "this is neither");
        };
        let (start, current, step) = match graph[formula].kind {
            ExprKind::For { var, body } => (None, var, body),
            ExprKind::Unfold { init, state: Some(_), prev, current, body } => {
                (Some((init, prev)), current, body)
            }
            ExprKind::Unfold { .. } => {
                let rule = "an `unfold` names its axis, as in `unfold(Step, first, |s, p, t| …)`";
                return broken(rule, graph[formula].span, "this does not");
            }
            _ => return broken(WHOLLY, graph[formula].span, "this is neither"),
        };
        Ok(Member { graph, all, id, formula, scales, start, current, step })
    }

    /// The members that it reads at its current key.
    fn current_reads(&self) -> Result<Vec<usize>, Broken> {
        const THROUGH_A_UNIT: &str = "no member is read through a unit";
        let graph = self.graph;
        if let Some(&(_, read, _)) = self.reads(self.scales.clone()).first() {
            return broken(THROUGH_A_UNIT, graph[read].span, "the unit reads this");
        }
        let init = self.start.iter().map(|start| start.0).collect();
        if let Some(&(_, read, _)) = self.reads(init).first() {
            let rule = "the first value of an `unfold` reads no member";
            return broken(rule, graph[read].span, "read here");
        }
        let (whole, mut current) = (graph[self.formula].span, Vec::new());
        for (member, read, key) in self.reads(vec![self.step]) {
            let span = graph[read].span;
            if span.file != whole.file || whole.to(span) != whole {
                return broken(THROUGH_A_UNIT, span, "the unit reads this");
            } else if member == self.id {
                let rule = "no member reads itself; an `unfold` has its previous entry as its \
                    first parameter";
                return broken(rule, span, "read here");
            } else if key == Some(self.current) {
                current.push(member.index());
            } else if key.is_none() || key != self.start.map(|start| start.1) {
                let rule = "a member reads another only by element, and the first subscript is \
                    its own key or, in an `unfold`, the previous one";
                return broken(rule, span, "read in another way here");
            }
        }
        current.sort_unstable();
        Ok(current)
    }

    /// Each read of a member in `pending`, in written order, with the local that is its first
    /// subscript.
    fn reads(&self, mut pending: Vec<ExprId>) -> Vec<(DeclId, ExprId, Option<LocalId>)> {
        let graph = self.graph;
        let (mut seen, mut keys, mut reads) = (FxHashSet::default(), FxHashMap::default(), vec![]);
        while let Some(expr) = pending.pop() {
            if !seen.insert(expr) {
                continue;
            }
            match &graph[expr].kind {
                ExprKind::Decl(id) if self.all.binary_search(&id.index()).is_ok() => {
                    reads.push((*id, expr, keys.get(&expr).copied()));
                }
                ExprKind::Subscript { base, subscripts } => {
                    let key = subscripts.first().and_then(|&first| local(graph, first));
                    keys.extend(key.map(|key| (*base, key)));
                }
                _ => {}
            }
            graph[expr].kind.for_each_child(|child| pending.push(child));
        }
        reads.sort_by_key(|read| graph[read.1].span);
        reads
    }
}

/// The local that `subscript` is, if it is nothing more.
fn local(graph: &Graph, subscript: Subscript) -> Option<LocalId> {
    match subscript {
        Subscript::Offset { var, offset: 0 } => Some(var),
        Subscript::Key(key) => match graph[key].kind {
            ExprKind::Local(var) => Some(var),
            _ => None,
        },
        Subscript::Offset { .. } | Subscript::Int(_) => None,
    }
}
