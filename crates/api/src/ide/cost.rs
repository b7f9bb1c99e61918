//! An upper estimate of the work in a declaration, so that an editor never starts a heavy one.
//!
//! Every loop has a known length, so the estimate needs no evaluation.

use gcl_check::Graph;
use gcl_check::graph::{CalleeId, DeclId, DeclKind, ExprId, ExprKind};
use gcl_check::types::{Type, TypeId};
use rustc_hash::FxHashMap;

/// The most steps that are spent on one file: a fraction of a second in the interpreter.
pub(super) const BUDGET: f64 = 2e7;
/// The most for its consts, which each check evaluates.
const CONSTANTS_BUDGET: f64 = 5e6;

pub(super) fn constants_are_cheap(graph: &Graph) -> bool {
    let mut costs = Costs::new(graph);
    let consts = graph.order.iter().filter(|&&id| graph[id].kind == DeclKind::Const);
    let fields =
        graph.types.unions.values().flat_map(|it| &it.constructors).flat_map(|it| &it.fields);
    let bounds = graph.decls.values().map(|it| &it.bounds).chain(fields.map(|it| &it.bounds));
    let bounds: f64 = bounds.flat_map(|it| it.iter()).map(|it| costs.expr(it.expr)).sum();
    bounds + consts.map(|&id| costs.decl(id)).sum::<f64>() <= CONSTANTS_BUDGET
}

pub(super) struct Costs<'g> {
    graph: &'g Graph,
    callees: FxHashMap<CalleeId, f64>,
    sizes: FxHashMap<TypeId, f64>,
}

impl<'g> Costs<'g> {
    pub fn new(graph: &'g Graph) -> Self {
        Costs { graph, callees: FxHashMap::default(), sizes: FxHashMap::default() }
    }

    /// The steps in a declaration itself; infinite if it runs over an index that nothing binds.
    pub fn decl(&mut self, id: DeclId) -> f64 {
        self.size(self.graph[id].ty) + self.graph[id].body.map_or(0.0, |body| self.expr(body))
    }

    /// The numbers in one value.
    pub fn size(&mut self, ty: TypeId) -> f64 {
        if let Some(&size) = self.sizes.get(&ty) {
            return size;
        }
        let Graph { types, unbound_indexes, .. } = self.graph;
        let size = match types[ty] {
            Type::Indexed(index, _) | Type::Key(index)
                if unbound_indexes.iter().any(|it| it.0 == types[index].name) =>
            {
                f64::INFINITY
            }
            Type::Indexed(index, item) => f64::from(types[index].size) * self.size(item),
            Type::Union(union) => {
                let fields = types[union].constructors.iter().flat_map(|it| &it.fields);
                1.0 + fields.map(|field| self.size(field.ty)).sum::<f64>()
            }
            Type::Scalar(_) | Type::Int | Type::Bool | Type::Datetime(_) | Type::Key(_) => 1.0,
            Type::Error => 1.0,
        };
        self.sizes.insert(ty, size);
        size
    }

    fn expr(&mut self, id: ExprId) -> f64 {
        let graph = self.graph;
        let (kind, ty) = (&graph[id].kind, graph[id].ty);
        let (repeated, passes) = match (kind, graph.types[ty]) {
            (
                ExprKind::For { body, .. }
                | ExprKind::Scan { body, .. }
                | ExprKind::Unfold { body, .. },
                Type::Indexed(index, _),
            ) => (Some(*body), f64::from(graph.types[index].size)),
            _ => (None, 1.0),
        };
        let mut steps = self.size(ty);
        kind.for_each_child(|child| {
            steps += match (kind, &graph[child].kind) {
                // Picking an element does not touch the others.
                (
                    ExprKind::Subscript { .. },
                    ExprKind::Decl(_) | ExprKind::SoFar(_) | ExprKind::Local(_),
                ) => 1.0,
                _ if repeated == Some(child) => passes * self.expr(child),
                _ => self.expr(child),
            };
        });
        if let ExprKind::Inline { callee, .. } = *kind {
            if !self.callees.contains_key(&callee) {
                let cost = graph[callee].order.iter().map(|&id| self.decl(id)).sum();
                self.callees.insert(callee, cost);
            }
            steps += self.callees[&callee];
        }
        steps
    }
}
