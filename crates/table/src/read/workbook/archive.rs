//! A first look at a zip archive, before any part of it is parsed.
//!
//! Every part is unpacked once and thrown away. That checks the sums and the stated sizes, so that
//! no later step meets more bytes than were allowed.

use std::io::{Cursor, Read};

use memchr::memmem;
use zip::ZipArchive;

use super::damaged;

pub(super) enum Kind {
    Xlsx(Traits),
    Ods,
}

/// What an `.xlsx` file may have. Each takes a further pass over a sheet.
#[derive(Clone, Copy, Default)]
pub(super) struct Traits {
    pub has_formulas: bool,
    pub has_merges: bool,
    /// Whether its writer left the formulas for a spreadsheet to compute.
    pub is_uncomputed: bool,
}

/// Longer than any text that is looked for.
const OVERLAP: usize = 32;

pub(super) fn survey(bytes: &[u8], mut allowance: u64) -> Result<Kind, String> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let has = |name| archive.index_for_name(name).is_some();
    let is_ods = has("content.xml");
    if has("xl/workbook.bin") {
        return Err("it is a binary workbook; save it as .xlsx".to_owned());
    } else if !is_ods && !has("[Content_Types].xml") && !has("xl/workbook.xml") {
        return Err("it is an archive, not a workbook; unpack it first".to_owned());
    }
    let limit = allowance >> 20;
    for index in 0..archive.len() {
        let size = archive.by_index_raw(index).map_err(damaged)?.size();
        allowance = allowance.checked_sub(size).ok_or_else(|| {
            format!("it unpacks to more than {limit} MiB, the limit for a workbook of its size")
        })?;
    }
    let (mut traits, mut window) = (Traits::default(), Vec::new());
    for index in 0..archive.len() {
        let mut part = archive.by_index(index).map_err(damaged)?;
        let mut left = part.size();
        loop {
            window.drain(..window.len().saturating_sub(OVERLAP));
            let count = part.by_ref().take(1 << 16).read_to_end(&mut window).map_err(damaged)?;
            if count == 0 {
                break;
            }
            left = left.checked_sub(count as u64).ok_or_else(|| damaged("a part is too long"))?;
            let has = |texts: &[&str]| {
                texts.iter().any(|text| memmem::find(&window, text.as_bytes()).is_some())
            };
            traits.has_formulas |= has(&["<f>", "<f ", ":f>", ":f "]);
            traits.has_merges |= has(&["mergeCell"]);
            traits.is_uncomputed |= has(&["fullCalcOnLoad=\"1", "fullCalcOnLoad=\"t"]);
        }
    }
    Ok(if is_ods { Kind::Ods } else { Kind::Xlsx(traits) })
}
