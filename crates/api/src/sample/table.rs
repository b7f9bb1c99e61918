//! The table of a run of samples: a row for each, in order, whether it failed or not.
//!
//! Its columns are the sample's number, the drawn inputs, the outputs, the assertions and the
//! errors. Numbers are in SI, so they are the very bits that the model read and computed. A cell is
//! empty where its node failed, or where its union has another constructor.

use std::path::Path;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use gcl_mir::Machine;
use gcl_sample::{Prepared, RowSink, Rows};
use rustc_hash::FxHashSet;

use super::{Caption, Labels, Setup};
use crate::export::{
    Cells, Column, Encoder, Field, Kind, TableWriter, spare_inputs, would_replace,
};
use crate::{Control, Error, SampleReport, Sampler};
use gcl_model::stack;

impl Sampler {
    /// As [`Sampler::run`], and writes every sample to a table in the format that the extension of
    /// `path` names. A run that is stopped early writes the samples that it reports, unless
    /// it was cancelled and they [would replace](would_replace) a file.
    ///
    /// An input that no output needs gets a column only with [`crate::SampleOptions::all_inputs`].
    pub fn run_to_file(&self, control: Control<'_>, path: &Path) -> Result<SampleReport, Error> {
        spare_inputs([path], self.input_files())?;
        let (setup, labels) = (&self.setup, &self.setup.labels);
        // A param that is drawn and also asked for as an output needs one column.
        let drawn: FxHashSet<_> = labels.input_leaves.iter().map(|leaf| &leaf.name).collect();
        let outputs: Vec<_> = (0..labels.leaves.len())
            .filter(|&output| !drawn.contains(&labels.leaves[output].name))
            .collect();
        let (encoder, writer) = TableWriter::create(path, fields(labels, &outputs))?;
        let table = Table {
            setup,
            outputs,
            encoder,
            writer: Mutex::new(writer),
            failure: Mutex::new(None),
            interpreter: OnceLock::new(),
        };
        let report = self.run(control.with_rows(&table));
        let report = lock(&table.failure).take().map_or(report, Err)?;
        if report.partial && would_replace(path) {
            return Ok(report);
        }
        let mut writer = table.writer.into_inner().unwrap_or_else(PoisonError::into_inner);
        let run = serde_json::json!({
            "samples": report.samples,
            "seed": report.seed,
            "method": report.method.name(),
            "partial": report.partial,
            "version": report.version,
            "model_hash": report.model_hash,
        });
        writer.annotate("graphcal.sample", &run.to_string());
        writer.finish()?;
        Ok(report)
    }
}

fn fields(labels: &Labels, outputs: &[usize]) -> Vec<Field> {
    let leaves =
        labels.input_leaves.iter().chain(outputs.iter().map(|&output| &labels.leaves[output]));
    let assertions = labels.assertions.iter().map(|name| Field::plain(name, Kind::Bool));
    let mut fields: Vec<_> = leaves.map(field).chain(assertions).collect();
    // The model's names come first: one of ours gives way.
    let unused = |name: &str| {
        let mut name = name.to_owned();
        while fields.iter().any(|field| field.name == name) {
            name.push('_');
        }
        name
    };
    let (sample, error) = (unused("sample"), unused("error"));
    fields.insert(0, Field::plain(sample, Kind::Int));
    fields.push(Field::plain(error, Kind::Text));
    fields
}

fn field(leaf: &Caption) -> Field {
    let kind = match leaf.kind {
        gcl_sample::Kind::Float => leaf.clock.clone().map_or(Kind::Float, Kind::Datetime),
        gcl_sample::Kind::Int => Kind::Int,
        gcl_sample::Kind::Bool => Kind::Bool,
        gcl_sample::Kind::Category { .. } => Kind::Label(leaf.categories.as_slice().into()),
    };
    Field { name: leaf.name.clone(), unit: leaf.unit.si_label().to_owned(), kind }
}

fn cells(leaf: &Caption, words: &[u64]) -> Cells {
    let words = words.iter().copied();
    match (leaf.kind, &leaf.clock) {
        (gcl_sample::Kind::Float, None) => Cells::Float(words.map(f64::from_bits).collect()),
        (gcl_sample::Kind::Float, Some(clock)) => {
            let datetime = |word| clock.at(f64::from_bits(word), 6).since_1970();
            Cells::Datetime(words.map(datetime).collect())
        }
        (gcl_sample::Kind::Int, _) => Cells::Int(words.map(|word| word as i64).collect()),
        (gcl_sample::Kind::Bool, _) => Cells::Bool(words.map(|word| word != 0).collect()),
        (gcl_sample::Kind::Category { .. }, _) => {
            Cells::Label(words.map(|word| word as u32).collect())
        }
    }
}

struct Table<'a> {
    setup: &'a Setup,
    /// The outputs that get a column, as positions in the plan.
    outputs: Vec<usize>,
    encoder: Encoder,
    writer: Mutex<TableWriter>,
    /// Why writing stopped.
    failure: Mutex<Option<Error>>,
    /// Compiled when the first sample fails.
    interpreter: OnceLock<gcl_interp::Code>,
}

impl RowSink for Table<'_> {
    fn prepare(&self, rows: &Rows<'_>) -> Prepared {
        let (first, count) = (rows.first() as i64, rows.count());
        let mut batch = vec![Column::from(Cells::Int((first..).take(count).collect()))];
        for (input, leaf) in self.setup.labels.input_leaves.iter().enumerate() {
            batch.push(cells(leaf, &rows.input(input)[..count]).into());
        }
        for &output in &self.outputs {
            let is_full =
                rows.failures().is_empty() && self.setup.plan.outputs[output].guards.is_empty();
            let present = || (0..count).map(|row| rows.has_output(output, row)).collect();
            let cells = cells(&self.setup.labels.leaves[output], &rows.output(output)[..count]);
            batch.push(Column { cells, present: (!is_full).then(present) });
        }
        for assertion in 0..self.setup.plan.assertions.len() {
            let verdicts = (0..count).map(|row| rows.assertion(assertion, row));
            let (holds, present) =
                verdicts.map(|verdict| (verdict == Some(true), verdict.is_some())).unzip();
            batch.push(Column { cells: Cells::Bool(holds), present: Some(present) });
        }
        let errors = self.errors(rows);
        let present = Some(errors.iter().map(|error| !error.is_empty()).collect());
        batch.push(Column { cells: Cells::Text(errors), present });
        Box::new(self.encoder.encode(&batch))
    }

    fn write(&self, prepared: Prepared) -> Result<(), String> {
        let batch = *prepared.downcast().expect("a sink gets back what it prepared");
        lock(&self.writer)
            .write(batch)
            .map_err(|error| lock(&self.failure).insert(error).to_string())
    }
}

impl Table<'_> {
    /// For each row, the nodes that failed by themselves and why. The sampler keeps only a code for
    /// each cause, so a failed row is evaluated again for a message with its own numbers.
    fn errors(&self, rows: &Rows<'_>) -> Vec<String> {
        let mut errors = vec![String::new(); rows.count()];
        if rows.failures().is_empty() {
            return errors;
        }
        let Setup { plan, program, .. } = self.setup;
        let compile = || stack::deep(|| gcl_interp::Code::compile(program));
        let mut machine = self.interpreter.get_or_init(compile).machine();
        let (mut inputs, mut outputs) = (vec![0; program.inputs.len()], vec![0; program.outputs]);
        for failures in rows.failures().chunk_by(|a, b| a.lane == b.lane) {
            let row = failures[0].lane as usize;
            for (position, input) in plan.inputs.iter().enumerate() {
                inputs[input.slot] = rows.input(position)[row];
            }
            let messages = machine.run(&inputs, &mut outputs).iter().filter_map(|failure| {
                let message = failure.cause.message(program)?;
                Some(format!("{}: {message}", program.decls[program.blame.culprit(failure)].name))
            });
            errors[row] = messages.collect::<Vec<_>>().join("; ");
        }
        errors
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use crate::{Control, Engine, LoadOptions, Model, Outputs, SampleOptions};

    const MODEL: &str = "
        param side: Length(min: 1.0 km, max: 2.0 km) = 1.5 km;
        param n: Int(min: 0, max: 3) = 1;
        node area: Area = @side * @side;
        node share: Int = 6 / @n;
        node error: Int = @share + 1;
        assert even = @share != 3;
    ";

    fn table(engine: Engine, threads: usize) -> String {
        let outputs = Outputs::Named(["side", "area", "error"].map(String::from).into());
        let threads = Some(threads);
        let options =
            SampleOptions { samples: 5000, engine, threads, outputs, ..Default::default() };
        let model = Model::from_source("m.gcl", MODEL, &LoadOptions::default()).unwrap();
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("samples.csv");
        model.sampler(&options).unwrap().run_to_file(Control::default(), &path).unwrap();
        std::fs::read_to_string(path).unwrap()
    }

    #[test]
    fn every_sample_keeps_its_row_on_any_engine_and_threads() {
        let text = table(Engine::Jit, 3);
        assert_eq!(text, table(Engine::Interpreter, 1));
        let rows: Vec<Vec<_>> = text.lines().map(|line| line.split(',').collect()).collect();
        assert_eq!(rows[0], ["sample", "side [m]", "n", "area [m^2]", "error", "even", "error_"]);
        assert_eq!(rows.len(), 5001);
        for (number, row) in rows[1..].iter().enumerate() {
            assert_eq!(row[0], number.to_string());
            let side: f64 = row[1].parse().unwrap();
            assert!((1000.0..=2000.0).contains(&side));
            assert_eq!(row[3].parse(), Ok(side * side));
            let expected = match row[2] {
                "0" => ["", "", "share: integer division by zero"],
                "1" => ["7", "true", ""],
                "2" => ["4", "false", ""],
                _ => ["3", "true", ""],
            };
            assert_eq!(row[4..], expected);
        }
        assert!(text.contains("by zero"));
    }
}
