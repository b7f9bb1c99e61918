//! `graphcal eval` and `graphcal run`: one evaluation. Both engines print the same bytes.

use std::io::{self, Write};
use std::process::ExitCode;

use clap::ValueEnum;
use gcl_api::{Engine, Evaluation, Plots, Stage, Stream};

use crate::common::{Format, ModelArgs, Out, Stop, complain, finish, warn_if_empty, write_json};
use crate::{rows, select, watch};

/// The end of the help for the command called `name`.
pub fn examples(name: &str) -> String {
    format!(
        "\
Examples:
  graphcal {name} rocket.gcl
  graphcal {name} rocket.gcl --set 'dry_mass=1300.0 kg' --format json
  graphcal {name} rocket.gcl --input heavy.json --jit
  graphcal {name} rocket.gcl --plot json
  graphcal {name} rocket.gcl --watch --output delta_v
  graphcal {name} rocket.gcl --jit --cases designs.csv --out results.csv

Exit code: 0 for success, 1 if a value or an assertion failed, 2 for any other error."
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

    #[command(flatten)]
    table: rows::CasesArgs,

    /// Evaluate again whenever a file of the project changes, and mark what moved
    #[arg(long, conflicts_with_all = ["emit", "plot"])]
    watch: bool,

    /// Print the plots as Vega-Lite, after the values
    #[arg(long, value_enum, value_name = "FORMAT", conflicts_with = "emit")]
    plot: Option<PlotFormat>,

    /// Print this stage of compilation and stop
    #[arg(long, value_enum, value_name = "STAGE")]
    emit: Option<Emit>,
}

#[derive(Clone, Copy, ValueEnum)]
enum PlotFormat {
    Json,
}

#[derive(Clone, Copy, ValueEnum)]
enum Emit {
    Mir,
    Clif,
    Asm,
}

pub fn run(args: &Args) -> Result<ExitCode, Stop> {
    let engine = if args.jit { Engine::Jit } else { Engine::Interpreter };
    if args.watch {
        return watch::run(&args.model, args.format, |model| {
            let mut evaluation = model.evaluate(engine)?;
            select::keep(&mut evaluation, &args.output).map(|()| evaluation)
        });
    }
    let model = args.model.load()?;
    warn_if_empty(&model, &args.model.model);
    if let Some(cases) = &args.table.cases {
        let (outputs, out) = (&args.output, args.table.out.as_deref());
        return rows::cases(
            &model,
            cases,
            &rows::Request { engine, outputs, format: args.format, out },
        );
    }
    if let Some(emit) = args.emit {
        let text = model.emit(match emit {
            Emit::Mir => Stage::Mir,
            Emit::Clif => Stage::Clif,
            Emit::Asm => Stage::Asm,
        })?;
        return finish(true, |out| writeln!(out, "{}", text.trim_end()));
    }
    let mut evaluation = model.evaluate(engine)?;
    let plots = args.plot.map(|PlotFormat::Json| model.plots(engine)).transpose()?;
    let success = evaluation.is_success();
    select::keep(&mut evaluation, &args.output)?;
    finish(success, |out| {
        write_evaluation(out, &evaluation, args.format)?;
        plots.map_or(Ok(()), |plots| write_plots(out, &plots))
    })
}

pub fn write_evaluation(out: &mut Out, evaluation: &Evaluation, format: Format) -> io::Result<()> {
    match format {
        Format::Json => write_json(out, evaluation),
        Format::Text => evaluation.write_text(|stream, line| match stream {
            Stream::Output => writeln!(out, "{line}"),
            Stream::Errors => write_error(out, line),
        }),
    }
}

fn write_plots(out: &mut Out, plots: &Plots) -> io::Result<()> {
    if plots.charts.is_empty() && plots.warnings.is_empty() {
        return write_error(out, "warning: no plot declarations found");
    }
    for warning in &plots.warnings {
        write_error(out, &format!("warning: {warning}"))?;
    }
    write_json(out, plots)
}

/// Writes a line to standard error, in its turn where both streams go to one place.
pub fn write_error(out: &mut Out, line: &str) -> io::Result<()> {
    out.flush()?;
    complain(line);
    Ok(())
}
