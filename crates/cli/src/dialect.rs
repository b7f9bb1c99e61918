//! `--dialect`, and the warnings that it would silence.

use clap::ValueEnum;
use gcl_api::{Dialect, Model};

use crate::common::complain_in_colour;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum DialectName {
    /// Release alpha.9
    Base,
    /// Releases alpha.25 and alpha.35
    Later,
}

impl From<DialectName> for Dialect {
    fn from(name: DialectName) -> Dialect {
        match name {
            DialectName::Base => Dialect::Base,
            DialectName::Later => Dialect::Later,
        }
    }
}

/// Passes `model` on, once its warnings are on standard error.
pub fn warned(model: Model) -> Model {
    warn(&model.warnings());
    model
}

pub fn warn(warnings: &[gcl_api::Diagnostic]) {
    warnings
        .iter()
        .for_each(|warning| complain_in_colour(&warning.to_string(), warning.coloured()));
}
