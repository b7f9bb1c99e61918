//! `type` declarations and their instances.
//!
//! A declaration is a template; a template with a list of arguments is a union of the graph, made
//! once. Identity is thus the declaration and its arguments, never the name.

use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use gcl_graph::Bounds;
use gcl_graph::dialect::Rule;
use gcl_graph::dim::DimId;
use gcl_graph::types::{Constructor, Field, IndexId, Type, TypeId, Union, UnionId};
use gcl_syntax::ast::{self, GenericArg, GenericKind, TypeBase, TypeBody, Visibility};
use gcl_syntax::{Code::*, Span};
use rustc_hash::FxHashMap;

use crate::MAX_TYPE_DEPTH;
use crate::checker::dialect::allowed_by_dialect;
use crate::checker::resolve::annotation::Measure;
use crate::checker::resolve::scope::{Entry, ScopeId, Value};
use crate::checker::resolve::units::names_in;
use crate::checker::{Checker, Context, all};
use crate::passes::order;

/// Generic types can multiply their instances at each level; this stops that early.
const MAX_INSTANCES: usize = 100_000;
/// Longer lists of arguments are left out of a union's name.
const MAX_NAME_LENGTH: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct TemplateId(u32);
entity_impl!(TemplateId);

pub(crate) struct Template<'a> {
    pub decl: &'a ast::TypeDecl,
    pub scope: ScopeId,
    pub constructors: Vec<(&'a ast::Ident, &'a [ast::FieldDecl])>,
    /// Whether its declaration has an error, which its uses do not repeat.
    pub broken: bool,
}

/// The value of a generic parameter.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Argument {
    Dim(DimId),
    Index(IndexId),
    Nat(u64),
    Type(TypeId),
}

/// What the checker knows of unions beyond the graph.
#[derive(Default)]
pub(crate) struct Unions<'a> {
    pub templates: PrimaryMap<TemplateId, Template<'a>>,
    /// The template and arguments of each declared union.
    pub origins: FxHashMap<UnionId, (TemplateId, Vec<Argument>)>,
    pub measures: SecondaryMap<UnionId, Measure>,
    instances: FxHashMap<(TemplateId, Vec<Argument>), Option<TypeId>>,
    tags: FxHashMap<(TemplateId, &'a str), u32>,
    fields: FxHashMap<(TemplateId, u32, &'a str), u32>,
    /// Bounded fields of generic types whose own type is fixed, to check even without an instance.
    generic_bounds: Vec<(TemplateId, &'a ast::TypeExpr, TypeId)>,
    /// How many instantiations are under way.
    nesting: usize,
}

impl Unions<'_> {
    pub fn tag(&self, template: TemplateId, name: &str) -> Option<u32> {
        self.tags.get(&(template, name)).copied()
    }

    pub fn field(&self, template: TemplateId, tag: u32, name: &str) -> Option<u32> {
        self.fields.get(&(template, tag, name)).copied()
    }
}

impl<'a> Checker<'a> {
    pub fn declare_types(&mut self, decls: Vec<(Visibility, &'a ast::TypeDecl)>) {
        let decls = self.distinct("type", decls, |decl| &decl.1.name);
        let ids: Vec<_> =
            decls.iter().map(|&(visibility, decl)| self.add_template(visibility, decl)).collect();
        let items: Vec<_> = ids.iter().map(|&id| self.mentions(id)).collect();
        let help = "keep the parts in an indexed value, and link them by `Key` fields";
        let (order, cyclic) =
            order::items(&mut self.errors, E001, "recursive types are not supported", help, &items);
        for name in cyclic {
            if let Some(id) = self.scope().types[name.name.as_str()].meaning {
                self.env.unions.templates[id].broken = true;
            }
        }
        for at in order {
            self.check_template(ids[at], decls[at].0);
        }
    }

    pub fn add_template(&mut self, visibility: Visibility, decl: &'a ast::TypeDecl) -> TemplateId {
        let (id, errors) = (self.env.unions.templates.next_key(), self.errors.len());
        let constructors: Vec<(_, &[_])> = match &decl.body {
            TypeBody::Required => {
                self.require_bindable("type", &decl.name, visibility);
                vec![(&decl.name, &[])]
            }
            TypeBody::Record(fields) => vec![(&decl.name, fields)],
            TypeBody::Union(all) => {
                all.iter().map(|one| (&one.name, one.fields.as_slice())).collect()
            }
        };
        self.distinct("parameter", &decl.generics, |parameter| &parameter.name);
        for (tag, &(name, fields)) in (0..).zip(&constructors) {
            if decl.body != TypeBody::Required {
                self.define_value(name, visibility, Value::Constructor(id, tag));
            }
            self.env.unions.tags.insert((id, &name.name), tag);
            self.distinct("field", fields, |field| &field.name);
            self.env
                .unions
                .fields
                .extend(fields.iter().map(|field| (id, tag, field.name.name.as_str())).zip(0..));
        }
        self.scope().types.insert(&decl.name.name, Entry::new(Some(id), visibility, &decl.name));
        let broken = self.errors.len() > errors;
        self.env.unions.templates.push(Template {
            decl,
            scope: self.cx.scope,
            constructors,
            broken,
        })
    }

    /// A template's name, and the names in its fields and defaults that could be other types.
    fn mentions(&self, id: TemplateId) -> (&'a ast::Ident, Vec<&'a str>) {
        fn walk<'a>(ty: &'a ast::TypeExpr, names: &mut Vec<&'a str>) {
            match &ty.base {
                TypeBase::Product(product) if product.as_path().is_some() => {
                    names_in(product, names)
                }
                TypeBase::Product(_) => {}
                TypeBase::Generic(path, arguments) => {
                    names.push(&path.first().name);
                    arguments.iter().for_each(|argument| walk_argument(argument, names));
                }
            }
        }
        fn walk_argument<'a>(argument: &'a GenericArg, names: &mut Vec<&'a str>) {
            if let GenericArg::Type(ty) = argument {
                walk(ty, names);
            }
        }
        let Template { decl, constructors, .. } = &self.env.unions.templates[id];
        let mut names = Vec::new();
        constructors.iter().flat_map(|one| one.1).for_each(|field| walk(&field.ty, &mut names));
        decl.generics
            .iter()
            .flat_map(|one| &one.default)
            .for_each(|default| walk_argument(default, &mut names));
        let labels = &self.env.scopes[self.cx.scope].indexes;
        names.retain(|name| {
            !labels.contains_key(name) && decl.generics.iter().all(|one| one.name.name != *name)
        });
        (&decl.name, names)
    }

    /// Checks a declaration for any arguments, so that an unused one is checked too.
    fn check_template(&mut self, id: TemplateId, visibility: Visibility) {
        let Template { decl, ref constructors, .. } = self.env.unions.templates[id];
        let fields: Vec<_> = constructors.iter().flat_map(|one| one.1).collect();
        let public = (visibility != Visibility::Private).then_some(&decl.name);
        let cx = Context { public, ..self.template_context(id, &[]) };
        self.within(cx, |this| {
            for parameter in &decl.generics {
                if let Some(default) = &parameter.default {
                    this.argument(parameter, default);
                }
            }
            for field in fields {
                let ty = this.field_type(field);
                if let Some(ty) =
                    ty.filter(|_| !decl.generics.is_empty() && !field.ty.bounds.is_empty())
                {
                    this.env.unions.generic_bounds.push((id, &field.ty, ty));
                }
            }
        });
        if decl.generics.is_empty() {
            self.instantiate(id, Vec::new(), decl.name.span);
        }
    }

    /// The context of a template's fields. Parameters past `arguments` stand for anything.
    pub fn template_context(&self, id: TemplateId, arguments: &[Option<Argument>]) -> Context<'a> {
        let Template { decl, scope, .. } = self.env.unions.templates[id];
        let arguments = arguments.iter().copied().chain(std::iter::repeat(None));
        let generics = decl.generics.iter().map(|one| &one.name).zip(arguments).collect();
        Context { generics, ..Context::new(scope) }
    }

    /// The argument of the generic parameter `name`, if there is such a parameter.
    pub fn generic(&self, name: &ast::Ident) -> Option<Option<Argument>> {
        self.cx
            .generics
            .iter()
            .find(|parameter| parameter.0.name == name.name)
            .inspect(|parameter| self.note(name, parameter.0.span))
            .map(|parameter| parameter.1)
    }

    pub fn wrong_parameter<T>(&mut self, name: &ast::Ident, kind: &str) -> Option<T> {
        let message = format!("parameter `{}` cannot be used here", name.name);
        let help = format!("this place needs a parameter declared as `{kind}`");
        self.fail(E001, name.span, message, help)
    }

    fn field_type(&mut self, field: &ast::FieldDecl) -> Option<TypeId> {
        let ty = self.annotation(&field.ty);
        if self.follows(Rule::IndexedFields, field.ty.span) {
            return ty;
        } else if !field.ty.axes.is_empty() || matches!(self.graph.types[ty?], Type::Indexed(..)) {
            let message = format!("field `{}` cannot be indexed", field.name.name);
            return self.fail(
                E001,
                field.ty.span,
                message,
                format!(
                    "index the whole type, as in `Part[Stage]`; {}",
                    allowed_by_dialect("indexed fields")
                ),
            );
        }
        ty
    }

    /// One entry per parameter: the written argument, or `None` past the last.
    pub fn written_arguments(
        &mut self,
        id: TemplateId,
        written: &[GenericArg],
        span: Span,
    ) -> Option<Vec<Option<Argument>>> {
        let ast::TypeDecl { name, generics, .. } = self.env.unions.templates[id].decl;
        if written.len() > generics.len() {
            let message = format!(
                "`{}` takes {} generic argument(s), not {}",
                name.name,
                generics.len(),
                written.len()
            );
            return self.fail(E001, span, message, "remove the extra arguments");
        }
        let arguments = all(generics
            .iter()
            .zip(written)
            .map(|(parameter, one)| self.argument(parameter, one)))?;
        Some((0..generics.len()).map(|at| arguments.get(at).copied()).collect())
    }

    fn argument(
        &mut self,
        parameter: &ast::GenericParam,
        written: &GenericArg,
    ) -> Option<Argument> {
        let product =
            match written {
                GenericArg::Type(ty) if !ty.bounds.is_empty() => {
                    let help = "put the bounds on the field in the type's declaration";
                    return self.fail(C006, ty.span, "a generic argument cannot have bounds", help);
                }
                GenericArg::Type(ast::TypeExpr {
                    base: TypeBase::Product(product), axes, ..
                }) if axes.is_empty() => Some(product),
                _ => None,
            };
        let name = product.and_then(ast::Monomial::as_path).and_then(ast::Path::as_ident);
        match (parameter.kind, written, product, name) {
            (GenericKind::Type, GenericArg::Type(ty), ..) => {
                self.annotation(ty).map(Argument::Type)
            }
            (GenericKind::Dim, _, Some(product), _) => self.dimension(product).map(Argument::Dim),
            (GenericKind::Nat, GenericArg::Nat(size), ..) => self.nat(size).map(Argument::Nat),
            (GenericKind::Nat, _, Some(product), _) => {
                self.nat(&product.to_expr()).map(Argument::Nat)
            }
            (GenericKind::Index, _, _, Some(name)) => self.named_index(name).map(Argument::Index),
            (GenericKind::Index, GenericArg::Axis(axis), ..) => {
                self.axis(axis).map(Argument::Index)
            }
            (GenericKind::Index, GenericArg::Nat(size), ..) => {
                let count = self.nat(size)?;
                self.nat_index(count, size.span).map(Argument::Index)
            }
            (kind, ..) => {
                let help = format!("`{}` is declared as `{kind:?}`", parameter.name.name);
                self.fail(E001, written.span(), "this generic argument is of the wrong kind", help)
            }
        }
    }

    /// The union of a template and its arguments. Defaults fill in the missing ones.
    pub fn instantiate(
        &mut self,
        id: TemplateId,
        arguments: Vec<Option<Argument>>,
        span: Span,
    ) -> Option<TypeId> {
        if self.env.unions.templates[id].broken {
            return None;
        } else if id.is_min_plus() {
            self.check_cost_type(arguments[0], span)?;
        } else if self.env.unions.nesting > MAX_TYPE_DEPTH {
            self.within_limits(Measure { depth: self.env.unions.nesting, size: 0 }, span)?;
        }
        self.env.unions.nesting += 1;
        let ty = self.with_defaults(id, arguments, span).and_then(|arguments| {
            let key = (id, arguments);
            if let Some(&ty) = self.env.unions.instances.get(&key) {
                return ty;
            }
            let ty = self.new_instance(id, &key.1, span);
            self.env.unions.instances.insert(key, ty);
            ty
        });
        self.env.unions.nesting -= 1;
        ty
    }

    fn with_defaults(
        &mut self,
        id: TemplateId,
        mut arguments: Vec<Option<Argument>>,
        span: Span,
    ) -> Option<Vec<Argument>> {
        let decl = self.env.unions.templates[id].decl;
        for (at, parameter) in decl.generics.iter().enumerate() {
            if arguments[at].is_some() {
                continue;
            }
            let name = &parameter.name.name;
            let Some(default) = &parameter.default else {
                let message = format!("`{}` needs an argument for `{name}`", decl.name.name);
                let help = format!("write the arguments, as in `{}<…>`", decl.name.name);
                return self.fail(E001, span, message, help);
            };
            arguments[at] = self.within(self.template_context(id, &arguments), |this| {
                this.argument(parameter, default)
            });
            if arguments[at].is_none() && self.errors.is_empty() {
                let help = "a default can use only the parameters before it";
                let message = format!("the default of `{name}` has no value");
                self.error(E001, default.span(), message, help);
            }
            arguments[at]?;
        }
        arguments.into_iter().collect()
    }

    fn new_instance(
        &mut self,
        id: TemplateId,
        arguments: &[Argument],
        span: Span,
    ) -> Option<TypeId> {
        if self.env.unions.instances.len() >= MAX_INSTANCES {
            let help =
                format!("the limit is {MAX_INSTANCES}, counting each list of generic arguments");
            return self.fail(E001, span, "the program has too many types", help);
        }
        let declared = self.env.unions.templates[id].constructors.clone();
        let cx =
            self.template_context(id, &arguments.iter().copied().map(Some).collect::<Vec<_>>());
        let constructors = self.within(cx, |this| {
            all(declared.iter().map(|(name, fields)| {
                let fields = all(fields.iter().map(|field| {
                    Some(Field {
                        name: field.name.name.clone(),
                        ty: this.field_type(field)?,
                        bounds: Bounds::default(),
                    })
                }))?;
                Some(Constructor { name: name.name.clone(), fields })
            }))
        })?;
        let union =
            self.add_union(Union { name: self.instance_name(id, arguments), constructors }, span)?;
        self.env.unions.origins.insert(union, (id, arguments.to_vec()));
        Some(self.graph.types.intern(Type::Union(union)))
    }

    /// Adds a union to the graph, if it is within the limits.
    pub fn add_union(&mut self, union: Union, span: Span) -> Option<UnionId> {
        let mut measure = Measure { depth: 1, size: u64::from(union.constructors.len() > 1) };
        for field in union.fields() {
            let Measure { depth, size } = self.measure(field.ty);
            measure = Measure {
                depth: measure.depth.max(depth + 1),
                size: measure.size.saturating_add(size),
            };
        }
        measure.size = measure.size.max(1);
        self.within_limits(measure, span)?;
        let id = self.graph.types.unions.push(union);
        self.env.unions.measures[id] = measure;
        Some(id)
    }

    fn instance_name(&self, id: TemplateId, arguments: &[Argument]) -> String {
        let (types, name) = (&self.graph.types, &self.env.unions.templates[id].decl.name.name);
        let arguments = arguments.iter().map(|argument| match *argument {
            Argument::Dim(dim) => types.dims.name(dim),
            Argument::Index(index) => types.index_name(index),
            Argument::Nat(value) => value.to_string(),
            Argument::Type(ty) => types.name(ty),
        });
        match arguments.collect::<Vec<_>>().join(", ") {
            list if list.is_empty() => name.clone(),
            list if list.len() > MAX_NAME_LENGTH => format!("{name}<…>"),
            list => format!("{name}<{list}>"),
        }
    }

    /// Checks the bounds of every union's fields. They may read consts, so this comes last.
    pub fn check_field_bounds(&mut self) {
        for (id, annotation, ty) in std::mem::take(&mut self.env.unions.generic_bounds) {
            let cx = self.template_context(id, &[]);
            self.within(cx, |this| this.bounds(this.cx.scope, annotation, ty));
        }
        let mut next = 0;
        // A bound may itself instantiate a type.
        while next < self.graph.types.unions.len() as u32 {
            let union = UnionId::from_u32(next);
            next += 1;
            let Some(&(id, ref arguments)) = self.env.unions.origins.get(&union) else { continue };
            let arguments: Vec<_> = arguments.iter().copied().map(Some).collect();
            let Template { scope, ref constructors, .. } = self.env.unions.templates[id];
            for (tag, (_, fields)) in constructors.clone().into_iter().enumerate() {
                for (at, field) in fields.iter().enumerate() {
                    let ty = self.graph.types[union].constructors[tag].fields[at].ty;
                    let cx = self.template_context(id, &arguments);
                    let bounds = self.within(cx, |this| this.bounds(scope, &field.ty, ty));
                    self.graph.types.unions[union].constructors[tag].fields[at].bounds = bounds;
                }
            }
        }
    }
}
