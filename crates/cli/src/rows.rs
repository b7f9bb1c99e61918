//! `graphcal run --cases` and `graphcal sweep`: a row of results for each row of inputs.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::ValueHint;
use gcl_api::{Engine, Error, Outputs, Over, RowOptions, RowSummary, Watcher, export};
use gcl_report::Census;
use gcl_report::digits::grouped;

use crate::common::{Format, ModelArgs, Stop, complain};
use crate::page::{PageFile, Subject};

pub const SWEEP_EXAMPLES: &str = "\
Examples:
  graphcal sweep rocket.gcl --over 'isp = 300.0 s .. 330.0 s : 31'
  graphcal sweep rocket.gcl --over isp --over 'dry_mass : 50' --out grid.parquet
  graphcal sweep rocket.gcl --over 'fuel_mass = 100.0 kg .. 1e5 kg : 7 log'
  graphcal sweep rocket.gcl --over 'stages = 1, 2, 4' --output delta_v
  graphcal sweep rocket.gcl --over isp --over dry_mass --out grid.csv --report grid.html

Exit code: 0 for success, 1 if a row or an assertion failed, 2 for any other error.";

/// The options that `run` has for a table of cases.
#[derive(clap::Args)]
pub struct CasesArgs {
    /// Evaluate once for each row of a workbook or a CSV, TSV, JSON Lines or Parquet file; '-' is standard input
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    #[arg(conflicts_with_all = ["watch", "plot", "emit"])]
    pub cases: Option<PathBuf>,

    /// The sheet of the workbook that holds the cases [default: the only one with such columns]
    #[arg(long, value_name = "NAME", requires = "cases")]
    pub sheet: Option<String>,

    /// Write the values, or the rows of --cases, to a .csv, .tsv, .jsonl, .parquet or .xlsx file
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    #[arg(conflicts_with_all = ["watch", "plot", "emit"])]
    pub out: Option<PathBuf>,
}

#[derive(clap::Args)]
pub struct SweepArgs {
    #[command(flatten)]
    model: ModelArgs,

    /// An axis: 'NAME = FIRST .. LAST : COUNT [log]', 'NAME = A, B, C' or 'NAME [: COUNT]' (repeatable)
    #[arg(long, value_name = "AXIS", required = true)]
    over: Vec<String>,

    /// Write this value (repeatable) [default: the nodes that no other uses]
    #[arg(long, value_name = "NAME")]
    output: Vec<String>,

    /// Write the rows to a .csv, .tsv, .jsonl, .parquet or .xlsx file
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    out: Option<PathBuf>,

    /// Also write an HTML page with curves and heat maps, which opens offline
    #[arg(long, value_name = "FILE.html", value_hint = ValueHint::FilePath)]
    report: Option<PathBuf>,

    /// The layout of rows on standard output: CSV or JSON Lines
    #[arg(long, value_enum, default_value = "text")]
    format: Format,

    /// What evaluates the model; the result is the same
    #[arg(long, value_parser = ["jit", "interpreter"], default_value = "jit", conflicts_with = "jit")]
    engine: String,

    /// Native code is the default here; `run` needs this option for it.
    #[arg(long, hide = true)]
    jit: bool,
}

/// The options of both commands, and where their rows go.
pub fn destination<'a>(
    engine: Engine,
    outputs: &[String],
    format: Format,
    out: Option<&'a Path>,
) -> (RowOptions, &'a Path) {
    let (mut options, path) = (RowOptions::default(), out.unwrap_or(Path::new("-")));
    options.engine = engine;
    if !outputs.is_empty() {
        options.outputs = Outputs::Named(outputs.to_vec());
    }
    if format == Format::Json && path.extension().is_none() {
        options.format = Some(export::Format::JsonLines);
    }
    (options, path)
}

pub fn cases(
    subject: &Subject<'_>,
    [cases, out]: [&Path; 2],
    report: Option<&Path>,
    options: &RowOptions,
) -> Result<ExitCode, Stop> {
    export::spare_inputs(report, [cases])?;
    let run = |watcher: Watcher<'_>| subject.model.run_cases_watched(cases, out, options, watcher);
    report_rows(report, run, |census, summary| {
        Ok(subject.page(Vec::new(), |document| document.cases(census, summary)))
    })
}

/// Runs the rows, and writes their `page` if there is to be a `report`.
fn report_rows(
    report: Option<&Path>,
    run: impl FnOnce(Watcher<'_>) -> Result<RowSummary, Error>,
    page: impl FnOnce(&Census, &RowSummary) -> Result<String, Error>,
) -> Result<ExitCode, Stop> {
    let Some(file) = report.map(PageFile::create).transpose()? else { return conclude(run(None)) };
    let mut census = Census::default();
    let result = run(Some(&mut |chunk| census.add(chunk)));
    match &result {
        Ok(summary) => file.save(&page(&census, summary)?)?,
        Err(_) => file.abandon(),
    }
    conclude(result)
}

pub fn sweep(args: &SweepArgs) -> Result<ExitCode, Stop> {
    let over = args.over.iter().map(|axis| axis.parse()).collect::<Result<Vec<Over>, _>>()?;
    let engine = if args.engine == "jit" { Engine::Jit } else { Engine::Interpreter };
    let (options, out) = destination(engine, &args.output, args.format, args.out.as_deref());
    let (model, mut command) = args.model.load_for("sweep")?;
    args.model.spare(&model, args.out.iter().chain(&args.report))?;
    let sweep = model.sweep(&over, &options)?;
    command.option("--over", &args.over);
    command.option("--output", &args.output);
    command.option("--format", (args.format == Format::Json).then_some("json"));
    command.option("--out", &args.out);
    command.option("--report", &args.report);
    let subject = Subject { model: &model, path: &args.model.model, engine, command: &command };
    report_rows(
        args.report.as_deref(),
        |watcher| sweep.run_watched(out, watcher),
        |census, summary| {
            let grid = sweep.grid_through(&census.notable())?;
            Ok(subject.page(Vec::new(), |document| document.sweep(&grid, census, summary)))
        },
    )
}

/// Says on standard error what failed. A reader that closes the pipe early is no error.
fn conclude(result: Result<RowSummary, Error>) -> Result<ExitCode, Stop> {
    let summary = match result {
        Err(Error::Write { source, .. }) if source.kind() == ErrorKind::BrokenPipe => {
            return Ok(ExitCode::SUCCESS);
        }
        other => other?,
    };
    for warning in &summary.warnings {
        complain(&format!("warning: {warning}"));
    }
    let share = |count| format!("{} of {} rows", grouped(count), grouped(summary.rows));
    if let Some(first) = &summary.first_error {
        complain(&format!("error: {} failed; the first is {first}", share(summary.failed)));
    }
    if summary.violated > 0 {
        complain(&format!("error: an assertion failed in {}", share(summary.violated)));
    }
    Ok(ExitCode::from(u8::from(!summary.is_success())))
}
