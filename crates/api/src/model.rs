//! The model as users hold it. Each command adds its own methods to it.

use std::fmt;
use std::path::{Path, PathBuf};

use crate::export::{Container, Format};
use crate::{
    Compiled, Conversion, Dependency, Engine, Error, Evaluation, Leaf, LoadOptions, Outputs,
    Override, Plots, Scalar, Stage, Vary,
};

/// A checked model. Clones share it.
///
/// Required params may still lack a value: that is an error only when one is needed.
#[derive(Clone)]
pub struct Model(pub(crate) gcl_model::Model);

impl Model {
    /// Reads and checks the model in a UTF-8 file, and the files of its package that it names.
    pub fn from_file(path: impl AsRef<Path>, options: &LoadOptions) -> Result<Model, Error> {
        gcl_model::Model::from_file(path, options).map(Model)
    }

    /// [`Model::from_file`], and the data files that it asked for, whatever the outcome.
    #[doc(hidden)]
    pub fn from_file_with_data(
        path: &Path,
        options: &LoadOptions,
    ) -> (Result<Model, Error>, Vec<PathBuf>) {
        let (model, data) = gcl_model::Model::from_file_with_data(path, options);
        (model.map(Model), data)
    }

    /// A digest of the source files, the data files and the options.
    #[doc(hidden)]
    pub fn digest(&self) -> String {
        self.0.hash(&[])
    }

    /// Like [`Model::from_file`], with the paths and texts in `files` in place of the disk. A data
    /// file that is not among them is looked for on the disk.
    pub fn from_files(
        entry: impl AsRef<Path>,
        files: impl IntoIterator<Item = (PathBuf, String)>,
        options: &LoadOptions,
    ) -> Result<Model, Error> {
        gcl_model::Model::from_files(entry, files, options).map(Model)
    }

    /// Checks the model in `text`, which belongs to no package. Diagnostics call it `name`.
    pub fn from_source(name: &str, text: &str, options: &LoadOptions) -> Result<Model, Error> {
        gcl_model::Model::from_source(name, text, options).map(Model)
    }

    /// Checks the model that [`Model::to_bytes`] packed.
    pub fn from_bytes(bytes: &[u8]) -> Result<Model, Error> {
        gcl_model::Model::from_bytes(bytes).map(Model)
    }

    /// The same model, with `overrides` after its own. No file is read anew.
    pub fn with_overrides(
        &self,
        overrides: impl IntoIterator<Item = Override>,
    ) -> Result<Model, Error> {
        self.0.with_overrides(overrides).map(Model)
    }

    /// The same model, holding the data files of its `empirical` laws and of those in `vary`, so
    /// that sampling no longer reads them. A file that cannot be read is left for sampling to report.
    pub fn with_data(&self, vary: &[Vary]) -> Result<Model, Error> {
        self.0.with_data(vary).map(Model)
    }

    /// The source and data files, the overrides, and the data that [`Model::with_data`] has read.
    ///
    /// ```
    /// use gcl_api::{Engine, LoadOptions, Model};
    ///
    /// let model = Model::from_source("one.gcl", "node x: Int = 1;", &LoadOptions::default())?;
    /// let copy = Model::from_bytes(&model.to_bytes()?)?;
    /// assert_eq!(copy.evaluate(Engine::Interpreter)?.to_text(), "x = 1\n");
    /// # Ok::<(), gcl_api::Error>(())
    /// ```
    pub fn to_bytes(&self) -> Result<Vec<u8>, Error> {
        self.0.to_bytes()
    }

    /// The path and text of every source file that was read: the entry file first, and the manifest
    /// among them. [`Model::from_files`] builds the same model from them.
    pub fn files(&self) -> impl Iterator<Item = (&Path, &str)> {
        self.0.files()
    }

    /// The files that the model and these laws of its options read, which no result may replace.
    #[doc(hidden)]
    pub fn input_files(&self, vary: &[Vary]) -> Vec<PathBuf> {
        self.0.input_files(vary)
    }

    /// The places whose result depends on a dialect that nothing has chosen, and what was passed
    /// over in data files.
    pub fn warnings(&self) -> Vec<crate::Diagnostic> {
        self.0.warnings()
    }

    /// One line for each use of a form that the reference lacks, with its file, line and column.
    #[doc(hidden)]
    pub fn extensions(&self) -> Vec<String> {
        self.0.extensions()
    }

    /// Fails if a node of the model, or of a file or dag that it names, is left as `todo`.
    pub fn deny_todo(&self) -> Result<(), Error> {
        self.0.deny_todo()
    }

    /// Fails if nothing can be drawn from a `#[vary]` whose arguments read only consts.
    ///
    /// Laws that read params or files, and the effect of bounds, are checked when sampling starts.
    #[doc(hidden)]
    pub fn check_laws(&self) -> Result<(), Error> {
        self.0.check_laws()
    }

    /// The leaves of every param that can be given a value, in the order of declaration. A param of
    /// an included dag has its qualified name, and is left out if the `include` binds it.
    pub fn params(&self) -> Result<Vec<Leaf>, Error> {
        self.0.params()
    }

    /// The qualified name of every param, those of included instances too.
    #[doc(hidden)]
    pub fn param_names(&self) -> impl Iterator<Item = &str> {
        self.0.param_names()
    }

    /// The leaves of the outputs that `outputs` selects, each once and in the order asked for, and
    /// then one for each assertion.
    pub fn outputs(&self, outputs: &Outputs) -> Result<Vec<Leaf>, Error> {
        self.0.outputs(outputs)
    }

    /// The consts, params, nodes and assertions, each after those that it reads. What a called dag
    /// declares is part of its caller.
    #[doc(hidden)]
    pub fn dependencies(&self) -> Vec<Dependency> {
        self.0.dependencies()
    }

    /// The comment, formula and value of each of those, for a page.
    #[doc(hidden)]
    pub fn calculation(&self, engine: Engine) -> gcl_model::calculation::Calculation {
        self.0.calculation(engine)
    }

    /// One `unit`, such as `km/h`, in SI. It must have the dimension of `leaf`, a leaf of this
    /// model, and a size that depends on no param. The empty text is the unit of plain numbers.
    ///
    /// This takes as long as loading the model, so keep the result.
    pub fn unit_scale(&self, leaf: &Leaf, unit: &str) -> Result<f64, Error> {
        self.0.unit_scale(leaf, unit)
    }

    /// As [`Model::unit_scale`], for a unit as a table may write it: also `°C`, `%` or `kg/m3`.
    #[doc(hidden)]
    pub fn conversion(&self, leaf: &Leaf, unit: &str) -> Result<Conversion, Error> {
        self.0.conversion(leaf, unit)
    }

    /// The value for `leaf` in each cell, or why it has none. `unit` is that of the header.
    #[doc(hidden)]
    pub fn read_cells(
        &self,
        leaf: &Leaf,
        cells: &[impl AsRef<str>],
        unit: &str,
    ) -> Result<Vec<Result<Scalar, String>>, Error> {
        self.0.read_cells(leaf, cells, unit)
    }

    /// Compiles the model and evaluates every declaration once.
    pub fn evaluate(&self, engine: Engine) -> Result<Evaluation, Error> {
        self.0.evaluate(engine)
    }

    /// Like [`Model::evaluate`], but of the values that succeed it lists only those in `names`,
    /// which spares making the large arrays among the others. If one of the names is unknown, or
    /// there is none, it lists all.
    #[doc(hidden)]
    pub fn evaluate_named(&self, engine: Engine, names: &[String]) -> Result<Evaluation, Error> {
        self.0.evaluate_named(engine, names)
    }

    /// Writes an `evaluation` of this model as a table, as `graphcal run --out` does. It lists the
    /// declarations in `only`, or all if there is none, and every failure. Without a `format`, the
    /// extension of `path` decides.
    ///
    /// ```
    /// use gcl_api::{Engine, LoadOptions, Model};
    ///
    /// let source = "
    ///     index Clock = linspace(0.0 min, 1.0 min, step: 1.0 min);
    ///     node way: Length[Clock] = for t: Clock { 25.0 m/s * t -> km };
    /// ";
    /// let model = Model::from_source("trip.gcl", source, &LoadOptions::default())?;
    /// # let folder = tempfile::tempdir()?;
    /// let path = folder.path().join("trip.csv");
    /// model.write_values(&model.evaluate(Engine::Interpreter)?, &[], &path, None)?;
    /// assert_eq!(std::fs::read_to_string(&path)?, "Clock [min],way [km],error\n0.0,0.0,\n1.0,1.5,\n");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn write_values(
        &self,
        evaluation: &Evaluation,
        only: &[String],
        path: &Path,
        format: Option<Format>,
    ) -> Result<(), Error> {
        self.0.write_values(evaluation, only, (path, Container::of(path, format)?))
    }

    /// An override for each param that has a leaf in `values`. Its other leaves keep their defaults.
    #[doc(hidden)]
    pub fn overrides_for(&self, values: &[(&Leaf, Scalar)]) -> Result<Vec<Override>, Error> {
        self.0.overrides_for(values)
    }

    /// Compiles every declaration for `engine`. Nothing that depends on a param is folded away.
    #[doc(hidden)]
    pub fn compile(&self, engine: Engine) -> Result<Compiled, Error> {
        self.0.compile(engine)
    }

    /// The text of one stage of compilation. For the batch kernel, every param that has a value of
    /// its own is an input.
    #[doc(hidden)]
    pub fn emit(&self, stage: Stage) -> Result<String, Error> {
        self.0.emit(stage)
    }

    /// Evaluates the plots, and what they depend on.
    pub fn plots(&self, engine: Engine) -> Result<Plots, Error> {
        self.0.plots(engine)
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
