//! Resolution: gives every scope its names and every declaration its type, and queues the bodies.

pub mod annotation;
pub mod decl;
pub mod indexes;
pub mod modules;
mod overrides;
pub mod prelude;
pub mod scope;
pub mod unions;
pub mod units;

use cranelift_entity::PrimaryMap;
use gcl_syntax::Span;
use rustc_hash::FxHashSet;

use self::scope::{Scope, ScopeId};
use super::Checker;
use super::typing::expr::Data;
use crate::data::DataFiles;
use crate::options::Parsed;
use crate::project::Project;

/// All that has been declared.
pub(super) struct Env<'a> {
    pub(super) project: &'a Project,
    pub(super) data: Data<'a>,
    pub(super) scopes: PrimaryMap<ScopeId, Scope<'a>>,
    pub(super) indexes: indexes::Indexes<'a>,
    pub(super) unions: unions::Unions<'a>,
    pub(super) modules: modules::Modules<'a>,
    pub(super) units: units::Units,
    /// Declarations, of every scope, that have a type but whose bodies are yet to be checked.
    pending: Vec<decl::PendingDecl<'a>>,
    /// The names whose `pub` is an error, and so says nothing about their signatures.
    pub(super) wrongly_public: FxHashSet<Span>,
}

impl<'a> Env<'a> {
    pub(super) fn new(project: &'a Project, files: Option<&'a dyn DataFiles>) -> Self {
        let (scopes, indexes, unions, modules, units, pending, wrongly_public) = Default::default();
        let data = Data { files, words: 0 };
        Env { project, data, scopes, indexes, unions, modules, units, pending, wrongly_public }
    }
}

impl<'a> Checker<'a> {
    /// Gives the scope of the entry file.
    pub(super) fn resolve_program(
        &mut self,
        project: &'a Project,
        options: &'a Parsed<'a>,
    ) -> ScopeId {
        let prelude = self.prelude();
        self.expect_columns();
        project.modules.iter().for_each(|module| self.check_public_slots(&module.file));
        let entry = self.declare_files(prelude);
        self.apply_overrides(entry, options);
        entry
    }
}
