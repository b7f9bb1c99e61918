//! An upper estimate of the work in a declaration, so that an editor never starts a heavy one.
//!
//! The estimate needs no evaluation. An `iterate` whose bound cannot be read off counts as endless.

use gcl_graph::Graph;
use gcl_graph::types::{Type, TypeId};
use gcl_graph::{BinaryOp, CalleeId, Cycle, DeclId, DeclKind, ExprId, ExprKind, MatrixOp};
use rustc_hash::FxHashMap;

/// The most steps that are spent on one file: a fraction of a second in the interpreter.
pub(super) const BUDGET: f64 = 2e7;
/// The most for its consts, which each check evaluates.
const CONSTANTS_BUDGET: f64 = 5e6;
/// The steps that the search for a `root` counts for.
const SEARCH_STEPS: f64 = 200.0;
/// How many references and operations deep the bound of an `iterate` is followed.
const MAGNITUDE_DEPTH: u32 = 6;
/// The stages after which `integrate` refuses a stiff problem, and the steps of one for each number.
const STAGES: f64 = 120_000.0;
const STAGE: f64 = 20.0;

pub(super) fn constants_are_cheap(graph: &Graph) -> bool {
    let mut costs = Costs::new(graph);
    let bounds = graph.all_bounds().flat_map(|(_, bounds)| bounds.iter());
    let bounds: f64 = bounds.map(|bound| costs.expr(bound.expr)).sum();
    bounds + graph.consts().map(|id| costs.decl(id)).sum::<f64>() <= CONSTANTS_BUDGET
}

pub(super) struct Costs<'g> {
    graph: &'g Graph,
    callees: FxHashMap<CalleeId, f64>,
    sizes: FxHashMap<TypeId, f64>,
    /// Whether a call may have replaced the defaults of params.
    in_call: bool,
}

impl<'g> Costs<'g> {
    pub fn new(graph: &'g Graph) -> Self {
        Costs { graph, callees: FxHashMap::default(), sizes: FxHashMap::default(), in_call: false }
    }

    /// The steps in a declaration itself; infinite if it runs over an index that nothing binds.
    pub fn decl(&mut self, id: DeclId) -> f64 {
        let graph = self.graph;
        let once: f64 = graph.cycles.evaluated_by(id).into_iter().map(|id| self.own(id)).sum();
        let Some(Cycle::System(system)) = graph.cycles.led_by(id) else { return once };
        // A step of the search tries each unknown, and solves a linear system.
        let unknowns: f64 = system.unknowns.iter().map(|&id| self.size(graph[id].ty)).sum();
        SEARCH_STEPS * ((unknowns + 1.0) * once + unknowns.powi(3))
    }

    fn own(&mut self, id: DeclId) -> f64 {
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
                if unbound_indexes.iter().any(|other| other.0 == types[index].name) =>
            {
                f64::INFINITY
            }
            Type::Indexed(index, item) => f64::from(types[index].size) * self.size(item),
            Type::Union(union) => {
                1.0 + types[union].fields().map(|field| self.size(field.ty)).sum::<f64>()
            }
            Type::Scalar(_) | Type::Int | Type::Bool | Type::Datetime(_) | Type::Key(_) => 1.0,
            Type::Error => 1.0,
        };
        self.sizes.insert(ty, size);
        size
    }

    /// The steps of a matrix function beyond reading its arguments and writing its result.
    fn products(&mut self, op: MatrixOp, args: &[ExprId], result: TypeId) -> f64 {
        let graph = self.graph;
        let last = graph[args[args.len() - 1]].ty;
        let Type::Indexed(index, _) = graph.types[last] else { return 0.0 };
        let passes = f64::from(graph.types[index].size);
        match op {
            MatrixOp::Matmul => passes * self.size(result),
            MatrixOp::Solve | MatrixOp::Inverse | MatrixOp::Det => 3.0 * passes.powi(3),
            _ => 0.0,
        }
    }

    /// An upper bound on the magnitude of an Int.
    fn magnitude(&mut self, id: ExprId, depth: u32) -> f64 {
        let graph = self.graph;
        let Some(depth) = depth.checked_sub(1) else { return f64::INFINITY };
        match &graph[id].kind {
            ExprKind::Int(n) => n.unsigned_abs() as f64,
            ExprKind::Local(local) => {
                graph.lets.get(local).map_or(f64::INFINITY, |&value| self.magnitude(value, depth))
            }
            ExprKind::Decl(decl) if !(self.in_call && graph[*decl].kind == DeclKind::Param) => {
                graph[*decl].body.map_or(f64::INFINITY, |body| self.magnitude(body, depth))
            }
            ExprKind::Matrix { op: MatrixOp::Nrows | MatrixOp::Ncols, args } => {
                self.size(graph[args[0]].ty)
            }
            ExprKind::Chain { first, rest } if rest.len() <= 2 => {
                rest.iter().fold(self.magnitude(*first, depth), |left, &(op, right)| match op {
                    BinaryOp::Mul => left.max(1.0) * self.magnitude(right, depth).max(1.0),
                    BinaryOp::Add | BinaryOp::Sub => left + self.magnitude(right, depth),
                    BinaryOp::Div | BinaryOp::Rem | BinaryOp::And | BinaryOp::Or => left,
                })
            }
            _ => f64::INFINITY,
        }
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
                (ExprKind::Iterate(it), _) if child != it.init && child != it.max => {
                    self.magnitude(it.max, MAGNITUDE_DEPTH).max(1.0) * self.expr(child)
                }
                (ExprKind::Integrate(it), _) if child != it.init => {
                    (STAGES + self.size(ty))
                        * (self.expr(child) + STAGE * self.size(graph[it.init].ty))
                }
                _ if repeated == Some(child) => passes * self.expr(child),
                _ => self.expr(child),
            };
        });
        if let ExprKind::Matrix { op, args } = kind {
            steps += self.products(*op, args, ty);
        }
        if let ExprKind::Inline { callee, .. } = *kind {
            if !self.callees.contains_key(&callee) {
                let outer = std::mem::replace(&mut self.in_call, true);
                let cost = graph[callee].order.iter().map(|&id| self.decl(id)).sum();
                self.in_call = outer;
                self.callees.insert(callee, cost);
            }
            steps += self.callees[&callee];
        }
        steps
    }
}
