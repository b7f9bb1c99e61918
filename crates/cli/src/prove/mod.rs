//! `graphcal prove`: what holds for every value of a model's bounded params.

mod text;

use std::process::ExitCode;

use gcl_api::study::count;
use gcl_api::{Control, Counterexample, Outputs, ProveOptions, Verdict};

use crate::common::{Format, ModelArgs, Stop, finish, spell_out, warn_if_empty, write_json};
use crate::sample::{INTERRUPTED, catch_interrupt};

pub const EXAMPLES: &str = "\
Each param with both bounds takes its whole range; the others are held, and are listed.
The exit code is 0 if everything is proved, 1 if something fails or is undecided, and 2 for a bad model.

Examples:
  graphcal prove rocket.gcl
  graphcal prove rocket.gcl --set 'isp=320.0 s' --output delta_v
  graphcal prove rocket.gcl --free reusable --budget 1e9 --format json";

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    model: ModelArgs,

    /// Also cover every value of a Bool, a label or a param that lacks a bound (repeatable)
    #[arg(long, value_name = "NAME")]
    free: Vec<String>,

    /// Give the range of this value or part (repeatable) [default: the nodes that no node uses]
    #[arg(long, value_name = "NAME")]
    output: Vec<String>,

    /// Give the range of every node
    #[arg(long, conflicts_with = "output")]
    all_outputs: bool,

    /// The most steps of interval arithmetic, such as 1e9
    #[arg(long, value_name = "STEPS", value_parser = count)]
    #[arg(default_value_t = ProveOptions::default().budget)]
    budget: u64,

    /// The layout of the result
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
}

pub fn run(args: &Args) -> Result<ExitCode, Stop> {
    let (model, eval) = args.model.load_for("eval")?;
    warn_if_empty(&model, &args.model.model);
    let mut options = ProveOptions::default();
    (options.budget, options.free) = (args.budget, args.free.clone());
    options.outputs = match &args.output[..] {
        _ if args.all_outputs => Outputs::All,
        [] => Outputs::Default,
        names => Outputs::named(names),
    };
    let proof = model.prove_with(&options, Control::default().with_cancel(&catch_interrupt()))?;
    crate::dialect::warn(&proof.warnings);
    let command = |found: &Counterexample| {
        let mut command = eval.clone();
        spell_out(&mut command, &found.overrides);
        command.to_string()
    };
    let code = finish(proof.is_success(), |out| match args.format {
        Format::Text => {
            text::write(&mut crate::common::Visible(out), &proof, &options.outputs, command)
        }
        Format::Json => {
            let mut json = proof.to_json();
            for claim in &proof.claims {
                if let Verdict::Fails(found) = &claim.verdict {
                    json["verdicts"][&claim.name]["command"] = command(found).into();
                }
            }
            write_json(out, &json)
        }
    })?;
    Ok(if proof.partial { ExitCode::from(INTERRUPTED) } else { code })
}
