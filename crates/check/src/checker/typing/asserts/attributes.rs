//! Where each attribute may stand, and what `#[assumes]` names.

use gcl_graph::{DeclId, DeclKind};
use gcl_syntax::Code::*;
use gcl_syntax::ast::{self, AttributeArg, ValueKind};

use crate::checker::Checker;
use crate::checker::resolve::scope::Value;

const KNOWN: [&str; 8] =
    ["assumes", "correlate", "expected_fail", "fixed", "hidden", "lazy", "linear", "vary"];

impl<'a> Checker<'a> {
    pub fn check_attribute_targets(&mut self, decl: &ast::Decl) {
        let kind = match &decl.kind {
            ast::DeclKind::Value(value) if value.kind == ValueKind::Param => Some(DeclKind::Param),
            ast::DeclKind::Value(value) if value.kind == ValueKind::Node => Some(DeclKind::Node),
            ast::DeclKind::Assert(_) => Some(DeclKind::Assert),
            ast::DeclKind::Plot(_) => Some(DeclKind::Plot),
            _ => None,
        };
        self.check_targets(&decl.attributes, kind);
    }

    /// Checks the attributes of an item in braces. `member` is what an include selects by it.
    pub fn check_item_attributes(&mut self, item: &'a ast::Item, member: Option<DeclId>) {
        let assert = member.filter(|&id| self.graph[id].kind == DeclKind::Assert);
        let plot = member.filter(|id| {
            self.graph[*id].kind == DeclKind::Plot && !self.deferred.compositions.contains(id)
        });
        self.check_targets(&item.attributes, assert.or(plot).map(|id| self.graph[id].kind));
        if let Some(plot) = plot {
            self.hide_if_marked(plot, &item.attributes);
        }
        if let Some(assert) = assert {
            self.expect_selected_failures(assert, &item.attributes);
        }
    }

    /// Keeps `plot` from being shown alone if `attributes` say so.
    pub fn hide_if_marked(&mut self, plot: DeclId, attributes: &[ast::Attribute]) {
        for attribute in attributes.iter().filter(|one| one.name.name == "hidden") {
            if let Some(argument) = attribute.args.first() {
                let message = "`hidden` takes no arguments";
                self.error(A007, argument.span(), message, "write `#[hidden]`");
            }
            self.deferred.hidden_plots.insert(plot);
        }
    }

    fn check_targets(&mut self, attributes: &[ast::Attribute], target: Option<DeclKind>) {
        for ast::Attribute { name, span, .. } in attributes {
            self.note_attribute(name);
            let (code, help) = match (name.name.as_str(), target) {
                ("lazy", _)
                | ("assumes" | "linear", Some(DeclKind::Param | DeclKind::Node))
                | ("vary" | "fixed" | "correlate", Some(DeclKind::Param))
                | ("hidden", Some(DeclKind::Plot))
                | ("expected_fail", Some(DeclKind::Assert)) => continue,
                ("assumes", _) => (A006, "put it on a param or a node"),
                ("linear", _) => (A016, "put it on a param or a node"),
                ("hidden", _) => (A007, "put it on a plot, or on one that an `include` selects"),
                ("vary" | "fixed" | "correlate", _) => (A012, "put it on a param"),
                ("expected_fail", _) => {
                    (A008, "put it on an assert, or on one that an `include` selects")
                }
                (other, _) => {
                    let help =
                        self.errors.hint_among(other, KNOWN.into_iter(), "the attributes are");
                    self.error(A007, name.span, format!("unknown attribute `{other}`"), help);
                    continue;
                }
            };
            self.error(code, *span, format!("`{}` cannot stand here", name.name), help);
        }
    }

    /// The asserts that `#[assumes]` names, each once.
    pub fn assumptions(&mut self, decl: &ast::Decl) -> Vec<DeclId> {
        let attributes = decl.attributes.iter().filter(|one| one.name.name == "assumes");
        let mut asserts: Vec<_> =
            attributes.flat_map(|one| &one.args).filter_map(|name| self.assumed(name)).collect();
        asserts.sort_unstable();
        asserts.dedup();
        asserts
    }

    fn assumed(&mut self, argument: &AttributeArg) -> Option<DeclId> {
        let (name, found) = match argument {
            AttributeArg::Key(ast::Key::Label(path)) => (path.to_string(), self.named_decl(path)?),
            _ => (String::new(), None),
        };
        found.filter(|&id| self.graph[id].kind == DeclKind::Assert).or_else(|| {
            let help = self.hint_of_kind(&name, DeclKind::Assert, "name an `assert`, without `@`");
            self.fail(A005, argument.span(), "`assumes` names no known assert", help)
        })
    }

    /// The declaration that `name` or `instance.name` means. The outer `None` means that an error
    /// has been reported.
    pub fn named_decl(&mut self, path: &ast::Path) -> Option<Option<DeclId>> {
        match path.segments.as_slice() {
            [name] => match self.env.scopes[self.cx.scope].values.get(name.name.as_str()) {
                Some(entry) => match entry.meaning? {
                    Value::Decl(id) => {
                        self.note(name, entry.span);
                        Some(Some(id))
                    }
                    Value::Constructor(..) => Some(None),
                },
                None => Some(None),
            },
            [_, _] => self.qualified_member(path).map_or(Some(None), |member| member.map(Some)),
            _ => Some(None),
        }
    }

    /// Suggests the nearest name of a `kind` of declaration in the current scope.
    pub fn hint_of_kind(&self, name: &str, kind: DeclKind, fallback: &str) -> String {
        let scope = &self.env.scopes[self.cx.scope];
        let fits = |name: &&str| scope.decl(name).is_some_and(|id| self.graph[id].kind == kind);
        self.errors.hint(name, scope.values.keys().copied().filter(fits), fallback)
    }
}
