//! The data files of a model: where they lie, and what has been read of them.
//!
//! A file is read from the disk once and parsed once. A model that is checked again, as with other
//! overrides, starts from what its last check left in the [`Library`].

pub mod cells;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::{fs, io};

use gcl_check::Unreadable;
use gcl_check::data::{Block, DataFiles, Part, Request, Sheet};
use gcl_table::read::{Conversion, Grid, Map, MapPart, Table};
use sha2::{Digest, Sha256};

use crate::project::Project;

const MAX_BYTES: u64 = 1 << 30;

/// A file, and the name of a sheet in it.
type Key = (PathBuf, Option<String>);

/// What is known of data files.
#[derive(Clone, Default)]
pub struct Library {
    /// The contents of those that need not be read from the disk.
    pub bytes: BTreeMap<PathBuf, Arc<[u8]>>,
    /// Those that the last check asked for, in that order, even if they could not be read.
    pub asked: Vec<PathBuf>,
    /// Hears of them too, so that a check that fails can tell what it is waiting for.
    pub listener: Option<Sender<PathBuf>>,
    tables: BTreeMap<Key, Result<Arc<Table>, String>>,
    maps: BTreeMap<Key, Result<Arc<Map>, String>>,
    expected: BTreeMap<Key, Vec<String>>,
    /// The warnings of this check, and those of them that are yet to be taken.
    noted: BTreeSet<String>,
    notes: Vec<String>,
}

impl Library {
    /// What another check can start from.
    pub fn for_next_check(&self) -> Library {
        let Library { bytes, tables, maps, .. } = self.clone();
        Library { bytes, tables, maps, ..Library::default() }
    }

    /// SHA-256 of each file that was asked for, with LF for CRLF.
    pub fn digests(&self) -> impl Iterator<Item = impl AsRef<[u8]>> {
        self.asked.iter().filter_map(|path| self.bytes.get(path)).map(|bytes| {
            let mut hasher = Sha256::new();
            for line in bytes.split_inclusive(|&byte| byte == b'\n') {
                let bare = line.strip_suffix(b"\r\n");
                hasher.update(bare.unwrap_or(line));
                hasher.update(bare.map_or("", |_| "\n"));
            }
            hasher.finalize()
        })
    }
}

impl Project {
    fn key(&self, sheet: Sheet<'_>) -> Key {
        (self.folder_of(sheet.module).join(sheet.file), sheet.name.map(str::to_owned))
    }

    fn contents(&self, path: &Path, written: &str) -> Result<Arc<[u8]>, Unreadable> {
        let library = &mut *self.library.borrow_mut();
        if !library.asked.iter().any(|asked| asked == path) {
            library.asked.push(path.to_owned());
            library.listener.iter().for_each(|listener| _ = listener.send(path.to_owned()));
        }
        if let Some(bytes) = library.bytes.get(path) {
            return Ok(bytes.clone());
        }
        let bytes = self.data_bytes(path).map_err(|cause| match cause {
            Unreadable::Failed(cause) => {
                Unreadable::Failed(format!("cannot read `{written}`: {cause}"))
            }
            Unreadable::OutsideRoot => cause,
        })?;
        library.bytes.insert(path.to_owned(), bytes.clone());
        Ok(bytes)
    }

    /// The table in `sheet`, with every column that is expected of it and with `column`.
    fn table(&self, sheet: Sheet<'_>, column: Option<&str>) -> Result<Arc<Table>, Unreadable> {
        column.into_iter().for_each(|column| self.expect(sheet, column));
        let key = self.key(sheet);
        let bytes = self.contents(&key.0, sheet.file)?;
        let library = &mut *self.library.borrow_mut();
        let is_enough = |known: &Result<Arc<Table>, String>| match (known, column) {
            (Ok(table), Some(column)) => table.was_asked(column),
            _ => true,
        };
        if !library.tables.get(&key).is_some_and(is_enough) {
            let names = library.expected.get(&key).map_or(&[][..], Vec::as_slice);
            library
                .tables
                .insert(key.clone(), Table::read(&bytes, sheet.name, names).map(Arc::new));
        }
        let table = library.tables[&key].clone().map_err(failure(sheet))?;
        for note in table.notes().iter().map(|note| about(sheet.file, sheet.name, note)) {
            if library.noted.insert(note.clone()) {
                library.notes.push(note);
            }
        }
        Ok(table)
    }

    fn map(&self, sheet: Sheet<'_>) -> Result<Arc<Map>, Unreadable> {
        let key = self.key(sheet);
        let bytes = self.contents(&key.0, sheet.file)?;
        let read = || Grid::read(&bytes, sheet.name).and_then(Map::find).map(Arc::new);
        let known = self.library.borrow_mut().maps.entry(key).or_insert_with(read).clone();
        known.map_err(failure(sheet))
    }
}

impl DataFiles for Project {
    fn expect(&self, sheet: Sheet<'_>, column: &str) {
        let expected = &mut self.library.borrow_mut().expected;
        let names = expected.entry(self.key(sheet)).or_default();
        if !names.iter().any(|name| name == column) {
            names.push(column.to_owned());
        }
    }

    fn rows(&self, sheet: Sheet<'_>) -> Result<usize, Unreadable> {
        Ok(self.table(sheet, None)?.rows())
    }

    fn read(&self, sheet: Sheet<'_>, request: &Request<'_>) -> Result<Block, Unreadable> {
        let resolve = |text: &str| {
            (request.resolve)(text).map(|unit| Conversion::of_notation(unit.notation, unit.scale))
        };
        let reading =
            cells::Reading { element: request.element, unit: request.unit, resolve: &resolve };
        let part = match request.part {
            Part::Column(name) => {
                let table = self.table(sheet, Some(name))?;
                let words = table
                    .check_order(request.row_labels)
                    .and_then(|()| reading.column(&table, name));
                return Ok(Block {
                    shape: vec![table.rows()],
                    words: words.map_err(failure(sheet))?,
                });
            }
            Part::Side => MapPart::Side,
            Part::Top => MapPart::Top,
            Part::Body => MapPart::Body,
        };
        let map = self.map(sheet)?;
        Ok(Block {
            shape: map.shape(part),
            words: reading.map(&map, part).map_err(failure(sheet))?,
        })
    }

    fn take_notes(&self) -> Vec<String> {
        std::mem::take(&mut self.library.borrow_mut().notes)
    }
}

/// A message about a data file.
pub fn about(file: &str, sheet: Option<&str>, message: &str) -> String {
    match sheet {
        Some(sheet) => format!("`{file}`, sheet `{sheet}`: {message}"),
        None => format!("`{file}`: {message}"),
    }
}

fn failure(sheet: Sheet<'_>) -> impl Fn(String) -> Unreadable {
    move |cause| Unreadable::Failed(about(sheet.file, sheet.name, &cause))
}

/// The contents of a data file on the disk.
pub fn read_file(path: &Path) -> io::Result<Arc<[u8]>> {
    let metadata = fs::metadata(path)?;
    if !metadata.is_file() || metadata.len() > MAX_BYTES {
        return Err(io::Error::other("it must be a regular file of at most 1 GiB"));
    }
    fs::read(path).map(Arc::from)
}

/// The same for a pipe that a user has named. `-` is standard input.
pub fn read_stream(path: &Path) -> io::Result<Arc<[u8]>> {
    let input: Box<dyn io::Read> =
        if path == "-" { Box::new(io::stdin()) } else { Box::new(fs::File::open(path)?) };
    let mut bytes = Vec::new();
    match io::Read::read_to_end(&mut io::Read::take(input, MAX_BYTES + 1), &mut bytes)? as u64 {
        0..=MAX_BYTES => Ok(bytes.into()),
        _ => Err(io::Error::other("it must have at most 1 GiB")),
    }
}
