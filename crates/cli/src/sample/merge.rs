//! `graphcal merge`: the result of a run from its shards. It reads no other file.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::ValueHint;
use gcl_api::study::{Gate, Role, Setting};
use gcl_api::{Engine, Error, Merger, Plots, SampleReport, Shard};
use gcl_report::{Context, Document};

use super::note::Note;
use super::{View, write};
use crate::common::{Format, Stop, complain, finish};
use crate::flags::{self, VerdictFlags};
use crate::page::{PageFile, Subject};
use crate::shell::Command;

pub const EXAMPLES: &str = "\
Examples:
  graphcal sample rocket.gcl -n 1e10 --shard 1/2 --save run/1.shard
  graphcal sample rocket.gcl -n 1e10 --shard 2/2 --save run/2.shard
  graphcal merge run/1.shard run/2.shard
  graphcal merge run --max-fail-rate 1e-8 --format json

Exit code: as for the single run of sample. A missing, repeated, damaged or foreign shard gives 2.";

const NO_CHARTS: &str = "Most charts are left out, because the shards were run without --report.";

#[derive(clap::Args)]
pub struct Args {
    /// The files that 'sample --shard' saved, in any order; a folder stands for its .shard files
    #[arg(value_name = "FILE", value_hint = ValueHint::AnyPath, required = true)]
    shards: Vec<PathBuf>,

    #[command(flatten)]
    verdict: VerdictFlags,

    /// Also write an HTML page; its charts need shards that were run with --report
    #[arg(long, value_name = "FILE.html", value_hint = ValueHint::FilePath)]
    report: Option<PathBuf>,

    /// The layout of the output
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
}

pub fn run(args: &Args) -> Result<ExitCode, Stop> {
    gcl_api::export::spare_inputs(&args.report, &args.shards)?;
    let page_file = args.report.as_deref().map(PageFile::create).transpose()?;
    let (mut report, note) = merge(args)?;
    if let Some(command) = &note.replay {
        report.set_replay_command(command.clone());
    }
    let sampling = args.verdict.0.over(&note.study())?.sample;
    let gate = sampling.gate(&report);
    let saved = page_file.map_or(Ok(()), |file| file.save(&page(&report, &note, gate, args)));
    let view = View {
        format: args.format,
        params: note.params.iter().map(String::as_str).collect(),
        command: note.replay.as_deref(),
        planned: report.samples,
        out: None,
        gate,
    };
    let code = finish(sampling.accepts(&report), |out| write(out, &report, &view))?;
    saved?;
    Ok(code)
}

/// The whole result, with the note of shard 1. Only one file is in memory at a time.
fn merge(args: &Args) -> Result<(SampleReport, Note), Error> {
    let (mut merger, mut first_note) = (Merger::new(), Note::default());
    let (mut first, mut clash) = (None, None);
    for path in files(&args.shards)? {
        let name = path.display().to_string();
        let shard = Shard::from_bytes(&name, &read(&path)?)?;
        let (number, note) = (shard.number(), Note::from_text(shard.note()));
        merger.add(&name, shard)?;
        let (other, first) = first.get_or_insert_with(|| (name.clone(), note.study()));
        let differs = |setting: &&Setting| {
            setting.texts(first) != setting.texts(&note.study())
                && setting.texts(&args.verdict.0).is_empty()
        };
        if let Some(key) = flags::with_role(Role::Verdict).find(differs).map(Setting::key) {
            clash.get_or_insert_with(|| {
                format!(
                    "the shards `{other}` and `{name}` differ in --{key}; give merge the one to use"
                )
            });
        }
        if number == 1 {
            first_note = note;
        }
    }
    let report = merger.finish()?;
    clash.map_or(Ok((report, first_note)), |message| Err(Error::Option(message)))
}

/// The files that `paths` stand for. Numbered names come in order, which keeps the merger small.
fn files(paths: &[PathBuf]) -> Result<Vec<PathBuf>, Error> {
    let mut files = Vec::new();
    for path in paths {
        if !path.is_dir() {
            files.push(path.clone());
            continue;
        }
        let (before, unreadable) =
            (files.len(), |source| Error::Read { path: path.clone(), source });
        for entry in path.read_dir().map_err(unreadable)? {
            let file = entry.map_err(unreadable)?.path();
            files.extend(
                file.extension().is_some_and(|extension| extension == "shard").then_some(file),
            );
        }
        if files.len() == before {
            return Err(Error::Option(format!(
                "the folder `{}` has no .shard files",
                path.display()
            )));
        }
    }
    files.sort_by(|a, b| (a.as_os_str().len(), a).cmp(&(b.as_os_str().len(), b)));
    Ok(files)
}

/// The bytes of a shard. Of another file, which may be a huge table, only enough to refuse it.
fn read(path: &Path) -> Result<Vec<u8>, Error> {
    let unreadable = |source| Error::Read { path: path.to_owned(), source };
    let (mut file, mut bytes) = (File::open(path).map_err(unreadable)?, Vec::new());
    (&mut file).take(Shard::MAGIC.len() as u64).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes == Shard::MAGIC {
        file.read_to_end(&mut bytes).map_err(unreadable)?;
    }
    Ok(bytes)
}

fn page(report: &SampleReport, note: &Note, gate: Option<Gate>, args: &Args) -> String {
    let mut notes = Vec::new();
    if report.details.is_none() {
        complain(&format!("warning: {NO_CHARTS}"));
        notes.push(NO_CHARTS.to_owned());
    }
    let command = &command(args);
    let write = |document: &Document<'_>| document.sample(report, gate);
    let title = note.title.as_deref().unwrap_or("Merged shards");
    match note.model() {
        Some(Ok(model)) => {
            let subject = Subject {
                model: &model,
                path: title.as_ref(),
                engine: Engine::Interpreter,
                command,
            };
            return subject.page(notes, write);
        }
        Some(Err(_)) => notes.push(
            "The model in shard 1 does not load, so its plots and dependencies are left out."
                .to_owned(),
        ),
        None => {}
    }
    let (command, plots) = (&command.portable(), &Plots::default());
    write(&Document::from(&Context {
        title,
        command,
        graph: &[],
        plots,
        nominal: None,
        notes: &notes,
    }))
}

/// The command that writes the page again.
fn command(args: &Args) -> Command {
    let mut command = Command::on_model("merge", &args.shards[0]);
    args.shards[1..].iter().for_each(|path| command.path(path));
    flags::with_role(Role::Verdict)
        .for_each(|setting| flags::add(&mut command, setting, &args.verdict.0));
    command.option("--report", &args.report);
    command
}
