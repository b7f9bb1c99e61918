//! Parquet: rows are gathered into groups of bounded size, and each is written column by column.
//!
//! Every column is optional. The key `graphcal.columns` of the file's metadata holds a JSON object
//! that gives, under each column's header, its `name`, its `unit` and any `labels` or `time_scale`.

use std::io;
use std::sync::Arc;

use gcl_runtime::time::Scale;
use parquet::basic::{Compression, LogicalType, Repetition, TimeUnit, Type as Physical};
use parquet::data_type::{BoolType, ByteArray, ByteArrayType, DataType, DoubleType, Int64Type};
use parquet::errors::ParquetError;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::schema::types::{ColumnPath, Type};
use serde_json::json;

use super::{AtomicFile, Cells, Column, Field, Kind, Mixed};

/// A group of rows is written once its batches take this much memory.
const GROUP_BYTES: usize = if cfg!(test) { 1 << 16 } else { 32 << 20 };

/// Turns batches into the types that Parquet stores.
pub(super) struct Packer {
    /// For each column; its cells share these bytes.
    labels: Vec<Vec<ByteArray>>,
}

/// One column of a batch.
pub(super) struct Packed {
    /// For each row, 1 if it has a value and else 0.
    levels: Vec<i16>,
    /// Of the rows that have one.
    values: Values,
}

enum Values {
    Double(Vec<f64>),
    Int(Vec<i64>),
    Bool(Vec<bool>),
    Text(Vec<ByteArray>),
}

impl Packer {
    pub fn new(fields: &[Field]) -> Packer {
        let labels = |field: &Field| match &field.kind {
            Kind::Label(labels) => labels.iter().map(|label| label.as_str().into()).collect(),
            _ => Vec::new(),
        };
        Packer { labels: fields.iter().map(labels).collect() }
    }

    pub fn pack(&self, columns: &[Column], rows: usize) -> Vec<Packed> {
        let pack = |(column, labels): (&Column, &Vec<ByteArray>)| Packed {
            levels: (0..rows).map(|row| column.has(row).into()).collect(),
            values: match &column.cells {
                Cells::Float(cells) => Values::Double(kept(column, cells, |cell| *cell)),
                Cells::Int(cells) => Values::Int(kept(column, cells, |cell| *cell)),
                Cells::Bool(cells) => Values::Bool(kept(column, cells, |cell| *cell)),
                Cells::Label(cells) => {
                    Values::Text(kept(column, cells, |&cell| labels[cell as usize].clone()))
                }
                Cells::Datetime(cells) => Values::Int(kept(column, cells, |&(seconds, nanos)| {
                    seconds.saturating_mul(1_000_000).saturating_add((nanos / 1000).into())
                })),
                Cells::Text(cells) => {
                    Values::Text(kept(column, cells, |text| text.as_str().into()))
                }
                Cells::Mixed(cells) => Values::Text(kept(column, cells, |cell| {
                    let (Mixed::Text(text) | Mixed::Literal(text)) = cell;
                    text.as_str().into()
                })),
            },
        };
        columns.iter().zip(&self.labels).map(pack).collect()
    }
}

fn kept<C, T>(column: &Column, cells: &[C], convert: impl Fn(&C) -> T) -> Vec<T> {
    match &column.present {
        None => cells.iter().map(convert).collect(),
        Some(present) => {
            cells.iter().zip(present).filter(|pair| *pair.1).map(|pair| convert(pair.0)).collect()
        }
    }
}

impl Packed {
    fn bytes(&self) -> usize {
        let values = match &self.values {
            Values::Double(values) => size_of_val(&**values),
            Values::Int(values) => size_of_val(&**values),
            Values::Bool(values) => size_of_val(&**values),
            Values::Text(values) => {
                values.iter().map(|value| size_of_val(value) + value.len()).sum()
            }
        };
        size_of::<Packed>() + size_of_val(&*self.levels) + values
    }

    fn write(&self, writer: &mut SerializedColumnWriter<'_>) -> Result<(), ParquetError> {
        match &self.values {
            Values::Double(values) => self.write_as::<DoubleType>(values, writer),
            Values::Int(values) => self.write_as::<Int64Type>(values, writer),
            Values::Bool(values) => self.write_as::<BoolType>(values, writer),
            Values::Text(values) => self.write_as::<ByteArrayType>(values, writer),
        }
    }

    fn write_as<T: DataType>(
        &self,
        values: &[T::T],
        writer: &mut SerializedColumnWriter<'_>,
    ) -> Result<(), ParquetError> {
        writer.typed::<T>().write_batch(values, Some(&self.levels), None).map(drop)
    }
}

/// A Parquet file with the batches of its next group of rows.
pub(super) struct Groups {
    writer: SerializedFileWriter<AtomicFile>,
    batches: Vec<Vec<Packed>>,
    bytes: usize,
}

impl Groups {
    pub fn new(file: AtomicFile, fields: &[Field]) -> io::Result<Groups> {
        let start = || {
            let columns = fields.iter().map(|field| column_type(field).map(Arc::new));
            let schema =
                Type::group_type_builder("schema").with_fields(columns.collect::<Result<_, _>>()?);
            SerializedFileWriter::new(file, Arc::new(schema.build()?), Arc::new(properties(fields)))
        };
        Ok(Groups { writer: start().map_err(cause)?, batches: Vec::new(), bytes: 0 })
    }

    pub fn push(&mut self, batch: Vec<Packed>) -> io::Result<()> {
        self.bytes += batch.iter().map(Packed::bytes).sum::<usize>();
        self.batches.push(batch);
        if self.bytes < GROUP_BYTES { Ok(()) } else { self.write_group().map_err(cause) }
    }

    /// Adds an entry to the file's metadata.
    pub fn annotate(&mut self, key: &str, value: &str) {
        self.writer.append_key_value_metadata(KeyValue::new(key.to_owned(), value.to_owned()));
    }

    pub fn finish(mut self) -> io::Result<AtomicFile> {
        if !self.batches.is_empty() {
            self.write_group().map_err(cause)?;
        }
        self.writer.into_inner().map_err(cause)
    }

    fn write_group(&mut self) -> Result<(), ParquetError> {
        let batches = std::mem::take(&mut self.batches);
        self.bytes = 0;
        let mut group = self.writer.next_row_group()?;
        for position in 0.. {
            let Some(mut column) = group.next_column()? else { break };
            batches.iter().try_for_each(|batch| batch[position].write(&mut column))?;
            column.close()?;
        }
        group.close().map(drop)
    }
}

fn column_type(field: &Field) -> Result<Type, ParquetError> {
    let (physical, logical) = match &field.kind {
        Kind::Float => (Physical::DOUBLE, None),
        Kind::Int => (Physical::INT64, None),
        Kind::Bool => (Physical::BOOLEAN, None),
        Kind::Label(_) | Kind::Text | Kind::Mixed => {
            (Physical::BYTE_ARRAY, Some(LogicalType::String))
        }
        Kind::Datetime(clock) => {
            let is_utc = clock.scale == Scale::Utc;
            (Physical::INT64, Some(LogicalType::timestamp(is_utc, TimeUnit::MICROS)))
        }
    };
    Type::primitive_type_builder(&field.header(), physical)
        .with_repetition(Repetition::OPTIONAL)
        .with_logical_type(logical)
        .build()
}

fn properties(fields: &[Field]) -> WriterProperties {
    // An index of pages would stay in memory until the end, and computed numbers rarely repeat.
    let mut properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_statistics_enabled(EnabledStatistics::Chunk)
        .set_offset_index_disabled(true)
        .set_dictionary_enabled(false);
    let mut columns = serde_json::Map::new();
    for field in fields {
        let mut about = json!({"name": field.name, "unit": field.unit});
        match &field.kind {
            Kind::Label(labels) => about["labels"] = json!(**labels),
            Kind::Datetime(clock) => about["time_scale"] = json!(clock.scale()),
            Kind::Float | Kind::Int | Kind::Bool | Kind::Text | Kind::Mixed => {}
        }
        if matches!(field.kind, Kind::Label(_) | Kind::Text | Kind::Mixed) {
            properties =
                properties.set_column_dictionary_enabled(ColumnPath::from(field.header()), true);
        }
        columns.insert(field.header(), about);
    }
    let columns = KeyValue::new("graphcal.columns".to_owned(), json!(columns).to_string());
    properties.set_key_value_metadata(Some(vec![columns])).build()
}

/// The system's own error, where one is behind `error`.
fn cause(error: ParquetError) -> io::Error {
    match error {
        ParquetError::External(inner) => {
            inner.downcast().map_or_else(io::Error::other, |error| *error)
        }
        other => io::Error::other(other),
    }
}
