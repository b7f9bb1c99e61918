//! What the questions share: their study, their progress, their files and their output.

use std::collections::HashSet;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::ValueHint;
use gcl_api::export::{AtomicFile, spare_inputs, would_replace};
use gcl_api::study::{Role, Setting, can_be_read_again};
use gcl_api::{Control, Error, Model, Override, Point, Study};
use gcl_report::Answer;
use indicatif::{ProgressBar, ProgressStyle};

use crate::common::{Changes, Stop, Visible, complain, finish, spell_out, write_json};
use crate::dialect::warned;
use crate::flags;
use crate::page::{PageFile, Subject};
use crate::sample::{INTERRUPTED, catch_interrupt};
use crate::shell::Command;

/// A command with more bytes of values than this names the saved file instead.
const LONGEST_COMMAND: usize = 600;

#[derive(clap::Args)]
pub struct Args<Flags: clap::Args> {
    /// The model's .gcl file
    #[arg(value_name = "FILE", value_hint = ValueHint::FilePath, required_unless_present = "study")]
    model: Option<PathBuf>,

    #[command(flatten)]
    pub flags: Flags,

    /// Take options from a TOML file; those on the command line win
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    study: Option<PathBuf>,

    #[command(flatten)]
    changes: Changes,
}

pub struct Request {
    pub model: Model,
    pub study: Study,
    pub save: Option<PathBuf>,
    path: PathBuf,
    page: Option<PageFile>,
    /// This gives the same answer again, from the same folder.
    command: Command,
    /// The start of a `run` of the same model.
    run: Command,
}

pub struct Reply<'a> {
    pub answer: Answer,
    pub json: serde_json::Value,
    pub is_success: bool,
    pub partial: bool,
    /// Where the page's plots are evaluated, if not at the defaults.
    pub point: Option<&'a Point>,
}

impl Request {
    /// Refuses a file that cannot be written, before any work is spent.
    pub fn new(name: &str, args: &Args<impl clap::Args>, own: &Study) -> Result<Request, Error> {
        let (path, line, file) =
            flags::layers(args.model.as_ref(), args.study.as_ref(), &args.changes, own)?;
        let study = line.over(&file)?;
        let model = warned(Model::from_file(&path, &study.load.options()?)?);
        // Beside a share, `save` is the place of a shard.
        let save = line.sample.save.clone().or(file
            .sample
            .save
            .clone()
            .filter(|_| file.sample.shard.is_none()));
        let read = [
            args.study.as_deref(),
            line.load.values_file(),
            file.load.values_file(),
            study.question.data.as_deref(),
        ];
        let files = model.input_files(study.sample.vary.as_deref().unwrap_or_default());
        spare_inputs(
            save.iter().chain(&study.sample.report),
            files.iter().map(PathBuf::as_path).chain(read.into_iter().flatten()),
        )?;
        if let Some(path) = &save {
            AtomicFile::create(path)
                .map_err(|source| Error::Write { path: path.clone(), source })?;
        }
        let page = study.sample.report.as_deref().map(PageFile::create).transpose()?;

        let [mut command, mut run] = [name, "run"].map(|name| Command::on_model(name, &path));
        [&mut command, &mut run]
            .into_iter()
            .for_each(|command| args.changes.add_project(command, &study.load));
        let kept = args.study.as_deref().filter(|path| can_be_read_again(path));
        let overrides = study.load.set.as_deref().unwrap_or_default();
        command.option("--study", kept);
        let is_lost = args.study.is_some() && kept.is_none();
        match is_lost {
            true => spell_out(&mut command, overrides),
            false => args.changes.add_values(&mut command, overrides),
        }
        for setting in Setting::all().filter(|it| !matches!(it.role, Role::Model | Role::Execution))
        {
            flags::add(&mut command, setting, if is_lost { &study } else { &line });
        }
        Ok(Request { model, study, save, path, page, command, run })
    }

    /// Loads the model at `old` for a comparison. It has the values of the study file and `values`.
    pub fn load_old(
        &mut self,
        args: &Args<impl clap::Args>,
        old: &Path,
        values: &[Override],
    ) -> Result<Model, Error> {
        let (_, _, file) = flags::layers(
            args.model.as_ref(),
            args.study.as_ref(),
            &args.changes,
            &Study::default(),
        )?;
        let mut options = self.study.load.options()?;
        options.overrides = [file.load.options()?.overrides, values.to_vec()].concat();
        let model = warned(Model::from_file(old, &options)?);
        spare_inputs(&self.study.sample.report, model.input_files(&[]))?;
        self.command.precede_model(old);
        self.command
            .option("--set-old", values.iter().map(|it| format!("{}={}", it.name, it.text)));
        Ok(model)
    }

    /// Calls `work` until it ends or Ctrl-C is pressed, with a count on a terminal.
    pub fn watch<T>(&self, work: impl FnOnce(Control<'_>) -> T) -> T {
        let interrupted = catch_interrupt();
        let control = Control::default().with_cancel(&interrupted);
        if !io::stderr().is_terminal() {
            return work(control);
        }
        let style = ProgressStyle::with_template("{spinner} {human_pos} evaluations in {elapsed}");
        let bar = ProgressBar::new_spinner().with_style(style.expect("the template is valid"));
        let result = work(control.with_progress(&|done| bar.set_position(done)));
        bar.finish_and_clear();
        result
    }

    /// Writes the file of `--save` if there is an answer, and says whether it has. A search that
    /// was cut short replaces no file.
    pub fn store(
        &self,
        (is_answer, partial): (bool, bool),
        write: impl FnOnce(&Path) -> Result<(), Error>,
    ) -> Result<bool, Error> {
        let Some(path) = &self.save else { return Ok(false) };
        if is_answer && !(partial && would_replace(path)) {
            return write(path).map(|()| true);
        }
        let cause = if partial { "the search was cut short" } else { "there is no answer" };
        complain(&format!("note: {cause}, so `{}` was not written", path.display()));
        Ok(false)
    }

    /// The command that evaluates the model at `point`.
    pub fn replay(&self, point: &Point, is_saved: bool) -> String {
        let mut values = self.study.load.set.clone().unwrap_or_default();
        values.retain(|given| point.overrides.iter().all(|found| found.name != given.name));
        values.extend(point.overrides.iter().cloned());
        // Of several values for one name, the last wins.
        let mut seen = HashSet::new();
        values.reverse();
        values.retain(|value| seen.insert(value.name.clone()));
        values.reverse();
        let mut command = self.run.clone();
        match is_saved
            && values.iter().map(|value| value.text.len()).sum::<usize>() > LONGEST_COMMAND
        {
            true => command.option("--input", &self.save),
            false => spell_out(&mut command, &values),
        }
        command.to_string()
    }

    /// A file that could not be `saved` does not cost the answer.
    pub fn finish(self, reply: Reply<'_>, saved: Result<(), Error>) -> Result<ExitCode, Stop> {
        let Request { model, study, path, page, command, .. } = self;
        let page =
            page.and_then(|file| if reply.partial { file.unless_replacing() } else { Some(file) });
        let written = page.map_or(Ok(()), |file| {
            let model = &model.with_overrides(
                reply.point.into_iter().flat_map(|point| point.overrides.clone()),
            )?;
            let subject = Subject {
                model,
                path: &path,
                engine: study.sample.engine.unwrap_or_default(),
                command: &command,
            };
            file.save(&subject.page(Vec::new(), |document| reply.answer.to_html(document)))
        });
        let code = finish(reply.is_success, |out| match study.sample.format.as_deref() {
            Some("json") => write_json(out, &reply.json),
            _ => Visible(out).write_all(reply.answer.to_text().as_bytes()),
        })?;
        saved.and(written)?;
        Ok(if reply.partial { ExitCode::from(INTERRUPTED) } else { code })
    }
}
