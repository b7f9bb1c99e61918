//! Workbooks. `workbooks.py` writes the files.

use std::io::Write;

use zip::write::{SimpleFileOptions, ZipWriter};

use super::exports::table;
use super::*;
use crate::write::{Cells, Field, Kind, TableWriter};

const BOOKS: [&[u8]; 3] =
    [include_bytes!("book.xlsx"), include_bytes!("book.xls"), include_bytes!("book.ods")];

#[test]
fn a_sheet_is_read_like_any_table() {
    for book in BOOKS {
        assert_eq!(
            table(book, "stage mass share", None),
            "Stage:|Mass:kg|Share:%; Upper|1.234|81.4 %; Upper|2|50; Lower|3|7 %; \
             of the sheets \"Notes\", \"Cases\", \"Kinds\", \"Spare\", only \"Cases\" is read; \
             row 7 is empty and passed over, so later rows move up"
        );
        let params = ["mass".to_owned()];
        let reader = Reader::memory(book.into(), &params, &[], Some("cases")).unwrap();
        assert_eq!((reader.columns().len(), reader.format()), (3, Format::Workbook));
    }
}

#[test]
fn no_cell_passes_for_a_number_that_it_is_not() {
    for book in BOOKS {
        let found = table(book, "value", Some("Kinds"));
        let expected =
            "value:; 0.814; 2031-06-02; 2031-06-02T08:15:00; 08:15:00; 108000 s; true; #N/A; ";
        let formula = found.strip_prefix(expected).expect(&found);
        // An `.xls` file stores an empty text for a formula that was not computed.
        assert!(
            formula.starts_with("#FORMULA") || (formula.is_empty() && book == BOOKS[1]),
            "{found}"
        );
    }
    let found = table(include_bytes!("uncomputed.xlsx"), "value", None);
    let formula = "#FORMULA without a stored value; recalculate and save";
    assert_eq!(found, format!("value:; {formula}; 0; 2031-06-02; 81.4 %; 1.2340 kg; 90 s"));
}

#[test]
fn the_sheet_is_chosen_or_the_choice_is_asked_for() {
    for book in BOOKS {
        let sheets = r#""Notes", "Cases", "Kinds", "Spare""#;
        for (params, sheet, words) in [
            ("mass", None, r#"the sheets "Cases", "Spare" each have such columns"#),
            ("mass", Some("spare"), "mass:t; 9"),
            ("mass", Some("Data"), sheets),
            ("absent", None, sheets),
            ("share", Some("Spare"), r#"sheet "Spare": no column names `share`"#),
        ] {
            let found = table(book, params, sheet);
            assert!(found.contains(words), "{found}");
        }
    }
    assert!(table(b"x\n1\n", "x", Some("A")).contains("not a workbook"));
}

fn archive(name: &str, text: &[u8]) -> Vec<u8> {
    let mut archive = ZipWriter::new(io::Cursor::new(Vec::new()));
    archive.start_file(name, SimpleFileOptions::default()).unwrap();
    archive.write_all(text).unwrap();
    archive.finish().unwrap().into_inner()
}

#[test]
fn damaged_and_absurd_workbooks_are_refused() {
    let repeated = |rows: u32, columns: u32| {
        let text = format!(
            "<table:table table:name='A'><table:table-row table:number-rows-repeated='{rows}'>\
             <table:table-cell table:number-columns-repeated='{columns}' office:value-type='float' \
             office:value='1'/></table:table-row></table:table>"
        );
        archive("content.xml", text.as_bytes())
    };
    let stating = |size: u32| {
        let mut bytes = archive("content.xml", &[b' '; 1000]);
        let entry = memchr::memmem::find(&bytes, b"PK\x01\x02").unwrap();
        bytes[entry + 24..entry + 28].copy_from_slice(&size.to_le_bytes());
        bytes
    };
    for (bytes, words) in [
        (repeated(1 << 20, 1 << 14), "too many cells"),
        (repeated(1, 20_000), "16384 columns"),
        (stating(1 << 30), "unpacks to more than 64 MiB"),
        (stating(10), "damaged"),
        (archive("cases.csv", b"x\n1\n"), "an archive, not a workbook"),
    ] {
        let found = table(&bytes, "x", None);
        assert!(found.contains(words), "{found}");
    }
    for book in BOOKS {
        let found = table(&book[..book.len() / 2], "share", None);
        assert!(found.contains("damaged"), "{found}");
    }
}

#[test]
fn a_written_workbook_reads_back_and_stays_within_a_sheet() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("t.XLSX");
    let kinds = [("x", Kind::Float), ("n", Kind::Int), ("id", Kind::Text)];
    let fields = kinds.map(|(name, kind)| Field::plain(name, kind)).to_vec();
    let (encoder, mut writer) = TableWriter::create(&path, fields).unwrap();
    let texts = ["=1+1", "<a> & \u{1}_x0041_"].map(String::from).to_vec();
    let cells =
        [Cells::Float(vec![0.1 + 0.2, 1e-300]), Cells::Int(vec![-3, i64::MAX]), Cells::Text(texts)];
    writer.write(encoder.encode(&cells.map(Into::into))).unwrap();
    writer.finish().unwrap();
    let written = std::fs::read(&path).unwrap();
    assert_eq!(
        table(&written, "x n id", None),
        "x:|n:|id:; 0.30000000000000004|-3|=1+1; 1e-300|9223372036854775807|<a> & \u{1}_x0041_"
    );

    let (encoder, mut writer) =
        TableWriter::create(&path, vec![Field::plain("b", Kind::Bool)]).unwrap();
    writer.expect_rows((1 << 20) - 1).unwrap();
    let refusal = writer.write(encoder.encode(&[Cells::Bool(vec![true; 1 << 20]).into()]));
    assert!(refusal.unwrap_err().to_string().contains("at most 1048575 rows"));
    drop(writer);
    assert_eq!(std::fs::read(&path).unwrap(), written);
}
