//! The checker's working state, and the order of its phases.
//!
//! A step that finds an error reports it and returns `None`; a step that is handed `None` or
//! [`TypeId::ERROR`] stays silent. So each fault is reported once and its siblings are still checked.

use std::cell::Cell;

use cranelift_entity::PrimaryMap;
use gcl_syntax::{Diagnostic, Span, ast};
use rustc_hash::FxHashSet;

use crate::asserts::Expectations;
use crate::conflicts::{self, Conflict};
use crate::decl::PendingDecl;
use crate::expr::Counts;
use crate::indexes::Indexes;
use crate::linear::Marks;
use crate::modules::Modules;
use crate::names::Notes;
use crate::options::Parsed;
use crate::project::Project;
use crate::scope::{Scope, ScopeId};
use crate::unions::{Argument, Unions};
use crate::units::Units;
use gcl_graph::{DeclId, ExprId, Graph, LocalId};

pub(crate) struct Checker<'a> {
    pub graph: Graph,
    pub errors: Vec<Diagnostic>,
    /// The code and place of each error, since a generic type is checked once for each use.
    pub reported: FxHashSet<(&'static str, Option<Span>)>,
    pub warned: FxHashSet<(gcl_syntax::FileId, Conflict)>,
    /// The work spent on spelling suggestions.
    pub compared: Cell<usize>,
    pub scopes: PrimaryMap<ScopeId, Scope<'a>>,
    pub indexes: Indexes<'a>,
    pub unions: Unions<'a>,
    pub modules: Modules<'a>,
    /// Declarations, of every scope, that have a type but whose bodies are yet to be checked.
    pub pending: Vec<PendingDecl<'a>>,
    pub units: Units,
    /// The exponents of `Int ^ Int`, whose signs are known only once the consts are ordered.
    pub int_exponents: Vec<ExprId>,
    pub expectations: Expectations<'a>,
    pub marks: Marks,
    /// The figures and layers.
    pub compositions: FxHashSet<DeclId>,
    /// The plots marked `#[hidden]`.
    pub hidden_plots: FxHashSet<DeclId>,
    /// The names whose `pub` is an error, and so says nothing about their signatures.
    pub wrongly_public: FxHashSet<Span>,
    /// What each name was found to mean, if an editor asks.
    pub notes: Notes,
    pub cx: Context<'a>,
}

/// Where the checker stands.
#[derive(Default)]
pub(crate) struct Context<'a> {
    pub scope: ScopeId,
    /// The parameters of the enclosing type declaration; `None` stands for any argument.
    pub generics: Vec<(&'a ast::Ident, Option<Argument>)>,
    /// Innermost last.
    pub locals: Vec<(String, LocalId)>,
    /// The public item whose signature is being read.
    pub public: Option<&'a ast::Ident>,
    /// The declaration whose body is being checked.
    pub decl: Option<DeclId>,
    /// What is being checked, such as "a bound", if it may refer to consts only.
    pub constant: Option<&'static str>,
    /// Whether an includer could not replace this expression when it rebinds an index.
    pub irreplaceable: bool,
    /// Whether this is an argument of a law, which reads no nodes.
    pub in_law: bool,
    pub in_unfold_step: bool,
    /// Whether this overrides a param, and so may write a key as output shows it.
    pub in_override: bool,
    /// Present inside an expression.
    pub counts: Option<Counts>,
    /// Whether this is the condition of an `iterate`, which may compare indexed values.
    pub in_until: bool,
    /// Reads of an unfinished `unfold` that no subscript or aggregation has taken yet.
    pub loose_reads: Vec<ExprId>,
}

impl Context<'_> {
    pub fn new(scope: ScopeId) -> Self {
        Context { scope, ..Context::default() }
    }
}

impl<'a> Checker<'a> {
    pub fn run(project: &'a Project, options: &'a Parsed<'a>) -> Result<Graph, Vec<Diagnostic>> {
        let mut checker = Checker::new(project);
        checker.check(project, options);
        checker.finish()
    }

    pub fn new(project: &'a Project) -> Self {
        Checker {
            graph: Graph::default(),
            errors: Vec::new(),
            reported: FxHashSet::default(),
            warned: FxHashSet::default(),
            compared: Cell::new(0),
            scopes: PrimaryMap::new(),
            indexes: Indexes::default(),
            unions: Unions::default(),
            modules: Modules::new(project),
            pending: Vec::new(),
            units: Units::default(),
            int_exponents: Vec::new(),
            expectations: Expectations::new(),
            marks: Marks::default(),
            compositions: FxHashSet::default(),
            hidden_plots: FxHashSet::default(),
            wrongly_public: FxHashSet::default(),
            notes: None,
            cx: Context::default(),
        }
    }

    pub fn check(&mut self, project: &'a Project, options: &'a Parsed<'a>) {
        self.graph.dialects = conflicts::detect(project, options.dialect);
        let prelude = self.prelude();
        project.modules.iter().for_each(|module| self.check_public_slots(&module.file));
        let scope = self.declare_files(prelude);
        self.apply_overrides(scope, options);
        self.check_bodies();
        if self.modules.exhausted() {
            return;
        }
        self.check_extras(scope, options);
        self.check_unit_scales();
        self.check_field_bounds();
        self.check_bodies();
        self.list_outputs(scope);
        self.outside_laws(scope, &options.laws);
        self.check_expected_failures();
        self.list_plots();
        self.order_decls();
        self.drop_unused_defaults();
        self.check_int_exponents();
        self.check_const_keys();
        self.check_linear();
        if self.errors.is_empty() && self.graph.dialects.presents_later() {
            self.graph.types.present_later(self.graph.dialects.presents_l35());
            self.follow_displays();
        }
    }

    /// Runs `work` in another context.
    pub fn within<T>(&mut self, cx: Context<'a>, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.cx, cx);
        let result = work(self);
        self.cx = outer;
        result
    }
}

/// Every item, or `None` if one is missing. Unlike `collect` it runs the iterator to its end, so
/// that all errors are reported.
pub(crate) fn all<T>(items: impl IntoIterator<Item = Option<T>>) -> Option<Vec<T>> {
    let mut complete = true;
    let items = items.into_iter().inspect(|item| complete &= item.is_some()).flatten().collect();
    complete.then_some(items)
}
