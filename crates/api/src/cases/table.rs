//! A table of cases. Each row is answered by its own columns, then the results.
//!
//! The column of a param is written as the model read it, in SI, so the output does not depend on
//! how the table was saved, and reads back as the same bits. Other columns are carried through.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use gcl_graph::DeclKind;

use super::carried::{Origin, carried, kind_of, layout};
use super::evaluate::Calculation;
use super::inputs::{Input, bind, read_inputs};
use super::{Chunk, RowOptions, RowSummary, Watcher, chunk_sizes};
use crate::export::{self, Kind};
use crate::{Error, Leaf};
use gcl_model::engine::pipeline::{self, Job};
use gcl_table::read::{self as tables, Reader, Rows};
use gcl_table::write::Container;

impl crate::Model {
    /// Evaluates the model for each row of `cases`, a workbook or a CSV, TSV, JSON Lines or Parquet
    /// file, and writes a row for each to `out`. Memory does not grow with the number of rows.
    ///
    /// The path `-` is standard input or output. A row from a pipe is answered as soon as it has
    /// arrived. A row that fails is no [`Error`]: it keeps its place, with the cause in its last column.
    pub fn run_cases(
        &self,
        cases: &Path,
        out: &Path,
        options: &RowOptions,
    ) -> Result<RowSummary, Error> {
        self.run_cases_watched(cases, out, options, None)
    }

    /// The same, and shows `watcher` every row.
    #[doc(hidden)]
    pub fn run_cases_watched(
        &self,
        cases: &Path,
        out: &Path,
        options: &RowOptions,
        mut watcher: Watcher<'_>,
    ) -> Result<RowSummary, Error> {
        let container = Container::of(out, options.format)?;
        crate::export::spare_inputs(
            [out],
            self.input_files(&[]).into_iter().chain([cases.into()]),
        )?;
        let name =
            if cases == "-" { "standard input".into() } else { format!("`{}`", cases.display()) };
        let refuse = |cause: String| Error::Option(format!("{name}: {cause}"));
        let params = self.params()?;
        let mut reader = self.open_cases(cases, &params, options)?.map_err(refuse)?;
        let mut inputs = bind(&self.0, &reader, &params).map_err(refuse)?;
        let leaves: Vec<_> = inputs.iter().map(|input| input.leaf).collect();
        let calculation = Calculation::new(&self.0, &leaves, options)?;
        let results = calculation.fields();
        let mut size = chunk_sizes(reader.columns().len() + results.len());

        // A program at the other end of a pipe may wait for our header before it sends a row. So
        // the first row is awaited only where it decides something.
        let is_unit_open = |input: &Input<'_>| {
            !input.leaf.unit.si_label().is_empty() && reader.columns()[input.column].unit.is_empty()
        };
        let is_typed = reader.format() == tables::Format::Parquet;
        let mut first = None;
        if is_typed || inputs.iter().any(is_unit_open) {
            while first.as_ref().is_none_or(|rows: &Rows| rows.is_empty()) {
                let Some(chunk) = reader.next_chunk(size()).map_err(refuse)? else { break };
                first = Some(chunk.parse());
            }
        }
        if let Some(rows) = &first {
            inputs
                .iter_mut()
                .try_for_each(|input| input.require_unit(&self.0, rows))
                .map_err(refuse)?;
        }
        let carried_kind = |column| match (&first, container) {
            (Some(rows), Container::Table(export::Format::Parquet)) if is_typed => {
                kind_of(rows, column)
            }
            _ if matches!(reader.format(), tables::Format::Csv | tables::Format::Tsv) => Kind::Text,
            _ => Kind::Mixed,
        };
        let (sources, mut fields) = layout(reader.columns(), &params, &results, carried_kind);
        fields.extend(results);
        let (encoder, mut writer) = options.create(out, fields.clone())?;
        let is_watched = watcher.is_some();

        let is_bulk = AtomicBool::new(false);
        let source = || {
            let chunk = match first.take() {
                Some(rows) => Some(Piece::Parsed(rows)),
                None => reader.next_chunk(size()).map_err(refuse)?.map(Piece::Raw),
            };
            Ok(chunk.map(|chunk| Job { chunk, is_large: is_bulk.load(Ordering::Relaxed) }))
        };
        let worker = || {
            let (mut worker, mut inputs) = (calculation.worker(), inputs.clone());
            let (sources, encoder, is_bulk) = (&sources, &encoder, &is_bulk);
            move |piece| {
                let rows = match piece {
                    Piece::Raw(chunk) => chunk.parse(),
                    Piece::Parsed(rows) => rows,
                };
                is_bulk.fetch_or(rows.len() > 1, Ordering::Relaxed);
                let (values, faults) = read_inputs(&self.0, &mut inputs, &rows);
                let number = |row| rows.line(row);
                let (results, mut part) = worker.evaluate(rows.len(), &values, faults, number)?;
                part.warnings.extend(inputs.iter().filter_map(Input::doubt));
                let mut values = values.into_iter();
                let column = |source: &Origin| match source {
                    Origin::Input => values.next().expect("each input has a column"),
                    Origin::Carried(column, kind) => carried(&rows, *column, kind),
                };
                let columns: Vec<_> = sources.iter().map(column).chain(results).collect();
                Ok((encoder.encode(&columns), is_watched.then_some(columns), part))
            }
        };
        let mut summary = RowSummary::default();
        pipeline::run(calculation.threads, source, worker, |result: Result<_, Error>| {
            let (encoded, columns, part): (_, Option<Vec<_>>, _) = result?;
            if let Some((watcher, columns)) = watcher.as_mut().zip(columns.as_ref()) {
                watcher(Chunk {
                    fields: &fields,
                    columns,
                    inputs: sources.len(),
                    assertions: calculation.assertions(),
                });
            }
            summary.append(part);
            writer.write(encoded)
        })?;
        summary.warnings.extend(reader.take_notes().iter().map(|note| format!("{name}: {note}")));
        writer.finish().map(|()| summary)
    }

    /// The inner error is the table's.
    fn open_cases(
        &self,
        path: &Path,
        params: &[Leaf],
        options: &RowOptions,
    ) -> Result<Result<Reader, String>, Error> {
        let names: Vec<_> = params.iter().map(|leaf| leaf.name.clone()).collect();
        let graph = self.0.graph();
        let declared = graph.outputs.iter().filter(|&&id| graph[id].kind != DeclKind::Param);
        let mut known: Vec<_> = declared.map(|&id| graph[id].name.clone()).collect();
        known.extend(self.outputs(&options.outputs)?.into_iter().map(|leaf| leaf.name));
        known.extend(["error", "error_", "sample"].map(String::from));
        Ok(if path == "-" {
            Reader::stream(Box::new(std::io::stdin()), &names, &known, options.sheet.as_deref())
        } else {
            Reader::open(path, &names, &known, options.sheet.as_deref())
        })
    }
}

enum Piece {
    Raw(tables::Chunk),
    Parsed(Rows),
}
