//! `budget`, `optimize`, `seek`, `fit`, `reliability` and `compare`: each asks the library one question and prints the answer.

mod help;
mod request;

use std::path::PathBuf;
use std::process::ExitCode;

use gcl_api::{Error, Outcome, Override, Point};
use gcl_report::Answer;

use crate::common::Stop;
pub use help::{
    BUDGET, Budget, COMPARE, FIT, Fit, OPTIMIZE, Optimize, RELIABILITY, Reliability, SEEK, Seek,
};
pub use request::Args;
use request::{Reply, Request};

pub fn budget(args: &Args<Budget>) -> Result<ExitCode, Stop> {
    let request = Request::new("budget", args, &args.flags.0)?;
    let budget = request.watch(|control| request.model.budget(&request.study, control))?;
    let (answer, json) = (Answer::of_budget(&budget), budget.to_json());
    request.finish(
        Reply {
            answer,
            json,
            is_success: budget.is_complete(),
            partial: budget.partial,
            point: None,
        },
        Ok(()),
    )
}

pub fn optimize(args: &Args<Optimize>) -> Result<ExitCode, Stop> {
    let request = Request::new("optimize", args, &args.flags.0)?;
    let objectives = [&request.study.question.minimize, &request.study.question.maximize];
    if request.save.is_some() && objectives.into_iter().flatten().flatten().count() > 1 {
        return Err(Error::Option(
            "--save writes one design, and two objectives give many; use --format json".to_owned(),
        )
        .into());
    }
    let optimum = request.watch(|control| request.model.optimize(&request.study, control))?;
    let design = &optimum.designs[0];
    let saved = request.store((design.is_feasible, optimum.partial), |path| {
        design.point.save(&request.model, path)
    });
    let replay = |point: &Point| request.replay(point, matches!(saved, Ok(true)));
    let (answer, mut json) = (Answer::of_optimum(&optimum, &replay), optimum.to_json());
    json["command"] = replay(&design.point).into();
    let (is_success, point) = (optimum.outcome == Outcome::Optimal, Some(&design.point));
    request.finish(
        Reply { answer, json, is_success, partial: optimum.partial, point },
        saved.map(drop),
    )
}

pub fn seek(args: &Args<Seek>) -> Result<ExitCode, Stop> {
    let request = Request::new("seek", args, &args.flags.0)?;
    let solution = request.watch(|control| request.model.seek(&request.study, control))?;
    let saved = request.store((solution.is_solved, solution.partial), |path| {
        solution.point.save(&request.model, path)
    });
    let replay = |point: &Point| request.replay(point, matches!(saved, Ok(true)));
    let (answer, mut json) = (Answer::of_solution(&solution, &replay), solution.to_json());
    json["command"] = replay(&solution.point).into();
    let (is_success, point) = (solution.is_solved, Some(&solution.point));
    request.finish(
        Reply { answer, json, is_success, partial: solution.partial, point },
        saved.map(drop),
    )
}

pub fn fit(args: &Args<Fit>) -> Result<ExitCode, Stop> {
    let request = Request::new("fit", args, &args.flags.0)?;
    let fit = request.watch(|control| request.model.fit(&request.study, control))?;
    let saved =
        request.store((fit.is_converged, fit.partial), |path| fit.save(&request.model, path));
    let replay = |point: &Point| request.replay(point, false);
    let (answer, mut json) = (Answer::of_fit(&fit, &replay), fit.to_json());
    json["command"] = replay(&fit.point).into();
    request.finish(
        Reply { answer, json, is_success: fit.is_converged, partial: fit.partial, point: None },
        saved.map(drop),
    )
}

pub fn reliability(args: &Args<Reliability>) -> Result<ExitCode, Stop> {
    let request = Request::new("reliability", args, &args.flags.0)?;
    let found = request.watch(|control| request.model.reliability(&request.study, control))?;
    let replay = |point: &Point| request.replay(point, false);
    let json = found.to_json(|point| (!point.overrides.is_empty()).then(|| replay(point)));
    let answer = Answer::of_reliability(&found, &replay);
    request.finish(
        Reply { answer, json, is_success: found.is_success(), partial: found.partial, point: None },
        Ok(()),
    )
}

#[derive(clap::Args)]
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
    let found = request.watch(|control| old.compare(&request.model, &request.study, control))?;
    let (answer, json) = (Answer::of_comparison(&found), found.to_json());
    request.finish(
        Reply { answer, json, is_success: found.is_success(), partial: found.partial, point: None },
        Ok(()),
    )
}
