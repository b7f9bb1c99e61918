//! Designs: where the samples lie, and how they become the inputs of a model.
//!
//! A method gives each input a column of uniforms strictly inside (0, 1), the copula correlates
//! them, and each law's quantile function turns them into words. A word is a pure function of the
//! plan, the options, the matrix and the sample's number, so blocks may be filled in any size and
//! order, on any thread. Users' seeded results depend on every bit.
//!
//! Latin hypercubes and Sobol points run as independent replicates, whose scatter gives the Monte
//! Carlo error. Sample `i` is point `i / 16` of replicate `i % 16`, so every prefix is balanced.

mod cholesky;
mod copula;
mod error;
mod ints;
mod joe_kuo;
mod latin;
mod rows;
mod sobol;
mod space;
#[cfg(test)]
mod tests;

use std::collections::hash_map::Entry;
use std::fmt;
use std::str::FromStr;

use gcl_runtime::Width;
use gcl_runtime::random::{self, PlainColumn};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::law::{Law, Quantile};
use crate::{Error, Input, MAX_SAMPLES, Options, Plan};
use copula::Copula;
use error::DesignError;
use ints::Ints;
use latin::Latin;
use sobol::Sobol;
pub use space::Space;

/// The number of independent replicates of a Latin hypercube or of Sobol points.
pub const REPLICATES: usize = 16;

/// How the samples are placed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    /// Independent draws. Adding an input leaves the draws of the others as they were.
    #[default]
    Random,
    /// Latin hypercubes. Every draw depends on the number of samples.
    Lhs,
    /// Owen-scrambled Sobol points. The inputs that vary take the dimensions in order.
    Sobol,
}

impl Method {
    pub const ALL: [Self; 3] = [Self::Random, Self::Lhs, Self::Sobol];

    /// The spelling in options and results.
    pub fn name(self) -> &'static str {
        match self {
            Self::Random => "random",
            Self::Lhs => "lhs",
            Self::Sobol => "sobol",
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Method {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let method = Self::ALL.into_iter().find(|method| method.name() == text);
        method.ok_or_else(|| format!("unknown method `{text}`; use `random`, `lhs` or `sobol`"))
    }
}

/// The correlation of the normal scores of two inputs, given by their positions in the plan.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Correlation {
    pub a: usize,
    pub b: usize,
    pub rho: f64,
}

/// One of two independent sets of samples. Only a sensitivity analysis has `B`, and `A` is the same
/// with or without it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Matrix {
    A,
    B,
}

/// The checked laws and correlations of a plan, with a source of uniforms for each input.
pub struct Design {
    width: Width,
    margins: Vec<Margin>,
    copula: Copula,
    /// For each matrix, a stream for each input.
    streams: [Vec<Stream>; 2],
    /// For each matrix, the inputs split by how they are drawn.
    splits: [Split; 2],
}

#[derive(Default)]
struct Split {
    /// Independent uniform floats and choices of two, which one call draws together.
    plain: Vec<PlainColumn>,
    others: Vec<usize>,
}

impl Split {
    fn new(margins: &[Margin], streams: &[Stream]) -> Self {
        let mut split = Self::default();
        for (input, (margin, stream)) in margins.iter().zip(streams).enumerate() {
            match margin.plain_column(stream) {
                Some(column) => split.plain.push(column),
                None => split.others.push(input),
            }
        }
        split
    }
}

/// What becomes of one input's uniforms.
struct Margin {
    slot: usize,
    quantile: Quantile,
    /// Uniform integers do without their quantile function.
    ints: Option<Ints>,
    correlated: bool,
}

struct Stream {
    key: u64,
    points: Points,
}

enum Points {
    Random,
    Latin(Box<Latin>),
    Sobol(Box<Sobol>),
}

impl Design {
    pub fn new(plan: &Plan, options: &Options) -> Result<Self, Error> {
        if !(1..=MAX_SAMPLES).contains(&options.samples) {
            return Err(Error::Samples(options.samples));
        }
        let mut margins = margins(plan)?;
        let copula = Copula::new(plan, |input| margins[input].quantile.is_constant())?;
        for input in copula.inputs() {
            margins[input].correlated = true;
            if plan.inputs[input].law.rows().is_some() {
                let input = plan.inputs[input].name.clone();
                return Err(DesignError::CorrelatedRow { input }.into());
            }
        }

        let varying = plan.inputs.iter().zip(&margins).filter(|it| !it.1.quantile.is_constant());
        let inputs = varying.map(|it| stream_name(it.0)).collect::<FxHashSet<_>>().len();
        let needed = if options.sensitivity { 2 * inputs } else { inputs };
        if options.method == Method::Sobol && needed > joe_kuo::DIMENSIONS {
            return Err(DesignError::SobolDimensions { inputs, needed }.into());
        }
        // B takes the dimensions after those of A: two scrambles of one dimension are dependent.
        let mut dimensions = joe_kuo::dimensions();
        let streams = [Matrix::A, Matrix::B].map(|matrix| {
            if matrix == Matrix::B && !options.sensitivity {
                return Vec::new();
            }
            let mut shared = FxHashMap::default();
            let stream = |(input, margin): (&Input, &Margin)| {
                let key = random::key(options.seed, stream_name(input));
                let key = if matrix == Matrix::A { key } else { random::key(key, "matrix B") };
                let points = match options.method {
                    _ if margin.quantile.is_constant() => Points::Random,
                    Method::Random => Points::Random,
                    Method::Lhs => Points::Latin(Box::new(Latin::new(key, options.samples))),
                    Method::Sobol => {
                        let mut next = || dimensions.next().expect("the dimensions were counted");
                        let directions = match input.law.rows() {
                            Some(rows) => *shared.entry(rows.to_owned()).or_insert_with(next),
                            None => next(),
                        };
                        Points::Sobol(Box::new(Sobol::new(key, directions)))
                    }
                };
                Stream { key, points }
            };
            plan.inputs.iter().zip(&margins).map(stream).collect()
        });
        let splits = streams.each_ref().map(|streams: &Vec<_>| Split::new(&margins, streams));
        Ok(Self { width: Width::best(), margins, copula, streams, splits })
    }

    /// The number of columns that [`Self::fill_block`] needs.
    pub fn slots(&self) -> usize {
        self.margins.iter().map(|margin| margin.slot + 1).max().unwrap_or(0)
    }

    /// For each input, the probability that its bounds cut from its law.
    pub fn removed(&self) -> Vec<f64> {
        self.margins.iter().map(|margin| margin.quantile.removed()).collect()
    }

    /// Writes `count` samples from `first` on to the start of each input's column, which begins at
    /// its slot times `lanes`. Samples past the end of the run get valid words, as padding.
    pub fn fill_block(
        &self,
        matrix: Matrix,
        first: u64,
        count: usize,
        lanes: usize,
        columns: &mut [u64],
    ) {
        let streams = &self.streams[matrix as usize];
        assert!(streams.len() == self.margins.len(), "only a sensitivity analysis has matrix B");
        let Split { plain, others } = &self.splits[matrix as usize];
        random::fill_columns(self.width, plain, first, count, lanes, floats(columns));
        for &input in others {
            let (margin, stream) = (&self.margins[input], &streams[input]);
            let column = &mut columns[margin.slot * lanes..][..count];
            if let Some(ints) = margin.ints.filter(|_| margin.is_independent(stream)) {
                random::fill_bits(self.width, stream.key, first, column);
                ints.spread_words(stream.key, first, column);
            } else {
                stream.fill_uniforms(self.width, first, floats(column));
                if !margin.correlated {
                    margin.apply(self.width, stream.key, first, column);
                }
            }
        }
        self.copula.apply(self.width, count, lanes, floats(columns));
        for input in self.copula.inputs() {
            let margin = &self.margins[input];
            let column = &mut columns[margin.slot * lanes..][..count];
            margin.apply(self.width, streams[input].key, first, column);
        }
    }
}

/// The random samples of a plan, for a caller with an evaluator of its own.
pub struct Draws(Design);

impl Draws {
    pub fn new(plan: &Plan, samples: u64, seed: u64) -> Result<Draws, Error> {
        Design::new(plan, &Options { samples, seed, ..Options::default() }).map(Draws)
    }

    /// Writes `count` samples from `first` on to the start of each input's column of `lanes` words.
    pub fn fill(&self, first: u64, (count, lanes): (usize, usize), columns: &mut [u64]) {
        self.0.fill_block(Matrix::A, first, count, lanes, columns);
    }
}

/// The inputs of one sample, as a word for each of `plan.inputs`: what a run with these options
/// gave its evaluator.
pub fn draw(plan: &Plan, options: &Options, sample: u64) -> Result<Vec<u64>, Error> {
    let design = Design::new(plan, &Options { sensitivity: false, ..options.clone() })?;
    if options.method == Method::Lhs && sample >= options.samples {
        return Err(DesignError::OutsideHypercube { sample, samples: options.samples }.into());
    }
    let mut words = vec![0; design.slots()];
    design.fill_block(Matrix::A, sample, 1, 1, &mut words);
    Ok(plan.inputs.iter().map(|input| words[input.slot]).collect())
}

/// The columns of joint rows have one stream, and so the same uniforms under every method.
fn stream_name(input: &Input) -> &str {
    input.law.rows().unwrap_or(&input.name)
}

fn margins(plan: &Plan) -> Result<Vec<Margin>, Error> {
    let (mut names, mut slots) = (FxHashSet::default(), FxHashSet::default());
    let mut tables = FxHashMap::default();
    let mut margins = Vec::with_capacity(plan.inputs.len());
    for input in &plan.inputs {
        if !names.insert(&input.name) {
            return Err(Error::RepeatedInput { input: input.name.clone() });
        }
        if !slots.insert(input.slot) {
            return Err(DesignError::SharedSlot { input: input.name.clone() }.into());
        }
        let quantile = prepare(input, &mut tables)
            .map_err(|reason| Error::Law { input: input.name.clone(), reason })?;
        let ints = quantile.uniform_int().map(|(min, max)| Ints { min, max });
        margins.push(Margin { slot: input.slot, quantile, ints, correlated: false });
    }
    Ok(margins)
}

/// An input's quantile function. Those that need a table share it, by their law's exact text.
fn prepare(input: &Input, tables: &mut FxHashMap<String, Quantile>) -> Result<Quantile, String> {
    use Law::{Beta, Gamma, Pert, Poisson, StudentT};
    let Input { law, bounds, .. } = input;
    if !matches!(
        law,
        Law::Decibels { .. }
            | Beta { .. }
            | Gamma { .. }
            | Pert { .. }
            | Poisson { .. }
            | StudentT { .. }
    ) {
        return Quantile::new(law, *bounds);
    }
    Ok(match tables.entry(format!("{law:?} {bounds:?}")) {
        Entry::Occupied(entry) => entry.get().clone(),
        Entry::Vacant(entry) => entry.insert(Quantile::new(law, *bounds)?).clone(),
    })
}

impl Margin {
    /// Whether its draws are independent of all others, and so can start from the generator's bits.
    fn is_independent(&self, stream: &Stream) -> bool {
        !self.correlated && matches!(stream.points, Points::Random)
    }

    /// The column, if the generator can fill it without the quantile function.
    fn plain_column(&self, stream: &Stream) -> Option<PlainColumn> {
        if !self.is_independent(stream) {
            return None;
        }
        if let Some((first, words)) = self.quantile.either() {
            return Some(PlainColumn::either(stream.key, first, words, self.slot));
        }
        let (min, max) = self.quantile.uniform()?;
        PlainColumn::uniform(stream.key, min, max, self.slot)
    }

    /// Turns uniforms into words.
    fn apply(&self, width: Width, key: u64, first: u64, column: &mut [u64]) {
        match self.ints {
            Some(ints) => ints.spread_uniforms(key, first, column),
            None => self.quantile.apply(width, column),
        }
    }
}

impl Stream {
    fn fill_uniforms(&self, width: Width, first: u64, column: &mut [f64]) {
        match &self.points {
            Points::Random => random::fill_unit(width, self.key, first, column),
            Points::Latin(latin) => rows::fill(&**latin, first, column),
            Points::Sobol(sobol) => rows::fill(&**sobol, first, column),
        }
    }
}

fn floats(words: &mut [u64]) -> &mut [f64] {
    bytemuck::cast_slice_mut(words)
}
