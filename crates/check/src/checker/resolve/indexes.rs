//! Index declarations, axes and labels.

mod coordinates;

use gcl_graph::dim::DimId;
use gcl_graph::types::{Index, IndexId, IndexKind, Range, Spacing};
use gcl_graph::{ExprId, LocalId};
use gcl_syntax::ast::{
    self, AxisKind, BinaryOp, ExprKind, IndexDef, RangeForm, UnaryOp, Visibility,
};
use gcl_syntax::{Code, Code::*, Span};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::MAX_ELEMENTS;
use crate::checker::Checker;
use crate::checker::resolve::annotation::lone_path;
use crate::checker::resolve::scope::{Entry, ScopeId};
use crate::checker::resolve::unions::Argument;

/// What the checker knows of indexes beyond the graph.
#[derive(Default)]
pub(crate) struct Indexes<'a> {
    labels: FxHashMap<(IndexId, &'a str), u32>,
    /// The defining scope of each `pub(bind)` index.
    bindable: FxHashMap<IndexId, ScopeId>,
    /// Stand-ins for required indexes. Their labels are unknown, so any label is taken on trust.
    pub unbound: FxHashSet<IndexId>,
    /// The keys that `for` and `unfold` bind.
    pub variables: FxHashSet<LocalId>,
    /// The key behind each mention of such a variable that stands for its number.
    pub read_as_number: FxHashMap<ExprId, ExprId>,
}

impl<'a> Checker<'a> {
    pub fn declare_indexes(&mut self, decls: Vec<(Visibility, &'a ast::IndexDecl)>) {
        for (visibility, decl) in self.distinct("index", decls, |decl| &decl.1.name) {
            let index = self.define_index(visibility, decl);
            if let (Some(index), Visibility::PubBind) = (index, visibility) {
                self.env.indexes.bindable.insert(index, self.cx.scope);
            }
            self.scope().indexes.insert(&decl.name.name, Entry::new(index, visibility, &decl.name));
        }
    }

    fn define_index(
        &mut self,
        visibility: Visibility,
        decl: &'a ast::IndexDecl,
    ) -> Option<IndexId> {
        let (id, name) = (self.graph.types.indexes.next_key(), &decl.name);
        let (size, kind) = match &decl.def {
            IndexDef::Labels(labels) => {
                let labels = self.distinct("label", labels, |label| label);
                self.note_labels(id, &labels);
                self.env
                    .indexes
                    .labels
                    .extend(labels.iter().map(|label| (id, label.name.as_str())).zip(0..));
                (
                    labels.len() as u32,
                    IndexKind::Named(labels.iter().map(|label| label.name.clone()).collect()),
                )
            }
            IndexDef::Range(def) => self.range(def)?,
            IndexDef::Rows(call) => return self.rows(call),
            IndexDef::Required(dim) => {
                self.require_bindable("index", name, visibility);
                let kind = match dim {
                    Some(dim) => {
                        let dim = self.signature(name, visibility, |this| this.dimension(dim))?;
                        let spacing = Spacing::Step(1.0);
                        IndexKind::Range(Range {
                            start: 0.0,
                            spacing,
                            dim,
                            unit: None,
                            sense: Default::default(),
                        })
                    }
                    None => IndexKind::Named(vec!["_".to_owned()]),
                };
                self.env.indexes.unbound.insert(id);
                self.graph.unbound_indexes.push((name.name.clone(), name.span));
                (1, kind)
            }
        };
        Some(self.graph.types.indexes.push(Index { name: name.name.clone(), size, kind }))
    }

    fn range(&mut self, def: &ast::RangeDef) -> Option<(u32, IndexKind)> {
        if def.form != RangeForm::LinspaceStep {
            return self.coordinates(def);
        }
        let [start, end] =
            [&def.start, &def.end].map(|expr| self.axis_end(expr, Self::range_limit));
        let step = self.axis_step(&def.spacing, Self::range_limit);
        let ((start, dim), (end, end_dim), (step, step_dim)) = (start?, end?, step?);
        for (other, span) in [(end_dim, def.end.span), (step_dim, def.spacing.span)] {
            let message = |a: &str, b: &str| format!("`linspace` mixes {a} and {b}");
            self.same_dimension(I006, message, (def.start.span, dim), (span, other))?;
        }
        if start > end {
            let message = "`linspace` starts after its end";
            let help = "write the smaller limit first";
            return self.fail(I007, def.span, message, help);
        } else if step <= 0.0 {
            let message = "the step is not positive";
            let help = "use a step above zero";
            return self.fail(I007, def.spacing.span, message, help);
        }
        let steps = (end - start) / step;
        // The slack keeps an end that rounding has put just short of a whole step.
        let count = (steps + 1e-9 * steps.max(1.0)).floor() + 1.0;
        let size = self.index_size(count as u64, def.span)?;
        let signed = self.signed_literal(def.start.unparenthesised());
        let (unit, sense) = match &signed.as_ref().unwrap_or(def.start.unparenthesised()).kind {
            ExprKind::Quantity(quantity) => {
                self.unit(&quantity.unit).map(|unit| (Some(unit.display), unit.sense))?
            }
            _ => Default::default(),
        };
        let range = Range { start, spacing: Spacing::Step(step), dim, unit, sense };
        if !range.coordinate(size - 1).is_finite() {
            let message = "the last coordinate is infinite";
            let help = "use a smaller end";
            return self.fail(E001, def.span, message, help);
        }
        Some((size, IndexKind::Range(range)))
    }

    /// An argument of `linspace`, in SI.
    fn range_limit(&mut self, expr: &ast::Expr) -> Option<(f64, DimId)> {
        match &expr.unparenthesised().kind {
            ExprKind::Float(value) => Some((*value, DimId::ONE)),
            ExprKind::Unary(UnaryOp::Neg, inner) => {
                self.range_limit(inner).map(|(value, dim)| (-value, dim))
            }
            ExprKind::Quantity(quantity) => {
                let unit = self.unit(&quantity.unit)?;
                if !unit.display.notation.is_linear() {
                    return self.not_on_an_axis(&unit, expr.span);
                }
                match unit.display.to_si(quantity.value) {
                    value if value.is_finite() => Some((value, unit.dim)),
                    _ => self.fail(
                        E001,
                        expr.span,
                        "this quantity is infinite in SI",
                        "use a smaller number",
                    ),
                }
            }
            _ => self.fail(
                E001,
                expr.span,
                "`linspace` takes float literals",
                "write one such as `0.5 s` or `-1.0`",
            ),
        }
    }

    fn index_size(&mut self, size: u64, span: Span) -> Option<u32> {
        match size {
            0 => self.fail(E001, span, "an index cannot be empty", "use a size of at least 1"),
            1..=MAX_ELEMENTS => Some(size as u32),
            _ => self.fail(
                E001,
                span,
                "this index is too large",
                format!("the limit is {MAX_ELEMENTS} positions"),
            ),
        }
    }

    pub fn axis(&mut self, axis: &ast::Axis) -> Option<IndexId> {
        match &axis.kind {
            AxisKind::Named(path) => {
                let name = &self.item_name(path)?;
                self.named_index(name)
            }
            AxisKind::Sized(_, size) => {
                let size = self.nat(size)?;
                self.nat_index(size, axis.span)
            }
        }
    }

    /// The axis in `Key<…>`.
    pub fn key_axis(&mut self, written: &[ast::GenericArg], span: Span) -> Option<IndexId> {
        let axis = match written {
            [ast::GenericArg::Axis(axis)] => Some(axis.clone()),
            [ast::GenericArg::Type(ty)] => lone_path(written)
                .map(|path| ast::Axis { kind: AxisKind::Named(path.clone()), span: ty.span }),
            _ => None,
        };
        let help = "write `Key<Index>` or `Key<Fin(3)>`";
        let axis = axis.or_else(|| self.fail(E001, span, "`Key` takes one axis", help))?;
        self.axis(&axis)
    }

    pub fn nat_index(&mut self, size: u64, span: Span) -> Option<IndexId> {
        self.index_size(size, span).map(|size| self.graph.types.nat(size))
    }

    pub fn named_index(&mut self, name: &ast::Ident) -> Option<IndexId> {
        if let Some(argument) = self.generic(name) {
            return match argument? {
                Argument::Index(index) => Some(index),
                Argument::Nat(size) => self.nat_index(size, name.span),
                Argument::Dim(_) | Argument::Type(_) => self.wrong_parameter(name, "Index"),
            };
        }
        self.mention(|s| &s.indexes, name).unwrap_or_else(|| {
            let fallback = format!("declare it, as in `index {} = {{ A, B }};`", name.name);
            let help = self.hint_in(|s| &s.indexes, &name.name, &fallback);
            self.fail(I001, name.span, format!("unknown index `{}`", name.name), help)
        })
    }

    /// Evaluates a type-level natural number.
    pub fn nat(&mut self, expr: &ast::Expr) -> Option<u64> {
        let help = "a size is built from whole numbers and `Nat` parameters with `+` and `*`";
        match &expr.unparenthesised().kind {
            ExprKind::Int(value) => Some(value.unsigned_abs()),
            ExprKind::Name(path) => match path.as_ident().and_then(|name| self.generic(name)) {
                Some(Some(Argument::Nat(value))) => Some(value),
                Some(Some(_)) => self.wrong_parameter(path.first(), "Nat"),
                Some(None) => None,
                None => self.fail(I001, expr.span, format!("unknown size `{path}`"), help),
            },
            ExprKind::Chain(first, links) => {
                links.iter().try_fold(self.nat(first)?, |left, link| {
                    let result = match link.op {
                        BinaryOp::Add => left.checked_add(self.nat(&link.operand)?),
                        BinaryOp::Mul => left.checked_mul(self.nat(&link.operand)?),
                        op => self.fail(
                            E001,
                            link.op_span,
                            format!("a size cannot use `{}`", op.symbol()),
                            help,
                        )?,
                    };
                    result.or_else(|| {
                        self.fail(E001, expr.span, "this size overflows", "use a smaller one")
                    })
                })
            }
            _ => self.fail(E001, expr.span, "this is not a size", help),
        }
    }

    /// The position of a label written in the source. An unknown one is reported under `code`.
    pub fn label(&mut self, index: IndexId, label: &ast::Ident, code: Code) -> Option<u32> {
        if self.cx.irreplaceable && self.env.indexes.bindable.get(&index) == Some(&self.cx.scope) {
            // Once is enough for a declaration.
            self.cx.irreplaceable = false;
            let name = &self.graph.types[index].name;
            let message =
                format!("`{name}.{}` would not exist if `{name}` were rebound", label.name);
            let help = "labels of a `pub(bind)` index belong in param defaults and private asserts";
            self.error(V004, label.span, message, help);
        }
        self.note_label(index, label);
        if let Some(position) = self.env.indexes.labels.get(&(index, label.name.as_str())) {
            return Some(*position);
        }
        let help = match &self.graph.types[index].kind {
            IndexKind::Named(_) if self.env.indexes.unbound.contains(&index) => return Some(0),
            IndexKind::Named(labels) => self.errors.hint_among(
                &label.name,
                labels.iter().map(String::as_str),
                "its labels are",
            ),
            IndexKind::Range(_) | IndexKind::Nat => {
                "only a named index has labels; use `for`".to_owned()
            }
        };
        let message =
            format!("index `{}` has no label `{}`", self.graph.types.index_name(index), label.name);
        self.fail(code, label.span, message, help)
    }

    /// The position of a bare or qualified label that must belong to `index`.
    pub fn label_of(&mut self, index: IndexId, path: &ast::Path, code: Code) -> Option<u32> {
        match self.join_module(path).segments.as_slice() {
            [label] => self.label(index, label, code),
            [qualifier, label] => match self.named_index(qualifier)? {
                written if written == index => self.label(index, label, code),
                written => self.wrong_index(path.span(), index, written),
            },
            _ => self.overqualified(path),
        }
    }

    pub fn wrong_index<T>(&mut self, span: Span, wanted: IndexId, found: IndexId) -> Option<T> {
        let [wanted, found] = [wanted, found].map(|index| self.graph.types.index_name(index));
        let message = format!("expected a key of index `{wanted}`, found one of `{found}`");
        self.fail(I005, span, message, format!("use a label or loop variable of `{wanted}`"))
    }

    /// The index that has `label`, for hints.
    pub fn index_with_label(&self, label: &str) -> Option<&str> {
        let mut indexes = self.graph.types.indexes.iter();
        indexes
            .find(|(id, _)| self.env.indexes.labels.contains_key(&(*id, label)))
            .map(|(_, index)| index.name.as_str())
    }
}
