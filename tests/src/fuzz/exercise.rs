//! Gives the files of an input to the library, each by the meaning of its name.
//!
//! An error is a fair answer, but it must be printable. Engines that disagree cause a panic.

use std::fs;
use std::path::Path;

use gcl_api::{
    Engine, Error, LoadOptions, Method, Model, Outputs, Over, Override, RowOptions, SampleOptions,
    Vary, testing,
};

/// Holds the path of the model.
pub const ENTRY: &str = "entry";
/// A larger grid takes long by right.
const MAX_SWEEP_ROWS: u64 = 5000;

pub fn folder(folder: &Path) -> Result<(), String> {
    try_all(folder).map_err(|error| {
        assert!(!error.to_string().is_empty(), "an error has no message");
        error.coloured()
    })
}

fn try_all(folder: &Path) -> Result<(), Error> {
    let lines = |name: &str| {
        let bytes = fs::read(folder.join(name)).unwrap_or_default();
        Vec::from_iter(String::from_utf8_lossy(&bytes).lines().map(str::to_owned))
    };
    let has = |name: &str| folder.join(name).is_file();
    let mut overrides: Vec<Override> = parse_all(&lines("set"))?;
    if let Ok(json) = fs::read(folder.join("input")) {
        overrides.extend(Override::from_json("input".as_ref(), &json[..], 1 << 20)?);
    }
    let options = LoadOptions::default().with_overrides(overrides);
    let model = Model::from_file(folder.join(&lines(ENTRY)[0]), &options)?;
    if has("table") {
        table(&model, folder)
    } else if has("over") {
        sweep(&model, &parse_all(&lines("over"))?, folder)
    } else if has("vary") {
        sample(&model, &lines("vary"), folder)
    } else if has("shallow") {
        evaluate(&model)
    } else {
        model.check_laws()?;
        evaluate(&model)?;
        if let Err(difference) = testing::agree(&model) {
            panic!("the engines disagree: {difference}");
        }
        model.plots(Engine::Interpreter)?.to_json();
        // Most models have nothing to vary.
        _ = sample(&model, &[], folder);
        Ok(())
    }
}

fn parse_all<T: std::str::FromStr<Err = Error>>(texts: &[String]) -> Result<Vec<T>, Error> {
    texts.iter().map(|text| text.parse()).collect()
}

pub(super) fn evaluate(model: &Model) -> Result<(), Error> {
    let evaluation = model.evaluate(Engine::Interpreter)?;
    _ = (evaluation.to_text(), evaluation.to_json(), model.params(), model.outputs(&Outputs::All));
    Ok(())
}

/// A line without `~` is a correlation.
fn sample(model: &Model, lines: &[String], folder: &Path) -> Result<(), Error> {
    let (laws, links): (Vec<_>, Vec<_>) = lines.iter().cloned().partition(|it| it.contains('~'));
    let mut options = SampleOptions::default();
    (options.samples, options.threads, options.all_inputs) = (64, Some(1), true);
    (options.vary, options.correlate) = (parse_all::<Vary>(&laws)?, parse_all(&links)?);
    options.vary.iter_mut().for_each(|it| it.folder = Some(folder.to_owned()));
    options.method = [Method::Random, Method::Lhs, Method::Sobol][lines.concat().len() % 3];
    let [native, mut interpreted] = [Engine::Jit, Engine::Interpreter].map(|engine| {
        options.engine = engine;
        model.sample(&options)
    });
    let native = native?;
    if let Ok(report) = &mut interpreted {
        (report.engine, report.compile_time) = (native.engine, native.compile_time);
        report.sample_time = native.sample_time;
    }
    assert_eq!(Some(native.to_json()), interpreted.ok().map(|it| it.to_json()));
    Ok(())
}

fn row_options() -> RowOptions {
    let mut options = RowOptions::default();
    (options.engine, options.threads) = (Engine::Interpreter, Some(1));
    options
}

fn table(model: &Model, folder: &Path) -> Result<(), Error> {
    let path = folder.join("table");
    let size = fs::metadata(&path).map_or(0, |it| it.len());
    let out = ["out.csv", "out.tsv", "out.jsonl", "out.parquet"][size as usize % 4];
    model.run_cases(&path, &folder.join(out), &row_options()).map(drop)
}

fn sweep(model: &Model, over: &[Over], folder: &Path) -> Result<(), Error> {
    let sweep = model.sweep(over, &row_options())?;
    if sweep.shape().into_iter().fold(1, u64::saturating_mul) <= MAX_SWEEP_ROWS {
        sweep.run_to_file(&folder.join("out.csv"))?;
    }
    Ok(())
}
