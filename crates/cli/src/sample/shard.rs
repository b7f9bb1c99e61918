//! `graphcal sample --shard K/N --save FILE`: one share of a run, for `graphcal merge`.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::atomic::Ordering;

use gcl_api::export::{AtomicFile, is_stdout};
use gcl_api::study::Sampling;
use gcl_api::{Control, Error, Sampler};
use gcl_report::digits::grouped;
use serde_json::json;

use super::note::Note;
use super::request::Request;
use super::{INTERRUPTED, catch_interrupt, with_progress};
use crate::common::{Format, Stop, complain, finish, has_extension, write_json};

/// A shard to run, and where it goes.
pub struct Job {
    share: (u64, u64),
    pub path: PathBuf,
}

impl Job {
    /// The shard that the command line and its study ask for, if any.
    pub fn new(line: &Sampling, study: &Sampling) -> Result<Option<Job>, Error> {
        let refuse = |message: &str| Err(Error::Option(message.to_owned()));
        if line.replay.is_some() {
            return match line.shard.is_some() || line.save.is_some() {
                true => refuse("--replay evaluates one sample; leave out --shard and --save"),
                false => Ok(None),
            };
        }
        let (share, path) = match (study.shard, &study.save) {
            (None, None) => return Ok(None),
            (Some(share), Some(path)) => (share, path),
            (Some(_), None) => {
                return refuse("--shard needs --save FILE, which `graphcal merge` reads");
            }
            (None, Some(_)) => {
                return refuse("--save needs --shard K/N; a whole run is --shard 1/1");
            }
        };
        if study.out.is_some() {
            return refuse(
                "--out cannot be used with --shard: a shard keeps the statistics of its samples, not the samples",
            );
        }
        if is_stdout(path) {
            return refuse("--save needs a file, not standard output");
        }
        if has_extension(path, &["gcl", "toml"]) {
            let name = path.display();
            return refuse(&format!(
                "`{name}` is named like a model or a study; end the name of a shard in .shard"
            ));
        }
        Ok(Some(Job { share, path: path.clone() }))
    }

    /// Succeeds once the file is saved. What the samples showed is for `merge` to judge.
    pub fn run(&self, sampler: &Sampler, request: &Request) -> Result<ExitCode, Stop> {
        let ((number, count), name) = (self.share, self.path.display());
        let samples = sampler.shard_samples(number, count)?;
        let length = samples.end - samples.start;
        let note = Note::new(request, number)?;
        let unwritable = |source| Error::Write { path: self.path.clone(), source };
        let mut file = AtomicFile::create(&self.path).map_err(unwritable)?;

        let interrupted = catch_interrupt();
        let run = |control: Control<'_>| sampler.run_shard(number, count, control);
        let mut shard = match with_progress(Some(length), &interrupted, run) {
            Err(_) if interrupted.load(Ordering::Relaxed) => {
                complain(&format!("note: the shard was cut short, so `{name}` was not written"));
                return Ok(ExitCode::from(INTERRUPTED));
            }
            shard => shard?,
        };
        shard.set_note(note.to_text());
        file.write_all(&shard.to_bytes()).and_then(|()| file.commit()).map_err(unwritable)?;

        let total = request.options.samples;
        finish(true, |out| -> io::Result<()> {
            if request.format == Format::Json {
                let saved = name.to_string();
                return write_json(
                    out,
                    &json!({"shard": number, "shards": count, "samples": length, "saved": saved}),
                );
            }
            let (length, total) = (grouped(length), grouped(total));
            writeln!(out, "Shard {number}/{count}: {length} of {total} samples, saved to {name}")?;
            match request.study.sample.report {
                Some(_) => writeln!(
                    out,
                    "It holds the data for the page, which `graphcal merge --report` writes."
                ),
                None => Ok(()),
            }
        })
    }
}
