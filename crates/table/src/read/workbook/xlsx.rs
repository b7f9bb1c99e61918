//! The sheets of an `.xlsx` file, a cell at a time.

use std::io::Cursor;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Style, Xlsx, XlsxError};
use rustc_hash::FxHashSet;

use super::archive::Traits;
use super::formats::Format;
use super::transcript::{Entry, Transcript};
use super::{Choice, damaged};

type Book<'a> = Xlsx<Cursor<&'a [u8]>>;

pub(super) fn read(bytes: &[u8], traits: Traits, choice: &mut Choice<'_>) -> Result<(), String> {
    let mut book = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let sheets = book.sheets_metadata().to_vec();
    for sheet in sheets.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet) {
        choice.offer(&sheet.name, sheet.visible == SheetVisible::Visible, |transcript| {
            transcribe(&mut book, &sheet.name, traits, transcript)
        })?;
    }
    Ok(())
}

fn transcribe(
    book: &mut Book<'_>,
    sheet: &str,
    traits: Traits,
    transcript: &mut Transcript<'_>,
) -> Result<(), String> {
    let wide = |(row, column): (u32, u32)| (row.into(), column.into());
    if traits.has_merges {
        for merge in book.merge_cells_by_sheet_name(sheet).map_err(damaged)? {
            transcript.merge(wide(merge.start), wide(merge.end));
        }
    }
    let uncomputed = uncomputed(book, sheet, traits).map_err(damaged)?;
    let is_1904 = book.has_1904_epoch();
    let mut cells = book.worksheet_cells_reader(sheet).map_err(damaged)?;
    let formats: Vec<_> = cells.styles().iter().map(format).collect();
    while let Some((cell, style)) = cells.next_cell_with_style_id().map_err(damaged)? {
        let entry = if uncomputed.contains(&cell.get_position()) {
            Entry::uncomputed()
        } else {
            let format = formats.get(style).unwrap_or(&Format::Plain);
            format.entry(&cell.get_value().clone().into(), is_1904)
        };
        let (row, column) = wide(cell.get_position());
        transcript.put(row, column, entry)?;
    }
    Ok(())
}

fn format(style: &Style) -> Format {
    match &style.number_format {
        Some(format) if matches!(format.format_id, Some(45 | 47)) => Format::Minutes,
        Some(format) => Format::of(&format.format_code),
        None => Format::Plain,
    }
}

/// The places of formulas without a value. XlsxWriter stores 0 for each, and asks for a recalculation.
fn uncomputed(
    book: &mut Book<'_>,
    sheet: &str,
    traits: Traits,
) -> Result<FxHashSet<(u32, u32)>, XlsxError> {
    let mut places = FxHashSet::default();
    if traits.has_formulas {
        let mut cells = book.worksheet_cells_reader(sheet)?;
        while let Some(cell) = cells.next_cell_with_formula_metadata()? {
            let lacks_value = match cell.value {
                DataRef::Empty => true,
                DataRef::Int(int) => traits.is_uncomputed && int == 0,
                DataRef::Float(float) => traits.is_uncomputed && float == 0.0,
                DataRef::DateTime(days) => traits.is_uncomputed && days.as_f64() == 0.0,
                _ => false,
            };
            places.extend((lacks_value && cell.formula.is_some()).then_some(cell.pos));
        }
    }
    Ok(places)
}
