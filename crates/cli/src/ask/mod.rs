//! `budget`, `optimize`, `seek`, `fit`, `reliability` and `compare`: each asks the library one question and prints the answer.

mod help;
mod request;

use std::path::PathBuf;
use std::process::ExitCode;

use gcl_api::{Control, Error, Found, Override, Study};

use crate::common::Stop;
use crate::sample::{catch_interrupt, with_progress};
pub use help::{
    BUDGET, Budget, COMPARE, FIT, Fit, OPTIMIZE, Optimize, RELIABILITY, Reliability, SEEK, Seek,
};
pub use request::Args;
use request::Request;

/// Asks the `question` with this name. `own` is what its flags give.
pub fn run(question: &str, args: &Args<impl clap::Args>, own: &Study) -> Result<ExitCode, Stop> {
    let request = Request::new(question, args, own)?;
    let objectives = [&request.study.question.minimize, &request.study.question.maximize];
    let is_front = question == "optimize" && objectives.into_iter().flatten().flatten().count() > 1;
    if is_front && request.save.is_some() {
        let message = "--save writes one design, and two objectives give many; use --format json";
        return Err(Error::Option(message.to_owned()).into());
    }
    let found = watch(|control| Found::ask(&request.model, question, &request.study, control))?;
    request.finish(&found)
}

/// Calls `work` until it ends or Ctrl-C is pressed, with a count on a terminal.
fn watch<T>(work: impl FnOnce(Control<'_>) -> T) -> T {
    with_progress(None, &catch_interrupt(), work)
}

#[derive(clap::Args)]
#[command(mut_arg("model", |it| it.value_name("NEW").help("The later revision's .gcl file")))]
pub struct CompareArgs {
    /// The earlier revision's .gcl file
    #[arg(value_name = "OLD", value_hint = clap::ValueHint::FilePath)]
    old: PathBuf,

    #[command(flatten)]
    new: Args<help::Compare>,

    /// Give a param of the old model a value (repeatable)
    #[arg(long, value_name = "NAME=EXPR")]
    set_old: Vec<Override>,
}

pub fn compare(args: &CompareArgs) -> Result<ExitCode, Stop> {
    let mut request = Request::new("compare", &args.new, &args.new.flags.0)?;
    let old = request.load_old(&args.new, &args.old, &args.set_old)?;
    let found = watch(|control| old.compare(&request.model, &request.study, control))?;
    request.finish(&Found::Comparison(found))
}
