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
//! let (engine, command) = (Engine::Interpreter, "graphcal run square.gcl");
//! let evaluation = model.evaluate(engine)?;
//! let write = |document: &gcl_report::Document<'_>| document.run(&evaluation);
//! let html = gcl_report::Document::of(&model, engine, "square.gcl", command, Vec::new(), write);
//! assert!(html.contains("m^2"));
//! # Ok::<(), gcl_api::Error>(())
//! ```

#![warn(missing_docs)]

mod answer;
mod calculation;
mod chart;
pub mod digits;
mod distributions;
mod document;
mod evidence;
mod failures;
mod graph;
mod layers;
mod page;
mod plots;
mod requirements;
mod sampling;
mod sensitivity;
pub mod summary;
mod sweep;
mod values;

use gcl_api::{Dependency, Evaluation, Grid, Plots, RowSummary, SampleReport};

pub use answer::Answer;
pub use document::Document;
#[doc(hidden)]
pub use sweep::Census;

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

/// As [`Document::run`], without the calculation.
pub fn run(context: &Context<'_>, evaluation: &Evaluation) -> String {
    Document::from(context).run(evaluation)
}

/// As [`Document::sample`], without the calculation. Most charts need [`gcl_api::SampleOptions::details`].
pub fn sample(context: &Context<'_>, report: &SampleReport) -> String {
    Document::from(context).sample(report, None)
}

/// The report of a sweep: `summary` covers all its rows, and `grid` those that are drawn.
pub fn sweep(context: &Context<'_>, grid: &Grid, summary: &RowSummary) -> String {
    let mut census = Census::default();
    census.add_columns(&grid.fields, &grid.columns, grid.kept.len(), grid.assertions);
    Document::from(context).sweep(grid, &census, summary)
}

/// The first few of `names`, if there are any.
fn listing<S: AsRef<str>>(names: impl Iterator<Item = S>) -> Option<String> {
    let names = Vec::from_iter(names);
    let first = Vec::from_iter(names.iter().take(6).map(S::as_ref)).join(", ");
    match names.len() {
        0 => None,
        1..=6 => Some(first),
        all => Some(format!("{first} and {} more", digits::grouped(all as u64 - 6))),
    }
}
