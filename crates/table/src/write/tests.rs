//! Tables and files, written and read back.

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

use ::parquet::file::reader::{FileReader, SerializedFileReader};
use ::parquet::record::Field as Read;
use gcl_runtime::time::Scale;
use tempfile::tempdir;

use super::*;
use crate::Clock;

fn write(path: &Path, fields: Vec<Field>, batches: &[Vec<Column>]) {
    let (encoder, mut writer) = TableWriter::create(path, fields).unwrap();
    batches.iter().for_each(|batch| writer.write(encoder.encode(batch)).unwrap());
    writer.finish().unwrap();
}

fn text(name: &str, fields: Vec<Field>, batch: Vec<Column>) -> String {
    let folder = tempdir().unwrap();
    write(&folder.path().join(name), fields, &[batch]);
    fs::read_to_string(folder.path().join(name)).unwrap()
}

fn rows(reader: &SerializedFileReader<File>) -> Vec<Vec<Read>> {
    let cells = |row: ::parquet::record::Row| row.into_columns().into_iter().map(|it| it.1);
    reader.get_row_iter(None).unwrap().map(|row| cells(row.unwrap()).collect()).collect()
}

/// A column of each kind, in a full row and an empty one.
fn every_kind() -> (Vec<Field>, Vec<Column>) {
    let clock = |scale| Kind::Datetime(Clock { scale, zone: None });
    let fields = vec![
        Field { name: "isp".into(), unit: "s".into(), kind: Kind::Float },
        Field::plain("n", Kind::Int),
        Field::plain("ok", Kind::Bool),
        Field::plain("mode", Kind::Label(["Day".to_owned(), "Night".to_owned()].into())),
        Field::plain("utc", clock(Scale::Utc)),
        Field::plain("tt", clock(Scale::Tt)),
        Field::plain("a,b", Kind::Text),
    ];
    let cells = [
        Cells::Float(vec![-0.1, f64::NAN]),
        Cells::Int(vec![i64::MIN, 0]),
        Cells::Bool(vec![true, false]),
        Cells::Label(vec![1, 99]),
        Cells::Datetime(vec![(86_400, 0), (i64::MAX, 0)]),
        Cells::Datetime(vec![(-1, 500_000_000), (0, 0)]),
        Cells::Text(vec!["=\"µ\"\n".into(), "unseen".into()]),
    ];
    (fields, cells.map(|cells| Column { cells, present: Some(vec![true, false]) }).into())
}

#[test]
fn text_formats_hold_every_kind() {
    let written = |name| text(name, every_kind().0, every_kind().1);
    let csv = "isp [s],n,ok,mode,utc,tt,\"a,b\"\n-0.1,-9223372036854775808,true,Night,\
        1970-01-02T00:00:00Z,1969-12-31T23:59:59.500000000 TT,\"'=\"\"µ\"\"\n\"\n,,,,,,\n";
    assert_eq!(written("t.CSV"), csv);
    assert_eq!(written("t.tsv"), csv.replace(',', "\t").replace("a\tb", "a,b"));
    let parse = |line| serde_json::from_str(line).unwrap();
    let json = written("t.jsonl");
    let lines: Vec<serde_json::Value> = json.lines().map(parse).collect();
    let full = serde_json::json!({
        "isp [s]": -0.1, "n": i64::MIN, "ok": true, "mode": "Night", "a,b": "=\"µ\"\n",
        "utc": "1970-01-02T00:00:00Z", "tt": "1969-12-31T23:59:59.500000000 TT",
    });
    assert_eq!(lines[0], full);
    assert_eq!(lines[1].as_object().unwrap().values().filter(|it| it.is_null()).count(), 7);
}

#[test]
fn parquet_holds_every_kind_and_its_units() {
    let folder = tempdir().unwrap();
    let (path, (fields, batch)) = (folder.path().join("t.parquet"), every_kind());
    write(&path, fields, &[batch]);
    let reader = SerializedFileReader::new(File::open(path).unwrap()).unwrap();
    let full = vec![
        Read::Double(-0.1),
        Read::Long(i64::MIN),
        Read::Bool(true),
        Read::Str("Night".into()),
        Read::TimestampMicros(86_400_000_000),
        Read::TimestampMicros(-500_000),
        Read::Str("=\"µ\"\n".into()),
    ];
    assert_eq!(rows(&reader), [full, vec![Read::Null; 7]]);
    let about = &reader.metadata().file_metadata().key_value_metadata().unwrap()[0];
    let about: serde_json::Value = serde_json::from_str(about.value.as_ref().unwrap()).unwrap();
    assert_eq!(about["isp [s]"]["unit"], "s");
    assert_eq!(about["tt"]["time_scale"], "TT");
}

#[test]
fn floats_keep_their_bits_and_order_over_many_batches() {
    let scattered = (0..30_000u64).map(|n| f64::from_bits(n.wrapping_mul(0x9e37_79b9_7f4a_7c15)));
    let edges = [-0.0, 5e-324, f64::MAX, 1e21];
    let floats: Vec<_> = scattered.filter(|it| it.is_finite()).chain(edges).collect();
    let batches: Vec<_> =
        floats.chunks(1000).map(|it| vec![Cells::Float(it.to_vec()).into()]).collect();
    let folder = tempdir().unwrap();
    let [csv, parquet] = ["t.csv", "t.parquet"].map(|name| folder.path().join(name));
    for path in [&csv, &parquet] {
        write(path, vec![Field::plain("x", Kind::Float)], &batches);
    }
    let csv = fs::read_to_string(csv).unwrap();
    let read = csv.lines().skip(1).map(|line| line.parse::<f64>().unwrap().to_bits());
    assert!(read.eq(floats.iter().map(|it| it.to_bits())));
    let reader = SerializedFileReader::new(File::open(parquet).unwrap()).unwrap();
    assert!(reader.num_row_groups() > 1);
    assert!(rows(&reader).concat().into_iter().eq(floats.into_iter().map(Read::Double)));
}

#[test]
fn formulas_become_text_and_numbers_stay_numbers() {
    let cases = [
        ("=1+1", "'=1+1"),
        ("+A1", "'+A1"),
        ("-2+3", "'-2+3"),
        ("@SUM(A1)", "'@SUM(A1)"),
        ("\t=1", "\"'\t=1\""),
        ("a;=1", "\"a;=1\""),
        ("-inf", "'-inf"),
        ("-2.5e-3", "-2.5e-3"),
        ("-2,5", "\"-2,5\""),
        ("", "\"\""),
    ];
    for (cell, written) in cases {
        let batch = vec![Cells::Text(vec![cell.into()]).into()];
        let table = text("t.csv", vec![Field::plain("=h", Kind::Text)], batch);
        assert_eq!(table, format!("'=h\n{written}\n"));
    }
}

#[test]
fn bad_tables_are_refused_and_leave_nothing() {
    let folder = tempdir().unwrap();
    let refusal = |name: &str, columns| {
        let fields = vec![Field::plain("x", Kind::Int); columns];
        TableWriter::create(&folder.path().join(name), fields).err().unwrap().to_string()
    };
    assert!(refusal("t.xls", 1).contains("use .csv"));
    assert!(refusal("t.csv", 2).contains("two columns `x`"));
    assert!(refusal("t.csv", 0).contains("no columns"));
    assert!(refusal("missing/t.csv", 1).contains("cannot write"));
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}

#[test]
fn an_abandoned_file_leaves_its_target_alone() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("t");
    fs::write(&path, "old").unwrap();
    AtomicFile::create(&path).unwrap().write_all(b"new").unwrap();
    assert_eq!(fs::read_to_string(&path).unwrap(), "old");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[cfg(unix)]
#[test]
fn links_and_permissions_outlive_a_replacement() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = tempdir().unwrap();
    let [path, link, plain] = ["t", "link", "plain"].map(|name| folder.path().join(name));
    let mode = |path: &Path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
    symlink("t", &link).unwrap();
    AtomicFile::save(&link, b"old").unwrap();
    fs::write(&plain, "").unwrap();
    assert_eq!(mode(&path), mode(&plain));
    fs::set_permissions(&path, fs::Permissions::from_mode(0o640)).unwrap();
    AtomicFile::save(&link, b"new").unwrap();
    assert_eq!((fs::read(&path).unwrap(), mode(&path)), (b"new".to_vec(), 0o640));
    assert!(link.is_symlink());
}

#[cfg(target_os = "linux")]
#[test]
fn a_pipe_is_written_directly() {
    use std::os::fd::AsRawFd;
    let (reader, writer) = std::io::pipe().unwrap();
    AtomicFile::save(format!("/dev/fd/{}", writer.as_raw_fd()).as_ref(), b"rows").unwrap();
    drop(writer);
    assert_eq!(std::io::read_to_string(reader).unwrap(), "rows");
}
