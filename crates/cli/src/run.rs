//! `graphcal eval` and `graphcal run`: one evaluation. Both engines print the same bytes.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{ValueEnum, ValueHint};
use gcl_api::{Engine, Error, Evaluation, Evidence, Plots, Status, Stream, View, export};

use crate::common::{Format, ModelArgs, Out, Stop, complain, finish, warn_if_empty, write_json};
use crate::emit::{Emit, print_listing};
use crate::page::{PageFile, Subject, is_html};
use crate::{browser, rows, select, watch};

/// The end of the help for the command called `name`.
pub fn examples(name: &str) -> String {
    format!(
        "\
Examples:
  graphcal {name} rocket.gcl
  graphcal {name} rocket.gcl --set 'dry_mass=1300.0 kg' --format json
  graphcal {name} rocket.gcl --input heavy.json --jit
  graphcal {name} rocket.gcl --plot browser
  graphcal {name} rocket.gcl --report rocket.html
  graphcal {name} rocket.gcl --watch --output delta_v
  graphcal {name} rocket.gcl --out values.csv
  graphcal {name} rocket.gcl --jit --cases designs.csv --out results.csv

Exit code: 0 for success, 1 if a value or an assertion failed or is unfinished,
2 for any other error."
    )
}

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    model: ModelArgs,

    /// Compile to native code instead of interpreting
    #[arg(long)]
    jit: bool,

    /// The layout of the output
    #[arg(long, value_enum, default_value = "text")]
    format: Format,

    /// Show only this declaration (repeatable)
    #[arg(long, value_name = "NAME", conflicts_with = "emit")]
    output: Vec<String>,

    /// Whether to list the private values of includes [default: all, or surface in the later dialect]
    #[arg(long, value_enum, value_name = "VIEW", conflicts_with_all = ["emit", "cases"])]
    output_view: Option<OutputView>,

    /// Exit with 0 even if nodes are left as `todo`
    #[arg(long, conflicts_with = "cases")]
    allow_incomplete: bool,

    #[command(flatten)]
    table: rows::CasesArgs,

    /// Evaluate again whenever a file of the project changes, and mark what moved
    #[arg(long, conflicts_with_all = ["emit", "plot", "report"])]
    watch: bool,

    /// Also write an HTML page with the values, plots and dependencies, which opens offline
    #[arg(long, value_name = "FILE.html", value_hint = ValueHint::FilePath, conflicts_with = "emit")]
    report: Option<PathBuf>,

    /// Print the plots as Vega-Lite after the values, or show them on the page of --report
    #[arg(long, value_name = "json|browser|FILE.html", conflicts_with = "emit")]
    #[arg(value_parser = PathBufValueParser::new().try_map(PlotTarget::new))]
    plot: Option<PlotTarget>,

    /// Print this stage of compilation and stop
    #[arg(long, value_enum, value_name = "STAGE")]
    emit: Option<Emit>,
}

#[derive(Clone, PartialEq)]
enum PlotTarget {
    Json,
    Browser,
    File(PathBuf),
}

impl PlotTarget {
    fn new(word: PathBuf) -> Result<PlotTarget, &'static str> {
        match word.to_str() {
            Some("json") => Ok(PlotTarget::Json),
            Some("browser") => Ok(PlotTarget::Browser),
            _ if is_html(&word) => Ok(PlotTarget::File(word)),
            _ => Err("expected `json`, `browser` or the name of a file that ends in .html"),
        }
    }

    fn file(&self) -> Option<&PathBuf> {
        if let PlotTarget::File(path) = self { Some(path) } else { None }
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum OutputView {
    Surface,
    All,
}

fn evaluate(model: &gcl_api::Model, engine: Engine, args: &Args) -> Result<Evaluation, Error> {
    let has_page = args.report.is_some()
        || args.plot.as_ref().is_some_and(|target| *target != PlotTarget::Json);
    let mut evaluation = model.evaluate_named(engine, if has_page { &[] } else { &args.output })?;
    match args.output_view {
        Some(OutputView::Surface) => evaluation.set_view(View::Surface),
        Some(OutputView::All) => evaluation.set_view(View::All),
        None if !args.output.is_empty() => evaluation.set_view(View::All),
        None => {}
    }
    Ok(evaluation)
}

pub fn run(args: &Args) -> Result<ExitCode, Stop> {
    let engine = if args.jit { Engine::Jit } else { Engine::Interpreter };
    if args.watch {
        return watch::run(&args.model, args.format, |model| {
            let mut evaluation = evaluate(model, engine, args)?;
            select::keep(&mut evaluation, &args.output).map(|()| evaluation)
        });
    }
    let (model, mut command) = args.model.load_for("run")?;
    warn_if_empty(&model, &args.model.model);
    let paths: Vec<_> =
        args.report.iter().chain(args.plot.iter().filter_map(PlotTarget::file)).collect();
    args.model.spare(&model, paths.iter().copied().chain(&args.table.out))?;
    if let Some(cases) = &args.table.cases {
        let (outputs, out) = (&args.output, args.table.out.as_deref());
        command.option("--cases", [cases]);
        command.option("--sheet", &args.table.sheet);
        command.option("--output", outputs);
        command.option("--out", out);
        command.option("--report", &args.report);
        let subject = Subject { model: &model, path: &args.model.model, engine, command: &command };
        let (mut options, out) = rows::destination(engine, outputs, args.format, out);
        options.sheet = args.table.sheet.clone();
        return rows::cases(&subject, [cases, out], args.report.as_deref(), &options);
    }
    if let Some(emit) = args.emit {
        return print_listing(&model.emit(emit.into())?);
    }
    let files = paths.iter().map(|path| PageFile::create(path)).collect::<Result<Vec<_>, _>>()?;
    let opens_browser = args.plot == Some(PlotTarget::Browser);
    let wants_page = opens_browser || !files.is_empty();
    let mut evaluation = evaluate(&model, engine, args)?;
    let plots = if args.plot.is_some() { model.plots(engine)? } else { Plots::default() };
    let html = wants_page.then(|| {
        command.option("--report", paths.first());
        command.option("--plot", paths.is_empty().then_some("browser"));
        let subject = Subject { model: &model, path: &args.model.model, engine, command: &command };
        subject.page(Vec::new(), |document| document.run(&evaluation))
    });
    let success = if args.allow_incomplete {
        evaluation.is_success_so_far()
    } else {
        evaluation.is_success()
    };
    select::check(&evaluation, &args.output)?;
    if let Some(html) = html {
        files.into_iter().try_for_each(|file| file.save(&html))?;
        if opens_browser {
            browser::show(&html)?;
        }
    }
    if let Some(path) = &args.table.out {
        write_table(&model, &evaluation, path, args)?;
        return Ok(ExitCode::from(u8::from(!success)));
    }
    select::keep(&mut evaluation, &args.output)?;
    finish(success, |out| {
        write_evaluation(out, &evaluation, args.format)?;
        args.plot.as_ref().map_or(Ok(()), |target| write_plots(out, &plots, target))
    })
}

/// Writes the table of `--out`, and says on standard error what failed.
fn write_table(
    model: &gcl_api::Model,
    evaluation: &Evaluation,
    path: &Path,
    args: &Args,
) -> Result<(), Error> {
    let is_json = args.format == Format::Json && path.extension().is_none();
    let format = is_json.then_some(export::Format::JsonLines);
    match model.write_values(evaluation, &args.output, path, format) {
        Err(Error::Write { source, .. }) if source.kind() == io::ErrorKind::BrokenPipe => {}
        written => written?,
    }
    for entry in &evaluation.entries {
        if let Err(failure) = &entry.value {
            let word = if failure.is_unfinished() { "note" } else { "error" };
            complain(&format!("{word}: {}: {failure}", entry.name));
            Evidence::lines(&entry.evidence, "  ").iter().for_each(|line| complain(line));
        }
    }
    for (name, message) in evaluation.display_errors() {
        complain(&format!("error: {name}: {message}"));
    }
    for assertion in &evaluation.assertions {
        if let Status::Fail { message, .. } | Status::Error { message } = &assertion.status {
            complain(&format!("error: {}: {message}", assertion.name));
            Evidence::lines(&assertion.evidence, "  ").iter().for_each(|line| complain(line));
        }
    }
    Ok(())
}

pub fn write_evaluation(out: &mut Out, evaluation: &Evaluation, format: Format) -> io::Result<()> {
    match format {
        Format::Json => write_json(out, evaluation),
        Format::Text => evaluation.write_text(|stream, line| match stream {
            Stream::Output => writeln!(out, "{}", gcl_api::visible(line)),
            Stream::Errors => write_error(out, line),
        }),
    }
}

fn write_plots(out: &mut Out, plots: &Plots, target: &PlotTarget) -> io::Result<()> {
    if plots.charts.is_empty() && plots.warnings.is_empty() {
        return write_error(out, "warning: no plot declarations found");
    }
    for warning in &plots.warnings {
        write_error(out, &format!("warning: {warning}"))?;
    }
    if *target == PlotTarget::Json { write_json(out, plots) } else { Ok(()) }
}

/// Writes a line to standard error, in its turn where both streams go to one place.
pub fn write_error(out: &mut Out, line: &str) -> io::Result<()> {
    out.flush()?;
    complain(line);
    Ok(())
}
