//! Imports, includes and their bindings.

use super::{Builder, Children, Pair, Result, error};
use crate::Code::*;
use crate::ast::{Binding, Import, Include, Item, MarkKind, Marker, Selection, Visibility};
use crate::parse::Rule;

impl Builder<'_> {
    pub(super) fn import(&mut self, pair: Pair, visibility: Visibility) -> Result<Import> {
        let mut parts = Children::after_keyword(pair);
        Ok(Import { path: self.path(parts.one()), selection: self.selection(parts, visibility)? })
    }

    pub(super) fn include(&mut self, pair: Pair, visibility: Visibility) -> Result<Include> {
        let mut parts = Children::of(pair);
        let keyword = self.span(&parts.one());
        if visibility == Visibility::Pub {
            self.mark(MarkKind::BaseOnly, "`pub include`", keyword);
        }
        let path = self.path(parts.one());
        let bindings = self.bindings(parts.one())?;
        Ok(Include { path, bindings, selection: self.selection(parts, visibility)? })
    }

    pub(super) fn bindings(&mut self, list: Pair) -> Result<Vec<Binding>> {
        self.each(list.into_inner(), |builder, pair| {
            let mut parts = Children::of(pair);
            let marker = marker(&mut parts);
            let name = builder.ident(parts.one());
            match marker {
                Some(Marker::Unit) => {
                    return Err(error(P001, name.span, "a unit cannot be bound"));
                }
                Some(_) => builder.mark(MarkKind::Punctuation, "a marked binding", name.span),
                None => {}
            }
            Ok(Binding { marker, name, value: builder.expr(parts.one())? })
        })
    }

    fn selection(&mut self, mut parts: Children, visibility: Visibility) -> Result<Selection> {
        if parts.optional(Rule::kw_as).is_some() {
            return Ok(Selection::Alias(self.ident(parts.one())));
        }
        let Some(items) = parts.optional(Rule::items) else { return Ok(Selection::Whole) };
        let mut parts = Children::of(items);
        self.separator(parts.one());
        let items = self.each(parts, Self::item)?;
        if visibility == Visibility::Pub
            && let Some(item) = items.iter().find(|item| item.is_pub)
        {
            let message = "write `pub` on the whole declaration or on its items, not on both";
            return Err(error(P001, item.span, message));
        }
        Ok(Selection::Items(items))
    }

    fn item(&mut self, pair: Pair) -> Result<Item> {
        let mut span = self.span(&pair);
        let mut parts = Children::of(pair);
        let attributes = self.each(parts.many(Rule::attribute), Self::attribute)?;
        let is_pub = parts.optional(Rule::kw_pub).is_some();
        let marker = marker(&mut parts);
        let name = self.ident(parts.one());
        let alias = parts.nth(1).map(|alias| self.ident(alias));
        span.end = alias.as_ref().unwrap_or(&name).span.end;
        if marker.is_some_and(|marker| marker != Marker::Type) {
            self.mark(MarkKind::Later, "a `dim`, `unit` or `index` item", span);
        }
        Ok(Item { attributes, is_pub, marker, name, alias, span })
    }
}

fn marker(parts: &mut Children) -> Option<Marker> {
    let marker = match parts.0.peek()?.as_rule() {
        Rule::kw_type => Marker::Type,
        Rule::kw_dim => Marker::Dim,
        Rule::kw_unit => Marker::Unit,
        Rule::kw_index => Marker::Index,
        _ => return None,
    };
    parts.one();
    Some(marker)
}
