//! Formatting of source text and source files.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use gcl_syntax::{MAX_SOURCE_BYTES, Sources};

use crate::Error;
use crate::export::AtomicFile;
use gcl_table::encoding;

/// The tidy form of a model's text, or its syntax errors, which call it `name`.
///
/// ```
/// assert_eq!(gcl_api::format_text("a.gcl", "param n:Int=2;")?, "param n: Int = 2;\n");
/// # Ok::<(), gcl_api::Error>(())
/// ```
pub fn format_text(name: &str, text: &str) -> Result<String, Error> {
    let mut sources = Sources::new();
    let file = sources.add(name, text);
    gcl_format::format(file, text).map_err(|errors| Error::compile(&sources, errors))
}

/// The tidy form of a file, in the file's own encoding.
#[derive(Debug)]
pub struct Formatted {
    path: PathBuf,
    bytes: Vec<u8>,
    is_changed: bool,
}

impl Formatted {
    /// Reads and formats a file, and writes nothing.
    pub fn from_file(path: &Path) -> Result<Formatted, Error> {
        let file =
            File::open(path).map_err(|source| Error::Read { path: path.to_owned(), source })?;
        Formatted::from_reader(path, file)
    }

    /// Formats what `reader` gives as the contents of `path`.
    pub fn from_reader(path: &Path, reader: impl Read) -> Result<Formatted, Error> {
        Formatted::rewritten(path, reader, |text| format_text(&path.display().to_string(), &text))
    }

    /// Reads a file and mends the errors whose fix is certain, which it counts. Nothing else changes.
    pub fn fixed(path: &Path) -> Result<(Formatted, usize), Error> {
        let unreadable = |source| Error::Read { path: path.to_owned(), source };
        let (real, mut count) = (path.canonicalize().map_err(unreadable)?, 0);
        let fixed =
            Formatted::rewritten(path, File::open(path).map_err(unreadable)?, |mut text| {
                (text, count) = gcl_ide::fixed(&real, text);
                Ok(text)
            })?;
        Ok((fixed, count))
    }

    fn rewritten(
        path: &Path,
        reader: impl Read,
        rewrite: impl FnOnce(String) -> Result<String, Error>,
    ) -> Result<Formatted, Error> {
        let unreadable = |source| Error::Read { path: path.to_owned(), source };
        let saved = gcl_model::project::read_limited(reader).map_err(unreadable)?;
        let tidy = rewrite(encoding::decode(&saved).map_err(unreadable)?)?;
        let bytes = encoding::encode_like(&saved, &tidy);
        if bytes.len() > MAX_SOURCE_BYTES {
            let source = io::Error::other("once formatted, it would be too large to be read");
            return Err(Error::Write { path: path.to_owned(), source });
        }
        Ok(Formatted { path: path.to_owned(), is_changed: bytes != saved, bytes })
    }

    /// The tidy contents.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Whether they differ from what was read.
    pub fn is_changed(&self) -> bool {
        self.is_changed
    }

    /// Replaces the file in one step, unless it was tidy already.
    pub fn save(&self) -> Result<(), Error> {
        if !self.is_changed {
            return Ok(());
        }
        AtomicFile::save(&self.path, &self.bytes)
            .map_err(|source| Error::Write { path: self.path.clone(), source })
    }
}
