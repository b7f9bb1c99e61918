//! Which expressions can lead to a use-once value, so that the walk skips all others.

use cranelift_entity::{EntitySet, SecondaryMap};
use gcl_graph::{DeclId, DeclKind, ExprId, ExprKind, Graph, LocalId};

use super::Marks;

#[derive(Default)]
pub(super) struct Reach {
    exprs: SecondaryMap<ExprId, Option<bool>>,
    decls: EntitySet<DeclId>,
    locals: EntitySet<LocalId>,
    /// The calls in params and nodes.
    pub calls: Vec<ExprId>,
    /// The calls of whose result a subscript or a field takes only a part.
    pub picked_calls: EntitySet<ExprId>,
    /// The calls whose result a `let` names.
    pub named_calls: EntitySet<ExprId>,
}

impl Reach {
    pub fn new(graph: &Graph, marks: &Marks) -> Self {
        let mut reach = Reach::default();
        // A member of a cycle is read before its own turn.
        for id in graph.cycles.iter().flat_map(|cycle| cycle.members()) {
            if marks.is_linear(id) || marks.stands_in(graph, id) {
                reach.decls.insert(id);
            }
        }
        let owned = graph.callees.values().flat_map(|callee| &callee.order);
        for &id in graph.order.iter().chain(owned) {
            let decl = &graph[id];
            if matches!(decl.kind, DeclKind::Param | DeclKind::Node) {
                let body = decl.body.is_some_and(|body| reach.visit(graph, body));
                let takes_argument = decl.kind == DeclKind::Param && decl.owner.is_some();
                if marks.is_linear(id) || takes_argument || body && marks.stands_in(graph, id) {
                    reach.decls.insert(id);
                }
            }
        }
        reach
    }

    pub fn leads_on(&self, expr: ExprId) -> bool {
        self.exprs[expr] == Some(true)
    }

    pub fn carries(&self, local: LocalId) -> bool {
        self.locals.contains(local)
    }

    fn visit(&mut self, graph: &Graph, id: ExprId) -> bool {
        if let Some(known) = self.exprs[id] {
            return known;
        }
        let kind = &graph[id].kind;
        let mut found = false;
        match kind {
            ExprKind::Decl(decl) => found = self.decls.contains(*decl),
            ExprKind::Local(local) => found = self.locals.contains(*local),
            ExprKind::Inline { callee, .. } => {
                self.calls.push(id);
                found = graph[*callee].reads.iter().any(|&read| self.decls.contains(read));
            }
            ExprKind::Subscript { base, .. } | ExprKind::Field { base, .. } => {
                self.picked_calls.insert(graph.result_of(*base));
            }
            ExprKind::Let { bindings, .. } => {
                for &(local, value) in bindings {
                    self.named_calls.insert(graph.result_of(value));
                    if self.visit(graph, value) {
                        self.locals.insert(local);
                    }
                }
            }
            ExprKind::Scan { source, init, acc, item, .. } => {
                if self.visit(graph, *source) {
                    self.locals.insert(*item);
                }
                if self.leads_on(*source) || self.visit(graph, *init) {
                    self.locals.insert(*acc);
                }
            }
            ExprKind::Unfold { init, state: Some(state), .. } if self.visit(graph, *init) => {
                self.locals.insert(*state);
            }
            ExprKind::Iterate(iterate) if self.visit(graph, iterate.init) => {
                self.locals.insert(iterate.state);
            }
            ExprKind::Match { scrutinee, arms } if self.visit(graph, *scrutinee) => {
                for binding in arms.iter().flat_map(|arm| &arm.bindings) {
                    self.locals.insert(binding.1);
                }
            }
            _ => {}
        }
        kind.for_each_child(|child| found |= self.visit(graph, child));
        self.exprs[id] = Some(found);
        found
    }
}
