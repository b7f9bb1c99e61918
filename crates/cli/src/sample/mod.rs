//! `graphcal sample`: Monte Carlo over the declared ranges of a model's params.

mod dates;
mod digits;
mod parse;
mod text;

use std::io::{self, IsTerminal};
use std::process::ExitCode;

use clap::ValueEnum;
use gcl_api::{Control, Engine, Outputs, SampleOptions, SampleReport, Sampler};
use indicatif::{ProgressBar, ProgressStyle};

use crate::common::{Format, ModelArgs, Stop, finish, write_json};

/// The width of a histogram in characters.
const HISTOGRAM_BARS: usize = 40;

pub const EXAMPLES: &str = "\
Examples:
  graphcal sample rocket.gcl
  graphcal sample rocket.gcl -n 1e8 --seed 7 --output delta_v --quantiles 0.001,0.999
  graphcal sample rocket.gcl --set 'isp=320.0 s' --format json

Exit code: 0 for success, 1 if a value or an assertion failed in a sample, 2 for any other error.";

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    model: ModelArgs,

    /// How many samples to draw, such as 5000, 1_000_000 or 1e9
    #[arg(short = 'n', long, value_name = "N", default_value = "100000", value_parser = parse::count)]
    samples: u64,

    /// Selects the draws; equal seeds give equal results
    #[arg(long, default_value = "0", value_parser = parse::count)]
    seed: u64,

    /// How many threads to use [default: all cores]
    #[arg(long, value_name = "T")]
    threads: Option<usize>,

    /// What evaluates the model; the result is the same
    #[arg(long, value_enum, default_value = "jit")]
    engine: EngineName,

    /// A node, or one element or field of it, to summarise (repeatable) [default: the nodes that no other node uses]
    #[arg(long, value_name = "NAME")]
    output: Vec<String>,

    /// Summarise every node
    #[arg(long, conflicts_with = "output")]
    all_outputs: bool,

    /// Probabilities separated by commas, or 'none'
    #[arg(long, value_name = "LIST", default_value = "0.025,0.5,0.975", value_parser = parse::quantiles)]
    quantiles: parse::Quantiles,

    /// The layout of the output
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
}

#[derive(Clone, Copy, ValueEnum)]
enum EngineName {
    Jit,
    Interpreter,
}

impl Args {
    fn options(&self) -> SampleOptions {
        SampleOptions {
            samples: self.samples,
            seed: self.seed,
            threads: self.threads,
            engine: match self.engine {
                EngineName::Jit => Engine::Jit,
                EngineName::Interpreter => Engine::Interpreter,
            },
            outputs: match &self.output[..] {
                [] if self.all_outputs => Outputs::All,
                [] => Outputs::Default,
                names => Outputs::Named(names.to_vec()),
            },
            quantiles: self.quantiles.0.clone(),
            histogram_bars: if self.format == Format::Text { HISTOGRAM_BARS } else { 0 },
        }
    }
}

pub fn run(args: &Args) -> Result<ExitCode, Stop> {
    let model = args.model.load()?;
    let sampler = model.sampler(&args.options())?;
    let report = match io::stderr().is_terminal() {
        true => run_with_progress(&sampler, args.samples)?,
        false => sampler.run(Control::default())?,
    };
    finish(report.is_success(), |out| match args.format {
        Format::Text => text::write(out, &report, &model.param_names().collect()),
        Format::Json => write_json(out, &report),
    })
}

fn run_with_progress(sampler: &Sampler, samples: u64) -> Result<SampleReport, gcl_api::Error> {
    let style =
        ProgressStyle::with_template("{bar:40} {percent:>3} %  {human_pos} samples, {eta} left");
    let bar = ProgressBar::new(samples).with_style(style.expect("the template is valid"));
    let report = sampler
        .run(Control { progress: Some(&|done| bar.set_position(done)), ..Control::default() });
    bar.finish_and_clear();
    report
}
