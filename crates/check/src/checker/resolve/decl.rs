//! Declarations of values and asserts.
//!
//! [`Checker::declare`] gives one scope its names and types and queues its bodies. Bodies are
//! checked later and need only the types of what they mention, so their order does not matter.

use gcl_graph::display::Display;
use gcl_graph::types::TypeId;
use gcl_graph::{Bounds, Decl, DeclId, DeclKind, ExprId};
use gcl_syntax::ast::{self, ValueKind, Visibility};
use gcl_syntax::{Code::*, Span};

use crate::checker::resolve::modules::stages;
use crate::checker::resolve::scope::{ScopeId, Value};
use crate::checker::typing::expr::Want;
use crate::checker::{Checker, Context};

/// A declaration whose body is yet to be checked.
pub(crate) struct PendingDecl<'a> {
    pub id: DeclId,
    pub scope: ScopeId,
    pub decl: &'a ast::Decl,
    /// What replaces a param's default, and the scope that it was written in.
    pub supplied: Option<(ScopeId, &'a ast::Expr)>,
}

impl<'a> Checker<'a> {
    /// Declares everything in `decls` in `scope`, and instantiates what it includes.
    ///
    /// Values get their names before the includes, whose dags may import them, and their types
    /// afterwards, since those may name what an include's braces select.
    pub fn declare(&mut self, scope: ScopeId, decls: &'a [ast::Decl]) {
        self.within(Context::new(scope), |this| {
            this.declare_dags(decls);
            for decl in decls {
                if let ast::DeclKind::Import(import) = &decl.kind
                    && !this.imports_own_dag(import)
                {
                    this.import(decl, import);
                }
            }
            let mut stages = stages(decls).into_iter();
            this.declare_type_level(&stages.next().unwrap_or_default());
            let values: Vec<_> =
                decls.iter().filter_map(|decl| Some((this.declare_value(decl)?, decl))).collect();
            this.scope().instance.decls = values.iter().map(|value| value.0).collect();
            let queued =
                values.iter().map(|&(id, decl)| PendingDecl { id, scope, decl, supplied: None });
            this.env.pending.extend(queued);
            let unnamed = super::modules::naming::unnamed_includes(decls);
            for decl in decls {
                match &decl.kind {
                    ast::DeclKind::Import(import) if this.imports_own_dag(import) => {
                        this.import(decl, import)
                    }
                    ast::DeclKind::Include(include) => {
                        this.include(decl, include, unnamed.get(&include.path.span()));
                        this.declare_type_level(&stages.next().unwrap_or_default());
                    }
                    _ => {}
                }
            }
            values.into_iter().for_each(|(id, decl)| this.declare_signature(id, decl));
        })
    }

    fn declare_type_level(&mut self, decls: &[&'a ast::Decl]) {
        let (mut dims, mut units, mut indexes, mut types) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for &decl in decls {
            self.check_attribute_targets(decl);
            if self.is_rebound(decl) {
                continue;
            }
            match &decl.kind {
                ast::DeclKind::Dim(dim) => dims.push((decl.visibility, dim)),
                ast::DeclKind::Unit(unit) => units.push((decl.visibility, unit)),
                ast::DeclKind::Index(index) => indexes.push((decl.visibility, index)),
                ast::DeclKind::Type(ty) => types.push((decl.visibility, ty)),
                ast::DeclKind::Value(_) | ast::DeclKind::Multi(_) | ast::DeclKind::Assert(_) => {}
                ast::DeclKind::Dag(_) | ast::DeclKind::Include(_) | ast::DeclKind::Import(_) => {}
                ast::DeclKind::Plot(_) | ast::DeclKind::Figure(_) | ast::DeclKind::Layer(_) => {}
            }
        }
        self.declare_dims(dims);
        self.declare_units(units);
        self.declare_indexes(indexes);
        self.declare_types(types);
    }

    /// Whether an include has replaced `decl` in the current scope.
    fn is_rebound(&self, decl: &ast::Decl) -> bool {
        let scope = &self.env.scopes[self.cx.scope];
        let bound = match &decl.kind {
            ast::DeclKind::Dim(dim) => scope.dims.get(&*dim.name.name).map(|entry| entry.bound),
            ast::DeclKind::Type(ty) => {
                let name = ty.name.name.as_str();
                let bound = scope.types.get(name).is_some_and(|entry| entry.bound);
                Some(bound || scope.stand_ins.contains_key(name))
            }
            ast::DeclKind::Index(index) => {
                scope.indexes.get(&*index.name.name).map(|entry| entry.bound)
            }
            _ => None,
        };
        bound == Some(true)
    }

    fn declare_value(&mut self, decl: &'a ast::Decl) -> Option<DeclId> {
        let (name, kind, ty) = match &decl.kind {
            ast::DeclKind::Value(value) => {
                let kind = match value.kind {
                    ValueKind::Const => DeclKind::Const,
                    ValueKind::Node => DeclKind::Node,
                    ValueKind::Param => DeclKind::Param,
                };
                (&value.name, kind, TypeId::ERROR)
            }
            ast::DeclKind::Assert(assert) => (&assert.name, DeclKind::Assert, TypeId::BOOL),
            ast::DeclKind::Plot(plot) => (&plot.name, DeclKind::Plot, TypeId::BOOL),
            ast::DeclKind::Figure(group) | ast::DeclKind::Layer(group) => {
                self.deferred.compositions.insert(self.graph.decls.next_key());
                (&group.name, DeclKind::Plot, TypeId::BOOL)
            }
            _ => return None,
        };
        let id = self.add_decl(&name.name, kind, ty, name.span);
        self.define_value(name, decl.visibility, Value::Decl(id));
        Some(id)
    }

    fn declare_signature(&mut self, id: DeclId, decl: &'a ast::Decl) {
        let ast::DeclKind::Value(value) = &decl.kind else { return };
        // A param may name private items.
        let is_param = value.kind == ValueKind::Param;
        let visibility = if is_param { Visibility::Private } else { decl.visibility };
        let ty = self.signature(&value.name, visibility, |this| this.annotation(&value.ty));
        self.graph.decls[id].ty = ty.unwrap_or(TypeId::ERROR);
    }

    /// Adds a declaration of the current scope to the graph.
    pub fn add_decl(&mut self, name: &str, kind: DeclKind, ty: TypeId, span: Span) -> DeclId {
        let instance = &self.env.scopes[self.cx.scope].instance;
        self.env.modules.homes[self.graph.decls.next_key()] = instance.home;
        if let Some(callee) = instance.owner {
            self.env.modules.members.entry(callee).or_default().push(self.graph.decls.next_key());
        }
        self.graph.decls.push(Decl {
            name: name.to_owned(),
            qualified: format!("{}{name}", instance.prefix),
            owner: instance.owner.filter(|_| kind != DeclKind::Const),
            bound: false,
            kind,
            listed_as: kind,
            ty,
            bounds: Bounds::default(),
            body: None,
            overridden: false,
            deps: Vec::new(),
            assumes: Vec::new(),
            display: Display::Si,
            span,
        })
    }

    /// Checks every queued body.
    pub fn check_bodies(&mut self) {
        loop {
            self.declare_unchecked_dags();
            if self.env.pending.is_empty() {
                self.queue_kept_defaults();
            }
            self.resolve_aliases();
            if self.env.pending.is_empty() || self.env.modules.exhausted() {
                return;
            }
            for pending in std::mem::take(&mut self.env.pending) {
                self.check_body(&pending);
            }
        }
    }

    fn check_body(&mut self, pending: &PendingDecl<'a>) {
        let &PendingDecl { id, scope, decl, supplied } = pending;
        let Decl { kind, ty, .. } = self.graph[id];
        let cx = Context {
            decl: Some(id),
            constant: (kind == DeclKind::Const).then_some("a const"),
            irreplaceable: match kind {
                DeclKind::Const | DeclKind::Node => true,
                DeclKind::Assert | DeclKind::Plot => decl.visibility != Visibility::Private,
                DeclKind::Param | DeclKind::LawArgument => false,
            },
            ..Context::new(scope)
        };
        self.within(cx, |this| {
            this.graph.decls[id].assumes = this.assumptions(decl);
            match &decl.kind {
                ast::DeclKind::Value(value) => {
                    this.graph.decls[id].bounds = this.bounds(scope, &value.ty, ty);
                    // The default that a binding replaces may not suit the other bindings.
                    if let Some(body) = value.value.as_ref().filter(|_| !this.graph[id].bound) {
                        this.initializer(id, value.ty.span, body);
                    }
                    if let Some((scope, body)) = supplied {
                        let in_override = this.graph[id].overridden;
                        let default = this.graph[id].body.filter(|_| in_override);
                        this.env.units.origins.defaults.extend(default.map(|body| (id, body)));
                        let cx = Context { decl: Some(id), in_override, ..Context::new(scope) };
                        this.within(cx, |this| this.initializer(id, value.ty.span, body));
                    }
                    this.mark_linear(id, decl);
                    if kind == DeclKind::Param {
                        this.own_law(id, &decl.attributes);
                    }
                }
                ast::DeclKind::Assert(assert) => _ = this.assertion(id, decl, assert),
                ast::DeclKind::Plot(plot) => {
                    this.hide_if_marked(id, &decl.attributes);
                    this.plot(id, decl.visibility, plot);
                }
                ast::DeclKind::Figure(figure) => _ = this.figure(id, figure),
                ast::DeclKind::Layer(layer) => _ = this.layer(id, layer),
                _ => {}
            }
        });
    }

    /// Checks `body` against the type of `id`, written at `annotation`, and makes it the body.
    pub fn initializer(&mut self, id: DeclId, annotation: Span, body: &ast::Expr) -> Option<()> {
        let ty = self.graph[id].ty;
        let body = self.formula(body, Want::result(ty));
        let body = self.set_body(id, body)?;
        if ty != TypeId::ERROR && self.graph[body].ty != ty {
            let name = self.graph[id].name.clone();
            let message =
                |a: &str, b: &str| format!("`{name}` is declared as {a}, but its value is {b}");
            return self.mismatch(D002, message, (annotation, ty), self.site(body));
        }
        Some(())
    }

    /// Stores the outcome of checking the body of `id`.
    pub fn set_body(&mut self, id: DeclId, body: Option<ExprId>) -> Option<ExprId> {
        let loose_reads = std::mem::take(&mut self.cx.loose_reads);
        if body.is_none() && self.errors.is_empty() {
            let message = "internal error: this declaration was refused without a reason";
            self.error(X001, self.graph[id].span, message, "please report this program");
        }
        let body = body?;
        for read in loose_reads {
            let message =
                format!("`{}` is not complete during its own `unfold`", self.graph[id].name);
            let help = "subscript it, or give it to `sum`, `min`, `max`, `mean` or `count`";
            self.error(E001, self.graph[read].span, message, help);
        }
        let body = self.unless_unfinished(id, body)?;
        self.graph.decls[id].display = self.display(body);
        self.graph.decls[id].body = Some(body);
        Some(body)
    }
}
