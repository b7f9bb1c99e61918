//! Writes tables as CSV, TSV, JSON Lines, Parquet or `.xlsx`: by batches, in flat memory, atomically.
//!
//! A batch is first encoded, which any number of threads may do at once, and then written, in order.
//!
//! ```
//! use gcl_api::export::{Cells, Field, Kind, TableWriter};
//!
//! # let folder = tempfile::tempdir()?;
//! let path = folder.path().join("engines.csv");
//! let isp = Field { name: "isp".into(), unit: "s".into(), kind: Kind::Float };
//! let (encoder, mut writer) = TableWriter::create(&path, vec![isp])?;
//! writer.write(encoder.encode(&[Cells::Float(vec![311.0, 452.3]).into()]))?;
//! writer.finish()?;
//! assert_eq!(std::fs::read_to_string(&path)?, "isp [s]\n311.0\n452.3\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod atomic;
mod column;
mod draft;
mod lines;
#[cfg(feature = "parquet")]
mod parquet;
#[cfg(test)]
mod tests;
mod xlsx;

#[cfg(not(feature = "parquet"))]
use crate::no_parquet as parquet;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

use self::parquet::{Groups, Packed, Packer};
use crate::Error;
#[doc(hidden)]
pub use atomic::{AtomicFile, is_stdout, spare_inputs, would_replace};
pub use column::{Cells, Column, Field, Kind, Mixed};
use lines::{Dialect, Lines};

/// A table that is being written. Its file appears at [`TableWriter::finish`], as an
/// [`AtomicFile`] does.
pub struct TableWriter {
    path: PathBuf,
    body: Body,
}

enum Body {
    Lines(AtomicFile),
    Parquet(Box<Groups>),
    Xlsx(Box<xlsx::Sheet>),
}

/// Prepares batches for one [`TableWriter`].
pub struct Encoder {
    fields: Vec<Field>,
    method: Method,
}

enum Method {
    Lines(Lines),
    Parquet(Packer),
    Xlsx,
}

/// A batch that is ready to be written.
pub struct Encoded(Payload);

enum Payload {
    Lines(Vec<u8>),
    Parquet(Vec<Packed>),
    Xlsx(xlsx::Batch),
}

/// The formats of a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// `.csv`, and any path without an extension, such as a pipe's.
    Csv,
    /// `.tsv`.
    Tsv,
    /// `.jsonl` or `.ndjson`.
    JsonLines,
    /// `.parquet` or `.pq`.
    Parquet,
}

impl Format {
    /// The format that the extension of `path` names, in any letter case. A workbook is none of
    /// them; [`TableWriter::create`] writes one.
    pub fn of(path: &Path) -> Result<Format, Error> {
        match path
            .extension()
            .map(|extension| extension.to_string_lossy().to_lowercase())
            .as_deref()
        {
            None | Some("csv") => Ok(Format::Csv),
            Some("tsv") => Ok(Format::Tsv),
            Some("jsonl" | "ndjson") => Ok(Format::JsonLines),
            Some("parquet" | "pq") => Ok(Format::Parquet),
            Some("xlsx") => Err(Error::Option(format!(
                "`{}` is a workbook, which has no `Format`",
                path.display()
            ))),
            Some(_) => Err(Error::Option(format!(
                "the extension of `{}` names no table format; use .csv, .tsv, .jsonl, .parquet or .xlsx",
                path.display()
            ))),
        }
    }
}

/// What a table is written as: a [`Format`], or a workbook.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Container {
    Table(Format),
    Xlsx,
}

impl Container {
    /// The `chosen` format, or else what the extension of `path` names.
    pub fn of(path: &Path, chosen: Option<Format>) -> Result<Container, Error> {
        let is_xlsx = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("xlsx"));
        match chosen {
            Some(format) => Ok(Container::Table(format)),
            None if is_xlsx => Ok(Container::Xlsx),
            None => Format::of(path).map(Container::Table),
        }
    }
}

impl TableWriter {
    /// Starts a table in the format that its extension names, or a workbook for `.xlsx`.
    pub fn create(path: &Path, fields: Vec<Field>) -> Result<(Encoder, TableWriter), Error> {
        TableWriter::create_in(path, Container::of(path, None)?, fields)
    }

    /// Starts a table with at least one column, no two of which have the same header.
    pub fn create_as(
        path: &Path,
        format: Format,
        fields: Vec<Field>,
    ) -> Result<(Encoder, TableWriter), Error> {
        TableWriter::create_in(path, Container::Table(format), fields)
    }

    #[doc(hidden)]
    pub fn create_in(
        path: &Path,
        container: Container,
        fields: Vec<Field>,
    ) -> Result<(Encoder, TableWriter), Error> {
        let refuse = |what| Err(Error::Option(format!("`{}` would have {what}", path.display())));
        let mut seen = FxHashSet::default();
        if let Some(field) = fields.iter().find(|field| !seen.insert(field.header())) {
            return refuse(format!("two columns `{}`", field.header()));
        }
        if fields.is_empty() {
            return refuse("no columns".to_owned());
        }
        let start = || {
            let mut file = AtomicFile::create(path)?;
            let Container::Table(format) = container else {
                return Ok((Method::Xlsx, Body::Xlsx(Box::new(xlsx::Sheet::new(file, &fields)?))));
            };
            let dialect = match format {
                Format::Csv => Dialect::Separated(b','),
                Format::Tsv => Dialect::Separated(b'\t'),
                Format::JsonLines => Dialect::Json,
                Format::Parquet => {
                    let groups = Box::new(Groups::new(file, &fields)?);
                    return Ok((Method::Parquet(Packer::new(&fields)), Body::Parquet(groups)));
                }
            };
            let lines = Lines::new(dialect, &fields);
            file.write_all(&lines.header(&fields))?;
            Ok((Method::Lines(lines), Body::Lines(file)))
        };
        let (method, body) = start().map_err(cannot_write(path))?;
        Ok((Encoder { fields, method }, TableWriter { path: path.to_owned(), body }))
    }

    /// Fails at once if this many rows will not fit.
    #[doc(hidden)]
    pub fn expect_rows(&self, rows: u64) -> Result<(), Error> {
        match &self.body {
            Body::Xlsx(sheet) => sheet.expect(rows).map_err(cannot_write(&self.path)),
            Body::Lines(_) | Body::Parquet(_) => Ok(()),
        }
    }

    /// Appends a batch. In the text formats, the reader of a pipe gets it at once.
    ///
    /// # Panics
    /// If the batch was encoded for a table of another kind.
    pub fn write(&mut self, batch: Encoded) -> Result<(), Error> {
        match (&mut self.body, batch.0) {
            (Body::Lines(file), Payload::Lines(bytes)) => file.write_all(&bytes),
            (Body::Parquet(groups), Payload::Parquet(columns)) => groups.push(columns),
            (Body::Xlsx(sheet), Payload::Xlsx(batch)) => sheet.push(batch),
            _ => panic!("the batch was encoded for another table"),
        }
        .map_err(cannot_write(&self.path))
    }

    /// Records a fact about the whole table. Only Parquet has a place for it.
    pub fn annotate(&mut self, key: &str, value: &str) {
        if let Body::Parquet(groups) = &mut self.body {
            groups.annotate(key, value);
        }
    }

    /// Completes the file and puts it in place.
    pub fn finish(self) -> Result<(), Error> {
        let file = match self.body {
            Body::Lines(file) => Ok(file),
            Body::Parquet(groups) => groups.finish(),
            Body::Xlsx(sheet) => sheet.finish(),
        };
        file.and_then(AtomicFile::commit).map_err(cannot_write(&self.path))
    }
}

impl Encoder {
    /// Encodes a batch of rows, given as one column for each field.
    ///
    /// # Panics
    /// If the columns differ in length or do not fit the fields.
    pub fn encode(&self, columns: &[Column]) -> Encoded {
        assert_eq!(columns.len(), self.fields.len(), "a batch has a column for each field");
        let rows = columns[0].len();
        for (column, field) in columns.iter().zip(&self.fields) {
            assert!(column.fits(&field.kind, rows), "the cells of `{}` do not fit", field.name);
        }
        Encoded(match &self.method {
            Method::Lines(lines) => Payload::Lines(lines.encode(columns, rows)),
            Method::Parquet(packer) => Payload::Parquet(packer.pack(columns, rows)),
            Method::Xlsx => Payload::Xlsx(xlsx::Batch::of(&self.fields, columns, rows)),
        })
    }
}

fn cannot_write(path: &Path) -> impl Fn(io::Error) -> Error {
    move |source| Error::Write { path: path.to_owned(), source }
}
