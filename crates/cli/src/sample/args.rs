//! The command line of `graphcal sample`. Most of its flags come from the library's study.

use crate::emit::Emit;
use crate::flags::{RESULTS, SampleFlags, StudyArgs};

pub fn after_help() -> String {
    format!("{EXAMPLES}\n\nLaws:\n{}\n{EXIT_CODES}", gcl_api::law_listing())
}

const EXAMPLES: &str = "\
Examples:
  graphcal sample rocket.gcl
  graphcal sample rocket.gcl -n 1e8 --seed 7 --output delta_v --quantiles 0.001,0.999
  graphcal sample rocket.gcl --vary 'isp ~ normal(mean: @isp, sd: 3.0 s)' --out draws.csv
  graphcal sample rocket.gcl --method sobol --sensitivity --report rocket.html
  graphcal sample --study margins.toml --max-fail-rate 0.001 --format json
  graphcal sample rocket.gcl -n 1e12 --shard 7/100 --save run/7.shard";

const EXIT_CODES: &str = "\
Exit code: 0 for success, 1 if a value or an assertion failed in a sample (or, with
--max-fail-rate, in too many), 2 for any other error, 130 after Ctrl-C, which prints the result so far.";

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    pub source: StudyArgs,

    /// Print this stage of compilation and stop
    #[arg(long, value_enum, value_name = "STAGE", conflicts_with_all = ["out", "report", "replay", "shard"])]
    pub emit: Option<Emit>,

    #[command(flatten)]
    pub flags: SampleFlags,

    /// Leave out the Sobol indices that a study asks for
    #[arg(long, conflicts_with = "sensitivity", help_heading = RESULTS)]
    pub no_sensitivity: bool,
}
