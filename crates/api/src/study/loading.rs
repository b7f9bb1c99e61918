//! The options of a study that every command shares.

use std::io;
use std::path::{Path, PathBuf};

use super::file::read_start;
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
        /// A JSON file or a table of values for params; `-` is standard input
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
        Ok(options.with_dialect(self.dialect).with_overrides(self.overrides(self)?))
    }

    /// The file that the values come from, if any.
    pub fn values_file(&self) -> Option<&Path> {
        let piped = self.params_json.as_deref().filter(|text| *text == "-");
        self.input.as_deref().or(piped.map(Path::new))
    }

    /// The values in JSON or in a table, and then those of `set`. `whole` names the model and the limit.
    pub(super) fn overrides(&self, whole: &Loading) -> Result<Vec<Override>, Error> {
        let max_bytes = whole.input_max_bytes.unwrap_or(DEFAULT_MAX_BYTES);
        let mut overrides = match self.values_file() {
            None => Vec::new(),
            Some(path) if path == "-" => {
                Override::from_json("<stdin>".as_ref(), io::stdin(), max_bytes)?
            }
            Some(path) => {
                let bytes = read_start(path, max_bytes.saturating_add(1))?;
                match is_table(path, &bytes) && bytes.len() as u64 <= max_bytes {
                    true => whole.table_values(path, bytes)?,
                    false => Override::from_json(path, &bytes[..], max_bytes)?,
                }
            }
        };
        if let Some(text) = self.params_json.as_deref().filter(|text| *text != "-") {
            let name = "--params-json".as_ref();
            overrides.extend(Override::from_json(name, text.as_bytes(), max_bytes)?);
        }
        overrides.extend(self.set.iter().flatten().cloned());
        Ok(overrides)
    }

    /// A table is read by the params of the model, which is loaded for that.
    fn table_values(&self, path: &Path, bytes: Vec<u8>) -> Result<Vec<Override>, Error> {
        let name = path.display().to_string();
        let lacking = || {
            Error::Option(format!(
                "a study that takes values from the table `{name}` must name its `model`"
            ))
        };
        let options =
            LoadOptions::default().with_root(self.root.clone()).with_dialect(self.dialect);
        let model =
            gcl_model::Model::from_file(self.model.as_ref().ok_or_else(lacking)?, &options)?;
        model.table_values(&name, bytes.into())
    }
}

/// A file is JSON unless both its name and its start say otherwise.
fn is_table(path: &Path, bytes: &[u8]) -> bool {
    path.extension().is_some_and(|extension| !extension.eq_ignore_ascii_case("json"))
        && !crate::decode_text(bytes).is_ok_and(|text| text.trim_start().starts_with('{'))
}
