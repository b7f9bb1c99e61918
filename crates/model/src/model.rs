//! Loading: from source text to a checked model whose consts and bounds are known to be sound.

mod cell_values;
mod json_overrides;
mod packed;
mod portable;
mod table_values;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use gcl_graph::dialect::Dialect;
use gcl_graph::{DeclId, Graph};
use gcl_lower::{Lowered, Origin, Request};
use gcl_syntax::{Code, Diagnostic, FileId, Sources};
use rustc_hash::FxHashSet;
use sha2::{Digest, Sha256};

use self::cell_values::Respeller;
use crate::constants::{self, Limits};
use crate::project::{Project, Snapshot, Store};
use crate::{Error, Vary, stack};

/// A checked model. `gcl_api::Model` wraps it, and documents the methods that users call.
#[derive(Clone)]
pub struct Model(Arc<Loaded>);

struct Loaded {
    sources: Sources,
    snapshot: Snapshot,
    options: gcl_check::Options,
    graph: Graph,
    limits: Limits,
    load_time: Duration,
}

/// Changes to make to a model as it is loaded.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LoadOptions {
    /// Values for params. The last one of a name wins.
    pub overrides: Vec<Override>,
    /// The project's folder. By default it is the nearest one above the entry file that holds a
    /// `graphcal.toml`.
    pub root: Option<PathBuf>,
    /// The dialect of the files without a `// dialect:` comment. By default their syntax decides.
    pub dialect: Option<Dialect>,
}

impl LoadOptions {
    /// These options, with `overrides` after their own.
    pub fn with_overrides(mut self, overrides: impl IntoIterator<Item = Override>) -> Self {
        self.overrides.extend(overrides);
        self
    }

    /// These options, with another [`root`](Self::root).
    pub fn with_root(self, root: Option<PathBuf>) -> Self {
        LoadOptions { root, ..self }
    }

    /// These options, with another [`dialect`](Self::dialect).
    pub fn with_dialect(self, dialect: Option<Dialect>) -> Self {
        LoadOptions { dialect, ..self }
    }
}

/// A replacement for the default of a param. It can be parsed from `name=expression`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Override {
    /// The name of the param.
    pub name: String,
    /// The source text of an expression, such as `1200.0 kg`.
    pub text: String,
    /// What the user should know of how it was read from a table.
    pub(crate) doubts: Vec<String>,
}

impl Override {
    /// Gives the param `name` the value of the expression `text`.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Override {
        Override { name: name.into(), text: text.into(), doubts: Vec::new() }
    }

    fn into_source(self) -> gcl_check::Override {
        gcl_check::Override { name: self.name, text: self.text }
    }
}

impl FromStr for Override {
    type Err = Error;

    fn from_str(assignment: &str) -> Result<Override, Error> {
        match assignment.split_once('=').map(|(name, text)| (name.trim(), text.trim())) {
            Some((name, text)) if !name.is_empty() && !text.is_empty() => {
                Ok(Override::new(name, text))
            }
            _ => Err(Error::Option(format!(
                "cannot read the override `{assignment}`: expected NAME=EXPRESSION, such as 'mass=1200.0 kg'"
            ))),
        }
    }
}

impl Model {
    pub fn from_file(path: impl AsRef<Path>, options: &LoadOptions) -> Result<Model, Error> {
        Model::load(Project::open(Store::Disk, path.as_ref(), options.root.as_deref())?, options)
    }

    /// [`Model::from_file`], and the data files that it asked for, whatever the outcome.
    pub fn from_file_with_data(
        path: &Path,
        options: &LoadOptions,
    ) -> (Result<Model, Error>, Vec<PathBuf>) {
        let (sender, asked) = std::sync::mpsc::channel();
        let project = Project::open(Store::Disk, path, options.root.as_deref());
        let model = project.and_then(|project| {
            project.library.borrow_mut().listener = Some(sender);
            Model::load(project, options)
        });
        (model, asked.try_iter().collect())
    }

    pub fn from_files(
        entry: impl AsRef<Path>,
        files: impl IntoIterator<Item = (PathBuf, String)>,
        options: &LoadOptions,
    ) -> Result<Model, Error> {
        let store = Store::memory(files);
        Model::load(Project::open(store, entry.as_ref(), options.root.as_deref())?, options)
    }

    pub fn from_source(name: &str, text: &str, options: &LoadOptions) -> Result<Model, Error> {
        Model::load(Project::standalone(name, text), options)
    }

    pub fn files(&self) -> impl Iterator<Item = (&Path, &str)> {
        self.0.snapshot.files.iter().map(|(path, text)| (path.as_path(), text.as_str()))
    }

    pub fn input_files(&self, vary: &[Vary]) -> Vec<PathBuf> {
        let laws = self.graph().variations.iter();
        let data = laws.filter_map(|law| Some(crate::laws::data_source(self, vary, law)?.path));
        let data = data.chain(self.snapshot().data.asked.iter().cloned());
        self.files().map(|(path, _)| path.to_owned()).chain(data).collect()
    }

    pub fn warnings(&self) -> Vec<crate::Diagnostic> {
        let warnings = self.graph().warnings.iter().cloned();
        warnings.map(|warning| crate::Diagnostic::new(self.sources(), warning)).collect()
    }

    fn load(project: Project, options: &LoadOptions) -> Result<Model, Error> {
        let overrides = options.overrides.iter().cloned().map(Override::into_source).collect();
        let doubts = options.overrides.iter().flat_map(|value| value.doubts.clone()).collect();
        let dialect = options.dialect;
        Model::check_cells(project, gcl_check::Options { overrides, dialect, ..Default::default() })
            .map(|model| model.with_warnings(doubts))
    }

    /// Like [`Model::check`], but reads as cells those overrides that fail as expressions.
    fn check_cells(project: Project, mut options: gcl_check::Options) -> Result<Model, Error> {
        if options.overrides.is_empty() {
            return Model::check(project, options);
        }
        let (mut plain, mut doubts) = (None, Vec::new());
        let mut is_respelt = vec![false; options.overrides.len()];
        loop {
            let error = match Model::check(project.clone(), options.clone()) {
                Ok(model) => return Ok(model.with_warnings(doubts)),
                Err(error) => error,
            };
            let failing: FxHashSet<_> =
                error.diagnostics().iter().map(|found| &found.file).collect();
            let mut has_changed = false;
            for (value, is_respelt) in options.overrides.iter_mut().zip(&mut is_respelt) {
                if *is_respelt || !failing.contains(&value.source_name()) {
                    continue;
                }
                let unchanged =
                    gcl_check::Options { dialect: options.dialect, ..Default::default() };
                let plain = plain.get_or_insert_with(|| Model::check(project.clone(), unchanged));
                let Ok(plain) = plain else { return Err(error) };
                let Some(mut respeller) = Respeller::new(plain, &value.name) else { continue };
                let text = stack::deep(|| respeller.value(&value.text))?;
                (*is_respelt, has_changed) = (true, has_changed || text != value.text);
                value.text = text;
                doubts.append(&mut respeller.doubts);
            }
            if !has_changed {
                return Err(error);
            }
        }
    }

    fn with_warnings(mut self, warnings: Vec<String>) -> Model {
        let loaded = Arc::get_mut(&mut self.0).expect("the model has just been made");
        loaded
            .graph
            .warnings
            .extend(warnings.into_iter().map(|text| Diagnostic::warning(Code::Uncoded, text)));
        self
    }

    /// The same model, checked again with these laws. No file is read anew.
    pub fn with_laws(&self, vary: &[Vary]) -> Result<Model, Error> {
        if vary.is_empty() {
            return Ok(self.clone());
        }
        let laws = vary
            .iter()
            .map(|vary| gcl_check::Law { name: vary.name.clone(), text: vary.law.clone() });
        let options = gcl_check::Options { laws: laws.collect(), ..self.0.options.clone() };
        Model::check(self.0.snapshot.project(), options)
    }

    /// The same model, with the quantity of one `unit` as its only extra.
    pub fn with_unit(&self, unit: &str) -> Result<Model, Error> {
        let mut sources = Sources::new();
        if !unit.is_empty() {
            gcl_syntax::parse_unit(sources.add("the unit", unit), unit)
                .map_err(|error| Error::compile(&sources, vec![error]))?;
        }
        self.with_extras([("the unit".to_owned(), format!("1.0 {unit}"))])
    }

    /// The same model, with these named expressions as its extras.
    pub fn with_extras(
        &self,
        extras: impl IntoIterator<Item = (String, String)>,
    ) -> Result<Model, Error> {
        let extras = extras.into_iter().map(|(name, text)| gcl_check::Extra { name, text });
        let options = gcl_check::Options { extras: extras.collect(), ..self.0.options.clone() };
        Model::check(self.0.snapshot.project(), options)
    }

    fn check(project: Project, options: gcl_check::Options) -> Result<Model, Error> {
        let start = Instant::now();
        stack::deep(move || {
            let mut sources = Sources::new();
            let entry = sources.add(&project.name, project.entry_text());
            let checked = gcl_check::check_in(
                project.package(),
                Some(&project),
                &mut sources,
                entry,
                &options,
            )
            .and_then(|graph| Ok((constants::evaluate(&graph)?, graph)));
            let (limits, graph) =
                checked.map_err(|diagnostics| Error::compile(&sources, diagnostics))?;
            let (snapshot, load_time) = (project.into_snapshot(), start.elapsed());
            Ok(Model(Arc::new(Loaded { sources, snapshot, options, graph, limits, load_time })))
        })
    }

    /// SHA-256 of the source and data files, the options in force and `data`. Paths and line
    /// endings are left out, so a copy on another system has the same hash.
    pub fn hash(&self, data: &[u64]) -> String {
        let overrides: BTreeMap<_, _> =
            self.0.options.overrides.iter().map(|value| (&value.name, &value.text)).collect();
        let files = self.files().map(|(_, text)| text.replace("\r\n", "\n"));
        let mut hasher = Sha256::new();
        let overrides = overrides.iter().map(|(name, text)| format!("{name}={text}"));
        let dialect = self.0.options.dialect.map(|dialect| dialect.name().to_owned());
        for text in files.chain(overrides).chain(dialect) {
            hasher.update((text.len() as u64).to_le_bytes());
            hasher.update(text);
        }
        self.snapshot().data.digests().for_each(|digest| hasher.update(digest));
        data.iter().for_each(|word| hasher.update(word.to_le_bytes()));
        hasher.finalize().iter().map(|byte| format!("{byte:02x}")).collect()
    }

    /// The folder of one of the model's files.
    pub fn folder(&self, file: FileId) -> &Path {
        self.0.snapshot.path(self.0.sources.name(file)).parent().unwrap_or(Path::new(""))
    }

    /// The name and the text of each override, the strongest last.
    pub fn overrides(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.options.overrides.iter().map(|value| (&*value.name, &*value.text))
    }

    /// The dialect that its options choose.
    pub fn dialect(&self) -> Option<Dialect> {
        self.0.options.dialect
    }

    pub fn snapshot(&self) -> &Snapshot {
        &self.0.snapshot
    }

    pub fn sources(&self) -> &Sources {
        &self.0.sources
    }

    pub fn graph(&self) -> &Graph {
        &self.0.graph
    }

    pub fn limits(&self) -> &Limits {
        &self.0.limits
    }

    pub fn load_time(&self) -> Duration {
        self.0.load_time
    }

    /// The params that no `include` binds and whose value reads no other param and no node, in
    /// evaluation order.
    pub fn independent_params(&self) -> impl Iterator<Item = DeclId> {
        self.free_params().filter(|&id| self.graph().reads_only_consts(id))
    }

    /// Fails if a required index, or a required param other than the `supplied` ones, has no value.
    pub fn require_inputs(&self, supplied: impl Iterator<Item = DeclId>) -> Result<(), Error> {
        let supplied: rustc_hash::FxHashSet<_> = supplied.map(|id| self.graph()[id].span).collect();
        let mut missing = self.graph().missing_inputs();
        missing.retain(|diagnostic| diagnostic.span().is_none_or(|span| !supplied.contains(&span)));
        if missing.is_empty() { Ok(()) } else { Err(Error::compile(&self.0.sources, missing)) }
    }

    /// The unoptimised program for `request`.
    pub fn lower(&self, request: &Request) -> Result<Lowered, Error> {
        gcl_lower::lower(self.graph(), request).map_err(|error| self.lowering_error(error))
    }

    pub fn lowering_error(&self, error: gcl_lower::Error) -> Error {
        Error::compile(&self.0.sources, vec![lowering_diagnostic(self.graph(), error)])
    }
}

pub fn lowering_diagnostic(graph: &Graph, error: gcl_lower::Error) -> Diagnostic {
    let span = match error.origin {
        Origin::Decl(decl) => graph[decl].span,
        Origin::Extra(expr) => graph[expr].span,
    };
    Diagnostic::error(Code::E001, error.to_string()).with_label(span, "cannot be compiled")
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model")
            .field("declarations", &self.graph().decls.len())
            .finish_non_exhaustive()
    }
}
