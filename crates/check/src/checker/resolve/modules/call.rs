//! Inline calls, and references to the members of instances and imports.

use gcl_graph::{CalleeId, DeclId, DeclKind, ExprId, ExprKind};
use gcl_syntax::ast::{self, Visibility};
use gcl_syntax::{Code, Code::*, Span};
use rustc_hash::FxHashSet;

use super::binding::{Bound, bindable_targets};
use super::{DagId, Qualifier};
use crate::checker::resolve::scope::ScopeId;
use crate::checker::typing::expr::Want;
use crate::checker::{Checker, all};
use crate::errors::list;

impl Checker<'_> {
    pub fn inline_call(&mut self, call: &ast::DagCall, span: Span) -> Option<ExprId> {
        let dag = self.called_dag(&call.dag)?;
        let targets = bindable_targets(self.env.modules.dags[dag].decls);
        let rebinds = |binding: &ast::Binding| {
            binding.marker.is_some() || targets.contains_key(&*binding.name.name)
        };
        let (callee, scope, bindings) = if call.bindings.iter().any(rebinds) {
            self.rebound_callee(dag, call)?
        } else {
            let (callee, scope) = self.prototype(dag)?;
            (callee, scope, self.distinct("argument", &call.bindings, |binding| &binding.name))
        };
        self.resolve_aliases();
        let args = all(bindings.into_iter().map(|binding| {
            let param = self.member(scope, &binding.name, DeclKind::Param, G003, &call.dag)?;
            let ty = self.graph[param].ty;
            let value = self.expr(&binding.value, Want::like(Some(ty)))?;
            let user = format!("param `{}` of `{}`", binding.name.name, call.dag);
            Some((param, self.require(value, ty, G006, &user)?))
        }))?;
        let given: FxHashSet<_> = args.iter().map(|arg| arg.0).collect();
        let required = self.env.modules.required_params.get(&callee).into_iter().flatten();
        let missing =
            list(required.filter(|id| !given.contains(id)).map(|&id| &self.graph[id].name));
        if !missing.is_empty() {
            let message = format!("this call of `{}` lacks {missing}", call.dag);
            return self.fail(G004, span, message, "bind every param that has no default");
        } else if let Some(index) = self.env.modules.required_index.get(&callee) {
            let message = format!("`{}` requires the index `{index}`", call.dag);
            return self.fail(O003, span, message, format!("bind it, as in `index {index}: …`"));
        }
        let is_param = |id: DeclId| self.graph[id].kind == DeclKind::Param;
        let kind = match self.env.scopes[scope].decl(&call.output.name).is_some_and(is_param) {
            true => DeclKind::Param,
            false => DeclKind::Node,
        };
        let output = self.member(scope, &call.output, kind, G005, &call.dag)?;
        if self.visible(scope, &call.output.name).is_none() {
            return self.private(&call.output);
        }
        self.push(ExprKind::Inline { callee, args, output }, self.graph[output].ty, span)
    }

    /// A callee of its own for a call that binds an index, a type or a dimension, and the call's
    /// other bindings.
    fn rebound_callee<'c>(
        &mut self,
        dag: DagId,
        call: &'c ast::DagCall,
    ) -> Option<(CalleeId, ScopeId, Vec<&'c ast::Binding>)> {
        let depth = self.env.scopes[self.cx.scope].instance.depth + 1;
        let (callee, scope) = self.open_callee(dag, depth, call.dag.span())?;
        let Bound { params, unbound, .. } = self.bind_items(dag, scope, &call.bindings)?;
        // The defaults that the call replaces may not suit its other bindings.
        for id in
            params.iter().filter_map(|binding| self.env.scopes[scope].decl(&binding.name.name))
        {
            let decl = &mut self.graph.decls[id];
            decl.bound |= decl.kind == DeclKind::Param && decl.owner == Some(callee);
        }
        self.env
            .modules
            .required_index
            .extend(unbound.into_iter().take(1).map(|index| (callee, index.0)));
        let required = self.required_params(dag, scope).collect();
        self.env.modules.required_params.insert(callee, required);
        Some((callee, scope, params))
    }

    fn called_dag(&mut self, path: &ast::Path) -> Option<DagId> {
        if let Some(name) = path.as_ident()
            && self.find(|s| &s.dags, &name.name).is_none()
            && let Some(entry) = self.lookup(|s| &s.qualifiers, name)
            && let Qualifier::Import(scope) = entry.meaning?
        {
            let instance = &self.env.scopes[scope].instance;
            return instance.called.or(instance.file);
        }
        let entry = match path.segments.as_slice() {
            [name] => self.lookup(|s| &s.dags, name),
            [module, name] => match self.lookup(|s| &s.qualifiers, module) {
                Some(entry) => {
                    let scope = entry.meaning?.scope();
                    let dag = self.env.scopes[scope].dags.get(name.name.as_str());
                    dag.inspect(|dag| self.note(name, dag.span))
                        .filter(|dag| dag.visibility != Visibility::Private)
                }
                None => None,
            },
            _ => None,
        };
        match (entry, path.as_ident()) {
            (Some(entry), _) => entry.meaning,
            (None, Some(name)) => self.unknown_dag(G002, name),
            (None, None) => {
                let help = "a qualified call names an import and one of its `pub` dags";
                self.fail(G002, path.span(), format!("unknown dag `{path}`"), help)
            }
        }
    }

    /// The param or node `name` of `scope`, an instance of `dag`.
    pub(super) fn member(
        &mut self,
        scope: ScopeId,
        name: &ast::Ident,
        kind: DeclKind,
        code: Code,
        dag: &ast::Path,
    ) -> Option<DeclId> {
        self.note_value(scope, name);
        let scope = &self.env.scopes[scope];
        // A param that the scope selects from a shared instance is not its own to bind.
        let find = |name: &str| {
            scope.decl(name).filter(|&id| {
                let decl = &self.graph[id];
                decl.kind == kind
                    && decl.owner == scope.instance.owner
                    && (kind != DeclKind::Param || decl.span == scope.values[name].span)
            })
        };
        if let Some(id) = find(&name.name) {
            return Some(id);
        }
        let what = if kind == DeclKind::Param { "param" } else { "node" };
        let mut known: Vec<_> =
            scope.values.keys().copied().filter(|name| find(name).is_some()).collect();
        known.sort_unstable();
        let help = match known[..] {
            [] => format!("it has no {what}s"),
            _ => self.errors.hint_among(&name.name, known.into_iter(), &format!("its {what}s are")),
        };
        self.fail(code, name.span, format!("`{dag}` has no {what} `{}`", name.name), help)
    }

    /// What `@qualifier.member` refers to. The outer `None` means that `path` is not of this form.
    pub fn qualified_member(&mut self, path: &ast::Path) -> Option<Option<DeclId>> {
        let (first, member) = (path.first(), path.segments.get(1)?);
        let here = &self.env.scopes[self.cx.scope];
        let Some(qualifier) = here.qualifiers.get(first.name.as_str())?.meaning else {
            return Some(None);
        };
        let scope = &self.env.scopes[qualifier.scope()];
        let reach = |name: &str| match qualifier {
            Qualifier::Instance(_) => scope.decl(name),
            Qualifier::Shared(from) => self.visible(from, name),
            Qualifier::Import(from) => {
                self.visible(from, name).filter(|&id| self.graph[id].kind == DeclKind::Const)
            }
        };
        if reach(&member.name).is_some() || here.decl(&first.name).is_none() {
            self.lookup(|s| &s.qualifiers, first);
            self.note_value(qualifier.scope(), member);
        }
        if let Some(id) = reach(&member.name) {
            return Some(Some(id));
        } else if here.decl(&first.name).is_some() {
            return None;
        } else if matches!(qualifier, Qualifier::Shared(_)) && scope.decl(&member.name).is_some() {
            return Some(self.private(member));
        }
        let fallback = match qualifier {
            Qualifier::Instance(_) => "an instance has the consts, params and nodes of its dag",
            Qualifier::Shared(_) => "a shared instance has the params and `pub` values of its file",
            Qualifier::Import(_) => "only `pub` consts can be read through an import",
        };
        let known = scope.values.keys().copied().filter(|name| reach(name).is_some());
        let help = self.errors.hint(&member.name, known, fallback);
        let message = format!("`{}` has no member `{}`", first.name, member.name);
        Some(self.fail(N002, member.span, message, help))
    }
}
