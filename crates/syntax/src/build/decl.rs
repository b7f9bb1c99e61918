//! Declarations, with their attributes and visibility.

use super::{Builder, Children, Pair, Result, error, hinted};
use crate::ast::{
    AssertDecl, Attribute, AttributeArg, DagDecl, Decl, DeclKind, DimDecl, DimDef, ExprKind,
    IndexDecl, IndexDef, Key, MarkKind, RangeDef, RangeForm, Slot, Tolerance, UnitDecl, UnitDef,
    ValueDecl, ValueKind, Visibility,
};
use crate::parse::Rule;
use crate::scan::code_tokens;
use crate::{Code::*, Span};

impl Builder<'_> {
    pub fn decl(&mut self, pair: Pair) -> Result<Decl> {
        let mut span = self.span(&pair);
        let mut parts = Children::of(pair);
        let attributes = self.each(parts.many(Rule::attribute), Self::attribute)?;
        let (mut visibility, marker_span) =
            self.visibility(&mut parts).unwrap_or((Visibility::Private, span));
        let body = parts.one();
        if body.clone().into_inner().next_back().is_some_and(|p| p.as_rule() == Rule::no_semicolon)
        {
            span.end = self.end_without_semicolon(span)?;
        }
        let bindable =
            matches!(body.as_rule(), Rule::dim_decl | Rule::index_decl | Rule::type_decl);
        if visibility == Visibility::PubBind && !bindable {
            return Err(not_bindable(marker_span));
        }
        let kind = match body.as_rule() {
            Rule::values => self.values(body, (visibility, marker_span))?,
            Rule::dim_decl => DeclKind::Dim(self.dim_decl(body)?),
            Rule::unit_decl => DeclKind::Unit(self.unit_decl(body)?),
            Rule::index_decl => DeclKind::Index(self.index_decl(body)?),
            Rule::type_decl => DeclKind::Type(self.type_decl(body)?),
            Rule::assert_decl => DeclKind::Assert(self.assert_decl(body)?),
            Rule::dag_decl => {
                let mut parts = Children::after_keyword(body);
                let name = self.ident(parts.one());
                DeclKind::Dag(DagDecl { name, decls: self.each(parts, Self::decl)? })
            }
            Rule::import_decl => DeclKind::Import(self.import(body, visibility)?),
            Rule::include_decl => DeclKind::Include(self.include(body, visibility)?),
            Rule::plot_decl => DeclKind::Plot(self.plot(body)?),
            Rule::figure_decl => DeclKind::Figure(self.composition(body)?),
            Rule::layer_decl => DeclKind::Layer(self.composition(body)?),
            rule => unreachable!("{rule:?} is not a declaration"),
        };
        if let DeclKind::Multi(_) = kind {
            visibility = Visibility::Private;
            if let Some(attribute) = attributes.first() {
                return Err(error(P001, attribute.span, "a multi-declaration takes no attributes"));
            }
        }
        Ok(Decl { attributes, visibility, kind, span })
    }

    /// Where a declaration that lacks its `;` ends, which must be at a `}`.
    fn end_without_semicolon(&self, span: Span) -> Result<u32> {
        let (start, end) = (span.start as usize, span.end as usize);
        let last = code_tokens(&self.text[..end], start).last().expect("a declaration has tokens");
        let gap = Span::new(self.file, last.range().end..last.range().end);
        if last.text == "}" {
            return Ok(gap.end);
        }
        let code = if end == self.text.len() { P002 } else { P001 };
        let error = hinted(code, gap, "expected `;`", "add `;` at the end of the declaration");
        Err(Box::new(error.with_insertion(gap.range().end, ";")))
    }

    fn visibility(&self, parts: &mut Children) -> Option<(Visibility, Span)> {
        let mut words = Children::of(parts.optional(Rule::visibility)?);
        let span = self.span(&words.one());
        Some((if words.next().is_some() { Visibility::PubBind } else { Visibility::Pub }, span))
    }

    pub(super) fn attribute(&mut self, pair: Pair) -> Result<Attribute> {
        let span = self.span(&pair);
        let mut parts = Children::of(pair);
        let name = self.ident(parts.one());
        Ok(Attribute { name, args: self.each(parts, Self::attribute_arg)?, span })
    }

    fn attribute_arg(&mut self, pair: Pair) -> Result<AttributeArg> {
        let span = self.span(&pair);
        Ok(match pair.as_rule() {
            Rule::position => AttributeArg::Key(self.key(pair)?),
            Rule::attribute_group => {
                AttributeArg::Group(self.each(pair.into_inner(), Self::attribute_arg)?, span)
            }
            _ => {
                let expr = self.expr(pair)?;
                match expr.kind {
                    ExprKind::Name(path) => AttributeArg::Key(Key::Label(path)),
                    ExprKind::Call(call) => AttributeArg::Call(*call),
                    _ => AttributeArg::Other(expr),
                }
            }
        })
    }

    fn values(&mut self, pair: Pair, first_marker: (Visibility, Span)) -> Result<DeclKind> {
        let mut parts = Children::of(pair);
        let mut slots = Vec::new();
        let mut marker = Some(first_marker).filter(|marker| marker.0 != Visibility::Private);
        let mut public = Vec::new();
        while let Some(slot) = parts.optional(Rule::slot) {
            public.extend(marker.map(|(_, span)| span));
            slots.push(self.slot(slot, marker)?);
            marker = self.visibility(&mut parts);
        }
        let value = parts.optional(Rule::expr).or_else(|| parts.optional(Rule::todo));
        if slots.len() > 1 {
            for span in public {
                self.mark(MarkKind::PubInMulti, "`pub` in a multi-declaration", span);
            }
            return Ok(DeclKind::Multi(self.multi(slots, value.unwrap_or_else(|| parts.one()))?));
        }
        let Slot { kind, name, ty, span, .. } = slots.remove(0);
        let value = value.map(|value| self.atom(value)).transpose()?;
        match &value {
            None if kind != ValueKind::Param => {
                let help = "add `= …`; only a param may be left without a value";
                return Err(hinted(P001, span, "this node has no value", help));
            }
            Some(value) if kind != ValueKind::Node && matches!(value.kind, ExprKind::Todo(_)) => {
                return Err(error(P001, value.span, "only a `node` may be left as `todo`"));
            }
            _ => {}
        }
        Ok(DeclKind::Value(ValueDecl { kind, name, ty, value }))
    }

    fn slot(&mut self, pair: Pair, marker: Option<(Visibility, Span)>) -> Result<Slot> {
        let mut parts = Children::of(pair);
        let keyword = parts.one();
        let kind = match keyword.as_rule() {
            Rule::kw_param => ValueKind::Param,
            Rule::kw_node => ValueKind::Node,
            _ => ValueKind::Const,
        };
        let visibility = match marker {
            None => Visibility::Private,
            Some((Visibility::PubBind, span)) => return Err(not_bindable(span)),
            Some((_, span)) if kind == ValueKind::Param => {
                let help = "remove `pub`: params are always visible";
                return Err(hinted(P001, span, "a param cannot be marked `pub`", help));
            }
            Some((visibility, _)) => visibility,
        };
        parts.optional(Rule::kw_node);
        let name = self.ident(parts.one());
        let ty = self.type_expr(parts.one())?;
        let span = self.span(&keyword).to(ty.span);
        Ok(Slot { visibility, kind, name, ty, extra_axis: None, span })
    }

    fn dim_decl(&mut self, pair: Pair) -> Result<DimDecl> {
        let mut parts = Children::of(pair);
        let is_base = parts.optional(Rule::kw_base).is_some();
        parts.optional(Rule::kw_dim);
        let name = self.ident(parts.one());
        let def = match parts.optional(Rule::monomial) {
            Some(product) => DimDef::Derived(self.dimension(product)?),
            None if is_base => DimDef::Base,
            None => DimDef::Required,
        };
        Ok(DimDecl { name, def })
    }

    fn unit_decl(&mut self, pair: Pair) -> Result<UnitDecl> {
        let mut parts = Children::of(pair);
        let is_const = parts.one().as_rule() == Rule::kw_const;
        parts.optional(Rule::kw_unit);
        let name = self.ident(parts.one());
        let dim = self.dimension(parts.one())?;
        if parts.optional(Rule::semicolon).is_some() {
            return Ok(UnitDecl { is_const, name, dim, def: None });
        }
        let scale = self.atom(parts.one())?;
        let unit = parts.optional(Rule::monomial).map(|unit| self.unit(unit)).transpose()?;
        Ok(UnitDecl { is_const, name, dim, def: Some(UnitDef { scale, unit }) })
    }

    fn index_decl(&mut self, pair: Pair) -> Result<IndexDecl> {
        let mut parts = Children::after_keyword(pair);
        let name = self.ident(parts.one());
        self.index_names.insert(name.name.clone());
        let def = parts.one();
        let def = match def.as_rule() {
            Rule::labels => IndexDef::Labels(def.into_inner().map(|p| self.ident(p)).collect()),
            Rule::range_def => IndexDef::Range(Box::new(self.range_def(def)?)),
            Rule::rows_def => IndexDef::Rows(self.rows_def(def)?),
            Rule::monomial => IndexDef::Required(Some(self.dimension(def)?)),
            _ => IndexDef::Required(None),
        };
        Ok(IndexDecl { name, def })
    }

    fn range_def(&mut self, pair: Pair) -> Result<RangeDef> {
        let span = self.span(&pair);
        let mut parts = Children::of(pair);
        let function = parts.one().as_rule();
        let (start, end) = (self.expr(parts.one())?, self.expr(parts.one())?);
        let (form, kind, what) = match (function, parts.one().as_rule()) {
            (Rule::kw_linspace, Rule::kw_step) => {
                (RangeForm::LinspaceStep, MarkKind::BaseOnly, "`linspace` with `step:`")
            }
            (Rule::kw_linspace, _) => {
                (RangeForm::LinspacePoints, MarkKind::Later, "`linspace` with `points:`")
            }
            (_, Rule::kw_step) => (RangeForm::RangeStep, MarkKind::Later, "`range` with `step:`"),
            _ => {
                return Err(error(
                    P001,
                    span,
                    "`range` takes `step:`; `points:` is for `linspace`",
                ));
            }
        };
        self.mark(kind, what, span);
        Ok(RangeDef { form, start, end, spacing: self.expr(parts.one())?, span })
    }

    fn assert_decl(&mut self, pair: Pair) -> Result<AssertDecl> {
        let mut parts = Children::after_keyword(pair);
        let name = self.ident(parts.one());
        let body = self.expr(parts.one())?;
        let Some(tolerance) = parts.optional(Rule::tolerance) else {
            return Ok(AssertDecl { name, body, tolerance: None });
        };
        let mut parts = Children::of(tolerance);
        let expected = self.expr(parts.one())?;
        parts.optional(Rule::plus_minus);
        let amount = self.expr(parts.one())?;
        let percent = parts.next();
        if let Some(percent) = &percent {
            self.mark(MarkKind::BaseOnly, "a tolerance in percent", self.span(percent));
        }
        let tolerance = Tolerance { expected, amount, relative: percent.is_some() };
        Ok(AssertDecl { name, body, tolerance: Some(Box::new(tolerance)) })
    }
}

fn not_bindable(span: Span) -> Box<crate::Diagnostic> {
    error(P001, span, "`pub(bind)` is only for indexes, types and dimensions")
}
