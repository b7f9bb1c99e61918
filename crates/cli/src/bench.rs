//! `graphcal bench`: the three engines side by side on one model.

use std::io::{self, Write};
use std::process::ExitCode;
use std::time::Duration;

use gcl_api::{BenchReport, Timing};
use gcl_report::digits::grouped;
use serde_json::json;

use crate::common::{Format, ModelArgs, Out, Stop, duration, finish, write_json};

/// How long each engine is timed.
const BUDGET: Duration = Duration::from_millis(250);

pub const EXAMPLES: &str = "\
Examples:
  graphcal bench rocket.gcl
  graphcal bench rocket.gcl --input heavy.json --format json

Exit code: 0 if the engines agree, 1 if they do not, 2 for any other error.";

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    model: ModelArgs,

    /// The layout of the output
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
}

pub fn run(args: &Args) -> Result<ExitCode, Stop> {
    let report = args.model.load()?.bench(BUDGET)?;
    finish(report.disagreement.is_none(), |out| match args.format {
        Format::Text => write_text(out, &report),
        Format::Json => write_json(out, &to_json(&report)),
    })
}

fn to_json(report: &BenchReport) -> serde_json::Value {
    let engine = |timing: &Timing| {
        json!({
            "compile_s": timing.compile.as_secs_f64(),
            "evaluation_s": timing.seconds_per_point,
            "break_even": timing.break_even(&report.interpreter),
        })
    };
    json!({
        "agree": report.disagreement.is_none(),
        "disagreement": report.disagreement,
        "points_compared": report.points,
        "front_end_s": report.front_end.as_secs_f64(),
        "engines": {
            "interpreter": engine(&report.interpreter),
            "jit": engine(&report.point),
            "batch": engine(&report.batch),
        },
    })
}

fn write_text(out: &mut Out, report: &BenchReport) -> io::Result<()> {
    let mut row = |[engine, compile, point, speed, even]: [&str; 5]| {
        writeln!(out, "{engine:<15} {compile:>9} {point:>15} {speed:>9} {even:>11}")
    };
    row(["engine", "compile", "per evaluation", "speed-up", "break-even"])?;
    let engines = [
        ("interpreter", &report.interpreter),
        ("JIT, one point", &report.point),
        ("JIT, batches", &report.batch),
    ];
    for (name, timing) in engines {
        row([
            name,
            &duration(timing.compile.as_secs_f64()),
            &duration(timing.seconds_per_point),
            &format!("{:.1}x", report.interpreter.seconds_per_point / timing.seconds_per_point),
            &timing.break_even(&report.interpreter).map_or("-".to_owned(), grouped),
        ])?;
    }
    writeln!(out, "\nTimes are for one core, and leave out the drawing of inputs.")?;
    writeln!(
        out,
        "Parsing, checking and lowering took {} before that.",
        duration(report.front_end.as_secs_f64())
    )?;
    writeln!(out, "Break-even is the number of evaluations that repays the longer compilation.")?;
    match &report.disagreement {
        None => writeln!(
            out,
            "The engines agree in every bit at {} points.",
            grouped(report.points as u64)
        ),
        Some(difference) => writeln!(out, "THE ENGINES DISAGREE: {difference}"),
    }
}
