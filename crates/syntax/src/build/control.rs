//! `let`, `if`, `for` and both kinds of `match`.

use super::{Builder, Children, Pair, Result, delimiter, error, hinted, label_with_fields};
use crate::Code::*;
use crate::ast::{
    Arm, Binder, Block, Branch, Delimiter, Expr, ExprKind, FieldPattern, For, ForBinding, If, Let,
    MarkKind, Match, Pattern, Separator, TupleArm, TupleMatch,
};
use crate::parse::Rule;

impl Builder<'_> {
    pub(super) fn lets(&mut self, pair: Pair) -> Result<ExprKind> {
        let mut parts = Children::of(pair);
        let bindings = self.each(parts.many(Rule::let_binding), |builder, pair| {
            let span = builder.span(&pair);
            let mut parts = Children::after_keyword(pair);
            let name = builder.ident(parts.one());
            let ty = parts.optional(Rule::type_expr).map(|ty| builder.type_expr(ty)).transpose()?;
            Ok(Let { name, ty, value: builder.expr(parts.one())?, span })
        })?;
        Ok(ExprKind::Block(Box::new(Block { bindings, body: self.expr(parts.one())? })))
    }

    pub(super) fn if_expr(&mut self, pair: Pair) -> Result<ExprKind> {
        let mut parts = Children::of(pair);
        let (mut branches, mut last_else) = (Vec::new(), None);
        while let Some(keyword) = parts.optional(Rule::kw_if) {
            let keyword = self.span(&keyword);
            let keywords = last_else.unwrap_or(keyword).to(keyword);
            let condition = self.expr(parts.one())?;
            branches.push(Branch { keywords, condition, value: self.atom(parts.one())? });
            last_else = Some(self.span(&parts.one()));
        }
        Ok(ExprKind::If(Box::new(If { branches, otherwise: self.atom(parts.one())? })))
    }

    pub(super) fn for_expr(&mut self, pair: Pair) -> Result<ExprKind> {
        let mut parts = Children::after_keyword(pair);
        let bindings = self.each(parts.many(Rule::for_binding), |builder, pair| {
            let mut parts = Children::of(pair);
            let name = builder.ident(parts.one());
            Ok(ForBinding { name, axis: parts.next().map(|axis| builder.axis(axis)).transpose()? })
        })?;
        let mut key_names = Vec::new();
        if let Some(names) = parts.optional(Rule::key_names) {
            let span = self.span(&names);
            key_names.extend(names.into_inner().map(|name| self.ident(name)));
            if !key_names.iter().map(|key| &key.name).eq(bindings.iter().map(|b| &b.name.name)) {
                return Err(error(
                    P001,
                    span,
                    "these names must repeat the loop's variables in order",
                ));
            }
        }
        Ok(ExprKind::For(Box::new(For { bindings, key_names, body: self.atom(parts.one())? })))
    }

    pub(super) fn match_expr(&mut self, pair: Pair) -> Result<ExprKind> {
        let mut parts = Children::of(pair);
        let keyword = self.span(&parts.one());
        let head = parts.one();
        let mut operands = head.clone().into_inner();
        if let (Some(tuple), None) = (operands.next(), operands.next())
            && tuple.as_rule() == Rule::paren
            && tuple.clone().into_inner().len() > 1
        {
            self.mark(MarkKind::BaseOnly, "a `match` on a tuple", keyword);
            let scrutinees = self.exprs(tuple)?;
            return self.tuple_match(scrutinees, parts);
        }
        let scrutinee = self.expr(head)?;
        let arms = self.each(parts, |builder, pair| {
            let mut parts = Children::of(pair);
            Ok(Arm { pattern: builder.pattern(parts.one())?, body: builder.expr(parts.one())? })
        })?;
        Ok(ExprKind::Match(Box::new(Match { scrutinee, arms })))
    }

    fn tuple_match(&mut self, scrutinees: Vec<Expr>, pairs: Children) -> Result<ExprKind> {
        let mut arms: Vec<TupleArm> = Vec::new();
        for pair in pairs {
            let mut parts = Children::of(pair);
            let pattern = parts.one();
            let pattern_span = self.span(&pattern);
            if arms.last().is_some_and(|arm| arm.values.is_none()) {
                return Err(error(P001, pattern_span, "no arm may follow the `_` arm"));
            }
            let values = match pattern.as_rule() {
                Rule::blank => None,
                Rule::paren => Some(self.exprs(pattern)?),
                _ => Some(Vec::new()),
            };
            if values.as_ref().is_some_and(|values| values.len() != scrutinees.len()) {
                let message = format!("expected `_` or a tuple of {} values", scrutinees.len());
                return Err(error(P001, pattern_span, message));
            }
            arms.push(TupleArm { values, pattern_span, body: self.expr(parts.one())? });
        }
        Ok(ExprKind::TupleMatch(Box::new(TupleMatch { scrutinees, arms })))
    }

    fn pattern(&mut self, pair: Pair) -> Result<Pattern> {
        if pair.as_rule() != Rule::pattern {
            let help =
                "name every constructor or label; only a match on a tuple takes tuples and `_`";
            return Err(hinted(P001, self.span(&pair), "expected a constructor or a label", help));
        }
        let mut parts = Children::of(pair);
        let path = self.path(parts.one());
        let Some(fields) = parts.next() else {
            return Ok(Pattern { span: path.span(), path, delimiter: None, fields: Vec::new() });
        };
        let span = path.span().to(self.span(&fields));
        match (path.separators.last(), path.segments.as_slice()) {
            (Some(Separator::Hash), _) => return Err(label_with_fields(span)),
            (Some(Separator::Dot), [qualifier, _]) => {
                self.qualified_patterns.push((qualifier.name.clone(), span));
            }
            _ => {}
        }
        let delimiter = delimiter(&fields);
        match delimiter {
            Delimiter::Parens => self.mark(MarkKind::Later, "a pattern with parentheses", span),
            Delimiter::Braces => self.mark(MarkKind::BaseOnly, "a pattern with braces", span),
        }
        let fields = fields.into_inner().map(|pair| {
            let mut parts = Children::of(pair);
            let field = self.ident(parts.one());
            let binder = match parts.next() {
                None => Binder::Shorthand,
                Some(pair) if pair.as_rule() == Rule::blank => Binder::Ignored(self.span(&pair)),
                Some(pair) => Binder::Named(self.ident(pair)),
            };
            FieldPattern { field, binder }
        });
        Ok(Pattern { path, delimiter: Some(delimiter), fields: fields.collect(), span })
    }
}
