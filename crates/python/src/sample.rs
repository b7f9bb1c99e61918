//! Sampling, whole or in shards, and its report.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::{panic, thread};

use gcl_api::{Control, Error, Histogram, SampleReport, Shard};
use gcl_report::Document;
use gcl_report::summary::Spelling;
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;

use crate::error::{OrRaise, POLL_TIME, detached, refuse};
use crate::model::{Evaluation, Model};
use crate::study::Study;

/// That of a main thread.
const STACK_BYTES: usize = 8 << 20;

#[pyclass(frozen, module = "graphcal_jit._native")]
pub struct Sampler(pub gcl_api::Sampler);

#[pymethods]
impl Sampler {
    #[pyo3(signature = (progress = None, out = None))]
    fn run(
        &self,
        py: Python<'_>,
        progress: Option<Py<PyAny>>,
        out: Option<PathBuf>,
    ) -> PyResult<Report> {
        watch(py, progress, |control| match &out {
            Some(path) => self.0.run_to_file(control, path).map(Report),
            None => self.0.run(control).map(Report),
        })
    }

    #[pyo3(signature = (k, n, progress = None))]
    fn run_shard(
        &self,
        py: Python<'_>,
        k: u64,
        n: u64,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Vec<u8>> {
        watch(py, progress, |control| Ok(self.0.run_shard(k, n, control)?.to_bytes()))
    }

    fn shard_samples(&self, py: Python<'_>, k: u64, n: u64) -> PyResult<(u64, u64)> {
        let samples = self.0.shard_samples(k, n).or_raise(py)?;
        Ok((samples.start, samples.end))
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().iter().map(ToString::to_string).collect()
    }

    fn replay(&self, py: Python<'_>, sample: u64) -> PyResult<Evaluation> {
        detached(py, || self.0.replay(sample)).map(Evaluation)
    }
}

/// Runs `work` on another thread, because Python handles signals only on its main one. An exception
/// from a signal's handler or from `progress` cancels the work, and is raised once that has ended.
/// A `KeyboardInterrupt` then holds what the work still gave, as `_found`.
pub fn watch<T: Send + for<'py> IntoPyObject<'py>>(
    py: Python<'_>,
    progress: Option<Py<PyAny>>,
    work: impl FnOnce(Control<'_>) -> Result<T, Error> + Send,
) -> PyResult<T> {
    let (cancel, done) = (AtomicBool::new(false), AtomicU64::new(0));
    let count = |samples| done.store(samples, Relaxed);
    let poll = |py: Python<'_>| {
        py.check_signals()?;
        progress.as_ref().map_or(Ok(()), |tell| tell.call1(py, (done.load(Relaxed),)).map(drop))
    };
    let result = py.detach(|| {
        thread::scope(|scope| -> PyResult<_> {
            // Nothing is sent: the channel closes when the work ends, in whatever way.
            let (running, ended) = mpsc::channel::<()>();
            let worker =
                thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, || {
                    let _running = running;
                    work(Control::default().with_cancel(&cancel).with_progress(&count))
                })?;
            let mut polled = Ok(());
            while polled.is_ok() && ended.recv_timeout(POLL_TIME) == Err(RecvTimeoutError::Timeout)
            {
                polled = Python::attach(poll);
            }
            cancel.store(polled.is_err(), Relaxed);
            let result = worker.join().unwrap_or_else(|cause| panic::resume_unwind(cause));
            Ok((polled, result))
        })
    });
    let (polled, result) = result?;
    let Err(raised) = polled.and_then(|()| if result.is_ok() { poll(py) } else { Ok(()) }) else {
        return result.or_raise(py);
    };
    if let Ok(found) = result
        && raised.is_instance_of::<PyKeyboardInterrupt>(py)
    {
        raised.value(py).setattr("_found", found)?;
    }
    Err(raised)
}

/// Empty once it is finished.
#[pyclass(module = "graphcal_jit._native")]
pub struct Merger(Option<gcl_api::Merger>);

const FINISHED: &str = "the merge is already finished";

#[pymethods]
impl Merger {
    #[new]
    fn new() -> Merger {
        Merger(Some(gcl_api::Merger::new()))
    }

    fn add(&mut self, py: Python<'_>, name: &str, shard: &[u8]) -> PyResult<()> {
        let Some(merger) = &mut self.0 else { return refuse(py, FINISHED.to_owned()) };
        detached(py, || merger.add(name, Shard::from_bytes(name, shard)?))
    }

    /// The report is partial if the last shards are missing.
    fn finish(&mut self, py: Python<'_>) -> PyResult<Report> {
        let Some(merger) = self.0.take() else { return refuse(py, FINISHED.to_owned()) };
        detached(py, || merger.finish_early()).map(Report)
    }
}

#[pyclass(frozen, module = "graphcal_jit._native")]
pub struct Report(SampleReport);

#[pymethods]
impl Report {
    fn json(&self, py: Python<'_>) -> String {
        py.detach(|| self.0.to_json())
    }

    fn histograms(&self) -> BTreeMap<&str, (Vec<f64>, &[u64])> {
        let histograms = self.0.outputs.iter().filter_map(|output| {
            let Histogram { low, high, counts } =
                Spelling::of(output)?.summary.histogram.as_ref()?;
            let shares = (0..=counts.len()).map(|edge| edge as f64 / counts.len() as f64);
            let edges = shares.map(|share| low * (1.0 - share) + high * share);
            Some((&*output.name, (edges.collect(), &counts[..])))
        });
        histograms.collect()
    }

    fn html(
        &self,
        py: Python<'_>,
        model: &Model,
        study: &Study,
        title: &str,
        command: &str,
    ) -> String {
        let (model, engine, gate) = (&model.0, self.0.engine, study.study.sample.gate(&self.0));
        py.detach(|| {
            Document::of(model, engine, title, command, Vec::new(), |document| {
                document.sample(&self.0, gate)
            })
        })
    }

    fn is_accepted(&self, study: &Study) -> bool {
        !self.0.partial && study.study.sample.accepts(&self.0)
    }

    fn gate(&self, study: &Study) -> Option<(f64, f64, bool)> {
        let gate = study.study.sample.gate(&self.0)?;
        Some((gate.max_fail_rate, gate.upper_bound, gate.passed))
    }
}
