//! What `graphcal sample` is asked to do: the command line laid over its study file.
//!
//! The command line wins option by option, and within `--set`, `--vary` and `--correlate` name by
//! name. A param that it gives a value is pinned, whatever law the study has for it.

use std::path::{Path, PathBuf};

use clap::ValueEnum;
use gcl_api::{
    Correlate, Dialect, Engine, Error, Method, Model, Outputs, Override, SampleOptions, Vary,
};

use super::args::{Args, EngineName, MethodName};
use super::shard::Job;
use super::study;
use crate::common::{Format, RootArg, can_be_read_again, spell_out};
use crate::dialect::warned;
use crate::shell::Command;

/// The width of a histogram in characters.
const HISTOGRAM_BARS: usize = 40;
const DEFAULT_COVERAGE: f64 = 0.95;

pub struct Request {
    pub model: Model,
    /// The model's file.
    pub path: PathBuf,
    pub options: SampleOptions,
    /// The study and the files of values.
    pub inputs: Vec<PathBuf>,
    pub format: Format,
    pub out: Option<PathBuf>,
    pub report: Option<PathBuf>,
    pub replay: Option<u64>,
    pub shard: Option<Job>,
    pub max_fail_rate: Option<f64>,
    /// Followed by `--replay I`, this evaluates sample I again, from the same folder.
    pub command: String,
    /// This gives the same report again, from the same folder.
    pub whole_command: Command,
}

pub fn vary(text: &str) -> Result<Vary, Error> {
    text.parse()
}

pub fn correlate(text: &str) -> Result<Correlate, Error> {
    text.parse()
}

impl Request {
    pub fn new(line: &Args) -> Result<Request, Error> {
        let kept_study = line.study.as_deref().filter(|path| can_be_read_again(path));
        let folder = kept_study.and_then(Path::parent).unwrap_or("".as_ref());
        let file = line.study.as_ref().map_or(Ok(Args::default()), |it| study::read(it, folder))?;
        let path = line.model.as_ref().or(file.model.as_ref()).ok_or_else(|| {
            Error::Option("name a model, on the command line or as `model` in the study".to_owned())
        })?;

        let max_bytes = line.changes.input_max_bytes.or(file.changes.input_max_bytes);
        let given = line.changes.overrides(max_bytes)?;
        let shard = Job::new(line, &file)?;
        let mut options = options(line, &file, folder, &given)?;
        // `merge` chooses its own format, and bars cost nothing more where quantiles are kept.
        if shard.is_some() && (!options.quantiles.is_empty() || options.coverage.is_some()) {
            options.histogram_bars = HISTOGRAM_BARS;
        }
        let overrides = [file.changes.overrides(max_bytes)?, given].concat();
        let root = line.changes.root.root.clone().or(file.changes.root.root.clone());
        let dialect = line.changes.root.dialect.or(file.changes.root.dialect);
        let load = RootArg { root, dialect }.options().with_overrides(overrides);

        let mut command = Command::on_model("sample", path);
        let is_study_lost = line.study.is_some() && kept_study.is_none();
        command.option("--study", kept_study);
        command.option("--root", &load.root);
        command.option("--dialect", load.dialect.map(Dialect::name));
        command.option("--input-max-bytes", line.changes.input_max_bytes.map(|it| it.to_string()));
        add_values(&mut command, line, is_study_lost, &load.overrides, &options);
        add_design(&mut command, line.method.or(file.method), &options);
        let replay_command = command.to_string();
        let out = line.out.clone().or(file.out.clone());
        let report = line.report.clone().or(file.report.clone());
        add_results(&mut command, line, &file);
        command.option("--out", &out);
        command.option("--report", &report);
        let writes_files = line.out.is_some() || line.report.is_some() || shard.is_some();

        Ok(Request {
            model: warned(Model::from_file(path, &load)?),
            path: path.clone(),
            options,
            inputs: [line.study.as_deref(), line.changes.file(), file.changes.file()]
                .into_iter()
                .flatten()
                .map(Path::to_owned)
                .collect(),
            format: format(line, &file),
            out,
            report,
            replay: line.replay.or(file.replay.filter(|_| !writes_files)),
            shard,
            max_fail_rate: line.max_fail_rate.or(file.max_fail_rate),
            command: replay_command,
            whole_command: command,
        })
    }
}

fn format(line: &Args, file: &Args) -> Format {
    line.format.or(file.format).unwrap_or(Format::Text)
}

fn options(
    line: &Args,
    file: &Args,
    folder: &Path,
    given: &[Override],
) -> Result<SampleOptions, Error> {
    let mut options = SampleOptions::default();
    let quantiles = line.quantiles.as_ref().or(file.quantiles.as_ref());
    let quantiles = quantiles.map_or(options.quantiles, |list| list.0.clone());
    let (vary, correlate) = laws(line, file, folder, given)?;
    let chooser = if line.all_outputs || !line.output.is_empty() { line } else { file };
    let default_coverage = (!quantiles.is_empty()).then_some(DEFAULT_COVERAGE);
    options.samples = line.samples.or(file.samples).unwrap_or(options.samples);
    options.seed = line.seed.or(file.seed).unwrap_or(options.seed);
    options.threads = line.threads.or(file.threads);
    options.engine = match line.engine.or(file.engine) {
        Some(EngineName::Jit) | None => Engine::Jit,
        Some(EngineName::Interpreter) => Engine::Interpreter,
    };
    options.method = match line.method.or(file.method) {
        Some(MethodName::Random) | None => Method::Random,
        Some(MethodName::Lhs) => Method::Lhs,
        Some(MethodName::Sobol) => Method::Sobol,
    };
    options.outputs = match &chooser.output[..] {
        [] if chooser.all_outputs => Outputs::All,
        [] => Outputs::Default,
        names => Outputs::Named(names.to_vec()),
    };
    options.vary = vary;
    options.correlate = correlate;
    options.quantiles = quantiles;
    options.coverage = line.coverage.or(file.coverage).or(default_coverage);
    options.sensitivity = line.sensitivity || file.sensitivity && !line.no_sensitivity;
    options.tolerance = line.tolerance.or(file.tolerance);
    options.all_inputs = line.out.is_some() || file.out.is_some();
    options.details = line.report.is_some() || file.report.is_some();
    options.histogram_bars = if format(line, file) == Format::Text { HISTOGRAM_BARS } else { 0 };
    Ok(options)
}

/// The laws and correlations of the study that the command line leaves standing, then its own.
fn laws(
    line: &Args,
    file: &Args,
    folder: &Path,
    given: &[Override],
) -> Result<(Vec<Vary>, Vec<Correlate>), Error> {
    let laws = |args: &Args| args.vary.iter().map(|it| vary(it)).collect::<Result<Vec<_>, _>>();
    let pairs =
        |args: &Args| args.correlate.iter().map(|it| correlate(it)).collect::<Result<Vec<_>, _>>();
    let (own_laws, own_pairs) = (laws(line)?, pairs(line)?);
    let is_given = |name: &str| given.iter().any(|it| is_within(name, &it.name));
    let has_law = |name: &str| own_laws.iter().any(|it| is_within(name, &it.name));
    let is_pinned = |name: &str| is_given(name) && !has_law(name);

    let mut all_laws = laws(file)?;
    all_laws.retain(|law| !is_given(&law.name) && !has_law(&law.name));
    all_laws.iter_mut().for_each(|law| law.folder = Some(PathBuf::from(folder)));
    let mut all_pairs = pairs(file)?;
    all_pairs.retain(|Correlate { a, b, .. }| {
        let is_same = |it: &Correlate| [(a, b), (b, a)].contains(&(&it.a, &it.b));
        !is_pinned(a) && !is_pinned(b) && !own_pairs.iter().any(is_same)
    });
    Ok(([all_laws, own_laws].concat(), [all_pairs, own_pairs].concat()))
}

/// Whether `name` is `whole`, or an element or field of it.
fn is_within(name: &str, whole: &str) -> bool {
    name.strip_prefix(whole).is_some_and(|rest| rest.is_empty() || rest.starts_with(['[', '.']))
}

/// Adds the values and laws. What came through a pipe is spelt out.
fn add_values(
    command: &mut Command,
    line: &Args,
    is_study_lost: bool,
    overrides: &[Override],
    options: &SampleOptions,
) {
    if is_study_lost {
        spell_out(command, overrides);
        command.option("--vary", options.vary.iter().map(|it| format!("{} ~ {}", it.name, it.law)));
        let pair = |Correlate { a, b, rho, .. }: &Correlate| format!("{a},{b}={rho}");
        command.option("--correlate", options.correlate.iter().map(pair));
    } else {
        line.changes.add_values(command, overrides);
        command.option("--vary", &line.vary);
        command.option("--correlate", &line.correlate);
    }
}

/// Adds the options that decide what is said about the draws.
fn add_results(command: &mut Command, line: &Args, file: &Args) {
    if line.no_sensitivity {
        command.word("--no-sensitivity");
    }
    let quantiles =
        line.quantiles.as_ref().or(file.quantiles.as_ref()).map(|list| match &list.0[..] {
            [] => "none".to_owned(),
            levels => Vec::from_iter(levels.iter().map(f64::to_string)).join(","),
        });
    command.option("--quantiles", quantiles);
    for (name, share) in [
        ("--coverage", line.coverage.or(file.coverage)),
        ("--tolerance", line.tolerance.or(file.tolerance)),
        ("--max-fail-rate", line.max_fail_rate.or(file.max_fail_rate)),
    ] {
        command.option(name, share.map(|share| share.to_string()));
    }
}

/// Adds the other options on which the draws may depend.
fn add_design(command: &mut Command, method: Option<MethodName>, options: &SampleOptions) {
    match &options.outputs {
        Outputs::All => command.word("--all-outputs"),
        Outputs::Named(names) => command.option("--output", names),
        _ => {}
    }
    let method = method.and_then(|method| method.to_possible_value());
    command.option("--method", method.as_ref().map(|method| method.get_name()));
    if options.sensitivity {
        command.word("--sensitivity");
    }
    command.option("-n", [options.samples.to_string()]);
    command.option("--seed", [options.seed.to_string()]);
}
