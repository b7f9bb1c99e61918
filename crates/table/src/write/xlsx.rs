//! Excel workbooks of one sheet, compressed as their rows arrive.
//!
//! Texts are inline strings, which a spreadsheet never runs, and which need no table in memory.
//! Rows and cells carry no address, so a batch can be encoded before its place is known.

use std::fmt::Write as _;
use std::io::{self, Write};

use gcl_runtime::time::Scale;
use zip::CompressionMethod::Deflated;
use zip::ZipWriter;
use zip::write::{SimpleFileOptions, StreamWriter};

use super::lines::datetime;
use super::{AtomicFile, Cells, Column, Field, Kind, Mixed};

/// The most rows below the header.
const MAX_ROWS: u64 = (1 << 20) - 1;
const MAX_COLUMNS: usize = 1 << 14;
/// In UTF-16 units.
const MAX_TEXT: usize = 32_767;
/// A spreadsheet keeps 15 digits.
const MAX_INT: u64 = 999_999_999_999_999;
/// The days from the start of Excel's calendar to 1970, and those that it shows rightly.
const DAYS_TO_1970: f64 = 25_569.0;
const DAYS: std::ops::Range<f64> = 61.0..2_958_466.0;

const MAIN: &str = "http://schemas.openxmlformats.org/spreadsheetml/2006/main";
const PACKAGE: &str = "http://schemas.openxmlformats.org/package/2006";
const OFFICE: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
const TYPES: &str = "application/vnd.openxmlformats-officedocument.spreadsheetml";
const DECLARATION: &str = r#"<?xml version="1.0" encoding="UTF-8" standalone="yes"?>"#;

/// A workbook whose sheet is being written.
pub(super) struct Sheet {
    archive: ZipWriter<StreamWriter<io::BufWriter<AtomicFile>>>,
    rows: u64,
}

/// Rows as XML.
#[derive(Default)]
pub(super) struct Batch {
    xml: String,
    rows: u64,
    has_long_text: bool,
}

impl Sheet {
    pub fn new(file: AtomicFile, fields: &[Field]) -> io::Result<Sheet> {
        if fields.len() > MAX_COLUMNS {
            return Err(too_large(&format!("{MAX_COLUMNS} columns")));
        }
        let mut archive = ZipWriter::new_stream(io::BufWriter::new(file));
        let options =
            SimpleFileOptions::DEFAULT.compression_method(Deflated).compression_level(Some(3));
        for (name, xml) in parts(fields) {
            archive.start_file(name, options)?;
            write!(archive, "{DECLARATION}{xml}")?;
        }
        let mut header = Batch { xml: "<row>".to_owned(), ..Batch::default() };
        fields.iter().for_each(|field| header.text(&field.header()));
        header.xml.push_str("</row>");
        let mut sheet = Sheet { archive, rows: 0 };
        sheet.push(header)?;
        Ok(sheet)
    }

    /// Fails if `rows` more would not fit.
    pub fn expect(&self, rows: u64) -> io::Result<()> {
        match rows <= MAX_ROWS - self.rows {
            true => Ok(()),
            false => Err(too_large(&format!("{MAX_ROWS} rows below its header"))),
        }
    }

    pub fn push(&mut self, batch: Batch) -> io::Result<()> {
        self.expect(batch.rows)?;
        if batch.has_long_text {
            return Err(too_large(&format!("{MAX_TEXT} characters in a cell")));
        }
        self.rows += batch.rows;
        self.archive.write_all(batch.xml.as_bytes())
    }

    pub fn finish(mut self) -> io::Result<AtomicFile> {
        self.archive.write_all(b"</sheetData></worksheet>")?;
        self.archive.finish()?.into_inner().into_inner().map_err(io::IntoInnerError::into_error)
    }
}

fn too_large(limit: &str) -> io::Error {
    io::Error::other(format!("a sheet holds at most {limit}; use .csv or .parquet"))
}

impl Batch {
    pub fn of(fields: &[Field], columns: &[Column], rows: usize) -> Batch {
        let mut batch = Batch { rows: rows as u64, ..Batch::default() };
        for row in 0..rows {
            batch.xml.push_str("<row>");
            for (field, column) in fields.iter().zip(columns) {
                match column.has(row) {
                    true => batch.cell(&field.kind, &column.cells, row),
                    false => batch.xml.push_str("<c/>"),
                }
            }
            batch.xml.push_str("</row>");
        }
        batch
    }

    fn cell(&mut self, kind: &Kind, cells: &Cells, row: usize) {
        match (cells, kind) {
            (Cells::Float(cells), _) => self.float(cells[row]),
            (Cells::Int(cells), _) => self.int(cells[row]),
            (Cells::Bool(cells), _) => self.truth(cells[row]),
            (Cells::Label(cells), Kind::Label(labels)) => self.text(&labels[cells[row] as usize]),
            (Cells::Datetime(cells), Kind::Datetime(clock)) => self.date(cells[row], clock.scale),
            (Cells::Label(_) | Cells::Datetime(_), _) => unreachable!("the cells fit their field"),
            (Cells::Text(cells), _) => self.text(&cells[row]),
            (Cells::Mixed(cells), _) => match &cells[row] {
                Mixed::Text(text) => self.text(text),
                Mixed::Literal(text) => match (text.parse(), text.parse(), text.parse()) {
                    (Ok(truth), ..) => self.truth(truth),
                    (_, Ok(int), _) => self.int(int),
                    (.., Ok(float)) => self.float(float),
                    _ => self.text(text),
                },
            },
        }
    }

    fn value(&mut self, attribute: &str, value: &str) {
        self.xml.extend(["<c", attribute, "><v>", value, "</v></c>"]);
    }

    fn float(&mut self, float: f64) {
        let mut buffer = zmij::Buffer::new();
        let digits = buffer.format(float);
        if float.is_finite() { self.value("", digits) } else { self.text(digits) }
    }

    fn int(&mut self, int: i64) {
        let mut buffer = itoa::Buffer::new();
        let digits = buffer.format(int);
        if int.unsigned_abs() <= MAX_INT { self.value("", digits) } else { self.text(digits) }
    }

    fn truth(&mut self, truth: bool) {
        self.value(r#" t="b""#, if truth { "1" } else { "0" });
    }

    /// A date where a sheet can hold it exactly, and else text.
    fn date(&mut self, (seconds, nanos): (i64, u32), scale: Scale) {
        let days = (seconds as f64 + f64::from(nanos) / 1e9) / 86_400.0 + DAYS_TO_1970;
        let is_whole = nanos % 1_000_000 == 0 && nanos < 1_000_000_000;
        if scale == Scale::Utc && is_whole && DAYS.contains(&days) {
            self.value(r#" s="1""#, zmij::Buffer::new().format(days));
        } else {
            self.text(&datetime((seconds, nanos), scale));
        }
    }

    fn text(&mut self, text: &str) {
        if text.is_empty() {
            return self.xml.push_str("<c/>");
        }
        self.has_long_text |= text.len() > MAX_TEXT && text.encode_utf16().count() > MAX_TEXT;
        self.xml.push_str(r#"<c t="inlineStr"><is><t xml:space="preserve">"#);
        for (at, letter) in text.char_indices() {
            // What XML cannot hold is written as `_x0001_`, so a text like that is escaped too.
            let is_escaped = match (letter, &text.as_bytes()[at..]) {
                ('\t' | '\n', _) => false,
                (_, [b'_', b'x', _, _, _, _, b'_', ..]) => true,
                _ => letter < ' ' || matches!(letter, '\u{FFFE}' | '\u{FFFF}'),
            };
            match letter {
                '<' => self.xml.push_str("&lt;"),
                '>' => self.xml.push_str("&gt;"),
                '&' => self.xml.push_str("&amp;"),
                _ if is_escaped => {
                    write!(self.xml, "_x{:04X}_", u32::from(letter))
                        .expect("a string takes any text");
                }
                _ => self.xml.push(letter),
            }
        }
        self.xml.push_str("</t></is></c>");
    }
}

/// The files of the archive. The last is the sheet, up to its first row.
fn parts(fields: &[Field]) -> [(&'static str, String); 6] {
    let types = format!(
        "<Types xmlns='{PACKAGE}/content-types'>\
         <Default Extension='rels' ContentType='application/vnd.openxmlformats-package.relationships+xml'/>\
         <Default Extension='xml' ContentType='application/xml'/>\
         <Override PartName='/xl/workbook.xml' ContentType='{TYPES}.sheet.main+xml'/>\
         <Override PartName='/xl/styles.xml' ContentType='{TYPES}.styles+xml'/>\
         <Override PartName='/xl/worksheets/sheet1.xml' ContentType='{TYPES}.worksheet+xml'/></Types>"
    );
    let links = |targets: &[(&str, &str)]| {
        let link = |((kind, target), id): (&(&str, &str), u32)| {
            format!("<Relationship Id='rId{id}' Type='{OFFICE}/{kind}' Target='{target}'/>")
        };
        let links: String = targets.iter().zip(1..).map(link).collect();
        format!("<Relationships xmlns='{PACKAGE}/relationships'>{links}</Relationships>")
    };
    let workbook = format!(
        "<workbook xmlns='{MAIN}' xmlns:r='{OFFICE}'><bookViews><workbookView/></bookViews>\
         <sheets><sheet name='Results' sheetId='1' r:id='rId1'/></sheets></workbook>"
    );
    let plain = "fontId='0' fillId='0' borderId='0'";
    let styles = format!(
        "<styleSheet xmlns='{MAIN}'>\
         <numFmts count='1'><numFmt numFmtId='164' formatCode='yyyy\\-mm\\-dd\\ hh:mm:ss'/></numFmts>\
         <fonts count='1'><font><sz val='11'/><name val='Calibri'/></font></fonts>\
         <fills count='2'><fill><patternFill patternType='none'/></fill>\
         <fill><patternFill patternType='gray125'/></fill></fills>\
         <borders count='1'><border><left/><right/><top/><bottom/><diagonal/></border></borders>\
         <cellStyleXfs count='1'><xf numFmtId='0' {plain}/></cellStyleXfs>\
         <cellXfs count='2'><xf numFmtId='0' {plain} xfId='0'/>\
         <xf numFmtId='164' {plain} xfId='0' applyNumberFormat='1'/></cellXfs>\
         <cellStyles count='1'><cellStyle name='Normal' xfId='0' builtinId='0'/></cellStyles>\
         </styleSheet>"
    );
    // A column that is too narrow shows a date as `####`.
    let column = |(field, number): (&Field, u32)| {
        let least = if let Kind::Datetime(_) = field.kind { 20 } else { 12 };
        let width = (field.header().chars().count() + 2).clamp(least, 40);
        format!("<col min='{number}' max='{number}' width='{width}' customWidth='1'/>")
    };
    let columns: String = fields.iter().zip(1..).map(column).collect();
    let sheet = format!(
        "<worksheet xmlns='{MAIN}'><sheetViews><sheetView workbookViewId='0'>\
         <pane ySplit='1' topLeftCell='A2' activePane='bottomLeft' state='frozen'/>\
         </sheetView></sheetViews><cols>{columns}</cols><sheetData>"
    );
    let inner = [("worksheet", "worksheets/sheet1.xml"), ("styles", "styles.xml")];
    [
        ("[Content_Types].xml", types),
        ("_rels/.rels", links(&[("officeDocument", "xl/workbook.xml")])),
        ("xl/workbook.xml", workbook),
        ("xl/_rels/workbook.xml.rels", links(&inner)),
        ("xl/styles.xml", styles),
        ("xl/worksheets/sheet1.xml", sheet),
    ]
    // Some readers take only double quotes around an attribute.
    .map(|(name, xml)| (name, xml.replace('\'', "\"")))
}
