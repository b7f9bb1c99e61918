//! The sheets of an `.xls` file.
//!
//! Calamine gives the values but not their formats, without which 81.4 % cannot be told from 0.814.
//! Those are read here from the file's records, which [MS-XLS] describes.

use std::io::{self, Cursor, Read};

use calamine::{Reader, SheetType, SheetVisible, Xls, XlsError, XlsOptions};
use cfb::CompoundFile;
use rustc_hash::FxHashMap;

use super::formats::Format;
use super::{Choice, MAX_SHEETS, damaged};

/// Calamine holds every cell of each sheet's rectangle, filled or not.
const MAX_CELLS: usize = 1 << 24;
const PROTECTED: &str = "it is protected by a password; save a copy without one";

const BEGIN: usize = 0x809;
const END: usize = 0xA;
const SHEET: usize = 0x85;
const FORMAT: usize = 0x41E;
const STYLE: usize = 0xE0;
const FORMULA: usize = 0x6;
const NUMBER: usize = 0x203;
const SHORT_NUMBER: usize = 0x27E;
const SHORT_NUMBERS: usize = 0xBD;

pub(super) fn read(bytes: &[u8], choice: &mut Choice<'_>) -> Result<(), String> {
    let mut file = CompoundFile::open(Cursor::new(bytes)).map_err(damaged)?;
    if file.is_stream("EncryptedPackage") {
        return Err(PROTECTED.to_owned());
    }
    let name = ["Workbook", "Book"].into_iter().find(|name| file.is_stream(name));
    let name = name.ok_or("it is an Office file, but not a workbook")?;
    let mut stream = Vec::new();
    let mut copy = || -> io::Result<_> {
        file.open_stream(name)?.take(bytes.len() as u64).read_to_end(&mut stream)
    };
    copy().map_err(damaged)?;
    let (formats, starts) = globals(&stream);
    if starts.len() > MAX_SHEETS {
        return Err(format!("it has more than {MAX_SHEETS} sheets"));
    }

    let mut options = XlsOptions::default();
    options.max_cells = MAX_CELLS;
    let mut book =
        Xls::new_with_options(Cursor::new(bytes), options).map_err(|error| match error {
            XlsError::Password => PROTECTED.to_owned(),
            XlsError::CellLimitExceeded { .. } => {
                format!("its sheets span more than {MAX_CELLS} cells")
            }
            error => damaged(error),
        })?;
    let sheets = book.sheets_metadata().to_vec();
    for (sheet, start) in
        sheets.iter().zip(starts).filter(|pair| pair.0.typ == SheetType::WorkSheet)
    {
        choice.offer(&sheet.name, sheet.visible == SheetVisible::Visible, |transcript| {
            let wide = |(row, column): (u32, u32)| (u64::from(row), u64::from(column));
            for merge in book.merge_cells_by_sheet_name(&sheet.name).map_err(damaged)? {
                transcript.merge(wide(merge.start), wide(merge.end));
            }
            let styles = styles(stream.get(start..).unwrap_or_default());
            let range = book.worksheet_range(&sheet.name).map_err(damaged)?;
            let (top, left) = range.start().unwrap_or_default();
            range.used_cells().try_for_each(|(row, column, data)| {
                let (row, column) = (top as usize + row, left as usize + column);
                let format = styles.get(&(row, column)).and_then(|&style| formats.get(style));
                let entry = format.unwrap_or(&Format::Plain).entry(data, book.has_1904_epoch());
                transcript.put(row as u64, column as u64, entry)
            })
        })?;
    }
    Ok(())
}

/// The format of each style, and where each sheet starts.
fn globals(stream: &[u8]) -> (Vec<Format>, Vec<usize>) {
    let (mut codes, mut ids, mut starts) = (FxHashMap::default(), Vec::new(), Vec::new());
    let is_unicode = short(stream, 4) == 0x600;
    for (kind, data) in records(stream) {
        match kind {
            SHEET => starts.push(short(data, 0) | short(data, 2) << 16),
            STYLE => ids.push(short(data, 2)),
            FORMAT => {
                let text = data.get(if is_unicode { 5 } else { 3 }..).unwrap_or_default();
                let code: String = if is_unicode && short(data, 4) & 1 == 1 {
                    let units = text.as_chunks().0.iter().copied().map(u16::from_le_bytes);
                    char::decode_utf16(units).flatten().collect()
                } else {
                    text.iter().copied().map(char::from).collect()
                };
                codes.insert(short(data, 0), Format::of(&code));
            }
            _ => {}
        }
    }
    let format = |id| codes.get(&id).cloned().unwrap_or_else(|| Format::built_in(id as u32));
    (ids.into_iter().map(format).collect(), starts)
}

/// The style of each number in a sheet, by its row and column.
fn styles(sheet: &[u8]) -> FxHashMap<(usize, usize), usize> {
    let mut styles = FxHashMap::default();
    for (kind, data) in records(sheet) {
        let count = match kind {
            FORMULA | NUMBER | SHORT_NUMBER => 1,
            SHORT_NUMBERS => data.len().saturating_sub(6) / 6,
            _ => 0,
        };
        let (row, column) = (short(data, 0), short(data, 2));
        styles.extend((0..count).map(|cell| ((row, column + cell), short(data, 4 + 6 * cell))));
    }
    styles
}

/// The kind and data of the records of one part, without those of the charts inside it.
fn records(mut rest: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    let mut depth = 0;
    let all = std::iter::from_fn(move || {
        let kind = short(rest, 0);
        let data;
        (data, rest) = rest.get(4..)?.split_at_checked(short(rest, 2))?;
        depth += i32::from(kind == BEGIN) - i32::from(kind == END);
        (depth > 0).then_some((depth, kind, data))
    });
    all.filter(|record| record.0 == 1).map(|record| (record.1, record.2))
}

fn short(bytes: &[u8], at: usize) -> usize {
    let pair = bytes.get(at..).and_then(<[u8]>::first_chunk);
    pair.map_or(0, |&pair| u16::from_le_bytes(pair).into())
}
