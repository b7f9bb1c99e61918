//! The rows of a Parquet file, decoded a page at a time.
//!
//! The fields of a struct are columns with dotted names. Dates, times, durations and decimals become
//! the text that a CSV file would hold, so one parser reads both.

use std::fs::File;

use half::f16;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::{ParquetError, Result as Decoded};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::ColumnDescriptor;

use super::rows::{Rows, Slot};
use super::{NANOS, arrow, guard, moment, quoted};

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
    Duration {
        step: i128,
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
        let mut meanings: Vec<_> = columns.iter().map(|column| Meaning::of(column)).collect();
        let mut pairs = file.metadata().file_metadata().key_value_metadata().into_iter().flatten();
        if let Some(schema) = pairs.find(|pair| pair.key == "ARROW:schema") {
            let steps = (schema.value.as_deref().and_then(arrow::duration_steps))
                .filter(|steps| steps.len() == columns.len() || steps.iter().all(Option::is_none))
                .ok_or("its Arrow schema, which holds the units of durations, is damaged")?;
            for (meaning, step) in meanings.iter_mut().zip(steps) {
                *meaning = step.map_or(*meaning, |step| Meaning::Duration { step });
            }
        }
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

fn guarded<T>(decode: impl FnOnce() -> Decoded<T>) -> Result<T, String> {
    let result = guard::guarded(decode).ok_or("the Parquet file is damaged")?;
    result.map_err(|error| format!("the file cannot be decoded: {error}"))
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
                self.fill(reader, |&float, _| Slot::Float(shortest_single(float)))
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
            Meaning::Decimal { scale: scale @ 1.. } => rows.make(&decimal(int, scale)),
            Meaning::Duration { step } => {
                let seconds = decimal(int * step, 9);
                rows.make(&format!("{} s", seconds.trim_end_matches('0').trim_end_matches('.')))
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
                return Slot::Float(shortest_half(f16::from_le_bytes([low, high])));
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

/// The number with the fewest digits that is stored as `float`: 0.1, not 0.10000000149.
fn shortest_single(float: f32) -> f64 {
    zmij::Buffer::new().format(float).parse().unwrap_or(float.into())
}

fn shortest_half(float: f16) -> f64 {
    let exact = f64::from(float);
    let mut roundings = (0..5).filter_map(|digits| format!("{exact:.digits$e}").parse().ok());
    roundings.find(|&rounded| f16::from_f64(rounded) == float).unwrap_or(exact)
}

fn decimal(int: i128, scale: usize) -> String {
    let digits = format!("{:01$}", int.unsigned_abs(), scale + 1);
    let (whole, fraction) = digits.split_at(digits.len() - scale);
    format!("{}{whole}.{fraction}", if int < 0 { "-" } else { "" })
}
