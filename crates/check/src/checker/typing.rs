//! Typing: turns the queued bodies into typed expressions.

pub mod asserts;
pub mod expr;
mod laws;
mod plots;

use gcl_graph::types::IndexId;
use gcl_graph::{DeclId, DeclKind, ExprId};
use gcl_syntax::ast::{self, Visibility};
use gcl_syntax::{Code::*, FileId};
use rustc_hash::FxHashSet;

use super::Checker;
use super::dialect::Conflict;
use super::resolve::scope::ScopeId;
use crate::options::Parsed;
use crate::passes::linear::Marks;

/// What typing notes for the steps after it.
#[derive(Default)]
pub(super) struct Deferred<'a> {
    /// The exponents of `Int ^ Int`.
    pub(super) int_exponents: Vec<ExprId>,
    /// The arguments of each `key` that reads consts.
    pub(super) const_keys: Vec<(IndexId, ExprId)>,
    expectations: asserts::Expectations<'a>,
    pub(super) marks: Marks,
    /// The figures and layers.
    pub(super) compositions: FxHashSet<DeclId>,
    /// The plots marked `#[hidden]`.
    hidden_plots: FxHashSet<DeclId>,
    /// The conflicts that have had their warning.
    pub(super) warned: FxHashSet<(FileId, Conflict)>,
}

impl<'a> Checker<'a> {
    /// Gives up if the program has too many instances.
    pub(super) fn type_program(&mut self, entry: ScopeId, options: &'a Parsed<'a>) -> Option<()> {
        self.check_bodies();
        if self.env.modules.exhausted() {
            return None;
        }
        self.check_extras(entry, options);
        self.check_unit_scales();
        self.check_field_bounds();
        self.check_bodies();
        // A law from outside names its param as output does.
        self.list_outputs(entry);
        self.outside_laws(entry, &options.laws);
        self.check_expected_failures();
        self.list_plots();
        Some(())
    }

    /// Notes the `#[linear]` of the param or node `id`, if it has one.
    pub fn mark_linear(&mut self, id: DeclId, decl: &ast::Decl) {
        for attribute in decl.attributes.iter().filter(|one| one.name.name == "linear") {
            if !attribute.args.is_empty() {
                let message = "`linear` takes no arguments";
                self.error(A016, attribute.span, message, "write `#[linear]`");
            }
            let is_node = self.graph[id].kind == DeclKind::Node;
            self.deferred
                .marks
                .linear
                .insert(id, is_node && decl.visibility != Visibility::Private);
        }
    }
}
