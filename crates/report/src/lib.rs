//! Reports of Graphcal models: one HTML file that opens offline.
//!
//! Tables and the dependency graph are plain markup. Charts are Vega-Lite specifications, which the
//! embedded scripts draw. A page's size has a bound that no number of samples or rows can raise.
//! This crate touches neither files nor terminals.
//!
//! ```
//! use gcl_api::{Engine, LoadOptions, Model};
//!
//! let source = "param side: Length = 2.0 m; node area: Area = @side * @side;";
//! let model = Model::from_source("square.gcl", source, &LoadOptions::default())?;
//! let context = gcl_report::Context {
//!     title: "square.gcl",
//!     command: "graphcal run square.gcl",
//!     graph: &model.dependencies(),
//!     plots: &model.plots(Engine::Interpreter)?,
//!     nominal: None,
//!     notes: &[],
//! };
//! let html = gcl_report::run(&context, &model.evaluate(Engine::Interpreter)?);
//! assert!(html.contains("m^2"));
//! # Ok::<(), gcl_api::Error>(())
//! ```

#![warn(missing_docs)]

mod answer;
mod chart;
pub mod digits;
mod distributions;
mod evidence;
mod failures;
mod graph;
mod layers;
mod page;
mod sampling;
mod sensitivity;
pub mod summary;
mod sweep;
mod values;

use gcl_api::{
    Dependency, Engine, Evaluation, Failure, Grid, Model, Plots, RowSummary, SampleReport, Status,
};

pub use answer::Answer;
use digits::grouped;
use graph::{Mark, Marks};
use page::{Page, Style, Width};

/// What every kind of report shows beside its results.
#[derive(Clone, Copy, Debug)]
pub struct Context<'a> {
    /// The name of the model.
    pub title: &'a str,
    /// The command that gives the same results, quoted for a shell.
    pub command: &'a str,
    /// From [`gcl_api::Model::dependencies`].
    pub graph: &'a [Dependency],
    /// From [`gcl_api::Model::plots`].
    pub plots: &'a Plots,
    /// The model at its defaults. A sample or a sweep takes the values of its fixed params from here.
    pub nominal: Option<&'a Evaluation>,
    /// Remarks for the top of the page.
    pub notes: &'a [String],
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

/// The report of one evaluation.
pub fn run(context: &Context<'_>, evaluation: &Evaluation) -> String {
    let mut page = Page::default();
    write_plots(&mut page, context.plots, None);
    values::write(&mut page, evaluation);
    finish(page, context, "One evaluation", &marks(evaluation), &[])
}

fn marks(evaluation: &Evaluation) -> Marks<'_> {
    let entries = evaluation.entries.iter().filter_map(|entry| match &entry.value {
        Ok(_) => None,
        Err(Failure::Dependencies(_) | Failure::Blocked(_)) => {
            Some((&entry.name[..], Mark::Blocked))
        }
        Err(_) => Some((&entry.name[..], Mark::Failed)),
    });
    let violated =
        evaluation.assertions.iter().filter(|assertion| assertion.status != Status::Pass);
    entries.chain(violated.map(|assertion| (&assertion.name[..], Mark::Failed))).collect()
}

/// The report of a run of samples. Most of its charts need [`gcl_api::SampleOptions::details`].
pub fn sample(context: &Context<'_>, report: &SampleReport) -> String {
    let mut page = Page::default();
    sampling::write(&mut page, report, context.nominal);
    failures::write(&mut page, report);
    write_plots(
        &mut page,
        context.plots,
        Some("At the model's default point, not over the samples."),
    );
    let violated = report
        .assertions
        .iter()
        .filter(|assertion| assertion.summary.failed > 0)
        .map(|assertion| &assertion.name);
    let failed = violated.chain(report.errors.iter().map(|error| &error.node));
    let marks = failed.map(|name| (&name[..], Mark::Failed)).collect();
    let (method, seed) = (report.method.name(), report.seed);
    let subtitle = format!("{} samples, method {method}, seed {seed}", grouped(report.samples));
    let facts =
        [format!("Seed {seed}, method {method}."), format!("Model hash {}.", report.model_hash)];
    finish(page, context, &subtitle, &marks, &facts)
}

/// The report of a sweep: `summary` covers all its rows, and `grid` those that are drawn.
pub fn sweep(context: &Context<'_>, grid: &Grid, summary: &RowSummary) -> String {
    let mut page = Page::default();
    let marks = sweep::write(&mut page, grid, summary, context.nominal);
    write_plots(
        &mut page,
        context.plots,
        Some("At the model's default point, not over the sweep."),
    );
    finish(page, context, &format!("A sweep of {} points", grouped(summary.rows)), &marks, &[])
}

fn write_plots(page: &mut Page, plots: &Plots, remark: Option<&str>) {
    if plots.charts.is_empty() && plots.warnings.is_empty() {
        return;
    }
    page.section("Plots");
    for note in remark.into_iter().chain(plots.warnings.iter().map(String::as_str)) {
        page.note(note);
    }
    page.figures(
        Width::Half,
        plots.charts.iter().map(|chart| (chart.name.clone(), chart.spec.clone())),
    );
}

fn finish(
    mut page: Page,
    context: &Context<'_>,
    subtitle: &str,
    marks: &Marks<'_>,
    facts: &[String],
) -> String {
    context.notes.iter().for_each(|note| page.banner(Style::Warning, note));
    graph::write(&mut page, context.graph, marks);
    page.section("Reproduce");
    page.command(context.command);
    page.note(&format!("Made by graphcal {}. {}", env!("CARGO_PKG_VERSION"), facts.join(" ")));
    page.finish(context.title, subtitle)
}
