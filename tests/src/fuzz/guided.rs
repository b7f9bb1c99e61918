//! The targets of coverage-guided fuzzing. Each takes bytes, says whether they were accepted, and
//! panics on a finding. `fuzz/guided` hands them to libFuzzer.

use std::path::Path;
use std::sync::LazyLock;
use std::time::{Duration, Instant};
use std::{env, fs, panic};

use gcl_api::{
    Engine, Error, Leaf, LoadOptions, Merger, Method, Model, Outputs, Plots, SampleOptions, Shard,
    format_text, with_interrupt,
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

/// A sound model may loop for as long as it likes, so its evaluation is cut short.
fn model(bytes: &[u8]) -> Result<(), Error> {
    let text = String::from_utf8_lossy(bytes);
    if let Ok(tidy) = format_text("m.gcl", &text) {
        assert_eq!(format_text("m.gcl", &tidy).ok(), Some(tidy), "formatting does not settle");
    }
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

/// A model with a param of every kind.
static KINDS: LazyLock<Model> = LazyLock::new(|| {
    let text = String::from_utf8_lossy(&fixture("model.gcl")).into_owned();
    Model::from_source("model.gcl", &text, &LoadOptions::default()).expect("the model is sound")
});

/// Reads the bytes as cases, as columns of a model and as a two-way map.
fn table(bytes: &[u8]) -> Result<(), Error> {
    let folder = tempfile::tempdir().expect("a temporary folder can be made");
    let write = |name: &str, bytes: &[u8]| {
        fs::write(folder.path().join(name), bytes).expect("the folder can be written");
    };
    write("table", bytes);
    let sources = [
        r#"index Row = rows("table"); const node m: Mass[Row] = column("table", "mass");"#,
        r#"node z: Dimensionless = interp2(1.0 m, 1.0 s, map("table"), outside: clamp);"#,
    ];
    let loaded = sources.map(|source| {
        write("m.gcl", source.as_bytes());
        exercise::evaluate(&Model::from_file(folder.path().join("m.gcl"), &Default::default())?)
    });
    loaded.into_iter().fold(exercise::table(&KINDS, folder.path()), Result::or)
}

fn table_seeds() -> Vec<Vec<u8>> {
    let cases = Corpus::tables().seeds.into_iter().flat_map(|seed| seed.open).map(|file| file.1);
    let map = b"x [m] \\ t [s],0.5,2\n0,80,86\n2,88,94\n";
    let totals = b"part,mass [kg]\nTail,12\nWing,80\nTotal,92\n";
    cases.chain([map.into(), totals.into()]).collect()
}

/// The first line is the unit in a header, and the others are cells.
fn unit(bytes: &[u8]) -> Result<(), Error> {
    static LEAVES: LazyLock<Vec<Leaf>> = LazyLock::new(|| KINDS.params().expect("it has params"));
    let (&choice, bytes) = bytes.split_first().unwrap_or((&0, &[]));
    let text = String::from_utf8_lossy(bytes);
    let (unit, cells) = text.split_once('\n').unwrap_or((&text, ""));
    let leaf = &LEAVES[usize::from(choice) % LEAVES.len()];
    KINDS.read_cells(leaf, &Vec::from_iter(cells.lines()), unit).map(drop)
}

fn unit_seeds() -> Vec<Vec<u8>> {
    let seeds = [
        "\0kg\n1.5\n2 t\n1,234.5 lb",
        "\0kg·m³/(m3)\n−3e2",
        "\0N s^2 m⁻¹\n1 000",
        "\x01%\n5\n3‰\n20 ppm",
        "\x02°C\n20\n68 °F\n300 K",
        "\x03\n3\n4.0",
        "\x05\nyes\nFALSE",
        "\x07\n2031-06-02T08:15:00+02:00\n2031/06/02 08:15",
        "\x08µm\n1\n2 m²/m\n3\"",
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
    let seed = |(method, has_more): (Method, bool)| {
        let mut options = SampleOptions::default();
        (options.samples, options.method, options.engine) = (40, method, Engine::Interpreter);
        (options.details, options.sensitivity) = (has_more, has_more);
        options.outputs = Outputs::Named(["share", "later"].map(String::from).into());
        if !has_more {
            options.quantiles.clear();
        }
        let shard = KINDS.sampler(&options).and_then(|it| it.run_shard(1, 1, Default::default()));
        let mut bytes = shard.expect("the model can be sampled").to_bytes();
        bytes.truncate(bytes.len() - Sha256::output_size());
        bytes
    };
    [(Method::Random, false), (Method::Lhs, true), (Method::Sobol, false)].map(seed).into()
}
