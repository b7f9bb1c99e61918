//! Whole tables, read to the values of their params.

mod cells;
mod exports;
mod workbooks;

use std::collections::VecDeque;

use super::*;

const CLEAN: &str = "id,dry_mass [kg],margin\na,1200.5,1.02\nb,-3,0.5\n";
const VALUES: [&str; 2] = ["a|1200.5|1.02", "b|-3|0.5"];

fn params() -> [String; 6] {
    ["dry_mass", "margin", "isp", "T", "tank.radius", "load[A]"].map(String::from)
}

fn open(input: impl Read + Send + 'static) -> Result<Reader, String> {
    Reader::stream(Box::new(input), &params(), &["tank.r".to_owned()], None)
}

/// Each row as its cells, with params in SI, or as its error.
fn read(mut reader: Reader) -> Result<Vec<String>, String> {
    let columns = reader.columns().to_vec();
    let mut found = Vec::new();
    while let Some(chunk) = reader.next_chunk(2)? {
        let rows = chunk.parse();
        for row in 0..rows.len() {
            let cell = |(position, column): (usize, &Column)| {
                let cell = rows.cell(row, position);
                let Some(param) = column.param else { return Ok(cell.to_string()) };
                let resolve = |unit: &str| match (param, unit) {
                    (0, "kg") | (1.., "") => Ok(Conversion::Times(1.0)),
                    (0, "t") => Ok(Conversion::Times(1e3)),
                    _ => Err(format!("wrong unit {unit:?}")),
                };
                match reader.cell_reader(position, Wanted::Quantity).read(cell, &resolve)? {
                    Parsed::Float(float) => Ok(float.to_string()),
                    other => panic!("{other:?}"),
                }
            };
            let cells: Result<Vec<_>, String> = match rows.problem(row) {
                Some(problem) => Err(problem.to_owned()),
                None => columns.iter().enumerate().map(cell).collect(),
            };
            let failed = |cause| format!("row {}: {cause}", rows.line(row));
            found.push(cells.map_or_else(failed, |cells| cells.join("|")));
        }
    }
    Ok(found)
}

fn whole(bytes: impl AsRef<[u8]>) -> Result<Vec<String>, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    read(Reader::open(file.path(), &params(), &["margins".to_owned()], None)?)
}

/// Gives one piece for each read. A read past the last one fails, where a pipe would wait.
struct Pieces(VecDeque<Vec<u8>>);

impl Read for Pieces {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let piece = self.0.pop_front().ok_or_else(|| io::Error::other("it would wait"))?;
        buffer[..piece.len()].copy_from_slice(&piece);
        Ok(piece.len())
    }
}

fn byte_by_byte(bytes: &[u8]) -> Result<Vec<String>, String> {
    read(open(Pieces(bytes.iter().map(|&byte| vec![byte]).chain([Vec::new()]).collect()))?)
}

#[test]
fn saved_forms_read_like_the_clean_table() {
    for table in [
        CLEAN.to_owned(),
        CLEAN.trim_end().to_owned(),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', "|"),
        CLEAN.replace(',', " ,\u{A0}"),
        CLEAN.replace(',', ";"),
        CLEAN.replace(',', ";").replace('.', ","),
        CLEAN.replace('\n', ",,\n"),
        CLEAN.replace('\n', "\n\n , ,\n"),
        CLEAN.replace('-', "−").replace("dry_mass [kg],margin", "Dry Mass (KG),MARGIN"),
        CLEAN.replace(" [kg]", "").replace("00.5", "00.5 kg").replace("-3", "-0.003t"),
        CLEAN.replace("1200.5", " \"1,200.5\" ").replace("1.02", "102%"),
        CLEAN.replace("1200.5", "１２００．５").replace(" [kg]", "（kg）"),
        CLEAN.replace("\nb", "\n# second case\nb"),
        CLEAN.replace(" [kg],margin\n", ",margin\n,kg,-\n"),
        CLEAN.replace("2\n", "2,\n").replace("5\n", "5,\n"),
        format!("sep=;\n{}", CLEAN.replace(',', ";")),
        format!("# {CLEAN}"),
        format!("```csv\n{CLEAN}```\n"),
        CLEAN.replace("margin\n", "margin\n,kg,\n"),
        format!("Margin\nStudy of 5\" pipes, March\nisp,300,\n# isp, margin\n\n{CLEAN}"),
        "// cases\n{\"id\":\"\\u0061\",\"dry_mass [kg]\":1200.5,\"margin\":1.02}\n\n\
         {\"margin\":\"50 %\", \"dry_mass [kg]\":-3, \"id\":\"b\"}"
            .to_owned(),
    ] {
        assert_eq!(whole(&table).expect(&table), VALUES, "{table}");
    }
}

#[test]
fn encodings_and_line_numbers_survive_any_cut() {
    let table = "id,margin\r\n\"é \"\"🚀\"\"\r\n°\",1\r\n\r\n5\" pipe,x\r\n";
    let expected = ["é \"🚀\"\r\n°|1", "row 5: \"x\" is not a number"];
    for text in [table.to_owned(), format!("\u{FEFF}{table}")] {
        let utf16 = [u16::to_le_bytes, u16::to_be_bytes]
            .map(|unit| text.encode_utf16().flat_map(unit).collect::<Vec<_>>());
        for bytes in [text.as_bytes(), &utf16[0], &utf16[1]] {
            assert_eq!(whole(bytes).unwrap(), expected);
            assert_eq!(byte_by_byte(bytes).unwrap(), expected);
        }
    }
    let windows = b"margin,id\n1,\x80 \xB0\n2,caf\xE9";
    assert_eq!(whole(windows).unwrap(), ["1|€ °", "2|café"]);
    assert_eq!(byte_by_byte(windows).unwrap(), ["1|€ °", "2|café"]);
}

#[test]
fn a_row_is_given_without_waiting_for_the_next() {
    for lines in
        [&["margin\n", "1\n"][..], &["Title\r", "id;margin\r", "a;1,5\r"], &["{\"margin\":1}\n"]]
    {
        let mut reader = open(Pieces(lines.iter().map(|&line| line.into()).collect())).unwrap();
        assert_eq!(reader.next_chunk(100).unwrap().unwrap().parse().len(), 1);
        assert!(reader.next_chunk(100).err().unwrap().contains("it would wait"));
    }
    let misspelt = Pieces(["margn\n", "1\n"].map(Vec::from).into());
    assert!(open(misspelt).err().unwrap().contains("close to `margin`"));
}

#[test]
fn doubtful_tables_are_refused() {
    for (table, words) in [
        (&b""[..], "it is empty"),
        (b"isp,dry_mas [kg]\n", "column 2 (\"dry_mas [kg]\") is close to `dry_mass`"),
        (b"isp,dry_mass_kg\n", "close to `dry_mass`"),
        (b"isp,Dry mass in t\n", "close to `dry_mass`"),
        (b"isp,dry_mass [kg\n", "close to `dry_mass`"),
        (b"isp,radius\n", "close to `tank.radius`"),
        (b"isp,load\n", "close to `load[A]`"),
        (b"isp,load[B]\n", "close to `load[A]`"),
        (b"isp,ISP (s)\n", "column 1 (\"isp\") and column 2 (\"ISP (s)\") both name `isp`"),
        (b"a,b\n1,2\n", "the header has \"a\", \"b\""),
        (b"1,2\n3,4\n", "there is no header"),
        (b"isp,id\n1,a\n2,\"b\n3,c\n", "row 3: a quote is never closed"),
        (b"isp,id\n1,\xC3\xA9\n2,\xE9\n", "row 3: it is not valid UTF-8"),
        (b"PK\x03\x04", "the workbook is damaged"),
        (b"[{\"isp\":1}]", "JSON array"),
        (b"{\n\"isp\":1}", "row 1: the line is not one whole JSON object"),
        (b"PAR1\x15 and no more", "cannot be decoded"),
    ] {
        let message = whole(table).expect_err(words);
        assert!(message.contains(words), "{message}");
    }
    assert!(open(io::repeat(b'x')).err().unwrap().contains("longer than 8 MiB"));
}

#[test]
fn other_columns_are_carried() {
    let table =
        ",T,t,margins,isp_source,input.isp,load[A] [-],tank.radius,radius\n0,1,a,b,c,d,2,3,e";
    assert_eq!(whole(table).unwrap(), ["0|1|a|b|c|d|2|3|e"]);
}

#[test]
fn a_bad_row_fails_alone() {
    for (table, words) in [
        ("isp,id\n1\n2,b", "row 2: it has 1 cell, but the header has 2"),
        ("isp,id\n1,5,\n2,b", "row 2: it has 3 cells"),
        ("isp,id,\n1,5,a\n2,b,", "row 2: it has 3 cells"),
        ("isp,id\n1,\"a\n1,\"c\n2,b", "row 2: cell 2 goes on after its closing quote"),
        ("isp,id\n,a\n2,b", "row 2: the cell is empty"),
        ("isp,id\n#N/A,a\n2,b", "row 2: \"#N/A\" is not a number"),
        ("{\"isp\":1,\"isp\":1}\n{\"isp\":2,\"id\":\"b\"}", "row 1: the key \"isp\" is repeated"),
        ("{\"isp\":NaN}\n{\"isp\":2,\"id\":\"b\"}", "row 1: the line is not one whole"),
        ("{\"isp\":null}\n{\"isp\":2,\"id\":\"b\"}", "row 1: the cell is empty"),
    ] {
        let rows = whole(table).unwrap();
        assert!(rows[0].starts_with(words), "{rows:?}");
        assert_eq!(rows[1..], ["2|b"]);
    }
    let late = byte_by_byte(b"{\"isp\":1}\n{\"isp\":1,\"margin\":2}\n").unwrap();
    assert_eq!(late, ["1", "row 2: the key \"margin\" is not in the first rows"]);
}

#[test]
fn a_mark_before_three_digits_is_read_by_the_other_cells() {
    for (separator, cell, other, expected) in [
        (',', "1.234", "2", Some("1.234")),
        (',', "\"1,234\"", "2.5", None),
        (',', "\"1,234\"", "\"2,000.5\"", Some("1234")),
        (',', "\"1,234\"", "\"2,5\"", Some("1.234")),
        (',', "1.234", "\"2,5\"", None),
        ('\t', "1,234", "2", None),
        (';', "1,234", "2", Some("1.234")),
        (';', "1,234", "2.5", None),
        (';', "1.234", "2", None),
        (';', "1.234", "2,5", None),
        (';', "1.234", "2.5", Some("1.234")),
        (';', "1.234", "2.000,5", Some("1234")),
    ] {
        let table = format!("isp{separator}margin\n{cell}{separator}{other}\n");
        let row = whole(&table).unwrap().remove(0);
        match expected {
            Some(value) => assert_eq!(row.split('|').next(), Some(value), "{table}"),
            None => assert!(row.contains("is ambiguous"), "{table}{row}"),
        }
    }
}

/// The file is from PyArrow: two row groups with dictionaries, and four kinds of compression.
#[test]
fn parquet_keeps_its_types_and_nulls() {
    let mut reader = open(&include_bytes!("tests/kinds.parquet")[..]).unwrap();
    assert_eq!(reader.format(), Format::Parquet);
    assert_eq!((reader.columns()[0].param, &*reader.columns()[0].unit), (Some(0), "t"));
    assert_eq!(reader.columns()[7].header, "tank.r");
    let mut found = Vec::new();
    while let Some(chunk) = reader.next_chunk(100).unwrap() {
        let rows = chunk.parse();
        for row in 0..rows.len() {
            let cells: Vec<_> = (0..8).map(|column| rows.cell(row, column).to_string()).collect();
            found.push(format!("{}: {}", rows.line(row), cells.join("|")));
        }
    }
    let expected = [
        "1: 1.5|1|a|true|-0.05|1970-01-01T00:00:00.000000001Z|2031-06-02|1.0",
        "2: |18446744073709551615||false|1.23|||",
        "3: 2.25||a|||1969-12-31T23:59:59Z||",
    ];
    assert_eq!(found, expected);
}
