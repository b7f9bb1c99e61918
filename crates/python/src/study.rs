//! The library's study, filled from the keywords of `Model.sample`.

use std::ffi::OsString;
use std::path::PathBuf;

use gcl_api::study::{Role, Sampling, Setting};
use gcl_api::{Error, Outputs, SampleOptions};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use crate::error::{detached, refuse};
use crate::options;

/// Pairs of an option's name and one text for it.
type Texts = Vec<(String, OsString)>;
type Overrides = Vec<(String, String)>;
/// The folder of each law, which has no text.
type Folders = Vec<Option<PathBuf>>;

#[pyclass(frozen, module = "graphcal_jit._native")]
pub struct Study {
    pub study: gcl_api::Study,
    #[pyo3(get)]
    details: bool,
}

impl Study {
    pub fn options(&self) -> SampleOptions {
        let mut options = self.study.sample.options();
        options.details = self.details;
        if self.details || !options.quantiles.is_empty() {
            options.histogram_bars = Sampling::HISTOGRAM_BARS;
        }
        options
    }

    fn of(study: gcl_api::Study, details: bool) -> Study {
        Study { details: details || study.sample.report.is_some(), study }
    }
}

#[pymethods]
impl Study {
    #[new]
    fn new(
        texts: Texts,
        outputs: &Bound<'_, PyAny>,
        details: bool,
        folders: Folders,
    ) -> PyResult<Study> {
        let mut study = gcl_api::Study::default();
        for (name, text) in texts {
            if let Err(error) = study.set(&name, &text) {
                let message =
                    format!("`{}` cannot be {}: {}", error.name, text.display(), error.cause);
                return refuse(outputs.py(), message);
            }
        }
        match options::outputs(outputs)? {
            Outputs::All => study.sample.all_outputs = Some(true),
            Outputs::Named(names) => study.sample.output = Some(names),
            _ => {}
        }
        study
            .sample
            .vary
            .iter_mut()
            .flatten()
            .zip(folders)
            .for_each(|(law, folder)| law.folder = folder);
        Ok(Study::of(study, details))
    }

    fn __getnewargs__(&self, py: Python<'_>) -> PyResult<(Texts, Py<PyAny>, bool, Folders)> {
        let texts =
            Setting::all().filter(|setting| setting.role != Role::Model).flat_map(|setting| {
                setting.texts(&self.study).into_iter().map(|text| (setting.name.to_owned(), text))
            });
        let folders = self.study.sample.vary.iter().flatten().map(|law| law.folder.clone());
        Ok((texts.collect(), self.outputs(py)?, self.details, folders.collect()))
    }

    fn over(
        &self,
        py: Python<'_>,
        file: Option<PathBuf>,
        overrides: Overrides,
    ) -> PyResult<(Study, Overrides)> {
        let mut own = self.study.clone();
        own.load.set = Some(options::overrides(overrides).collect());
        let mut study = detached(py, || -> Result<_, Error> {
            own.over(&file.map_or(Ok(gcl_api::Study::default()), gcl_api::Study::read)?)
        })?;
        let overrides = study.load.set.take().into_iter().flatten();
        Ok((
            Study::of(study, self.details),
            overrides.map(|value| (value.name, value.text)).collect(),
        ))
    }

    fn on_worker(&self) -> Study {
        let mut study = self.study.clone();
        study.sample.threads.get_or_insert(1);
        Study::of(study, self.details)
    }

    fn text(&self, name: &str) -> Option<OsString> {
        Setting::find(name)?.texts(&self.study).pop()
    }

    #[getter]
    fn design(&self) -> (u64, u64, &'static str, Vec<f64>) {
        let options = self.options();
        (options.samples, options.seed, options.method.name(), options.quantiles)
    }

    #[getter]
    fn outputs(&self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        match self.options().outputs {
            Outputs::All => true.into_py_any(py),
            Outputs::Named(names) => names.into_py_any(py),
            _ => Ok(py.None()),
        }
    }
}
