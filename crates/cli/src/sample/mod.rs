//! `graphcal sample`: Monte Carlo over the declared ranges and the laws of a model's params.

mod args;
mod failures;
mod inputs;
pub mod merge;
mod note;
mod request;
mod sensitivity;
mod shard;
mod text;
mod traces;

use std::collections::HashSet;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use gcl_api::export::{is_stdout, would_replace};
use gcl_api::study::Gate;
use gcl_api::{Control, Error, SampleReport, Sampler};
use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;
use signal_hook::consts::SIGINT;
use signal_hook::flag;

use crate::common::{Format, Stop, complain, finish, write_json};
use crate::emit::print_listing;
use crate::page::{PageFile, Subject, note_unchanged};
use crate::run::write_evaluation;
pub use args::{Args, after_help};
use request::Request;

/// The exit code after Ctrl-C, as shells give it.
pub const INTERRUPTED: u8 = 130;

/// The JSON form of a run.
#[derive(Serialize)]
struct Json<'a> {
    #[serde(flatten)]
    report: &'a SampleReport,
    #[serde(skip_serializing_if = "Option::is_none")]
    gate: Option<Gate>,
}

/// What the printed result shows beside the report.
struct View<'a> {
    format: Format,
    /// The qualified names of the model's params.
    params: HashSet<&'a str>,
    /// Followed by `--replay I`, this evaluates sample I again.
    command: Option<&'a str>,
    /// How many samples were asked for.
    planned: u64,
    /// Where the samples were written.
    out: Option<&'a Path>,
    gate: Option<Gate>,
}

pub fn run(args: &Args) -> Result<ExitCode, Stop> {
    let request = Request::new(args)?;
    let sampling = &request.study.sample;
    let sampler = request.model.sampler(&request.options)?;
    crate::dialect::warn(sampler.warnings());
    if let Some(emit) = args.emit {
        return print_listing(&sampler.emit(emit.into())?);
    }
    if let Some(sample) = sampling.replay {
        let evaluation = sampler.replay(sample)?;
        let write = |out: &mut _| write_evaluation(out, &evaluation, request.format);
        return finish(evaluation.is_success(), write);
    }
    let targets = sampling
        .out
        .iter()
        .chain(&sampling.report)
        .chain(request.shard.iter().map(|job| &job.path));
    gcl_api::export::spare_inputs(targets, sampler.input_files().iter().chain(&request.inputs))?;
    if let Some(job) = &request.shard {
        return job.run(&sampler, &request);
    }
    let page_file = sampling.report.as_deref().map(PageFile::create).transpose()?;
    let replaced = sampling.out.as_deref().filter(|path| would_replace(path));
    let mut report = match watch(&sampler, &request) {
        // The reader of the samples has had enough. That is no error, but it leaves no result.
        Err(Error::Write { source, .. }) if source.kind() == io::ErrorKind::BrokenPipe => {
            page_file.into_iter().for_each(PageFile::abandon);
            return Ok(ExitCode::from(u8::from(sampling.max_fail_rate.is_some())));
        }
        report => report?,
    };
    if let Some(path) = replaced.filter(|_| report.partial) {
        note_unchanged(path);
    }
    report.set_replay_command(request.command.clone());
    let gate = sampling.gate(&report);
    let page_file = page_file.and_then(|file| file.unless_replacing(report.partial));
    // A page that cannot be saved does not cost the summary of a long run.
    let saved = page_file.map_or(Ok(()), |file| file.save(&page(&report, &request, gate)));
    let view = View {
        format: request.format,
        params: request.model.param_names().collect(),
        command: Some(&request.command),
        planned: request.options.samples,
        out: sampling.out.as_deref(),
        gate,
    };
    let code = finish(sampling.accepts(&report), |out| {
        match sampling.out.as_deref().is_some_and(is_stdout) {
            true => write(&mut BufWriter::new(io::stderr().lock()), &report, &view),
            false => write(out, &report, &view),
        }
    })?;
    saved?;
    Ok(if report.partial { ExitCode::from(INTERRUPTED) } else { code })
}

fn page(report: &SampleReport, request: &Request, gate: Option<Gate>) -> String {
    let Request { model, path, options, whole_command: command, .. } = request;
    let subject = Subject { model, path, engine: options.engine, command };
    subject.page(Vec::new(), |document| document.sample(report, gate))
}

fn write(out: &mut impl Write, report: &SampleReport, view: &View<'_>) -> io::Result<()> {
    match view.format {
        Format::Text => text::write(&mut crate::common::Visible(&mut *out), report, view)?,
        Format::Json => write_json(out, &Json { report, gate: view.gate })?,
    }
    out.flush()
}

/// Runs `sampler` until it ends or Ctrl-C is pressed, with a progress bar on a terminal.
fn watch(sampler: &Sampler, request: &Request) -> Result<SampleReport, Error> {
    let (out, interrupted) = (request.study.sample.out.as_deref(), catch_interrupt());
    let run = |control: Control<'_>| match out {
        Some(path) => sampler.run_to_file(control, path),
        None => sampler.run(control),
    };
    match out.is_some_and(is_stdout) {
        true => run(Control::default().with_cancel(&interrupted)),
        false => with_progress(Some(request.options.samples), &interrupted, run),
    }
}

/// Calls `run`, which ends once it is `interrupted`. If standard error is a terminal, it shows a bar
/// for so many `samples`, or without them a count of evaluations.
pub fn with_progress<T>(
    samples: Option<u64>,
    interrupted: &AtomicBool,
    run: impl FnOnce(Control<'_>) -> T,
) -> T {
    let control = Control::default().with_cancel(interrupted);
    if !io::stderr().is_terminal() {
        return run(control);
    }
    let style = |template| ProgressStyle::with_template(template).expect("the template is valid");
    let bar = match samples {
        Some(samples) => ProgressBar::new(samples)
            .with_style(style("{bar:40} {percent:>3} %  {human_pos} samples, {eta} left")),
        None => ProgressBar::new_spinner()
            .with_style(style("{spinner} {human_pos} evaluations in {elapsed}")),
    };
    let report = run(control.with_progress(&|done| bar.set_position(done)));
    bar.finish_and_clear();
    report
}

/// A flag that the first Ctrl-C sets. The second ends the process.
pub fn catch_interrupt() -> Arc<AtomicBool> {
    let interrupted = Arc::new(AtomicBool::new(false));
    // Handlers run in order, so the first one sees the flag as the signal before left it.
    let caught =
        flag::register_conditional_shutdown(SIGINT, INTERRUPTED.into(), interrupted.clone())
            .and_then(|_| flag::register(SIGINT, interrupted.clone()));
    if let Err(error) = caught {
        complain(&format!("warning: Ctrl-C will not print the result so far: {error}"));
    }
    interrupted
}
