//! What is known about one document until it, or a file that it reads, changes.
//!
//! A check is never updated: the main loop stops it and starts another. Its thread waits for a pause
//! in the typing, reports the problems, starts the evaluation and then watches the disk. A request
//! does not wait for the pause; whoever needs the analysis first makes it.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::Sender;
use std::sync::{Arc, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use gcl_api::ide::{self, Analysis, Buffers, ValueHint};

use crate::diagnostics;
use crate::disk::{self, Stamps};
use crate::documents::{Document, Documents};
use crate::server::Event;
use crate::task::{self, Gate};

/// The pause in typing after which a document is checked.
pub const DEBOUNCE: Duration = Duration::from_millis(120);
/// The pause between two looks at the disk.
const POLL: Duration = Duration::from_millis(400);
/// In a large package the pause grows to this many times the cost of a look.
const IDLE_RATIO: u32 = 50;

pub struct Check {
    pub document: Arc<Document>,
    pub documents: Documents,
    /// Shared by the checks of one document.
    pub gate: Arc<Gate>,
    stop: AtomicBool,
    analysis: OnceLock<Result<Analysis, Missing>>,
    values: OnceLock<Vec<ValueHint>>,
}

/// Why there is no analysis.
#[derive(Clone)]
pub enum Missing {
    Stale,
    Crashed(String),
}

impl Check {
    pub fn new(document: Arc<Document>, documents: &Documents, gate: Arc<Gate>) -> Check {
        let documents = documents.seen_from(&document);
        let (stop, analysis, values) = Default::default();
        Check { document, documents, gate, stop, analysis, values }
    }

    pub fn stop(&self) {
        self.stop.store(true, Ordering::Relaxed);
    }

    pub fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    /// Blocks until the document is analysed.
    pub fn analysis(&self) -> Result<&Analysis, Missing> {
        let analysis = self.analysis.get_or_init(|| {
            let analyse = || Analysis::new(&self.document.path, &self.documents.buffers());
            let passed = self.gate.pass(|| self.is_stopped(), analyse).ok_or(Missing::Stale)?;
            passed.map_err(Missing::Crashed)
        });
        analysis.as_ref().map_err(Missing::clone)
    }

    /// The computed values, if they have arrived.
    pub fn values(&self) -> Option<&[ValueHint]> {
        self.values.get().map(Vec::as_slice)
    }

    /// Whether a change of `path` could change the outcome. A model with problems may be waiting
    /// for a file that it could not read.
    pub fn depends_on(&self, path: &Path) -> bool {
        let Some(Ok(analysis)) = self.analysis.get() else { return true };
        path == self.document.path
            || !analysis.problems().is_empty()
            || analysis.files().contains(&path)
            || analysis.data_files().iter().any(|data| data == path)
    }

    /// The life of the check's thread.
    pub fn run(self: Arc<Check>, delay: Duration, events: &Sender<Event>) {
        thread::sleep(delay);
        if self.is_stopped() {
            return;
        }
        let found = match self.analysis() {
            Ok(analysis) => task::guarded(|| diagnostics::collect(&self, analysis)),
            Err(Missing::Crashed(message)) => Err(message),
            Err(Missing::Stale) => return,
        };
        let found = found.unwrap_or_else(|message| diagnostics::crash(&self, message));
        let stamps = self.look();
        _ = events.send(Event::Checked(self.clone(), found));
        let (check, sender) = (self.clone(), events.clone());
        if task::spawn(move || check.evaluate(&sender)).is_err() {
            _ = self.values.set(Vec::new());
        }
        self.watch(&stamps);
        _ = events.send(Event::Outdated(self));
    }

    fn evaluate(self: Arc<Check>, events: &Sender<Event>) {
        let values = task::guarded(|| self.analysis().map(|it| it.values(&self.stop)));
        if !self.is_stopped() {
            _ = self.values.set(values.ok().and_then(Result::ok).unwrap_or_default());
            _ = events.send(Event::Evaluated);
        }
    }

    /// Returns when the disk no longer agrees with the analysis, or the check is stopped.
    fn watch(&self, stamps: &Stamps) {
        thread::sleep(POLL);
        // The stamps are younger than the analysis, so a file may have changed between the two.
        let has_changed = |path| {
            let text = self.analysis().ok().and_then(|it| it.text(path));
            ide::read(path, &Buffers::new()).is_some_and(|now| text.is_some_and(|it| it != now))
        };
        if self.is_stopped() || self.files_on_disk().any(has_changed) {
            return;
        }
        while !self.is_stopped() {
            let start = Instant::now();
            if self.look() != *stamps {
                return;
            }
            thread::sleep(POLL.max(start.elapsed() * IDLE_RATIO));
        }
    }

    fn files_on_disk(&self) -> impl Iterator<Item = &Path> {
        let files = self.analysis().map(Analysis::files).unwrap_or_default();
        files.into_iter().filter(|path| self.documents.at(path).is_none())
    }

    fn look(&self) -> Stamps {
        let path = &self.document.path;
        let has_problems = self.analysis().is_ok_and(|it| !it.problems().is_empty());
        let package = has_problems.then(|| disk::package(path)).flatten();
        let awaited = package.iter().flat_map(|folder| disk::models(folder));
        let read = self.files_on_disk().map(Path::to_owned);
        let data = self.analysis().map(Analysis::data_files).unwrap_or_default();
        disk::stamps(read.chain(data.iter().cloned()).chain(disk::manifests(path)).chain(awaited))
    }
}
