//! Workbooks: `.xlsx`, `.xls` and `.ods`.
//!
//! A sheet is transcribed to text with a line for each of its rows, so that headers, units and
//! blank rows are found as in any other table, and messages give the sheet's row numbers.

mod archive;
mod formats;
mod ods;
mod transcript;
mod xls;
mod xlsx;

use super::guard::guarded;
use super::header::{Found, Header, Search};
use super::lines::Lines;
use super::names::Names;
use super::{listing, quoted};
use transcript::{Allowance, Transcript};
pub(super) use transcript::{cells, parse};

/// The first bytes of `.xlsx` and `.ods`.
pub(super) const ZIP: &[u8] = b"PK\x03\x04";
/// The first bytes of `.xls`, and of any Excel file that has a password.
pub(super) const COMPOUND: &[u8] = b"\xD0\xCF\x11\xE0";
pub(super) const MAX_BYTES: usize = 1 << 30;
const MAX_SHEETS: usize = 1000;

/// Looks for the table while a workbook shows its sheets one after the other.
struct Choice<'a> {
    /// `None` if sheets are wanted as they are, in `bare`.
    names: Option<&'a Names<'a>>,
    bare: Vec<Lines>,
    wanted: Option<&'a str>,
    allowance: Allowance,
    sheets: Vec<String>,
    /// The sheets that name a param.
    tables: Vec<Table>,
    /// Why the others that have cells are no table.
    refusals: Vec<(String, String)>,
}

struct Table {
    sheet: String,
    /// Of two sheets, the one with the higher rank is meant: it is visible, has numbers below its
    /// params, or has every param.
    rank: [bool; 3],
    /// Dropped where another sheet ranks as high, since it can then no longer be chosen.
    content: Option<(Lines, Header)>,
}

/// The rows of `sheet`, or of the only sheet with the wanted columns, and their header.
pub(super) fn open(
    bytes: &[u8],
    names: &Names<'_>,
    sheet: Option<&str>,
) -> Result<(Lines, Found), String> {
    survey(bytes, Some(names), sheet)?.finish(names)
}

/// The rows of `sheet`, or of the only visible sheet with cells.
pub(super) fn lines(bytes: &[u8], sheet: Option<&str>) -> Result<Lines, String> {
    let Choice { mut bare, sheets, .. } = survey(bytes, None, sheet)?;
    let all = list(sheets.iter());
    match (bare.pop(), sheet) {
        (Some(lines), _) if bare.is_empty() => Ok(lines),
        (Some(_), _) => Err(format!("it has the sheets {all}; choose a sheet")),
        (None, Some(wanted)) => Err(no_sheet(wanted, &all)),
        (None, None) => Err("it is empty".to_owned()),
    }
}

fn no_sheet(wanted: &str, all: &str) -> String {
    format!("there is no sheet {} with cells; the sheets are {all}", quoted(wanted))
}

fn survey<'a>(
    bytes: &[u8],
    names: Option<&'a Names<'a>>,
    sheet: Option<&'a str>,
) -> Result<Choice<'a>, String> {
    let allowance = Allowance::for_file(bytes.len());
    let (bare, sheets, tables, refusals) = Default::default();
    let mut choice = Choice { names, bare, wanted: sheet, allowance, sheets, tables, refusals };
    let read = || {
        if bytes.starts_with(COMPOUND) {
            return xls::read(bytes, &mut choice);
        }
        match archive::survey(bytes, choice.allowance.left())? {
            archive::Kind::Ods => ods::read(bytes, &mut choice),
            archive::Kind::Xlsx(traits) => xlsx::read(bytes, traits, &mut choice),
        }
    };
    guarded(read).ok_or("the workbook is damaged")??;
    Ok(choice)
}

impl Choice<'_> {
    /// Learns of a sheet, and has `fill` transcribe it unless another is wanted.
    fn offer(
        &mut self,
        sheet: &str,
        is_visible: bool,
        fill: impl FnOnce(&mut Transcript<'_>) -> Result<(), String>,
    ) -> Result<(), String> {
        self.sheets.push(sheet.to_owned());
        if self.sheets.len() > MAX_SHEETS {
            return Err(format!("it has more than {MAX_SHEETS} sheets"));
        }
        // No two sheets of a workbook differ only in letter case.
        let plain = |name: &str| name.trim().to_lowercase();
        if self.wanted.is_some_and(|wanted| plain(wanted) != plain(sheet)) {
            return Ok(());
        }
        let mut transcript = Transcript::new(&mut self.allowance);
        let lines = fill(&mut transcript).and_then(|()| transcript.finish());
        let Some(mut lines) = lines.map_err(|cause| within(sheet, &cause))? else { return Ok(()) };
        let Some(names) = self.names else {
            // A second sheet is enough to refuse the workbook.
            if (is_visible || self.wanted.is_some()) && self.bare.len() < 2 {
                self.bare.push(lines);
            }
            return Ok(());
        };
        match Search::in_sheet(names).seek(&mut lines) {
            Ok(header) => {
                let is_whole = header.params() == names.params().len();
                let rank = [is_visible, header.has_values(&lines), is_whole];
                let is_best = self.tables.iter().all(|table| table.rank < rank);
                let content = is_best.then_some((lines, header));
                self.tables.push(Table { sheet: sheet.to_owned(), rank, content });
            }
            Err(cause) => self.refusals.push((sheet.to_owned(), cause)),
        }
        Ok(())
    }

    fn finish(mut self, names: &Names<'_>) -> Result<(Lines, Found), String> {
        let all = list(self.sheets.iter());
        let Some(rank) = self.tables.iter().map(|table| table.rank).max() else {
            return Err(match (&self.refusals[..], self.wanted) {
                ([], Some(wanted)) => no_sheet(wanted, &all),
                ([], None) => "it is empty".to_owned(),
                ([(sheet, cause)], _) => within(sheet, cause),
                ([(sheet, cause), ..], _) => {
                    format!("none of the sheets {all} has the table; {}", within(sheet, cause))
                }
            });
        };
        let has_rival = self.tables.iter().filter(|table| table.rank[1]).count() > 1;
        self.tables.retain(|table| table.rank == rank);
        let [Table { sheet, content, .. }] = &mut self.tables[..] else {
            let tied = list(self.tables.iter().map(|table| &table.sheet));
            return Err(format!("the sheets {tied} each have such columns; choose a sheet"));
        };
        let (mut lines, header) = content.take().expect("the best sheet is kept");
        let mut found = header.read_on(&mut lines, names).map_err(|cause| within(sheet, &cause))?;
        if has_rival {
            found.notes.push(format!("of the sheets {all}, only {} is read", quoted(sheet)));
        }
        Ok((lines, found))
    }
}

fn within(sheet: &str, cause: &str) -> String {
    format!("sheet {}: {cause}", quoted(sheet))
}

fn list<'a>(sheets: impl ExactSizeIterator<Item = &'a String>) -> String {
    listing(sheets.map(|sheet| quoted(sheet)), 20)
}

fn damaged(error: impl std::fmt::Display) -> String {
    let cause: String = error.to_string().chars().take(200).collect();
    format!("the workbook is damaged: {cause}")
}
