//! What the questions share: their study, their files and their output.

use std::collections::HashSet;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use gcl_api::export::{AtomicFile, spare_inputs, would_replace};
use gcl_api::study::{Role, Setting};
use gcl_api::{Error, Found, Model, Override, Point, Study};
use gcl_report::Answer;

use crate::common::{Stop, Visible, complain, finish, spell_out, write_json};
use crate::dialect::warned;
use crate::flags::{self, StudyArgs};
use crate::page::{PageFile, Subject};
use crate::sample::INTERRUPTED;
use crate::shell::Command;

/// A command with more bytes of values than this names the saved file instead.
const LONGEST_COMMAND: usize = 600;

#[derive(clap::Args)]
pub struct Args<Flags: clap::Args> {
    #[command(flatten)]
    pub flags: Flags,

    #[command(flatten)]
    source: StudyArgs,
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

impl Request {
    /// Refuses a file that cannot be written, before any work is spent.
    pub fn new(name: &str, args: &Args<impl clap::Args>, own: &Study) -> Result<Request, Error> {
        let (path, line, file) = args.source.layers(own)?;
        let study = line.over(&file)?;
        let model = warned(Model::from_file(&path, &study.load.options()?)?);
        // Beside a share, `save` is the place of a shard.
        let save = line.sample.save.clone().or(file
            .sample
            .save
            .clone()
            .filter(|_| file.sample.shard.is_none()));
        let option_files = args.source.files(&line, &file);
        let files = model.input_files(study.sample.vary.as_deref().unwrap_or_default());
        let read = files.iter().chain(&option_files).chain(&study.question.data);
        spare_inputs(save.iter().chain(&study.sample.report), read)?;
        if let Some(path) = &save {
            AtomicFile::create(path)
                .map_err(|source| Error::Write { path: path.clone(), source })?;
        }
        let page = study.sample.report.as_deref().map(PageFile::create).transpose()?;

        let [mut command, mut run] = [name, "run"].map(|name| Command::on_model(name, &path));
        [&mut command, &mut run]
            .into_iter()
            .for_each(|command| args.source.changes.add_project(command, &study.load));
        command.option("--study", args.source.kept_study());
        args.source.add_values(&mut command, &study);
        let given = if args.source.is_study_lost() { &study } else { &line };
        for setting in Setting::all().filter(|it| !matches!(it.role, Role::Model | Role::Execution))
        {
            flags::add(&mut command, setting, given);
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
        let (_, _, file) = args.source.layers(&Study::default())?;
        let mut options = self.study.load.options()?;
        options.overrides = [file.load.options()?.overrides, values.to_vec()].concat();
        let model = warned(Model::from_file(old, &options)?);
        spare_inputs(&self.study.sample.report, model.input_files(&[]))?;
        self.command.precede_model(old);
        self.command
            .option("--set-old", values.iter().map(|it| format!("{}={}", it.name, it.text)));
        Ok(model)
    }

    /// Writes the file of `--save` if there is an answer, and says whether it has. A search that
    /// was cut short replaces no file.
    fn store(&self, found: &Found) -> Result<bool, Error> {
        let Some(path) = self.save.as_ref().filter(|_| found.point().is_some()) else {
            return Ok(false);
        };
        let partial = found.is_partial();
        if !(partial && would_replace(path))
            && let Some(written) = found.save(&self.model, path)
        {
            return written.map(|()| true);
        }
        let cause = if partial { "the search was cut short" } else { "there is no answer" };
        complain(&format!("note: {cause}, so `{}` was not written", path.display()));
        Ok(false)
    }

    /// The command that evaluates the model at `point`.
    fn replay(&self, point: &Point, is_saved: bool) -> String {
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

    /// Saves and prints what was `found`. A file that cannot be written does not cost the answer.
    pub fn finish(mut self, found: &Found) -> Result<ExitCode, Stop> {
        let saved = self.store(found);
        let page = self.page.take().and_then(|file| file.unless_replacing(found.is_partial()));
        // A fit is saved as a study, which `--input` cannot read.
        let is_saved = !matches!(found, Found::Fit(_)) && matches!(saved, Ok(true));
        let replay = |point: &Point| self.replay(point, is_saved);
        let answer = Answer::of(found, &replay);
        let Request { model, study, path, command, .. } = &self;
        let written = page.map_or(Ok(()), |file| {
            let values = found.point().into_iter().flat_map(|point| point.overrides.clone());
            let model = &model.with_overrides(values)?;
            let engine = study.sample.engine.unwrap_or_default();
            let subject = Subject { model, path, engine, command };
            file.save(&subject.page(Vec::new(), |document| answer.to_html(document)))
        });
        let code = finish(found.is_success(), |out| match study.sample.format.as_deref() {
            Some("json") => write_json(out, &found.to_json(|point| Some(replay(point)))),
            _ => Visible(out).write_all(answer.to_text().as_bytes()),
        })?;
        saved.and(written)?;
        Ok(if found.is_partial() { ExitCode::from(INTERRUPTED) } else { code })
    }
}
