//! One page about one model, with what every kind of page has.

use std::collections::HashMap;

use gcl_api::study::Gate;
use gcl_api::{
    Calculation, Dependency, Engine, Evaluation, Failure, Grid, Model, Plots, Role, RowSummary,
    SampleReport, Statement, Status,
};

use crate::digits::grouped;
use crate::graph::{self, Mark, Marks};
use crate::page::{MAX_ROWS, Page, Style};
use crate::{Census, Context, calculation, plots, requirements, sampling, sweep, values};

/// A [`Context`] and, if it was made from a model, that model's comments, formulas and margins.
#[derive(Debug)]
pub struct Document<'a> {
    pub(crate) context: Context<'a>,
    calculation: Option<&'a Calculation>,
    /// Of each declaration in the graph, by either of its names.
    positions: HashMap<&'a str, usize>,
}

impl<'a> From<&Context<'a>> for Document<'a> {
    fn from(context: &Context<'a>) -> Self {
        Document::new(*context, None)
    }
}

impl<'a> Document<'a> {
    fn new(context: Context<'a>, calculation: Option<&'a Calculation>) -> Self {
        let qualified =
            calculation.iter().flat_map(|it| &it.statements).map(|it| &*it.qualified).zip(0..);
        let positions =
            qualified.chain(context.graph.iter().map(|it| &*it.name).zip(0..)).collect();
        Document { context, calculation, positions }
    }

    /// The page that `write` makes. Its values and plots are those of `model` as loaded, if that has
    /// a value for every param. `command` gives the same results, and `notes` are for the top of the page.
    pub fn of(
        model: &Model,
        engine: Engine,
        title: &str,
        command: &str,
        notes: Vec<String>,
        write: impl FnOnce(&Document<'_>) -> String,
    ) -> String {
        let calculation = model.calculation(engine);
        Context::of_many(model, engine, title, command, notes, |context| {
            write(&Document::new(*context, Some(&calculation)))
        })
    }

    /// The page of one evaluation.
    pub fn run(&self, evaluation: &Evaluation) -> String {
        let mut page = Page::default();
        values::write_verdict(&mut page, self, evaluation);
        self.write_point(&mut page, evaluation, None);
        self.finish(page, "One evaluation", &marks(evaluation), (None, None))
    }

    pub(crate) fn write_point(
        &self,
        page: &mut Page,
        evaluation: &Evaluation,
        remark: Option<&str>,
    ) {
        requirements::write_evaluated(page, self, evaluation);
        values::write_errors(page, self, evaluation);
        plots::write(page, self.context.plots, remark);
        values::write_tables(page, evaluation);
    }

    /// The page of a run of samples. With a `gate`, that is its verdict.
    pub fn sample(&self, report: &SampleReport, gate: Option<Gate>) -> String {
        let mut page = Page::default();
        sampling::write(&mut page, self, report, gate);
        plots::write(
            &mut page,
            self.context.plots,
            Some("At the model's default point, not over the samples."),
        );
        let violated = report
            .assertions
            .iter()
            .filter(|assertion| assertion.summary.failed > 0)
            .map(|assertion| &assertion.name);
        let failed = violated.chain(report.errors.iter().map(|error| &error.node));
        let marks = failed.map(|name| (&name[..], Mark::Failed)).collect();
        let subtitle = format!(
            "{} samples, method {}, seed {}",
            grouped(report.samples),
            report.method.name(),
            report.seed
        );
        self.finish(page, &subtitle, &marks, (Some(AT_DEFAULTS), Some(&report.model_hash)))
    }

    /// The page of a sweep, whose rows `census` has seen. `grid` holds those that are drawn.
    #[doc(hidden)]
    pub fn sweep(&self, grid: &Grid, census: &Census, summary: &RowSummary) -> String {
        let mut page = Page::default();
        let marks = sweep::write(&mut page, self, (census, summary), Some(grid));
        plots::write(
            &mut page,
            self.context.plots,
            Some("At the model's default point, not over the sweep."),
        );
        let subtitle = format!("A sweep of {} points", grouped(summary.rows));
        self.finish(page, &subtitle, &marks, (Some(AT_DEFAULTS), None))
    }

    /// The page of a table of cases, whose rows `census` has seen.
    #[doc(hidden)]
    pub fn cases(&self, census: &Census, summary: &RowSummary) -> String {
        let mut page = Page::default();
        let marks = sweep::write(&mut page, self, (census, summary), None);
        let subtitle = format!("A table of {} cases", grouped(summary.rows));
        self.finish(page, &subtitle, &marks, (Some(AT_DEFAULTS), None))
    }

    /// `place` says where the calculation's values are from. A run may have a `hash` of its own.
    pub(crate) fn finish(
        &self,
        mut page: Page,
        subtitle: &str,
        marks: &Marks<'_>,
        (place, hash): (Option<&str>, Option<&str>),
    ) -> String {
        let Context { title, command, graph, notes, .. } = self.context;
        requirements::write_known_misses(&mut page, self);
        notes.iter().for_each(|note| page.banner(Style::Warning, note));
        let (shown, mut links) = (graph::choose(graph, marks, MAX_ROWS), HashMap::new());
        if let Some(own) = self.calculation {
            let place = place.map_or(String::new(), |it| format!("The values are those at {it}."));
            calculation::write(&mut page, graph, &own.statements, &shown, &place);
            links.extend(self.positions.iter().filter(|it| shown.binary_search(it.1).is_ok()));
        }
        graph::write(&mut page, graph, marks);
        page.section("Reproduce");
        page.command(command);
        let hash = hash.or(self.calculation.map(|it| &*it.hash));
        let hash = hash.map_or(String::new(), |hash| format!(" Model hash {hash}."));
        page.note(&format!("Made by graphcal {}.{hash}", env!("CARGO_PKG_VERSION")));
        page.markup("<p class=\"signature\"><span>Prepared by</span><span>Checked by</span><span>Date</span></p>\n");
        page.finish(title, subtitle, &links)
    }

    pub(crate) fn position(&self, name: &str) -> Option<usize> {
        self.positions.get(name).copied()
    }

    pub(crate) fn statement(&self, name: &str) -> Option<&'a Statement> {
        self.calculation?.statements.get(self.position(name)?)
    }

    pub(crate) fn statements(&self) -> impl Iterator<Item = (&'a Dependency, &'a Statement)> {
        self.context.graph.iter().zip(self.calculation.into_iter().flat_map(|it| &it.statements))
    }

    pub(crate) fn is_known_miss(&self, name: &str) -> bool {
        self.statement(name).is_some_and(|own| own.is_known_miss)
    }

    /// The declaration that has the part with this name, and the rest of the name.
    pub(crate) fn owner<'n>(&self, name: &'n str) -> Option<(usize, &'n str)> {
        crate::page::owner(&self.positions, name)
    }

    /// For each declaration, whether it is one of the `varied` or reads one.
    pub(crate) fn moves<'n>(&self, varied: impl Iterator<Item = &'n str>) -> Vec<bool> {
        let graph = self.context.graph;
        let mut moves = vec![false; graph.len()];
        varied.filter_map(|name| self.owner(name)).for_each(|owner| moves[owner.0] = true);
        for (at, declared) in graph.iter().enumerate().filter(|it| it.1.role != Role::Const) {
            moves[at] |= declared.reads.iter().any(|&read| moves[read]);
        }
        moves
    }
}

pub const AT_DEFAULTS: &str = "the model's default point";

pub fn marks(evaluation: &Evaluation) -> Marks<'_> {
    let entries = evaluation.entries.iter().filter_map(|entry| match &entry.value {
        Ok(_) => None,
        Err(Failure::Dependencies(_) | Failure::Blocked(_)) => {
            Some((&entry.name[..], Mark::Blocked))
        }
        Err(_) => Some((&entry.name[..], Mark::Failed)),
    });
    let causes =
        evaluation.entries.iter().flat_map(|entry| &entry.root_causes).map(|cause| &cause.name[..]);
    let violated = evaluation
        .assertions
        .iter()
        .filter(|assertion| assertion.status != Status::Pass)
        .map(|it| &it.name[..]);
    entries.chain(violated.chain(causes).map(|name| (name, Mark::Failed))).collect()
}

impl Context<'_> {
    /// The page that `write` makes of many evaluations. Its fixed values and plots are those of
    /// `model` as loaded, if that has a value for every param.
    pub fn of_many(
        model: &Model,
        engine: Engine,
        title: &str,
        command: &str,
        mut notes: Vec<String>,
        write: impl FnOnce(&Context<'_>) -> String,
    ) -> String {
        let nominal = model.evaluate(engine).ok();
        let plots = model.plots(engine).unwrap_or_else(|error| {
            let text = error.to_string();
            let cause = text.lines().next().unwrap_or_default();
            notes.push(format!("The model's plots are left out ({cause})."));
            Plots::default()
        });
        let (graph, nominal) = (&model.dependencies(), nominal.as_ref());
        write(&Context { title, command, graph, plots: &plots, nominal, notes: &notes })
    }
}
