//! The checker's working state, and the order of its phases.
//!
//! [`resolve`] declares names and [`typing`] checks bodies. The first use of a generic type or of a
//! dag calls from the second back into the first, so they share one state, which no pass sees.
//!
//! A step that finds an error reports it and returns `None`; a step that is handed `None` or
//! [`TypeId::ERROR`] stays silent. So each fault is reported once and its siblings are still checked.

mod dialect;
mod locals;
pub mod names;
mod portable;
mod report;
mod resolve;
mod typing;

use std::cell::RefCell;

use gcl_graph::{DeclId, ExprId, Extension, Graph};
use gcl_syntax::{Diagnostic, ast};

use self::locals::Locals;
use self::names::Notes;
use self::resolve::Env;
use self::resolve::scope::ScopeId;
use self::resolve::unions::Argument;
use self::typing::Deferred;
use self::typing::expr::Counts;
use crate::data::DataFiles;
use crate::errors::Errors;
use crate::options::Parsed;
use crate::passes::{constants, displays, linear, order, senses};
use crate::project::Project;

struct Checker<'a> {
    graph: Graph,
    errors: Errors,
    env: Env<'a>,
    deferred: Deferred<'a>,
    /// What each name was found to mean, if an editor asks.
    notes: Notes,
    extensions: RefCell<Vec<Extension>>,
    cx: Context<'a>,
}

/// Where the checker stands.
#[derive(Default)]
struct Context<'a> {
    scope: ScopeId,
    /// The parameters of the enclosing type declaration; `None` stands for any argument.
    generics: Vec<(&'a ast::Ident, Option<Argument>)>,
    locals: Locals,
    /// The conditions of the `if`s around the expression in hand; `None` for one with an error.
    conditions: Vec<Option<ExprId>>,
    /// Whether the body being checked holds a `todo`.
    has_hole: bool,
    /// The public item whose signature is being read.
    public: Option<&'a ast::Ident>,
    /// The declaration whose body is being checked.
    decl: Option<DeclId>,
    /// What is being checked, such as "a bound", if it may refer to consts only.
    constant: Option<&'static str>,
    /// Whether an includer could not replace this expression when it rebinds an index.
    irreplaceable: bool,
    /// Whether this is an argument of a law, which reads no nodes.
    in_law: bool,
    in_unfold_step: bool,
    /// The place of the call that is the whole formula of the declaration, if one is.
    whole_call: Option<gcl_syntax::Span>,
    /// Whether this overrides a param, and so may write a key as output shows it.
    in_override: bool,
    /// Present inside an expression.
    counts: Option<Counts>,
    /// Whether this is the condition of an `iterate`, which may compare indexed values.
    in_until: bool,
    /// Reads of an unfinished `unfold` that no subscript or aggregation has taken yet.
    loose_reads: Vec<ExprId>,
}

impl Context<'_> {
    fn new(scope: ScopeId) -> Self {
        Context { scope, ..Context::default() }
    }
}

pub(crate) fn check<'a>(
    project: &'a Project,
    data: Option<&'a dyn DataFiles>,
    options: &'a Parsed<'a>,
) -> Result<Graph, Vec<Diagnostic>> {
    Checker::run(project, data, options, None).finish()
}

impl<'a> Checker<'a> {
    /// The phases, in order, up to the last that runs on a program with errors.
    fn run(
        project: &'a Project,
        data: Option<&'a dyn DataFiles>,
        options: &'a Parsed<'a>,
        notes: Notes,
    ) -> Self {
        let mut graph =
            Graph { dialects: dialect::detect(project, options.dialect), ..Graph::default() };
        graph.types.presentation = graph.dialects.presentation();
        let (errors, deferred, extensions, cx) = Default::default();
        let mut this = Checker {
            graph,
            errors,
            env: Env::new(project, data),
            deferred,
            notes,
            extensions,
            cx,
        };

        let entry = this.resolve_program(project, options);
        if this.type_program(entry, options).is_some() {
            order::decls(&mut this.graph, &this.env.modules.members, &mut this.errors);
            this.check_events();
            this.drop_unused_defaults();
            let Deferred { int_exponents, const_keys, .. } = &this.deferred;
            constants::check(&this.graph, int_exponents, const_keys, &mut this.errors);
            if this.errors.is_empty() && this.env.units.origins.kelvin.is_some() {
                this.check_senses();
            }
        }
        this
    }

    fn check_senses(&mut self) {
        let units = &mut self.env.units;
        senses::check(&mut self.graph, &units.origins, &mut units.written, &mut self.errors);
        // Differences have lost their offsets.
        for id in self.graph.decls.keys() {
            let decl = &self.graph[id];
            if let Some(body) = decl.body.filter(|_| decl.display.has_offset()) {
                let is_plotted = decl.kind == gcl_graph::DeclKind::Plot;
                self.graph.decls[id].display =
                    if is_plotted { self.channel_display(body) } else { self.display(body) };
            }
        }
    }

    /// The passes that need a sound graph.
    fn finish(self) -> Result<Graph, Vec<Diagnostic>> {
        let extensions = self.take_extensions();
        let Checker { mut graph, errors, env, deferred, .. } = self;
        graph.extensions = extensions;
        errors.finish()?;
        let is_known = |id: DeclId| graph[id].owner.is_some() || !env.modules.is_idle(id);
        linear::check(&graph, &deferred.marks, &env.indexes.unbound, is_known)?;
        if graph.types.presentation.names_fin_axes {
            graph.types.name_fin_axes();
        }
        if graph.types.presentation.follows_units {
            displays::follow(&mut graph, &env.units.written, &env.modules.imported);
        }
        crate::passes::bounds::settle(&mut graph, &env.units.written);
        Ok(graph)
    }

    /// Runs `work` in another context.
    fn within<T>(&mut self, cx: Context<'a>, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.cx, cx);
        let result = work(self);
        self.cx = outer;
        result
    }
}

/// Every item, or `None` if one is missing. Unlike `collect` it runs the iterator to its end, so
/// that all errors are reported.
fn all<T>(items: impl IntoIterator<Item = Option<T>>) -> Option<Vec<T>> {
    let mut complete = true;
    let items = items.into_iter().inspect(|item| complete &= item.is_some()).flatten().collect();
    complete.then_some(items)
}
