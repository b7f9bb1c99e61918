//! The targets of coverage-guided fuzzing. Each takes bytes, says whether they were accepted, and
//! panics on a finding. `fuzz/guided` hands them to libFuzzer.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{env, fs, panic};

use gcl_api::{
    Engine, Error, LoadOptions, Merger, Method, Model, Outputs, Plots, SampleOptions, Shard,
    format_text, with_interrupt,
};
use gcl_runtime::time::Scale;
use gcl_table::read::{
    Cell, CellReader, Conversion, Grid, Map, MapPart, Parsed, Reader, Table, Wanted, is_familiar,
    split_unit,
};
use sha2::{Digest, Sha256};

use super::Corpus;
use super::corpus::{files, fixture, project, read};
use super::exercise;

pub struct Target {
    pub name: &'static str,
    run: fn(&[u8]) -> Result<(), Error>,
    pub seeds: fn() -> Vec<Vec<u8>>,
}

pub const SYNTAX: Target = Target { name: "syntax", run: syntax, seeds: model_seeds };
pub const MODELS: Target = Target { name: "models", run: model, seeds: model_seeds };
pub const TABLES: Target = Target { name: "tables", run: table, seeds: table_seeds };
pub const UNITS: Target = Target { name: "units", run: unit, seeds: unit_seeds };
pub const SHARDS: Target = Target { name: "shards", run: shard, seeds: shard_seeds };

impl Target {
    pub fn accepts(&self, bytes: &[u8]) -> bool {
        (self.run)(bytes).inspect_err(|error| assert!(!error.coloured().is_empty())).is_ok()
    }

    /// The inputs that once crashed it.
    pub fn findings(&self) -> Vec<Vec<u8>> {
        let folder = project("tests/fuzz/findings").join(self.name);
        let paths = if folder.is_dir() { files(&folder) } else { Vec::new() };
        paths.iter().map(|path| read(path)).collect()
    }

    /// Writes the seeds to the folder in `GCL_CORPUS`, and lets pass the panics that the product catches.
    pub fn prepare(&self) {
        if let Some(folder) = env::var_os("GCL_CORPUS") {
            for (number, seed) in (self.seeds)().into_iter().enumerate() {
                let path = Path::new(&folder).join(format!("seed-{number}"));
                fs::write(path, seed).expect("the corpus can be written");
            }
        }
        let abort = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !gcl_api::is_panic_handled() {
                abort(panic);
            }
        }));
    }
}

fn syntax(bytes: &[u8]) -> Result<(), Error> {
    let tidy = format_text("m.gcl", &String::from_utf8_lossy(bytes))?;
    assert_eq!(format_text("m.gcl", &tidy).ok(), Some(tidy), "formatting does not settle");
    Ok(())
}

/// A sound model may loop for as long as it likes, so its evaluation is cut short.
fn model(bytes: &[u8]) -> Result<(), Error> {
    let text = String::from_utf8_lossy(bytes);
    let start = Instant::now();
    let work = || {
        let model = Model::from_source("m.gcl", &text, &LoadOptions::default())?;
        model.check_laws()?;
        exercise::evaluate(&model)
    };
    with_interrupt(&|| start.elapsed() > Duration::from_secs(2), work).0
}

fn model_seeds() -> Vec<Vec<u8>> {
    let alone = Corpus::models().seeds.into_iter().filter(|seed| seed.open.len() == 1);
    alone.flat_map(|seed| seed.open).map(|file| file.1).filter(|text| text.len() < 1500).collect()
}

/// A model's stand-in, which knows a few units. Asking a real one would take most of the time.
fn resolve(unit: &str) -> Result<Conversion, String> {
    match unit {
        "" | "kg" | "m" | "s" | "um" | "m/s^2" | "kg/m^3" | "W/m^2/K" => Ok(Conversion::Times(1.0)),
        "t" | "kN*m" | "mile/hour" => Ok(Conversion::Times(1e3)),
        "°C" => Ok(Conversion::Celsius),
        "°F" => Ok(Conversion::Fahrenheit),
        "dB" => Ok(Conversion::Level(1.0)),
        _ => Err("unknown unit".to_owned()),
    }
}

fn kind(number: usize) -> Wanted {
    match number % 5 {
        0 => Wanted::Quantity,
        1 => Wanted::Int,
        2 => Wanted::Bool,
        3 => Wanted::Label(["Left", "LowGear", "#0"].map(String::from).into()),
        _ => Wanted::Datetime(Scale::Utc),
    }
}

/// The number of cells that have a value.
fn read_all<'c>(mut reader: CellReader, cells: impl Iterator<Item = Cell<'c>>) -> usize {
    _ = reader.check_header(&resolve);
    let values = cells.filter_map(|cell| reader.read(cell, &resolve).ok());
    values.inspect(|it| assert!(!matches!(it, Parsed::Float(x) if !x.is_finite()))).count()
}

/// Reads the bytes as cases, as a model's column and as a two-way map.
fn table(bytes: &[u8]) -> Result<(), Error> {
    let bytes: Arc<[u8]> = bytes.into();
    let names = ["mass", "count", "is_on", "side", "start", "gain"].map(String::from);
    let as_cases = || {
        let mut reader = Reader::memory(bytes.clone(), &names, &[], None)?;
        while let Some(rows) = reader.next_chunk(64)?.map(|chunk| chunk.parse()) {
            for (at, column) in reader.columns().iter().enumerate() {
                let wanted = kind(names.iter().position(|it| *it == column.name).unwrap_or(0));
                let whole = (0..rows.len()).filter(|&row| rows.problem(row).is_none());
                read_all(reader.cell_reader(at, wanted), whole.map(|row| rows.cell(row, at)));
            }
        }
        Ok::<_, String>(reader.take_notes().len())
    };
    let as_column = || {
        let table = Table::read(&bytes, None, &names[..1])?;
        let column = table.column("mass")?;
        let reader = column.reader(kind(0), column.unit(&kind(0)));
        Ok::<_, String>(read_all(reader, column.cells().map(|it| it.1)))
    };
    let as_map = || {
        let map = Map::find(Grid::read(&bytes, None)?)?;
        let read =
            |part| read_all(map.reader(kind(0), map.unit(part)), map.cells(part).map(|it| it.1));
        Ok([MapPart::Side, MapPart::Top, MapPart::Body].map(read).len())
    };
    as_cases().or(as_column()).or(as_map()).map(drop).map_err(Error::Option)
}

fn table_seeds() -> Vec<Vec<u8>> {
    let cases = Corpus::tables().seeds.into_iter().flat_map(|seed| seed.open).map(|file| file.1);
    let map = b"x [m] \\ t [s],0.5,2\n0,80,86\n2,88,94\n";
    let totals = b"part,mass [kg]\nTail,12\nWing,80\nTotal,92\n";
    let others = files(&project("crates/table/src/read/tests"));
    let others = others.iter().filter(|path| path.extension().is_some_and(|it| it != "rs"));
    let others = others.map(|path| read(path)).filter(|bytes| bytes.len() < 10_000);
    cases.chain([map.into(), totals.into()]).chain(others).collect()
}

/// The first byte picks the kind of param. The first line is the unit of a header, and the others are cells.
fn unit(bytes: &[u8]) -> Result<(), Error> {
    let (&choice, bytes) = bytes.split_first().unwrap_or((&0, &[]));
    let text = String::from_utf8_lossy(bytes);
    let (unit, cells) = text.split_once('\n').unwrap_or((&text, ""));
    _ = (split_unit(unit), is_familiar(unit));
    let reader = CellReader::of_option(kind(choice.into())).in_unit(unit);
    match read_all(reader, cells.lines().map(Cell::Text)) {
        0 => Err(Error::Option("no cell has a value".to_owned())),
        _ => Ok(()),
    }
}

fn unit_seeds() -> Vec<Vec<u8>> {
    let seeds = [
        "\0kg\n1.5\n2 t\n1,234.5 KG",
        "\0kg/m3\n−3e2\n1 m s⁻²\n2 W/m2K",
        "\0kN·m\n1 000\n3 miles per hour",
        "\0%\n5\n3‰\n20 ppm\n3 dB",
        "\0(°C)\n20\n68 deg F\n4 Δ°C",
        "\x01\n3\n4.0\n1e3",
        "\x02\nyes\nFALSE",
        "\x03\nSide.Left\nlow gear",
        "\x04\n2031-06-02T08:15:00+02:00\n2031/06/02 08:15\nMarch 4, 2031 8:15 PM",
    ];
    seeds.map(Vec::from).into()
}

/// The checksum is made right, or no change would get past it.
fn shard(bytes: &[u8]) -> Result<(), Error> {
    let shard = Shard::from_bytes("shard", &[bytes, &Sha256::digest(bytes)[..]].concat())?;
    Shard::from_bytes("again", &shard.to_bytes()).expect("a shard that was read can be written");
    let mut merger = Merger::new();
    merger.add("shard", shard)?;
    let report = merger.finish_early()?;
    let plots = &Plots::default();
    let context = gcl_report::Context {
        title: "",
        command: "",
        graph: &[],
        plots,
        nominal: None,
        notes: &[],
    };
    _ = (report.to_json(), gcl_report::sample(&context, &report));
    Ok(())
}

fn shard_seeds() -> Vec<Vec<u8>> {
    let text = String::from_utf8_lossy(&fixture("model.gcl")).into_owned();
    let model = Model::from_source("m.gcl", &text, &LoadOptions::default()).expect("it is sound");
    let seed = |(method, has_more): (Method, bool)| {
        let mut options = SampleOptions::default();
        (options.samples, options.method, options.engine) = (40, method, Engine::Interpreter);
        (options.details, options.sensitivity) = (has_more, has_more);
        options.outputs = Outputs::Named(["share", "later"].map(String::from).into());
        if !has_more {
            options.quantiles.clear();
        }
        let shard = model.sampler(&options).and_then(|it| it.run_shard(1, 1, Default::default()));
        let mut bytes = shard.expect("the model can be sampled").to_bytes();
        bytes.truncate(bytes.len() - Sha256::output_size());
        bytes
    };
    [(Method::Random, false), (Method::Lhs, true), (Method::Sobol, false)].map(seed).into()
}
