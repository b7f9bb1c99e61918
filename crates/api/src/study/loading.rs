//! The options of a study that every command shares.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use super::setting::settings;
use super::{Form, parse};
use crate::{Dialect, Error, LoadOptions, Override};

const DEFAULT_MAX_BYTES: u64 = 1 << 20;

settings! {
    /// The model of a study and the changes to it.
    load: Loading {
        /// The model's file
        model: PathBuf = parse::plain, Form::Path("FILE"), General, Model;
        /// The project's folder
        root: PathBuf = parse::plain, Form::Path("DIR"), General, Model;
        /// The dialect of files without a `// dialect:` comment
        dialect: Dialect = parse::dialect, Form::Choice("NAME", &[("base", ""), ("later", "")]), General, Model;
        /// A JSON file of values keyed by param name; `-` is standard input
        input: PathBuf = parse::plain, Form::Path("FILE"), General, Model;
        /// Like `input`, with the JSON itself in place of a file
        params_json: String = parse::plain, Form::One("TEXT"), General, Model;
        /// The largest `input` to accept; 1 MiB by default
        input_max_bytes: u64 = parse::count, Form::One("N"), General, Model;
        /// Values for params, which win over those of `input`
        set: Vec<Override> = parse::item, Form::Pairs("NAME=EXPR", "="), General, Model;
    }
}

impl Loading {
    /// The options to load the model with. This reads the file of values.
    pub fn options(&self) -> Result<LoadOptions, Error> {
        let options = LoadOptions::default().with_root(self.root.clone());
        Ok(options.with_dialect(self.dialect).with_overrides(self.overrides(self.input_max_bytes)?))
    }

    /// The file that the values come from, if any.
    pub fn values_file(&self) -> Option<&Path> {
        let piped = self.params_json.as_deref().filter(|text| *text == "-");
        self.input.as_deref().or(piped.map(Path::new))
    }

    /// The values in JSON, which may have at most `max_bytes`, and then those of `set`.
    pub(super) fn overrides(&self, max_bytes: Option<u64>) -> Result<Vec<Override>, Error> {
        let max_bytes = max_bytes.unwrap_or(DEFAULT_MAX_BYTES);
        let mut overrides = match self.values_file() {
            None => Vec::new(),
            Some(path) if path == "-" => {
                Override::from_json("<stdin>".as_ref(), io::stdin(), max_bytes)?
            }
            Some(path) => {
                let unreadable = |source| Error::Read { path: path.into(), source };
                Override::from_json(path, File::open(path).map_err(unreadable)?, max_bytes)?
            }
        };
        if let Some(text) = self.params_json.as_deref().filter(|text| *text != "-") {
            let name = "--params-json".as_ref();
            overrides.extend(Override::from_json(name, text.as_bytes(), max_bytes)?);
        }
        overrides.extend(self.set.iter().flatten().cloned());
        Ok(overrides)
    }
}
