//! Type annotations and their bounds.

use gcl_graph::dialect::Rule;
use gcl_graph::display::format_number;
use gcl_graph::types::{IndexId, IndexKind, Type, TypeId};
use gcl_graph::{Bound, Bounds, ExprId, ExprKind, Function};
use gcl_runtime::time::{self, Scale};
use gcl_syntax::ast::{self, TypeBase, UnaryOp, Visibility};
use gcl_syntax::{Code::*, Span};

use crate::checker::dialect::allowed_by_dialect;
use crate::checker::names::Kind;
use crate::checker::resolve::scope::ScopeId;
use crate::checker::resolve::unions::Argument;
use crate::checker::typing::expr::Want;
use crate::checker::{Checker, Context, all};
use crate::{MAX_ELEMENTS, MAX_TYPE_DEPTH};

/// How large the values of a type are.
#[derive(Clone, Copy, Default)]
pub(crate) struct Measure {
    /// Axes and unions nested in one another.
    pub depth: usize,
    /// Numbers, flags and tags in one value.
    pub size: u64,
}

/// The name between `<` and `>`, if that is all there is.
pub(super) fn lone_path(written: &[ast::GenericArg]) -> Option<&ast::Path> {
    let [ast::GenericArg::Type(ty)] = written else { return None };
    let TypeBase::Product(product) = &ty.base else { return None };
    product.as_path().filter(|_| ty.axes.is_empty() && ty.bounds.is_empty())
}

impl<'a> Checker<'a> {
    /// Runs `work` on the signature of the item `name`.
    pub fn signature<T>(
        &mut self,
        name: &'a ast::Ident,
        visibility: Visibility,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let public = (visibility != Visibility::Private).then_some(name);
        let outer = std::mem::replace(&mut self.cx.public, public);
        let result = work(self);
        self.cx.public = outer;
        result
    }

    /// The type that an annotation denotes. Its bounds are left to [`Self::bounds`].
    pub fn annotation(&mut self, ty: &ast::TypeExpr) -> Option<TypeId> {
        let element = match &ty.base {
            TypeBase::Product(product) => match product.as_path() {
                Some(path) => self.named_type(path),
                None => self.dimension(product).map(|dim| self.scalar(dim)),
            },
            TypeBase::Generic(path, arguments) => self.generic_type(path, arguments),
        };
        let axes = all(ty.axes.iter().map(|axis| self.axis(axis)));
        self.indexed(&axes?, element?, ty.span)
    }

    fn named_type(&mut self, path: &ast::Path) -> Option<TypeId> {
        let name = &self.item_name(path)?;
        if let Some(argument) = self.generic(name) {
            return match argument? {
                Argument::Type(ty) => Some(ty),
                Argument::Dim(dim) => Some(self.scalar(dim)),
                Argument::Index(index) if self.has_labels(index) => {
                    Some(self.graph.types.intern(Type::Key(index)))
                }
                Argument::Index(_) | Argument::Nat(_) => self.wrong_parameter(name, "Type"),
            };
        }
        enum Found {
            Labels,
            Union,
            StandIn(Option<TypeId>),
            Dimension,
        }
        let text = name.name.as_str();
        let places = self.scope_chain().map(|scope| (scope, text));
        let found = places.chain(self.split_joined(text)).find_map(|(scope, text)| {
            if scope
                .indexes
                .get(text)
                .is_some_and(|entry| entry.meaning.is_none_or(|index| self.has_labels(index)))
            {
                Some(Found::Labels)
            } else if let Some(entry) = scope.stand_ins.get(text) {
                Some(Found::StandIn(entry.meaning))
            } else if scope.types.contains_key(text) {
                Some(Found::Union)
            } else {
                scope.dims.contains_key(text).then_some(Found::Dimension)
            }
        });
        if found.is_none() && matches!(text, "Int" | "Bool" | "Datetime") {
            self.note_builtin(name, Kind::Type);
        }
        match (found, text) {
            (Some(Found::Labels), _) => {
                self.named_index(name).map(|index| self.graph.types.intern(Type::Key(index)))
            }
            (Some(Found::StandIn(ty)), _) => {
                self.lookup(|s| &s.stand_ins, name);
                ty
            }
            (Some(Found::Union), _) => self.generic_type(path, &[]),
            (Some(Found::Dimension), _) => {
                self.mention(|s| &s.dims, name)?.map(|dim| self.scalar(dim))
            }
            (None, "Complex") => self.complex_annotation(&[], name.span),
            (None, "Int") => Some(TypeId::INT),
            (None, "Bool") => Some(TypeId::BOOL),
            (None, "Datetime") => Some(self.graph.types.intern(Type::Datetime(Scale::Utc))),
            (None, _) => {
                let fallback = match self.find(|s| &s.indexes, text) {
                    Some(_) => "a range index is no type; use its dimension, or `Key<…>`",
                    None => "declare it with `dim`, `type` or `index`",
                };
                let known = self
                    .scope_chain()
                    .flat_map(|s| s.dims.keys().chain(s.types.keys()).chain(s.indexes.keys()));
                let help = self.errors.hint(
                    text,
                    known.copied().chain(["Int", "Bool", "Datetime"]),
                    fallback,
                );
                self.fail(D004, name.span, format!("unknown dimension or type `{text}`"), help)
            }
        }
    }

    fn generic_type(&mut self, path: &ast::Path, written: &[ast::GenericArg]) -> Option<TypeId> {
        let name = &self.item_name(path)?;
        match (self.mention(|s| &s.types, name), name.name.as_str()) {
            (Some(template), _) => {
                let arguments = self.written_arguments(template?, written, name.span)?;
                self.instantiate(template?, arguments, name.span)
            }
            (None, "Datetime") => {
                self.note_builtin(name, Kind::Type);
                self.datetime_type(written, name.span)
            }
            (None, "Key") => {
                self.note_builtin(name, Kind::Type);
                let index = self.key_axis(written, name.span)?;
                Some(self.graph.types.intern(Type::Key(index)))
            }
            (None, "Complex") => {
                self.note_builtin(name, Kind::Type);
                self.complex_annotation(written, name.span)
            }
            (None, text) => {
                let help = self.hint_in(
                    |s| &s.types,
                    text,
                    "only a `type` declared with `<…>` takes arguments",
                );
                self.fail(S002, name.span, format!("unknown generic type `{text}`"), help)
            }
        }
    }

    /// `Datetime<SCALE>`.
    pub fn datetime_type(&mut self, written: &[ast::GenericArg], span: Span) -> Option<TypeId> {
        let path = lone_path(written);
        let scale = self.time_scale(path, written.last().map_or(span, ast::GenericArg::span))?;
        Some(self.graph.types.intern(Type::Datetime(scale)))
    }

    /// The time scale at `span`; `path` is absent if something other than a name stands there.
    pub fn time_scale(&mut self, path: Option<&ast::Path>, span: Span) -> Option<Scale> {
        let name = path.map(ToString::to_string);
        name.as_deref().and_then(Scale::from_name).or_else(|| {
            let message = match name {
                Some(name) => format!("unknown time scale `{name}`"),
                None => "the name of one time scale is needed here".to_owned(),
            };
            let names: Vec<_> = Scale::ALL.iter().map(|scale| scale.name()).collect();
            self.fail(D001, span, message, format!("the scales are {}", names.join(", ")))
        })
    }

    pub fn has_labels(&self, index: IndexId) -> bool {
        matches!(self.graph.types[index].kind, IndexKind::Named(_))
    }

    /// `element[axes]`, if that is within the limits.
    pub fn indexed(&mut self, axes: &[IndexId], element: TypeId, span: Span) -> Option<TypeId> {
        let ty = axes
            .iter()
            .rfold(element, |inner, &index| self.graph.types.intern(Type::Indexed(index, inner)));
        self.within_limits(self.measure(ty), span).map(|()| ty)
    }

    pub fn measure(&self, ty: TypeId) -> Measure {
        let types = &self.graph.types;
        let (axes, element) = types.axes(ty);
        let inner = match types[element] {
            Type::Union(union) => self.env.unions.measures[union],
            _ => Measure { depth: 0, size: 1 },
        };
        let size = axes
            .iter()
            .fold(inner.size, |size, &index| size.saturating_mul(types[index].size.into()));
        Measure { depth: inner.depth + axes.len(), size }
    }

    pub fn within_limits(&mut self, measure: Measure, span: Span) -> Option<()> {
        if measure.depth > MAX_TYPE_DEPTH {
            let help = format!("the limit is {MAX_TYPE_DEPTH} levels of axes and fields");
            self.fail(E001, span, "this type is nested too deeply", help)
        } else if measure.size > MAX_ELEMENTS {
            let help = format!("the limit is {MAX_ELEMENTS} numbers in one value");
            self.fail(E001, span, "values of this type are too large", help)
        } else {
            Some(())
        }
    }

    /// Checks the bounds written in `annotation`, which denotes `ty` in `scope`.
    pub fn bounds(&mut self, scope: ScopeId, annotation: &ast::TypeExpr, ty: TypeId) -> Bounds {
        let mut bounds = Bounds::default();
        let element = self.graph.types.element(ty);
        if annotation.bounds.is_empty() || element == TypeId::ERROR {
            return bounds;
        }
        let is_datetime = matches!(self.graph.types[element], Type::Datetime(_));
        let takes_bounds = matches!(self.graph.types[element], Type::Scalar(_) | Type::Int)
            || (is_datetime && self.follows(Rule::DatetimeBounds, annotation.span));
        if !takes_bounds {
            let message = format!("{} cannot have bounds", self.graph.types.name(element));
            let mut help = "only scalars and Int take `min` and `max`".to_owned();
            if is_datetime {
                help = format!("{help}; {}", allowed_by_dialect("bounds on a `Datetime`"));
            }
            self.error(C004, annotation.span, message, help);
            return bounds;
        }
        for written in self.distinct("bound", &annotation.bounds, |bound| &bound.name) {
            let generics = self.cx.generics.clone();
            let cx = Context { constant: Some("a bound"), generics, ..Context::new(scope) };
            let bound = self.within(cx, |this| this.bound(&written.value, element));
            *(if written.name.name == "min" { &mut bounds.min } else { &mut bounds.max }) = bound;
        }
        bounds
    }

    fn bound(&mut self, written: &ast::Expr, element: TypeId) -> Option<Bound> {
        let (limit, span) = (self.expr(written, Want::ANY)?, written.span);
        let text = self.literal_text(written, limit);
        let expr = match (element, self.graph[limit].ty) {
            (TypeId::FLOAT, TypeId::INT) => self.push(
                ExprKind::Call { function: Function::ToFloat, args: vec![limit] },
                element,
                span,
            )?,
            (TypeId::INT, TypeId::FLOAT) => limit,
            (TypeId::INT, ty) if matches!(self.graph.types[ty], Type::Scalar(_)) => {
                self.fail(C005, span, "a bound on Int cannot have a unit", "write a plain number")?
            }
            _ => self.require(limit, element, C002, "this bound")?,
        };
        Some(Bound { expr, text, span })
    }

    /// A literal, possibly negated, as messages show it. `checked` is its typed form.
    fn literal_text(&self, written: &ast::Expr, checked: ExprId) -> Option<String> {
        match (&written.unparenthesised().kind, &self.graph[checked].kind) {
            (_, ExprKind::Datetime(Ok(instant))) => {
                match self.graph.types[self.graph[checked].ty] {
                    Type::Datetime(scale) => Some(time::format(*instant, scale)),
                    _ => None,
                }
            }
            (ast::ExprKind::Int(value), _) => Some(value.to_string()),
            (ast::ExprKind::Float(value), _) => Some(format_number(*value)),
            (ast::ExprKind::Quantity(quantity), _) => {
                Some(self.written_display(checked)?.unit()?.attach(format_number(quantity.value)))
            }
            (ast::ExprKind::Unary(..), ExprKind::Float(_)) => {
                self.literal_text(&self.signed_literal(written.unparenthesised())?, checked)
            }
            (ast::ExprKind::Unary(UnaryOp::Neg, written), ExprKind::Neg(checked)) => {
                Some(format!("-{}", self.literal_text(written, *checked)?))
            }
            _ => None,
        }
    }
}
