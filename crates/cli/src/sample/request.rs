//! What `graphcal sample` is asked to do: the command line laid over its study file.

use std::path::{Path, PathBuf};

use gcl_api::study::{Form, Role, Sampling, Setting};
use gcl_api::{Error, Model, SampleOptions, Study};

use super::args::Args;
use super::shard::Job;
use crate::common::Format;
use crate::dialect::warned;
use crate::flags::{self, StudyArgs};
use crate::shell::Command;

pub struct Request {
    pub model: Model,
    /// The model's file.
    pub path: PathBuf,
    pub study: Study,
    pub options: SampleOptions,
    /// The study and the files of values.
    pub inputs: Vec<PathBuf>,
    pub format: Format,
    pub shard: Option<Job>,
    /// Followed by `--replay I`, this evaluates sample I again, from the same folder.
    pub command: String,
    /// This gives the same report again, from the same folder.
    pub whole_command: Command,
}

impl Request {
    pub fn new(args: &Args) -> Result<Request, Error> {
        let (path, mut line, file) = args.source.layers(&args.flags.0)?;
        if args.no_sensitivity {
            line.sample.sensitivity = Some(false);
        }
        let mut study = line.over(&file)?;
        let shard = Job::new(&line.sample, &study.sample)?;
        if line.sample.out.is_some() || line.sample.report.is_some() || shard.is_some() {
            study.sample.replay = line.sample.replay;
        }

        let is_json = study.sample.format.as_deref() == Some("json");
        let mut options = study.sample.options();
        // `merge` chooses its own format, and bars cost nothing more where quantiles are kept.
        if !is_json || shard.is_some() && options.coverage.is_some() {
            options.histogram_bars = Sampling::HISTOGRAM_BARS;
        }

        let mut command = replay_command(&args.source, &path, &line, &study, &options);
        let replay_command = command.to_string();
        if args.no_sensitivity {
            command.word("--no-sensitivity");
        }
        for setting in
            Setting::all().filter(|setting| matches!(setting.role, Role::Summary | Role::Verdict))
        {
            flags::add(&mut command, setting, &study);
        }
        Ok(Request {
            model: warned(Model::from_file(&path, &study.load.options()?)?),
            path,
            inputs: args.source.files(&line, &file),
            format: if is_json { Format::Json } else { Format::Text },
            study,
            options,
            shard,
            command: replay_command,
            whole_command: command,
        })
    }
}

/// The command with every option on which a draw may depend. What came through a pipe is spelt out.
fn replay_command(
    args: &StudyArgs,
    path: &Path,
    line: &Study,
    study: &Study,
    options: &SampleOptions,
) -> Command {
    let mut command = Command::on_model("sample", path);
    command.option("--study", args.kept_study());
    args.changes.add_project(&mut command, &study.load);
    args.add_values(&mut command, study);
    for setting in flags::with_role(Role::Design) {
        match setting.form {
            _ if ["samples", "seed"].contains(&setting.name) => {}
            // A law of the file stays there, because its paths start at the file's folder.
            Form::Pairs(..) if !args.is_study_lost() => flags::add(&mut command, setting, line),
            _ => flags::add(&mut command, setting, study),
        }
    }
    // These two are spelt out even at their defaults.
    command.option("-n", [options.samples.to_string()]);
    command.option("--seed", [options.seed.to_string()]);
    command
}
