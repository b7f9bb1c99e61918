//! The bindings of an include.
//!
//! A bound index, type or dimension is entered in the instance's scope before anything else, and
//! its own declaration is then left out. So substitution is ordinary name lookup.

use gcl_graph::types::{IndexKind, Type};
use gcl_graph::{DeclKind, ExprId, ExprKind};
use gcl_syntax::ast::{self, IndexDef};
use gcl_syntax::{Code::*, Span};
use rustc_hash::FxHashMap;

use super::DagId;
use super::replacement::bindable_name;
use crate::checker::resolve::decl::PendingDecl;
use crate::checker::resolve::scope::{Entry, ScopeId};
use crate::checker::{Checker, all};
use crate::errors::list;

/// A param that keeps its default in an instance whose indexes or types are rebound.
pub(super) struct KeptDefault<'a> {
    pending: PendingDecl<'a>,
    dag: DagId,
    rebound: Vec<&'a ast::Ident>,
}

/// What is left to do once an instance has been declared.
pub(super) struct Bound<'b> {
    /// The bindings of values.
    pub params: Vec<&'b ast::Binding>,
    pub rebound: Vec<&'b ast::Ident>,
    /// The required indexes that no binding names.
    pub unbound: Vec<(String, Span)>,
}

impl<'a> Checker<'a> {
    /// Declares the body of `dag` in `scope` under the bindings of `include`.
    pub(super) fn bind_and_declare(
        &mut self,
        dag: DagId,
        scope: ScopeId,
        include: &'a ast::Include,
    ) -> Option<()> {
        let first = self.env.pending.len();
        let Bound { params, rebound, unbound } = self.bind_items(dag, scope, &include.bindings)?;
        let supplied = all(params.into_iter().map(|ast::Binding { name, value, .. }| {
            let target = self.env.scopes[scope].decl(&name.name);
            if target.is_some_and(|id| self.graph[id].kind != DeclKind::Param) {
                let help = "only params, indexes, types and dimensions can be bound";
                return self.fail(M010, name.span, format!("`{}` is no param", name.name), help);
            }
            Some((self.member(scope, name, DeclKind::Param, M009, &include.path)?, value))
        }));
        let complete = supplied.is_some();
        let supplied: FxHashMap<_, _> = supplied.into_iter().flatten().collect();
        for mut pending in self.env.pending.split_off(first) {
            let is_param = pending.scope == scope && self.graph[pending.id].kind == DeclKind::Param;
            if let Some(&value) = supplied.get(&pending.id) {
                self.graph.decls[pending.id].bound = true;
                pending.supplied = Some((self.cx.scope, value));
            } else if is_param && !rebound.is_empty() {
                let kept = KeptDefault { pending, dag, rebound: rebound.clone() };
                self.env.modules.kept_defaults.push(kept);
                continue;
            }
            self.env.pending.push(pending);
        }
        let params = self.required_params(dag, scope).filter(|id| !supplied.contains_key(id));
        let indexes = unbound.iter().map(|index| &index.0);
        let missing = list(indexes.chain(params.map(|id| &self.graph[id].name)));
        if complete {
            self.report_unbound(&include.path, &missing);
        }
        Some(())
    }

    /// Reports the list of params and indexes that an include leaves `missing`, unless it is empty.
    pub(super) fn report_unbound(&mut self, path: &ast::Path, missing: &str) {
        if !missing.is_empty() {
            let message = format!("this include of `{path}` does not bind {missing}");
            let help = "bind every param and index that has no default";
            self.error(O003, path.span(), message, help);
        }
    }

    /// Declares the body of `dag` in `scope`, with the indexes, types and dimensions of `bindings`.
    pub(super) fn bind_items<'b>(
        &mut self,
        dag: DagId,
        scope: ScopeId,
        bindings: &'b [ast::Binding],
    ) -> Option<Bound<'b>> {
        let (mut params, mut rebound) = (Vec::new(), Vec::new());
        let targets = bindable_targets(self.env.modules.dags[dag].decls);
        let bindings = self.distinct("binding", bindings, |binding| &binding.name);
        all(bindings.into_iter().map(|binding| {
            let target = targets.get(binding.name.name.as_str()).copied();
            self.check_marker(binding, target)?;
            let Some(decl) = target else {
                params.push(binding);
                return Some(());
            };
            rebound.push(&binding.name);
            self.bind_item(scope, decl, binding)
        }))?;
        self.share_unaffected_items(dag, scope, &rebound);
        let unbound = self.declare_instance(dag, scope);
        self.check_range_dimensions(scope, &targets, &rebound);
        Some(Bound { params, rebound, unbound })
    }

    /// Compares each required range with its replacement, once the instance has its dimensions.
    fn check_range_dimensions(
        &mut self,
        scope: ScopeId,
        targets: &FxHashMap<&str, &'a ast::Decl>,
        rebound: &[&ast::Ident],
    ) {
        for ast::Ident { name, .. } in rebound {
            if let ast::DeclKind::Index(decl) = &targets[name.as_str()].kind
                && let IndexDef::Required(Some(product)) = &decl.def
                && let Some(wanted) = self.inside(scope, |this| this.dimension(product))
                && let Entry { meaning: Some(index), span, .. } =
                    self.env.scopes[scope].indexes[name.as_str()]
                && let IndexKind::Range(range) = &self.graph.types[index].kind
            {
                let message = |a: &str, b: &str| format!("`{name}` runs over {a}, not over {b}");
                self.same_dimension(I009, message, (product.span, wanted), (span, range.dim));
            }
        }
    }

    /// The declarations whose bodies are yet to be checked, kept defaults among them.
    pub fn waiting(&mut self) -> impl Iterator<Item = &mut PendingDecl<'a>> {
        let kept = self.env.modules.kept_defaults.iter_mut().map(|kept| &mut kept.pending);
        self.env.pending.iter_mut().chain(kept)
    }

    /// Queues the kept defaults that survive their instance's bindings, and reports the others.
    /// What a default mentions is read from the prototype, whose bodies must have been checked.
    pub fn queue_kept_defaults(&mut self) {
        for kept in std::mem::take(&mut self.env.modules.kept_defaults) {
            let Some(prototype) = self.unbound_instance(kept.dag) else { continue };
            let name = self.graph[kept.pending.id].name.clone();
            let default = self.env.scopes[prototype].decl(&name).and_then(|id| self.graph[id].body);
            let broken: Option<(&str, Span)> = default.and_then(|default| {
                let mut items = kept.rebound.iter();
                let item = items.find(|item| self.spells_out(default, prototype, &item.name))?;
                Some((item.name.as_str(), item.span))
            });
            match broken {
                None => self.env.pending.push(kept.pending),
                Some((item, span)) => {
                    let message =
                        format!("the default of `{name}` is written for another `{item}`");
                    self.error(V005, span, message, format!("bind `{name}` as well"));
                }
            }
        }
    }

    /// Whether `root` uses labels, constructors or fields of the index or type `item` of `scope`.
    fn spells_out(&self, root: ExprId, scope: ScopeId, item: &str) -> bool {
        let (graph, scope) = (&self.graph, &self.env.scopes[scope]);
        let index = scope.indexes.get(item).and_then(|entry| entry.meaning);
        let template = scope.types.get(item).and_then(|entry| entry.meaning);
        graph.subexpressions(root).any(|expr| {
            let subject = match expr.kind {
                ExprKind::Key(_) | ExprKind::Elements(_) | ExprKind::Construct { .. } => expr.ty,
                ExprKind::Field { base: of, .. } | ExprKind::Match { scrutinee: of, .. } => {
                    graph[of].ty
                }
                _ => return false,
            };
            match graph.types[subject] {
                Type::Key(axis) | Type::Indexed(axis, _) => Some(axis) == index,
                _ => self.origin(subject).is_some_and(|origin| Some(origin.0) == template),
            }
        })
    }
}

/// The indexes, types and dimensions among `decls`, by name.
pub(super) fn bindable_targets(decls: &[ast::Decl]) -> FxHashMap<&str, &ast::Decl> {
    decls.iter().filter_map(|decl| Some((bindable_name(decl)?.name.as_str(), decl))).collect()
}
