//! Takes out of the graph's order what only the checking of other files needed.
//!
//! Every file has a default instance, but one that is merely imported runs at most its asserts,
//! and one that is included only with bindings runs nothing. Their params are then no inputs.

use cranelift_entity::SecondaryMap;
use gcl_graph::dialect::Rule;
use gcl_graph::types::{IndexId, Type};
use gcl_graph::{CalleeId, DeclId, DeclKind, Expr, ExprKind};
use gcl_syntax::Span;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::checker::Checker;
use crate::checker::dialect::Conflict;

impl super::Modules<'_> {
    /// Whether `id` is in a default instance that nothing includes.
    pub fn is_idle(&self, id: DeclId) -> bool {
        self.homes[id].is_some_and(|file| !self.running.contains(&file))
    }
}

impl Checker<'_> {
    pub fn drop_unused_defaults(&mut self) {
        if self.env.modules.files.len() == 1 || !self.errors.is_empty() {
            return;
        }
        let required = self.required_indexes();
        let (mut stand_ins, mut visited) = (SecondaryMap::new(), FxHashMap::default());
        let mut lacks_param = SecondaryMap::<DeclId, bool>::new();
        for &id in &self.graph.order {
            let decl = &self.graph[id];
            stand_ins[id] = (decl.deps.iter().find_map(|&dep| stand_ins[dep])).or_else(|| {
                let mut bodies = self.graph.cycles.evaluated_by(id).into_iter();
                bodies.find_map(|id| self.stand_in(id, &required, &mut visited))
            });
            lacks_param[id] =
                decl.kind == DeclKind::Param && decl.body.is_none() && self.env.modules.is_idle(id)
                    || decl.deps.iter().any(|&dep| lacks_param[dep]);
        }
        // What an imported file leaves to its includers has no value to list or to test.
        let mut outputs = std::mem::take(&mut self.graph.outputs);
        outputs.retain(|&id| {
            !self.env.modules.is_idle(id) || stand_ins[id].is_none() && !lacks_param[id]
        });
        let imports = self.deciding_imports();
        let mut unasked = SecondaryMap::<DeclId, bool>::new();
        for id in self.graph.decls.keys() {
            let import = self.env.modules.homes[id].and_then(|file| imports.get(&file));
            unasked[id] = import.is_some_and(|&import| self.follows(Rule::InertImports, import))
                && self.graph[id].kind != DeclKind::Const
                && !self.env.modules.imported_asserts.contains(&id);
        }
        for &id in &outputs {
            if self.graph[id].kind == DeclKind::Assert
                && !self.env.modules.imported_asserts.contains(&id)
                && let Some(&import) =
                    self.env.modules.homes[id].and_then(|file| imports.get(&file))
            {
                self.reads_later(Conflict::ImportedAssertions, import);
            }
        }
        // A later import runs nothing of its file, or of the files that this includes.
        outputs.retain(|&id| !unasked[id]);
        let mut live = SecondaryMap::<DeclId, bool>::new();
        outputs.iter().for_each(|&id| live[id] = true);
        self.graph.outputs = outputs;

        let mut reported = FxHashSet::default();
        let mut stack = self.graph.order.clone();
        let runs = |id| !self.env.modules.is_idle(id) && !unasked[id];
        stack.retain(|&id| live[id] || runs(id) && self.graph[id].kind != DeclKind::Const);
        stack.iter().for_each(|&id| live[id] = true);
        while let Some(id) = stack.pop() {
            if let Some(index) = stand_ins[id].filter(|&index| reported.insert(index)) {
                self.graph.unbound_indexes.push(required[&index].clone());
            }
            let cycle = self.graph.cycles.evaluated_by(id);
            let deps = self.graph[id].deps.iter().chain(&cycle);
            stack.extend(deps.filter(|&&dep| !std::mem::replace(&mut live[dep], true)));
        }
        let decls = &self.graph.decls;
        self.graph.order.retain(|&id| live[id] || decls[id].kind == DeclKind::Const);
    }

    /// The stand-ins for the required indexes of files other than the entry file.
    fn required_indexes(&self) -> FxHashMap<IndexId, (String, Span)> {
        let mut required = FxHashMap::default();
        for (&file, indexes) in &self.env.modules.unbound {
            let Some(scope) = self.env.modules.dags[file].default else { continue };
            required.extend(indexes.iter().filter_map(|index| {
                Some((
                    self.env.scopes[scope].indexes.get(index.0.as_str())?.meaning?,
                    index.clone(),
                ))
            }));
        }
        required
    }

    /// One of the `required` indexes that `id`, or a dag that it calls, has in a type.
    fn stand_in(
        &self,
        id: DeclId,
        required: &FxHashMap<IndexId, (String, Span)>,
        callees: &mut FxHashMap<CalleeId, Option<IndexId>>,
    ) -> Option<IndexId> {
        if required.is_empty() {
            return None;
        }
        let in_type = |ty| {
            let (mut axes, element) = self.graph.types.axes(ty);
            if let Type::Key(index) = self.graph.types[element] {
                axes.push(index);
            }
            axes.into_iter().find(|axis| required.contains_key(axis))
        };
        let mut exprs =
            self.graph[id].body.into_iter().flat_map(|body| self.graph.subexpressions(body));
        let in_expr = |expr: &Expr| {
            let ExprKind::Inline { callee, .. } = expr.kind else { return in_type(expr.ty) };
            if !callees.contains_key(&callee) {
                let mut members = self.graph[callee].order.iter();
                let inner = members.find_map(|&id| self.stand_in(id, required, callees));
                callees.insert(callee, inner);
            }
            in_type(expr.ty).or(callees[&callee])
        };
        in_type(self.graph[id].ty).or_else(|| exprs.find_map(in_expr))
    }
}
