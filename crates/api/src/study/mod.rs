//! A study: what to load, how to sample it and what to ask of it, as flags, a TOML file or a caller gives it.
//!
//! An option that is left out stays `None` until [`Sampling::options`] supplies the defaults, so
//! one study can be laid [over](Study::over) another.
//!
//! ```
//! use gcl_api::{Model, Study};
//!
//! let text = "samples = 1e4\nmax-fail-rate = '1%'\n[vary]\nx = 'normal(mean: 0.0, sd: 1.0)'";
//! let file = Study::from_toml("margins.toml", text)?;
//! let mut own = Study::default();
//! own.sample.seed = Some(7);
//! own.set("samples", "2_000")?;
//! let study = own.over(&file)?;
//!
//! let source = "param x: Dimensionless = 0.0; assert is_small = @x < 3.0;";
//! let model = Model::from_source("x.gcl", source, &study.load.options()?)?;
//! let report = model.sample(&study.sample.options())?;
//! assert_eq!(report.samples, 2000);
//! assert!(study.sample.accepts(&report));
//! # Ok::<(), gcl_api::Error>(())
//! ```

mod file;
mod gate;
mod loading;
mod parse;
mod question;
mod sampling;
#[doc(hidden)]
mod setting;

use std::ffi::OsStr;
use std::fmt;

use crate::Error;
#[doc(hidden)]
pub use file::can_be_read_again;
pub use gate::Gate;
pub use loading::Loading;
#[doc(hidden)]
pub use parse::count;
pub use question::Question;
pub use sampling::Sampling;
#[doc(hidden)]
pub use setting::{Form, Role, Setting, Topic};

/// The options of a [study file](Study::read), in one part for each stage of the work.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Study {
    /// The model and the changes to it.
    pub load: Loading,
    /// The run of samples.
    pub sample: Sampling,
    /// What the other commands ask.
    pub question: Question,
}

impl Study {
    /// Gives an option the value `text`, written as on the command line. A list grows by it.
    /// The words of `key` are joined by `-` or `_`.
    pub fn set(&mut self, key: &str, text: impl AsRef<OsStr>) -> Result<(), OptionError> {
        let unknown = || OptionError { name: key.replace('-', "_"), cause: file::unknown(key) };
        Setting::find(key).ok_or_else(unknown)?.set(self, text.as_ref())
    }

    /// This study, with `base` for what it leaves out. Values, laws and correlations win name by
    /// name, and a param that this study gives a value is pinned, whatever law `base` has for it.
    ///
    /// The files of values are read here, once, and the result has their values in `load.set`.
    pub fn over(&self, base: &Study) -> Result<Study, Error> {
        let mut load = self.load.or(&base.load);
        let given = self.load.overrides(&load)?;
        let sample = self.sample.over(&base.sample, &given);
        load.set = Some([base.load.overrides(&load)?, given].concat());
        (load.input, load.params_json) = (None, None);
        let mut question = self.question.or(&base.question);
        if self.question.minimize.is_some() || self.question.maximize.is_some() {
            question.minimize.clone_from(&self.question.minimize);
            question.maximize.clone_from(&self.question.maximize);
        }
        Ok(Study { load, sample, question })
    }
}

/// A value that an option does not take. Each front end names the option in its own spelling.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OptionError {
    /// The option, spelt as its field is: `max_fail_rate`.
    pub name: String,
    /// What is wrong, without the option's name.
    pub cause: String,
}

impl fmt::Display for OptionError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}`: {}", self.name, self.cause)
    }
}

impl std::error::Error for OptionError {}

impl From<OptionError> for Error {
    fn from(error: OptionError) -> Error {
        Error::Option(error.to_string())
    }
}
