//! A law that the caller gives.

use std::path::PathBuf;
use std::str::FromStr;

use crate::Error;

/// A law for a param. It can be parsed from `name ~ law`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Vary {
    /// A param, or elements or a field of one: `mass`, `flow[Day]`, `plant.tank.level`.
    pub name: String,
    /// The source text of a law, such as `normal(mean: @mass, sd: 2.0 kg)`.
    pub law: String,
    /// Where the path of an `empirical` law starts; `None` for the working directory.
    pub folder: Option<PathBuf>,
}

impl Vary {
    /// Draws `name` by the law whose source text is `law`.
    pub fn new(name: impl Into<String>, law: impl Into<String>) -> Vary {
        Vary { name: name.into(), law: law.into(), folder: None }
    }
}

impl FromStr for Vary {
    type Err = Error;

    fn from_str(text: &str) -> Result<Vary, Error> {
        match text.split_once('~').map(|(name, law)| (name.trim(), law.trim())) {
            Some((name, law)) if !name.is_empty() && !law.is_empty() => {
                Ok(Vary { name: name.to_owned(), law: law.to_owned(), folder: None })
            }
            _ => Err(Error::Option(format!(
                "cannot read the law `{text}`: expected NAME ~ LAW, such as \
                 'mass ~ normal(mean: 1200.0 kg, sd: 15.0 kg)'"
            ))),
        }
    }
}
