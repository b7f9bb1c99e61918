//! The values and extras that come from outside the files.

use gcl_graph::types::{IndexId, TypeId};
use gcl_graph::{DeclId, DeclKind};
use gcl_syntax::{Code::*, ast};
use rustc_hash::FxHashMap;

use crate::checker::resolve::scope::{ScopeId, Value};
use crate::checker::typing::expr::Want;
use crate::checker::{Checker, Context};
use crate::options::Parsed;

impl<'a> Checker<'a> {
    /// Hands each override to the queued param that it names in `scope`.
    pub(crate) fn apply_overrides(&mut self, scope: ScopeId, options: &'a Parsed<'a>) {
        let mut supplied = FxHashMap::default();
        for (name, value) in &options.overrides {
            let target = self.unbound_member(scope, name);
            let target = target.or_else(|| Some((self.outside_target(scope, name, value)?, scope)));
            let Some((id, scope)) = target else { continue };
            if self.graph[id].kind == DeclKind::Param {
                self.graph.decls[id].overridden = true;
                supplied.insert(id, (scope, value));
            } else {
                let message = format!("`{name}` is not a param");
                let help = "only params can be given a value from outside";
                self.error(O001, self.graph[id].span, message, help);
            }
        }
        for pending in self.waiting() {
            pending.supplied = supplied.remove(&pending.id).or(pending.supplied);
        }
    }

    pub(crate) fn check_extras(&mut self, scope: ScopeId, options: &'a Parsed<'a>) {
        for (extra, value) in &options.extras {
            let id = self.add_decl(&extra.name, DeclKind::LawArgument, TypeId::ERROR, value.span);
            self.graph.extras.push(id);
            self.within(Context::new(scope), |this| {
                let body = this.expr(value, Want::ANY);
                if let Some(body) = this.set_body(id, body) {
                    this.graph.decls[id].ty = this.graph[body].ty;
                }
            });
        }
    }

    /// The param with the qualified name `name` that its `include` leaves unbound, and the scope to
    /// read its value in: its own, unless one of its axes goes by its name only in `entry`.
    fn unbound_member(&mut self, entry: ScopeId, name: &str) -> Option<(DeclId, ScopeId)> {
        let name = &*name.replace("::", ".");
        if !name.contains('.') || self.env.scopes[entry].values.contains_key(name) {
            return None;
        }
        let mut inputs: Vec<_> =
            self.waiting().map(|pending| (pending.id, pending.scope)).collect();
        inputs.retain(|&(id, _)| {
            let decl = &self.graph[id];
            decl.kind == DeclKind::Param && decl.owner.is_none() && !decl.bound
        });
        let exact = inputs.iter().find(|input| self.graph[input.0].qualified == name);
        let &(id, own) =
            exact.or_else(|| inputs.iter().find(|input| self.is_short_for(name, input.0)))?;
        let knows = |scope: ScopeId, axis: IndexId| {
            let found = self.env.scopes[scope].indexes.get(self.graph.types[axis].name.as_str());
            found.and_then(|found| found.meaning) == Some(axis)
        };
        let (axes, _) = self.graph.types.axes(self.graph[id].ty);
        let is_rebound = axes.iter().any(|&axis| knows(entry, axis) && !knows(own, axis));
        Some((id, if is_rebound { entry } else { own }))
    }

    /// The declaration that an option names.
    fn outside_target(&mut self, scope: ScopeId, name: &str, value: &ast::Expr) -> Option<DeclId> {
        if let Some(Value::Decl(id)) =
            self.env.scopes[scope].values.get(name).and_then(|entry| entry.meaning)
        {
            return Some(self.selected_param(id).unwrap_or(id));
        }
        let qualified = name.replace("::", ".");
        if self.graph.decls.values().any(|decl| decl.bound && decl.qualified == qualified) {
            let message = format!("the param `{name}` is bound by its `include`");
            let help = "bind it there to a param of the model, and give that one a value";
            return self.fail(O002, value.span, message, help);
        }
        let decls = self.env.scopes[scope].instance.decls.iter().map(|&id| &self.graph[id]);
        let params = decls.filter(|decl| decl.kind == DeclKind::Param).map(|decl| &*decl.name);
        let help = self.errors.param_hint(name, &Vec::from_iter(params));
        let message = format!("unknown param `{name}`");
        self.fail(O002, value.span, message, help)
    }
}
