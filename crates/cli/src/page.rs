//! `--report` and `--plot`: where the HTML page goes, and what every kind of it shows.

use std::io::Write;
use std::path::{Path, PathBuf};

use gcl_api::export::{AtomicFile, would_replace};
use gcl_api::{Engine, Error, Model};
use gcl_report::Document;

use crate::common::{complain, has_extension};
use crate::shell::Command;

/// A page's file, which appears whole at [`PageFile::save`] or not at all.
pub struct PageFile {
    path: PathBuf,
    file: AtomicFile,
}

/// What a page is about.
pub struct Subject<'a> {
    pub model: &'a Model,
    /// The model's file.
    pub path: &'a Path,
    pub engine: Engine,
    pub command: &'a Command,
}

/// Whether `path` has the extension of a page. Asking for it keeps a slip from replacing a model.
pub fn is_html(path: &Path) -> bool {
    has_extension(path, &["html", "htm"])
}

impl PageFile {
    /// Refuses a path that cannot be written, before any work is spent.
    pub fn create(path: &Path) -> Result<PageFile, Error> {
        if !is_html(path) {
            let message = format!("the name of the report `{}` must end in .html", path.display());
            return Err(Error::Option(message));
        }
        let file = AtomicFile::create(path)
            .map_err(|source| Error::Write { path: path.into(), source })?;
        Ok(PageFile { path: path.to_owned(), file })
    }

    pub fn save(self, html: &str) -> Result<(), Error> {
        let PageFile { path, mut file } = self;
        let written = file.write_all(html.as_bytes()).and_then(|()| file.commit());
        written.map_err(|source| Error::Write { path, source })
    }

    /// The file, unless the run is `partial` and its page would replace an earlier one.
    pub fn unless_replacing(self, partial: bool) -> Option<PageFile> {
        if !(partial && would_replace(&self.path)) {
            return Some(self);
        }
        self.abandon();
        None
    }

    pub fn abandon(self) {
        note_unchanged(&self.path);
    }
}

pub fn note_unchanged(path: &Path) {
    complain(&format!("note: the run was cut short, so `{}` is unchanged", path.display()));
}

impl Subject<'_> {
    /// The page that `write` makes.
    pub fn page(&self, notes: Vec<String>, write: impl FnOnce(&Document<'_>) -> String) -> String {
        let title = self.path.file_name().unwrap_or(self.path.as_os_str()).to_string_lossy();
        Document::of(self.model, self.engine, &title, &self.command.portable(), notes, write)
    }
}
