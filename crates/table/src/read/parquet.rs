//! The rows of a Parquet file, decoded a page at a time.
//!
//! The fields of a struct are columns with dotted names. Dates, times and decimals become the text
//! that a CSV file would hold, so one parser reads both.

use std::cell::Cell;
use std::fs::File;
use std::panic::{AssertUnwindSafe, catch_unwind};

use gcl_runtime::time::{self, Instant, Scale};
use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::{ParquetError, Result as Decoded};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::ColumnDescriptor;

use super::quoted;
use super::rows::{Rows, Slot};

const NANOS: i128 = 1_000_000_000;
const DAY: i128 = 86_400 * NANOS;
/// The most text in the rows that are decoded together.
const MAX_TEXT_BYTES: usize = 1 << 30;

pub(super) struct Groups {
    file: SerializedFileReader<File>,
    meanings: Vec<Meaning>,
    next_group: usize,
    /// The columns of the current group, which has `left` more rows.
    readers: Vec<ColumnReader>,
    left: usize,
    taken: u64,
}

/// What the stored integers or bytes of a column stand for.
#[derive(Clone, Copy)]
enum Meaning {
    Plain,
    Unsigned,
    Decimal {
        scale: usize,
    },
    Date,
    /// A step lasts this many nanoseconds.
    Time {
        step: i128,
    },
    Timestamp {
        step: i128,
        is_utc: bool,
    },
    Half,
    Uuid,
}

impl Groups {
    pub fn open(file: File) -> Result<Groups, String> {
        let file = guarded(|| SerializedFileReader::new(file))?;
        let columns = file.metadata().file_metadata().schema_descr().columns();
        if let Some(list) = columns.iter().find(|column| column.max_rep_level() > 0) {
            let name = quoted(&list.path().parts()[0]);
            return Err(format!("column {name} holds lists; a cell must be one value"));
        }
        let meanings = columns.iter().map(|column| Meaning::of(column)).collect();
        Ok(Groups { file, meanings, next_group: 0, readers: Vec::new(), left: 0, taken: 0 })
    }

    pub fn headers(&self) -> Vec<String> {
        let columns = self.file.metadata().file_metadata().schema_descr().columns();
        columns.iter().map(|column| column.path().string()).collect()
    }

    pub fn take(&mut self, max_rows: usize) -> Result<Option<Rows>, String> {
        let first = self.taken + 1;
        guarded(|| self.decode(max_rows)).map_err(|cause| format!("from row {first}: {cause}"))
    }

    fn decode(&mut self, max_rows: usize) -> Decoded<Option<Rows>> {
        let width = self.meanings.len();
        while self.left == 0 {
            if self.next_group == self.file.num_row_groups() {
                return Ok(None);
            }
            let group = self.file.get_row_group(self.next_group)?;
            self.readers =
                (0..width).map(|column| group.get_column_reader(column)).collect::<Decoded<_>>()?;
            self.left = group.metadata().num_rows().try_into()?;
            self.next_group += 1;
        }
        let count = max_rows.min(self.left);
        let lines = (self.taken + 1..).take(count).collect();
        let slots = vec![Slot::Empty; count * width];
        let mut rows = Rows { width, slots, lines, ..Rows::default() };
        let schema = self.file.metadata().file_metadata().schema_descr();
        for (column, (reader, &meaning)) in self.readers.iter_mut().zip(&self.meanings).enumerate()
        {
            let target =
                Target { rows: &mut rows, column, level: schema.column(column).max_def_level() };
            target.read(reader, meaning)?;
        }
        self.left -= count;
        self.taken += count as u64;
        Ok(Some(rows))
    }
}

thread_local! {
    static IS_GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic on this thread would now become an error, so that a hook need not print it.
pub fn is_panic_handled() -> bool {
    IS_GUARDED.get()
}

/// The decoder panics on some damaged files.
fn guarded<T>(decode: impl FnOnce() -> Decoded<T>) -> Result<T, String> {
    IS_GUARDED.set(true);
    let outcome = catch_unwind(AssertUnwindSafe(decode));
    IS_GUARDED.set(false);
    match outcome {
        Ok(result) => result.map_err(|error| format!("the file cannot be decoded: {error}")),
        Err(_) => Err("the Parquet file is damaged".to_owned()),
    }
}

/// One column of some rows.
struct Target<'a> {
    rows: &'a mut Rows,
    column: usize,
    /// The definition level of a cell that is not null.
    level: i16,
}

impl Target<'_> {
    fn read(self, reader: &mut ColumnReader, meaning: Meaning) -> Decoded<()> {
        let is_unsigned = matches!(meaning, Meaning::Unsigned);
        match reader {
            ColumnReader::BoolColumnReader(reader) => {
                self.fill(reader, |&bool, _| Slot::Bool(bool))
            }
            ColumnReader::FloatColumnReader(reader) => {
                self.fill(reader, |&float, _| Slot::Float(float.into()))
            }
            ColumnReader::DoubleColumnReader(reader) => {
                self.fill(reader, |&float, _| Slot::Float(float))
            }
            ColumnReader::Int32ColumnReader(reader) => self.fill(reader, |&int, rows| {
                meaning.int(if is_unsigned { (int as u32).into() } else { int.into() }, rows)
            }),
            ColumnReader::Int64ColumnReader(reader) => self.fill(reader, |&int, rows| {
                meaning.int(if is_unsigned { (int as u64).into() } else { int.into() }, rows)
            }),
            ColumnReader::Int96ColumnReader(reader) => self.fill(reader, |stamp, rows| {
                let [low, high, day] = [0, 1, 2].map(|word| i128::from(stamp.data()[word]));
                // The days are Julian.
                let nanos = (day - 2_440_588) * DAY + (high << 32) + low;
                Meaning::Timestamp { step: 1, is_utc: true }.int(nanos, rows)
            }),
            ColumnReader::ByteArrayColumnReader(reader) => {
                self.fill(reader, |bytes, rows| meaning.bytes(bytes.data(), rows))
            }
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                self.fill(reader, |bytes, rows| meaning.bytes(bytes.data(), rows))
            }
        }
    }

    fn fill<T: DataType>(
        self,
        reader: &mut ColumnReaderImpl<T>,
        slot: impl Fn(&T::T, &mut Rows) -> Slot,
    ) -> Decoded<()> {
        let Target { rows, column, level } = self;
        let (mut levels, mut values) = (Vec::new(), Vec::new());
        let (count, ..) = reader.read_records(rows.len(), Some(&mut levels), None, &mut values)?;
        let fault = |what| Err(ParquetError::General(format!("column {} {what}", column + 1)));
        if count < rows.len() {
            return fault("ends early");
        }
        let present = (0..count).filter(|&row| level == 0 || levels[row] == level);
        for (row, value) in present.zip(&values) {
            let position = row * rows.width + column;
            rows.slots[position] = slot(value, rows);
            if rows.made.len() > MAX_TEXT_BYTES {
                return fault("has more than 1 GiB of text in a few rows");
            }
        }
        Ok(())
    }
}

impl Meaning {
    fn of(column: &ColumnDescriptor) -> Meaning {
        use ConvertedType as Old;
        let step = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 1_000_000,
            TimeUnit::MICROS => 1_000,
            TimeUnit::NANOS => 1,
        };
        match (column.logical_type_ref(), column.converted_type()) {
            (Some(LogicalType::Timestamp(it)), _) => {
                Meaning::Timestamp { step: step(&it.unit), is_utc: it.is_adjusted_to_u_t_c }
            }
            (Some(LogicalType::Time(it)), _) => Meaning::Time { step: step(&it.unit) },
            (Some(LogicalType::Float16), _) => Meaning::Half,
            (Some(LogicalType::Uuid), _) => Meaning::Uuid,
            (_, Old::TIMESTAMP_MILLIS) => Meaning::Timestamp { step: 1_000_000, is_utc: true },
            (_, Old::TIMESTAMP_MICROS) => Meaning::Timestamp { step: 1_000, is_utc: true },
            (_, Old::TIME_MILLIS) => Meaning::Time { step: 1_000_000 },
            (_, Old::TIME_MICROS) => Meaning::Time { step: 1_000 },
            (_, Old::DATE) => Meaning::Date,
            (_, Old::DECIMAL) => {
                Meaning::Decimal { scale: column.type_scale().clamp(0, 1000) as usize }
            }
            (_, Old::UINT_32 | Old::UINT_64) => Meaning::Unsigned,
            _ => Meaning::Plain,
        }
    }

    fn int(self, int: i128, rows: &mut Rows) -> Slot {
        match self {
            Meaning::Decimal { scale: scale @ 1.. } => {
                let digits = format!("{:01$}", int.unsigned_abs(), scale + 1);
                let (whole, fraction) = digits.split_at(digits.len() - scale);
                rows.make(&format!("{}{whole}.{fraction}", if int < 0 { "-" } else { "" }))
            }
            Meaning::Date => rows.make(moment(int * DAY).trim_end_matches("T00:00:00")),
            Meaning::Time { step } => {
                rows.make(moment(int * step).trim_start_matches("1970-01-01T"))
            }
            Meaning::Timestamp { step, is_utc } => {
                rows.make(&(moment(int * step) + if is_utc { "Z" } else { "" }))
            }
            Meaning::Plain
            | Meaning::Unsigned
            | Meaning::Decimal { .. }
            | Meaning::Half
            | Meaning::Uuid => {
                int.try_into().map_or_else(|_| rows.make(&int.to_string()), Slot::Int)
            }
        }
    }

    /// Bytes that are no text are shown in hexadecimal, which no param accepts.
    fn bytes(self, bytes: &[u8], rows: &mut Rows) -> Slot {
        let hex = |bytes: &[u8]| bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>();
        let text = match (self, bytes) {
            (_, []) => return Slot::Empty,
            (Meaning::Decimal { .. }, [first, rest @ ..]) => {
                let push = |int: i128, &byte| Some(int.checked_mul(256)? + i128::from(byte));
                match rest.iter().try_fold((*first as i8).into(), push) {
                    Some(int) => return self.int(int, rows),
                    None => None,
                }
            }
            (Meaning::Half, &[low, high]) => {
                return Slot::Float(half::f16::from_le_bytes([low, high]).into());
            }
            (Meaning::Uuid, _) if bytes.len() == 16 => {
                let parts = [0..4, 4..6, 6..8, 8..10, 10..16].map(|part| hex(&bytes[part]));
                return rows.make(&parts.join("-"));
            }
            _ => str::from_utf8(bytes).ok(),
        };
        match text {
            Some(text) => rows.make(text),
            None => rows.make(&format!("\\x{}", hex(bytes))),
        }
    }
}

/// The date and time this many nanoseconds after the start of 1970.
fn moment(nanos: i128) -> String {
    let instant =
        Instant { seconds: nanos.div_euclid(NANOS) as i64, nanos: nanos.rem_euclid(NANOS) as i64 };
    time::format(instant, Scale::Utc).trim_end_matches(" UTC").to_owned()
}
